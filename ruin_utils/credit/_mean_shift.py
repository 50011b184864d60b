"""Importance sampling that shifts the mean of every firm (chapter 21).

This is the change of measure of Benyamine and Lambert (2023). With one date, each
firm is moved until it defaults with probability k / N. With several, its mean path
is moved onto the barrier. For a shift m and a covariance A, the log-weight has
variance ``m' A^-1 m``, which grows with the number of firms.

The sample variance of such weights is nearly always too low. The true second moment
is ``exp(m' A^-1 m)`` times the probability of the event under the opposite shift, so
it is computed: it sets the least error reported, and says when to warn.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from ruin_utils.core._blocks import MIN_EFFECTIVE_SIZE
from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import warn
from ruin_utils.core._estimate import Estimate, concatenated, widened
from ruin_utils.core._tally import SampleDetails
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.credit._crude import crude
from ruin_utils.credit._exact import least_log_tail
from ruin_utils.credit._portfolio import CreditPortfolio, kinds_of, thresholds

_ALL = 0.99  # the chance of default that stands for a share of 1


def mean_shift(
    firms: CreditPortfolio, k: IntArray, budget: Budget, *, recovered: bool
) -> Estimate:
    """``P(L >= k)``, or ``E[P_T | L >= k]`` if ``recovered``; one run for each k."""
    runs = [_run(firms, int(one), budget, recovered) for one in k]
    sizes = np.concatenate([run.details.effective_size for run in runs])
    return concatenated(runs, SampleDetails(sizes, 0))


def _run(firms: CreditPortfolio, k: int, budget: Budget, recovered: bool) -> Estimate:
    rho = firms.correlation
    shift = np.diff(_mean_walks(thresholds(firms), k / len(firms)), axis=0, prepend=0)
    # A^-1 shift, where A has 1 on its diagonal and rho elsewhere.
    common = rho * shift.sum(axis=1, keepdims=True) / (1 - rho + rho * len(firms))
    slope = (shift - common) / (1 - rho)
    log_cost = float((slope * shift).sum()) + _log_tail_ratio(firms, k)
    widen, asked = partial(_widened, log_cost), np.array([k])
    estimate = crude(
        firms, asked, budget, recovered=recovered, shift=(shift, slope), widen=widen
    )
    looks_sound = estimate.details.effective_size[0] >= MIN_EFFECTIVE_SIZE
    if looks_sound and log_cost > math.log(estimate.n / MIN_EFFECTIVE_SIZE):
        warn(
            f"method 'mean_shift': the weights have a relative variance of about "
            f"1e{log_cost / math.log(10):.0f}, which {estimate.n:,} replications "
            "cannot show; use method='importance'"
        )
    return estimate


def _mean_walks(limits: FloatArray, share: float) -> FloatArray:
    """The means given to walks with these thresholds, for this share of defaults."""
    if len(limits) > 1:
        return limits
    return np.asarray(limits - special.ndtri(_ALL if share == 1 else share))


def _log_tail_ratio(firms: CreditPortfolio, k: int) -> float:
    """The log of P(L >= k under the opposite shift) / P(L >= k)**2."""
    kinds, rho = kinds_of(firms), firms.correlation

    def log_tail(limits: FloatArray) -> float:
        moved = kinds._replace(thresholds=limits)
        return float(least_log_tail(moved, rho, np.array([k]))[0])

    opposite = kinds.thresholds + _mean_walks(kinds.thresholds, k / len(firms))
    return log_tail(opposite) - 2 * log_tail(kinds.thresholds)


def _widened(log_cost: float, estimate: Estimate) -> Estimate:
    """Scale the error up from the sample's second moment to the true one."""
    effective = estimate.details.effective_size[0]
    if effective < MIN_EFFECTIVE_SIZE:
        return estimate
    seen, true = estimate.n / effective - 1, math.expm1(min(log_cost, 50))
    missing = max(true / max(seen, 0.1) - 1, 0)
    return widened(estimate, estimate.relative_error * math.sqrt(missing))
