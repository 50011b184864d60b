"""Ruin before a horizon for any law: halve the lattice and extrapolate (chapter 22)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ruin_utils.core._types import FloatArray
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.numeric._discounted import with_interest
from ruin_utils.ruin.numeric._seal import deepest_gain, without_interest

#: The finest lattice tried: its points, its steps in time and, with interest, its
#: points times its stages.
MAX_POINTS, MAX_STEPS, MAX_WORK = 2**20, 2**23, 3 * 10**6
#: Seal's formula is not refined past this many terms; a few seconds' worth.
MAX_TERMS = 10**10


class _Level(NamedTuple):
    step: float
    log_psi: FloatArray
    rounding: FloatArray  # relative
    regular: bool  # whether the step earns exactly one unit


def refinements(
    model: RiskModel, horizon: float, u: FloatArray
) -> Iterator[tuple[FloatArray, FloatArray, int]]:
    """log psi at u, its relative error and the lattice's size, ever finer."""
    levels: list[_Level] = []
    for level in _levels(model, horizon, float(u.max())):
        levels = [*levels[-2:], level]
        if len(levels) == 3:
            yield *_extrapolate(model, levels, u), len(level.log_psi)


def _levels(model: RiskModel, horizon: float, top: float) -> Iterator[_Level]:
    delta, scale = model.interest, model.claims.scale
    fall = -math.expm1(-delta * horizon)
    annuity = fall / delta if delta else horizon
    income = model.premium * annuity
    span = top + deepest_gain(model, annuity, scale)
    step = max(min(scale, span / 64), span / 2048, 8 * income / MAX_STEPS)
    # Far in a heavy tail the whole premium is less than one step, and counts as one.
    steps = math.ceil(income / step) if income > step else 0
    step = income / steps if steps else income * 2 ** int(math.log2(step / income))
    points, terms = math.ceil(top / step) + 2, 0.0
    for index in range(40):
        steps = max(round(income / step), 1)
        stages = math.ceil(4 * fall) << index
        size = points + int(deepest_gain(model, annuity, step) / step)
        if index > 2 and (
            size > MAX_POINTS
            or steps > MAX_STEPS
            or 4 * terms > MAX_TERMS
            or size * stages > MAX_WORK
        ):
            return
        if delta:
            logs, noise, terms = with_interest(
                model, horizon, step, steps, points, stages
            )
        else:
            logs, noise, terms = without_interest(model, horizon, step, steps, points)
        logs = np.maximum(logs, noise)
        yield _Level(step, logs, np.exp(noise - logs), income > 0.99 * step)
        step, points = step / 2, points * 2


def _extrapolate(
    model: RiskModel, levels: list[_Level], u: FloatArray
) -> tuple[FloatArray, FloatArray]:
    coarse, middle, fine = levels
    earlier = middle.log_psi[::2] - coarse.log_psi
    later = fine.log_psi[::4] - middle.log_psi[::2]
    # The gap between two of Richardson's values, which holds while errors fall by 4.
    error = 2 * np.abs(4 * later - earlier) / 3
    if not (coarse.regular and _splits_evenly(model, levels)):
        error += np.abs(later) + np.abs(earlier) / 4
    elif model.interest:  # the stages' error and the lattice's can cancel in the gap
        error += np.abs(later) / 32
    error = ndimage.maximum_filter1d(error, 7, mode="nearest")
    bend = np.abs(np.diff(fine.log_psi, 2))
    bend = ndimage.maximum_filter1d(np.r_[bend[0], bend, bend[-1]], 3, mode="nearest")

    def at(values: FloatArray, level: _Level) -> FloatArray:
        return np.asarray(np.interp(u / level.step, np.arange(len(values)), values))

    log_psi = at(fine.log_psi, fine) + at(later, coarse) / 3
    log_error = at(error, coarse) + at(bend / 2, fine) + at(2 * fine.rounding, fine)
    return log_psi, np.expm1(np.minimum(log_error + 1e-8, 600))


def _splits_evenly(model: RiskModel, levels: list[_Level]) -> bool:
    """Whether the atoms fall evenly enough in their cells for errors to fall by 4."""
    amounts, masses = model.claims.atoms
    for level in levels:
        place = amounts / level.step % 1
        if abs(masses @ (place * (1 - place) - 1 / 6)) > 0.01:
            return False
    return bool(masses.max(initial=0.0) < 0.01)
