"""A year's total claims: tails, risk measures and premiums, against the tilted FFT."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import ruin_utils as ru
from validation.case import Case, rare_large_claim


def _case(
    name: str, method: str, rate: float, claims: object, x: float, hard: bool = False
) -> Case:
    tail = partial(ru.compound_tail, rate, ru.RiskModel(1, claims, 1).claims, x)
    run = partial(tail, method=method)
    rtol = None if hard else 0.05
    return Case(name, run, lambda: tail().value, 4_000, rtol, hard=hard, quick=rate < 5)


def _measure(
    name: str, method: str, ask: Callable[..., ru.Estimate], hard: bool = False
) -> Case:
    run, rtol = partial(ask, method=method), None if hard else 0.01
    return Case(
        name, run, lambda: ask().value, 10_000, rtol, runs=200, hard=hard, floor=hard
    )


def _retained_tail(x: float) -> float:
    """Claims of 1 and 4 at rate 1 each, after `_TIED`, summed over both counts."""
    small, large = np.arange(40)[:, None], np.arange(40)
    kept = small + 4 * large - np.clip(2 * large - 1, 0, 4)
    return float(
        (stats.poisson.pmf(small, 1) * stats.poisson.pmf(large, 1))[kept > x].sum()
    )


_TIED = ru.Layer(2, 1, aggregate_deductible=1, reinstatements=[1])
_LIGHT = ru.AggregateLoss(stats.nbinom(4, 0.5), stats.gamma(2))
_HEAVY = ru.AggregateLoss(3, stats.lognorm(1))
_RARE = ru.AggregateLoss(2, rare_large_claim())
_MEASURES = {"VaR": ru.value_at_risk, "shortfall": ru.expected_shortfall}

CASES = [
    _case("total of constant claims, 20 deviations out", "importance", 1, 0.5, 10.5),
    _case("total of exponential claims, 1e-10", "importance", 1, stats.expon(), 29.3),
    _case("total of 20 observed claims, 1e-7", "importance", 20, [1, 1, 2, 9], 220),
    _case("total of Pareto claims, above 10", "crude", 3, stats.lomax(2), 10),
    _case("total of constant claims, 5 deviations out", "crude", 1, 0.5, 3, hard=True),
    *(
        _case("total with a rare large claim", method, 2, rare_large_claim(), 8, True)
        for method in ("crude", "importance")
    ),
    *(
        _measure(f"{name} of {what}", method, partial(measure, loss, level), hard)
        for name, measure in _MEASURES.items()
        for what, method, loss, level, hard in [
            (
                "gamma claims, negative binomial counts, 0.95",
                "crude",
                _LIGHT,
                0.95,
                False,
            ),
            ("the same at 1 - 1e-8", "importance", _LIGHT, 1 - 1e-8, False),
            ("lognormal claims, 0.9", "crude", _HEAVY, 0.9, False),
        ]
    ),
    *(
        _measure(
            "shortfall with a rare large claim",
            method,
            partial(ru.expected_shortfall, _RARE, 0.99),
            True,
        )
        for method in ("crude", "importance")
    ),
    _measure(
        "premium of a layer with a reinstatement",
        "crude",
        partial(ru.layer_premium, _HEAVY, _TIED),
    ),
    Case(
        "retained loss under aggregate terms",
        partial(ru.loss_tail, ru.AggregateLoss(2, [1, 4]).retained(_TIED), 6.5),
        _retained_tail(6.5),
        4_000,
        0.05,
        quick=True,
    ),
]
