"""Keep a notebook's housekeeping out of the argument.

A check has done its work once the chapter has run, so the page leaves it out.
"""

from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform


class QuietCells(SphinxTransform):
    default_priority = 10

    def apply(self, **kwargs: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if "tag_check" in cell["classes"]:
                cell.parent.remove(cell)
            elif "tag_setup" in cell["classes"]:
                cell["prompt_show"] = "Show the imports"
                cell["prompt_hide"] = "Hide the imports"


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_transform(QuietCells)
    return {"parallel_read_safe": True}
