"""Simulations of the surplus and of its ladder heights (chapters 11 to 13, 15)."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from scipy import stats

import ruin_utils as ru
from ruin_utils.data import danish_losses
from validation.case import Case, rare_large_claim


def _with_rare_claim(chance: float, size: float, interest: float = 0) -> dict[str, Any]:
    claims = rare_large_claim(chance, size)
    premium = 2.5 * claims.mean()
    return {"claims": claims, "rate": 2, "premium": premium, "interest": interest}


def _exponentials(chance: float, size: float) -> Any:
    usual = stats.make_distribution(stats.expon)()
    return stats.Mixture([usual, size * usual], weights=[1 - chance, chance])


_MODELS: dict[str, Callable[[], dict[str, Any]]] = {
    "exponential claims": lambda: {"claims": stats.expon()},
    "exponential claims, with interest": lambda: {
        "claims": stats.expon(),
        "interest": 0.05,
    },
    "exponential claims, interest and no loading": lambda: {
        "claims": stats.expon(),
        "premium": 0.9,
        "interest": 0.05,
    },
    "gamma claims": lambda: {
        "claims": stats.gamma(2.5, scale=1.2),
        "rate": 2.5,
        "premium": 9,
    },
    "constant claims": lambda: {"claims": 30.0, "rate": 0.05, "premium": 30},
    "Pareto claims": lambda: {"claims": stats.lomax(2)},
    "lognormal claims": lambda: {"claims": stats.lognorm(1), "premium": 2},
    "heavy Weibull claims": lambda: {"claims": stats.weibull_min(0.5), "premium": 3},
    "Danish losses": lambda: {"claims": danish_losses(), "rate": 197, "premium": 1000},
    "exponential claims and a rare large claim": lambda: {
        "claims": _exponentials(1e-4, 1000),
        "rate": 2,
        "premium": 2.75,
    },
    "a rare large claim": lambda: _with_rare_claim(1e-4, 1000),
    "a rare large claim, with interest": lambda: _with_rare_claim(1e-4, 1000, 0.05),
    "a very rare large claim": lambda: _with_rare_claim(1e-7, 3000),
}


@cache
def _model(name: str) -> ru.RiskModel:
    return ru.RiskModel(**{"rate": 1, "premium": 1.5, **_MODELS[name]()})


def _ask(name: str, u: float, horizon: float | None, **keywords: Any) -> ru.Estimate:
    if horizon is None:
        return ru.ruin_sensitivity(_model(name), u, **keywords)
    return ru.ruin_probability(_model(name), u, horizon=horizon, **keywords)


def _case(
    method: str,
    name: str,
    u: float,
    horizon: float | None = math.inf,
    *,
    n: int = 2_000,
    rtol: float | None = 0.05,
    **options: Any,
) -> Case:
    """A horizon of None stands for the derivative of ultimate ruin in the rate."""
    label = f"{name}, u = {u:g}"
    if horizon is None:
        label += ", derivative"
    elif horizon < math.inf:
        label += f", T = {horizon:g}"
    ask = partial(_ask, name, u, horizon)
    run = partial(ask, method=method)
    return Case(label, run, lambda: float(ask()), n, rtol, **options)


_EXPON, _EARNING, _UNLOADED = list(_MODELS)[:3]
_MIXED, _RARE, _RARE_EARNING, _VERY_RARE = list(_MODELS)[-4:]
_unseen = partial(_case, rtol=None, hard=True, floor=True, runs=100)

CASES = [
    _case("crude", _EXPON, 5, 10, quick=True),
    _case("crude", _EXPON, 30, 10, rtol=None, hard=True),
    _case("crude", _EARNING, 5, 10),
    _case("crude", "Pareto claims", 10, 5),
    _case("convolution", "gamma claims", 10, quick=True),
    _case("convolution", "Pareto claims", 20),
    _case("convolution", "Danish losses", 50),
    _case("importance", _EXPON, 6, n=500, quick=True),
    _case("importance", _EXPON, 100, n=300),
    _case("importance", "Danish losses", 300, n=300, runs=100),
    _case("importance", _EARNING, 50, n=500, runs=100),
    _case("importance", _UNLOADED, 10, n=300, runs=100),
    _case("importance", _EXPON, 30, 10),
    _case("importance", "constant claims", 100, 1),
    _case("importance", _EARNING, 20, 5),
    _case("conditional", "Pareto claims", 6, quick=True),
    _case("conditional", "Pareto claims", 1e4, n=5_000, floor=True),
    _case("conditional", "Pareto claims", 1e6, n=10_000, floor=True),
    _case("conditional", "Pareto claims", 1e8, n=10_000, floor=True),
    _case("conditional", "lognormal claims", 100),
    _case("conditional", "heavy Weibull claims", 500),
    _case("conditional", _EXPON, 50, rtol=None, hard=True),
    _case("phantom", _EXPON, 6, None, n=1_000),
    _case("phantom", "gamma claims", 10, None, n=1_000, runs=100),
    _case("phantom", _EARNING, 2, None, n=500, runs=100),
    _case("likelihood_ratio", "gamma claims", 10, None, quick=True),
    _case("likelihood_ratio", "Pareto claims", 20, None),
    _case("likelihood_ratio", "Danish losses", 50, None),
    _case("conditional", "Pareto claims", 6, None),
    _case("conditional", "Pareto claims", 1e4, None, floor=True),
    _case("conditional", "Pareto claims", 1e8, None, floor=True),
    _unseen("crude", _RARE, 10, 20),
    _unseen("convolution", _RARE, 50),
    _unseen("importance", _RARE, 10, 20, n=1_000),
    _unseen("importance", _RARE_EARNING, 10, n=500),
    _unseen("conditional", _VERY_RARE, 20, n=500),
    _unseen("splitting", _MIXED, 12, 1, n=1_000),
    _unseen("phantom", _RARE, 20, None, n=200),
    _unseen("phantom", _RARE_EARNING, 10, None),
    _unseen("likelihood_ratio", _RARE, 50, None),
    _unseen("conditional", _VERY_RARE, 20, None, n=500),
]
