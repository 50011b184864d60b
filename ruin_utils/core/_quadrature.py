"""Integrals of positive functions known by their logarithms.

A tail of 1e-400 and a tilt of exp(900) must be able to meet, so nothing here leaves
the logarithmic scale, and every integral is accurate relative to its own size.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import laguerre
from numpy.typing import ArrayLike
from scipy import special

from ruin_utils.core._types import FloatArray, IntArray

LogFunction = Callable[[FloatArray], FloatArray]

_MAX_PANELS = 50_000
_CHUNK = 2**14  # panels evaluated at once


@cache
def gauss(order: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = special.roots_sh_legendre(order)
    return nodes, weights


@cache
def _lobatto(order: int) -> tuple[FloatArray, FloatArray]:
    """A rule that looks at the ends too, where a jump could hide from Gauss's."""
    # The inner nodes are the extremes of the last Legendre polynomial.
    inner = special.roots_jacobi(order - 2, 1, 1)[0]
    nodes = np.r_[-1 + 1e-13, inner, 1 - 1e-13]
    weights = 1 / special.eval_legendre(order - 1, nodes) ** 2
    return (nodes + 1) / 2, weights / weights.sum()


@cache
def _laguerre() -> tuple[FloatArray, FloatArray]:
    return laguerre.laggauss(10)


def log(x: ArrayLike) -> FloatArray:
    """The logarithm, silently -inf at and below 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.maximum(x, 0.0)))


def log_sum(logs: FloatArray, weights: FloatArray | float = 1.0) -> FloatArray:
    """``log(sum(weights * exp(logs)))`` along the last axis.

    SciPy's ``logsumexp`` costs ten times as much on the small arrays met here.
    """
    top = logs.max(axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(over="ignore"):
        return np.asarray(
            log((weights * np.exp(logs - top)).sum(axis=-1)) + top[..., 0]
        )


def log_sums_from_right(logs: FloatArray) -> FloatArray:
    """Element i is the logarithm of the sum of ``exp(logs[i:])``."""
    return np.asarray(np.logaddexp.accumulate(logs[::-1])[::-1])


def log_panels(
    log_f: LogFunction,
    left: FloatArray,
    right: FloatArray,
    rule: tuple[FloatArray, FloatArray] | None = None,
) -> FloatArray:
    """The logarithm of the integral over each panel."""
    nodes, weights = rule or gauss(16)
    width = right - left
    result = log(width)
    for start in range(0, len(left), _CHUNK):
        part = slice(start, start + _CHUNK)
        mean = log_sum(log_f(left[part, None] + width[part, None] * nodes), weights)
        result[part] += np.where(width[part] > 0, mean, 0.0)
    return result


def log_beyond(log_f: LogFunction, y: FloatArray) -> FloatArray:
    """The integral from far out to infinity, where f is a power or falls steeply."""
    step = 0.05
    here = log_f(y)
    with np.errstate(invalid="ignore", divide="ignore"):
        # In s = log(y) the integrand f(y) y decays at this rate.
        rate = (log_f(y * np.exp(-step)) - here) / step - 1
        if (unsure := ~(rate > 1e-9)).any():  # a step back can clear a narrow peak
            rate[unsure] = (here[unsure] - log_f(y[unsure] * np.exp(step))) / step - 1
        result = np.where(rate > 1e-9, here + np.log(y / rate), np.inf)
    steep = np.isfinite(rate) & (rate > 5)
    if steep.any():
        nodes, weights = _laguerre()
        s = nodes / rate[steep, None]
        terms = log_f(y[steep, None] * np.exp(s)) + s + nodes
        sharper = log_sum(terms, weights) + np.log(y / np.abs(rate + 1e-300))[steep]
        result[steep] = np.where(np.isfinite(sharper), sharper, result[steep])
    return np.where(np.isneginf(here), -np.inf, result)


def subdivided(edges: FloatArray, parts: int | IntArray) -> FloatArray:
    """Each panel cut into equal parts: one number of them, or one for each panel."""
    parts = np.broadcast_to(parts, len(edges) - 1)
    panel = np.repeat(np.arange(len(parts)), parts)
    place = np.arange(len(panel)) - (np.cumsum(parts) - parts)[panel]
    inner = edges[panel] + np.diff(edges)[panel] * (place / parts[panel])
    return np.unique(np.append(inner, edges[-1]))


def graded(
    low: float, high: float, centres: ArrayLike, widths: ArrayLike, octaves: float = 2.0
) -> FloatArray:
    """Edges on [low, high] that close in geometrically on each centre.

    The panels next to a centre have its width; each further one is ``2**octaves``
    times as far away.
    """
    edges = [np.array([low, high])]
    for centre, width in np.broadcast(centres, widths):
        reach = max(high - centre, centre - low, width)
        steps = np.exp2(np.arange(np.log2(width), np.log2(reach), octaves))
        edges += [np.array([centre]), centre + steps, centre - steps]
    merged = np.unique(np.concatenate(edges))
    return np.asarray(merged[(merged >= low) & (merged <= high)])


def refined(log_f: LogFunction, edges: FloatArray, depth: float = 0.0) -> FloatArray:
    """Split panels until two rules agree to about twelve digits.

    That is relative to what lies to the right of each panel, as long as that is more
    than ``exp(-depth)`` of the whole integral.
    """
    left, right = edges[:-1], edges[1:]
    mass = np.empty(len(left))
    fresh = np.ones(len(left), dtype=bool)
    for _ in range(40):
        a, b = left[fresh], right[fresh]
        mass[fresh] = first = log_panels(log_f, a, b)
        second = log_panels(log_f, a, b, _lobatto(17))
        known = np.where(mass < np.inf, mass, -np.inf)
        whole = log_sums_from_right(known)
        against = np.maximum(whole[fresh], whole[0] - depth)
        with np.errstate(invalid="ignore", over="ignore"):
            gap = np.abs(np.exp(first - against) - np.exp(second - against))
        noise = 1e-12 + 2e-15 * (np.abs(against) + np.abs(b) / (b - a))
        split = np.zeros_like(fresh)
        split[fresh] = ~(gap <= noise) & (b - a > 1e-13 * b) & np.isfinite(against)
        if not split.any() or len(left) > _MAX_PANELS:
            break
        parts = np.where(split, 4, 1)
        place = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        left = np.repeat(left, parts) + np.repeat((right - left) / parts, parts) * place
        right = np.append(left[1:], edges[-1])
        mass, fresh = np.repeat(mass, parts), np.repeat(split, parts)
    return np.append(left, edges[-1])


def log_integral(log_f: LogFunction, edges: FloatArray) -> float:
    """The integral over the edges' whole range, refined as it needs."""
    edges = refined(log_f, edges)
    return float(log_sum(log_panels(log_f, edges[:-1], edges[1:])))
