"""The credit portfolio: each simulation method, on both questions."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import ruin_utils as ru
from validation.case import Case

_EQUAL = ru.CreditPortfolio([0.4] * 125, 36)
_GROUPS = replace(_EQUAL, volatility=np.repeat([0.2, 0.25, 0.3, 0.35, 0.5], 25))
_SMALL = ru.CreditPortfolio(
    np.linspace(0.3, 0.5, 8), 45, recovery=stats.beta(2.5, 35 / 6)
)
_THIRTY = ru.CreditPortfolio([0.4] * 30, 36, correlation=0.3)
_PAIR = ru.CreditPortfolio([0.3, 0.35], 45, correlation=0.9, dates=3)
# The last firm is a million times the others, and has a chance of 1e-8 of failing.
_SIZES = np.array([1] * 5 + [1e6])
_GIANT = ru.CreditPortfolio([0.4] * 5 + [0.18], 36 * _SIZES, 100 * _SIZES, 0.9)
_TAIL, _RECOVERY = ru.default_tail, ru.expected_recovery


def _either_defaults() -> float:
    """The pair's log-values on all dates are one normal vector: an orthant."""
    sigma, times = _PAIR.volatility, np.arange(1, 4) / 3
    between = np.where(np.eye(2), 1, _PAIR.correlation) * np.outer(sigma, sigma)
    covariance = np.kron(between, np.minimum.outer(times, times))
    room = -np.log(0.45) - np.outer(sigma**2 / 2, times).ravel()
    survive = stats.multivariate_normal.cdf(room, cov=covariance, abseps=1e-6, rng=1)
    return float(1 - survive)


def _case(
    ask: Callable[..., ru.Estimate],
    method: str,
    firms: ru.CreditPortfolio,
    k: int,
    n: int | None,
    rtol: float | None,
    **options: Any,
) -> Case:
    kind = "unequal " if np.ptp(firms.volatility) else ""
    name = (
        f"{'tail' if ask is _TAIL else 'recovery'} at k = {k}, {len(firms)} {kind}"
        f"firms, correlation {firms.correlation:g}"
    )
    name += f", {firms.dates} dates" if firms.dates > 1 else ""
    name += ", one of them a giant" if firms.value.max() > 1e6 else ""
    exact = options.pop("exact", lambda: float(ask(firms, k, method="exact")))
    run = partial(ask, firms, k, method=method)
    return Case(name, run, exact, n, rtol, **options)


def _with(firms: ru.CreditPortfolio, rho: float, dates: int = 1) -> ru.CreditPortfolio:
    return replace(firms, correlation=rho, dates=dates)


def _lacking_the_giant(method: str, volatility: float) -> Case:
    """The giant carries the mean, but at this volatility many samples never ruin it."""
    firms = replace(_GIANT, volatility=np.r_[[0.4] * 5, volatility], correlation=0)
    return _case(_RECOVERY, method, firms, 1, 2_000, None, hard=True, floor=True)


CASES = [
    _case(_TAIL, "crude", _with(_SMALL, 0.3), 2, 2_000, 0.1, quick=True),
    _case(_RECOVERY, "crude", _with(_SMALL, 0, 4), 2, 2_000, 0.03),
    _case(_TAIL, "crude", _EQUAL, 10, 1_000, None, hard=True),
    _case(_TAIL, "mean_shift", _with(_SMALL, 0.3), 6, 30_000, 0.1),
    _case(_RECOVERY, "mean_shift", _THIRTY, 10, 4_000, 0.01),
    _case(_TAIL, "mean_shift", _with(_EQUAL, 0.1), 40, 5_000, None, hard=True),
    _case(_TAIL, "mean_shift", _EQUAL, 3, 5_000, None, hard=True),
    _case(_TAIL, "mean_shift", _EQUAL, 10, 2_000, None, hard=True),
    _case(_TAIL, "importance", _EQUAL, 40, 2_000, 0.03, quick=True),
    _case(_RECOVERY, "importance", _GROUPS, 20, 2_000, 0.002, floor=True),
    _case(_TAIL, "importance", _with(_EQUAL, 0.1), 125, 1_000, 0.02),
    _case(_RECOVERY, "importance", _with(_EQUAL, 0.5), 10, 1_000, 0.02),
    _case(_TAIL, "importance", _with(_SMALL, 0.99), 5, 1_000, 0.04),
    _case(_TAIL, "importance", _PAIR, 1, 1_000, 0.04, exact=_either_defaults),
    _case(_RECOVERY, "importance", _GIANT, 1, 4_000, 0.02),
    _lacking_the_giant("crude", 0.28),
    _lacking_the_giant("mean_shift", 0.23),
    _lacking_the_giant("importance", 0.23),
    _lacking_the_giant("splitting", 0.23),
    _lacking_the_giant("last_particle", 0.23),
    # No formula exists: the value is from a separate simulation, good to 0.05%.
    _case(
        _TAIL,
        "importance",
        _with(_EQUAL, 0.1, 12),
        40,
        500,
        0.03,
        runs=100,
        exact=2.978e-8,
    ),
    _case(_TAIL, "splitting", _EQUAL, 6, 1_200, 0.15, runs=100),
    _case(_TAIL, "splitting", _EQUAL, 20, None, 0.25, runs=100),
    _case(_TAIL, "splitting", _with(_SMALL, 0.2), 8, 1_000, None, runs=100),
    _case(_RECOVERY, "splitting", _with(_SMALL, 0.2), 5, 1_000, 0.01, runs=100),
    _case(_TAIL, "splitting", _PAIR, 1, 1_000, None, runs=100, exact=_either_defaults),
    _case(_TAIL, "last_particle", _SMALL, 5, 1_000, 0.15, runs=100),
    _case(_TAIL, "last_particle", _EQUAL, 20, None, 0.25, runs=100),
    _case(_RECOVERY, "last_particle", _GROUPS, 4, 800, None),
]
