"""The marks, the history and the feedback pages. docs/teaching.md gives the columns."""

from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from assignments._files import folder_name, spreadsheet, unused, write
from assignments._gradebook import Total
from assignments._markdown import to_html
from assignments._notebooks import label
from assignments._records import Record
from assignments._written import Mark, key

# Later releases may add columns at the end, and will change none of these.
COLUMNS = (
    *("student", "set", "total", "out_of", "automatic", "written", "unmarked"),
    *("status", "reason", "attempt", "run", "graded_at", "file", "feedback"),
)


@dataclass(frozen=True)
class _Line:
    question: str
    points: float
    written: bool
    score: float | None
    text: str
    comment: str


def write_reports(
    output: Path, history: list[Record], current: list[Record], marks: dict[str, Mark]
) -> None:
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.filters["markdown"] = to_html
    page = Path(__file__).with_name("feedback.html").read_text(encoding="utf-8")
    template = environment.from_string(page)
    for record in current:
        row = _row(record, marks)
        html = template.render(row, record=record, lines=_lines(record, marks))
        write(output / str(row["feedback"]), html.encode(errors="replace"))
    for name, records in (("marks", current), ("history", history)):
        rows = [_row(record, marks) for record in records]
        columns = COLUMNS if name == "marks" else COLUMNS[:-1]
        table = spreadsheet(columns, ([row[c] for c in columns] for row in rows))
        _replace(output / f"{name}.csv", table)


def total(record: Record, marks: dict[str, Mark]) -> Total:
    row = _row(record, marks)
    return Total(
        record, float(row["total"]), float(row["out_of"]), int(row["unmarked"])
    )


def _replace(path: Path, content: bytes) -> None:
    """Keep the old table: it may have been published, or edited by hand."""
    if path.exists():
        if (old := path.read_bytes()) == content:
            return
        write(unused(path.parent / "earlier", path.stem, path.suffix), old)
    write(path, content)


def _lines(record: Record, marks: dict[str, Mark]) -> list[_Line]:
    lines = []
    for x in record.results:
        to_read = x.written and x.text
        mark = marks.get(key(record, x), Mark()) if to_read else Mark(x.score)
        name = label(x.question)
        lines.append(_Line(name, x.points, x.written, mark.score, x.text, mark.comment))
    return lines


def _row(record: Record, marks: dict[str, Mark]) -> dict[str, str | float]:
    lines = _lines(record, marks)
    automatic = sum(line.score or 0 for line in lines if not line.written)
    written = sum(line.score or 0 for line in lines if line.written)
    lost = [f"{x.question}: {x.text}" for x in lines if x.text and not x.written]
    page = f"{record.set or 'unknown'}.html"
    return {
        "student": record.student,
        "set": record.set,
        "total": automatic + written,
        "out_of": sum(line.points for line in lines),
        "automatic": automatic,
        "written": written,
        "unmarked": sum(line.score is None for line in lines),
        "status": "failed" if record.failure else "graded",
        "reason": record.failure or " | ".join(record.notes + lost),
        "attempt": record.attempt,
        "run": record.run,
        "graded_at": record.graded_at,
        "file": record.file,
        "feedback": f"feedback/{folder_name(record.student)}/{page}",
    }
