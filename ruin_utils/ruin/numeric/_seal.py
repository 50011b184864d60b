"""Ruin before a horizon, with claims moved to a lattice (chapter 22).

Time advances in steps that each earn one lattice unit, so the net loss X falls by at
most 1 a step, and ruin from j is X reaching j. Without interest Seal's formula then
holds exactly::

    psi(j, K) = P(X_K > j) + sum over i of P(X_i = j) * survival(0, K - i)

and ``survival(0, m) = E[max(-X_m, 0)] / m`` by the ballot theorem. Every term is a sum
over frequencies of powers of one step's transform, which soon vanish at all but a few.
See Seal (1974), and Asmussen and Albrecher, *Ruin Probabilities*, section V.2.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize

from ruin_utils.core._quadrature import log, log_sum, log_sums_from_right
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._lattice import lattice_tail, log_tilted_total, surely_exceeded
from ruin_utils.ruin._model import RiskModel

ComplexArray = NDArray[np.complex128]

#: What wraps round the FFT's window is damped by exp(-this).
DAMPING = 20.0
#: A power below exp(-this) is lost in rounding beside 1.
_VANISHED = 37.0
#: The tilts searched: the least across the whole lattice, and the most across one cell.
LEAST_TILT, MOST_TILT = 1e-3, 30.0


def deepest_gain(model: RiskModel, horizon: float, step: float) -> float:
    """The most profit that the insurer can be expected to make by the horizon."""
    least = surely_exceeded(model.claims, model.rate * horizon, step)
    # An insurer that loses on average is at its richest early on.
    loss = max(model.rate * horizon * min(model.claims.mean, 1e300) - least, 0.0)
    income = model.premium * horizon
    return min(income, max(income - least, loss))


class Solved(NamedTuple):
    """Ruin from each lattice point, up to a top one."""

    log_psi: FloatArray
    log_rounding: FloatArray
    #: The terms summed, as a measure of the work.
    terms: float


def depth_of(model: RiskModel, steps: int, step: float) -> int:
    """`deepest_gain` over so many steps, in lattice units."""
    gain = deepest_gain(model, steps * step / model.premium, step)
    return min(math.ceil(gain / step) + 1, steps)


def without_interest(
    model: RiskModel, horizon: float, step: float, steps: int, top: int
) -> Solved:
    """Seal's formula over the whole horizon."""
    depth = depth_of(model, steps, step)
    claims = model.rate * horizon / steps
    rates = claims * lattice_tail(model.claims, step, top + depth + 1)
    saddle = _saddle_point(log(rates - rates[-1]), top / steps)
    size = fft.next_fast_len(4 * len(rates), real=True)
    return seal(rates, steps, depth, saddle - DAMPING / size, size)


def seal(
    rates: FloatArray,
    steps: int,
    depth: int,
    tilt: float,
    size: int,
    later: Solved | None = None,
) -> Solved:
    """Ruin within ``steps``, or else afterwards, with the chances that ``later`` gives.

    Claims above j come at ``rates[j]`` a step. The top is ``depth + 1`` short of their
    end, and ``size`` is the FFT's.
    """
    top = len(rates) - depth - 1
    # A claim past the end ruins for sure: it kills the path, outside the transform.
    killing, log_tail = rates[-1], log(rates - rates[-1])
    angle = 2 * np.pi * np.arange(size // 2 + 1) / size

    def log_transform(tilt: float) -> ComplexArray:
        log_z = tilt - 1j * angle
        tilted = np.exp(log_tail + tilt * np.arange(len(rates)))
        return np.asarray(np.expm1(log_z) * fft.rfft(tilted, size) - killing - log_z)

    damping = DAMPING / size
    lasting = -np.expm1(later.log_psi[1 : depth + 1]) if later else np.ones(depth)
    survival = _survival_from_zero(
        log_transform(-damping), steps, lasting, damping, size
    )
    log_g = log_transform(tilt)
    growth = log_g[0].real
    log_unit = max(steps * growth, 0.0)
    scales = np.exp(growth * np.arange(steps + 1) - log_unit)
    crossings = _polynomial(
        log_g - growth, np.append(0.0, (survival[::-1] * scales)[1:])
    )
    returned = fft.irfft(crossings, size)
    at_end = np.exp(steps * log_g - log_unit)
    final = fft.irfft(at_end, size)

    log_untilt = log_unit - tilt * np.arange(top + 1)
    precision = 1e-15 * math.sqrt(size + rates[0] * steps)
    log_rounding = log(precision * np.abs([returned, final]).max()) + log_untilt
    if tilt > 0:
        k = np.arange(1, size - depth)
        beyond = log_sums_from_right(log(final[k]) + log_unit - tilt * k)[: top + 1]
        ended_below = np.logaddexp(beyond, log(-math.expm1(-killing * steps)))
    else:
        k = np.arange(-depth, top + 1)
        ended_below = log(1 - np.cumsum(final[k] * np.exp(log_unit - tilt * k))[depth:])
        wrapped = np.logaddexp(ended_below[-1] - DAMPING, math.log(1e-15))
        log_rounding = np.logaddexp(log_rounding, wrapped)
    log_psi = np.logaddexp(ended_below, log(returned[: top + 1]) + log_untilt)
    terms = float(
        (_VANISHED / np.maximum(growth - log_g.real, _VANISHED / steps)).sum()
    )
    if later is None:
        return Solved(log_psi, log_rounding, terms)

    # Add the paths that end above 0 and are ruined afterwards, and the error in that.
    ramp = tilt * np.arange(len(later.log_psi))
    logs = np.append(-np.inf, (later.log_psi + ramp)[1:])
    peak = max(logs.max(), -1e300)
    postponed = fft.irfft(at_end * fft.rfft(np.exp(logs - peak), size), size)
    log_psi = np.logaddexp(log_psi, log(postponed[: top + 1]) + peak + log_untilt)
    own = log(precision * np.abs(postponed).max()) + peak
    inherited = (later.log_rounding + ramp).max() + steps * growth - log_unit
    log_rounding = np.logaddexp(log_rounding, np.logaddexp(own, inherited) + log_untilt)
    return Solved(np.minimum(log_psi, 0.0), log_rounding, terms + later.terms)


def _survival_from_zero(
    log_g: ComplexArray, steps: int, lasting: FloatArray, damping: float, size: int
) -> FloatArray:
    """The chance of staying above 0 for m steps, and of ``lasting`` from there."""
    gain = np.arange(1, len(lasting) + 1)
    payoff = np.zeros(size)
    payoff[-gain] = gain * lasting * np.exp(-damping * gain)
    weights = np.conj(fft.rfft(payoff)) / size
    weights[1 : (size + 1) // 2] *= 2  # each stands for its mirror image too
    growth = log_g[0].real
    sums = np.zeros(steps + 1)
    for which, coarse, fine in _powers(log_g - growth, steps):
        # Only the real part of the product is wanted, and that is half the work.
        coarse *= weights[which, None]
        left, right = (
            np.vstack([coarse.real, -coarse.imag]),
            np.vstack([fine.real, fine.imag]),
        )
        block = (left.T @ right).ravel()[: steps + 1]
        sums[: len(block)] += block
    m = np.arange(1, steps + 1)
    return np.append(1.0, sums[1:] * np.exp(growth * m) / m)


def _polynomial(log_g: ComplexArray, coefficients: FloatArray) -> ComplexArray:
    """The sum of ``coefficients[i] * g**i`` at each frequency."""
    values = np.empty_like(log_g)
    padded = np.append(coefficients, np.zeros(2 * math.isqrt(len(coefficients)) + 3))
    for which, coarse, fine in _powers(log_g, len(coefficients) - 1):
        shape = (coarse.shape[1], fine.shape[1])
        table = padded[: shape[0] * shape[1]].reshape(shape)
        real, imaginary = np.split(np.vstack([coarse.real, coarse.imag]) @ table, 2)
        values[which] = ((real + 1j * imaginary) * fine).sum(axis=1)
    return values


def _powers(
    log_g: ComplexArray, highest: int
) -> Iterator[tuple[NDArray[np.intp], ComplexArray, ComplexArray]]:
    """Groups of frequencies, with ``g**i`` as ``coarse[i // b] * fine[i % b]``.

    Each group stops where its powers fall below 1e-16, and matrix products do the rest.
    """
    order = np.argsort(-log_g.real)
    start = 0
    while start < len(order):
        decay = -log_g[order[start]].real
        count = 1 + (
            highest if decay * highest < _VANISHED else math.ceil(_VANISHED / decay)
        )
        b = math.isqrt(count - 1) + 1
        which = order[start : start + min(max(start, 16), 2**17 // b + 1)]
        g = log_g[which]
        yield which, _geometric(b * g, -(-count // b)), _geometric(g, b)
        start += len(which)


def _geometric(log_ratio: ComplexArray, count: int) -> ComplexArray:
    table = np.repeat(np.exp(log_ratio)[:, None], count, axis=1)
    table[:, 0] = 1
    return np.cumprod(table, axis=1)


def _saddle_point(log_tail: FloatArray, slope: float) -> float:
    """The tilt of the best Chernoff bound on ruin; ``slope`` is capital over steps."""
    j = np.flatnonzero(log_tail > -np.inf)
    if not len(j):
        return 0.0

    def lundberg(tilt: float) -> float:
        total = float(log_sum(log_tail[j] + tilt * j))
        return total + math.log(math.expm1(tilt) / tilt)

    def drift(tilt: float) -> float:
        return log_tilted_total(log_tail, j, tilt) - math.log1p(slope)

    def root(rising: Callable[[float], float]) -> float:
        low, high = math.log(LEAST_TILT / len(log_tail)), math.log(MOST_TILT)
        if rising(math.exp(low)) >= 0 or rising(math.exp(high)) <= 0:
            return 0.0
        return math.exp(optimize.brentq(lambda x: rising(math.exp(x)), low, high))

    return max(root(lundberg), root(drift))
