"""List what users may rely on: public names, signatures, flags and make targets.

``python -m tests.interface`` writes the list to ``tests/interface.txt``.
"""

import contextlib
import importlib
import inspect
import io
import re
from pathlib import Path

import ruin_utils as ru
from ruin_utils import cli
from ruin_utils.core._tally import SampleDetails
from ruin_utils.ruin.storage._batch_means import BatchDetails

LISTED = Path(__file__).with_name("interface.txt")
MAKEFILE = Path(__file__).parents[1] / "Makefile"
MODULES = ["", ".sampling", ".methods", ".data", ".display"]
#: Classes that users receive, and never import.
RETURNED = [SampleDetails, BatchDetails]


def exported():
    """Each public name in full, with what it names."""
    for suffix in MODULES:
        module = importlib.import_module(f"ruin_utils{suffix}")
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)
    for thing in RETURNED:
        yield thing.__name__, thing


def members(cls):
    """The public attributes, properties and methods that the package gives a class."""
    ours = [c for c in cls.__mro__ if c.__module__.startswith("ruin_utils")]
    keys = {key for c in ours for key in [*vars(c), *inspect.get_annotations(c)]}
    for key in sorted(key for key in keys if not key.startswith("_")):
        yield key, getattr(cls, key, None)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def _describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if callable(thing) else "")
        return
    for_users = thing.__name__ in ru.__all__ or name.endswith("Kernel")
    built = (
        for_users and inspect.isfunction(thing.__init__) and thing is not ru.Estimate
    )
    yield name + (signature(thing.__init__) if built else "")
    for key, member in members(thing):
        called = inspect.isfunction(member) or inspect.ismethod(member)
        yield f"{name}.{key}" + (signature(member) if called else "")


def _help(*command):
    text = io.StringIO()
    with contextlib.redirect_stdout(text), contextlib.suppress(SystemExit):
        cli.main([*command, "--help"])
    return re.sub(r"\x1b\[[\d;]*m", "", text.getvalue())  # argparse may use colour


def interface():
    """The list, a line for each name. A second name for a thing has no signature."""
    lines, seen = [], []
    for name, thing in exported():
        known = any(thing is other for other in seen)
        lines += [name] if known else _describe(name, thing)
        seen.append(thing)
    for command in re.findall(r"^    ([a-z][\w-]*)", _help(), re.M):
        flags = re.findall(r"^  (--[\w-]+|[A-Z]+\b)", _help(command), re.M)
        lines += [f"ruin-utils {command} {flag}" for flag in flags]
    phony = re.findall(r"^\.PHONY:(.*)", MAKEFILE.read_text(encoding="utf-8"), re.M)
    return lines + [f"make {target}" for target in sorted(" ".join(phony).split())]


if __name__ == "__main__":
    LISTED.write_text("\n".join(interface()) + "\n", encoding="utf-8", newline="\n")
