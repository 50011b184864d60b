"""Files, file names and spreadsheet cells that are safe for any text."""

import csv
import hashlib
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path


def digest(content: bytes | str) -> str:
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()


def folder_name(student: str) -> str:
    """A readable name that no other student has, even where case is ignored.

    Archives are laid out by these names, so the recipe can never change.
    """
    readable = "_".join(re.findall(r"[^\W_]+", student))[:40] or "student"
    return f"{readable}-{digest(student)[:8]}"


def unused(folder: Path, stem: str, suffix: str) -> Path:
    """The first of stem-1, stem-2, ... that does not exist."""
    paths = (folder / f"{stem}-{i}{suffix}" for i in itertools.count(1))
    return next(path for path in paths if not path.exists())


def write(path: Path, content: bytes | str) -> None:
    """Write a file whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content.encode() if isinstance(content, str) else content)
    partial.replace(path)


def spreadsheet(columns: Sequence[str], rows: Iterable[Sequence[str | float]]) -> bytes:
    """A CSV file, with the byte order mark that makes Excel read UTF-8."""
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    return stream.getvalue().encode("utf-8-sig")


def as_text(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) else cell


def _cell(value: str | float) -> str | float:
    if not isinstance(value, str):
        return int(value) if value == int(value) else round(value, 4)
    return f"'{value}" if value.lstrip().startswith("'") else as_text(value)
