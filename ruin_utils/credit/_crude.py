"""Plain simulation of the portfolio: draw every firm, and count (chapter 21)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ruin_utils.core._blocks import simulate
from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, statistical
from ruin_utils.core._tally import Draws
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.credit._large_firms import LargeFirms, effective_hits
from ruin_utils.credit._portfolio import (
    CreditPortfolio,
    block_size,
    count_defaults,
    draw_recovered,
    draw_steps,
)

_MAX_NORMALS = 4 * 10**8  # sets max_n, where the caller does not


def crude(
    firms: CreditPortfolio,
    k: IntArray,
    budget: Budget,
    *,
    recovered: bool,
    shift: tuple[FloatArray, FloatArray] | None = None,
    widen: Callable[[Estimate], Estimate] = lambda estimate: estimate,
) -> Estimate:
    """``P(L >= k)``, or ``E[P_T | L >= k]`` if ``recovered``.

    ``shift`` holds a mean m for the steps, and ``A^-1 m`` for their covariance A.
    """
    large = LargeFirms(firms, k)

    def adjust(estimate: Estimate) -> Estimate:
        if not recovered:
            return widen(estimate)
        mean = _unknown_without_hits(firms, widen(estimate))
        return large.allowed_for(mean, effective_hits(estimate))

    return simulate(
        partial(_draw, firms, k, recovered, shift),
        budget,
        method="mean_shift" if shift else "crude",
        block=min(4 * block_size(firms), 2**16),
        max_n=max(10_000, _MAX_NORMALS // max(len(firms) * firms.dates, 40)),
        probability=not recovered,
        adjust=adjust,
        advice="use method='importance'",
    )


def _draw(
    firms: CreditPortfolio,
    k: IntArray,
    recovered: bool,
    shift: tuple[FloatArray, FloatArray] | None,
    n: int,
    rng: np.random.Generator,
) -> Draws:
    walks, log_weights = draw_steps(firms, n, rng), None
    if shift:
        mean, slope = shift
        log_weights = -walks.reshape(n, -1) @ slope.ravel() - (slope * mean).sum() / 2
        walks += mean
    for date in range(1, firms.dates):
        walks[:, date] += walks[:, date - 1]
    hits = count_defaults(firms, walks)[:, None] >= k
    if not recovered:
        return Draws(hits, log_weights)
    amounts = draw_recovered(firms, walks, rng)[:, None]
    return Draws(amounts * hits, log_weights, denominator=hits)


def _unknown_without_hits(firms: CreditPortfolio, ratio: Estimate) -> Estimate:
    """A mean over fewer than two hits has no error bar but the range of ``P_T``."""
    hits = ratio.details.effective_size
    return statistical(
        ratio.value,
        np.where(hits < 1.5, firms.barrier.sum(), ratio.stderr),
        method=ratio.method,
        n=ratio.n,
        dof=np.maximum(hits - 1, 1),
        details=ratio.details,
        probability=False,
    )
