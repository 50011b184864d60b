"""An honest error bar from a few randomised rules (chapter 20).

The replicates' means are independent and unbiased, so Student's interval applies. But
they are few, and often far from normal: a jump in the integrand makes them nearly all
equal, and a singularity makes them skewed. `summarise` allows for both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ruin_utils.core._estimate import Estimate, statistical, unseen_error
from ruin_utils.core._types import FloatArray
from ruin_utils.methods._sums import Sums

#: Halvings of the rule that are consulted for the floor on its error.
LOOK_BACK = 3
_BEST_RATE = 1.5  # a scrambled net's error falls like n**-1.5 at best (Owen, 1997)


@dataclass(frozen=True, eq=False)
class IntegralDetails:
    """The replicates behind a randomised quasi-Monte Carlo estimate.

    Attributes
    ----------
    means : ndarray
        The mean of the integrand over each randomisation.
    effective_size : float
        ``sum(abs(f))**2 / sum(f**2)`` over all points; for an event, the hits.
    """

    means: FloatArray
    effective_size: float


def summarise(history: list[Sums], method: str) -> Estimate:
    """The estimate from the last of ``history``, whose sizes double along it."""
    sums = history[-1]
    replicates, unit = len(sums.means), sums.unit or 1.0
    means = sums.means / unit
    recent = np.array([earlier.means for earlier in history[::-1][: LOOK_BACK + 1]])
    recent /= unit
    deviations = recent - recent.mean(axis=1, keepdims=True)
    spreads = deviations.std(axis=1, ddof=1)
    skewness = np.mean((deviations.T / np.maximum(spreads, 1e-15)) ** 3, axis=0)
    # A spread that fell faster than any net can has probably missed a rare large error.
    spread = np.max(spreads / 2 ** (_BEST_RATE * np.arange(len(spreads))))
    stderr = max(spread / math.sqrt(replicates), 1e-15 * sums.absolute / unit)
    # On a step function the replicates count points, and may all count the same. The
    # error is then at least what a point or two across the step would change.
    is_tied = np.count_nonzero(np.diff(np.sort(means)) > 1e-14) < replicates / 2
    if sums.has_plateau and is_tied:
        step = 1.0 if sums.is_event else sums.high / unit - sums.low / unit
        stderr = math.hypot(stderr, unseen_error(step, sums.n))
    # Student's interval loses cover in proportion to skewness**2 / replicates. The
    # samples that miss are those that hide their skewness, so earlier sizes count too.
    dof = 1 / (1 / (replicates - 1) + 2 * np.max(skewness**2) / replicates)
    return statistical(
        means.mean() * unit,
        stderr * unit if sums.unit else 1 / sums.n,
        method=method,
        n=sums.n,
        dof=max(dof, min(3, replicates - 1)),
        unseen=sums.unit == 0,
        details=IntegralDetails(sums.means, sums.effective_size),
        probability=sums.is_event,
    )
