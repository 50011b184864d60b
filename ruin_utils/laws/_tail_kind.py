"""How heavy is the tail of a law that is known by its density f? (chapter 12)

The density is read at points ever further out, the probes. Nearly every law in use
has one of three forms there::

    log f(y) = c - rate * y - power * log(y) + ...         M(theta) ends at rate
    log f(y) = c - (index + 1) log(y) + b log(log(y)) + ...   moments end at index
    neither: M has no end if the slope keeps growing, and the lognormal is heavy

No integral is taken, so none is truncated. See Embrechts, Klüppelberg and Mikosch
(1997), *Modelling Extremal Events*, section 1.3 and appendix A3.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ruin_utils.core._quadrature import LogFunction
from ruin_utils.core._types import FloatArray

#: The probes double their distance this often. A power times a logarithm shows its
#: index so slowly that it is followed on, nearly to the largest float.
_OCTAVES, _DEEP_OCTAVES = 200, 900
#: Below this a log density has too few digits after the point to give a slope.
_LOWEST_LOG = -1e7
#: The logarithms of subnormal floats, which have lost some digits, and a margin.
_SUBNORMAL = (-746, -690)
#: The probes that show the limiting slope: the last three octaves.
_LAST = 7
#: Two readings of a tail index that differ by more than this show no power law.
_SETTLED = 1e-3
#: Past this many spreads a power tail may be integrated as a pure power.
_FAR = 1e33


class Probes(NamedTuple):
    """The log density at two points to an octave, as far as it can be believed."""

    y: FloatArray
    logs: FloatArray
    spread: float
    #: Whether the formula underflowed or turned to noise before the tail was spent.
    gave_out: bool

    @property
    def powers(self) -> FloatArray:
        """Between neighbours, the tail index that a pure power would have."""
        return -np.diff(self.logs) / np.diff(np.log(self.y)) - 1


def probe(
    log_density: LogFunction,
    centre: float,
    spread: float,
    *,
    whole: bool = False,
    octaves: int = _OCTAVES,
) -> Probes:
    """Read a density from ``centre`` outwards; with ``whole``, at whole distances."""
    if whole:
        y = centre + spread * np.outer(np.exp2(np.arange(octaves)), [2, 3]).ravel()
    else:
        with np.errstate(over="ignore"):
            y = centre + spread * np.exp2(np.arange(-3, octaves, 0.5))
        y = y[y < 1e300]
    logs = np.full(len(y), np.nan)
    for start, stop in pairwise([0, 58, 116, len(y)]):  # some formulas are slow far out
        logs[start:stop] = log_density(y[start:stop])
        if not logs[stop - 1] > _LOWEST_LOG:
            break
    end = np.flatnonzero(np.isfinite(logs) & (logs > _LOWEST_LOG)).max(initial=0) + 1
    if end < len(y) and not np.isfinite(logs[end]):  # the log of an underflow
        while end > 1 and _SUBNORMAL[0] < logs[end - 1] < _SUBNORMAL[1]:
            end -= 1
    end = _before_noise(y[:end], logs[:end])
    gave_out = end < len(y) and not logs[end] < _LOWEST_LOG < logs[end - 1] < -1e4
    return Probes(y[:end], logs[:end], spread, bool(gave_out))


def _before_noise(y: FloatArray, logs: FloatArray) -> int:
    """How many probes come before a formula that is losing its digits zigzags."""
    with np.errstate(invalid="ignore", divide="ignore"):
        slopes = np.diff(logs) / np.diff(np.log(y))
        bends = np.diff(slopes)
        turns = bends[1:] * bends[:-1] < -((1e-6 * slopes[2:]) ** 2)
    turns &= (logs + np.log(y) < -40)[3:]  # amid the mass, turns may be real
    return int(np.flatnonzero(turns[1:] & turns[:-1]).min(initial=len(y)))


@dataclass(frozen=True)
class Asymptote:
    """A log density past the point ``start``, where its own formula gave out.

    With ``x = (y - origin) / (start - origin)``, it is ``log_start`` plus the change
    from ``x = 1`` in ``-rate * y - power * log(x) + a / x + b / x**2``.
    """

    origin: float
    start: float
    log_start: float
    rate: float
    power: float
    a: float = 0.0
    b: float = 0.0

    def __call__(self, y: FloatArray) -> FloatArray:
        x = (y - self.origin) / (self.start - self.origin)
        slow = self.a * (1 / x - 1) + self.b * (x**-2 - 1) - self.power * np.log(x)
        return np.asarray(self.log_start - self.rate * (y - self.start) + slow)


class TailKind(NamedTuple):
    """How an unbounded density dies away."""

    probes: Probes
    mgf_limit: float
    tail_index: float = math.inf
    asymptote: Asymptote | None = None


def read_tail(
    log_density: LogFunction,
    lower: float,
    centre: float,
    spread: float,
    *,
    whole: bool = False,
) -> TailKind:
    """Probe a density that lives on ``[lower, inf)``, and say what its tail is."""
    probes = probe(log_density, centre, spread, whole=whole)
    rate = _limiting_slope(probes)
    if math.isinf(rate) or (rate and not probes.gave_out):
        return TailKind(probes, rate)
    if rate:
        asymptote = _exponential_asymptote(probes, lower, rate)
        return TailKind(probes, asymptote.rate, math.inf, asymptote)
    if not probes.gave_out and np.ptp(probes.powers[-_LAST:]) > 1e-10:
        probes = probe(log_density, centre, spread, whole=whole, octaves=_DEEP_OCTAVES)
    pure = Asymptote(0.0, probes.y[-1], probes.logs[-1], 0.0, probes.powers[-1] + 1)
    return TailKind(probes, 0.0, _tail_index(probes), pure if probes.gave_out else None)


def _limiting_slope(probes: Probes) -> float:
    """The limit of ``-d log f / dy``, where the generating function ends."""
    if len(probes.y) <= _LAST:  # the density is gone within a few spreads
        return math.inf
    y, logs = probes.y[-_LAST::2], probes.logs[-_LAST::2]
    slopes = -np.diff(logs) / np.diff(y)
    before, change = np.diff(slopes)
    limit = float(slopes[-1])
    if abs(change) > 1e-13 * limit:  # more than rounding
        ratio = change / before if before else 0.0
        # The changes of a slope that converges shrink: by half, in a gamma tail.
        is_clear, shrinks = abs(change) > 1e-6 * limit, ratio < 0.9
        if is_clear and change > 0 and not shrinks:
            return math.inf
        if 0 < ratio < 1 and (is_clear or shrinks):
            limit += change * ratio / (1 - ratio)  # Aitken's extrapolation
    # A slope that has yet to lose half of itself is on its way to 0.
    return _rounded(limit) if limit > 0.5 * slopes[-1] > 0 else 0.0


def _rounded(rate: float) -> float:
    """Without the digits that are noise, so that a limit of 1/2 is exactly that."""
    return float(f"{rate:.11g}")


def _exponential_asymptote(probes: Probes, origin: float, rate: float) -> Asymptote:
    """Fit the last probes. Tilts near the limit weigh what lies beyond them."""
    y, logs = probes.y[-_LAST:], probes.logs[-_LAST:]
    x = (y - origin) / (y[-1] - origin)
    terms = np.c_[x**0, -x, -np.log(x), 1 / x, x**-2]
    _, slope, power, a, b = np.linalg.lstsq(terms, logs, rcond=None)[0]
    fitted = slope / (y[-1] - origin)
    if abs(fitted / rate - 1) > 0.1:  # the form does not suit this tail
        return Asymptote(origin, y[-1], logs[-1], rate, 0.0)
    return Asymptote(origin, y[-1], logs[-1], _rounded(fitted), round(power, 7), a, b)


def _tail_index(probes: Probes) -> float:
    """The order at which the moments of a heavy tail end; ``inf`` if they do not."""
    s, powers = np.log(probes.y / probes.spread), probes.powers
    # Each reading comes with its error. The first takes the tail for a pure power.
    readings = [(abs(powers[-1] - powers[-_LAST + 1]) * s[-1], powers[-1])]
    if np.count_nonzero(s > s[-1] / 2) > 2 * _LAST:
        near, far = (_fitted_index(s, probes.logs, end * s[-1]) for end in (0.7, 1))
        readings.append((abs(far - near), far))
    error, index = map(float, min(readings))
    if error > _SETTLED * (abs(index) + 1):
        # A power that is still falling can only end lower.
        return float(powers[-1]) if powers[-1] < powers[-_LAST + 1] else math.inf
    nearest = float(round(index))  # whether a moment exists hangs on the last digit
    return nearest if abs(index - nearest) < 3 * error else round(index, 9)


def _fitted_index(s: FloatArray, logs: FloatArray, end: float) -> float:
    """The index of a power times a power of the logarithm, from ``s = log(y)``."""
    used = (s > end / 2) & (s <= end)
    x = s[used] / end
    terms = np.c_[-x, x**0, np.log(x), 1 / x, x**-2]
    return float(np.linalg.lstsq(terms, logs[used], rcond=None)[0][0] / end - 1)


def extrapolation_errors(probes: Probes, index: float, k: float) -> FloatArray:
    """Past each probe but the first, the relative error of a pure power in E[Y**k].

    It is the moment's share that lies there, times how far the power has yet to move.
    """
    logs = probes.logs + (k + 1) * np.log(probes.y / probes.spread)
    # The index was rounded to nine digits.
    moves = np.minimum(np.maximum(np.abs(probes.powers - index) - 1e-9, 0.0), 1.0)
    share = np.exp(logs[1:] - np.logaddexp.reduce(logs))
    return np.asarray(share * moves / np.minimum(index - k, 1.0) ** 2)


def pure_power_from(probes: Probes, index: float) -> float:
    """From where on a pure power gives a tail's first two moments, if it has them."""
    k = min(math.ceil(index) - 1, 2)
    unsettled = probes.y[1:][extrapolation_errors(probes, index, k) > 1e-13]
    return float(unsettled.max(initial=_FAR * probes.spread))


def why_mean_is_unsure(kind: TailKind) -> str | None:
    """What keeps the probes of a heavy tail from settling its mean, if anything."""
    probes, index = kind.probes, kind.tail_index
    if kind.mgf_limit > 0 or index < 1:
        return None
    if index == 1:
        # The mean of 1 / (y**2 log(y)**b) is finite for b > 1; allow 5% for error.
        b = (probes.powers[-1] - 1) * math.log(probes.y[-1] / probes.spread)
        return "it is taken as infinite, but may be finite" if b > 1.05 else None
    if extrapolation_errors(probes, index, 1)[-1] > 1e-9:
        return f"part of it lies past {probes.y[-1]:.0e}, where the tail is guessed"
    if index == probes.powers[-1] < probes.powers[-_LAST + 1] - _SETTLED / 1000:
        return "the tail is still growing heavier, so it may be infinite"
    return None
