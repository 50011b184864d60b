"""The subject index: ``{index}`` marks a passage, and ``{subject-index}`` lists them.

Sphinx's own index would bury the subjects under the package's names, and its links
would not say where they lead.
"""

import unicodedata
from collections import defaultdict
from itertools import groupby
from typing import Any, NamedTuple

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.domains.index import IndexDirective
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode


class Place(NamedTuple):
    """A marked passage, and the number of its section."""

    number: str
    page: str
    anchor: str


class subject_index(nodes.General, nodes.Element):  # type: ignore[misc]
    """Stands for the index until every page has been read."""


class IndexLines(IndexDirective):
    """MyST takes the lines after a directive's first as content, not as arguments."""

    has_content = True
    required_arguments = 0
    optional_arguments = 1
    arguments: list[str]

    def run(self) -> list[nodes.Node]:
        self.arguments = ["\n".join(filter(None, [*self.arguments, *self.content]))]
        return super().run()


class SubjectIndex(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        return [subject_index()]


def folded(text: str) -> str:
    """Lower case with no accents or punctuation, for sorting."""
    letters = unicodedata.normalize("NFD", text.lower().replace("–", " "))
    return "".join(c for c in letters.replace("-", " ") if c.isalnum() or c == " ")


def _section_number(env: BuildEnvironment, page: str, node: nodes.Element) -> str:
    numbers = env.toc_secnumbers.get(page, {})
    while node is not None:
        if node["ids"] and (number := numbers.get("#" + node["ids"][0])):
            return ".".join(map(str, number))
        node = node.parent
    return ".".join(map(str, numbers.get("", ()))) or env.titles[page].astext()


def subjects(env: BuildEnvironment) -> dict[str, dict[str, list[Place]]]:
    """Each term's places, under its subterms; the term's own are under ``""``."""
    found: dict[str, dict[str, list[Place]]] = defaultdict(lambda: defaultdict(list))
    spelling: dict[str, str] = {}
    for page, entries in sorted(env.domaindata["index"]["entries"].items()):
        marked = [entry for entry in entries if entry[2].startswith("index-")]
        ids = env.get_doctree(page).ids if marked else {}
        for _, text, anchor, *_ in marked:
            term, _, subterm = (part.strip() for part in text.partition(";"))
            place = Place(_section_number(env, page, ids[anchor]), page, anchor)
            places = found[spelling.setdefault(folded(term), term)][subterm]
            if place.number not in (other.number for other in places):
                places.append(place)
    return found


def _label(page: str, anchor: str) -> str:
    return f"{{\\detokenize{{{page}:{anchor}}}}}"


def _line(app: Sphinx, page: str, text: str, places: list[Place]) -> nodes.paragraph:
    line = nodes.paragraph("", text.replace("'", "’"))
    for place in places:
        line += nodes.Text(", ")
        if app.builder.format == "latex":
            label = _label(place.page, place.anchor)
            line += nodes.raw("", f"\\pageref{label}", format="latex")
        else:
            number = nodes.Text(place.number)
            line += make_refnode(app.builder, page, place.page, place.anchor, number)
    return line


def label_for_print(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Sphinx gives a marked passage no LaTeX label, and its page number needs one."""
    if app.builder.format != "latex":
        return
    for node in list(doctree.findall()):
        if isinstance(node, addnodes.start_of_file):
            page = node["docname"]
        elif isinstance(node, addnodes.index):
            passage = node.next_node(nodes.paragraph, ascend=True)
            for anchor in {entry[2] for entry in node["entries"]}:
                if anchor.startswith("index-") and passage is not None:
                    label = f"\\phantomsection\\label{_label(page, anchor)}"
                    passage.insert(0, nodes.raw("", label, format="latex"))


def fill_index(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for node in list(doctree.findall(subject_index)):
        terms = subjects(app.env)
        letters = nodes.paragraph(classes=["index-letters"])
        index = nodes.container(classes=["subjects"])
        ordered = sorted(terms, key=folded)
        for letter, group in groupby(ordered, lambda term: folded(term)[:1].upper()):
            anchor = f"letter-{letter}"
            letters += [nodes.reference("", letter, refid=anchor), nodes.Text(" ")]
            index += nodes.rubric("", letter, ids=[anchor])
            for term in group:
                index += _line(app, page, term, terms[term].pop("", []))
                for subterm in sorted(terms[term], key=folded):
                    line = _line(app, page, subterm, terms[term][subterm])
                    index += nodes.container("", line, classes=["subterm"])
        node.replace_self([letters, index] if app.builder.format == "html" else index)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_node(subject_index)
    app.add_directive("index", IndexLines, override=True)
    app.add_directive("subject-index", SubjectIndex)
    app.connect("doctree-resolved", label_for_print)
    app.connect("doctree-resolved", fill_index)
    return {"parallel_read_safe": True}
