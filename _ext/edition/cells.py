"""Turn a page's cells into a reader's: no checks, captions shown, solutions folded."""

import re
from typing import Any

from edition.markdown import Writer, folded
from edition.myst import Block, blocks

Cell = dict[str, Any]

#: JupyterLab and VS Code fold a cell by the first key, and Colab by the second.
FOLDED = {"jupyter": {"source_hidden": True}, "cellView": "form"}
_ENDS_A_SOLUTION = ("exercise", "solution", "heading", "label")


def markdown_cell(source: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": source}


def code_cell(source: str, metadata: Any = (), outputs: Any = ()) -> Cell:
    cell = {"cell_type": "code", "metadata": dict(metadata), "source": source}
    return cell | {"execution_count": None, "outputs": list(outputs)}


def reader_cells(writer: Writer) -> list[Cell]:
    made = _Cells(writer)
    for cell in writer.page.cells():
        if cell["cell_type"] == "markdown":
            for block in blocks(cell["source"]):
                made.add_block(block)
            if made.solution is None:
                made.flush()
        elif cell["cell_type"] == "code" and "check" not in _tags(cell):
            made.add_code(cell)
    made.flush()
    if writer.cited:
        works = writer.references(set(writer.cited))
        made.cells.append(markdown_cell(f"## Works cited\n\n{works}"))
    return made.cells


class _Cells:
    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.cells: list[Cell] = []
        #: The title of the solution that the waiting paragraphs belong to, if any.
        self.solution: str | None = None
        self._waiting: list[str] = []

    def flush(self) -> None:
        text = "\n\n".join(filter(None, self._waiting))
        if self.solution is not None:
            text = folded(self.solution, text)
        if text:
            self.cells.append(markdown_cell(text))
        self.solution, self._waiting = None, []

    def add_block(self, block: Block) -> None:
        # A link leads to the top of a cell, so what has a label starts one.
        labelled = "label" in block.options and not block.indent
        if block.kind in _ENDS_A_SOLUTION or (labelled and self.solution is None):
            self.flush()
        if block.kind == "solution":
            exercise = self.writer.inline(f"{{ref}}`{block.argument}`")
            self.solution = f"Solution to {exercise}"
            self._waiting.append(self.writer.text(block.body))
            return
        self._waiting.append(self.writer.block(block))
        if block.kind == "exercise":
            self.flush()
            self.cells.append(code_cell(""))

    def add_code(self, cell: Cell) -> None:
        options, tags = cell["metadata"].get("mystnb", {}), _tags(cell)
        figure = options.get("figure", {})
        name, caption = self.writer.caption(figure) if figure else ("", "")
        source, outputs = cell["source"], [_stored(o) for o in cell["outputs"]]
        if self.solution is not None:
            alt = options.get("image", {}).get("alt", name)
            shown = [_as_markdown(output, alt) for output in outputs]
            self._waiting += [_fenced(source, "python"), "Output:" if shown else ""]
            self._waiting += [*shown, caption]
            return
        metadata: dict[str, Any] = {}
        if tags & {"hide-input", "hide-cell"}:
            # A folded cell shows its first line.
            source, metadata = f"# {_purpose(tags, name, outputs)}\n{source}", FOLDED
        elif "parameters" in tags:
            metadata = {"tags": ["parameters"]}
        self.cells.append(code_cell(source, metadata, outputs))
        if caption:
            if re.search(r"^slider\(", source, re.M):
                caption += " *The slider appears when the notebook runs.*"
            self.cells.append(markdown_cell(caption))


def _tags(cell: Cell) -> set[str]:
    return set(cell["metadata"].get("tags", []))


def _purpose(tags: set[str], figure: str, outputs: list[Cell]) -> str:
    if "setup" in tags:
        return "Imports and the style of the figures"
    if figure:
        return f"The code for {figure}"
    return "The code for the results below" if outputs else "Code for the cells below"


def _stored(output: Cell) -> Cell:
    """An output in the forms that show with no kernel and no script."""
    if "data" not in output:
        return output
    data = output["data"]
    kinds = ("text/plain", "image/png" if "image/png" in data else "text/html")
    kept = {kind: data[kind] for kind in kinds if kind in data}
    return {"output_type": "display_data", "data": kept, "metadata": output["metadata"]}


def _fenced(text: str, language: str) -> str:
    return f"```{language}\n{text.rstrip()}\n```"


def _as_markdown(output: Cell, alt: str) -> str:
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "image/png" in data:
        alt = re.sub(r"[][$]", "", alt)
        return f"![{alt}](data:image/png;base64,{data['image/png'].strip()})"
    text = data.get("text/plain") or "".join(output.get("text", ""))
    return data.get("text/html") or _fenced(text, "text")
