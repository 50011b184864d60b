"""Infinitesimal perturbation analysis on the storage process (chapter 14).

Keep the claims and their times, and drain the store a little faster. Its time above
``u`` changes only where the path falls through ``u``: each such crossing comes
earlier, by the path's downward shift over its speed ``premium + interest * u``. The
shift grows through a cycle, is discounted by interest, and vanishes with the cycle.

Raising the premium adds to the speed a constant. Lowering the claim rate is, on
another clock, multiplying the whole speed by a constant. So one recursion gives both
derivatives, with or without interest. Neither needs the claims to have a density.
"""

from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, multiplied
from ruin_utils.core._types import FloatArray
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.storage._cycles import by_cycles
from ruin_utils.ruin.storage._diagnostics import Average
from ruin_utils.ruin.storage._process import (
    Stretch,
    annuity,
    reflected_recursion,
    time_to_empty,
)


def sensitivity_by_ipa(
    model: RiskModel, u: FloatArray, budget: Budget, wrt: str
) -> Estimate:
    """The derivative in the ``"rate"`` or the ``"premium"``; ``n`` counts cycles."""
    reward = partial(EarlierCrossings, wrt=wrt)
    size = by_cycles(Average(model, u, reward, "ipa", wrt), budget)
    return size if wrt == "rate" else multiplied(size, -1.0)


class EarlierCrossings:
    """The reward of ``d psi / d rate``, or of ``-d psi / d premium``."""

    def __init__(
        self, model: RiskModel, u: FloatArray, rng: np.random.Generator, wrt: str
    ) -> None:
        self._model, self._u, self._wrt = model, u, wrt
        self._shift = 0.0

    def __call__(self, stretch: Stretch) -> FloatArray:
        model, waits, by_rate = self._model, stretch.waits, self._wrt == "rate"
        speed = model.premium + model.interest * stretch.peaks
        busy = stretch.troughs > 0
        decay = np.where(busy, np.exp(-model.interest * waits), 0.0)
        growth = speed * waits * decay if by_rate else annuity(model.interest, waits)
        after = reflected_recursion(self._shift, decay, busy * growth)
        lead = np.append(self._shift, after[:-1]) / speed
        self._shift = after[-1]

        # A fall to the empty store is the crossing of u = 0.
        u = self._u[:, None]
        row, step = np.nonzero((stretch.peaks > u) & (stretch.troughs <= u))
        peaks, marks = stretch.peaks[step], self._u[row]
        earlier = np.zeros((len(u), len(waits)))
        if by_rate:
            descent = time_to_empty(model, peaks) - time_to_empty(model, marks)
            earlier[row, step] = (lead[step] + descent) / model.rate
        else:
            own = (peaks - marks) / speed[step]
            own /= model.premium + model.interest * marks
            earlier[row, step] = lead[step] + own
        return earlier
