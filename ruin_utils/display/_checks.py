"""Checks that a chapter's text agrees with its results."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

#: The book's build and its tests set this variable.
STRICT = "RUIN_UTILS_STRICT"
NOTICE = "The text here describes the book's own parameters; these results differ."


@contextmanager
def text_check() -> Iterator[None]:
    """Run assertions about what a chapter's text says of its results.

    A reader who has changed a parameter gets one line if they no longer hold, and the
    notebook runs on. With the environment variable ``RUIN_UTILS_STRICT`` set, as it is
    under nbval and in the book's build, the error is raised.

    Examples
    --------
    >>> from ruin_utils.display import text_check
    >>> with text_check():
    ...     assert 2 / 3 > 0.6
    """
    try:
        yield
    except Exception:  # with other parameters, an index may be out of range too
        if os.environ.get(STRICT):
            raise
        print(NOTICE)
