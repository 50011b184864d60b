"""Exponential claims of mean 1, with interest or a horizon (chapter 6).

Both formulas are integrals of positive functions and are taken in logarithms: the
incomplete gamma functions of Segerdahl's formula overflow when interest is small.
"""

import math

import numpy as np
from scipy import special

from ruin_utils.core._quadrature import (
    LogFunction,
    graded,
    log,
    log_integral,
    log_panels,
    log_sums_from_right,
    refined,
)
from ruin_utils.core._types import FloatArray


def log_finite(u: float, claims: float, income: float) -> float:
    """log psi(u, T), for ``claims = rate * T`` and ``income = premium * T``.

    It integrates the density of the time of ruin, as a share s of the horizon.
    """

    def log_density(s: FloatArray) -> FloatArray:
        expected, reserve = claims * s, u + income * s
        z = 2 * np.sqrt(expected) * np.sqrt(reserve)
        bessel = (u * special.i0e(z) + income * s * 2 * special.i1e(z) / z) / reserve
        gap: FloatArray = np.sqrt(expected) - np.sqrt(reserve)
        return log(claims * bessel) - gap**2

    # Ruin, if it comes, comes near the time that the tilted drift takes to reach u.
    drift = max(income * (income / claims - 1), claims - income)
    likely = min(u / drift, 1.0) if drift else 1.0
    width = 0.1 / (1 + claims + income + u)
    return log_integral(log_density, graded(0, 1, [0, likely, 1], width))


def log_segerdahl(
    u: FloatArray, ratio: float, growth: float, wrt: str | None
) -> tuple[FloatArray, FloatArray]:
    """log psi with interest, or log |d psi / d log wrt|, and the relative error.

    ``ratio`` is rate over premium and ``growth`` interest over premium. psi is the
    tail of a law with an atom of 1 at 0 and the density g below, once normalised.
    """

    def log_g(x: FloatArray) -> FloatArray:
        return np.asarray(
            math.log(ratio) + (ratio / growth - 1) * np.log1p(growth * x) - x
        )

    def log_scored(x: FloatArray) -> FloatArray:
        """g times the size of the derivative of its logarithm."""
        if wrt == "rate":
            return log_g(x) + np.log1p(ratio / growth * np.log1p(growth * x))
        return log_g(x) + np.log1p(ratio * x) - np.log1p(growth * x)

    mode = max((ratio - 1) / growth - 1, 0.0)
    start = max(float(u.max()), mode)
    end = start + 1 / max(growth, 1)
    while log_g(np.array(end)) > log_g(np.array(start)) - 60:
        end = start + 2 * (end - start)
    width = 0.25 / max(growth, ratio, 1)
    edges = np.union1d(u, graded(0, end, [0, mode, start], width))
    edges = refined(log_g, edges, depth=1500)

    def split(log_f: LogFunction, atom: float) -> tuple[FloatArray, FloatArray]:
        """The logarithms of the mass above and below each u."""
        at = np.searchsorted(edges, u)
        panels = log_panels(log_f, edges[:-1], edges[1:])
        above = log_sums_from_right(np.append(panels, -np.inf))[at]
        return above, np.logaddexp.accumulate(np.append(atom, panels))[at]

    above, below = split(log_g, 0.0)
    total = np.logaddexp(above, below)
    error = 2e-12 + 4e-15 * (u + mode + np.abs(total))
    if wrt is None:
        return above - total, error
    scored_above, scored_below = split(log_scored, -np.inf)
    means = np.exp([scored_above - above, scored_below - below])
    gap = means[0] - means[1]
    return above + below - 2 * total + log(gap), 2 * error * means[0] / gap
