"""Every call that an earlier release accepted still binds, with the same defaults."""

import ast
from pathlib import Path

import pytest

from tests.interface import interface

RELEASES = sorted(Path(__file__).parent.glob("*/interface.txt"))


def split(line):
    name, bracket, rest = line.partition("(")
    return name, bracket + rest


def parameters(signature):
    """The positional names, all that may be keywords, the defaults and the stars."""
    found = ast.parse(f"def f{signature}: ...").body[0].args
    positional = [a.arg for a in found.posonlyargs + found.args]
    keywords = [a.arg for a in found.args + found.kwonlyargs]
    defaults = dict.fromkeys(positional + keywords)
    given = [
        *zip(positional[::-1], found.defaults[::-1], strict=False),
        *zip([a.arg for a in found.kwonlyargs], found.kw_defaults, strict=True),
    ]
    defaults |= {name: ast.unparse(value) for name, value in given if value}
    stars = {star for star, a in (("*", found.vararg), ("**", found.kwarg)) if a}
    return positional, set(keywords), defaults, stars


def still_binds(old, new):
    """Whether each call of the signature ``old`` means the same under ``new``."""
    if not old or not new:
        return not old
    was_positional, was_keyword, had, had_stars = parameters(old)
    positional, keywords, defaults, stars = parameters(new)
    return (
        positional[: len(was_positional)] == was_positional
        and was_keyword <= keywords
        and had_stars <= stars
        and all(defaults[name] == had[name] for name in had if had[name])
        and all(defaults[name] for name in defaults if name not in had)
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_every_released_call_still_binds(release):
    today = dict(map(split, interface()))
    released = dict(map(split, release.read_text(encoding="utf-8").splitlines()))
    assert [name for name in released if name not in today] == []
    assert {
        name: f"{old} became {today[name]}"
        for name, old in released.items()
        if not still_binds(old, today[name])
    } == {}


@pytest.mark.parametrize(
    ("new", "binds"),
    [
        ("(a, b=1, *, c=None)", True),
        ("(a, b=1, d=2, *, e=3, c=None)", True),
        ("(a=0, b=1, c=None)", True),
        ("(a, b=2, *, c=None)", False),
        ("(a, b, *, c=None)", False),
        ("(a, d=2, b=1, *, c=None)", False),
        ("(a, *, b=1, c=None)", False),
        ("(a, /, b=1, *, c=None)", False),
        ("(x, b=1, *, c=None)", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, c=None, d)", False),
        ("", False),
    ],
)
def test_an_optional_argument_may_be_added_and_nothing_else(new, binds):
    assert still_binds("(a, b=1, *, c=None)", new) == binds
