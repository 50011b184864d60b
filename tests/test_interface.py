"""What users may rely on: public names, their signatures and the command's flags."""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ruin_utils as ru
from ruin_utils import cli
from ruin_utils.core._tally import SampleDetails
from ruin_utils.ruin.storage._batch_means import BatchDetails

PINNED = Path(__file__).with_name("interface.txt")
PACKAGE = Path(ru.__file__).parent
MODULES = ["", ".sampling", ".methods", ".data", ".display"]
#: Classes that users receive, and never import.
RETURNED = [SampleDetails, BatchDetails]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if callable(thing) else "")
        return
    built_by_users = thing in (ru.RiskModel, ru.CreditPortfolio) or name.endswith(
        "Kernel"
    )
    yield name + (signature(thing.__init__) if built_by_users else "")
    ours = [c for c in thing.__mro__ if c.__module__.startswith("ruin_utils")]
    members = {key for c in ours for key in [*vars(c), *inspect.get_annotations(c)]}
    for key in sorted(key for key in members if not key.startswith("_")):
        member = inspect.getattr_static(thing, key, None)
        yield f"{name}.{key}" + (
            signature(member) if inspect.isfunction(member) else ""
        )


def interface(capsys):
    lines, seen = [], []
    for suffix in MODULES:
        module = importlib.import_module(f"ruin_utils{suffix}")
        for name in module.__all__:
            thing = getattr(module, name)
            known = any(thing is other for other in seen)
            full = f"{module.__name__}.{name}"
            lines += [full] if known else describe(full, thing)
            seen.append(thing)
    for thing in RETURNED:
        lines += describe(thing.__name__, thing)
    for command in ("assess", "book"):
        with pytest.raises(SystemExit):
            cli.main([command, "--help"])
        flags = re.findall(r"^  (--[\w-]+|[A-Z]+\b)", capsys.readouterr().out, re.M)
        lines += [f"ruin-utils {command} {flag}" for flag in flags]
    return lines


def test_the_public_interface_is_the_pinned_one(capsys):
    found, pinned = set(interface(capsys)), set(PINNED.read_text().splitlines())
    assert sorted(pinned - found) == [], "a released name changed or went"
    assert sorted(found - pinned) == [], f"add these lines to {PINNED.name}"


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
