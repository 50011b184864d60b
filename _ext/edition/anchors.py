"""Point each link at the cell that holds its target.

JupyterLab draws only the cells near the screen, so it misses an anchor further off; it
finds a cell by ``FILE#cell-id=ID``, and needs the file's name even within that file.
Other viewers look for an element's id or name, so the cell also gets an anchor called
``cell-id=ID``.
"""

import re
from functools import partial
from typing import Any

_MARK = re.compile(r'<a id="([^"]+)"></a>')
_LINK = re.compile(r"\]\(([\w.-]+\.ipynb)?#([^)\s]+)\)")


def mark(label: str) -> str:
    """Stands for a label's place until `link_to_cells` has run."""
    return f'<a id="{label}"></a>'


def link_to_cells(edition: dict[str, list[dict[str, Any]]]) -> None:
    """Name the cells that hold marks, and rewrite the links, across all notebooks."""
    texts = [
        (file, cell)
        for file, cells in edition.items()
        for cell in cells
        if cell["cell_type"] == "markdown"
    ]
    cell_of: dict[str, str] = {}
    for _file, cell in texts:
        if labels := _MARK.findall(cell["source"]):
            cell["id"] = re.sub(r"[^\w-]", "-", labels[0], flags=re.A)[:64]
            name = f"cell-id={cell['id']}"
            cell_of |= dict.fromkeys(labels, name)
            before, _, after = _MARK.split(cell["source"], maxsplit=1)
            anchor = f'<a id="{name}" name="{name}"></a>'
            cell["source"] = before + anchor + _MARK.sub("", after)

    def rewritten(file: str, link: re.Match[str]) -> str:
        return f"]({link[1] or file}#{cell_of.get(link[2], link[2])})"

    for file, cell in texts:
        cell["source"] = _LINK.sub(partial(rewritten, file), cell["source"])
