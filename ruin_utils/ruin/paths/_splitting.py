"""Ruin before a horizon, by splitting on the path's worst moment (chapter 17).

Discounted to time 0, the surplus is ``u`` less the present value of claims net of
premiums. The largest such loss along a path is the importance function, ``score``.
It does not involve ``u``, so one run serves every capital.
No moment of the claims is needed.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import TooCostlyError
from ruin_utils.core._estimate import Estimate
from ruin_utils.core._types import FloatArray
from ruin_utils.methods.splitting._estimator import split
from ruin_utils.methods.splitting._poisson_kernel import (
    MAX_EXPECTED_JUMPS,
    PoissonKernel,
)
from ruin_utils.ruin._model import RiskModel


def ruin_by_splitting(
    model: RiskModel, u: FloatArray, horizon: float, budget: Budget
) -> Estimate:
    """Adaptive splitting over paths of claims; ``n`` counts particles."""
    if model.rate * horizon > MAX_EXPECTED_JUMPS:
        raise TooCostlyError(
            f"method 'splitting' takes at most {MAX_EXPECTED_JUMPS:,} expected claims "
            f"a path, not {model.rate * horizon:g}; use method='numeric' or 'crude'"
        )
    claims = model.claims
    jumps = claims.lower if claims.lower == claims.upper else claims
    kernel = PoissonKernel(model.rate, horizon, jumps)
    score = partial(_largest_loss, model.premium, model.interest, horizon)
    # Ruin needs a loss strictly above the capital.
    estimate = split(score, np.nextafter(u, np.inf), kernel, budget)
    return replace(estimate, method="splitting")


def _largest_loss(
    premium: float, interest: float, horizon: float, paths: FloatArray
) -> FloatArray:
    """The most by which discounted claims pass discounted premiums, at any claim."""
    # An empty slot becomes a claim of 0 at the horizon, which adds no new maximum.
    times = np.where(paths[..., 0] > 0, paths[..., 0], horizon)
    sizes, earned = paths[..., 1], premium * times
    if interest:
        sizes = sizes * np.exp(-interest * times)
        earned = -premium * np.expm1(-interest * times) / interest
    return np.asarray((sizes.cumsum(axis=1) - earned).max(axis=1))
