"""The claims found in a file (chapter 22)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ruin_utils.data._messages import counted


@dataclass(frozen=True, eq=False, repr=False)
class ClaimHistory:
    """Past claims, as `read_claims` returns them.

    Attributes
    ----------
    amounts : numpy.ndarray
        The positive amounts, in the order and the unit of the file.
    dates : numpy.ndarray or None
        One ``datetime64`` for each amount, ``NaT`` where the date is blank. The unit
        is the day, or the month or year if the file says no more.
    notes : tuple of str
        How the file was read: the columns taken, the marks found, the rows left out.

    Examples
    --------
    >>> from ruin_utils import read_claims
    >>> read_claims(b"Year,Loss\\n2019,120.5\\n2021,80\\n")
    ClaimHistory(2 claims, total 200.50, 2019 to 2021)
    """

    amounts: NDArray[np.float64]
    dates: NDArray[np.datetime64] | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.amounts)

    def __repr__(self) -> str:
        span = "no dates"
        if self.dates is not None:
            span = f"{np.nanmin(self.dates)} to {np.nanmax(self.dates)}"
        total = self.amounts.sum()
        return (
            f"ClaimHistory({counted(len(self), 'claim')}, total {total:,.2f}, {span})"
        )
