"""The tail of a compound Poisson sum, plainly and by Esscher's transform (chapter 10).

Tilting by theta multiplies the number of claims by ``mgf(theta)`` and tilts each one.
At the saddle point the tilted sum has mean x, and a replication that passes x counts
for ``exp(-theta * X + count * (mgf(theta) - 1))``.
"""

import math
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, concatenated
from ruin_utils.core._roots import rising_root
from ruin_utils.core._tally import Draws, SampleDetails
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.core._workload import allow_for_unseen, group_sums, simulate_claims
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.losses._line import TIE

_CHUNK = 2**20  # claims drawn at once


def tail_by_crude(
    law: ClaimLaw, count: float, x: FloatArray, budget: Budget
) -> Estimate:
    """The share of ``n`` sums that pass each x."""
    return simulate_claims(
        partial(_draw_hits, law, count, x),
        budget,
        method="crude",
        claims=_cost(law, count),
        stored=_cost(law, count) + len(x),
        advice="raise n, or use method='numeric' or 'importance'",
    )


def tail_by_importance(
    law: ClaimLaw, count: float, x: FloatArray, budget: Budget
) -> Estimate:
    """One run for each x, under the tilt that makes it typical."""
    runs = []
    for level in x.tolist():
        # However low the level, a rare first claim is worth making likely.
        theta = _saddle_point(law, max(level, law.mean) / count)
        log_mgf = float(law.log_mgf(theta))
        tilted_count = count * math.exp(log_mgf)
        log_constant = count * math.expm1(log_mgf)
        draw = partial(
            _draw_weights, law.tilted(theta), tilted_count, level, theta, log_constant
        )
        # The largest weight is that of a sum just past the level.
        floor = partial(allow_for_unseen, log_constant - theta * level)
        runs.append(
            simulate_claims(
                draw,
                budget,
                method="importance",
                claims=_cost(law, tilted_count),
                stored=_cost(law, tilted_count) + 1,
                advice="raise n, or use method='numeric'",
                adjust=floor if theta else None,
            )
        )
    sizes = np.concatenate([run.details.effective_size for run in runs])
    return concatenated(runs, SampleDetails(sizes, sum(r.details.work for r in runs)))


def _saddle_point(law: ClaimLaw, slope: float) -> float:
    """Where the generating function has this slope, or else near its end."""
    if slope <= law.mean:
        return 0.0

    def excess(theta: float) -> float:
        return float(law.log_mgf(theta)) + math.log(law.tilted_mean(theta) / slope)

    root = rising_root(excess, 1 / law.mean, limit=law.mgf_limit, margin=1e-6)
    return law.mgf_limit * (1 - 1e-6) if root is None else root


def _cost(law: ClaimLaw, count: float) -> float:
    return 1.0 if law.lower == law.upper else count


def _sums(
    law: ClaimLaw, count: float, n: int, rng: np.random.Generator
) -> tuple[FloatArray, IntArray]:
    counts = rng.poisson(count, n)
    if law.lower == law.upper:
        return counts.astype(float) * law.upper, counts
    ends, sums = np.cumsum(counts), np.zeros(n)
    for start in range(0, int(ends[-1]), _CHUNK):
        here = np.diff(np.clip(ends - start, 0, _CHUNK), prepend=0).astype(np.int64)
        claims = law.sample(int(here.sum()), rng)
        sums += group_sums(claims, here)
    return sums, counts


def _draw_hits(
    law: ClaimLaw, count: float, x: FloatArray, n: int, rng: np.random.Generator
) -> Draws:
    sums, counts = _sums(law, count, n, rng)
    return Draws(sums[:, None] > x * (1 + TIE), work=int(counts.sum()))


def _draw_weights(
    law: ClaimLaw,
    count: float,
    x: float,
    theta: float,
    log_constant: float,
    n: int,
    rng: np.random.Generator,
) -> Draws:
    sums, counts = _sums(law, count, n, rng)
    log_weights = log_constant - theta * sums if theta else None
    return Draws(sums > x * (1 + TIE), log_weights, work=int(counts.sum()))
