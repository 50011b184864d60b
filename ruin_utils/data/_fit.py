"""Maximum-likelihood laws for the size of a claim (chapter 22).

A family is fitted either to all the claims, or to their excesses over a threshold,
below which the claims speak for themselves. Capital depends on the few largest
claims, and only the second kind of fit listens to them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from ruin_utils.core import _checks
from ruin_utils.core._errors import warn
from ruin_utils.core._types import FloatArray, FloatOrArray
from ruin_utils.data._inputs import Claims, amounts_of
from ruin_utils.laws._atoms import Atoms
from ruin_utils.laws._claims import as_claim_law
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.laws._mixture import Mixture

_FEWEST = 5  # claims for a fit of two parameters
_LEAST_PARETO_SHAPE = -0.5  # below this, maximum likelihood is no longer regular
_NEARLY_EXPONENTIAL = 1e-4  # the least 1 / shape that a Lomax fit is given
_ON_BOUND = 1e-6  # a shape this near its bound is on it, for the optimiser
_FAR_LOG_TAIL = -1e8  # here both forms of the mean excess are good to 8 digits
_STEP = 1e-5  # of a central difference, relative
_FEWEST_TIES = 3  # at the largest claim; rounding alone often makes two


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
        return self._spliced([*self.parameters.values()], self._body, self.n)

    @property
    def _body(self) -> FloatArray:
        return self._amounts[: -self.n]

    @property
    def _excesses(self) -> FloatArray:
        return self._amounts[-self.n :] - self.threshold

    def _spliced(
        self,
        parameters: Sequence[float],
        body: FloatArray,
        weight: float,
        pool: float = 0.0,
    ) -> ClaimLaw:
        """The claims of ``body``, and a tail that counts as ``weight`` claims."""
        *shapes, scale = parameters
        family = FAMILIES[self.family].distribution
        tail = as_claim_law(family(*shapes, loc=self.threshold, scale=scale))
        if not body.size:
            return tail
        return Mixture([empirical_law(body, pool), tail], [body.size, weight])

    def qq(self) -> tuple[FloatArray, FloatArray]:
        """Return fitted quantiles and the sorted claims above the threshold."""
        levels = np.arange(1, self.n + 1) / (self.n + 1)
        return self.threshold + self.distribution.ppf(levels), self._amounts[-self.n :]

    def mean_excess(self, levels: ArrayLike) -> FloatOrArray:
        """Return ``E[Y - y | Y > y]`` under the fitted law; NaN past its end."""
        at = _checks.numbers("levels", levels)
        law, log_tail = self.law, self.law.log_tail(at)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = np.exp(law.log_stop_loss(at) - log_tail)
            # Farther out that difference is all rounding, and 1 / hazard is the answer.
            fall = law.log_tail(at * (1 - _STEP)) - law.log_tail(at * (1 + _STEP))
            far = np.isfinite(log_tail) & (log_tail < _FAR_LOG_TAIL)
            return np.where(far, 2 * _STEP * at / fall, ratio)[()]


def fit_claims(amounts: Claims, family: str, *, threshold: float = 0.0) -> ClaimFit:
    """Fit a family of laws to claims, or to their excesses over a threshold.

    Parameters
    ----------
    amounts : array, Series, DataFrame or ClaimHistory
        The observed claims. A table's column is chosen as in `read_claims`.
    family : {"exponential", "gamma", "weibull", "lognormal", "lomax", "genpareto"}
        The generalised Pareto law is Lomax's when its shape is positive. A negative
        shape, at least -1/2 here, gives claims an upper bound.
    threshold : float, default 0
        Claims up to this size keep their empirical law, and the family is fitted
        to the excesses of the others, of which there must be five.

    Returns
    -------
    ClaimFit
        It goes into `RiskModel` as ``claims``.

    Warns
    -----
    AccuracyWarning
        If claims tie at the maximum, as under a policy limit, or the shape ends on
        the bound of its search.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> from ruin_utils.data import danish_losses, fit_claims
    >>> fit = fit_claims(danish_losses(), "genpareto", threshold=10)
    >>> fit.n, round(fit.parameters["shape"], 3)
    (109, 0.497)
    >>> model = ru.RiskModel(rate=197, claims=fit, loading=0.1)
    """
    chosen = FAMILIES[_checks.choice("family", family, FAMILIES)]
    claims = np.sort(amounts_of(amounts))
    threshold = _checks.non_negative("threshold", threshold)
    excess = claims[claims > threshold] - threshold
    if excess.size < _FEWEST or excess[0] == excess[-1]:
        raise ValueError(
            f"a fit needs {_FEWEST} claims above the threshold, not all equal, but "
            f"above {threshold:g} there are {excess.size}, of {np.unique(excess).size} "
            "sizes"
        )
    unit = float(np.median(excess))  # optimisers work best near 1
    *shapes, _, scale = map(float, chosen.estimate(excess / unit))
    distribution = chosen.distribution(*shapes, scale=scale * unit)
    parameters = {"shape": shapes[0]} if shapes else {}
    parameters["scale"] = scale * unit
    log_likelihood = float(distribution.logpdf(excess).sum())
    if (ties := ties_at_limit(claims)) > 0:
        warn(
            f"{ties} claims tie at the largest, {claims[-1]:g}, as under a policy "
            "limit; the fit takes them as exact, so its tail is too light for the "
            "losses before the limit"
        )
    if shapes and chosen.to_axis(shapes[0]) < chosen.least + _ON_BOUND:
        warn(
            f"the {family} fit ended on the bound of its search, at shape "
            f"{shapes[0]:.4g}: the claims above {threshold:g} have a lighter tail than "
            "it can follow; try another family or threshold"
        )
    return ClaimFit(
        family, threshold, excess.size, parameters, log_likelihood, distribution, claims
    )


def mean_excess(amounts: Claims, levels: ArrayLike) -> FloatOrArray:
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
    claims = np.sort(amounts_of(amounts))
    at = _checks.numbers("levels", levels)
    first = np.searchsorted(claims, at, side="right")
    sums = np.append(np.cumsum(claims[::-1])[::-1], 0.0)
    with np.errstate(invalid="ignore"):
        return (sums[first] / (claims.size - first) - at)[()]


def ties_at_limit(claims: FloatArray) -> int:
    """How many claims stand at what looks like a policy limit; 0 if none does."""
    counts = np.unique(claims, return_counts=True)[1]
    # Rounded claims tie everywhere, but less and less towards the top.
    piled_up = counts[-1] >= _FEWEST_TIES and counts[-1] > 2 * counts[-2:-1].sum()
    return int(counts[-1]) if piled_up else 0


def empirical_law(amounts: FloatArray, pool: float) -> ClaimLaw:
    """The law of the amounts, with those within a factor ``1 + pool`` at their mean.

    Work grows with the number of different amounts. Pooling keeps the mean, and moves
    the second moment by under ``pool**2 / 4`` of itself.
    """
    if not pool:
        return as_claim_law(amounts)
    _, group = np.unique(np.log(amounts / amounts.max()) // pool, return_inverse=True)
    counts = np.bincount(group)
    return Atoms(np.bincount(group, amounts) / counts, np.log(counts / amounts.size))


def _generalised_pareto(
    x: FloatArray, least_shape: float = _LEAST_PARETO_SHAPE
) -> tuple[float, ...]:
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


class Family(NamedTuple):
    """SciPy's family, its fit to a sample, and an axis for its shape.

    The fit gives the shape, if there is one, the location and the scale. On the axis,
    the shape fitted to n claims has a standard error near ``1 / sqrt(n)`` whatever
    its value. ``least`` is where the fit's search ends on that axis.
    """

    distribution: Any
    estimate: Callable[[FloatArray], tuple[float, ...]]
    to_axis: Callable[[Any], Any] = np.log
    from_axis: Callable[[Any], Any] = np.exp
    least: float = -math.inf


FAMILIES = {
    "exponential": Family(stats.expon, lambda x: stats.expon.fit(x, floc=0)),
    "gamma": Family(stats.gamma, lambda x: stats.gamma.fit(x, floc=0)),
    "weibull": Family(stats.weibull_min, _weibull),
    "lognormal": Family(stats.lognorm, lambda x: stats.lognorm.fit(x, floc=0)),
    "lomax": Family(
        stats.lomax,
        _lomax,
        lambda shape: np.log1p(1 / shape),
        lambda t: 1 / np.expm1(t),
        math.log1p(_NEARLY_EXPONENTIAL),
    ),
    "genpareto": Family(
        stats.genpareto,
        _generalised_pareto,
        np.log1p,
        np.expm1,
        math.log1p(_LEAST_PARETO_SHAPE),
    ),
}
