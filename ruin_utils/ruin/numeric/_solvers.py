"""``method="numeric"``: refine a grid until the answer stops moving (chapter 7).

Three solvers sit behind it: `_ultimate` for ultimate ruin, `_stationary` with interest
and `_finite_horizon`. The error reported is the change from the grid before, which is
several times the error left.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, multiplied, widened
from ruin_utils.core._refinement import Refinements, refine
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._lattice import surely_exceeded
from ruin_utils.ruin._adjustment import lundberg_root
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.numeric import _finite_horizon
from ruin_utils.ruin.numeric._stationary import StationarySolver
from ruin_utils.ruin.numeric._ultimate import RenewalSolver

#: The most cells that an ultimate solver puts between a capital and its double.
MAX_CELLS = 2**14

_Curve = Callable[[int, FloatArray], FloatArray]


def promised_rtol(model: RiskModel, horizon: float) -> float:
    """The relative error past which `numeric` warns, if no tolerance is given."""
    return 1e-3 if math.isfinite(horizon) else 1e-6 if model.interest else 1e-5


def ruin_by_numeric(
    model: RiskModel, u: FloatArray, horizon: float, budget: Budget
) -> Estimate:
    """The ruin probability for any law."""
    if math.isfinite(horizon):
        if settled := _as_if_for_ever(model, u, horizon, budget):
            return settled
        solver = partial(_finite_horizon.refinements, model, horizon)
        return refine(solver, u, budget, 1e-3, 1e-3)
    return _ultimate(model, u, budget, None)


def _as_if_for_ever(
    model: RiskModel, u: FloatArray, horizon: float, budget: Budget
) -> Estimate | None:
    """Ultimate ruin, if so many claims fall before the horizon that it is the same.

    For a tilt below R, ruin after the horizon has probability at most
    ``exp(horizon * cumulant(tilt) - tilt * u)``, with or without interest.
    """
    law, income = model.claims, model.premium / model.rate
    root = lundberg_root(law, income) if model.rate * horizon > 1000 else None
    if root is None:
        return None
    tilts = root * np.array([[0.5], [0.6], [0.75], [0.9]])
    cumulant = model.rate * (np.expm1(law.log_mgf(tilts)) - tilts * income)
    log_later = (horizon * cumulant - tilts * u).min(axis=0)
    negligible = math.log(min(budget.rtol or 1e-3, 1e-3) / 10)
    if np.any(log_later + root * u > negligible):  # psi is below exp(-R u)
        return None
    ever = _ultimate(model, u, budget, None)
    if np.any(log_later - ever.log_value > negligible):
        return None
    return widened(ever, np.exp(log_later - ever.log_value))


def sensitivity_by_numeric(
    model: RiskModel, u: FloatArray, budget: Budget, wrt: str
) -> Estimate:
    """The derivative of ultimate ruin for any law; without interest, in the rate."""
    estimate = _ultimate(model, u, budget, wrt)
    return multiplied(estimate, -1.0) if wrt == "premium" else estimate


def _ultimate(
    model: RiskModel, u: FloatArray, budget: Budget, wrt: str | None
) -> Estimate:
    promise = promised_rtol(model, math.inf)
    rough = len(model.claims.atoms[0]) > 0
    aim = 1e-6 if rough or (model.interest and wrt) else 1e-8
    solver = partial(_refinements, model, wrt, rough)
    return refine(solver, u, budget, aim, promise, probability=wrt is None)


def _refinements(
    model: RiskModel, wrt: str | None, rough: bool, u: FloatArray
) -> Refinements:
    """The log of psi or its derivative, on grids that double.

    Two grids can agree at one capital by chance, so the error at u is the largest
    change at any capital up to u. For a law with atoms it also looks one grid back.
    """
    top = max(float(u.max()), model.claims.scale / 4)
    probes = np.geomspace(min(model.claims.scale, top) / 7, top, 64)
    points, where = np.unique(np.append(u, probes), return_inverse=True)
    where = where[: len(u)]
    curve, floor = _curve(model, wrt, top)
    # Far out a smooth law all but always needs the finer start.
    cells = 512 if top > 32 * model.claims.scale and not rough else 256
    earlier = np.zeros(len(points))
    previous = curve(cells // 2, points)
    if rough:
        earlier = _change(curve(cells // 4, points), previous)
    while cells <= MAX_CELLS:
        current = curve(cells, points)
        change = _change(previous, current)
        error = np.maximum(change, earlier / 4) + floor * (10 + np.abs(current))
        yield current[where], np.expm1(error[where]), cells
        previous, earlier, cells = current, change * rough, 2 * cells


def _change(before: FloatArray, after: FloatArray) -> FloatArray:
    gaps = np.nan_to_num(np.abs(after - before), nan=np.inf, posinf=np.inf)
    return np.asarray(np.maximum.accumulate(gaps))


def _curve(model: RiskModel, wrt: str | None, top: float) -> tuple[_Curve, float]:
    """The solver, and the error that refining cannot show, per unit of log psi."""
    # A small margin magnifies any error in the claims' mean.
    margin = min(
        max(abs(1 - model.loss_ratio), math.sqrt(model.interest / model.rate)), 1
    )
    if not model.interest:
        return RenewalSolver(
            model, top, derivative=wrt is not None
        ), 1e-12 + 1e-13 / margin
    solver = StationarySolver.of(model, top)

    # Below this capital the discounted claims all but surely exceed all the money.
    claims = surely_exceeded(model.claims, model.rate / model.interest, 0.0)
    hopeless = claims - model.premium / model.interest

    def log_psi(cells: int, u: FloatArray) -> FloatArray:
        if top < hopeless:
            return np.zeros(len(u))
        return np.where(u < hopeless, 0.0, -np.logaddexp(0, -solver.log_odds(cells, u)))

    if wrt is None:
        return log_psi, 1e-11 + 1e-13 / margin
    here = getattr(model, wrt)
    step = 1e-4 * margin * here

    def log_slope(cells: int, u: FloatArray) -> FloatArray:
        """A central difference of the log odds, on one grid and one tilt."""
        low, odds, high = (
            replace(solver, **{wrt: here + side * step}).log_odds(cells, u)
            for side in (-1, 0, 1)
        )
        log_psi_times_rest = -np.logaddexp(0, odds) - np.logaddexp(0, -odds)
        return np.asarray(np.log(np.abs(high - low) / (2 * step)) + log_psi_times_rest)

    return log_slope, 5e-9
