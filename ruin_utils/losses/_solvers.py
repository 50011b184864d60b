"""``method="numeric"`` for a total of claims: halve the lattice until it settles.

The error reported is the change from the last lattice, or a share of the change before
it if that is more, since two lattices can agree by chance. To that are added rounding,
and the jumps of the law that are too close together for the lattice to tell apart.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, concatenated, deterministic
from ruin_utils.core._quadrature import log
from ruin_utils.core._refinement import Refinements, refine
from ruin_utils.core._types import BoolArray, FloatArray
from ruin_utils.losses._curve import Curve, curves
from ruin_utils.losses._line import (
    TIE,
    Line,
    common_span,
    has_atoms,
    is_atomic,
    largest_total,
    least_total,
    log_no_claim,
)

#: The relative errors aimed at and required: for a density, and with atoms. An interval
#: is twice as wide as its error.
_AIM, _REQUIRED = (1e-7, 1e-6), (5e-7, 5e-5)
#: The least factor by which an error is taken to fall from one lattice to the next.
_FALL = 8, 3
#: The relative error of the claims' own tails and means.
_ROUNDING = 1e-12
#: The ripples looked for have the period of a usual claim, over each of these.
_HARMONICS = np.arange(1, 21)

#: A window is tripled or cut down at most this often, in search of a quantile.
_MOST_WINDOWS = 60
#: The most rounding error that a quantile's tail may have, as a share of it.
_SOUND = 1e-6
#: A tail within this relative distance of a level is taken to meet it.
_SAME_LEVEL = 1e-11
#: Between two lattice points the tail is nearly straight, so a few secants invert it.
_SECANTS = 3

#: From a lattice to the logarithms of its answers, and their own relative errors.
_Reading = Callable[[Curve], tuple[FloatArray, FloatArray]]


def warning_rtol(lines: Sequence[Line]) -> float:
    """The relative error past which `numeric` warns, if no tolerance is given."""
    return 20 * _REQUIRED[has_atoms(lines)]


def solve_tail(lines: Sequence[Line], x: FloatArray, budget: Budget) -> Estimate:
    """``P(S > x)`` for levels from 0 up. One transform serves many of them."""
    if grain := _grain(lines):  # the smooth tail is right midway between two values
        x = (np.floor(x / grain * (1 + TIE)) + 0.5) * grain

    def solver(levels: FloatArray) -> Refinements:
        def read(curve: Curve) -> tuple[FloatArray, FloatArray]:
            tail = np.maximum(curve.tail(levels), curve.rounding(levels))
            error = _unresolved(curve, levels, grain) / tail
            return log(tail) + curve.log_unit, _unless_lost(curve, levels, tail, error)

        return _refinements(lines, float(levels.max()), read)

    plain = _is_plain(lines, x)
    some_claim = -math.expm1(log_no_claim(lines)) * (x[plain] < largest_total(lines))
    solved = _refined(lines, solver, x[~plain], budget, probability=True)
    return _merged(plain, some_claim.astype(float), solved)


def solve_stop_loss(lines: Sequence[Line], x: FloatArray, budget: Budget) -> Estimate:
    """``E[max(S - x, 0)]`` for amounts from 0 up, and a finite mean."""

    def solver(amounts: FloatArray) -> Refinements:
        def read(curve: Curve) -> tuple[FloatArray, FloatArray]:
            error = curve.rounding(amounts) * curve.step * curve.points / 4
            found = np.maximum(curve.stop_loss(amounts), error)
            error += _unresolved(curve, amounts, 0.0) * curve.smear
            return log(found) + curve.log_unit, _unless_lost(
                curve, amounts, curve.tail(amounts), error / found
            )

        return _refinements(lines, float(amounts.max()), read)

    plain, mean = _is_plain(lines, x), sum(line.mean for line in lines)
    possible = x[plain] < largest_total(lines)
    known = possible * (
        mean + np.where(possible, x[plain], 0) * math.expm1(log_no_claim(lines))
    )
    return _merged(plain, known, _refined(lines, solver, x[~plain], budget, False))


def solve_quantile(
    lines: Sequence[Line], tails: FloatArray, budget: Budget
) -> Estimate:
    """The least x at which ``P(S > x)`` is at most each of ``tails``."""
    plain = tails * (1 + _SAME_LEVEL) >= -math.expm1(log_no_claim(lines))
    asked, base, grain = np.sort(tails[~plain])[::-1], least_total(lines), _grain(lines)
    widths = np.maximum.accumulate(_rough_quantiles(lines, asked) - base)

    def solver(chosen: FloatArray) -> Refinements:
        q, width = asked[np.searchsorted(widths, chosen)], float(chosen.max())
        # Seek a window that ends soon after the last quantile.
        for _ in range(_MOST_WINDOWS):
            curve = next(curves(lines, base + width))
            last = _invert(curve, q.min(keepdims=True))[0]
            wanted = 1.1 * (last[0] - base) + (0 if curve.is_exact else 2 * curve.smear)
            if curve.is_exact and _is_sound(curve, last, q.min()).all():
                return iter([(*_read_quantiles(q, grain, curve), curve.points)])
            is_near = width / 2 < wanted < math.inf
            width = min(wanted, 3 * width)
            if is_near and _is_sound(curve, last, q.min()).all():
                break
        return _refinements(lines, base + width, partial(_read_quantiles, q, grain))

    solved = _refined(lines, solver, widths, budget, probability=False)
    places = np.searchsorted(-asked, -tails[~plain])
    return _merged(plain, np.zeros(plain.sum()), solved[places])


def _is_plain(lines: Sequence[Line], x: FloatArray) -> BoolArray:
    """Where any claim at all takes the total past x, or none can."""
    lowest = min((line.law.lower for line in lines), default=math.inf)
    least = max(least_total(lines), lowest * (1 - TIE))
    return np.asarray((x == 0) | (x < least) | (x >= largest_total(lines)))


def _merged(plain: BoolArray, values: FloatArray, solved: Estimate) -> Estimate:
    known = deterministic(values, 1e-15 * values, method="numeric", probability=False)
    return concatenated([known, solved])[np.argsort(np.argsort(~plain, kind="stable"))]


def _refined(
    lines: Sequence[Line],
    solver: Callable[[FloatArray], Refinements],
    x: FloatArray,
    budget: Budget,
    probability: bool,
) -> Estimate:
    rough = has_atoms(lines)
    return refine(solver, x, budget, _AIM[rough], _REQUIRED[rough], probability)


def _rough_quantiles(lines: Sequence[Line], tails: FloatArray) -> FloatArray:
    """One large claim, on top of a normal quantile of the smaller ones."""
    mean, variance, largest = np.zeros((3, len(tails)))
    for law, count, excess in lines if len(tails) else ():
        cap = np.maximum(law.upper_quantile(np.minimum(tails / count, 0.5)), law.scale)
        limited = law.limited_mean(cap)
        second = np.minimum(law.moment(2), cap * limited)
        mean += count * limited
        variance += count * (second + max(excess, 0.0) * limited**2)
        largest = np.maximum(largest, cap)
    return np.asarray(mean + np.sqrt(-2 * np.log(tails) * variance) + largest)


def _read_quantiles(
    tails: FloatArray, grain: float, curve: Curve
) -> tuple[FloatArray, FloatArray]:
    x, clear = _invert(curve, tails)
    inside = np.minimum(x, curve.top)
    vertical = _unresolved(curve, inside, grain)
    fall = curve.tail(np.maximum(inside - curve.smear, 0.0)) - curve.tail(inside)
    # An error in the tail moves the quantile by that over the slope; a hidden jump, by
    # no more than the lattice smears it. A jump that is known does not move at all.
    error = (
        curve.smear * np.minimum(vertical / np.abs(fall), 2.0)
        + grain
        + _ripple(curve, grain)
    )
    error = np.where(clear > vertical, 0.0, error)
    if grain:
        x = np.ceil(x / grain - 0.5) * grain
    # A low quantile needs the digits of 1 - tail, which a lower window may have.
    needed = np.where(tails > tails.min(), np.minimum(tails, 1 - tails), tails)
    return log(x), np.where(_is_sound(curve, x, needed), error / x + _ROUNDING, np.inf)


def _is_sound(curve: Curve, x: FloatArray, tails: FloatArray) -> BoolArray:
    """Whether quantiles lie in the window, and not so low that rounding hides them."""
    rounding = log(curve.rounding(np.minimum(x, curve.top))) + curve.log_unit
    return (x < np.inf) & (rounding < np.log(_SOUND * tails))


def _invert(curve: Curve, tails: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The quantiles, inf past the top; and at a jump, how far it clears the level."""
    knots, aim = curve.knots(), np.exp(np.minimum(np.log(tails) - curve.log_unit, 600))
    aim *= 1 + _SAME_LEVEL
    heights = np.maximum.accumulate(curve.tail(knots)[::-1])[::-1]
    after = np.searchsorted(-heights, -aim)
    i = np.clip(after, 1, len(knots) - 1)
    low, high, over, under = (
        knots[i - 1],
        knots[i],
        heights[i - 1] - aim,
        heights[i] - aim,
    )
    is_jump = high - low < 10 * TIE * high
    clear, x = np.minimum(over, -under) * is_jump, high
    for _ in range(_SECANTS):
        share = np.clip(np.nan_to_num(over / (over - under)), 0.0, 1.0)
        x = np.where(is_jump, high, low + (high - low) * share)
        gap = curve.tail(x) - aim
        low, over = np.where(gap > 0, [x, gap], [low, over])
        high, under = np.where(gap > 0, [high, under], [x, gap])
    return np.where(after < len(knots), x, np.inf), clear


def _refinements(lines: Sequence[Line], top: float, read: _Reading) -> Refinements:
    history: list[FloatArray] = []
    for curve in curves(lines, top):
        logs, error = read(curve)
        history = [*history[-2:], logs]
        if len(history) == 3:
            earlier, later = np.abs(np.diff(history, axis=0))
            change = np.maximum(later, earlier / _FALL[curve.has_atoms])
            error = error + np.expm1(np.minimum(change, 600))
        if len(history) == 3 or curve.is_exact:
            yield logs, error + _ROUNDING, curve.points


def _unless_lost(
    curve: Curve, x: FloatArray, tail: FloatArray, error: FloatArray
) -> FloatArray:
    """An infinite error where rounding spoils the tail: a lower window is needed."""
    is_lost = ~(
        curve.rounding(x) < _REQUIRED[curve.has_atoms and not curve.is_exact] / 4 * tail
    )
    return np.where(is_lost & (x < x.max()), np.inf, error)


def _unresolved(curve: Curve, x: FloatArray, grain: float) -> FloatArray:
    """The error in the tail that a finer lattice might be the first to show."""
    error = curve.rounding(x)
    if curve.is_exact:
        return error
    tails = curve.smooth_tail(
        x + curve.smear * np.array([[-3], [-2], [-1], [1], [2], [3]])
    )
    far, middle, near = tails[:3] - tails[:2:-1]  # the masses within 3, 2 and 1 smears
    # This sum of them is 0 for a smooth density, and twice the mass of a narrow peak.
    error = error + np.abs(5 * near - 4 * middle + far) / 2
    density = np.abs(near) / (2 * curve.smear)
    error = error + (density * grain) ** 2 / np.abs(curve.tail(x)) / 12
    return np.asarray(error + density * _ripple(curve, grain))


def _ripple(curve: Curve, grain: float) -> float:
    """How far, in money, claims that are nearly alike make the tail ripple unseen.

    A ripple of frequency w has the size of the total's characteristic function there.
    """
    law = max(curve.lines, key=lambda line: line.frequency).law
    amounts, masses = law.atoms
    usual = (
        amounts[np.argmax(masses * (amounts > 0))]
        if masses @ amounts > 0
        else law.scale
    )
    periods = usual / _HARMONICS
    periods = periods[(periods > 1.5 * grain) & (periods < 2 * math.pi * curve.smear)]
    w, log_size = 2 * math.pi / periods, np.zeros(len(periods))
    for line in curve.lines:
        amounts, masses = line.law.atoms
        real = np.array([masses @ np.cos(one * amounts) for one in w])
        if not len(amounts) and math.isfinite(second := line.law.moment(2)):
            spread = second - line.law.mean**2
            real = np.cos(w * line.law.mean) * np.exp(-(w**2) * spread / 2)
        log_size += line.log_pgf(np.maximum(real, 0.0) - 1)
    # Small counts have a flat part in the characteristic function, which is no ripple.
    flat = sum(float(line.log_pgf(-0.5)) for line in curve.lines)
    return float(np.where(log_size > flat, np.exp(log_size), 0.0) @ (2 / w))


def _grain(lines: Sequence[Line]) -> float:
    """A step of which every total is a multiple; 0 if there is none."""
    if all(is_atomic(line) or line.law.span for line in lines):
        return common_span(lines)
    return 0.0
