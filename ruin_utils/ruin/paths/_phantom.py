"""The derivative in the claim rate, from phantom claims (chapter 13).

Lowering the rate a little deletes a rare claim, so the derivative is the expected
number of claims without which there would have been no ruin, over the rate. The
phantom of claim j is the nominal path with that claim deleted: the same path, higher
by that claim and its interest. Under importance sampling::

    rate * derivative = E[sum over j of (weight at ruin - weight at j's ruin)]

We follow the nominal path to its ruin, and then carry the same path on until its
phantoms have fallen too, the lowest first, under the tilt of that lowest one. See
Vázquez-Abad (2000), "RPA pathwise derivative estimation of ruin probabilities".
"""

import math
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate
from ruin_utils.core._tally import Draws
from ruin_utils.core._types import FloatArray
from ruin_utils.core._workload import allow_for_unseen, simulate_claims
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.paths._descent import Supply, descend
from ruin_utils.ruin.paths._tilts import Tilts

_PHANTOMS = 200  # a longer path deletes only a random share of its claims
_SAFE = 20.0  # a phantom whose chance of ruin is below exp(-20) has survived
_LONG_PATH = 3  # in mean lengths: one path in twenty is longer


def sensitivity_by_phantom(model: RiskModel, u: FloatArray, budget: Budget) -> Estimate:
    """The derivative of ultimate ruin, from ``n`` tilted paths a capital."""
    tilts = Tilts(model, u.max())
    lengths = np.array([tilts.claims_to_ruin(x) for x in u])
    # The highest phantom stands some five claims above the nominal path.
    further = tilts.claims_to_ruin(5 * tilts.means[0])
    return simulate_claims(
        partial(_draw, tilts, u, np.minimum(_PHANTOMS / lengths, 1.0)),
        budget,
        method="phantom",
        claims=lengths.sum() + len(u) * further,
        stored=2 * len(u) + 2 * min(lengths.max(), _PHANTOMS),
        advice="raise n or max_n, or use method='numeric'",
        probability=False,
        ceiling=(1 + lengths.max()) / model.rate,
        adjust=partial(_add_floor, tilts, u, lengths / lengths.sum()),
    )


def _add_floor(
    tilts: Tilts, u: FloatArray, shares: FloatArray, estimate: Estimate
) -> Estimate:
    """Allow for a ruin so narrow that every claim of a long path is needed for it.

    That path has the largest weight. Each of its phantoms stands near 0, and survives
    with about the chance ``1 - psi(0)``, which the loading or the interest provides.
    """
    model = tilts.model
    claims = shares * estimate.details.work / estimate.n
    if model.interest:  # which soon carries off a path that is not ruined
        claims = np.minimum(claims, model.rate / model.interest)
    survival = max(1 - model.loss_ratio, math.sqrt(model.interest / model.rate))
    survivors = 1 + _LONG_PATH * claims * min(survival, 1.0)
    return allow_for_unseen(
        tilts.log_bound(u) + np.log(survivors / model.rate), estimate
    )


def _draw(
    tilts: Tilts, u: FloatArray, shares: FloatArray, n: int, rng: np.random.Generator
) -> Draws:
    supply = Supply(tilts, rng)
    runs = (_follow(supply, x, s, n) for x, s in zip(u, shares, strict=True))
    values, log_weights, work = zip(*runs, strict=True)
    return Draws(np.array(values).T, np.array(log_weights).T, work=sum(work))


def _follow(
    supply: Supply, u: float, share: float, n: int
) -> tuple[FloatArray, FloatArray, int]:
    """The sum over phantoms in units of the nominal weight, its log, and work."""
    tilts, force = supply.tilts, supply.tilts.model.interest
    nominal = descend(supply, np.full(n, u), noting=share)
    # For each living phantom: its path, and its height above the one last followed.
    owners, gaps, work = nominal.noted_paths, nominal.noted_claims, nominal.work
    saved = np.bincount(owners, minlength=n).astype(float)
    times, deficits = nominal.times, nominal.deficits
    log_since = np.where(np.isfinite(nominal.log_weights), 0.0, -np.inf)
    while True:
        gaps = (
            gaps * np.exp(np.minimum(force * times, 300.0))[owners] - deficits[owners]
        )
        fallen = gaps < 0
        saved -= np.bincount(owners[fallen], minlength=n) * np.exp(log_since)
        owners, gaps = owners[~fallen], gaps[~fallen]
        at_risk = log_since[owners] - tilts.exponent(gaps) > -_SAFE
        owners, gaps = owners[at_risk], gaps[at_risk]
        if not len(owners):
            return saved / (share * tilts.model.rate), nominal.log_weights, work
        lowest = np.full(n, np.inf)
        np.minimum.at(lowest, owners, gaps)
        gaps -= lowest[owners]
        going = np.flatnonzero(lowest < np.inf)
        onward = descend(supply, lowest[going])
        times, deficits = np.zeros((2, n))
        times[going], deficits[going] = onward.times, onward.deficits
        log_since[going] += onward.log_weights
        work += onward.work
