"""``method="numeric"`` for a total of claims: halve the lattice until it settles.

The error reported is the change from the last lattice, or a share of the change before
it if that is more, since two lattices can agree by chance. To that are added rounding,
and the jumps of the law that are too close together for the lattice to tell apart.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ruin_utils.core._budget import Budget
from ruin_utils.core._estimate import Estimate, concatenated, deterministic, widened
from ruin_utils.core._quadrature import log
from ruin_utils.core._refinement import Refinements, refine
from ruin_utils.core._types import FloatArray
from ruin_utils.losses._curve import Curve, curves
from ruin_utils.losses._line import (
    TIE,
    Line,
    common_span,
    is_atomic,
    least_total,
    log_no_claim,
)

#: The relative errors aimed at and required: for a density, and with atoms.
_AIM, _REQUIRED = (1e-8, 1e-6), (1e-6, 1e-4)
#: The least factor by which an error is taken to fall from one lattice to the next.
_FALL = 8, 3
#: The relative error of the claims' own tails and means.
_ROUNDING = 1e-12
#: The ripples looked for have the period of a usual claim, over each of these.
_HARMONICS = np.arange(1, 21)

#: From a lattice to the logarithms of its answers, and their own relative errors.
_Reading = Callable[[Curve], tuple[FloatArray, FloatArray]]


def warning_rtol(lines: Sequence[Line]) -> float:
    """The relative error past which `numeric` warns, if no tolerance is given."""
    return 10 * _REQUIRED[_has_atoms(lines)]


def tail_by_numeric(lines: Sequence[Line], x: FloatArray, budget: Budget) -> Estimate:
    """``P(S > x)`` for levels from 0 up. One transform serves many of them."""
    if grain := _grain(lines):  # the smooth tail is right midway between two values
        x = (np.floor(x / grain * (1 + TIE)) + 0.5) * grain

    def solver(levels: FloatArray) -> Refinements:
        def read(curve: Curve) -> tuple[FloatArray, FloatArray]:
            tail = np.maximum(curve.tail(levels), curve.rounding(levels))
            return log(tail) + curve.log_unit, _unresolved(curve, levels, grain) / tail

        return _refinements(lines, float(levels.max()), read)

    least = max(least_total(lines), min(line.law.lower for line in lines) * (1 - TIE))
    plain = (x == 0) | (x < least)
    some_claim = deterministic(-math.expm1(log_no_claim(lines)), 0.0, method="numeric")
    some_claim = widened(some_claim, 1e-15)
    solved = _refined(lines, solver, x[~plain], budget, probability=True)
    return concatenated([some_claim, solved])[np.where(plain, 0, np.cumsum(~plain))]


def _refined(
    lines: Sequence[Line],
    solver: Callable[[FloatArray], Refinements],
    x: FloatArray,
    budget: Budget,
    probability: bool,
) -> Estimate:
    aim = _AIM[_has_atoms(lines)]
    return refine(solver, x, budget, aim, _REQUIRED[_has_atoms(lines)], probability)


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


def _unresolved(curve: Curve, x: FloatArray, grain: float) -> FloatArray:
    """The error in the tail that a finer lattice might be the first to show."""
    error = curve.rounding(x)
    if curve.is_exact:
        return error
    near, far = (
        curve.smooth_tail(x - reach) - curve.smooth_tail(x + reach)
        for reach in (curve.smear, 2 * curve.smear)
    )
    if curve.is_lumpy:  # a density's mass doubles with the reach; an atom's does not
        error = error + np.abs(2 * near - far)
    density = np.abs(near) / (2 * curve.smear)
    error = error + (density * grain) ** 2 / np.abs(curve.tail(x)) / 12
    return np.asarray(error + density * _ripple(curve, grain))


def _ripple(curve: Curve, grain: float) -> float:
    """How far, in money, claims that are nearly alike make the tail ripple unseen.

    A ripple of frequency w has the size of the total's characteristic function there.
    """
    law = max(curve.lines, key=lambda line: line.count).law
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


def _has_atoms(lines: Sequence[Line]) -> bool:
    return any(line.law.atoms[0].max(initial=0.0) > 0 for line in lines)
