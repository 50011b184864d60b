"""Arrays from users and their functions, of which `numpy.asarray` would drop a part.

It forgets a mask, and a pandas index. Either would change an answer in silence.
"""

import contextlib
import reprlib
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray


def reals(name: str, values: object, rows: int | None = None) -> NDArray[Any]:
    """Numbers or booleans, of their own type; with ``rows``, one for each row."""
    if np.ma.is_masked(values):
        raise ValueError(
            f"{name} must not be masked: say what the masked elements count for, "
            "with the array's method filled"
        )
    array = np.asarray(values)
    if array.dtype == object:  # as pandas often holds numbers
        with contextlib.suppress(ValueError):
            array = np.array(array.tolist())
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {reprlib.repr(values)}")
    if rows is not None and array.shape not in [(rows,), (rows, 1)]:
        raise ValueError(
            f"{name} must be one number for each row, shape ({rows},), "
            f"not {array.shape}"
        )
    return array if rows is None else array.ravel()


def same_index(**columns: object) -> None:
    """Refuse pandas columns that label their rows differently."""
    indexes = {name: getattr(x, "index", None) for name, x in columns.items()}
    labelled = [(name, i) for name, i in indexes.items() if hasattr(i, "equals")]
    for (one, first), (other, second) in pairwise(labelled):
        if first is not None and not first.equals(second):
            raise ValueError(
                f"{one} and {other} have different indexes: match them by label with "
                f"{other}.reindex({one}.index), or by position with .to_numpy()"
            )
