"""Letter the appendices: ``appendix_a_topic`` has section A.1 and Theorem A.1."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.environment.collectors.toctree import TocTreeCollector
from sphinx.transforms.post_transforms import SphinxPostTransform


def letter_of(page: str) -> str | None:
    found = re.search(r"(?:^|/)appendix_([a-z])_", page)
    return found[1].upper() if found else None


def forget_letters(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """The letters of an earlier build would stop the numbering of the chapters."""
    for page in filter(letter_of, env.tocs):
        env.titles[page].attributes.pop("secnumber", None)
    return []


def letter_appendices(app: Sphinx, env: BuildEnvironment) -> list[str]:
    letters = {page: letter for page in env.tocs if (letter := letter_of(page))}
    for page, letter in letters.items():
        title, *below = env.tocs[page][0].children
        headings = [(title[0], [letter])]
        for count, item in enumerate(below[0].children if below else [], 1):
            headings.append((item[0][0], [letter, str(count)]))
        numbers: dict[str, Any] = {}
        for link, number in headings:
            link["secnumber"] = number
            numbers[link["anchorname"]] = tuple(number)
        env.toc_secnumbers[page] = numbers
        env.titles[page]["secnumber"] = [letter]
    if letters:
        TocTreeCollector().assign_figure_numbers(env)
    return list(letters)


class LetterInPrint(SphinxPostTransform):
    """LaTeX counts for itself: tell it where letters start, and what has no number."""

    # After Jupyter Book has made a part of each caption, at priority 700.
    default_priority = 710
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        for start in self.document.findall(addnodes.start_of_file):
            # A part is numbered if its first page is a numbered chapter.
            first = start.next_node(addnodes.start_of_file)
            page = (first or start)["docname"]
            letter = letter_of(page)
            numbered = page in self.env.toc_secnumbers and not (first and letter)
            command = f"\\setcounter{{secnumdepth}}{{{1 if numbered else -2}}}"
            if letter and not first:
                before = ord(letter) - ord("A")
                command += f"\\appendix\\setcounter{{chapter}}{{{before}}}"
            start.insert(0, nodes.raw("", command, format="latex"))


def setup(app: Sphinx) -> dict[str, bool]:
    # Sphinx numbers the chapters at priority 500.
    app.connect("env-get-updated", forget_letters, priority=450)
    app.connect("env-get-updated", letter_appendices, priority=550)
    app.add_post_transform(LetterInPrint)
    return {"parallel_read_safe": True}
