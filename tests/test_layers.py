"""Imports run one way, and a layer keeps to the declared members of another."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import ruin_utils

PACKAGE = Path(ruin_utils.__file__).parent
LAYERS = [
    "core",
    "laws",
    "sampling",
    "methods",
    "losses",
    "ruin",
    "credit",
    "data",
    "display",
]


def modules(package):
    """Each module's name within the package, and its syntax tree."""
    return {
        ".".join(path.relative_to(package).with_suffix("").parts): ast.parse(
            path.read_text(encoding="utf-8")
        )
        for path in package.rglob("*.py")
        if "_book" not in path.relative_to(package).parts
    }


def imports(tree, known):
    """The package's modules that are imported anywhere in a tree, however deep."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [a.name for a in node.names] if isinstance(node, ast.Import) else []
        for top, *parts in (name.split(".") for name in names):
            if top == "ruin_utils":
                tried = (
                    parts,
                    [*parts, "__init__"],
                    parts[:-1],
                    [*parts[:-1], "__init__"],
                )
                yield next(name for name in map(".".join, tried) if name in known)


def graph(package):
    trees = modules(package)
    return {name: set(imports(tree, trees)) for name, tree in trees.items()}


def rank(module):
    layer = module.split(".")[0]
    return LAYERS.index(layer) if layer in LAYERS else len(LAYERS)


def upward(edges):
    return [(a, b) for a, used in edges.items() for b in used if rank(b) > rank(a)]


def test_every_folder_is_a_layer():
    assert {name.split(".")[0] for name in modules(PACKAGE) if "." in name} == {*LAYERS}


def test_no_layer_imports_a_later_one():
    assert upward(graph(PACKAGE)) == []


def test_no_modules_import_each_other():
    edges = graph(PACKAGE)
    assert sorted(TopologicalSorter(edges).static_order()) == sorted(edges)


def test_a_cycle_hidden_in_a_subfolders_function_is_seen(tmp_path):
    (tmp_path / "laws" / "deep").mkdir(parents=True)
    (tmp_path / "ruin").mkdir()
    (tmp_path / "laws/deep/_a.py").write_text("def f():\n import ruin_utils.ruin._b")
    (tmp_path / "ruin/_b.py").write_text("from ruin_utils.laws.deep._a import f")
    assert upward(graph(tmp_path)) == [("laws.deep._a", "ruin._b")]
    with pytest.raises(CycleError):
        TopologicalSorter(graph(tmp_path)).prepare()


def test_no_function_imports_from_the_package():
    trees = modules(PACKAGE)
    hidden = [
        f"{name}.{node.name}"
        for name, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and any(imports(node, trees))
    ]
    assert hidden == []


def test_only_laws_use_a_laws_private_members():
    private = re.compile(r"\b(law|claims|waits|kept)\._\w+")
    others = [p for p in PACKAGE.rglob("*.py") if PACKAGE / "laws" not in p.parents]
    assert [p.name for p in others if private.search(p.read_text("utf-8"))] == []
