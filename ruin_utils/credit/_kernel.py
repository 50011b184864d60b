"""Moving a portfolio firm by firm, given that k firms are down (chapters 18 and 21).

A small autoregressive step of all the firms at once fails deep in the tail: the
firms that are down pin the step, and the sound ones stop moving. Gibbs sampling (Geman
and Geman, 1984) redraws each firm given all the others. It is free, unless it is one of
exactly k that are down; then it is drawn under its threshold. Nothing is rejected.

A particle is shaped ``(dates, firms + 1)``: each firm's own walk, then the factor's.
A walk is split into its end, a standard normal, and an independent bridge. Given the
bridge, a firm is down when its end lies under one number, as with a single date.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ruin_utils.core._types import BoolArray, FloatArray
from ruin_utils.credit._portfolio import (
    CreditPortfolio,
    kinds_of,
    step_volatility,
    thresholds,
)


class FirmKernel:
    """A Gibbs sweep, which keeps the portfolio's law given ``score >= level``."""

    def __init__(self, firms: CreditPortfolio, k: int) -> None:
        self.k = k
        self.common = math.sqrt(firms.correlation)
        self.own = math.sqrt(1 - firms.correlation)
        self.thresholds, self.scale = thresholds(firms), step_volatility(firms)
        self.dates, self.firms = self.thresholds.shape
        self.unequal = len(kinds_of(firms).sizes) > 1
        # What a walk gains on each date when its end gains 1.
        self.ramp = np.arange(1, self.dates + 1)[:, None] / math.sqrt(self.dates)

    def walks(self, x: FloatArray) -> FloatArray:
        """The firms' correlated walks, shaped ``(n, dates, firms)``."""
        if not self.common:
            return x[:, :, :-1]
        return self.own * x[:, :, :-1] + self.common * x[:, :, -1:]

    def score(self, x: FloatArray) -> FloatArray:
        """``log(barrier / lowest value)`` of the k-th worst firm: 0 for k defaults."""
        return self._kth((self.thresholds - self.walks(x)).max(axis=1) * self.scale)

    def sample(self, n: int, rng: np.random.Generator) -> FloatArray:
        """Independent histories."""
        return _draw_walks((n, self.dates, self.firms + 1), rng)

    def propose(
        self, x: FloatArray, step: float, level: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """Redraw the factor, then every firm; there is no step to tune."""
        # Lowering the level raises every barrier in the same proportion.
        limits = self.thresholds - np.maximum(level, -1e100)[:, None, None] / self.scale
        own, factor = x[:, :, :-1], x[:, :, -1:]
        if self.common:
            # Each of the factor's two moves is quick where the other is slow.
            factor = self._factor_given_own(own, factor, limits, rng)
            walks = self.own * own + self.common * factor
            factor = self._factor_given_walks(walks, rng)
            own = (walks - self.common * factor) / self.own
            limits = (limits - self.common * factor) / self.own
        return np.concatenate([self._firms(own, limits, rng), factor], axis=2)

    def _firms(
        self, own: FloatArray, limits: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        ends = own[:, -1] / self.ramp[-1]
        if self.dates == 1:
            cuts = limits[:, 0]
        else:
            bridges = self._bridge(own)
            fresh = self._bridge(_draw_walks(own.shape, rng))
            cuts, new_cuts = (
                ((limits - b) / self.ramp).max(axis=1) for b in (bridges, fresh)
            )
            change = ~self._pinned(ends <= cuts, ends <= new_cuts, rng)
            np.copyto(bridges, fresh, where=change[:, None])
            cuts = np.where(change, new_cuts, cuts)
        down = ends <= cuts
        if self.unequal:
            _swap_fates(down, cuts, rng)
        ends = rng.standard_normal(ends.shape)
        pinned = np.flatnonzero(self._pinned(down, ends <= cuts, rng))
        ends.put(pinned, _normal_below(cuts.take(pinned), rng))
        if self.dates == 1:
            return np.asarray(ends[:, None])
        return np.asarray(bridges + ends[:, None] * self.ramp)

    def _pinned(
        self, down: BoolArray, wish: BoolArray, rng: np.random.Generator
    ) -> BoolArray:
        """Which firms, visited in turn, cannot recover without leaving fewer than k.

        The number of defaults to spare is a walk reflected at 0, and a firm is pinned
        each time the free walk reaches a new low: no loop over firms is needed. Each
        particle starts at its own place in a random circle; clones that all took the
        same order would all have the same luck.
        """
        n, size = down.shape
        circle = np.tile(rng.permutation(size), 2)
        order = sliding_window_view(circle, size)[rng.integers(size, size=n)]
        order += size * np.arange(n)[:, None]
        changes = (wish.view(np.int8) - down.view(np.int8)).take(order)
        free = changes.cumsum(axis=1, dtype=np.int16)
        free += down.sum(axis=1, keepdims=True, dtype=np.int16) - self.k
        lows = np.minimum.accumulate(np.minimum(free, 0), axis=1)
        pinned = np.empty(n * size, dtype=bool)
        pinned[order] = np.diff(lows, axis=1, prepend=np.int16(0)) < 0
        return pinned.reshape(n, size)

    def _factor_given_walks(
        self, walks: FloatArray, rng: np.random.Generator
    ) -> FloatArray:
        """With the firms' values held, the score is too, and the factor is normal."""
        precision = 1 + self.firms * (self.common / self.own) ** 2
        mean = walks.sum(axis=2, keepdims=True) * self.common / self.own**2 / precision
        return np.asarray(mean + _draw_walks(mean.shape, rng) / math.sqrt(precision))

    def _factor_given_own(
        self,
        own: FloatArray,
        factor: FloatArray,
        limits: FloatArray,
        rng: np.random.Generator,
    ) -> FloatArray:
        """With the firms' own walks held, the factor's end must stay under a cut."""
        room = (limits - self.own * own) / self.common
        bridge = self._bridge(factor)
        cut = self._kth(((room - bridge) / self.ramp).max(axis=1))
        if self.dates > 1:
            # Metropolis on the bridge, with the end integrated out.
            step = 10 ** -rng.random((len(own), 1, 1))
            noise = self._bridge(_draw_walks(factor.shape, rng))
            fresh = np.sqrt(1 - step**2) * bridge + step * noise
            new_cut = self._kth(((room - fresh) / self.ramp).max(axis=1))
            loss = special.log_ndtr(cut) - special.log_ndtr(new_cut)
            accept = rng.standard_exponential(len(own)) > loss
            bridge[accept], cut[accept] = fresh[accept], new_cut[accept]
        return bridge + _normal_below(cut, rng)[:, None, None] * self.ramp

    def _bridge(self, walks: FloatArray) -> FloatArray:
        return np.asarray(walks - walks[:, -1:] * (self.ramp / self.ramp[-1]))

    def _kth(self, values: FloatArray) -> FloatArray:
        """The k-th largest of each row."""
        return np.partition(values, -self.k, axis=1)[:, -self.k]


def _swap_fates(down: BoolArray, cuts: FloatArray, rng: np.random.Generator) -> None:
    """Offer random pairs of firms to trade places, by Metropolis on their odds.

    One at a time, a firm could recover only after another had failed unaided, which
    is rare; the set of failed firms would lag behind the level.
    """
    order = rng.permutation(down.shape[1])
    half = len(order) // 2
    first, second = order[:half], order[half : 2 * half]
    row, pair = np.nonzero(down[:, first] != down[:, second])
    one, other = first[pair], second[pair]
    gain = _log_odds(cuts[row, other]) - _log_odds(cuts[row, one])
    accept = rng.standard_exponential(len(row)) > np.where(down[row, one], -gain, gain)
    for firm in (one, other):
        down[row[accept], firm[accept]] ^= True


def _log_odds(cuts: FloatArray) -> FloatArray:
    smaller = special.log_ndtr(-np.abs(cuts))
    return np.asarray(np.sign(cuts) * (np.log1p(-np.exp(smaller)) - smaller))


def _normal_below(cuts: FloatArray, rng: np.random.Generator) -> FloatArray:
    u = 1 - rng.random(cuts.shape)
    if cuts.min(initial=0) > -30 and cuts.max(initial=0) < 8:  # quicker, where it holds
        return np.asarray(special.ndtri(u * special.ndtr(cuts)))
    return np.asarray(special.ndtri_exp(np.log(u) + special.log_ndtr(cuts)))


def _draw_walks(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    walks = rng.standard_normal(shape)
    for date in range(1, shape[1]):
        walks[:, date] += walks[:, date - 1]
    return walks
