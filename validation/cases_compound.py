"""The tail of a year's total claims, against the tilted FFT."""

from functools import partial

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
]
