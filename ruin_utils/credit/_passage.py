"""One firm's default, given the factor's path (chapter 21).

Given the factor, a firm's own walk meets known thresholds b_j. With one date that is a
normal probability. With several, the density of the surviving walks follows

    f_(j+1)(y) = integral over x > b_j of f_j(x) phi(y - x) dx,

by quadrature (Armitage, McPherson and Rowe, 1969). The mass under b_j defaults.

Two devices keep the relative error small however rare default is. The walk is given
a drift towards the threshold, which a likelihood ratio undoes; and the grid slides
so that each threshold falls on the edge of a panel, never inside one.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ruin_utils.core._types import FloatArray
from ruin_utils.credit._portfolio import Kinds

_WIDTH = 3.0  # of a panel, in standard deviations of one step
_BAND = 4  # panels that one step and one slide can cross
_CHUNK_NUMBERS = 2**15  # grid values carried at once
_TINY = 1e-300


class Grid(NamedTuple):
    """How finely, and how far out, a walk's density is held."""

    nodes: int  # Gauss-Legendre nodes a panel
    reach: float  # in standard deviations of the whole walk


class Defaults(NamedTuple):
    """What each kind of firm does on each path; both are ``(kinds, paths)``."""

    log_p: FloatArray  # of default
    worth: FloatArray  # mean value on the day of default

    @property
    def log_q(self) -> FloatArray:
        """Of survival, kept finite."""
        return np.log(np.maximum(-np.expm1(self.log_p), _TINY))


def defaults_given(
    kinds: Kinds, correlation: float, factor: FloatArray, grid: Grid
) -> Defaults:
    """Each kind's default, given the factor's walks, shaped ``(paths, dates)``."""
    own = math.sqrt(1 - correlation)
    paths, dates = factor.shape
    limits = (kinds.thresholds.T[:, None] - math.sqrt(correlation) * factor) / own
    limits = limits.reshape(-1, dates)
    scale = np.repeat(kinds.step_volatility * own, paths)
    if dates == 1:
        limit = limits[:, 0]
        log_p = special.log_ndtr(limit)
        log_depth = (
            special.log_ndtr(limit - scale) - log_p - scale * (limit - scale / 2)
        )
    else:
        size = max(16, _CHUNK_NUMBERS // (_panels(dates, grid) * grid.nodes))
        chunks = [
            _first_passage(limits[i : i + size], scale[i : i + size], grid)
            for i in range(0, len(limits), size)
        ]
        log_p, log_depth = np.concatenate(chunks, axis=1)
    depth = np.exp(np.clip(log_depth, math.log(_TINY), 0)).reshape(-1, paths)
    return Defaults(log_p.reshape(-1, paths), depth * kinds.barrier[:, None])


def _first_passage(limits: FloatArray, scale: FloatArray, grid: Grid) -> FloatArray:
    """Logs of P(default) and of E[exp(-scale * overshoot) | default], for each row."""
    rows, dates = limits.shape
    date, panels = np.arange(1, dates + 1), _panels(dates, grid)
    tops = np.arange(panels) - panels // 2 + 1.0  # upper edges, in panels
    inside, kernel = _transition(panels, grid.nodes)

    nearest = (limits / np.sqrt(date)).max(axis=1)
    drift = np.maximum(-nearest, 0) / math.sqrt(dates)
    lifted = limits + drift[:, None] * date  # the thresholds, seen from the drift
    edge = np.round(lifted / _WIDTH)
    slides = lifted - _WIDTH * edge
    rates = np.column_stack([drift, drift + scale])
    weights = _exponential_weights(rates, grid.nodes)

    points = (_WIDTH * tops[:, None] + inside).ravel()
    density = np.exp(-((points + slides[:, :1]) ** 2) / 2) / math.sqrt(2 * math.pi)
    density = density.reshape(rows, panels, -1)
    mass = np.empty((dates, 2, rows))
    for j in range(dates):
        height = _WIDTH * (tops - edge[:, j, None])
        lost = height <= 0
        decay = np.exp(rates[:, None] * np.minimum(height, 0)[:, :, None])
        mass[j] = np.einsum("rpq,rpq,rp->qr", density @ weights, decay, lost)
        if j + 1 < dates:
            # phi(y - x + d) = phi(y - x) exp(d x) exp(-d y - d**2 / 2), so that one
            # matrix serves every slide d of the grid.
            d = (slides[:, j + 1] - slides[:, j])[:, None]
            tilt = np.exp(d * _WIDTH * tops)[:, :, None] * np.exp(d * inside)[:, None]
            density *= tilt
            density *= (~lost * np.exp(-(d**2) / 2))[:, :, None]
            density = _step(density, kernel)
            density /= tilt

    log_ratio = drift[:, None] * (lifted - drift[:, None] * date / 2)
    with np.errstate(divide="ignore"):
        terms = np.log(np.maximum(mass, 0)) + log_ratio.T[:, None]
    log_p, log_worth = np.logaddexp.reduce(terms, axis=0)
    # Default is at least as likely as on its likeliest date, and at most `dates`
    # times that. The bounds take over where it is too remote for the grid.
    least = special.log_ndtr(nearest)
    log_depth = log_worth - np.where(np.isfinite(log_p), log_p, least)
    log_p = np.clip(log_p, least, np.minimum(least + math.log(dates), 0))
    return np.array([log_p, log_depth])


def _step(density: FloatArray, kernel: FloatArray) -> FloatArray:
    """``density @ kernel``, leaving out the panels that no step can join."""
    rows, panels, nodes = density.shape
    flat, band = density.reshape(rows, -1), _BAND * nodes
    width = (panels if panels <= 4 * _BAND else _BAND) * nodes
    after = np.empty_like(flat)
    for start in range(0, panels * nodes, width):
        to = slice(start, start + width)
        near = slice(max(start - band, 0), start + width + band)
        after[:, to] = flat[:, near] @ kernel[near, to]
    return after.reshape(density.shape)


def _panels(dates: int, grid: Grid) -> int:
    return 2 * math.ceil(grid.reach * math.sqrt(dates) / _WIDTH + 0.5)


@cache
def _transition(panels: int, nodes: int) -> tuple[FloatArray, FloatArray]:
    """The nodes' places below a panel's top, and one step's matrix."""
    t, w = special.roots_legendre(nodes)
    inside = _WIDTH * (t - 1) / 2
    points = (_WIDTH * np.arange(panels)[:, None] + inside).ravel()
    gaps = np.abs(points[:, None] - points)
    normal = np.where(gaps < 25, np.exp(-(gaps**2) / 2), 0) / math.sqrt(2 * math.pi)
    return inside, np.tile(w * _WIDTH / 2, panels)[:, None] * normal


def _exponential_weights(rates: FloatArray, nodes: int) -> FloatArray:
    """Weights for a panel's integral of ``f(x) exp(rate (x - top))``, f smooth."""
    depths, matrix = _fine_rule(nodes)
    weights = np.exp(-rates.reshape(-1, 1) * depths) @ matrix
    return np.ascontiguousarray(weights.reshape(-1, 2, nodes).transpose(0, 2, 1))


@cache
def _fine_rule(nodes: int) -> tuple[FloatArray, FloatArray]:
    """A rule crowded at the panel's top, applied to the interpolant of its nodes."""
    u, w = special.roots_sh_legendre(6 * nodes)
    coarse = legendre.legvander(special.roots_legendre(nodes)[0], nodes - 1)
    lagrange = legendre.legvander(1 - 2 * u**3, nodes - 1) @ np.linalg.inv(coarse)
    return _WIDTH * u**3, (3 * _WIDTH * u**2 * w)[:, None] * lagrange
