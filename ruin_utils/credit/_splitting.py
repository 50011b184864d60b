"""Splitting on the barrier (chapters 18 and 21).

``L >= k`` when the k-th worst firm reaches its barrier. That firm's distance to the
barrier is the importance function, so the barriers start high and are lowered by steps.
The count itself would not tell a firm about to fail from one that is safe.
"""

import math
from dataclasses import replace

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import TooCostlyError
from ruin_utils.core._estimate import Estimate, concatenated, statistical
from ruin_utils.core._types import IntArray
from ruin_utils.credit._kernel import FirmKernel
from ruin_utils.credit._large_firms import LargeFirms
from ruin_utils.credit._portfolio import CreditPortfolio, draw_recovered
from ruin_utils.methods.splitting._estimator import split

#: Firms times dates: thousands of particles of this size are held in memory.
MAX_PARTICLE_SIZE = 16_000

_DEFAULT_RTOL = 0.25  # an interval about a factor of 3 wide
_KEPT_NUMBERS = 2**24  # in the final particles, which alone give the recovery


def splitting(
    method: str, firms: CreditPortfolio, k: IntArray, budget: Budget, *, recovered: bool
) -> Estimate:
    """``P(L >= k)``, or ``E[P_T | L >= k]`` if ``recovered``; one climb for each k."""
    if len(firms) * firms.dates > MAX_PARTICLE_SIZE:
        raise TooCostlyError(
            f"splitting holds at most {MAX_PARTICLE_SIZE:,} firms times dates, not "
            f"{len(firms):,} x {firms.dates}: use method='importance'"
        )
    if not (recovered or budget.n or budget.has_tolerance):
        budget = replace(budget, rtol=_DEFAULT_RTOL)
    answer = _recovery if recovered else _tail
    scheme = "adaptive" if method == "splitting" else method
    parts = [answer(firms, int(one), budget, scheme) for one in k]
    return replace(concatenated(parts), method=method)


def _tail(firms: CreditPortfolio, k: int, budget: Budget, scheme: str) -> Estimate:
    kernel = FirmKernel(firms, k)
    # One sweep all but renews independent firms on one date. A factor or a bridge
    # remembers for longer, and the engine then measures how many sweeps it takes.
    moves = 1 if firms.correlation == 0 and firms.dates == 1 else None
    return split(kernel.score, 0.0, kernel, budget, scheme, moves=moves)


def _recovery(firms: CreditPortfolio, k: int, budget: Budget, scheme: str) -> Estimate:
    """The mean over the final particles, which is far surer than their probability."""
    most = budget.max_n or _KEPT_NUMBERS // ((len(firms) + 1) * firms.dates)
    climb = replace(budget, rtol=None, atol=None)
    large = LargeFirms(firms, np.array([k]))
    while True:
        tail = _tail(firms, k, climb, scheme)
        if tail.details is None or len(np.unique(tail.details._run)) < 2:
            # The engine has warned; only the range of the answer is known.
            unknown = firms.barrier.sum()
            return statistical(0.0, unknown, method=scheme, n=tail.n, probability=False)
        walks = FirmKernel(firms, k).walks(tail.details.particles)
        mean = tail.details.expectation(draw_recovered(firms, walks, budget.spawn()))
        estimate = replace(large.allowed_for(mean, mean.n), n=tail.n)
        if not budget.has_tolerance:
            return estimate
        ratio = budget.shortfall(estimate)
        if ratio <= 1 or 1.1 * tail.n > most:
            budget.warn_if_short(estimate, "use method='importance'")
            return estimate
        climb = replace(climb, n=math.ceil(min(1.5 * ratio**2 * tail.n, most)))
