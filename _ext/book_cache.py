"""Run the chapters again when the package or a library under it has changed.

The execution cache looks at a notebook's code alone. Naming its folder after a digest
of everything else that decides an output keeps stale results out of the book.

With ``BOOK_STORED_OUTPUTS=1`` nothing runs, and pages show the notebooks' own outputs.
"""

import hashlib
import os
import shutil
from importlib.metadata import version
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config

import ruin_utils


def digest(package: Path) -> str:
    """A short fingerprint of a package's source and of the numerical libraries."""
    state = hashlib.sha256()
    for library in ("numpy", "scipy", "matplotlib"):
        state.update(version(library).encode())
    for path in sorted(package.rglob("*.py")):
        state.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return state.hexdigest()[:12]


def choose_cache(app: Sphinx, config: Config) -> None:
    # The kernels inherit this, so a failed check of a chapter's text fails the build.
    os.environ["RUIN_UTILS_STRICT"] = "1"
    if os.environ.get("BOOK_STORED_OUTPUTS") == "1":
        config.nb_execution_mode = "off"
        return
    # Sphinx reads every page again when this setting changes, the reference included.
    caches = Path(app.outdir).parent / ".jupyter_cache"
    current = caches / digest(Path(ruin_utils.__file__).parent)
    for old in caches.glob("*/"):
        if old != current:
            shutil.rmtree(old)
    config.nb_execution_cache_path = str(current)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", choose_cache)
    return {"parallel_read_safe": True}
