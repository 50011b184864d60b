"""Which exponential tilt leads to ruin (chapter 11).

Under the tilt theta, claims have the density ``exp(theta * y) * g(y) / M(theta)``
and arrive at the rate ``rate * M(theta)``. At a surplus x we take the root of::

    rate * (M(theta) - 1) - theta * (premium + interest * x) = haste

With no haste this is the local adjustment coefficient, and with no interest either
it is Lundberg's R. A finite horizon takes the haste that brings ruin just in time.
No weight then exceeds ``exp(haste * horizon - integral of theta from 0 to u)``.

The equation is linear in x. So we lay a grid of tilts and read off the surplus at
which each begins: a path looks its tilt up, and never searches for a root.
"""

import math
from collections.abc import Callable

import numpy as np

from ruin_utils.core._roots import rising_root
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.ruin._adjustment import lundberg_root
from ruin_utils.ruin._model import RiskModel

_NEAREST = 1 - 1e-4  # how near a tilt may come to the end of the generating function
_MAX_BANDS = 2_000


class Tilts:
    """Tilts in bands of surplus, for capitals up to ``u``; one band without interest.

    Band k starts at ``levels[k]`` and has the tilt ``thetas[k]``, under which claims
    arrive at ``rates[k]`` with mean ``means[k]``. ``depths[k]`` is the integral of
    the tilt up to its start.
    """

    def __init__(self, model: RiskModel, u: float, horizon: float = math.inf) -> None:
        self.model, self.horizon = model, horizon
        start = starting_tilt(model, u, horizon)
        self.thetas, self.levels = np.array([start]), np.zeros(1)
        if model.interest:
            self.thetas, self.levels = _grid(model, u, start, horizon)
        self.rates = np.array([model.rate + _extra_rate(model, t) for t in self.thetas])
        self.means = np.array([model.claims.tilted_mean(t) for t in self.thetas])
        self.depths = np.append(0.0, np.cumsum(self.thetas[:-1] * np.diff(self.levels)))
        self._laws: dict[int, ClaimLaw] = {}

    def band(self, surplus: FloatArray) -> IntArray:
        """The band of each surplus, which must be at least 0."""
        return np.searchsorted(self.levels, surplus, side="right") - 1

    def depth(self, surplus: FloatArray) -> FloatArray:
        """The integral of the tilt: ruin is rarer than ``exp(-depth)``."""
        band = self.band(surplus)
        within = self.thetas[band] * (surplus - self.levels[band])
        return np.asarray(self.depths[band] + within)

    def law(self, band: int) -> ClaimLaw:
        """The tilted claims of a band, built when a path first enters it."""
        if band not in self._laws:
            self._laws[band] = self.model.claims.tilted(float(self.thetas[band]))
        return self._laws[band]

    def claims_to_ruin(self, u: float) -> float:
        """Roughly how many claims a tilted path meets, from the capital ``u``."""
        model, passed = self.model, self.levels <= u
        rates, levels = self.rates[passed], self.levels[passed]
        means = self.means[passed]
        drifts = rates * means - model.premium - model.interest * levels
        # Where the drift vanishes, chance moves the path before interest or time does.
        urgency = max(model.interest, 1 / self.horizon)
        drifts = np.maximum(drifts, means * np.sqrt(rates * urgency))
        widths = np.diff(levels, append=u)
        widths[0] += means[0]  # the deficit at ruin
        with np.errstate(divide="ignore"):
            claims = float(np.sum(rates * widths / drifts))
        return float(min(claims, rates[-1] * self.horizon + 1))


def starting_tilt(model: RiskModel, u: float, horizon: float) -> float:
    """The tilt at time 0: the local coefficient, or more if time is short."""
    law, income = model.claims, model.premium + model.interest * u
    if model.interest or np.isfinite(horizon):
        local = _root(model, lambda t: _break_even(model, t) - income, 0.0)
    else:
        return _lundberg_tilt(model)
    if np.isinf(horizon):
        return local
    fading = math.exp(-model.interest * horizon)

    def surplus_spent(theta: float) -> float:
        if fading > 1 - 1e-6:
            outgo = (model.rate + _extra_rate(model, theta)) * law.tilted_mean(theta)
            return float((outgo - model.premium) * horizon - u)
        # Along the likeliest path the tilt fades as money grows, at a constant haste.
        at_ruin = _break_even(model, theta * fading) - model.premium
        return _break_even(model, theta) - income - fading * at_ruin

    return _root(model, surplus_spent, local)


def _lundberg_tilt(model: RiskModel) -> float:
    """R, or the largest tilt there is where the generating function ends before R."""
    if root := lundberg_root(model.claims, model.premium / model.rate):
        return root
    theta = _root(model, lambda t: _break_even(model, t) - model.premium, 0.0)
    rate = model.rate + _extra_rate(model, theta)
    if theta == 0 or rate * model.claims.tilted_mean(theta) <= model.premium:
        raise ValueError(
            "the model has no adjustment coefficient, and no tilt can take its place; "
            "use method='auto' or 'numeric'"
        )
    return theta


def _extra_rate(model: RiskModel, theta: float) -> float:
    """``rate * (M(theta) - 1)``, the claims that a tilt adds in a unit of time."""
    return model.rate * math.expm1(min(float(model.claims.log_mgf(theta)), 600.0))


def _break_even(model: RiskModel, theta: float) -> float:
    """The premium whose adjustment coefficient is ``theta``."""
    if theta * model.claims.mean < 1e-12:
        return model.rate * model.claims.mean
    return _extra_rate(model, theta) / theta


def _root(model: RiskModel, rising: Callable[[float], float], low: float) -> float:
    """The tilt above ``low`` at which a function passes 0, or the nearest there is."""
    law = model.claims
    if rising(low) >= 0:
        return low
    root = rising_root(
        rising,
        0.1 / law.mean,
        low=low,
        limit=law.mgf_limit,
        margin=1 - _NEAREST,
        rtol=1e-12,
    )
    return _NEAREST * law.mgf_limit if root is None else root


def _grid(
    model: RiskModel, u: float, start: float, horizon: float
) -> tuple[FloatArray, FloatArray]:
    """Tilts from a surplus of 0 to well above ``u``, and where each begins."""
    law, income = model.claims, model.premium + model.interest * u
    haste = 0.0
    if np.isfinite(horizon):
        haste = max(start * (_break_even(model, start) - income), 0.0)
    if haste > 1e-9 * start * income:
        lowest = start * math.exp(-model.interest * horizon)
    else:
        haste, lowest = 0.0, starting_tilt(model, 0.0, math.inf)
    # A coarse grid adds about step**2 * start * u to the variance of a log-weight.
    step = 0.7 / math.sqrt(max(start * u, 49.0))
    faint = math.sqrt(model.interest / model.rate) / law.mean  # finer is of no use
    thetas, levels, beyond = [lowest], [0.0], 0.0
    while beyond < 20 and len(thetas) < _MAX_BANDS:
        last = thetas[-1]
        room = min(max(last, faint), 1 / law.tilted_mean(last), law.mgf_limit - last)
        theta = last + (0.2 if beyond > 3 else step) * room
        # Tilts next to the limit are costly, and needed only on the way to u.
        nearest = 0.99 if beyond or start >= _NEAREST * law.mgf_limit else _NEAREST
        if theta > nearest * law.mgf_limit:
            break
        level = _break_even(model, theta) - haste / theta - model.premium
        level = max(level / model.interest, levels[-1])
        beyond += last * max(level - max(levels[-1], u), 0.0)
        thetas.append(theta)
        levels.append(level)
    return np.array(thetas), np.array(levels)
