"""Ultimate ruin and its derivatives, on grids that double (chapters 7 and 8).

Without interest psi solves a defective renewal equation (`_defective`). With interest
it is the tail of the storage process's stationary law (`_stationary`). Both solvers
have an error of order ``step**4``, so the change from one grid to the next is about
15 times the error left. That change is what we report.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate
from ruin_utils.core._refinement import Refinements, refine
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._lattice import surely_exceeded
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.numeric._defective import RenewalSolver
from ruin_utils.ruin.numeric._stationary import StationarySolver

#: The most cells between a capital and its double: the cost is their square.
MAX_CELLS = 2**14
#: The relative error aimed at. Atoms put corners in psi, and a difference quotient
#: loses digits, so these get the second.
_AIM, _ROUGH_AIM = 1e-8, 1e-6
#: Capitals at which two grids are compared, besides those asked for.
_PROBES = 64
#: Rounding error for each unit of log psi: without interest, with it, and in a
#: difference quotient. Refining cannot show it.
_ROUNDING, _ROUNDING_WITH_INTEREST, _ROUNDING_IN_SLOPE = 1e-12, 1e-11, 5e-9
#: The relative error of a mean claim that came from quadrature.
_ERROR_IN_MEAN = 1e-13
#: The step of the central difference, whose own error is the square of this.
_RELATIVE_STEP = 1e-4

#: From a number of cells and the capitals to the logarithms of the answers.
Curve = Callable[[int, FloatArray], FloatArray]


def ultimate(
    model: RiskModel, u: FloatArray, budget: Budget, wrt: str | None = None
) -> Estimate:
    """psi, or the size of its derivative in the field named ``wrt``."""
    has_atoms = len(model.claims.atoms[0]) > 0
    aim = _ROUGH_AIM if has_atoms or (model.interest and wrt) else _AIM
    solver = partial(_refinements, model, wrt, has_atoms)
    return refine(solver, u, budget, aim, ultimate_rtol(model), probability=wrt is None)


def ultimate_rtol(model: RiskModel) -> float:
    """The relative error past which the answer warns, if no tolerance is given."""
    return 1e-6 if model.interest else 1e-5


def _refinements(
    model: RiskModel, wrt: str | None, has_atoms: bool, u: FloatArray
) -> Refinements:
    """Two grids can agree at one capital by chance, so the error at u is the largest
    change at any capital up to u. For a law with atoms it also looks one grid back.
    """
    scale = model.claims.scale
    top = max(float(u.max()), scale / 4)
    probes = np.geomspace(min(scale, top) / 7, top, _PROBES)
    points, where = np.unique(np.append(u, probes), return_inverse=True)
    where = where[: len(u)]
    curve, rounding = _curve(model, wrt, top)
    # Far out, 256 cells all but never reach the aim for a smooth law.
    cells = 512 if top > 32 * scale and not has_atoms else 256
    earlier = np.zeros(len(points))
    previous = curve(cells // 2, points)
    if has_atoms:
        earlier = _largest_change(curve(cells // 4, points), previous)
    while cells <= MAX_CELLS:
        current = curve(cells, points)
        change = _largest_change(previous, current)
        # Across a corner the error falls only as step**2, by 4 a grid.
        error = np.maximum(change, earlier / 4) + rounding * (10 + np.abs(current))
        yield current[where], np.expm1(error[where]), cells
        previous, earlier, cells = current, change * has_atoms, 2 * cells


def _largest_change(before: FloatArray, after: FloatArray) -> FloatArray:
    gaps = np.nan_to_num(np.abs(after - before), nan=np.inf, posinf=np.inf)
    return np.asarray(np.maximum.accumulate(gaps))


def _curve(model: RiskModel, wrt: str | None, top: float) -> tuple[Curve, float]:
    """The solver, and its rounding error for each unit of log psi."""
    # The relative change in the premium to which psi responds by a factor of about e.
    # An error in the mean claim is magnified by its inverse.
    margin = max(abs(1 - model.loss_ratio), math.sqrt(model.interest / model.rate))
    margin = min(margin, 1)
    if not model.interest:
        renewal = RenewalSolver(model, top, derivative=wrt is not None)
        return renewal, _ROUNDING + _ERROR_IN_MEAN / margin
    solver = StationarySolver.of(model, top)
    if wrt is None:
        log_psi = partial(_log_psi, solver, _certain_ruin_below(model))
        return log_psi, _ROUNDING_WITH_INTEREST + _ERROR_IN_MEAN / margin
    step = _RELATIVE_STEP * margin * getattr(model, wrt)
    return partial(_log_slope, solver, wrt, step), _ROUNDING_IN_SLOPE


def _certain_ruin_below(model: RiskModel) -> float:
    """The discounted claims all but surely exceed the discounted premiums by this."""
    claims = surely_exceeded(model.claims, model.rate / model.interest, 0.0)
    return claims - model.premium / model.interest


def _log_psi(
    solver: StationarySolver, certain_below: float, cells: int, u: FloatArray
) -> FloatArray:
    if solver.top < certain_below:
        return np.zeros(len(u))
    logs = -np.logaddexp(0, -solver.log_odds(cells, u))
    return np.where(u < certain_below, 0.0, logs)


def _log_slope(
    solver: StationarySolver, wrt: str, step: float, cells: int, u: FloatArray
) -> FloatArray:
    """``psi' = psi (1 - psi) (log odds)'``, by a central difference on one grid."""
    here = getattr(solver, wrt)
    low, odds, high = (
        replace(solver, **{wrt: here + side * step}).log_odds(cells, u)
        for side in (-1, 0, 1)
    )
    log_psi_times_rest = -np.logaddexp(0, odds) - np.logaddexp(0, -odds)
    return np.asarray(np.log(np.abs(high - low) / (2 * step)) + log_psi_times_rest)
