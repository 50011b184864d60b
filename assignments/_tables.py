"""Tables of text, as a platform or a spreadsheet in any locale may have saved them."""

import codecs
import csv
import io
from dataclasses import dataclass
from pathlib import Path

_ENCODINGS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# How the workbooks of Excel and LibreOffice start.
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Table:
    """The rows, with the headings first, and the way in which they were written."""

    rows: list[list[str]]
    delimiter: str
    order_mark: bytes
    encoding: str
    line_end: str
    quoted: bool

    def encoded(self) -> bytes:
        stream = io.StringIO()
        csv.writer(
            stream,
            delimiter=self.delimiter,
            lineterminator=self.line_end,
            quoting=csv.QUOTE_ALL if self.quoted else csv.QUOTE_MINIMAL,
        ).writerows(self.rows)
        return self.order_mark + stream.getvalue().encode(self.encoding, "replace")


def read_table(path: Path, what: str) -> Table:
    """Short rows are filled with empty cells."""
    try:
        return _parse(path.read_bytes())
    except OSError as error:
        raise ValueError(f"cannot read the {what} {path}: {error.strerror}") from error
    except csv.Error as error:
        raise ValueError(f"cannot read the {what} {path}: {error}") from error


def _parse(content: bytes) -> Table:
    if content.startswith(_WORKBOOKS):
        raise csv.Error("it is a workbook. Export it, or save it, as CSV")
    mark = next((mark for mark in _ENCODINGS if content.startswith(mark)), b"")
    encoding = _ENCODINGS.get(mark, "utf-8")
    try:
        text = content.removeprefix(mark).decode(encoding)
    except UnicodeDecodeError:
        mark, encoding = b"", "cp1252"
        text = content.decode(encoding, errors="replace")
    first = text.partition("\n")[0]
    delimiter = max(",;\t", key=lambda d: _width(first, d))
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    if not any(rows):
        raise csv.Error("it is empty")
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    line_end = "\r\n" if first.endswith("\r") else "\n"
    return Table(rows, delimiter, mark, encoding, line_end, first.startswith('"'))


def _width(line: str, delimiter: str) -> int:
    return len(next(csv.reader(line.splitlines()[:1], delimiter=delimiter), []))
