"""A period's total by simulation, plain or under Esscher's transform (chapters 10, 23).

Tilting the total by theta tilts each claim, and makes claims more frequent. A total X
then has the weight ``exp(kappa(theta) - theta * X)``, where kappa is the cumulant
generating function of X. At the saddle point the tilted mean ``kappa'(theta)`` is x.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import warn
from ruin_utils.core._estimate import Estimate, concatenated, deterministic, widened
from ruin_utils.core._roots import rising_root
from ruin_utils.core._tally import Draws
from ruin_utils.core._types import FloatArray
from ruin_utils.core._workload import (
    LONGEST_PATH,
    MAX_CLAIMS,
    allow_for_unseen,
    simulate_claims,
    too_long,
)
from ruin_utils.losses._layer import Terms
from ruin_utils.losses._line import TIE, Line, largest_total
from ruin_utils.losses._quantiles import DrawLosses, simulate_quantiles
from ruin_utils.losses._total import Total

#: How near a tilt may come to the end of the generating function.
_MARGIN = 1e-6
#: The claims in one block of totals, and the most totals in one and in a run.
_BLOCK_CLAIMS, _BLOCK, _MOST = 2**22, 2**16, 10**7
_ADVICE = "raise n, or use method='numeric'"


def tail_by_crude(total: Total, x: FloatArray, budget: Budget) -> Estimate:
    """The share of ``n`` totals that pass each x."""
    return simulate_claims(
        partial(_draw_hits, total, x),
        budget,
        method="crude",
        claims=total.cost,
        stored=total.cost + len(x),
        advice=f"{_ADVICE} or 'importance'" if total.is_compound else "raise n",
    )


def tail_by_importance(total: Total, x: FloatArray, budget: Budget) -> Estimate:
    """One run for each x, under the tilt that makes it typical."""
    runs = []
    for level in total.terms.undo(x).tolist():
        if level >= largest_total(total.lines):
            runs.append(deterministic(0.0, 0.0, method="importance"))
            continue
        # However low the level, a rare first claim is worth making likely.
        aim = max(level, *(line.law.mean for line in total.lines))
        theta = _tilt(total.lines, mean=aim)
        tilted, kappa = _tilted(total.lines, theta)
        # The largest weight is that of a sum just past the level.
        floor = partial(allow_for_unseen, kappa - theta * level) if theta else None
        runs.append(
            simulate_claims(
                partial(_draw_weighted_hits, tilted, level, theta, kappa),
                budget,
                method="importance",
                claims=tilted.cost,
                stored=tilted.cost + 1,
                advice=_ADVICE,
                adjust=floor,
            )
        )
    return concatenated(runs)


def quantile_by_crude(
    total: Total, levels: FloatArray, budget: Budget, shortfall: bool
) -> Estimate:
    """VaR or the expected shortfall at every level, from one plain sample."""
    if shortfall and total.tail_index <= 2:
        warn(
            "method 'crude': the loss has infinite variance, so most samples lack the "
            "largest claims and the shortfall's error bar is too narrow at any n"
        )
    draw = partial(_draw_losses, total, Terms(), 0.0, 0.0)
    return _quantiles(
        draw,
        total.cost,
        levels,
        budget,
        shortfall,
        "crude",
        unseen_mean=total.unseen_mean,
    )


def quantile_by_importance(
    total: Total, levels: FloatArray, budget: Budget, shortfall: bool
) -> Estimate:
    """One run for each level, tilted until the rate function is a normal tail's."""
    runs = []
    for level in levels[:, None]:
        rate = max(special.ndtri(level[0]), 0.0) ** 2 / 2
        theta = _tilt(total.lines, rate=rate)
        tilted, kappa = _tilted(total.lines, theta)
        draw = partial(_draw_losses, tilted, total.terms, theta, kappa)
        runs.append(
            _quantiles(draw, tilted.cost, level, budget, shortfall, "importance")
        )
    return concatenated(runs)


def ratio_by_crude(
    total: Total, paid: Terms, shares: Sequence[tuple[Terms, float]], budget: Budget
) -> Estimate:
    """The mean that is ``paid`` over the mean of 1 plus the ``shares`` of the total."""
    return simulate_claims(
        partial(_draw_ratio, total, paid, shares),
        budget,
        method="crude",
        claims=total.cost,
        stored=total.cost + 2,
        advice="raise n",
        probability=False,
        adjust=lambda e: widened(
            e, total.under(paid).unseen_mean(e.n) / 2 / (e.value or math.inf)
        ),
        ceiling=min(float(paid.apply(math.inf)), paid.starts[0] or 1.0),
    )


def _quantiles(
    draw: DrawLosses,
    cost: float,
    levels: FloatArray,
    budget: Budget,
    shortfall: bool,
    method: str,
    **options: Any,
) -> Estimate:
    if cost > LONGEST_PATH / 10:
        raise too_long(cost)
    return simulate_quantiles(
        draw,
        levels,
        budget,
        shortfall=shortfall,
        method=method,
        block=int(np.clip(_BLOCK_CLAIMS / max(cost, 1), 1, _BLOCK)),
        max_n=int(min(MAX_CLAIMS / max(cost, 1), _MOST)),
        advice=_ADVICE,
        **options,
    )


def _tilt(lines: Sequence[Line], mean: float = 0.0, rate: float = 0.0) -> float:
    """The tilt that gives this mean, or else this rate function; or the largest one."""

    def excess(theta: float) -> float:
        kappa = slope = 0.0
        for line in lines:
            w = math.expm1(min(float(line.law.log_mgf(theta)), 300.0))
            if line.excess * w >= 1:  # past the pole of the count's generating function
                return 1e300
            kappa += float(line.log_pgf(w))
            slope += line.pgf_slope(w) * (1 + w) * line.law.tilted_mean(theta)
        return math.log(slope / mean) if mean else theta * slope - kappa - rate

    if not lines or excess(0.0) >= 0:
        return 0.0
    laws = [line.law for line in lines]
    # A bounded total is all but surely at its top once no claim is below the largest.
    limit = min(
        min(law.mgf_limit, 300 / law.mean if law.upper < math.inf else math.inf)
        for law in laws
    )
    root = rising_root(
        excess, 1 / max(law.mean for law in laws), limit=limit, margin=_MARGIN
    )
    return limit * (1 - _MARGIN) if root is None else root


def _tilted(lines: Sequence[Line], theta: float) -> tuple[Total, float]:
    """The tilted total, and kappa."""
    tilted, kappa = [], 0.0
    for line in lines:
        w = math.expm1(line.law.log_mgf(theta))
        factor = (1 + w) / (1 - line.excess * w)
        tilted.append(
            Line(
                line.law.tilted(theta),
                line.frequency * factor,
                max(line.excess * factor, -1.0),
            )
        )
        kappa += float(line.log_pgf(w))
    return Total(tuple(tilted)), kappa


def _draw_hits(total: Total, x: FloatArray, n: int, rng: np.random.Generator) -> Draws:
    sums, work = total.sample(n, rng)
    return Draws(sums[:, None] > x * (1 + TIE), work=work)


def _draw_losses(
    tilted: Total,
    terms: Terms,
    theta: float,
    kappa: float,
    n: int,
    rng: np.random.Generator,
) -> Draws:
    sums, work = tilted.sample(n, rng)
    return Draws(terms.apply(sums), kappa - theta * sums if theta else None, work=work)


def _draw_weighted_hits(
    tilted: Total,
    x: float,
    theta: float,
    kappa: float,
    n: int,
    rng: np.random.Generator,
) -> Draws:
    draws = _draw_losses(tilted, Terms(), theta, kappa, n, rng)
    return Draws(
        np.asarray(draws.values) > x * (1 + TIE), draws.log_weights, work=draws.work
    )


def _draw_ratio(
    total: Total,
    paid: Terms,
    shares: Sequence[tuple[Terms, float]],
    n: int,
    rng: np.random.Generator,
) -> Draws:
    sums, work = total.sample(n, rng)
    premiums = sum((rate * terms.apply(sums) for terms, rate in shares), np.ones(n))
    return Draws(paid.apply(sums), denominator=premiums, work=work)
