"""The parameters that the claims leave plausible (chapter 22).

Parameters are drawn in proportion to their likelihood, on axes along which the fit's
error does not depend on the true value: the logarithm of the scale, and the family's
axis for the shape. That is the posterior under a probability-matching prior
(Tibshirani, Biometrika 76, 1989), whose quantiles are nearly confidence limits.

Refitting resampled claims errs the other way round. A history that lacks large claims
gives a shape that is too low, and resamples that are too sure of it.
"""

import math

import numpy as np
from scipy import special

from ruin_utils.core._types import FloatArray
from ruin_utils.data._families import FAMILIES
from ruin_utils.data._fit import ClaimFit, empirical_law

_CELLS = 40  # along each axis: two or more to a standard error
_REACH = 7.0  # of the grid on each side, in units of 1 / sqrt(claims)
_POOL = 0.01  # claims this close share one term of the likelihood


def plausible_parameters(
    fit: ClaimFit, size: int, rng: np.random.Generator
) -> FloatArray:
    """Draw ``size`` rows of parameters, in the order of ``fit.parameters``."""
    family = FAMILIES[fit.family]
    reach = _REACH / math.sqrt(fit.n)
    # The grid is laid along the median, whose error is nearly independent of the
    # shape's. Along the scale, the likelihood is a ridge too narrow for a grid.
    low, median, high = np.log(fit.distribution.ppf([0.25, 0.5, 0.75]))
    ranges = [(median - reach * (high - low), median + reach * (high - low))]
    if "shape" in fit.parameters:
        centre = family.to_axis(fit.parameters["shape"])
        # Censoring hides the claims that say most of the shape. Up to a third of
        # them censored, its standard error grows by about this factor.
        wide = reach / (1 - fit._censored / fit.n) ** 3
        ranges.insert(0, (max(centre - wide, family.least), centre + wide))
    starts, ends = np.array(ranges).T

    def parameters(places: FloatArray) -> list[FloatArray]:
        *axes, log_median = (starts + (ends - starts) * places / _CELLS).T
        shapes = [family.from_axis(axis) for axis in axes]
        return [*shapes, np.exp(log_median) / family.distribution.ppf(0.5, *shapes)]

    cells = np.array([*np.ndindex(*[_CELLS] * len(ranges))])
    *shapes, scale = parameters(cells + 0.5)
    exact = fit._excesses[: fit.n - fit._censored]
    excesses, shares = empirical_law(exact, _POOL).atoms
    with np.errstate(over="ignore"):  # a far corner of the grid has likelihood 0
        densities = family.distribution.logpdf(excesses[:, None], *shapes, scale=scale)
    log_likelihood = exact.size * (shares[:, None] * densities).sum(axis=0)
    if fit._censored:
        with np.errstate(over="ignore", divide="ignore"):
            beyond = family.distribution.logsf(fit._excesses[-1], *shapes, scale=scale)
        log_likelihood += fit._censored * beyond
    drawn = rng.choice(cells, size, p=special.softmax(log_likelihood))
    return np.column_stack(parameters(drawn + rng.random(drawn.shape)))
