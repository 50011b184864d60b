"""The derivatives of ultimate ruin (chapters 13 to 15).

Without interest the probability depends on rate and premium only through their ratio,
so the methods find the derivative in the rate, and the other follows from it.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ruin_utils.core import _checks
from ruin_utils.core._blocks import timed
from ruin_utils.core._budget import Budget
from ruin_utils.core._dispatch import Question
from ruin_utils.core._estimate import Estimate, deterministic, multiplied, reshaped
from ruin_utils.core._types import Seed
from ruin_utils.ruin._methods import IN_PREMIUM, SENSITIVITY
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin._question import (
    check_batches,
    check_capitals,
    features,
    ruin_is_certain,
)
from ruin_utils.ruin.numeric._solvers import required_rtol


@timed
def ruin_sensitivity(
    model: RiskModel,
    u: ArrayLike,
    wrt: str = "rate",
    *,
    method: str = "auto",
    n: int | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_n: int | None = None,
    rng: Seed = None,
    executor: Executor | None = None,
    batches: int | None = None,
) -> Estimate:
    """The derivative of the ultimate ruin probability.

    Parameters
    ----------
    model : RiskModel
        The insurer. Where ruin is certain the answer is 0.
    u : float or array
        Initial capital, 0 or above.
    wrt : {"rate", "premium"}, default "rate"
        What changes. The other stays put: giving a loading does not tie the two.
    method : str, default "auto"
        ``"auto"``, ``"exact"`` and ``"numeric"`` are as in `ruin_probability`.

        - ``"phantom"``: phantom claims on tilted paths, for light tails.
        - ``"batch_means"``, ``"regenerative"``: phantoms on the storage process.
        - ``"ipa"``: infinitesimal perturbations of the storage process.
        - ``"likelihood_ratio"``: the score of the number of ladder heights.
        - ``"conditional"``: that score with Asmussen and Kroese's estimator.

        With interest, only ``"exact"``, ``"numeric"`` and ``"ipa"`` give the
        derivative in the premium.
    n, rtol, atol, max_n, rng, executor, batches : optional
        As in `ruin_probability`; for ``"ipa"``, ``n`` counts cycles.

    Returns
    -------
    Estimate
        Shaped like ``u``.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> from scipy import stats
    >>> model = ru.RiskModel(rate=1, claims=stats.expon(), premium=1.5)
    >>> round(ru.ruin_sensitivity(model, u=6).value, 4)
    0.4511
    >>> round(ru.ruin_sensitivity(model, u=6, wrt="premium").value, 4)
    -0.3007
    """
    needs, capitals = features(model, math.inf), check_capitals(u)
    _checks.choice("wrt", wrt, ["rate", "premium"])
    budget = Budget.of(n, rtol, atol, max_n, rng, executor)
    factor = 1.0
    if wrt == "premium" and not model.interest:
        wrt, factor = "rate", -model.rate / model.premium
        budget = replace(budget, atol=budget.atol and budget.atol / -factor)
    question = Question(
        SENSITIVITY,
        needs | {IN_PREMIUM} if wrt == "premium" else needs,
        (model, capitals.ravel()),
        required_rtol(model, math.inf),
        {"batches": check_batches(method, batches), "wrt": wrt},
    )
    question.check(method)
    if ruin_is_certain(model, math.inf):
        zero = np.zeros(capitals.shape)
        return deterministic(zero, 0.0, method="exact", probability=False)
    return reshaped(multiplied(question.answer(method, budget), factor), capitals.shape)
