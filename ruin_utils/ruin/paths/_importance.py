"""Ruin by importance sampling, for claims with a light tail (chapter 11).

Tilting the claims turns the surplus's drift downwards, so that ruin becomes the usual
outcome, and a likelihood ratio undoes the change. Without interest one tilt serves a
whole path, whose weight at ruin is ``exp(kappa * time - theta * loss)``; kappa is 0
for Lundberg's tilt. The path passes every smaller capital on its way, so one run
gives a whole curve. With interest the tilt follows the surplus. See Siegmund (1976),
"Importance sampling in the Monte Carlo study of sequential tests".
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, unseen_error, widened
from ruin_utils.core._tally import Draws
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.core._workload import (
    accumulate,
    allow_for_unseen,
    simulate_claims,
    stride,
)
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.paths._descent import Supply, descend
from ruin_utils.ruin.paths._tilts import Tilts, starting_tilt

#: Finished paths are carried along until the others are fewer than this share of the
#: arrays: that is cheaper than dropping a few at every step.
_COMPACT_BELOW = 0.87
#: Log-weights with a row for each capital, and the number of claims drawn.
_Weights = tuple[FloatArray, int]
_Run = Callable[[int, np.random.Generator], _Weights]


def ruin_by_importance(
    model: RiskModel, u: FloatArray, horizon: float, budget: Budget
) -> Estimate:
    """The mean weight at ruin of ``n`` tilted paths."""
    capitals, order = np.unique(u, return_inverse=True)
    # The capitals that have time enough share a tilt; each of the others has its own.
    shared = len(capitals)
    if np.isfinite(horizon):
        starts = np.array([starting_tilt(model, x, horizon) for x in capitals])
        shared = 1 if model.interest else int(np.sum(starts == starts[0]))
    runs: list[_Run] = []
    claims, log_bounds = 0.0, []
    for group in [capitals[:shared], *capitals[shared:, None]]:
        tilts = Tilts(model, group[-1], horizon)
        runs.append(partial(_descents if model.interest else _passages, tilts, group))
        log_bounds.append(tilts.log_bound(group))
        claims += sum(
            map(tilts.claims_to_ruin, group if model.interest else group[-1:])
        )

    def add_floors(estimate: Estimate) -> Estimate:
        if model.interest or horizon < np.inf:
            # Where ruin is all but certain, every weight may be 1 and no survivor seen.
            estimate = widened(estimate, unseen_error(1.0, estimate.n))
        return allow_for_unseen(np.concatenate(log_bounds)[order], estimate)

    return simulate_claims(
        partial(_draw, runs, order),
        budget,
        method="importance",
        claims=claims,
        stored=len(u) * (16 if model.interest else 1),
        advice="raise n or max_n, or use method='numeric'",
        adjust=add_floors,
    )


def _draw(
    runs: Sequence[_Run], order: IntArray, n: int, rng: np.random.Generator
) -> Draws:
    log_weights, work = zip(*(run(n, rng) for run in runs), strict=True)
    return Draws(log_weights=np.vstack(log_weights)[order].T, work=sum(work))


def _descents(
    tilts: Tilts, u: FloatArray, n: int, rng: np.random.Generator
) -> _Weights:
    """With interest, each capital has paths of its own."""
    descent = descend(Supply(tilts, rng), np.repeat(u, n))
    return descent.log_weights.reshape(len(u), n), descent.work


def _passages(
    tilts: Tilts, u: FloatArray, n: int, rng: np.random.Generator
) -> _Weights:
    """Without interest: the weights as one loss first passes each sorted ``u``."""
    model, theta, rate = tilts.model, tilts.thetas[0], tilts.rates[0]
    kappa = rate - model.rate - theta * model.premium
    timed = np.isfinite(tilts.horizon) or abs(kappa) > 1e-12 * rate
    capitals = np.append(u, np.inf)
    log_weights = np.full((len(capitals), n), np.nan)
    # Each path's number, loss, time and bar: the next capital to pass, or inf if none.
    paths, loss, clock, bar = np.arange(n), np.zeros(n), np.zeros(n), np.full(n, u[0])
    going, taken, work = n, 0, 0
    while going:
        steps = stride(len(paths), taken)
        taken, work = taken + steps, work + steps * going
        walk = tilts.law(0).sample((steps, len(paths)), rng)
        waits = rng.standard_exponential(walk.shape)
        if timed:
            times = waits / rate
            times[0] += clock
            clock = accumulate(times)[-1]
        waits *= model.premium / rate
        walk -= waits
        walk[0] += loss
        loss = accumulate(walk)[-1]
        if late := timed and clock.max() > tilts.horizon:
            walk[times > tilts.horizon] = -np.inf
        crossed = np.flatnonzero((walk.max(axis=0) if steps > 1 else loss) > bar)
        while len(crossed):
            rows = (walk[:, crossed] > bar[crossed]).argmax(axis=0) if steps > 1 else 0
            cells = rows * len(paths) + crossed
            reached = walk.take(cells)
            weight = -theta * reached
            if timed:
                weight += kappa * times.take(cells)
            passed = np.searchsorted(u, reached) if len(u) > 1 else 1
            log_weights.put((passed - 1) * n + paths.take(crossed), weight)
            bar[crossed] = capitals[passed]
            if steps == 1:
                break
            work -= int(np.sum((steps - 1 - rows) * np.isinf(bar[crossed])))
            crossed = crossed[walk[:, crossed].max(axis=0) > bar[crossed]]
        if late:
            bar[clock > tilts.horizon] = np.inf
        alive = bar < np.inf
        going = int(np.count_nonzero(alive))
        if going < _COMPACT_BELOW * len(paths):
            kept = np.flatnonzero(alive)
            paths, loss, bar = paths.take(kept), loss.take(kept), bar.take(kept)
            clock = clock.take(kept) if timed else clock
    # One claim may pass several capitals: its weight stands at the highest of them.
    log_weights[-1] = -np.inf
    for row in reversed(range(len(u))):
        skipped = np.isnan(log_weights[row])
        np.copyto(log_weights[row], log_weights[row + 1], where=skipped)
    return log_weights[:-1], work
