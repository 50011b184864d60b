"""Tilted paths, each from its own surplus down to ruin (chapters 11 and 13).

A step draws a wait W and a claim Y under the tilt theta of the surplus *before* the
step, and multiplies the path's weight by ``exp((tilted rate - rate) * W - theta * Y)``.
Any tilt that is fixed before its step leaves the estimate unbiased.
"""

import math
from dataclasses import dataclass

import numpy as np

from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.core._workload import accumulate, stride
from ruin_utils.ruin.paths._tilts import Tilts

_AHEAD = 2_000  # a call to a sampler costs about as much as this many claims
#: Interest can carry a path off for good. It is dropped once its bound on ruin is
#: exp(-this) times the square of the bound at its start.
_ESCAPE = 50
#: A stride of several claims keeps one tilt, so money may grow only this much in it.
_STRIDE_GROWTH = 0.02


@dataclass(frozen=True)
class Descent:
    """How each path ended. One that was not ruined has a log-weight of -inf."""

    log_weights: FloatArray
    times: FloatArray
    deficits: FloatArray
    #: The claims that were noted on the way: their paths and their values at time 0.
    noted_paths: IntArray
    noted_claims: FloatArray
    work: int


class Supply:
    """One block's random numbers. Each band's claims are drawn ahead, in bulk."""

    def __init__(self, tilts: Tilts, rng: np.random.Generator) -> None:
        self.tilts, self.rng = tilts, rng
        self._stock = [np.empty(0)] * len(tilts.thetas)

    def claims(self, bands: IntArray, steps: int) -> FloatArray:
        """Tilted claims, ``steps`` rows of them, with one column for each path."""
        if len(self._stock) == 1:
            return self._take(0, steps, len(bands))
        counts = np.bincount(bands).tolist()
        drawn = [self._take(k, steps, count) for k, count in enumerate(counts) if count]
        claims = np.empty((steps, len(bands)))
        claims[:, np.argsort(bands.astype(np.int16), kind="stable")] = np.hstack(drawn)
        return claims

    def _take(self, band: int, steps: int, paths: int) -> FloatArray:
        stock, size = self._stock[band], steps * paths
        if len(stock) < size:
            fresh = self.tilts.law(band).sample(size + _AHEAD, self.rng)
            stock = np.concatenate([stock, fresh])
        self._stock[band] = stock[size:]
        return stock[:size].reshape(steps, paths)


def _escape_level(tilts: Tilts, surplus: FloatArray) -> float:
    """A surplus from which ruin is negligible beside ruin from the start."""
    exponent = 2 * float(tilts.exponent(surplus).max()) + _ESCAPE
    if tilts.exponents[-1] > exponent:
        return float(tilts.levels[np.searchsorted(tilts.exponents, exponent)])
    last_tilt = tilts.thetas[-1] or 1 / tilts.model.claims.mean
    return float(tilts.levels[-1] + (exponent - tilts.exponents[-1]) / last_tilt)


def descend(supply: Supply, surplus: FloatArray, noting: float = 0.0) -> Descent:
    """Follow paths to ruin or the horizon, noting each claim with chance ``noting``."""
    tilts, rng = supply.tilts, supply.rng
    model, n = tilts.model, len(surplus)
    force, premium = model.interest, model.premium
    top = _escape_level(tilts, surplus)
    longest = max(1, int(_STRIDE_GROWTH * model.rate / force)) if force else math.inf
    log_weights, (times, deficits) = np.full(n, -np.inf), np.zeros((2, n))
    paths, (clock, log_weight) = np.arange(n), np.zeros((2, n))
    noted_paths, noted_claims = [paths[:0]], [clock[:0]]
    taken = work = 0
    while len(paths):
        steps = int(min(stride(len(paths), taken), longest))
        bands = tilts.band(surplus)
        rates = tilts.rates[bands]
        elapsed = accumulate(rng.standard_exponential((steps, len(paths)))) / rates
        claims = supply.claims(bands, steps)
        paid = accumulate(claims.copy())
        if force:
            growth = np.expm1(np.minimum(force * elapsed, 300.0))
            after = (surplus - accumulate(claims / (1 + growth))) * (1 + growth)
            after += premium / force * growth
        else:
            after = surplus + premium * elapsed - paid
        elapsed_in_all = clock + elapsed
        over = (after < 0) | (elapsed_in_all > tilts.horizon)
        if force:
            over |= after > top
        if steps == 1:
            last: tuple[int] | tuple[IntArray, IntArray] = (0,)
            rows = np.zeros(len(paths), dtype=np.int64)
        else:
            rows = np.where(over.any(axis=0), over.argmax(axis=0), steps - 1)
            last = (rows, np.arange(len(paths)))
        if noting:
            chosen = np.arange(steps)[:, None] <= rows
            if noting < 1:
                chosen &= rng.random(chosen.shape) < noting
            noted_paths.append(np.broadcast_to(paths, chosen.shape)[chosen])
            if force:
                claims *= np.exp(-force * elapsed_in_all)
            noted_claims.append(claims[chosen])
        log_weight += (rates - model.rate) * elapsed[last]
        log_weight -= tilts.thetas[bands] * paid[last]
        surplus, clock, ended = after[last], elapsed_in_all[last], over[last]
        taken, work = taken + steps, work + int(rows.sum()) + len(paths)
        if ended.any():
            ruined = np.flatnonzero((surplus < 0) & (clock <= tilts.horizon))
            where = paths[ruined]
            log_weights[where], times[where] = log_weight[ruined], clock[ruined]
            deficits[where] = -surplus[ruined]
            going = np.flatnonzero(~ended)
            paths, surplus = paths[going], surplus[going]
            clock, log_weight = clock[going], log_weight[going]
    noted = np.concatenate(noted_paths), np.concatenate(noted_claims)
    return Descent(log_weights, times, deficits, *noted, work)
