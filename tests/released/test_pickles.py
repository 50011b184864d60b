"""What an earlier release pickled still loads, and gives that release's answers."""

import json
import lzma
import pickle
from functools import cache
from pathlib import Path

import pytest
import scipy
from packaging.version import Version

from tests.released.pickles import answers

NEWER_SCIPY = pytest.mark.impossible_if(
    Version(scipy.__version__) < Version("1.17"),
    reason="an older SciPy cannot load the random variables that SciPy 1.17 pickled",
)
RECORDED = [
    pytest.param(
        path.parent,
        name,
        expected,
        id=f"{path.parent.name}-{name}",
        marks=[NEWER_SCIPY] if name in ("random variable", "mixture") else [],
    )
    for path in sorted(Path(__file__).parent.glob("*/answers.json"))
    for name, expected in json.loads(path.read_text(encoding="utf-8")).items()
]


@cache
def pickles(release):
    with lzma.open(release / "objects.pickle.xz") as file:
        return pickle.load(file)


def leaves(tree, path=""):
    if not isinstance(tree, dict | list):
        return {path: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {k: v for key, x in branches for k, v in leaves(x, f"{path}/{key}").items()}


def test_the_first_release_is_recorded():
    assert any(case.id.startswith("1-") for case in RECORDED)


@pytest.mark.parametrize(("release", "name", "expected"), RECORDED)
def test_a_pickle_gives_the_answers_of_its_release(release, name, expected):
    for stored in pickles(release)[name]:
        thing = pickle.loads(stored)
        found = leaves(answers(thing))
        assert repr(pickle.loads(pickle.dumps(thing)))  # as a process pool sends it
        for path, answer in leaves(expected).items():
            if isinstance(answer, float):
                # The solvers aim at 1e-6 or better: a better one may move that much.
                answer = pytest.approx(answer, rel=1e-6, abs=1e-14, nan_ok=True)
            assert found[path] == answer, path
