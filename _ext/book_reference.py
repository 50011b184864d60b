"""The reference, generated from each public module's ``__all__``, and links to it.

A name's area is the subpackage that holds its code. ``public-names`` documents some
areas, and ``name-list`` only links to their names. A notebook ends with the names that
its code uses.
"""

import ast
import inspect
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective

_PACKAGE = "ruin_utils"
_MODULES = ("", ".sampling", ".methods", ".data", ".display")


class Entry(NamedTuple):
    name: str
    path: str
    area: str
    value: Any


@cache
def entries() -> dict[str, Entry]:
    """The entry for each way to spell a public name. The shortest is documented."""
    found: dict[str, Entry] = {}
    for module in (import_module(_PACKAGE + suffix) for suffix in _MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            home = value.__module__ if callable(value) else module.__name__
            entry = found.get(f"{_PACKAGE}.{name}")
            if entry is None or entry.value is not value:
                entry = Entry(name, path, home.split(".")[1], value)
            found[path] = entry
    return found


def in_areas(areas: list[str]) -> list[Entry]:
    chosen = (e for path, e in entries().items() if e.area in areas and e.path == path)
    return sorted(chosen, key=lambda entry: entry.name.lower())


def link(text: str, entry: Entry) -> addnodes.pending_xref:
    code = nodes.literal("", text, classes=["xref", "py"])
    return addnodes.pending_xref(
        "", code, refdomain="py", reftype="obj", reftarget=entry.path
    )


def _row_of(links: Iterable[nodes.Node]) -> nodes.paragraph:
    row = nodes.paragraph(classes=["names"])
    for each in links:
        row += [nodes.Text(", "), each] if row.children else each
    return row


class PublicNames(SphinxDirective):
    """A table of the areas' names, then their entries. Write it in ``eval-rst``."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        table = [".. list-table::", "   :header-rows: 1", "   :widths: 36 64"]
        table += ["   :class: name-table", "", "   * - Name", "     - Purpose"]
        details = []
        for _, path, _, value in in_areas(self.arguments[0].split()):
            # A constant has no docstring of its own: the page describes it.
            text = inspect.getdoc(value) if callable(value) else "A constant."
            summary = " ".join((text or "").partition("\n\n")[0].split())
            table += [f"   * - :py:obj:`~{path}`", f"     - {summary}"]
            if inspect.isclass(value):
                details += ["", f".. autoclass:: {path}", "   :members:"]
            elif callable(value):
                details += ["", f".. autofunction:: {path}"]
        return self.parse_text_to_nodes("\n".join(table + details))


class NameList(SphinxDirective):
    """Links to the areas' names. Each has its name as an anchor, for outside links."""

    required_arguments = 1
    final_argument_whitespace = True

    def run(self) -> list[nodes.Node]:
        chosen = in_areas(self.arguments[0].split())
        links = (nodes.inline("", "", link(e.name, e), ids=[e.path]) for e in chosen)
        return [_row_of(links)]


def names_used(cells: Iterable[str]) -> dict[str, Entry]:
    """The public names in some cells of code, each as the code spells it."""
    imported: dict[str, str] = {}
    used = {}
    for node in _syntax(cells):
        if isinstance(node, ast.Import):
            imported |= {a.asname or a.name: a.name for a in node.names}
        elif isinstance(node, ast.ImportFrom):
            imported |= {
                a.asname or a.name: f"{node.module}.{a.name}" for a in node.names
            }
        elif isinstance(node, ast.Name | ast.Attribute):
            spelling = ast.unparse(node)
            head, dot, rest = spelling.partition(".")
            if entry := entries().get(imported.get(head, head) + dot + rest):
                used[spelling] = entry
    return used


def _syntax(cells: Iterable[str]) -> Iterator[ast.AST]:
    for source in cells:
        try:
            yield from ast.walk(ast.parse(source))
        except SyntaxError:  # a cell with IPython's own commands
            continue


def list_names_used(app: Sphinx, doctree: nodes.document) -> None:
    cells = doctree.findall(nodes.container)
    used = names_used(c.astext() for c in cells if "cell_input" in c["classes"])
    if not used or (chapter := doctree.next_node(nodes.section)) is None:
        return
    order = sorted(used, key=lambda spelling: used[spelling].name.lower())
    box = nodes.container(classes=["names-used"])
    box += nodes.rubric("", "This chapter’s names in the reference")
    box += _row_of(link(spelling, used[spelling]) for spelling in order)
    chapter += box


def resolve_other_spelling(
    app: Sphinx, env: BuildEnvironment, node: addnodes.pending_xref, text: nodes.Element
) -> nodes.Element | None:
    """Link ``ruin_utils.data.read_claims`` to the entry ``ruin_utils.read_claims``."""
    target = node["reftarget"]
    entry = entries().get(target) or entries().get(f"{node.get('py:module')}.{target}")
    if node.get("refdomain") != "py" or entry is None:
        return None
    page = node.get("refdoc", env.docname)
    return env.domains["py"].resolve_xref(
        env, page, app.builder, "obj", entry.path, node, text
    )


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("public-names", PublicNames)
    app.add_directive("name-list", NameList)
    app.connect("doctree-read", list_names_used)
    app.connect("missing-reference", resolve_other_spelling)
    return {"parallel_read_safe": True}
