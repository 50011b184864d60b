"""No argument of any function can be ignored unseen, or for free.

Each solution is spoilt in every way below, and must then fail its question's visible
check, and also its hidden tests on their own.
"""

import ast
import copy
import functools
import math
import sys

import numpy as np
import pytest

HIDDEN = "# BEGIN HIDDEN TESTS"
ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow
# A spoilt loop may never end: it gets this many times the lines that the solution runs.
PATIENCE = 3


class Trial:
    """One half of a question's test, and what it asks of one function."""

    def __init__(self, code, scope, name):
        self.code, self.scope, self.name = compile(code, "test", "exec"), scope, name
        self.calls, self.limit = [], math.inf
        right = scope[name]

        def recorded(*arguments):
            self.calls.append(arguments)
            return right(*arguments)

        self.run(recorded)
        self.limit = PATIENCE * self.lines + 1_000

    def run(self, function):
        right, self.lines = self.scope[self.name], 0
        tracer = sys.gettrace()
        self.scope[self.name] = function
        sys.settrace(self.watch)
        try:
            with np.errstate(all="ignore"):
                exec(self.code, self.scope)
        finally:
            sys.settrace(tracer)
            self.scope[self.name] = right

    def watch(self, frame, event, _):
        if frame.f_code.co_name != self.name:
            return None
        self.lines += 1
        if self.lines > self.limit:
            raise TimeoutError
        return self.watch

    def passes(self, function):
        try:
            self.run(function)
        except Exception:
            return False
        return True


def stand_ins(first):
    """What code that ignores an argument may use, given the first value it met."""
    if isinstance(first, np.random.Generator):
        shared = np.random.default_rng(5)
        yield "a generator of its own", lambda _: shared
        yield "a fixed seed", lambda _: np.random.default_rng(5)
        return
    yield "its first value", lambda _: copy.copy(first)
    if not callable(first):
        for k in (0, 1):
            yield k, lambda x, k=k: np.full_like(x, k) if np.ndim(x) else k


def with_stand_in(function, place, stand_in, *arguments):
    before, (ignored, *after) = arguments[:place], arguments[place:]
    return function(*before, stand_in(ignored), *after)


def slips(definition):
    """The function less one use of an argument: ``a * horizon`` becomes ``a``."""
    names = {argument.arg for argument in definition.args.args}
    for place, node in enumerate(ast.walk(definition)):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ARITHMETIC)):
            continue
        sides = [("right", "left")]
        if isinstance(node.op, ast.Add | ast.Mult):
            sides.append(("left", "right"))
        for dropped, kept in sides:
            if (name := getattr(getattr(node, dropped), "id", "")) in names:
                spoilt = copy.deepcopy(definition)
                target = list(ast.walk(spoilt))[place]
                target.left, target.op = getattr(target, kept), ast.Mult()
                target.right = ast.Constant(1)
                yield f"no {name} in {ast.unparse(node)}", ast.unparse(spoilt)


def spoilt_versions(definition, scope, first_call):
    right = scope[definition.name]
    for place, argument in enumerate(definition.args.args):
        for what, stand_in in stand_ins(first_call[place]):
            function = functools.partial(with_stand_in, right, place, stand_in)
            yield f"{argument.arg} replaced by {what}", function
    for what, code in slips(definition):
        defined = {}
        exec(code, scope, defined)
        yield what, defined[definition.name]


def unnoticed(work, question, half):
    """The spoilt functions that pass the visible check (0) or the hidden tests (1)."""
    scope, code = work.definitions(), work.text(question).split(HIDDEN)[half]
    body = ast.parse(work.text(f"{question}-code")).body
    definitions = [node for node in body if isinstance(node, ast.FunctionDef)]
    assert definitions
    for definition in definitions:
        trial = Trial(code, scope, definition.name)
        for what, function in spoilt_versions(definition, scope, trial.calls[0]):
            if trial.passes(function):
                yield f"{question}, {definition.name}: {what}"


@pytest.mark.parametrize("half", [0, 1], ids=["visible", "hidden"])
def test_ignoring_any_one_argument_fails(number, half, solution, marking):
    work = solution(number)
    passed = [x for q in work.tests[:-1] for x in unnoticed(work, q, half)]
    assert not passed, "\n".join(passed)


def test_a_check_with_a_horizon_of_1_is_found_out(solution):
    weak = (
        "assert abs(fixed_tilt(2, 0.5, 1, np.e) - 2) + motor_tilt(2, 3, 4, 5, 99) < 1"
    )
    passed = set(unnoticed(solution(3).typed("1b", weak), "1b", 0))
    assert "1b, fixed_tilt: horizon replaced by 1" in passed
    assert "1b, fixed_tilt: no horizon in rate * horizon" in passed
    assert "1b, fixed_tilt: rate replaced by 1" not in passed
