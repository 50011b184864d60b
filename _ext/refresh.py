"""Run notebooks and store their outputs: ``python _ext/refresh.py NOTEBOOK...``."""

import os
import sys
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    """Rewrite one notebook, unless a cell raises. The same results give no diff."""
    notebooks: Any = nbformat
    notebook = notebooks.read(path, as_version=4)
    metadata = notebook.metadata.copy()
    NotebookClient(
        notebook,
        timeout=300,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(path.parent)}},
    ).execute()
    notebook.metadata = metadata
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if _WIDGET in output.get("data", {}):
                # The random identifier means nothing once the kernel has gone.
                output.data[_WIDGET]["model_id"] = "0" * 32
    notebooks.write(notebook, path)


if __name__ == "__main__":
    os.environ["RUIN_UTILS_STRICT"] = "1"
    for name in sys.argv[1:]:
        print(name, flush=True)
        refresh(Path(name))
