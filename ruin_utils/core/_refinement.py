"""Refine a solver's grid until its answer stops moving (chapter 7)."""

from collections.abc import Callable, Iterator

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, deterministic
from ruin_utils.core._progress import Progress
from ruin_utils.core._types import FloatArray

#: An error this small cannot show in a float, so by default it is not warned of.
UNDERFLOW = 1e-320
#: Each grid costs twice the last or more, and the first four are cheap.
_CHEAP_GRIDS = 4
#: The solvers stop by themselves after about this many grids.
_MOST_GRIDS = 8

#: On ever finer grids: the answers' logarithms, their relative errors, the grid's size.
Refinements = Iterator[tuple[FloatArray, FloatArray, int]]


def refine(
    solver: Callable[[FloatArray], Refinements],
    u: FloatArray,
    budget: Budget,
    aim: float,
    required: float,
    probability: bool = True,
) -> Estimate:
    """Refine for the largest capitals, then start again for any that are left.

    A solver is tuned to its largest capital, and usually serves all the others too.
    Unless the caller gave a tolerance, the cheap grids try for the relative error
    ``aim``. The costly ones are used only to reach the looser ``required``.
    """
    logs, errors = np.zeros(len(u)), np.full(len(u), np.inf)
    todo, points = np.arange(len(u)), 0

    def so_far() -> Estimate:
        return deterministic(
            1.0,
            errors,
            log_scale=logs,
            method="numeric",
            n=points,
            probability=probability,
        )

    with Progress("refining the grid") as progress, np.errstate(all="ignore"):
        while len(todo):
            largest = top = u[todo] == u[todo].max()
            met = np.zeros(len(todo), dtype=bool)
            for grids, (new, error, size) in enumerate(solver(u[todo]), start=1):
                # An error of 100% only bounds the value, and a finer bound is better.
                better = error < np.where(errors[todo] < 1, errors[todo], np.inf)
                logs[todo[better]], errors[todo[better]] = new[better], error[better]
                largest = top | (u[todo] >= u[todo].max() / 2) & (errors[todo] < np.inf)
                points = max(points, size)
                progress.update(grids, _MOST_GRIDS)
                if budget.until:
                    if budget.until(so_far()):
                        break
                    continue
                rtol, atol = (
                    (aim, 0.0) if grids <= _CHEAP_GRIDS else (required, UNDERFLOW)
                )
                if budget.has_tolerance:
                    rtol, atol = budget.rtol or 0.0, budget.atol or 0.0
                met = errors[todo] < np.fmax(np.exp(np.log(atol) - logs[todo]), rtol)
                if met[largest].all() and (met.all() or grids >= _CHEAP_GRIDS):
                    break
            todo = todo[:0] if budget.until else todo[~met & ~largest]
        return so_far()
