"""The archive of submissions and their results, which is only ever added to.

An attempt is one file from one student for one set. Each run of it leaves a record,
and the spreadsheets and feedback pages are all made from these records.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from assignments._files import folder_name, write
from assignments._platforms import Sender

# A change to the fields needs a new number, and `_read` must go on reading the old.
FORMAT = 2


@dataclass(frozen=True)
class Result:
    """One question: a test's score and message, or a written answer."""

    question: str
    points: float
    written: bool
    score: float
    text: str


@dataclass(frozen=True)
class Record:
    student: str
    set: str
    attempt: int
    run: int
    file: str
    sha256: str
    set_version: str
    graded_at: str
    failure: str
    notes: list[str]
    results: list[Result]
    # Format 1 has none of these.
    identifier: str = ""
    sender: Sender | None = None
    serial: int = 0

    @property
    def folder(self) -> Path:
        attempt = f"{self.set or 'unknown'}-{self.attempt}"
        return Path("archive", folder_name(self.student), attempt)

    @property
    def submission(self) -> Path:
        return self.folder / "submission.ipynb"


def save(record: Record, content: bytes, output: Path) -> None:
    if not (output / record.submission).exists():
        write(output / record.submission, content)
    fields = {"format": FORMAT} | asdict(record)
    path = output / record.folder / f"run-{record.run}.json"
    write(path, json.dumps(fields, indent=1))


def load(output: Path) -> list[Record]:
    return in_order([_read(path) for path in output.glob("archive/*/*/run-*.json")])


def in_order(records: list[Record]) -> list[Record]:
    """Sorted so that the last record of a student's set is the one that counts."""
    return sorted(records, key=lambda r: (r.set, r.student, r.attempt, r.run))


def current(history: list[Record]) -> list[Record]:
    """The record that counts for each student and set.

    Work that was graded again under another name counts under that name only.
    """
    owners = {
        (r.set, r.file, r.sha256): r.student
        for r in sorted(history, key=lambda record: record.serial)
    }
    last = {(r.set, r.student): r for r in in_order(history)}.values()
    return [
        r for r in last if not r.file or owners[r.set, r.file, r.sha256] == r.student
    ]


def _read(path: Path) -> Record:
    try:
        fields = json.loads(path.read_bytes())
        if fields.pop("format") not in range(1, FORMAT + 1):
            raise ValueError("it comes from a later release")
        results = [Result(**result) for result in fields.pop("results")]
        if fields.get("sender"):
            fields["sender"] = Sender(**fields["sender"])
        return Record(**fields, results=results)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"cannot read the record {path}: {error}") from error
