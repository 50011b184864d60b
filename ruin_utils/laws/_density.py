"""Claim laws that have a density.

The density is the one thing that every SciPy law computes well far out, so it decides
how heavy the tail is, and stands in for a tail formula that has lost its digits.
"""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from ruin_utils.core._quadrature import (
    graded,
    log,
    refined,
)
from ruin_utils.core._tail_integral import TabulatedTailIntegral
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._envelope import Envelope, Size
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.laws._tail_kind import probe_tail

#: An unbounded law's panels end where about exp(-this) of it is left.
_DEPTH = 1400


class DensityLaw(ClaimLaw):
    """A subclass gives `_log_density`, `_bulk`, and such formulas as it has."""

    @abstractmethod
    def _log_density(self, y: FloatArray) -> FloatArray:
        """On an array of any shape inside the support; never NaN."""

    @abstractmethod
    def _bulk(self) -> tuple[float, float]:
        """A point amid the mass, and the distance over which the mass spreads."""

    def _log_tail_formula(self, y: FloatArray) -> FloatArray:
        """The log tail where a formula gives it accurately; NaN or -inf elsewhere."""
        return np.full(y.shape, np.nan)

    def _knots(self) -> FloatArray:
        """Points where the density is known to jump."""
        return np.empty(0)

    def _sample(self, size: Size, rng: np.random.Generator) -> FloatArray:
        return self._envelope.sample(size, rng)

    def _log_sliver(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """The log mass of a sliver on which the density is unbounded."""
        return log(self.tail(left) - self.tail(right))

    def _log_tail(self, y: FloatArray) -> FloatArray:
        result = self._log_tail_formula(y)
        if (lost := ~np.isfinite(result)).any():
            result[lost] = np.minimum(self._density_integral(y[lost]), 0.0)
        return result

    def _tilted(self, theta: float) -> ClaimLaw:
        return Tilted(self, theta, self.upper, self._log_mgf(theta))

    def scaled(self, factor: float) -> ClaimLaw:
        return Scaled(self, factor)

    @cached_property
    def _ladder_heights(self) -> ClaimLaw:
        return LadderHeights(self)

    def _find_edges(self) -> FloatArray:
        return np.union1d(np.linspace(0, self.lower, 33), self._density_edges)

    @cached_property
    def _probes(self) -> tuple[FloatArray, FloatArray]:
        return probe_tail(self._log_density, *self._bulk())

    @cached_property
    def _density_edges(self) -> FloatArray:
        """Panels that resolve the density, but for a sliver at each finite end."""
        centre, spread = self._bulk()
        lower, end = self.lower, self.upper
        centres, widths = [lower, centre], [max(spread, lower) * 2.0**-46, spread / 2]
        if math.isinf(end):
            y, logs = self._probes
            negligible = logs + np.log(y) < -_DEPTH
            # This far out a power tail is a pure power, which `log_beyond` integrates.
            negligible |= math.isfinite(self.tail_index) & (y > centre + spread * 1e33)
            end = float(y[np.argmax(negligible) if negligible.any() else -1])
        else:
            centres, widths = [*centres, end], [*widths, end * 2.0**-46]
        near = graded(lower, min(end, centre + 4 * (centre - lower)), centres, widths)
        octaves = 2.0 if self.mgf_limit else 1.5  # a power needs shorter panels
        edges = np.union1d(near, graded(centre, end, centres[1:], widths[1:], octaves))
        knots = self._knots()
        edges = np.union1d(edges, knots[(knots > edges[1]) & (knots < edges[-2])])
        if math.isfinite(self.upper):
            return np.union1d(edges, refined(self._log_density, edges[1:-1], 1e5))
        edges = np.append(lower, refined(self._log_density, edges[1:], _DEPTH + 100))
        # Deeper panels were left unresolved; there `log_beyond` takes over.
        within = self._log_density(edges[1:]) + np.log(edges[1:]) > -_DEPTH
        return edges[: np.flatnonzero(within)[-1] + 2]

    @cached_property
    def _density_integral(self) -> TabulatedTailIntegral:
        open_end = math.isinf(self.upper)
        return TabulatedTailIntegral(self._log_density, self._density_edges, open_end)

    @cached_property
    def _envelope(self) -> Envelope:
        edges = self._density_edges
        rest = float(self.log_tail(edges[-1]))
        return Envelope(self._log_density, edges, self._log_sliver, rest)


class Tilted(DensityLaw):
    """The density ``exp(theta * y - log_total) f(y)`` up to ``upper`` (chapter 11)."""

    def __init__(
        self, law: DensityLaw, theta: float, upper: float, log_total: float
    ) -> None:
        self._law, self._theta, self._log_total = law, theta, log_total
        self.lower, self.upper = law.lower, upper
        self.mgf_limit = law.mgf_limit - theta if math.isinf(upper) else math.inf

    def __repr__(self) -> str:
        return f"{self._law!r} tilted by {self._theta:g}"

    def _log_density(self, y: FloatArray) -> FloatArray:
        return self._law._log_density(y) + self._theta * y - self._log_total

    def _bulk(self) -> tuple[float, float]:
        if math.isinf(self.upper):
            return self._law._bulk()
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / 8

    def _knots(self) -> FloatArray:
        return self._law._density_edges

    def _moment(self, k: float) -> float:
        if k == 1 and self.upper == self._law.upper:
            return self._law.tilted_mean(self._theta)
        return super()._moment(k)

    def _log_sliver(self, left: FloatArray, right: FloatArray) -> FloatArray:
        return self._law._log_sliver(left, right) + self._theta * left - self._log_total

    @cached_property
    def _envelope(self) -> Envelope:
        edges = self._law._density_edges
        if math.isfinite(self.upper):
            edges = np.append(edges[edges < self.upper], self.upper)
        elif self._theta > 0:
            far = self._law._far_end(self._log_density)
            edges = np.union1d(edges, np.geomspace(edges[-1], far, 200)[1:])
        return Envelope(self._log_density, edges, self._log_sliver)


class LadderHeights(DensityLaw):
    """The density ``tail(y) / mean`` of a claim law (chapter 7)."""

    def __init__(self, law: ClaimLaw) -> None:
        self._law, self._log_mean = law, math.log(law.mean)
        self.upper, self.mgf_limit = law.upper, law.mgf_limit
        self.tail_index = law.tail_index - 1

    def __repr__(self) -> str:
        return f"ladder heights of {self._law!r}"

    def _sample(self, size: Size, rng: np.random.Generator) -> FloatArray:
        return self._law._sample_ladder_heights(size, rng)

    def _log_density(self, y: FloatArray) -> FloatArray:
        return np.asarray(self._law.log_tail(y) - self._log_mean)

    def _log_tail(self, y: FloatArray) -> FloatArray:
        return np.minimum(self._law.log_stop_loss(y) - self._log_mean, 0.0)

    def _bulk(self) -> tuple[float, float]:
        return self._law.mean / 2, self._law.mean / 2

    def _knots(self) -> FloatArray:
        return self._law._edges

    def _moment(self, k: float) -> float:
        return self._law.moment(k + 1) / ((k + 1) * self._law.mean)

    def _log_mgf(self, theta: float) -> float:
        return self._law.log_tail_transform(theta) - self._log_mean


class Scaled(DensityLaw):
    """``factor * Y``: what a quota share leaves (chapter 22)."""

    def __init__(self, law: DensityLaw, factor: float) -> None:
        self._law, self._factor = law, factor
        self.lower, self.upper = law.lower * factor, law.upper * factor
        self.mgf_limit, self.tail_index = law.mgf_limit / factor, law.tail_index

    def __repr__(self) -> str:
        return f"{self._factor:g} * {self._law!r}"

    def _sample(self, size: Size, rng: np.random.Generator) -> FloatArray:
        return self._factor * self._law.sample(size, rng)

    def _log_density(self, y: FloatArray) -> FloatArray:
        inside = np.clip(y / self._factor, self._law.lower, self._law.upper)
        return self._law._log_density(inside) - math.log(self._factor)

    def _log_tail(self, y: FloatArray) -> FloatArray:
        return np.asarray(self._law.log_tail(y / self._factor))

    def _bulk(self) -> tuple[float, float]:
        centre, spread = self._law._bulk()
        return centre * self._factor, spread * self._factor

    @cached_property
    def _density_edges(self) -> FloatArray:
        return np.unique(self._law._density_edges * self._factor)
