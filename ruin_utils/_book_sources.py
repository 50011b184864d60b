"""The book's sources: which files they are, and a copy of them for a reader.

A wheel carries them in ``ruin_utils/_book``; in a checkout they lie beside the package.
"""

import shutil
import subprocess
import sys
from pathlib import Path

# Only the students' versions of the assignments: solutions never ship.
_PATTERNS = (
    "_config.yml",
    "_toc.yml",
    "START_HERE.ipynb",
    "_ext/book_*",
    "_ext/edition/*.py",
    "_ext/notebooks.py",
    "_static/*",
    "chapters/*.ipynb",
    "chapters/conftest.py",
    "chapters/*.md",
    "chapters/*.bib",
    "chapters/*.png",
    "chapters/*.svg",
    "assignments/release/**/*",
)


def book_files(root: Path) -> list[Path]:
    """The files that build the book at ``root``, relative to it."""
    found = (path for pattern in _PATTERNS for path in root.glob(pattern))
    paths = {path.relative_to(root) for path in found if path.is_file()}
    return sorted(
        path
        for path in paths
        if not any(part.startswith((".", "__pycache__")) for part in path.parts)
    )


def copy_book(destination: Path) -> None:
    """Copy the book's sources into a new or empty folder, and make its notebooks."""
    if destination.exists() and not destination.is_dir():
        raise ValueError(f"{destination} is a file; name a new or empty folder")
    if destination.exists() and any(destination.iterdir()):
        raise ValueError(f"{destination} is not empty; name a new or empty folder")
    root = _root()
    for path in book_files(root):
        (destination / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(root / path, destination / path)
    command = [sys.executable, "-B", str(destination.resolve() / "_ext/notebooks.py")]
    made = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if made.returncode:
        raise OSError(made.stderr.strip())


def _root() -> Path:
    package = Path(__file__).resolve().parent
    for root in (package / "_book", package.parent):
        if (root / "_toc.yml").is_file():
            return root
    raise FileNotFoundError("this installation lacks the book's sources; reinstall it")
