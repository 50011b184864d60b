"""``method="numeric"`` for a total under aggregate terms (chapters 23 and 24).

The terms are a rising function g of a sum S. So the VaR of g(S) is g of the VaR of S,
and a stretch from a to b has the mean ``E[max(S - a, 0)] - E[max(S - b, 0)]``.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, deterministic
from ruin_utils.core._quadrature import gauss
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._capped import capped
from ruin_utils.losses._layer import Terms
from ruin_utils.losses._solvers import (
    solve_quantile,
    solve_stop_loss,
    solve_tail,
    warning_rtol,
)
from ruin_utils.losses._total import Total

#: The second moment is integrated between the quantiles at these tails.
_PANELS = np.r_[
    1 - np.geomspace(1e-6, 0.1, 6),
    np.linspace(0.8, 0.1, 8),
    np.geomspace(0.03, 1e-10, 18),
]


def tail_by_numeric(total: Total, x: FloatArray, budget: Budget) -> Estimate:
    """``P(g(S) > x)``."""
    return solve_tail(total.lines, total.terms.undo(x), budget)


def quantile_by_numeric(
    total: Total, levels: FloatArray, budget: Budget, shortfall: bool
) -> Estimate:
    """VaR, or ``VaR + E[max(g(S) - VaR, 0)] / (1 - level)``."""
    if shortfall:  # two errors add up
        budget = replace(
            budget,
            rtol=budget.rtol and budget.rtol / 2,
            atol=budget.atol and budget.atol * (1 - levels.max()) / 2,
        )
    plain = solve_quantile(total.lines, 1 - levels, budget)
    low, high = map(total.terms.apply, plain.interval())
    value = total.terms.apply(plain.value)
    value = np.array([float(f"{x:.14g}") for x in value])  # an atom of 8 is not 7.99...
    error = np.maximum(high - value, value - low)
    if shortfall:
        excess, its_error = _mean_beyond(total, plain.value, budget)
        value, error = value + excess / (1 - levels), error + its_error / (1 - levels)
    return deterministic(value, error, method="numeric", n=plain.n, probability=False)


def ratio_by_numeric(
    total: Total, paid: Terms, shares: Sequence[tuple[Terms, float]], budget: Budget
) -> Estimate:
    """The mean that is ``paid`` over the mean of 1 plus the ``shares`` of the total."""
    mean, error = _mean_beyond(total.under(paid), np.zeros(1), budget)
    premiums = np.array([[1.0], [0.0]])  # their mean, and its error
    for terms, rate in shares:
        premiums += rate * np.array(
            _mean_beyond(total.under(terms), np.zeros(1), budget)
        )
    value = mean / premiums[0]
    return deterministic(
        value,
        (error + value * premiums[1]) / premiums[0],
        method="numeric",
        probability=False,
    )


def mean_by_numeric(total: Total) -> float:
    """The mean of ``g(S)``."""
    return float(_mean_beyond(total, np.zeros(1), Budget.of(rng=0))[0][0])


def variance_by_numeric(total: Total) -> float:
    """Twice the integral of ``E[max(g(S) - y, 0)]`` over y, less the squared mean."""
    budget = Budget.of(rtol=warning_rtol(total.lines), rng=0)
    most = float(total.terms.apply(math.inf))
    edges = total.terms.apply(solve_quantile(total.lines, _PANELS, budget).value)
    # A layer that is seldom reached lies beyond those quantiles.
    end = most if math.isfinite(most) else 4 * max(edges[-1], *total.terms.starts)
    mean = mean_by_numeric(total)
    edges = np.unique(
        np.r_[edges, mean, np.linspace(0, end, 9), end * 0.5 ** np.arange(12)]
    )
    (nodes, weights), width = gauss(6), np.diff(edges)[:, None]
    y = np.r_[(edges[:-1, None] + width * nodes).ravel(), end]
    excesses = _mean_beyond(total, total.terms.undo(y), budget)[0]
    # About the mean, so that a large total loses no digits; past the end, a power.
    excesses -= np.maximum(mean - y, 0.0)
    return float(
        2
        * (
            (width * weights).ravel() @ excesses[:-1]
            + excesses[-1] * end / (total.tail_index - 2)
        )
    )


def _mean_beyond(
    total: Total, floors: FloatArray, budget: Budget
) -> tuple[FloatArray, FloatArray]:
    """The mean of what the terms count of S above each floor, and its error."""
    lines, (starts, ends) = total.lines, total.terms
    if not starts:
        return np.zeros(len(floors)), np.zeros(len(floors))
    if total.tail_index <= 1:
        return np.full(len(floors), np.inf), np.zeros(len(floors))
    # An infinite mean cancels between the two ends of a stretch, so cap it away.
    lines = tuple(
        x._replace(law=capped(x.law, ends[-1])) if math.isinf(x.mean) else x
        for x in lines
    )
    first = solve_stop_loss(lines, np.maximum.outer(starts, floors).ravel(), budget)
    # At the upper ends only the error beside the lower ones matters.
    rtol = budget.rtol or warning_rtol(lines) / 100
    budget = replace(
        budget, rtol=rtol, atol=max(rtol * first.value.min(), budget.atol or 1e-300)
    )
    last = solve_stop_loss(lines, np.maximum.outer(ends, floors).ravel(), budget)
    errors = sum(np.diff(each.interval(), axis=0)[0] / 2 for each in (first, last))
    parts = np.reshape([np.maximum(first - last, 0.0), errors], (2, len(starts), -1))
    return parts[0].sum(axis=0), parts[1].sum(axis=0)
