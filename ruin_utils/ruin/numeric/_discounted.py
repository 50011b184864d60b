"""Ruin before a horizon with interest: Seal's formula, stage by stage (chapter 22).

In money discounted to time 0 there is no interest, but premiums and claims shrink. On a
clock that ticks once for each unit of discounted premium, the claims grow ever smaller
and more frequent. Their law is held fixed through a stage, and the stages are solved
from the horizon back, each handing its ruin probabilities to the one before.
"""

import math
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, optimize

from ruin_utils.core._quadrature import gauss, graded, log, log_sum
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._lattice import lattice_tail
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.numeric._seal import (
    DAMPING,
    LEAST_TILT,
    MOST_TILT,
    Solved,
    depth_of,
    seal,
)

_ROUGH_STAGES = 6  # enough to choose a tilt
_LONGEST_DECAY = 300.0  # claims discounted by more than exp(-this) are left out


class _Stage(NamedTuple):
    #: Its ends, as shares of all the steps.
    start: float
    stop: float
    steps: int
    parts: int


def with_interest(
    model: RiskModel, horizon: float, step: float, steps: int, top: int, stages: int
) -> Solved:
    """Ruin from 0 to ``top`` lattice units, with an error of order 1 / stages**2."""
    plan = _plan(steps, stages)
    depth = max(depth_of(model, stage.steps, step) for stage in plan)
    reach = top + depth_of(model, steps, step)  # no path from the top gets higher
    rates = partial(_rates, model, horizon, step, reach + depth + 1)
    size = fft.next_fast_len(4 * (reach + depth + 1), real=True)
    # Discounting leaves the likeliest path to ruin with one tilt from start to end.
    rough = _plan(steps, _ROUGH_STAGES)
    tilt = _saddle_point(rough, np.array([rates(s) for s in rough]), top)
    tilt -= DAMPING / size
    solved = seal(rates(plan[-1]), plan[-1].steps, depth, tilt, size)
    for stage in reversed(plan[:-1]):
        solved = seal(rates(stage), stage.steps, depth, tilt, size, solved)
    log_psi, log_rounding, terms = solved
    return Solved(log_psi[: top + 1], log_rounding[: top + 1], terms)


def _plan(steps: int, stages: int) -> list[_Stage]:
    """Stages that are short at both ends of the horizon.

    A large insurer is ruined early if at all, and at the end the discount factor may
    near 0. Where steps are too few to go round, a stage averages over several parts.
    """
    shares = np.sin(np.linspace(0, np.pi / 2, stages + 1)) ** 2
    ends = np.unique(np.rint(shares * steps).astype(int)).tolist()
    return [
        _Stage(a / steps, b / steps, b - a, math.ceil((b - a) / steps * stages / 2))
        for a, b in pairwise(ends)
    ]


def _rates(
    model: RiskModel, horizon: float, step: float, length: int, stage: _Stage
) -> FloatArray:
    """The claims above each lattice point that one step of a stage expects."""
    decay = model.interest * horizon
    fall = -math.expm1(-decay)
    drops = fall * np.linspace(stage.start, stage.stop, stage.parts + 1)
    if decay < 1:
        discounts, weights = 1 - (drops[1:] + drops[:-1]) / 2, np.ones(stage.parts)
    else:  # a very heavy tail is still felt when the factor is near 0
        ends = -np.maximum(log(1 - drops), -min(decay, _LONGEST_DECAY))
        ends = np.union1d(ends, graded(ends[-2], ends[-1], ends[-2], 0.5, 0.5))
        nodes, shares = gauss(2)
        discounts = np.exp(-ends[:-1] - np.outer(nodes, np.diff(ends))).ravel()
        weights = np.outer(shares, np.diff(ends)).ravel() * discounts
    rates = np.zeros(length)
    for discount, weight in zip(discounts, weights / weights.sum(), strict=True):
        rates += weight / discount * lattice_tail(model.claims, step / discount, length)
    annuity = fall * (stage.stop - stage.start) / model.interest
    return rates * (model.rate * annuity / stage.steps)


def _saddle_point(plan: list[_Stage], rates: FloatArray, top: int) -> float:
    """The tilt of the best Chernoff bound on ruin from the top, at any time."""
    steps, j = np.array([stage.steps for stage in plan]), np.arange(rates.shape[1])
    log_rates = log(rates - rates[:, -1:])

    def log_bound(log_tilt: float) -> float:
        tilt = math.exp(log_tilt)
        logs = log_sum(log_rates + tilt * j)
        totals = np.exp(np.minimum(logs, 50)) * np.maximum(logs - 49, 1)  # no overflow
        growth = np.maximum(math.expm1(tilt) * totals - tilt, 0.0)
        return float(np.arcsinh(steps @ growth - tilt * top))

    bounds = math.log(LEAST_TILT / len(j)), math.log(MOST_TILT)
    return math.exp(optimize.minimize_scalar(log_bound, bounds=bounds).x)
