"""The tail of a year's total claims (chapter 10)."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ruin_utils.core import _checks
from ruin_utils.core._blocks import timed
from ruin_utils.core._budget import Budget
from ruin_utils.core._dispatch import HEAVY_TAIL, Method, Question
from ruin_utils.core._estimate import Estimate, concatenated, deterministic, reshaped
from ruin_utils.core._types import FloatArray, Seed
from ruin_utils.laws._claims import as_claim_law
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.losses._line import Line
from ruin_utils.losses._numeric import tail_by_numeric, warning_rtol
from ruin_utils.losses._simulation import tail_by_crude, tail_by_importance


def _tail_by_numeric(
    law: ClaimLaw, count: float, x: FloatArray, budget: Budget
) -> Estimate:
    return tail_by_numeric([Line(law, count)], x, budget)


_METHODS = (
    Method("numeric", _tail_by_numeric, {HEAVY_TAIL}, simulates=False),
    Method("crude", tail_by_crude, {HEAVY_TAIL}),
    Method(
        "importance",
        tail_by_importance,
        set(),
        "it tilts the claims by their moment generating function",
        suits=lambda *_: True,
    ),
)


@timed
def compound_tail(
    rate: float,
    claims: Any,
    x: ArrayLike,
    horizon: float = 1.0,
    *,
    method: str = "auto",
    n: int | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_n: int | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
) -> Estimate:
    """The probability that the claims up to the horizon total more than x.

    Parameters
    ----------
    rate, claims
        As in `RiskModel`.
    x : float or array
        The level, to be strictly exceeded.
    horizon : float, default 1
        In the unit of time of ``rate``.
    method : str, default "auto"
        ``"numeric"``, a tilted FFT for any law; ``"crude"``; or ``"importance"``,
        Esscher's transform at the saddle point, for a light tail. ``"auto"`` is
        ``"numeric"`` wherever that reaches its tolerance.
    n, rtol, atol, max_n, rng, executor : optional
        As in `ruin_probability`; ``n`` counts sums.

    Returns
    -------
    Estimate
        Shaped like ``x``.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> print(f"{ru.compound_tail(rate=1, claims=0.5, x=10.5).value:.5e}")
    3.42142e-22
    """
    horizon = _checks.positive("horizon", horizon)
    count = _checks.positive("rate", rate) * horizon
    law, levels = as_claim_law(claims), _checks.numbers("x", x)
    budget = Budget.of(n, rtol, atol, max_n, rng, executor)
    asked = levels.ravel() >= 0  # the total is never negative
    needs = {HEAVY_TAIL} if law.mgf_limit == 0 else set()
    question = Question(
        _METHODS,
        needs,
        (law, count, levels.ravel()[asked]),
        warning_rtol([Line(law, count)]),
    )
    question.check(method)
    certain = deterministic(np.ones(1), 0.0, method="numeric")
    estimate = question.answer(method, budget) if asked.any() else certain
    place = np.where(asked, np.cumsum(asked), 0)
    return reshaped(concatenated([certain, estimate])[place], levels.shape)
