"""Write the reader's edition into ``notebooks/``: ``python _ext/notebooks.py``."""

import os
import sys
from pathlib import Path

from edition.files import FOLDER, write_edition
from edition.pages import START, make_edition
from edition.repository import find_repository

if __name__ == "__main__":
    root = Path(__file__).resolve().parents[1]
    try:
        edition = make_edition(root, find_repository(root, os.environ))
        kept = write_edition(edition, root / FOLDER)
    except (ValueError, OSError) as error:
        sys.exit(f"The notebooks could not be written: {error}")
    for name in kept:
        print(
            f"Kept your work in {FOLDER}/{name}. For a new copy, rename or delete it."
        )
    print(f"The notebooks are ready: open {FOLDER}/{START}")
