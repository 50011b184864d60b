"""The capital that brings the ruin probability down to a target (chapters 7 and 22).

A solver gives a whole curve at the price of one point, so the search asks for many
capitals at once, and closes in on the pair that straddles the target.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ruin_utils.core import _checks
from ruin_utils.core._blocks import timed
from ruin_utils.core._budget import Budget
from ruin_utils.core._dispatch import Question
from ruin_utils.core._errors import warn
from ruin_utils.core._estimate import Estimate, deterministic
from ruin_utils.core._types import FloatArray
from ruin_utils.ruin._adjustment import lundberg_root
from ruin_utils.ruin._methods import PROBABILITY
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin._question import (
    features,
    ruin_is_certain,
)
from ruin_utils.ruin.numeric._solvers import promised_rtol


@timed
def required_capital(
    model: RiskModel,
    target: float = 0.005,
    horizon: float = math.inf,
    *,
    rtol: float | None = None,
) -> Estimate:
    """The least capital at which the ruin probability is at most ``target``.

    Parameters
    ----------
    model : RiskModel
        The insurer.
    target : float, default 0.005
        The ruin probability accepted, strictly between 0 and 1.
    horizon : float, default inf
        In the unit of time of the model's rate.
    rtol : float, optional
        The relative error allowed in the capital: by default 1e-3 over a finite
        horizon, and otherwise 1e-5 or better.

    Returns
    -------
    Estimate
        0 if no capital is needed. Its interval is the numerical error.

    Raises
    ------
    ValueError
        If ruin is certain whatever the capital.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> from scipy import stats
    >>> model = ru.RiskModel(rate=1, claims=stats.lomax(2), premium=1.5)
    >>> round(ru.required_capital(model, target=0.005).value, 2)
    419.08
    """
    log_target = math.log(_checks.fraction("target", target))
    horizon = _checks.positive("horizon", horizon, allow_inf=True)
    needs = features(model, horizon)
    question = Question(
        PROBABILITY, needs, (model, np.zeros(1), horizon), promised_rtol(model, horizon)
    )
    if ruin_is_certain(model, horizon):
        raise ValueError(
            f"no capital is enough: the premium, {model.premium:g}, does not exceed "
            f"the expected claims, {model.rate * model.claims.mean:g}, so ruin is "
            "certain; raise the premium or give a finite horizon"
        )
    budget = Budget.of(rtol=rtol, rng=0)
    allowed = budget.rtol or max(question.rtol, 1e-5)
    method = question.solver()

    def curve(u: FloatArray, accuracy: float | None) -> Estimate:
        return method.run(model, u, horizon, replace(budget, rtol=accuracy))

    low, high = _bracket(model, horizon, log_target, curve)
    accuracy = budget.rtol
    for _ in range(40):
        u = np.linspace(low, high, 9 if method.name == "exact" else 129)
        psi = curve(u, accuracy)
        if psi.log_value[0] <= log_target and low == 0:
            return deterministic(0.0, 0.0, method=psi.method, probability=False)
        if not psi.log_value[0] > log_target > psi.log_value[-1]:
            low, high = max(2 * low - high, 0.0), 2 * high - low
            continue
        value, solver_error, grid_error = _crossing(u, psi, log_target)
        goal = budget.rtol or (allowed if math.isfinite(horizon) else 1e-7)
        if solver_error > allowed * value / 2 and accuracy is budget.rtol:
            # A flat curve asks more of the probability than of the capital.
            reached = float(np.max(np.subtract(*psi.log_interval()[::-1]))) / 2
            accuracy = max(reached * allowed * value / solver_error / 2, 1e-11)
        elif grid_error <= max(goal * value / 4, solver_error / 4):
            break
        reach = min(4 * grid_error, u[1] - u[0]) + 2 * solver_error + 1e-9 * value
        low, high = max(value - reach, 0.0), value + reach
    else:
        raise ValueError(
            f"no capital could be found for target={target:g}: it is too small"
        )
    error = solver_error + grid_error + 1e-14 * value
    if error > allowed * value:
        warn(
            f"the capital {value:g} is only known to within {error:.2g}; its interval "
            "shows the accuracy reached"
        )
    return deterministic(value, error, method=psi.method, n=psi.n, probability=False)


def _bracket(
    model: RiskModel,
    horizon: float,
    log_target: float,
    curve: Callable[[FloatArray, float | None], Estimate],
) -> tuple[float, float]:
    """Two capitals either side of the answer, from rough curves."""
    law = model.claims
    root = lundberg_root(law, model.premium / model.rate)
    top = 16 * law.scale * max(math.sqrt(min(model.rate * horizon, 1e6)) / 2, 1)
    if math.isinf(horizon):
        top = 64 * law.scale
    if root is not None:
        top = (
            -log_target / root if math.isinf(horizon) else min(top, -log_target / root)
        )
    while top < 1e250 * law.scale:
        u = top * np.linspace(0, 1, 17)
        logs = curve(u, 0.05).log_value
        if logs[-1] < log_target - 0.1 or (
            root is not None and top * root >= -log_target
        ):
            above = np.flatnonzero(logs > log_target + 0.1)
            below = np.flatnonzero(logs < log_target - 0.1)
            return u[above.max(initial=0)], u[below.min(initial=16)]
        # Aim along the last stretch's exponential decay, which a heavy tail outlasts.
        fall = max(logs[-5] - logs[-1], 1e-3)
        to_go = max(logs[-1] - log_target, 0.0)
        top *= min(1.5 + to_go / fall / 4, 64 if math.isinf(horizon) else 8)
    raise ValueError("no capital is enough: the claims' tail is too heavy for target")


def _crossing(
    u: FloatArray, psi: Estimate, log_target: float
) -> tuple[float, float, float]:
    """Where the curve meets the target; the solver's error there, and the grid's."""
    logs, step = psi.log_value, u[1] - u[0]
    i = int(np.argmax(logs <= log_target)) - 1
    slope = (logs[i] - logs[i + 1]) / step
    low, high = psi.log_interval()
    solver_error = np.max((high - low)[i : i + 2]) / 2 / slope
    bend = np.abs(np.diff(logs[max(i - 1, 0) : i + 3], 2)).max()
    value = u[i] + (logs[i] - log_target) / slope
    return float(value), float(min(solver_error, value)), float(min(bend / slope, step))
