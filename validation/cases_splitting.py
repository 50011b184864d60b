"""Splitting: each method, each kernel, ties, and a chain that does not mix."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import ruin_utils as ru
from validation.case import Case

Array = NDArray[np.float64]


def _total(x: Array) -> Array:
    return np.asarray(x.sum(axis=1))


def _smallest(x: Array) -> Array:
    return np.asarray(x.min(axis=1))


def _count_above_two(x: Array) -> Array:
    return np.asarray((x > 2).sum(axis=1), dtype=float)


def _above_three(x: Array) -> Array:
    return np.asarray(x[:, 0] > 3, dtype=float)


def _mean_beyond(**size: Any) -> ru.Estimate:
    details = ru.splitting(_total, 6, ru.GaussianKernel(2), **size).details
    mean: ru.Estimate = details.expectation(details.particles[:, 0])
    return mean


def _ruin(u: float, horizon: float, **model: Any) -> partial[ru.Estimate]:
    return partial(
        ru.ruin_probability, ru.RiskModel(**model), u, horizon, method="splitting"
    )


def _numeric(run: partial[ru.Estimate]) -> float:
    return float(run(method="numeric"))


_sum_of_two = partial(ru.splitting, _total, 6, ru.GaussianKernel(2))
_SUM_OF_TWO = stats.norm.sf(6 / np.sqrt(2))
_heavy = _ruin(60, 2, rate=0.7, claims=stats.lomax(2.5), premium=1, interest=0.1)
_rare = _ruin(8, 1, rate=2, claims=np.r_[np.ones(9_999), 1_000], premium=2.5)
_rarer = _ruin(
    11,
    1,
    rate=2,
    claims=stats.rv_discrete(values=([1, 1_000], [1 - 1e-6, 1e-6])),
    premium=2.5,
)
_ties = partial(ru.splitting, _count_above_two, 4, ru.GaussianKernel(10))
_TIES = stats.binom.sf(3, 10, stats.norm.sf(2))

CASES = [
    Case("sum of two normals above 6", _sum_of_two, _SUM_OF_TWO, 1000, 0.06),
    Case(
        "sum of two normals above 6, levels 2, 3.5 and 5",
        partial(_sum_of_two, method="fixed", levels=[2, 3.5, 5]),
        _SUM_OF_TWO,
        1000,
        0.08,
    ),
    Case(
        "sum of two normals above 6, particle by particle",
        partial(_sum_of_two, method="last_particle"),
        _SUM_OF_TWO,
        1000,
        0.15,
        100,
    ),
    Case(
        "mean of one of two normals whose sum is above 6",
        _mean_beyond,
        stats.norm.pdf(6 / np.sqrt(2)) / _SUM_OF_TWO / np.sqrt(2),
        1000,
        None,
    ),
    Case("at least 4 of 10 normals above 2 (ties)", _ties, _TIES, 1000, None),
    Case(
        "at least 4 of 10 normals above 2 (ties), particle by particle",
        partial(_ties, method="last_particle"),
        _TIES,
        2000,
        None,
        100,
    ),
    Case(
        "a normal above 3, scored yes or no, particle by particle",
        partial(
            ru.splitting, _above_three, 1, ru.GaussianKernel(1), method="last_particle"
        ),
        stats.norm.sf(3),
        1000,
        None,
    ),
    Case(
        "all of 20 normals above 1, two whole-vector moves a level",
        partial(
            ru.splitting, _smallest, 1, ru.GaussianKernel(20, blocks=False), moves=2
        ),
        stats.norm.sf(1) ** 20,
        1000,
        None,
        100,
        hard=True,
    ),
    Case(
        "claims of 30 at rate 1, u = 100, one year",
        _ruin(100, 1, rate=1, claims=30, premium=30),
        6.68766115797e-3,
        1000,
        0.05,
    ),
    Case(
        "claims of 30 at rate 0.05, u = 100, one year",
        _ruin(100, 1, rate=0.05, claims=30, premium=30),
        5.14295060943e-8,
        1200,
        None,
        100,
    ),
    Case(
        "Pareto claims with interest, u = 60, two years",
        _heavy,
        partial(_numeric, _heavy),
        800,
        None,
        100,
    ),
    *(
        Case(name, run, partial(_numeric, run), 1000, None, 100, hard=True)
        for name, run in [
            ("one claim in 10,000 is huge, u = 8, one year", _rare),
            ("one claim in a million is huge, u = 11, one year", _rarer),
        ]
    ),
]
