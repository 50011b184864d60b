"""Write notebooks without ever replacing one that someone has worked in."""

import hashlib
import json
from pathlib import Path
from typing import Any

FOLDER = "notebooks"
_STAMP = "ruin_utils_fingerprint"

Notebook = dict[str, Any]


def _fingerprint(notebook: Notebook) -> str:
    """What editing or running a notebook changes, and opening and saving does not."""
    cells = [
        (cell["cell_type"], "".join(cell["source"]), cell.get("execution_count"))
        for cell in notebook["cells"]
    ]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]


def _is_untouched(path: Path) -> bool:
    try:
        notebook = json.loads(path.read_bytes())
        return bool(notebook["metadata"][_STAMP] == _fingerprint(notebook))
    except (ValueError, LookupError, TypeError):
        return False


def save(notebook: Notebook, path: Path) -> None:
    metadata = notebook["metadata"] | {_STAMP: _fingerprint(notebook)}
    text = json.dumps(notebook | {"metadata": metadata}, indent=1, ensure_ascii=False)
    content = f"{text}\n".encode()
    # JupyterLab complains when the file of an open notebook is written again.
    if not path.exists() or path.read_bytes() != content:
        path.write_bytes(content)


def write_edition(edition: dict[str, Notebook], folder: Path) -> list[str]:
    """Write the notebooks, and return the names of those left as they were found."""
    folder.mkdir(exist_ok=True)
    kept = []
    for name, notebook in edition.items():
        if (folder / name).exists() and not _is_untouched(folder / name):
            kept.append(name)
        else:
            save(notebook, folder / name)
    return kept
