"""Write MyST as the Markdown that JupyterLab, VS Code and Colab all render.

Things are numbered as Sphinx numbers them: by kind, within each chapter.
"""

import html
import os
import re
import textwrap
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from edition.anchors import mark
from edition.citations import Work
from edition.contents import Page
from edition.files import FOLDER
from edition.myst import Block, blocks

_INLINE = re.compile(
    r"""
    \{(?P<role>[\w:-]+)\}`(?P<content>[^`]+)`
    | (?P<ticks>`+).+?(?P=ticks)
    | (?P<formula>(?<!\\)\$[^$]+\$)
    | \[(?P<words>[^][]*)\]\((?P<address>[^):\s]+)\)
    """,
    re.S | re.X,
)
_NOTES = {"note", "tip", "hint", "important", "warning", "caution", "attention"}
_BOXES = _NOTES | {"admonition", "dropdown", "toggle", "margin", "topic", "prf:proof"}
_WRAPPERS = {"div", "container", "glossary"}
_CODE_ROLES = {"func", "class", "meth", "attr", "obj", "mod", "data", "kbd", "file"}


class Target(NamedTuple):
    page: Page
    anchor: str
    #: What a link says when it has no words of its own.
    text: str


@dataclass
class Book:
    """What the pages share. A first pass over them finds the targets."""

    root: Path
    works: dict[str, Work]
    #: The notebook that each page of the edition becomes.
    names: dict[Page, str]
    targets: dict[str | Path, Target] = field(default_factory=dict)
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)


def folded(title: str, body: str) -> str:
    # Markdown is not read in a summary.
    title = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", title).replace("`", "")
    summary = f"<summary><b>{html.escape(title, quote=False)}</b></summary>"
    return f"<details>\n{summary}\n\n{body}\n\n</details>"


def _quoted(text: str) -> str:
    return "\n".join(f"> {line}" if line else ">" for line in text.splitlines())


class Writer:
    """Writes one page. What it does not know it leaves, and lists in ``unknown``."""

    def __init__(self, book: Book, page: Page) -> None:
        self.book, self.page = book, page
        self.cited: set[str] = set()
        self.unknown: list[str] = []
        self._labels: list[str] = []

    def text(self, source: str) -> str:
        return "\n\n".join(filter(None, map(self.block, blocks(source))))

    def block(self, block: Block) -> str:
        if block.kind == "label":
            self._labels.append(block.body)
            return ""
        if block.kind == "index":
            return ""
        if block.kind == "heading":
            return self._heading(block)
        anchors = self._anchors("")
        written = textwrap.indent(self._block(block), block.indent)
        return f"{anchors}\n\n{written}" if anchors else written

    def _block(self, block: Block) -> str:
        kind = block.kind
        if kind == "text":
            # A directive that starts on a list item's own line.
            self.unknown += re.findall(r"```\{([\w:-]+)\}", block.body)
            # A term and its definition.
            text = re.sub(r"(?m)^(?!: )(\S.*)\n+: +", r"**\1**  \n", block.body)
            return self.inline(text)
        if kind == "literal":
            return block.body
        if kind == "math":
            return self._formula(block)
        if kind == "exercise":
            return self._exercise(block)
        if kind in _BOXES or kind.startswith("prf:"):
            return self._box(block)
        if kind in _WRAPPERS:
            return self.text(block.body)
        if kind == "bibliography":
            return self.references(set(self.book.works))
        self.unknown.append(kind)
        return f"```{{{kind}}} {block.argument}\n{block.body}```"

    def _next(self, kind: str) -> str:
        key = self.page.number, kind
        self.book.counts[key] += 1
        return f"{self.page.number}.{self.book.counts[key]}".lstrip(".")

    def _anchors(self, text: str, label: str | None = None) -> str:
        labels, self._labels = [*self._labels, *filter(None, [label])], []
        for name in labels:
            self.book.targets[name] = Target(self.page, name, text or name)
        return "".join(map(mark, labels))

    def _heading(self, block: Block) -> str:
        title, number = self.inline(block.body), ""
        if block.argument == "#":
            self.book.targets[self.page.path] = Target(self.page, "", title)
            self.book.targets |= dict.fromkeys(
                self._labels, Target(self.page, "", title)
            )
            self._labels = []
            number = self.page.number
        elif block.argument == "##" and self.page.number:
            number = self._next("section")
        numbered = f"{number}. {title}" if number else title
        return f"{block.argument} {numbered}{self._anchors(title)}"

    def _formula(self, block: Block) -> str:
        # On one line, so that a quotation's marks cannot get into it.
        latex = " ".join(re.sub(r"(?<!\\)%.*", "", block.body).split())
        if "\\\\" in re.sub(r"\\begin\{(\w+)\}.*\\end\{\1\}|\\substack.*", "", latex):
            latex = rf"\begin{{aligned}} {latex} \end{{aligned}}"
        if "label" not in block.options:
            return f"$$ {latex} $$"
        number = self._next("equation")
        anchor = self._anchors(f"({number})", block.options["label"])
        return f"{anchor}\n\n$$ {latex} \\tag{{{number}}} $$"

    def _named(self, kind: str, block: Block) -> tuple[str, str, str]:
        """A numbered box's name, its own title in brackets, and its anchor."""
        name = kind.title()
        if "nonumber" not in block.options:
            name += f" {self._next(kind)}"
        title = f" ({self.inline(block.argument)})" if block.argument else ""
        return name, title, self._anchors(name, block.options.get("label"))

    def _exercise(self, block: Block) -> str:
        heading = "".join(self._named("exercise", block))
        return f"### {heading}\n\n{self.text(block.body)}"

    def _box(self, block: Block) -> str:
        kind, body = block.kind.removeprefix("prf:"), block.body
        if block.kind not in _BOXES:
            name, title, anchor = self._named(kind, block)
        else:
            name, title = self.inline(block.argument), ""
            if kind in _NOTES or kind == "proof":
                name, body = kind.title(), f"{block.argument}\n{body}"
            anchor = self._anchors(name, block.options.get("name"))
        if "dropdown" in block.options.get("class", kind) or kind == "toggle":
            box = folded(name + title or "More", _quoted(self.text(body)))
            return f"{anchor}\n\n{box}".lstrip()
        head = f"**{name}**{title}" if name else ""
        return _quoted(f"{head}{anchor}\n\n{self.text(body)}".strip())

    def caption(self, figure: dict[str, str]) -> tuple[str, str]:
        """A figure's name, and the paragraph that goes under it."""
        name = f"Fig. {self._next('figure')}"
        anchor = self._anchors(name, figure.get("name"))
        return name, f"**{name}**{anchor} {self.inline(figure['caption'])}"

    def inline(self, text: str) -> str:
        return _INLINE.sub(self._span, text)

    def _span(self, found: re.Match[str]) -> str:
        if found["formula"]:
            return " ".join(found[0].split())
        if found["address"]:
            return self._link(found["address"], self.inline(found["words"]))
        if not found["role"]:
            return found[0]
        role, content = found["role"], " ".join(found["content"].split())
        titled = re.fullmatch(r"(.*?) ?<([^<>]+)>", content)
        words, address = titled.groups() if titled else ("", content)
        if role in ("ref", "doc", "eq", "numref", "prf:ref", "download"):
            return self._link(address, words)
        if role.startswith("cite"):
            return self._citation(role, content)
        if role.removeprefix("py:") in _CODE_ROLES:
            return f"`{words or re.sub(r'^~.*[.]', '', address)}`"
        if role in ("term", "index", "abbr"):
            return words or address
        if role == "math":
            return f"${content}$"
        if role == "binder":
            return ""
        self.unknown.append(role)
        return found[0]

    def _link(self, address: str, words: str) -> str:
        """A link to a label, a page or a file; its words alone, if that is not here."""
        path = Path(os.path.normpath(self.page.path.parent / address.split("#")[0]))
        keys: list[str | Path] = [address.lstrip("#"), path]
        keys += [Path(f"{path}{suffix}") for suffix in (".md", ".ipynb")]
        target = next(filter(None, map(self.book.targets.get, keys)), None)
        if target is None:
            if not path.is_file():
                return words or address
            relative = Path(os.path.relpath(path, self.book.root / FOLDER))
            return f"[{words or path.name}]({relative.as_posix()})"
        number = target.text.rpartition(" ")[2]
        words = re.sub(r"%s|\{number\}", number, words) or target.text
        if target.page not in self.book.names:
            return words
        name = self.book.names[target.page]
        if not target.anchor or name != target.page.name:
            return f"[{words}]({name})"
        return f"[{words}]({'' if target.page == self.page else name}#{target.anchor})"

    def _citation(self, role: str, content: str) -> str:
        cited = []
        pattern = r"(?:\{([^}]*)\})?([^\s,{}]+)(?:\{([^}]*)\})?"
        for before, key, after in re.findall(pattern, content):
            if key not in self.book.works:
                self.unknown.append(key)
                return f"{{{role}}}`{content}`"
            self.cited.add(key)
            work = self.book.works[key]
            year = f"[{work.year}](#{self._works_anchor()})"
            year += f", {after}" if after else ""
            before += " " if before else ""
            if role.startswith("cite:t"):
                cited.append(f"{work.authors} ({before}{year})")
            else:
                cited.append(f"{before}{work.authors}, {year}")
        return (
            "; ".join(cited) if role.startswith("cite:t") else f"({'; '.join(cited)})"
        )

    def _works_anchor(self) -> str:
        # JupyterLab looks for an anchor in all open notebooks, so each has its own.
        return f"cited-in-{self.page.path.stem}"

    def references(self, keys: set[str]) -> str:
        """List some works, which then no longer count as waiting in ``cited``."""
        self.cited -= keys
        works = self.book.works
        order = sorted(keys, key=lambda k: (works[k].authors.lower(), works[k].year, k))
        lines = (f"- {works[key].in_full()}" for key in order)
        return "\n".join([mark(self._works_anchor()), "", *lines])
