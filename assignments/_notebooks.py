"""Reading a notebook, and putting a student's work back into its problem set.

nbgrader trusts a submission's metadata: a test cell that was deleted, moved or tagged
``skip-execution`` is not run as intended. So it is given a fresh copy of the set, into
which only the text of the student's cells has been copied.
"""

import ast
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from assignments._files import digest

Json = dict[str, Any]
PLACEHOLDER = "YOUR ANSWER HERE"
_EXPERIMENT = re.compile(r"\s*#\s*experiment\b", re.IGNORECASE)
_SIGNATURE = re.compile(r"^STUDENT\s*=\s*(.{1,300})$", re.MULTILINE)


@dataclass(frozen=True)
class Cell:
    name: str
    is_code: bool
    text: str


@dataclass(frozen=True)
class Question:
    name: str
    points: float
    written: bool
    model: str


@dataclass(frozen=True)
class ProblemSet:
    path: Path
    cell_names: tuple[str, ...]
    questions: tuple[Question, ...]
    version: str

    @property
    def name(self) -> str:
        return self.path.stem


def label(cell_name: str) -> str:
    """What a student calls a cell: 2b for set3-2b-code."""
    return [*cell_name.split("-")[1:], cell_name][0]


def read_sets(source: Path) -> list[ProblemSet]:
    helpers = [path.read_text("utf-8") for path in sorted(source.glob("*.py"))]
    sets = []
    for path in sorted(source.glob("*.ipynb")):
        content = path.read_bytes()
        cells = read_cells(content)
        roles = [_role(cell) for cell in json.loads(content)["cells"]]
        questions = tuple(
            Question(cell.name, role["points"], role["solution"], cell.text)
            for cell, role in zip(cells, roles, strict=True)
            if role.get("grade")
        )
        names = tuple(filter(None, map(_role_name, roles)))
        # A new version is graded again, so it depends on the set's content alone.
        texts = [(cell.name, cell.text) for cell in cells]
        version = digest(json.dumps([texts, [q.points for q in questions], helpers]))
        sets.append(ProblemSet(path, names, questions, version))
    return sets


def read_cells(content: bytes) -> list[Cell]:
    """The cells of any notebook; ValueError if it is not one."""
    try:
        return [_cell(cell) for cell in json.loads(content)["cells"]]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError("the file is not a Jupyter notebook") from None


def recognise(cells: list[Cell], sets: list[ProblemSet]) -> ProblemSet | None:
    """The set with which a notebook shares most cells, whatever its file is called."""
    names = {cell.name for cell in cells}
    best = max(sets, key=lambda candidate: len(names & {*candidate.cell_names}))
    return best if names & {*best.cell_names} else None


def signature(cells: list[Cell]) -> str:
    """The identifier typed in a notebook, found without running it; empty if none."""
    code = "\n".join(c.text for c in cells if c.is_code and not _is_experiment(c))
    for value in reversed(_SIGNATURE.findall(code)):
        with suppress(ValueError, SyntaxError, TypeError):
            return str(ast.literal_eval(value) or "")
    return ""


def restore(cells: list[Cell], blank: Json) -> Json:
    """The blank set with a student's work in it, less the experiments."""
    slots = {_role_name(_role(cell)): cell for cell in blank["cells"]}
    kept = [c for c in cells if c.name in slots.keys() - {""} or not _is_experiment(c)]
    work = _by_slot(kept, set(slots) - {""})
    restored = [_code(cell.text) for cell in work[""] if cell.is_code]
    for slot in blank["cells"]:
        role = _role(slot)
        name = _role_name(role)
        if name.endswith("-experiment"):
            continue
        mine = work.get(name, []) if name else []
        own = [cell for cell in mine if cell.name == name]
        added = [cell.text for cell in mine if cell.name != name and cell.is_code]
        if not own or role.get("locked"):
            restored.append(slot)
        elif slot["cell_type"] == "code":
            restored.append(slot | {"source": own[0].text})
            added = [cell.text for cell in mine[1:] if cell.is_code]
        else:
            restored.append(slot | {"source": _answer(name, mine) or slot["source"]})
        restored.extend(map(_code, added))
    numbered = [cell | {"id": f"cell-{i}"} for i, cell in enumerate(restored)]
    return blank | {"cells": numbered, "nbformat_minor": 5}


def written_answers(cells: list[Cell], problem_set: ProblemSet) -> dict[str, str]:
    """The text of each written answer, which is empty if none was given."""
    order = problem_set.cell_names
    work, answers = _by_slot(cells, set(order)), {}
    for name in (q.name for q in problem_set.questions if q.written):
        # Students also write in cells of their own, anywhere below the question.
        mine = work.get(name, [])
        for above in reversed(order[: order.index(name)]):
            if above.endswith(("-text", "-experiment")):
                mine = [c for c in work.get(above, []) if c.name != above] + mine
            if not above.endswith("-experiment"):
                break
        answers[name] = _answer(name, mine)
    return answers


def _is_experiment(cell: Cell) -> bool:
    return cell.is_code and bool(_EXPERIMENT.match(cell.text))


def _answer(name: str, cells: list[Cell]) -> str:
    texts = (c.text for c in cells if c.name == name or not c.is_code)
    return "\n\n".join(texts).replace(PLACEHOLDER, "").strip()


def _by_slot(cells: list[Cell], names: set[str]) -> dict[str, list[Cell]]:
    """Each cell of the set, followed by those that the student added below it."""
    work: dict[str, list[Cell]] = {"": []}
    slot = ""
    for cell in cells:
        slot = cell.name if cell.name in names else slot
        work.setdefault(slot, []).append(cell)
    return work


def _cell(cell: Json) -> Cell:
    # Some editors drop the metadata and keep the cell's id, which is the same name.
    name = _role_name(_role(cell)) or str(cell.get("id", ""))
    text = "".join(cell["source"]).encode(errors="replace").decode()
    return Cell(name, cell["cell_type"] == "code", text)


def _role(cell: Json) -> Json:
    return dict((cell.get("metadata") or {}).get("nbgrader") or {})


def _role_name(role: Json) -> str:
    return str(role.get("grade_id", ""))


def _code(text: str) -> Json:
    empty: Json = {"metadata": {}, "outputs": [], "execution_count": None}
    return {"cell_type": "code", "source": text} | empty
