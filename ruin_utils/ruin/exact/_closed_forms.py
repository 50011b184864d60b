"""``method="exact"``: which closed form a model has, if any (chapters 6 and 7)."""

import math

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, deterministic, multiplied
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._phases import erlang_parts
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin.exact import _constant as constant
from ruin_utils.ruin.exact import _exponential as exponential
from ruin_utils.ruin.exact._erlang import log_ruin_erlang


def no_closed_form(
    model: RiskModel, u: FloatArray, horizon: float = math.inf
) -> str | None:
    """Why no formula applies, or None if one does."""
    if _has_closed_form(model, horizon):
        return None
    return (
        f"has no formula for {model!r} with horizon={horizon:g}. It covers "
        "exponential claims (with interest or a horizon, not both) and, without "
        "interest, constant claims and ultimate ruin for mixtures of Erlang laws"
    )


def _has_closed_form(model: RiskModel, horizon: float) -> bool:
    ultimate, law = math.isinf(horizon), model.claims
    if law.lower == law.upper:
        units = model.premium * horizon / law.upper
        return not model.interest and (ultimate or units <= constant.MAX_TERMS)
    parts = erlang_parts(law)
    if parts is not None and len(parts) == 1 and parts[0].shape == 1:
        return ultimate or not model.interest
    return parts is not None and ultimate and not model.interest


def ruin_by_exact(
    model: RiskModel, u: FloatArray, horizon: float, budget: Budget
) -> Estimate:
    """The ruin probability in closed form."""
    logs, error = _closed_form(model, u, horizon, None)
    return deterministic(1.0, error, log_scale=logs, method="exact")


def sensitivity_by_exact(
    model: RiskModel, u: FloatArray, budget: Budget, wrt: str
) -> Estimate:
    """Its derivative; without interest, in the rate."""
    logs, error = _closed_form(model, u, math.inf, wrt)
    size = deterministic(1.0, error, log_scale=logs, method="exact", probability=False)
    return multiplied(size, -1.0) if wrt == "premium" else size


def _closed_form(
    model: RiskModel, u: FloatArray, horizon: float, wrt: str | None
) -> tuple[FloatArray, FloatArray]:
    """The logarithm of the answer's size, and its relative rounding error."""
    law, rate, premium = model.claims, model.rate, model.premium
    x, ratio, is_constant = u / law.mean, model.loss_ratio, law.lower == law.upper
    error = np.zeros(len(u))
    if math.isfinite(horizon):
        formula = constant.log_finite if is_constant else exponential.log_finite
        income = premium * horizon / law.mean
        logs = np.array([formula(capital, rate * horizon, income) for capital in x])
        error += 1e-11 + 1e-14 * (rate * horizon + income + x)
    elif model.interest:
        growth = model.interest * law.mean / premium
        logs, error = exponential.log_segerdahl(x, ratio, growth, wrt)
    elif is_constant:
        pairs = [
            constant.log_ultimate(capital, ratio, wrt is not None) for capital in x
        ]
        logs, error = np.array(pairs).T
    else:
        logs, error = log_ruin_erlang(model, u, derivative=wrt is not None)
    if math.isinf(horizon) and not model.interest:
        error = error + 1e-15 * (1 + np.abs(logs)) / (1 - ratio)
    # The formulas give derivatives in the logarithm of the parameter.
    unit = math.log(getattr(model, wrt)) if wrt else 0.0
    return logs - unit, error + 1e-14 * (1 + np.abs(logs))
