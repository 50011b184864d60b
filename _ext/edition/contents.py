"""The book's pages, in order and with their numbers, from ``_toc.yml``."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Page:
    path: Path
    part: str = ""
    #: A chapter's number or an appendix's letter; empty for another page.
    number: str = ""

    @property
    def name(self) -> str:
        return f"{self.path.stem}.ipynb"

    def cells(self) -> list[dict[str, Any]]:
        """The cells, each source in one string. A Markdown page is one cell."""
        text = self.path.read_text(encoding="utf-8")
        if self.path.suffix == ".md":
            text = re.sub(r"\A---\n.*?\n---\n", "", text, flags=re.S)
            return [{"cell_type": "markdown", "source": text}]
        return [c | {"source": "".join(c["source"])} for c in json.loads(text)["cells"]]


def read_contents(root: Path) -> list[Page]:
    """The front page, and then each page that the contents list."""
    text = (root / "_toc.yml").read_text(encoding="utf-8")
    pages, part, numbered, count = [], "", False, 0
    for key, value in re.findall(r"^[ -]*(\w+): *(.*?) *$", text, re.M):
        value = value.strip("\"'")
        if key == "caption":
            part, numbered = value, False
        elif key == "numbered":
            numbered = value not in ("false", "0")
        elif key in ("root", "file"):
            count += numbered
            tried = (root / f"{value}{suffix}" for suffix in (".ipynb", ".md", ""))
            # Sphinx makes some pages, such as the index, from no file.
            if path := next(filter(Path.is_file, tried), None):
                letter = "".join(re.findall(r"^appendix_([a-z])_", path.name)).upper()
                pages.append(Page(path, part, str(count) if numbered else letter))
    return pages
