"""The portfolio's exact answers (chapter 21).

Given the common factor Z the firms are independent (Vasicek, 2002), so on one date

    P(L >= k) = integral of P(L >= k | Z = z) phi(z) dz,

which is found by adaptive quadrature in logarithms. Without correlation there is
nothing to integrate.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, deterministic
from ruin_utils.core._progress import Progress
from ruin_utils.core._quadrature import LogFunction, adaptive, log_sum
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
#: For several dates: the gap between the two grids' answers is the error reported.
_GRID, _CHECK_GRID = Grid(nodes=14, reach=7.0), Grid(nodes=12, reach=6.0)
_HIGHEST_FACTOR = 9.0  # defaults only get rarer above it, and it has chance 1e-19
_LOG_NEGLIGIBLE = 40  # the range of the factor leaves out exp(-40) of the answer
_WIDTH, _MOST_PANELS = 3, 32  # of the first panels: wider ones would all be split
_PANEL_SHARE = 1 / 32  # of the tolerance, as only a few panels have any error
_USUAL_NODES = 700  # against which progress is shown
_ROUNDING = 1e-14  # relative, for each firm and each unit of the answer's logarithm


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
    rounding = _ROUNDING * kinds.sizes.sum()
    if rho:
        integrand = partial(_conditional, kinds, rho, k, recovered, _GRID)
        logs, errors, n = _over_factor(integrand, max(rtol * _PANEL_SHARE, rounding))
    else:
        factor, n = np.zeros((1, len(kinds.thresholds))), 1
        logs, check = (
            _conditional(kinds, 0.0, k, recovered, grid, factor)[0]
            for grid in (_GRID, _CHECK_GRID)
        )
        errors = np.abs(logs - check)
    return logs, errors + rounding + _ROUNDING * np.abs(logs), n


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


def _over_factor(log_f: LogFunction, rtol: float) -> tuple[FloatArray, FloatArray, int]:
    """Each column's ``log E[f(Z)]``, its relative error, and the nodes used."""
    # P(L >= k | z) falls with z, so that any z bounds the integral from below; the
    # range stops where the normal density is negligible beside that bound.
    trials = -np.exp2(np.arange(-2.0, 14.0, dtype=np.float64))[:, None]
    least = (log_f(trials) + special.log_ndtr(trials)).max(axis=0).min()
    lowest = -math.sqrt(2 * (_LOG_NEGLIGIBLE - min(least, 0)))
    panels = min(math.ceil((_HIGHEST_FACTOR - lowest) / _WIDTH), _MOST_PANELS)
    edges, n = np.linspace(lowest, _HIGHEST_FACTOR, panels + 1), 0

    def weighted(z: FloatArray) -> FloatArray:
        nonlocal n
        progress.update(n, max(n + z.size, _USUAL_NODES))
        n += z.size
        logs = log_f(z.reshape(-1, 1)).T.reshape(-1, *z.shape)
        return logs - (z**2 + math.log(2 * math.pi)) / 2

    with Progress("integrating") as progress:
        _, parts, errors = adaptive(weighted, edges, rtol=rtol, chunk=12)
    total = log_sum(parts)
    return total, np.exp(log_sum(errors) - total), n
