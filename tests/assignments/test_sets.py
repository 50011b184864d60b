"""The problems themselves, run in this process. test_class.py uses nbgrader."""

import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import special, stats

HIDDEN = "# BEGIN HIDDEN TESTS"


def chance_of_a_false_failure(values, exact, what, within=0.04):
    """For one comparison at 6 standard errors, as docs/teaching.md explains."""
    values = np.asarray(values, dtype=float).ravel() / (abs(exact) or 1)
    n = len(values)
    skew = abs(stats.skew(values)) / np.sqrt(n)
    biased = 2 * stats.t.sf(6, n - 1) * np.cosh(6**3 * skew / 3)
    room = 2 * np.log(within / stats.sem(values))
    noisy = stats.norm.sf(room / np.sqrt((stats.kurtosis(values) + 2) / n))
    return biased + noisy


def test_the_points_are_as_the_set_announces(number, solution):
    work = solution(number)
    prose = "\n".join(map(work.text, work.named("text")))
    announced = dict(re.findall(r"\*\*(\d[a-z]) \((\d+) points\)", prose))
    roles = [cell["metadata"]["nbgrader"] for cell in work.cells]
    points = {r["grade_id"].partition("-")[2]: r["points"] for r in roles if r["grade"]}
    assert points == {name: int(value) for name, value in announced.items()}
    assert sum(points.values()) == 100
    assert [sum(points[name] for name in work.tests), points[work.tests[-1]]] == [
        70,
        15,
    ]
    for name in points.keys() - work.tests:
        scheme = re.findall(r"\*\*\[(\d+)\]\*\*", work.text(name))
        assert sum(map(int, scheme)) == points[name]


@pytest.mark.parametrize("version", ["solution", "rewritten"])
def test_a_correct_solution_fails_less_than_once_in_ten_thousand(
    number, version, solution, marking
):
    work = solution(number)
    work = work.rewritten("ada") if version == "rewritten" else work
    scope, chances = work.definitions(), []

    def counted(check, visible):
        def compare(values, exact, what, *rest):
            check(values, exact, what, *rest)
            cap = (np.inf,) if visible else rest
            chances.append(chance_of_a_false_failure(values, exact, what, *cap))

        return compare

    marking.mean_is = counted(marking.mean_is, visible=False)
    scope["check_mean"] = counted(scope["check_mean"], visible=True)
    work.run(work.tests[:-1], scope)
    assert len(chances) >= 6
    assert sum(chances) < 1e-5


def test_every_set_has_the_same_helpers(number, solution):
    def helpers(work):
        return work.text("setup").partition("def check_value")[2]

    assert helpers(solution(number)) == helpers(solution(1)) != ""


def test_the_solutions_own_numbers_pass(number, solution, marking):
    work = solution(number).signed("ada")
    work.run([f"{work.tests[-1]}-code", work.tests[-1]], work.definitions())


def test_each_mistake_fails_the_hidden_tests_alone(number, solution, marking):
    work, passed = solution(number), []
    for question, mistake, old, new in work.mistakes:
        scope = work.mistaken(question, old, new).definitions()
        try:
            exec(work.text(question).partition(HIDDEN)[2], scope)
        except (AssertionError, IndexError):
            continue
        passed.append((question, mistake))
    assert passed == []


def test_reported_numbers_pass_for_their_owner_only(number, solution, marking):
    last = solution(number).tests[-1]
    works = {name: solution(number).rewritten(name) for name in ("ada", "bo", "李雷")}
    for owner, student in itertools.product(works, repeat=2):
        work = works[owner].signed(student)
        scope = work.run([f"{last}-code"], work.definitions())
        if owner == student:
            work.run([last], scope)
        else:
            with pytest.raises(AssertionError):
                work.run([last], scope)


def test_no_shortcut_passes_for_a_reported_number(number, solution, marking):
    original, passed = solution(number), []
    last = original.tests[-1]
    hidden = original.text(last).partition(HIDDEN)[2]
    for student in "abcdefgh":
        work = original.rewritten(student)
        right = work.run([f"{last}-code", last], work.definitions())
        for name, shortcut, expression in work.shortcuts:
            scope = right | {"special": special, "marking": marking}
            try:
                exec(hidden, right | {name: eval(expression, scope)})
            except AssertionError as error:
                assert str(error).startswith(f"{name} is too")
            else:
                passed.append((student, shortcut))
    assert passed == []


@pytest.mark.slow
def test_splitting_finds_the_ruin_that_set_5_asks_for(solution, marking):
    work = solution(5)
    scope = work.run(["4a-experiment", "4a-code"], work.definitions())
    ratios = np.array(scope["runs"]) / scope["my_ruin"]
    assert abs(ratios.mean() - 1) < 4 * stats.sem(ratios) < 0.4


def test_a_number_left_blank_is_named(number, solution, blank):
    work = solution(number).rewritten("ada")
    last = work.tests[-1]
    check = blank(number).text(last)
    with pytest.raises(NotImplementedError, match="not attempted"):
        exec(check, work.definitions())
    scope = work.definitions()
    for name in re.findall(r"^(\w+) =", work.text(f"{last}-code"), re.MULTILINE):
        for nothing in (None, ...):
            scope = work.run([f"{last}-code"], scope)
            scope[name] = nothing
            with pytest.raises(AssertionError, match=f"Give a number to {name}"):
                exec(check, scope)


def test_numbers_ignore_spelling_and_differ_between_students(number, blank):
    numbers = blank(number).run(["identifier", "setup"])["my_numbers"]
    assert numbers("Zoé O'Neil") == numbers(" zoe oneil")
    assert len({repr(numbers(f"s{i:06}")) for i in range(300)}) == 300


@pytest.mark.slow
def test_the_solutions_experiments_run(number, solution, monkeypatch, capsys):
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    work = solution(number)
    scope = work.definitions()
    capsys.readouterr()
    # Set 5's long experiment has a test of its own.
    work.run([n for n in work.named("experiment") if n != "4a-experiment"], scope)
    assert re.search(r"\d", capsys.readouterr().out)
