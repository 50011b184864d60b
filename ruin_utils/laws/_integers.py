"""A discrete SciPy distribution as a claim law.

Its values are kept as atoms, as far as a table can hold them. The rest, if it can
matter, is a density through the probabilities: each value is spread over its unit.
By the Euler-Maclaurin formula that changes a smooth average only to second order.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ruin_utils.core._quadrature import log, log_sum, subdivided
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._atoms import Atoms
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.laws._mixture import Mixture
from ruin_utils.laws._scipy import FromScipy, check_mean, describe, quietly
from ruin_utils.laws._tail_kind import TailKind, read_tail

#: A law of up to this many values is kept whole; it is the solvers' largest lattice.
_MOST_ATOMS = 2**20
#: A law of more values keeps this many as atoms.
_FIRST_ATOMS = 2**16
#: The table leaves out this much at the lower end, where no tilt can magnify it.
_BELOW = 1e-30
#: The log probability at which the table ends, if the generating function does not.
_NOTHING = -1500
#: The one at which a far part takes over otherwise: its weight must be a float.
_HANDOVER = -600
#: The most by which a log probability changes across a panel of the far part.
_FALL = 4

_LightIntegers = Atoms  # its name in the pickles of release 1


def discrete(source: Any, lower: float, upper: float) -> ClaimLaw:
    """The law of ``source``, which lives on ``lower, lower + 1, ..., upper``."""
    family = getattr(source, "dist", source)
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        return Atoms(family.xk - family.xk[0] + lower, log(family.pk))
    size = upper - lower + 1
    if size > _MOST_ATOMS:
        lower, size = max(lower, _quantile(source, _BELOW)), _FIRST_ATOMS
    amounts = lower + np.arange(min(size, upper - lower + 1))
    logs = np.nan_to_num(quietly(source.logpmf, amounts), nan=-np.inf, neginf=-np.inf)
    law = _with_far_part(source, amounts, logs, upper)
    check_mean(law, source)
    return law


def _with_far_part(
    source: Any, amounts: FloatArray, logs: FloatArray, upper: float
) -> ClaimLaw:
    if amounts[-1] >= upper:
        return Atoms(amounts, logs)
    count = np.flatnonzero(logs > _HANDOVER).max(initial=0) + 1
    is_spent = logs[-1] < _NOTHING
    table = np.where(logs > _NOTHING, logs, -np.inf)
    if not np.isfinite(logs[max(count - 4, 0) : count + 1]).all():
        if is_spent:
            _check_total(source, float(log_sum(table)))
            return Atoms(amounts, table)
        raise ValueError(
            f"claims: {describe(source)} has too many values to list, and gaps between "
            "them; give it in a larger unit of money"
        )
    far = _FarIntegers(source, float(amounts[count - 1] + 1), upper, logs[count - 1])
    if is_spent and math.isinf(far.mgf_limit):
        return Atoms(amounts, table)
    log_masses = [float(log_sum(logs[:count])), far.normalise()]
    _check_total(source, float(log_sum(np.array(log_masses))))
    parts = [Atoms(amounts[:count], logs[:count]), far]
    return Mixture(parts, np.exp(log_masses), span=float(amounts[0] % 1 == 0))


def _check_total(source: Any, log_total: float) -> None:
    """Refuse a law of which a part was missed; ``logpmf`` itself may be 1e-6 out."""
    if not abs(log_total) < 1e-4:
        raise ValueError(
            f"claims: the probabilities of {describe(source)} seem to add up to "
            f"{math.exp(log_total):.6g}; list them with stats.rv_discrete(values=...)"
        )


def _quantile(source: Any, share: float) -> float:
    inverse = source.ppf if hasattr(source, "ppf") else source.icdf
    return float(np.nan_to_num(quietly(inverse, share)))


class _FarIntegers(FromScipy):
    """The values from ``first`` on, with their probabilities over ``exp(log_mass)``."""

    def __init__(
        self, source: Any, first: float, upper: float, log_mass: float
    ) -> None:
        self._source, self._first, self._log_mass = source, first, log_mass
        self.lower, self.upper = first - 0.5, upper + 0.5
        self._adopt_tail()

    def __repr__(self) -> str:
        return f"{describe(self._source)} from {self._first:g} on"

    def normalise(self) -> float:
        """Make the density integrate to 1; return the log of these values' mass."""
        self._log_mass += float(self._density_integral.at_edges[0])
        self.__dict__ = self._without_tables(vars(self))
        return self._log_mass

    def _log_density(self, y: FloatArray) -> FloatArray:
        return super()._log_density(y) - self._log_mass

    def _scipy_log_density(self, y: FloatArray) -> FloatArray:
        """The cubic through four neighbouring log probabilities, in Newton's form."""
        shifted = np.floor(y - self._first % 1) + self._first % 1
        start = np.clip(shifted - 1, self._first - 1, self.upper - 3.5)
        values = quietly(self._source.logpmf, np.add.outer(np.arange(4), start))
        logs, factor = values[0], np.ones_like(y)
        with np.errstate(invalid="ignore"):
            for order in range(1, 4):
                values = np.diff(values, axis=0)
                factor = factor * (y - start - order + 1) / order
                logs = logs + factor * values[0]
        return np.asarray(logs)

    def _resolved(self, edges: FloatArray, depth: float) -> FloatArray:
        """By slope alone: two rules would chase the rounding in ``logpmf``."""
        while True:
            logs = self._log_density(edges)
            logs = np.maximum(logs, logs.max() - min(depth, -_NOTHING))
            steep = (np.abs(np.diff(logs)) > _FALL) & (
                np.diff(edges) > 1e-9 * edges[1:]
            )
            if not steep.any():
                return edges
            edges = subdivided(edges, np.where(steep, 2, 1))

    @cached_property
    def _kind(self) -> TailKind:
        lower = float(self._source.support()[0])
        centre, spread = self._peak or (max(lower, _quantile(self._source, _BELOW)), 1)
        log_pmf = partial(quietly, self._source.logpmf)
        return read_tail(log_pmf, lower - lower % 1, centre, spread, whole=True)

    @cached_property
    def _peak(self) -> tuple[float, float] | None:
        """The median and the spread, if the probabilities are still rising here."""
        last, first = quietly(self._source.logpmf, self._first - np.array([1, 0]))
        if not first > last:
            return None
        low, middle, high = (_quantile(self._source, q) for q in (0.25, 0.5, 0.75))
        return max(middle, self._first), max(high - low, 1.0)

    def _bulk(self) -> tuple[float, float]:
        spread = min(self._first, (self.upper - self.lower) / 4)
        return self._peak or (self.lower + spread, spread)
