"""The portfolio's exact answers (chapter 21).

Given the common factor the firms are independent, so the count's law is a
convolution. With one date the factor is a single normal, integrated out here by
adaptive quadrature in logarithms. Without correlation there is nothing to integrate.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy import special

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, deterministic
from ruin_utils.core._progress import Progress
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.credit._counts import count_tails
from ruin_utils.credit._passage import Grid, defaults_given
from ruin_utils.credit._portfolio import (
    CreditPortfolio,
    Kinds,
    kinds_of,
    mean_recovery,
)

#: The relative error aimed at, and the one past which the answer warns.
_RTOL, REQUIRED_RTOL = 1e-8, 1e-6
_GRID, _CHECK_GRID = Grid(nodes=14, reach=7.0), Grid(nodes=12, reach=6.0)
_INTERVALS = 32  # between the nodes of one panel of the factor's range
_MAX_PANELS = 4_000
_HIGHEST_FACTOR = 9.0  # defaults only get rarer above it, and it has chance 1e-19


def factor_is_a_path(firms: CreditPortfolio, k: IntArray) -> str | None:
    """Why there is no exact answer, or None if the factor is absent or one number."""
    if firms.dates == 1 or firms.correlation == 0 or len(firms) == 1:
        return None
    return (
        f"needs one date or no correlation, not dates={firms.dates} with "
        f"correlation={firms.correlation:g}"
    )


def exact(
    firms: CreditPortfolio, k: IntArray, budget: Budget, *, recovered: bool
) -> Estimate:
    """``P(L >= k)``, or ``E[P_T | L >= k]`` if ``recovered``."""
    # The mean of a sum does not depend on how its terms are correlated.
    independent = firms.correlation == 0 or len(firms) == 1 or k.max() == 0
    rho, rtol = 0.0 if independent else firms.correlation, budget.rtol or _RTOL
    logs, errors, n = _log_moments(kinds_of(firms), rho, k, recovered, min(rtol, _RTOL))
    if recovered:
        (log_tail, log_total), share = logs.reshape(2, -1), mean_recovery(firms)
        value = share * np.exp(log_total - log_tail)
        error = value * errors.reshape(2, -1).sum(axis=0)
        estimate = deterministic(value, error, method="exact", n=n, probability=False)
    else:
        estimate = deterministic(1.0, errors, method="exact", log_scale=logs, n=n)
    return estimate


def least_log_tail(kinds: Kinds, rho: float, k: IntArray) -> FloatArray:
    """``log P(L >= k)`` to 1%; on a correlated path, that of the last date alone."""
    if rho:
        last = kinds.thresholds[-1:] / math.sqrt(len(kinds.thresholds))
        kinds = kinds._replace(thresholds=last)
    return _log_moments(kinds, rho, k, False, 0.01)[0]


def _log_moments(
    kinds: Kinds, rho: float, k: IntArray, recovered: bool, rtol: float
) -> tuple[FloatArray, FloatArray, int]:
    """The means of `_conditional`, their relative errors, and the factor's nodes."""
    if rho:
        integrand = partial(_conditional, kinds, rho, k, recovered, _GRID)
        logs, errors, n = _over_factor(integrand, rtol / 4)
    else:
        factor, n = np.zeros((1, len(kinds.thresholds))), 1
        logs, check = (
            _conditional(kinds, 0.0, k, recovered, grid, factor)[0]
            for grid in (_GRID, _CHECK_GRID)
        )
        errors = np.abs(logs - check)
    rounding = 1e-14 * (kinds.sizes.sum() + np.abs(logs))
    return logs, errors + rounding, n


def _conditional(
    kinds: Kinds,
    correlation: float,
    k: IntArray,
    recovered: bool,
    grid: Grid,
    factor: FloatArray,
) -> FloatArray:
    """Given each factor, ``log P(L >= k)``; then ``log E[worth; L >= k]`` if wanted."""
    defaults = defaults_given(kinds, correlation, factor, grid)
    log_tail, worth = count_tails(kinds.sizes, defaults, k, with_worth=recovered)
    if not recovered:
        return log_tail
    return np.hstack([log_tail, log_tail + np.log(np.maximum(worth, 1e-300))])


def _over_factor(
    log_f: Callable[[FloatArray], FloatArray], rtol: float
) -> tuple[FloatArray, FloatArray, int]:
    """Each column's ``log E[f(Z)]``, its relative error, and the nodes used.

    Panels are halved until two nested rules agree. Both rules hold the panel's
    ends, so the steep step that a correlation near 1 gives cannot be missed.
    """
    # P(L >= k | z) falls with z, so that any z bounds the integral from below; the
    # range stops where the normal density is negligible beside that bound.
    trials = -np.exp2(np.arange(-2.0, 14.0, dtype=np.float64))[:, None]
    least = (log_f(trials) + special.log_ndtr(trials)).max(axis=0).min()
    lowest = -math.sqrt(2 * (40 - min(least, 0)))
    edges = np.linspace(lowest, _HIGHEST_FACTOR, min(math.ceil(3 - lowest / 3), 32) + 1)
    fresh = panels = np.column_stack([edges[:-1], edges[1:]])
    parts, n = [], 0
    with Progress("integrating") as progress:
        while True:
            for batch in np.array_split(fresh, math.ceil(len(fresh) / 8)):
                parts.append(_panel_integrals(log_f, batch))
                n += len(batch) * (_INTERVALS + 1)
                progress.update(sum(map(len, parts)), len(panels))
            found = np.concatenate(parts)
            total = special.logsumexp(found[:, 0], axis=0)
            errors = np.exp(found[:, 1] - total)
            allowed = np.maximum(rtol, 1e-14 * (100 + np.abs(total)))
            short = errors.sum(axis=0) > allowed
            if not short.any() or len(panels) > _MAX_PANELS:
                return total, errors.sum(axis=0), n
            poor = (errors > allowed / len(panels))[:, short].any(axis=1)
            low, high = panels[poor].T
            middle = (low + high) / 2
            fresh = np.column_stack([np.r_[low, middle], np.r_[middle, high]])
            panels, parts = np.concatenate([panels[~poor], fresh]), [found[~poor]]


def _panel_integrals(
    log_f: Callable[[FloatArray], FloatArray], panels: FloatArray
) -> FloatArray:
    """Logs of each panel's integral and of its error, ``(panels, 2, columns)``."""
    (nodes, fine), (_, coarse) = map(_clenshaw_curtis, (_INTERVALS, _INTERVALS // 2))
    half = (panels[:, 1:] - panels[:, :1]) / 2
    z = panels[:, :1] + half * (1 + nodes)
    logs = log_f(z.reshape(-1, 1)).reshape(*z.shape, -1)
    logs += (np.log(half) - z**2 / 2 - math.log(2 * math.pi) / 2)[:, :, None]
    peak = logs.max(axis=1)
    values = np.exp(logs - peak[:, None])
    integral = fine @ values
    error = np.abs(integral - coarse @ values[:, ::2]) + 1e-16 * integral
    return np.asarray(np.log(np.stack([integral, error], axis=1)) + peak[:, None])


@cache
def _clenshaw_curtis(intervals: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights on [-1, 1]: exact for each Chebyshev polynomial they fix."""
    degree = np.arange(intervals + 1)
    angles, moments = np.pi * degree / intervals, np.zeros(intervals + 1)
    moments[::2] = 2 / (1 - degree[::2] ** 2)
    weights = np.linalg.solve(np.cos(np.outer(degree, angles)), moments)
    return np.cos(angles), np.asarray(weights, dtype=float)
