"""The tail of a compound Poisson sum by a tilted FFT (chapter 10).

The sum's transform is ``exp(count * (P(z) - 1))``. No probability is built up from
``exp(-count)``, so a large count cannot underflow, and the circle on which it is
inverted passes through the saddle point, so a tiny tail keeps its digits.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import fft, optimize

from ruin_utils.core._quadrature import log
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._atoms import Atoms
from ruin_utils.laws._lattice import lattice_tail, log_tilted_total, surely_exceeded
from ruin_utils.laws._law import ClaimLaw

#: The most lattice points between the sum's least likely value and x.
MAX_POINTS = 2**20
#: Sums of amounts that agree with x to this many digits are taken to equal it.
TIE = 1e-12


def refinements(
    law: ClaimLaw, count: float, x: FloatArray
) -> Iterator[tuple[FloatArray, FloatArray, int]]:
    """log P(X > x) for one x, its relative error and the lattice's size, ever finer."""
    level = float(x[0])
    base = surely_exceeded(law, count, law.scale)
    if level == 0 or level < max(base, law.lower):
        some_claim = log(-np.expm1(-count * law.tail(x * 0)))
        yield some_claim, np.full(1, 1e-15), 1
        return
    amounts, masses = law.atoms
    share = float(masses.sum())
    atoms = Atoms(amounts, log(masses)) if share > 0 and amounts[-1] > 0 else None
    on_atoms = atoms and _on_own_lattice(atoms, count * share, level)
    if on_atoms and share > 1 - 1e-15:
        yield np.array(on_atoms[:1]), np.array(on_atoms[1:]), 1
        return

    span = max(level - base, math.sqrt(count) * law.scale if base else 0.0)
    cells = math.ceil(level / max(min(law.scale / 2, span / 64), span / 4096))
    history: list[FloatArray] = []
    while (points := int(cells * span / level)) <= MAX_POINTS:
        log_unit, parts = _smoothed(law, count, level, cells)
        if atoms and on_atoms:  # sums of atoms alone are known exactly
            unit, own = _smoothed(atoms, count * share, level, cells)
            alone = -count * (1 - share) - log_unit
            parts -= own * np.exp(unit + alone) * [1, 1, -1]
            parts[0] += np.exp(on_atoms[0] + alone)
        history.append(np.array([log(parts[0]) + log_unit, *parts[1:] / parts[0]]))
        if len(history) >= 3:
            logs, at_x, rounding = np.array(history[-3:]).T
            earlier, later = np.diff(logs)
            error = 2 * abs(4 * later - earlier) / 3 + 3 * rounding[-1]
            if share:
                # A density's share of a cell halves with the step; an atom's does not.
                lump = abs(2 * at_x[2] - at_x[1]) * (2 + math.sqrt(count))
                error += abs(later) + abs(earlier) / 4 + lump
            yield logs[-1:] + later / 3, np.expm1([min(error, 600)]), points
        cells *= 2


def _smoothed(
    law: ClaimLaw, count: float, level: float, cells: int
) -> tuple[float, FloatArray]:
    """A log unit and, in it, the tail, the mass at the level and the rounding error.

    The sums of just one claim, where the tail's jumps show most, are put right.
    """
    step = level / cells
    first = min(int(surely_exceeded(law, count, step) / step), cells)
    tail = lattice_tail(law, step, cells - first + 2)
    log_unit, (above, at, rounding) = _invert(count * tail, first, cells)
    if first == 0:
        weight = math.exp(min(math.log(count) - count - log_unit, 700))
        above += weight * (law.tail(level * (1 + TIE)) - tail[cells])
        at -= weight * (tail[cells - 1] - tail[cells])
    return log_unit, np.array([above + at / 2, at, rounding])


def _on_own_lattice(
    law: Atoms, count: float, level: float
) -> tuple[float, float] | None:
    """The log tail and its error, if the amounts are multiples of a usable step."""
    amounts = law.atoms[0]
    step = law.upper
    for _ in range(24):
        off = np.abs(amounts / step - np.rint(amounts / step)) * step > TIE * amounts
        if not off.any():
            break
        step /= Fraction(amounts[off][0] / step).limit_denominator(10**6).denominator
    base = surely_exceeded(law, count, 0.0)
    span = max(level - base, math.sqrt(count) * law.mean if base else 0.0)
    if off.any() or span / step > MAX_POINTS:
        return None
    last = int(level * (1 + TIE) / step)
    first = min(int(base / step), last)
    tail = law.tail(step * (np.arange(last - first + 2) + 0.5))
    log_unit, (above, _, rounding) = _invert(count * tail, first, last)
    return math.log(above) + log_unit, rounding / above


def _invert(rates: FloatArray, first: int, last: int) -> tuple[float, FloatArray]:
    """A log unit and, in it, ``P(X > last)``, ``P(X = last)`` and the rounding error.

    Claims above j come at the rate ``rates[j]``, and X is all but surely ``first`` or
    more. A claim past the table's end then takes X past ``last`` on its own.
    """
    killing, log_rates = float(rates[-1]), log(rates - rates[-1])
    j = np.flatnonzero(log_rates > -np.inf)
    killed = -math.expm1(-killing)
    if not len(j):
        return float(log(killed)), np.array([1.0, float(last == 0), 1e-15])

    def excess(log_tilt: float) -> float:
        return log_tilted_total(log_rates, j, math.exp(log_tilt)) - math.log(last + 0.5)

    size = fft.next_fast_len(max(4 * len(rates), 256), real=True)
    low, high = math.log(1e-3 / size), math.log(690)
    saddle = 0.0 if excess(low) >= 0 else math.exp(optimize.brentq(excess, low, high))
    tilt = saddle - 28 / size  # what wraps round the window is damped by exp(-28)
    log_z = tilt - 2j * np.pi * np.arange(size // 2 + 1) / size
    tilted = np.zeros(size)
    tilted[j] = np.exp(log_rates[j] + tilt * j)
    exponent = np.expm1(log_z) * fft.rfft(tilted)
    growth = exponent[0].real
    masses = fft.irfft(np.exp(exponent - growth), size)
    log_unit = growth - killing - tilt * last
    noise = 1e-15 * (math.sqrt(size) + rates[0] + abs(growth)) * masses.max()
    if tilt > 0:
        k = np.arange(last, first + size)
        terms = masses[k % size] * np.exp(-tilt * (k - last))
        scale = max(log_unit, float(log(killed)))
        parts = np.array([terms[1:].sum(), terms[0], noise / -math.expm1(-tilt)])
        parts *= math.exp(log_unit - scale)
        parts[0] += math.exp(log(killed) - scale)
        parts[2] += 1e-12 * parts[0]
        return scale, parts
    k = np.arange(first, last + 1)
    terms = masses[k % size] * np.exp(log_unit - tilt * (k - last))
    above = 1 - terms.sum()
    rounding = noise * math.exp(log_unit) * len(k) ** 0.5 + 1e-12 * above + 1e-15
    return 0.0, np.array([above, terms[-1], rounding])
