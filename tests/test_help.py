"""`help()` shows types as the source names them, and type checkers may read them."""

import inspect
import pydoc
import re
from importlib import resources

import pytest

from tests.interface import exported, members

PUBLIC = {name: thing for name, thing in exported() if callable(thing)}


def annotations(thing):
    if inspect.isclass(thing):
        yield from inspect.get_annotations(thing).values()
        for _, member in [*members(thing), ("__init__", thing.__init__)]:
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield from annotations(member)
    else:
        yield from filter(None, inspect.get_annotations(thing).values())


@pytest.mark.parametrize("name", PUBLIC)
def test_help_does_not_spell_out_numpys_types(name):
    thing = PUBLIC[name]
    assert all(isinstance(written, str) for written in annotations(thing)), (
        f"start {thing.__module__} with: from __future__ import annotations"
    )
    page = pydoc.render_doc(thing, renderer=pydoc.plaintext)
    assert re.findall(r"numpy\._\w+|numpy\.dtype\[", page) == []


def test_the_package_is_marked_as_typed():
    assert resources.files("ruin_utils").joinpath("py.typed").is_file()
