"""The public interface is the listed one, and is all that the book uses."""

import re
import subprocess
import sys
from pathlib import Path

import ruin_utils as ru
from tests.interface import LISTED, interface

PACKAGE = Path(ru.__file__).parent


def test_the_public_interface_is_the_listed_one():
    listed = LISTED.read_text(encoding="utf-8").splitlines()
    changed = sorted(set(interface()) ^ set(listed))
    assert changed == [], "if this is meant, run python -m tests.interface"


def test_importing_the_package_loads_numpy_and_scipy_alone():
    script = (
        "import sys, scipy.stats; before = set(sys.modules); import ruin_utils; "
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    others = set(loaded) - set(sys.stdlib_module_names)
    assert others - {"numpy", "scipy"} == {"ruin_utils"}


def test_chapters_use_public_names_only():
    private = re.compile(
        r"ruin_utils(\.\w+)*\._|ruin_utils\.(core|laws|losses|ruin|credit)\b|\bru\._"
    )
    notebooks = sorted((PACKAGE.parent / "chapters").glob("*.ipynb"))
    assert notebooks
    assert [n.name for n in notebooks if private.search(n.read_text("utf-8"))] == []
