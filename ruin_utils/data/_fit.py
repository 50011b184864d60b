"""Maximum-likelihood laws for the size of a claim (chapter 22).

A family is fitted either to all the claims, or to their excesses over a threshold,
below which the claims speak for themselves. Capital depends on the few largest
claims, and only the second kind of fit listens to them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ruin_utils.core import _checks
from ruin_utils.core._types import FloatArray, FloatOrArray
from ruin_utils.laws._claims import as_claim_law
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.laws._mixture import Mixture

_FEWEST = 5
_NEARLY_EXPONENTIAL = 1e-4  # the least 1 / shape that a Lomax fit is given


@dataclass(frozen=True, eq=False)
class ClaimFit:
    """A fitted law, as `fit_claims` returns it.

    Attributes
    ----------
    family : str
    threshold : float
        0 for a fit to all the claims.
    n : int
        The number of claims above the threshold: those that were fitted.
    parameters : dict
        The ``scale``, and the ``shape`` if the family has one, as SciPy defines them.
    log_likelihood : float
        Of the excesses over the threshold.
    distribution : frozen ``scipy.stats`` law
        The law of those excesses.
    """

    family: str
    threshold: float
    n: int
    parameters: dict[str, float]
    log_likelihood: float
    distribution: Any = field(repr=False)
    _amounts: FloatArray = field(repr=False)

    @property
    def aic(self) -> float:
        """Akaike's criterion: lower is better, among fits with one threshold."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @cached_property
    def law(self) -> ClaimLaw:
        """The law of a whole claim, to give to `RiskModel` as ``claims``."""
        *shapes, scale = self.parameters.values()
        family = FAMILIES[self.family][0]
        tail = as_claim_law(family(*shapes, loc=self.threshold, scale=scale))
        body = self._amounts[: -self.n]
        if not body.size:
            return tail
        return Mixture([as_claim_law(body), tail], [body.size, self.n])

    def qq(self) -> tuple[FloatArray, FloatArray]:
        """Return fitted quantiles and the sorted claims above the threshold."""
        levels = np.arange(1, self.n + 1) / (self.n + 1)
        return self.threshold + self.distribution.ppf(levels), self._amounts[-self.n :]

    def mean_excess(self, levels: ArrayLike) -> FloatOrArray:
        """Return ``E[Y - y | Y > y]`` under the fitted law; NaN past its end."""
        with np.errstate(invalid="ignore"):
            return self.law.stop_loss(levels) / self.law.tail(levels)


def fit_claims(amounts: ArrayLike, family: str, *, threshold: float = 0.0) -> ClaimFit:
    """Fit a family of laws to claims, or to their excesses over a threshold.

    Parameters
    ----------
    amounts : array
        The observed claims.
    family : {"exponential", "gamma", "weibull", "lognormal", "lomax", "genpareto"}
        The generalised Pareto law is Lomax's when its shape is positive. A negative
        shape, at least -1/2 here, gives claims an upper bound.
    threshold : float, default 0
        Claims up to this size keep their empirical law, and the family is fitted
        to the excesses of the others, of which there must be five.

    Returns
    -------
    ClaimFit
        Its ``law`` goes into `RiskModel`.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> from ruin_utils.data import danish_losses, fit_claims
    >>> fit = fit_claims(danish_losses(), "genpareto", threshold=10)
    >>> fit.n, round(fit.parameters["shape"], 3)
    (109, 0.497)
    >>> model = ru.RiskModel(rate=197, claims=fit.law, loading=0.1)
    """
    scipy_family, estimate = FAMILIES[_checks.choice("family", family, FAMILIES)]
    claims = np.sort(checked_amounts(amounts))
    threshold = _checks.non_negative("threshold", threshold)
    excess = claims[claims > threshold] - threshold
    if excess.size < _FEWEST or excess[0] == excess[-1]:
        raise ValueError(
            f"a fit needs {_FEWEST} claims above the threshold, not all equal, but "
            f"above {threshold:g} there are {excess.size}, of {np.unique(excess).size} "
            "sizes"
        )
    unit = float(np.median(excess))  # optimisers work best near 1
    *shapes, _, scale = map(float, estimate(excess / unit))
    distribution = scipy_family(*shapes, scale=scale * unit)
    parameters = {"shape": shapes[0]} if shapes else {}
    parameters["scale"] = scale * unit
    log_likelihood = float(distribution.logpdf(excess).sum())
    return ClaimFit(
        family, threshold, excess.size, parameters, log_likelihood, distribution, claims
    )


def mean_excess(amounts: ArrayLike, levels: ArrayLike) -> FloatOrArray:
    """Return the mean amount by which claims pass each level, among those that do.

    Against the level it is flat for exponential claims, and a rising line for a
    Pareto tail.

    Parameters
    ----------
    amounts : array
        The observed claims.
    levels : float or array

    Returns
    -------
    float or numpy.ndarray
        NaN for a level that no claim passes.

    Examples
    --------
    >>> from ruin_utils.data import mean_excess
    >>> mean_excess([1, 2, 6, 10], [0, 2]).tolist()
    [4.75, 6.0]
    """
    claims = np.sort(checked_amounts(amounts))
    at = _checks.numbers("levels", levels)
    first = np.searchsorted(claims, at, side="right")
    sums = np.append(np.cumsum(claims[::-1])[::-1], 0.0)
    with np.errstate(invalid="ignore"):
        return (sums[first] / (claims.size - first) - at)[()]


def checked_amounts(amounts: ArrayLike) -> FloatArray:
    """A flat array of positive claims."""
    claims = _checks.numbers("amounts", amounts)
    if claims.ndim != 1:
        raise ValueError(f"amounts must be one column, not of shape {claims.shape}")
    if claims.min() <= 0:
        raise ValueError(f"amounts must be above 0, but one is {claims.min():g}")
    return claims


def _generalised_pareto(x: FloatArray, least_shape: float = -0.5) -> tuple[float, ...]:
    """Maximise the likelihood along ``shape / scale``, which fixes the best shape.

    SciPy's general search in two dimensions stops early on this long ridge, and is
    too slow for a bootstrap.
    """
    largest = x.max()

    def fitted(t: float) -> tuple[float, float]:
        ratio = math.expm1(t) / largest or 1e-300  # every ratio above -1 / largest
        shape = float(np.log1p(ratio * x).mean())
        return shape, shape / ratio

    def loss(t: float) -> float:
        shape, scale = fitted(t)
        return math.log(scale) + shape

    low, high = -30.0, 10 + math.log(largest / x.min())
    if fitted(low)[0] < least_shape:
        low = optimize.brentq(lambda t: fitted(t)[0] - least_shape, low, high)
    grid = np.linspace(low, high, 30)
    best = int(np.argmin([loss(t) for t in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9})
    shape, scale = fitted(found.x)
    return shape, 0.0, scale


def _lomax(x: FloatArray) -> tuple[float, ...]:
    # For a light tail the likelihood rises for ever, towards the exponential law.
    shape, _, scale = _generalised_pareto(x, _NEARLY_EXPONENTIAL)
    return 1 / shape, 0.0, scale / shape


def _weibull(x: FloatArray) -> tuple[float, ...]:
    # Minus the logarithm of a Weibull claim is Gumbel, which SciPy fits by a root.
    location, scale = stats.gumbel_r.fit(-np.log(x))
    return 1 / scale, 0.0, math.exp(-location)


#: SciPy's family, and its shape, location and scale for a sample.
FAMILIES: dict[str, tuple[Any, Callable[[FloatArray], tuple[float, ...]]]] = {
    "exponential": (stats.expon, lambda x: stats.expon.fit(x, floc=0)),
    "gamma": (stats.gamma, lambda x: stats.gamma.fit(x, floc=0)),
    "weibull": (stats.weibull_min, _weibull),
    "lognormal": (stats.lognorm, lambda x: stats.lognorm.fit(x, floc=0)),
    "lomax": (stats.lomax, _lomax),
    "genpareto": (stats.genpareto, _generalised_pareto),
}
