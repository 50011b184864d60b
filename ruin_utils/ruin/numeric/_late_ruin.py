"""How far ruin by a horizon T can lie below ultimate ruin (chapter 22).

Three bounds hold, for any claim law and with or without interest.

- For a tilt theta below R, ``exp(-theta U)`` is a supermartingale that falls at the
  rate ``kappa(theta)``, so ``P(T < tau < inf) <= exp(T kappa(theta) - theta u)``.
- A survivor who has gained b by the horizon is ruined later with probability at most
  ``psi(u + b)``. So ``P(T < tau < inf) <= psi(u + b) + P(gain < b)``.
- With interest, set a sum a aside. By the horizon it has grown to ``a exp(delta T)``,
  so ``psi(u + a) <= psi(u, T) + psi(a exp(delta T))``.

The first is in Asmussen and Albrecher, *Ruin Probabilities*, chapter V. The gain's law
is bounded as Fuk and Nagaev do: either some claim passes a cap, or Chernoff's bound
holds for the capped claims.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import TooCostlyError
from ruin_utils.core._estimate import Estimate
from ruin_utils.core._quadrature import log
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._capped import capped
from ruin_utils.ruin._adjustment import lundberg_root
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin._question import ruin_is_certain
from ruin_utils.ruin.numeric._ultimate import ultimate

#: Each bound is tried at a few values. In order: theta over R; b over the mean gain;
#: a cap over the shortfall in the gain; Chernoff's tilt times that shortfall; and a
#: over the capital.
_TILTS = np.array([0.5, 0.6, 0.75, 0.9])
_GAIN = 0.5
_CAPS = 0.5 ** np.arange(1, 5)
_EXPONENTS = np.array([10.0, 15.0, 25.0, 40.0, 80.0])
_SET_ASIDE = 10.0 ** np.arange(-10, -3, 2)
#: The farthest capital at which psi is solved for, over the largest one asked for.
_FAR_LIGHT, _FAR_HEAVY = 64.0, 1e8
#: A bound that leaves more than this share of psi in doubt is not worth its solve.
_USEFUL = 0.05
#: The ultimate solver's grids that a bound may take; it then has its error, as it is.
_GRIDS = 3


def horizon_bounds(
    model: RiskModel, u: FloatArray, horizon: float, rtol: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Logarithms of a floor under psi(u, T), of ultimate ruin, and of a ceiling."""
    if not ruin_is_certain(model, math.inf):
        with suppress(TooCostlyError):  # a tail too heavy for the ultimate solver
            return _bounds(model, u, horizon, rtol)
    return np.full(len(u), -np.inf), np.zeros(len(u)), np.zeros(len(u))


def _bounds(
    model: RiskModel, u: FloatArray, horizon: float, rtol: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    law, growth = model.claims, model.interest * horizon
    shares = _SET_ASIDE if growth > -math.log(_SET_ASIDE[-1]) else np.empty(0)
    aside = np.outer(np.append(0.0, shares), u + law.scale)
    ever = _solved(model, (u + aside).ravel(), rtol / 10)
    low, high = (end.reshape(aside.shape) for end in ever.log_interval())
    later = np.zeros(aside.shape)

    root = lundberg_root(law, model.premium / model.rate)
    if root is not None:
        tilts = root * _TILTS[:, None]
        kappa = model.rate * np.expm1(law.log_mgf(tilts)) - tilts * model.premium
        later[0] = (horizon * kappa - tilts * u).min(axis=0)
        if len(shares):
            later[1:] = -root * aside[1:] * math.exp(min(growth, 300))
    else:
        gain = (model.premium - model.rate * law.mean) * horizon
        unlucky = _log_shortfall(model, horizon, (1 - _GAIN) * gain)
        starts = np.vstack(
            [u + _GAIN * max(gain, 0.0), aside[1:] * math.exp(min(growth, 300))]
        )
        if len(shares) or unlucky < high.max() + math.log(_USEFUL):
            later = _log_ceiling(model, float(u.max()), float(starts.max()))(starts)
            later[0] = np.logaddexp(later[0], unlucky)

    floor = low + log(-np.expm1(np.fmin(later - low, 0.0)))
    centre = np.where(np.isfinite(low[0]), ever.log_value[: len(u)], high[0])
    return floor.max(axis=0), centre, high[0]


def _solved(model: RiskModel, u: FloatArray, rtol: float) -> Estimate:
    """Ultimate ruin, to the tolerance if a few grids reach it."""
    aim, grids = Budget.of(rtol=rtol, rng=0), iter(range(1, _GRIDS))

    def enough(psi: Estimate) -> bool:
        return aim.shortfall(psi) <= 1 or not next(grids, 0)

    return ultimate(model, u, replace(aim, until=enough))


def _log_ceiling(
    model: RiskModel, top: float, farthest: float
) -> Callable[[FloatArray], FloatArray]:
    """A step function that lies above log psi."""
    law = model.claims
    reach = (top + law.scale) * (_FAR_LIGHT if law.mgf_limit else _FAR_HEAVY)
    knots = np.append(
        0.0, np.geomspace(law.scale, max(min(farthest, reach), law.scale), 1000)
    )
    highs = np.minimum.accumulate(_solved(model, knots, _USEFUL).log_interval()[1])
    return lambda x: highs[np.searchsorted(knots, x, side="right") - 1]


def _log_shortfall(model: RiskModel, horizon: float, excess: float) -> float:
    """A bound on the log probability that the claims pass their mean by ``excess``."""
    law, count, best = model.claims, model.rate * horizon, 0.0
    for cap in (excess * _CAPS).tolist() if excess > 0 else []:
        above_cap = math.log(count) + law.log_tail(cap)
        if above_cap > best:
            break
        tilts = _EXPONENTS / excess
        log_mgfs = np.minimum(capped(law, cap).log_mgf(tilts), 100.0)
        chernoff = count * (np.expm1(log_mgfs) - tilts * law.mean) - _EXPONENTS
        best = min(best, float(np.logaddexp(above_cap, chernoff.min())))
    return best
