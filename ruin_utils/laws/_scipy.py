"""Any SciPy distribution as a claim law, frozen or new-style."""

import math
import pickle
import warnings
from collections.abc import Hashable
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import stats

from ruin_utils.core._quadrature import log, log_sum
from ruin_utils.core._transit import portable, restore_normal
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._atoms import Atoms
from ruin_utils.laws._density import DensityLaw
from ruin_utils.laws._envelope import Size
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.laws._mixture import Mixture
from ruin_utils.laws._tail_kind import classify_tail

_MAX_ATOMS = 2**16


def _quietly(function: Any, y: Any) -> FloatArray:
    """Call SciPy far out in a tail, where its formulas overflow and say so."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return np.array(function(y), dtype=float)
        except OverflowError:  # raised by Boost for one point: keep the others
            if np.size(y) == 1:
                return np.full(np.shape(y), np.nan)
            values = [_quietly(function, point) for point in np.ravel(y)]
            return np.reshape(values, np.shape(y))


def _describe(source: Any) -> str:
    if not hasattr(source, "dist"):
        return str(source)
    named = [f"{name}={value}" for name, value in source.kwds.items()]
    return f"{source.dist.name}({', '.join([*map(str, source.args), *named])})"


class _FromScipy(DensityLaw):
    """A law that is known through SciPy's object for it."""

    _source: Any

    @cached_property
    def _key(self) -> Hashable:
        """The density on its own panels, as SciPy's objects cannot be compared."""
        edges = self._density_edges
        return edges.tobytes(), self._log_density(edges).tobytes()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_source": self._portable_source}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        restore_normal(self._source)

    def __copy__(self) -> Self:
        return self  # a law never changes

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @cached_property
    def _portable_source(self) -> Any:
        """The source as it is pickled, once it has been seen to come back the same."""
        source, twin = portable(self._source), object.__new__(type(self))
        vars(twin).update(vars(self), _source=pickle.loads(pickle.dumps(source)))
        y = self._density_edges
        if not np.allclose(twin._log_density(y), self._log_density(y), rtol=1e-12):
            raise TypeError(
                f"claims {self!r} come back from pickling as another distribution, so "
                "they cannot be saved or sent to another process; use a "
                "ThreadPoolExecutor or no executor"
            )
        return source


class Continuous(_FromScipy):
    """A continuous SciPy law with no closed forms here."""

    def __init__(self, source: Any, lower: float, upper: float) -> None:
        self._source, self.lower, self.upper = source, lower, upper
        self._frozen, self._found = hasattr(source, "rvs"), np.empty(0)
        if self._frozen and not self._defines("_pdf", "_logpdf"):
            raise ValueError(
                f"claims: {self!r} has no density of its own, and differences of its "
                "cdf cannot show how heavy its tail is; define _pdf or _logpdf"
            )
        self.mgf_limit = math.inf
        if math.isinf(upper):
            self.mgf_limit, self.tail_index = classify_tail(*self._probes)

    def __repr__(self) -> str:
        return _describe(self._source)

    def _sample(self, size: Size, rng: np.random.Generator) -> FloatArray:
        if not self._frozen:
            return np.asarray(self._source.sample(size, rng=rng), dtype=float)
        if self._defines("_rvs", "_ppf"):
            return np.asarray(self._source.rvs(size, random_state=rng), dtype=float)
        return super()._sample(size, rng)  # SciPy would seek a root for each

    def _defines(self, *hooks: str) -> bool:
        """Whether the family has a formula of its own, and not SciPy's slow default."""
        family = type(self._source.dist)
        return any(
            getattr(family, hook) is not getattr(stats.rv_continuous, hook)
            for hook in hooks
        )

    def _log_density(self, y: FloatArray) -> FloatArray:
        logs = _quietly(self._source.logpdf, y)
        return np.where(np.isnan(logs), -np.inf, logs)

    def _bulk(self) -> tuple[float, float]:
        return self._quantiles

    @cached_property
    def _quantiles(self) -> tuple[float, float]:
        inverse = self._source.ppf if self._frozen else self._source.icdf
        low, middle, high = _quietly(inverse, np.array([0.25, 0.5, 0.9]))
        if not self.lower <= low <= middle <= high <= self.upper or low == high:
            raise ValueError(f"claims: SciPy finds no quantiles for {self!r}")
        spread = (high - low) / 2
        margin = min(spread, self.upper - self.lower) / 8
        return float(np.clip(middle, self.lower + margin, self.upper - margin)), spread

    def _scipy_tail(self, y: FloatArray) -> FloatArray:
        return _quietly(self._source.sf if self._frozen else self._source.ccdf, y)

    def _knots(self) -> FloatArray:
        """Quantiles of a histogram, so that no narrow bin slips between the nodes."""
        if not isinstance(getattr(self._source, "dist", None), stats.rv_histogram):
            return self._found
        shares = np.geomspace(1e-9, 0.01, 200)
        bins = _quietly(self._source.isf, np.r_[shares, np.linspace(0.01, 0.999, 800)])
        return np.append(bins, self._found)

    def account_for_all_mass(self) -> None:
        """Find any peak that fell between the nodes, or refuse the law."""
        for _ in range(6):
            edges = self._density_edges
            ours = np.exp(self._density_integral(edges))
            if abs(ours[0] - 1) < 1e-11 or not self._has_tail():
                break
            gaps = np.abs(np.diff(self._scipy_tail(edges) - ours))[1:-1]
            if not (missed := np.flatnonzero(gaps > 1e-9)[:64] + 1).size:
                break
            closer = np.linspace(edges[missed], edges[missed + 1], 17)
            self._found = np.append(self._found, closer)
            del self._density_edges, self._density_integral
        ours = np.exp(self._density_integral(self._density_edges))
        # The slivers at the ends may lie under a pole, which hides mass of its own.
        slivers = ours[0] - ours[1] + ours[-2]
        if abs(ours[0] - 1) > 1e-6 + 1000 * slivers:
            raise ValueError(
                f"claims: the density of {self!r} seems to integrate to {ours[0]:.6g}; "
                "normalise it or, if it has a narrow peak, give that as one part of a "
                "stats.Mixture"
            )

    def _has_tail(self) -> bool:
        return not self._frozen or self._defines("_sf", "_cdf")

    def _log_tail_formula(self, y: FloatArray) -> FloatArray:
        result = np.full(y.shape, np.nan)
        if (needed := y < self._formula_until).any():
            result[needed] = log(self._scipy_tail(y[needed]))
        return result

    @cached_property
    def _formula_until(self) -> float:
        """Below this SciPy's own tail is used, and from here on the density's integral.

        Many of SciPy's tails are ``1 - cdf``, with no digits far out, or a slow
        quadrature for each point. They are needed only where our quadrature misses
        mass, as it does under a pole of the density.
        """
        edges = self._density_edges
        if math.isfinite(self.upper) and np.isposinf(self._log_density(edges[-1:])[0]):
            return self.upper
        ours = np.exp(self._density_integral(edges))
        if abs(ours[0] - 1) < 1e-13:
            return -math.inf
        if not self._has_tail():
            return float(edges[1])
        wrong = np.abs(self._scipy_tail(edges[ours > 1e-9]) - ours[ours > 1e-9]) > 1e-11
        return float(edges.take(np.flatnonzero(wrong).max(initial=0) + 1, mode="clip"))


class _FarIntegers(_FromScipy):
    """A whole-number law past its first 65,536 values, each spread over its unit.

    That moves no claim by more than one part in 131,072, and none on average.
    """

    def __init__(
        self, source: Any, first: float, upper: float, log_mass: float
    ) -> None:
        self._source, self._first, self._log_mass = source, first, log_mass
        self.lower, self.upper, self.mgf_limit = first - 0.5, upper + 0.5, math.inf
        if math.isinf(upper):
            self.mgf_limit, self.tail_index = classify_tail(*self._probes)

    def __repr__(self) -> str:
        return f"{_describe(self._source)} from {self._first:g} on"

    def _log_density(self, y: FloatArray) -> FloatArray:
        below = np.minimum(np.floor(y), self.upper - 1.5)
        a, b = (_quietly(self._source.logpmf, k) for k in (below, below + 1))
        with np.errstate(invalid="ignore"):
            logs = a + (b - a) * (y - below) - self._log_mass
        return np.where(np.isnan(logs), -np.inf, logs)

    def _bulk(self) -> tuple[float, float]:
        spread = min(self._first, (self.upper - self.lower) / 4)
        return self.lower + spread, spread


def discrete(source: Any, lower: float, upper: float) -> ClaimLaw:
    """A discrete SciPy law, as atoms and, where they do not end, a far tail."""
    family = getattr(source, "dist", source)
    if hasattr(family, "xk"):  # rv_discrete(values=...)
        return Atoms(family.xk - family.xk[0] + lower, log(family.pk))
    if upper - lower >= _MAX_ATOMS and hasattr(source, "ppf"):
        lower = max(lower, float(np.nan_to_num(_quietly(source.ppf, 1e-30))))
    amounts = lower + np.arange(min(upper - lower + 1, _MAX_ATOMS))
    logs = np.nan_to_num(_quietly(source.logpmf, amounts), nan=-np.inf, neginf=-np.inf)
    if amounts[-1] >= upper:
        return Atoms(amounts, logs)
    if logs[-1] < -1500:  # past here the probabilities underflow many times over
        count = np.flatnonzero(logs > -1500)[-1] + 1
        return _LightIntegers(source, amounts[:count], logs[:count], upper)
    first = float(amounts[-1] + 1)
    far = _FarIntegers(source, first, upper, logs[-1])
    log_far = float(far._density_integral.at_edges[0] + logs[-1])
    parts = [Atoms(amounts, logs), _FarIntegers(source, first, upper, log_far)]
    return Mixture(parts, np.exp([float(log_sum(logs)), max(log_far, -700.0)]))


class _LightIntegers(Atoms):
    """A light whole-number law, which remembers where its generating function ends."""

    def __init__(
        self, source: Any, amounts: FloatArray, logs: FloatArray, upper: float
    ) -> None:
        super().__init__(amounts, logs)
        if math.isinf(upper) and len(amounts) > 8:
            # The slope of a geometric tail settles; that of Poisson's keeps growing.
            half, last = -np.diff(logs)[[len(logs) * 3 // 4, -1]]
            if last < 1.01 * half:
                far = _FarIntegers(source, float(amounts[-1]), upper, 0.0)
                self.mgf_limit = far.mgf_limit or float(last)
