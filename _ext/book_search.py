"""List the book's passages for ``search.js``, so that a result opens at its passage.

Sphinx's own search knows whole pages only, keeps accents, and quotes a page's raw text.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

#: Stands before and after each formula in a passage, for MathJax to set.
_FORMULA = "\x1f"
_LONGEST_FORMULA = 110
_FURNITURE = {"names", "names-used", "name-table", "index-letters", "subjects"}
_PASSAGES = (nodes.paragraph, nodes.row, nodes.caption, nodes.term, nodes.literal_block)
_NAMES = (nodes.title, addnodes.index, addnodes.desc_signature)


def text_of(node: nodes.Node) -> str:
    if isinstance(node, nodes.Text):
        return str(node.astext())
    if isinstance(node, nodes.math | nodes.math_block):
        formula = str(node.astext()).strip()
        if len(formula) > _LONGEST_FORMULA or re.search(r"\\\\|&|\\tag", formula):
            return "…"
        return _FORMULA + formula + _FORMULA
    if isinstance(node, nodes.raw | nodes.image):
        return ""
    parts = filter(None, map(text_of, node.children))
    return (" · " if isinstance(node, nodes.row) else "").join(parts)


def _with_formulas(paragraph: nodes.Element) -> str:
    """A paragraph's text, with the displayed formula that ends its sentence."""
    after = paragraph.next_node(descend=False, siblings=True)
    if isinstance(after, nodes.target):
        after = after.next_node(descend=False, siblings=True)
    more = text_of(after) if isinstance(after, nodes.math_block) else ""
    return f"{text_of(paragraph)} {more}".replace("\n", " ").strip(" ")


def _blocks(node: nodes.Element) -> Iterator[nodes.Element]:
    """In reading order: what can be a passage, and the titles and marks between."""
    for child in node.children:
        if not isinstance(child, nodes.Element) or _FURNITURE & set(child["classes"]):
            continue
        if isinstance(child, (*_PASSAGES, *_NAMES)):
            yield child
        elif not isinstance(child, nodes.thead | nodes.system_message):
            yield from _blocks(child)


def _around(node: nodes.Element) -> Iterator[nodes.Element]:
    while (node := node.parent) is not None:
        yield node


def _heading(node: nodes.Element, numbers: dict[str, Any]) -> str:
    """The title of the entry or section that holds a passage; none for a page's own."""
    for outer in _around(node):
        if isinstance(outer, addnodes.desc) and outer[0]["ids"]:
            return str(outer[0]["ids"][0])
        if isinstance(outer, nodes.section) and isinstance(outer[0], nodes.title):
            if not isinstance(outer.parent, nodes.section):
                break
            number = ".".join(map(str, numbers.get("#" + outer["ids"][0]) or ()))
            return f"{number} {text_of(outer[0])}".strip(" ")
    return ""


def passages(doctree: nodes.document, numbers: dict[str, Any]) -> Iterator[list[Any]]:
    """Each passage's anchor, heading, text and names. It is given an anchor if needed.

    Its names are the index entries, titles and Python names that lead to it.
    """
    names: dict[str, list[str]] = defaultdict(list)
    anchor = None
    for count, node in enumerate(_blocks(doctree)):
        if isinstance(node, addnodes.index):
            marks = [e for e in node["entries"] if e[2].startswith("index-")]
            names["index"] += [entry[1] for entry in marks]
        elif isinstance(node, addnodes.desc_signature):
            names["code"] += [i.rpartition(".")[2] for i in node["ids"][:1]]
            anchor = next(iter(node["ids"]), None)
        elif isinstance(node, nodes.title):
            names["title"].append(text_of(node).strip(" ()"))
            anchor = next(iter(node.parent["ids"]), None)
        else:
            text = _with_formulas(node)
            if isinstance(node, nodes.literal_block):
                calls = dict.fromkeys(re.findall(r"\b([A-Za-z]\w+)\(", node.astext()))
                cell = node.parent.parent
                shown = "cell_input" in node.parent["classes"] and not any(
                    name.startswith("tag_hide") for name in cell.get("classes", ())
                )
                if not (calls and shown):
                    continue
                node, text = cell, f"The code here calls {', '.join(calls)}."
            elif isinstance(node, nodes.caption):
                node = node.parent
            if not node["ids"]:
                node["ids"].append(f"passage-{count}")
            kept = {kind: found for kind, found in names.items() if found}
            yield [anchor or node["ids"][0], _heading(node, numbers), text, kept]
            names, anchor = defaultdict(list), None


def _store(app: Sphinx, page: str) -> Path:
    """A build writes only the pages that changed, so each page's passages are kept."""
    return Path(app.doctreedir, "passages", f"{page}.json")


def note_passages(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    numbers = app.env.toc_secnumbers.get(page, {})
    number = "".join(f"{part}. " for part in numbers.get("", ()))
    found = {
        "address": app.builder.get_target_uri(page),
        "title": number + app.env.titles[page].astext(),
        "lecture": bool(numbers),
        "passages": list(passages(doctree, numbers)),
    }
    _store(app, page).parent.mkdir(parents=True, exist_ok=True)
    _store(app, page).write_text(json.dumps(found, ensure_ascii=False), "utf-8")


def write_passages(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    stores = (_store(app, page) for page in app.env.collect_relations())
    pages = ",\n".join(path.read_text("utf-8") for path in stores if path.exists())
    # A script, as a page opened from the disk may not fetch a file.
    Path(app.outdir, "passages.js").write_text(f"const BOOK = [{pages}];", "utf-8")


def choose_template(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: Any
) -> str | None:
    if page != "search":
        return None
    context["mathjax_path"] = app.config.mathjax_path
    return "book_search.html"


def setup(app: Sphinx) -> dict[str, bool]:
    here = str(Path(__file__).parent)
    app.connect("config-inited", lambda app, config: config.templates_path.append(here))
    app.connect("doctree-resolved", note_passages, priority=600)
    app.connect("html-page-context", choose_template)
    app.connect("build-finished", write_passages)
    return {"parallel_read_safe": True}
