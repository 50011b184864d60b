"""Batch means, regenerative cycles and IPA on the storage process."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from scipy import stats

import ruin_utils as ru
from validation.case import Case, rare_large_claim

_BOOKS: dict[str, dict[str, Any]] = {
    "exponential claims": {"claims": stats.expon()},
    "exponential claims, interest": {"claims": stats.expon(), "interest": 0.05},
    "no loading but interest": {
        "claims": stats.expon(),
        "premium": 0.9,
        "interest": 0.05,
    },
    "loading 0.02": {"claims": stats.expon(), "premium": 1.02},
    "five observed claims, rate 3": {
        "claims": [0.5, 1, 1, 2, 5.5],
        "rate": 3,
        "premium": 10,
    },
    "Pareto(2) claims": {"claims": stats.lomax(2)},
    "Pareto(3) claims": {"claims": stats.lomax(3, scale=2)},
    "Pareto(2) claims, interest": {"claims": stats.lomax(2), "interest": 0.05},
    "a rare large claim": {"claims": rare_large_claim()},
}


@cache
def _model(book: str) -> ru.RiskModel:
    return ru.RiskModel(**{"rate": 1, "premium": 1.5, **_BOOKS[book]})


def _cases(
    book: str,
    u: float,
    methods: dict[str, int],
    rtol: float | None = None,
    wrt: str | None = None,
    **options: Any,
) -> list[Case]:
    """One case for each method, at the size given with it."""
    ask: Callable[..., ru.Estimate] = (
        partial(ru.ruin_sensitivity, wrt=wrt) if wrt else ru.ruin_probability
    )

    def run(**keywords: Any) -> ru.Estimate:
        return ask(_model(book), u, **keywords)

    name = f"{book}, u = {u:g}" + (f", derivative in the {wrt}" if wrt else "")
    return [
        Case(
            name, partial(run, method=method), lambda: float(run()), n, rtol, **options
        )
        for method, n in methods.items()
    ]


_BOTH = {"batch_means": 30_000, "regenerative": 10_000}
_ALL = {**_BOTH, "ipa": 10_000}

CASES = [
    *_cases("exponential claims", 4, _BOTH, 0.04, quick=True),
    *_cases("no loading but interest", 10, {"regenerative": 5_000}),
    *_cases("five observed claims, rate 3", 5, _BOTH),
    *_cases("Pareto(2) claims, interest", 6, _BOTH),
    *_cases("exponential claims", 12, _BOTH, hard=True),
    *_cases(
        "loading 0.02", 20, {"batch_means": 30_000, "regenerative": 600}, hard=True
    ),
    *_cases("Pareto(3) claims", 6, _BOTH, hard=True),
    *_cases("Pareto(2) claims", 100, {"regenerative": 30_000}, hard=True),
    *_cases("exponential claims, interest", 2, _ALL, 0.03, "rate", runs=200),
    *_cases("five observed claims, rate 3", 1, _ALL, None, "rate"),
    *_cases("exponential claims, interest", 6, {"ipa": 20_000}, None, "premium"),
    *_cases("Pareto(3) claims", 6, {"ipa": 10_000}, None, "rate", hard=True),
    *_cases("a rare large claim", 5, _BOTH, hard=True, runs=100),
    *_cases("a rare large claim", 5, _ALL, None, "rate", hard=True, runs=100),
]
