"""Each supported Python has its pins, and make uses the Python that it is given."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
MAKEFILE = (ROOT / "Makefile").read_text(encoding="utf-8")
PYTHONS = re.search(r"^PYTHONS := (.*)", MAKEFILE, re.M)[1].split()
needs_make = pytest.mark.impossible_if(
    os.name == "nt", reason="make needs a Unix shell"
)


def pins(python):
    text = "".join(p.read_text("utf-8") for p in ROOT.glob("requirements*.txt"))
    for pin in map(Requirement, re.findall(r"^\w.*==.*", text, re.M)):
        if pin.marker is None or pin.marker.evaluate({"python_version": python}):
            yield canonicalize_name(pin.name), next(iter(pin.specifier)).version


@pytest.mark.parametrize("python", PYTHONS)
def test_every_dependency_is_pinned_once_within_its_bounds(python):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pinned = dict(pins(python))
    assert len(pinned) == len(list(pins(python)))
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for needed in map(Requirement, group):
            if needed.name != project["name"]:
                assert pinned[canonicalize_name(needed.name)] in needed.specifier


def test_the_readme_names_the_pythons_that_work():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert f"Python {PYTHONS[0]} to {PYTHONS[-1]}" in readme


def test_nbvals_patterns_read_the_same_in_every_locale():
    assert (ROOT / "tests" / "nbval.cfg").read_bytes().isascii()


@pytest.fixture
def make(tmp_path):
    """Run make on a copy, with stand-ins for Pythons that print their version."""
    for name in ("Makefile", "pyproject.toml", *ROOT.glob("requirements*.txt")):
        shutil.copy(ROOT / name, tmp_path)

    def run(*arguments, **versions):
        for name, version in versions.items():
            path = tmp_path / (".venv/bin/python" if name == "venv" else name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"#!/bin/sh\necho {version}\n", encoding="utf-8")
            path.chmod(0o755)
        return subprocess.run(
            ["make", "lint", *arguments],
            cwd=tmp_path,
            env={"PATH": os.environ["PATH"]},
            capture_output=True,
            text=True,
        )

    return run


@needs_make
@pytest.mark.parametrize("version", ["3.10", "3.99"])
def test_make_refuses_at_once_a_python_that_cannot_work(make, version):
    result = make("PYTHON=./other", other=version)
    assert result.returncode != 0
    assert f"This is Python {version}" in result.stdout
    assert f"{PYTHONS[0]} to {PYTHONS[-1]}" in result.stdout
    assert "pip" not in result.stdout


@needs_make
@pytest.mark.parametrize(
    ("arguments", "version", "folder"),
    [
        (["PYTHON=./other"], "3.14", ".venv-3.14"),
        (["PYTHON=./other"], "3.12", ".venv"),
        ([], "3.14", ".venv"),
    ],
)
def test_a_named_python_never_gets_anothers_environment(
    make, arguments, version, folder
):
    result = make("--dry-run", *arguments, other=version, venv="3.12")
    assert f"/{folder}/bin/ruff" in result.stdout
