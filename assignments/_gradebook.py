"""A platform's exported gradebook, and a copy of it with the marks filled in.

docs/teaching.md lists the formats, and the source from which each was confirmed.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from assignments._files import as_text, unused, write
from assignments._platforms import (
    BLACKBOARD,
    CANVAS,
    MOODLE,
    Sender,
    letters,
    spellings,
)
from assignments._records import Record
from assignments._tables import read_table

_NAMES = {"student", "fullname", "firstname", "lastname", "surname"}
_LOGINS = {
    "username",
    "sisloginid",
    "sisuserid",
    "studentid",
    "idnumber",
    "emailaddress",
}
_PARTICIPANT = re.compile(r"\D+(\d+)")
_BLACKBOARD_COLUMN = re.compile(r".*\[[^\]:]+: ([\d.,]+)( Score)?\] ?\|\d+")
_CANVAS_COLUMN = re.compile(r".* \(\d+\)")
_MOODLE_COLUMN = re.compile(r"(?!Course total).* \(Real\)")
# Canvas's cells for a student who is excused, or who was not set the work.
_EXEMPT = {"EX", "N/A"}
# What no spreadsheet runs: a number, a lone dash, and a name as Canvas protects it.
_INERT = re.compile(r'[-+]?[\d.,]* ?%?|="[^"]*"')


@dataclass(frozen=True)
class Total:
    record: Record
    points: float
    out_of: float
    unmarked: int


@dataclass(frozen=True)
class _Person:
    row: int
    number: str
    name: str
    logins: list[str]


class Gradebook:
    """The students' rows, and the columns that take marks."""

    def __init__(self, path: Path) -> None:
        self._path, self._table = path, read_table(path, "gradebook")
        self._headings, *rows = self._table.rows
        keys = self._keys = [letters(heading) for heading in self._headings]
        participants = [_PARTICIPANT.fullmatch(row[0]) for row in rows if any(row)]
        if "sisloginid" in keys and "id" in keys:
            self._platform, pattern = CANVAS, _CANVAS_COLUMN
        elif any(map(_BLACKBOARD_COLUMN.fullmatch, self._headings)):
            self._platform, pattern = BLACKBOARD, _BLACKBOARD_COLUMN
        elif participants and all(participants) and keys[0] not in _NAMES | _LOGINS:
            self._platform, pattern = MOODLE, re.compile("Grade")
        elif {*keys} & (_NAMES | _LOGINS):
            self._platform, pattern = "", _MOODLE_COLUMN
        else:
            raise ValueError(
                f"{path} is not a gradebook of Moodle, Canvas or Blackboard: it has "
                "no column of students. Export it with the headings in English"
            )
        self._usual = [i for i, h in enumerate(self._headings) if pattern.fullmatch(h)]
        people = (self._person(i, row) for i, row in enumerate(rows, 1) if any(row))
        self._people = [p for p in people if p.number or self._platform != CANVAS]

    def names(self, sender: Sender, student: str) -> list[str]:
        """What else the platform calls a student."""
        person = self._find(sender, student)
        return [person.name, *person.logins] if person else []

    def columns(self, sets: list[str], wanted: str | None) -> dict[str, int]:
        """The column for each set, given the set of every notebook handed in."""
        if not sets:
            raise ValueError(f"no notebook of any set has a mark for {self._path}")
        ((commonest, count),) = Counter(sets).most_common(1)
        if wanted is None and (named := self._by_heading(set(sets))):
            return named
        found = self._usual if wanted is None else self._matching(wanted)
        if len(found) == 1 and (wanted or not _set_number(self._headings[found[0]])):
            if 2 * count <= len(sets):
                raise ValueError(
                    f"one column of {self._path} cannot take the marks of "
                    f"{' and '.join(sorted(set(sets)))}: grade one set at a time"
                )
            return {commonest: found[0]}
        offered = (self._headings[i] for i in found or self._usual)
        raise ValueError(
            f"which column of {self._path} takes the marks of {commonest}? Name one "
            "with COLUMN=HEADING, or --column HEADING:\n  "
            + "\n  ".join([*offered] or self._headings)
        )

    def write(self, totals: list[Total], columns: dict[str, int], folder: Path) -> None:
        """Write a filled copy under a new name, and say what it leaves out."""
        rows = [
            [cell if _INERT.fullmatch(cell) else as_text(cell) for cell in row]
            for row in self._table.rows
        ]
        notes = []
        for name, column in columns.items():
            mine = [total for total in totals if total.record.set == name]
            notes += self._fill(rows, column, mine)
        content = replace(self._table, rows=rows).encoded()
        copies = (p for p in sorted(folder.glob("*")) if p.is_file())
        path = next((p for p in copies if p.read_bytes() == content), None)
        if path is None:
            path = unused(folder, self._path.stem, self._path.suffix)
            write(path, content)
        print(f"The gradebook to upload is {path}", *notes, sep="\n  ")

    def _fill(
        self, rows: list[list[str]], column: int, totals: list[Total]
    ) -> list[str]:
        people = [self._find(t.record.sender, t.record.student) for t in totals]
        claims = Counter(person.row for person in people if person)
        notes, filled = [], []
        for total, person in zip(totals, people, strict=True):
            student = total.record.student
            if person is None or claims[person.row] > 1:
                notes.append(f"{student}: left out, as no one row is theirs")
                continue
            row = rows[person.row]
            if (old := row[column].strip()) in _EXEMPT:
                notes.append(f"{student}: left as {old}")
                continue
            scale = (self._maximum(row, column) or total.out_of) / total.out_of
            mark = round(total.points * scale, 2)
            row[column] = f"{mark:g}".replace(".", self._decimal_mark(row, column))
            if _number(old) not in (None, mark):
                notes.append(f"{student}: {row[column]} replaces {old}")
            filled.append(total)
        if waiting := sum(bool(total.unmarked) for total in filled):
            notes.append(f"Not final, as written answers await your mark: {waiting}")
        return [f'Marks under "{self._headings[column]}": {len(filled)}', *notes]

    def _person(self, index: int, row: list[str]) -> _Person:
        cells = dict(zip(self._keys, row, strict=False))
        name = " ".join(cell for key, cell in cells.items() if key in _NAMES)
        logins = [cell for key, cell in cells.items() if key in _LOGINS and cell]
        logins += [login.partition("@")[0] for login in logins if "@" in login]
        number = ""
        if self._platform == CANVAS:
            number = cells["id"].strip()
        elif self._platform == MOODLE:
            number = _PARTICIPANT.sub(r"\1", row[0])
        elif self._platform == BLACKBOARD:
            # The username is the third column in every language.
            number = cells.get("username", "".join(row[2:3]))
            logins.append(number)
        return _Person(index, number, name, logins)

    def _find(self, sender: Sender | None, student: str) -> _Person | None:
        """By the platform's own key if the work came from it, or else by any name."""
        if sender and sender.platform and sender.platform == self._platform:
            key = sender.number or sender.name
            found = [p for p in self._people if p.number == key]
        else:
            known = {letters(student), letters(sender.name if sender else "")} - {""}
            found = (
                [p for p in self._people if student in p.logins]
                or [
                    p
                    for p in self._people
                    if letters(student) in map(letters, p.logins)
                ]
                or [p for p in self._people if known & spellings(p.name)]
            )
        return found[0] if len(found) == 1 else None

    def _by_heading(self, sets: set[str]) -> dict[str, int]:
        columns = {}
        for name in sorted(sets):
            number = _set_number(name)
            found = [i for i in self._usual if _set_number(self._headings[i]) == number]
            if number and len(found) == 1:
                columns[name] = found[0]
        return columns

    def _matching(self, wanted: str) -> list[int]:
        headings = [heading.casefold() for heading in self._headings]
        exact = [i for i, h in enumerate(headings) if h == wanted.casefold()]
        partly = [i for i, h in enumerate(headings) if wanted.casefold() in h]
        return exact or [i for i in partly if i in self._usual] or partly

    def _stated_maximum(self, row: list[str], column: int) -> str:
        if self._platform == MOODLE:
            return "".join(row[column + 1 : column + 2])
        if self._platform == CANVAS:
            rows = (r for r in self._table.rows if r[0].strip() == "Points Possible")
            return next((r[column] for r in rows), "")
        found = _BLACKBOARD_COLUMN.fullmatch(self._headings[column])
        return re.sub(r"[.,](?=\d{3})", "", found[1]) if found else ""

    def _maximum(self, row: list[str], column: int) -> float | None:
        return _number(self._stated_maximum(row, column))

    def _decimal_mark(self, row: list[str], column: int) -> str:
        stated = self._stated_maximum(row, column)
        return "," if re.search(r",(\d\d?|\d{4,})$", stated) else "."


def _set_number(heading: str) -> str:
    """The 3 of "Problem set 3 (812)" and of set3_change_of_measure."""
    found = re.search(r"(?i)(?<![a-z])set[ _-]*0*(\d+)", heading)
    return found[1] if found else ""


def _number(text: str) -> float | None:
    """The last point or comma is the decimal one."""
    if not re.fullmatch(r"\d[\d.,]*", text):
        return None
    whole, *fraction = re.split(r"[.,](?=\d*$)", text)
    return float(".".join([re.sub(r"\D", "", whole), *fraction]))
