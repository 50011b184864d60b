"""Phantom claims on the storage process (chapter 14).

The phantom of a claim is the same path without that claim. It runs below the nominal
path by a gap that starts at the claim's size and, from one claim to the next, becomes
``min(gap * exp(-interest * wait), nominal level)``: it closes with the cycle. The time
above ``u`` that all the phantoms save, divided by the claim rate, accrues at the rate
``d psi / d rate``.

A cycle of L claims has L phantoms, and following them all costs L squared. So old
phantoms are dropped at random and the survivors count for more, which leaves the mean
as it is and the cost near L log L: this is Russian roulette. See Brémaud and
Vázquez-Abad (1992), "On the pathwise computation of derivatives with respect to the
rate of a point process: the phantom RPA method".
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ruin_utils.core._types import FloatArray
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.storage._process import Stretch, time_to_empty

_FULL_AGE = 16  # steps for which every phantom is followed
_PAIRS = 2**16  # pairs of a phantom and a step that are held at once

_PHANTOM = np.dtype(
    [
        ("first", np.intp),  # its first step in this stretch
        ("gap", float),  # just after that step's claim
        ("age", float),  # steps followed before that one
        ("full_age", float),  # it reaches age a with probability full_age / a
        ("life", float),  # the age at which it is dropped
    ]
)


def _running_minimum(values: FloatArray, groups: NDArray[np.intp]) -> FloatArray:
    """The running minimum of ``values``, begun anew whenever ``groups`` rises."""
    # NumPy orders complex numbers by real part first, then by imaginary part.
    keys = np.empty(len(values), complex)
    keys.real, keys.imag = -groups, values
    return np.minimum.accumulate(keys).imag


class PhantomSavings:
    """The reward of ``d psi / d rate``: time above ``u`` saved by all the phantoms."""

    def __init__(
        self, model: RiskModel, u: FloatArray, rng: np.random.Generator
    ) -> None:
        self._model = model
        self._marks = time_to_empty(model, u)
        self._rng = rng
        self._carried = np.empty(0, _PHANTOM)

    def __call__(self, stretch: Stretch) -> FloatArray:
        size = len(stretch.claims)
        phantoms = np.concatenate([self._carried, self._born(stretch.claims)])
        ends = np.append(stretch.ends, size - 1)
        to_end = ends[np.searchsorted(ends, phantoms["first"])] + 1 - phantoms["first"]
        steps = np.minimum(to_end, phantoms["life"] - phantoms["age"]).astype(np.intp)

        savings = np.zeros((len(self._marks), size))
        growth = self._model.interest * np.concatenate([[0], stretch.waits.cumsum()])
        with np.errstate(divide="ignore"):
            # Compounded to a common date, the gap is a plain running minimum.
            caps = np.log(np.concatenate([[0], stretch.troughs])) + growth
            starts = np.log(phantoms["gap"]) + growth[phantoms["first"]]
        nominal = time_to_empty(self._model, stretch.peaks)
        cuts = np.flatnonzero(np.diff(steps.cumsum() // _PAIRS)) + 1
        for low, high in pairwise([0, *cuts, len(steps)]):
            group, count = phantoms[low:high], steps[low:high]
            offsets = count.cumsum() - count
            owner = np.repeat(np.arange(high - low), count)
            lag = np.arange(len(owner)) - offsets[owner]
            step = group["first"][owner] + lag
            bounds = caps[step]
            bounds[offsets] = starts[low:high]
            gaps = np.exp(_running_minimum(bounds, owner) - growth[step])
            weights = (group["age"][owner] + lag + 1) / group["full_age"][owner]
            np.maximum(weights, 1.0, out=weights)
            self._add(savings, stretch, nominal, step, gaps, weights)
            group["gap"] = gaps[offsets + count - 1]

        self._carry(phantoms, steps, stretch)
        return savings / self._model.rate

    def _born(self, claims: FloatArray) -> NDArray[np.void]:
        """One phantom a claim. A large claim matters more and is followed longer."""
        phantoms = np.zeros(len(claims), _PHANTOM)
        phantoms["first"] = np.arange(len(claims))
        phantoms["gap"] = claims
        typical = max(float(claims.mean()), self._model.claims.scale)
        full_age = _FULL_AGE * np.maximum(claims / typical, 1.0)
        phantoms["full_age"] = full_age
        phantoms["life"] = np.floor(full_age / (1 - self._rng.random(len(claims))))
        return phantoms

    def _add(
        self,
        savings: FloatArray,
        stretch: Stretch,
        nominal: FloatArray,
        step: NDArray[np.intp],
        gaps: FloatArray,
        weights: FloatArray,
    ) -> None:
        """Add the time for which the nominal path is above ``u`` and a phantom not."""
        high, waits = nominal[step], stretch.waits[step]
        low = time_to_empty(self._model, np.maximum(stretch.peaks[step] - gaps, 0.0))
        lowest = low - waits
        for row, mark in zip(savings, self._marks, strict=True):
            near = np.flatnonzero((lowest < mark) & (mark < high))
            saved = np.minimum(high[near] - mark, waits[near])
            saved -= np.maximum(low[near] - mark, 0.0)
            np.add.at(row, step[near], np.maximum(saved, 0.0) * weights[near])

    def _carry(
        self, phantoms: NDArray[np.void], steps: NDArray[np.intp], stretch: Stretch
    ) -> None:
        """Keep for the next stretch the phantoms that are still being followed."""
        phantoms["age"] += steps
        level = stretch.troughs[-1]
        reached = phantoms["first"] + steps == len(stretch.claims)
        alive = phantoms[reached & (phantoms["age"] < phantoms["life"]) & (level > 0)]
        decay = np.exp(-self._model.interest * stretch.waits[-1])
        alive["gap"] = np.minimum(alive["gap"] * decay, level)
        alive["first"] = 0
        self._carried = alive
