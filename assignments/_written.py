"""Marking sheets, in which a person marks the written answers.

A sheet is written once and never again, since the lecturer types in it. A row is found
by its key, which depends on the answer: an unchanged answer keeps its mark when the
work is handed in again.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path

from assignments._files import digest, spreadsheet, unused, write
from assignments._notebooks import ProblemSet, label
from assignments._records import Record, Result
from assignments._tables import read_table

_COLUMNS = (
    *("key", "student", "question", "points", "mark", "comment"),
    *("answer", "scheme", "notebook"),
)
# Spreadsheets start the names of their lock files with a dot or a tilde.
_SHEETS = "written/[!.~]*.csv"
# A spreadsheet's cell holds 32,767 characters.
_LONGEST = 20_000


@dataclass(frozen=True)
class Mark:
    score: float | None = None
    comment: str = ""


def key(record: Record, result: Result) -> str:
    """Lecturers' sheets hold these keys, so the recipe can never change."""
    parts = [record.student, record.set, result.question, result.text]
    # The letter stops a spreadsheet from reading the key as a number.
    return f"w{digest(json.dumps(parts))[:16]}"


def read_marks(output: Path, records: list[Record]) -> dict[str, Mark]:
    """Every row of every sheet, marked or not."""
    points = {key(r, x): x.points for r in records for x in r.results if x.written}
    marks: dict[str, Mark] = {}
    for path in sorted(output.glob(_SHEETS)):
        for number, row in enumerate(_rows(path), 2):
            place, name = f"{path}, row {number}", row["key"].strip()
            typed = row["mark"].strip()
            if not typed and name not in points:
                continue
            if name not in points:
                raise ValueError(f"{place}: no answer has the key {name!r}")
            mark = Mark(_score(typed, points[name], place), row["comment"].strip())
            earlier = marks.get(name, Mark())
            if earlier.score is None:
                marks[name] = mark
            elif mark.score not in (None, earlier.score):
                raise ValueError(f"{place}: another row gives {earlier.score:g}")
    # An answer keeps its mark when a roster renames its student.
    answers = [(r, x) for r in records for x in r.results if x.written]
    marked = {
        (r.file, r.sha256, x.question): marks[key(r, x)]
        for r, x in answers
        if marks.get(key(r, x), Mark()).score is not None
    }
    for r, x in answers:
        carried = marked.get((r.file, r.sha256, x.question))
        if carried and marks.get(key(r, x), Mark()).score is None:
            marks[key(r, x)] = carried
    return marks


def unread_sheets(output: Path) -> list[Path]:
    """Sheets that a spreadsheet saved in its own format, whose marks do not count."""
    return sorted({*output.glob("written/[!.~]*")} - {*output.glob(_SHEETS)})


def write_sheets(
    output: Path, records: list[Record], marks: dict[str, Mark], sets: list[ProblemSet]
) -> None:
    """Put the answers that are in no sheet yet into new sheets, one for each set."""
    for problem_set in sets:
        schemes = {question.name: question.model for question in problem_set.questions}
        rows: list[list[str | float]] = [
            [
                *(key(record, x), record.student, label(x.question), x.points, "", ""),
                *(x.text[:_LONGEST], schemes.get(x.question, "")),
                record.submission.as_posix(),
            ]
            for record in records
            if record.set == problem_set.name
            for x in record.results
            if x.written and x.text and key(record, x) not in marks
        ]
        if rows:
            path = unused(output / "written", problem_set.name, ".csv")
            write(path, spreadsheet(_COLUMNS, sorted(rows, key=lambda row: row[2])))


def _rows(path: Path) -> list[dict[str, str]]:
    headings, *rows = read_table(path, "sheet").rows
    if not {"key", "mark", "comment"} <= set(headings):
        raise ValueError(
            f"cannot read the sheet {path}: it needs the columns key, mark and comment"
        )
    return [dict(zip(headings, row, strict=False)) for row in rows]


def _score(typed: str, points: float, place: str) -> float | None:
    if not typed:
        return None
    try:
        score = float(typed.replace(",", "."))
    except ValueError:
        score = math.nan
    if not 0 <= score <= points:
        raise ValueError(f"{place}: the mark {typed!r} is not from 0 to {points:g}")
    return score
