"""The tail and stop-loss transform of a total, from one lattice (chapter 23).

A claim is shared among four lattice points by cubic interpolation, which keeps its
first three moments. Wherever the total has a smooth density the error is then of order
``step**4``, even if the step is far longer than a claim. Three parts of the law are not
smooth, and are taken out of the lattice and put back exactly:

- no claim at all;
- sums of atoms alone, if the atoms are multiples of the step;
- otherwise, a single claim.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ruin_utils.core._quadrature import log
from ruin_utils.core._types import FloatArray, IntArray
from ruin_utils.laws._lattice import cubic_lattice_tail, lattice_tail
from ruin_utils.losses import _fft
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

#: The most points in a window. Its transform then takes about 120 MB. An exact lattice
#: needs only one, and may have twice as many.
MAX_POINTS = 2**19
#: The fewest and the most in the first window, which tries to resolve a typical claim.
_FIRST_POINTS = 256, 512
#: Points kept beyond each end, where the cubic weights leak.
_MARGIN = 16
#: Cubic weights overshoot beside an atom. Where sums of atoms fall between the lattice
#: points, the two nearest share a claim instead, once the step is this small beside it.
_FINE = 1e-2
#: The largest tilt for one step. The first makes the cubic's error large, and the
#: second is for amounts that lie on the lattice.
_MOST_TILT, _MOST_EXACT_TILT = 2.0, 690.0


def curves(lines: Sequence[Line], top: float) -> Iterator["Curve"]:
    """The total's law up to ``top``, on ever finer lattices."""
    scale, base = min(line.law.scale for line in lines), least_total(lines)
    spread = math.sqrt(sum(line.frequency * line.law.scale**2 for line in lines))
    top = max(top, base + spread if base else 0.0)
    width, span = top - base, common_span(lines)
    if all(map(is_atomic, lines)) and width <= span * 2 * MAX_POINTS:
        yield Curve(lines, base, top, span, on_lattice=True)
        return
    step = np.clip(scale / 2, width / _FIRST_POINTS[1], width / _FIRST_POINTS[0]).item()
    # Atoms go on the lattice if that leaves room for four finer ones.
    if on_lattice := width <= span * MAX_POINTS / 16:
        step = span / 2.0 ** max(math.ceil(math.log2(span / step)), 0)
    while width / step <= MAX_POINTS:
        yield Curve(lines, base, top, step, on_lattice)
        step /= 2


class Curve:
    """The total's law up to ``top``, with probabilities in units of ``exp(log_unit)``.

    With ``on_lattice``, every atom is a multiple of ``step``.
    """

    def __init__(
        self,
        lines: Sequence[Line],
        base: float,
        top: float,
        step: float,
        on_lattice: bool,
    ) -> None:
        self.lines, self.step, self.top = lines, step, top
        self.is_exact = on_lattice and all(map(is_atomic, lines))
        self.has_atoms = has_atoms(lines)
        self._off_lattice = self.has_atoms and not on_lattice
        scale = min(line.law.scale for line in lines)
        self._is_cubic = not (
            self.is_exact or (self._off_lattice and step < _FINE * scale)
        )
        # The claims that the lattice moves: a total near the top has more than usual.
        moved = sum(line.frequency * min(line.law.scale / step, 1) for line in lines)
        moved = max(moved, top / max(step, *(line.law.scale for line in lines)))
        #: How far the lattice smears out one value of the total.
        self.smear = step * (
            2 + (2 * moved**0.25 if self._is_cubic else math.sqrt(moved))
        )
        margin = 0 if self.is_exact else _MARGIN + math.ceil(3 * self.smear / step)
        level = int(top * (1 + TIE) / step)
        self._first, self._last = min(int(base / step), level) - margin, level + margin
        self.points = self._last - self._first + 1

        self._claims = [
            _on_lattice(line, step, self.points, self._is_cubic, self.is_exact)
            for line in lines
        ]
        most = _MOST_EXACT_TILT if self.is_exact else _MOST_TILT
        aim = min(level, largest_total(lines) / step - 1) + 0.5
        saddle = _fft.saddle_point(self._claims, aim, most)
        self._whole = whole = _fft.invert(
            self._claims, self._first, self._last, saddle, step
        )
        self.log_unit = whole.log_unit

        self._log_singles = np.full(len(lines), -np.inf)
        self._atoms = whole.masses if self.is_exact else np.zeros(self.points)
        self._smooth = whole.masses - self._atoms
        if on_lattice and not self.is_exact:
            atoms = [_atoms_alone(line, step, self.points) for line in lines]
            alone = _fft.invert(atoms, self._first, self._last, saddle, step)
            self._atoms = _times_exp(alone.masses, alone.log_unit - whole.log_unit)
            self._smooth -= self._atoms
        elif self._first < 0:
            self._take_out_singles()

    def tail(self, x: FloatArray) -> FloatArray:
        """``P(S > x)``."""
        found = self._whole.above + self.smooth_tail(x)
        found += self._atoms_above[self._cell(x)]
        for (line, table, _), weight in zip(
            self._claims, self._log_singles, strict=True
        ):
            if weight > -np.inf:
                exact = line.law.tail(x * (1 + TIE)) - table[self._last + 1]
                found += _times_exp(exact, weight)
        return np.asarray(found)

    def smooth_tail(self, x: FloatArray) -> FloatArray:
        """The part of the tail that the lattice only approximates, up to its end."""
        return self._read(self._smooth_above, x / self.step - 0.5)

    def stop_loss(self, x: FloatArray) -> FloatArray:
        """``E[max(S - x, 0)]``, for a finite mean."""
        place = x / self.step
        found = self._whole.stop_loss + (self._last - place) * self._whole.above
        smooth = _sums_from_right(_sums_above(self._smooth))
        found += self._read(smooth + self._is_cubic * self._smooth / 12, place)
        found += np.interp(
            place - self._first,
            np.arange(self.points),
            _sums_from_right(self._atoms_above),
        )
        for (line, table, _), weight in zip(
            self._claims, self._log_singles, strict=True
        ):
            if weight > -np.inf:
                exact = line.law.stop_loss(x) - line.law.stop_loss(
                    self.points * self.step
                )
                counted = (
                    table[self._last + 1 :].sum()
                    + (self._last - place) * table[self._last + 1]
                )
                found += _times_exp(exact / self.step - counted, weight)
        return np.asarray(found * self.step)

    def rounding(self, x: FloatArray) -> FloatArray:
        """The rounding error of `tail`."""
        return np.asarray(self._whole.rounding[self._cell(x)])

    def knots(self) -> FloatArray:
        """Levels between which the tail is smooth, with a pair astride each jump."""
        nodes = self.step * np.arange(
            max(self._first, 0), int(self.top / self.step) + 1
        )
        jumps = np.concatenate([line.law.atoms[0] for line in self.lines])
        jumps = (
            nodes
            if self.has_atoms and not self._off_lattice
            else jumps[(jumps > nodes[0]) & (jumps < nodes[-1])]
        )
        return np.union1d(
            nodes, np.append(jumps, jumps[jumps > nodes[0]] * (1 - 4 * TIE))
        )

    def _take_out_singles(self) -> None:
        some = [float(line.law.tail(0.0)) for line in self.lines]
        log_none = log_no_claim(self.lines) - self.log_unit
        self._smooth[-self._first] -= math.exp(min(log_none, _fft.LARGEST_LOG))
        for i, (line, table, _) in enumerate(self._claims):
            self._log_singles[i] = weight = log_none + math.log(
                line.pgf_slope(-some[i])
            )
            above = np.r_[some[i], some[i] + table[0], table[1 : self._last + 2]]
            self._smooth[-self._first - 1 :] -= _times_exp(-np.diff(above), weight)

    @cached_property
    def _atoms_above(self) -> FloatArray:
        return _sums_above(self._atoms)

    @cached_property
    def _smooth_above(self) -> FloatArray:
        """Midway between the points, with Euler and Maclaurin's correction."""
        slopes = np.diff(self._smooth, append=self._smooth[-1])
        return np.asarray(_sums_above(self._smooth) - self._is_cubic * slopes / 24)

    def _cell(self, x: FloatArray) -> IntArray:
        place = np.floor(x * (1 + TIE) / self.step) - self._first
        return np.asarray(np.clip(place, 0, self.points - 1), dtype=np.int64)

    def _read(self, values: FloatArray, place: FloatArray) -> FloatArray:
        """Interpolate values at the lattice points."""
        place = np.clip(place - self._first, 0, self.points - 1)
        if not self._is_cubic:
            return np.asarray(np.interp(place, np.arange(self.points), values))
        i = np.clip(place.astype(np.int64), 1, self.points - 3)
        t, (a, b, c, d) = place - i, (values[i + k] for k in (-1, 0, 1, 2))
        bend = (2 - t) * (a - 2 * b + c) + (1 + t) * (
            b - 2 * c + d
        )  # Everett's formula
        return np.asarray(b + t * (c - b) + t * (t - 1) * bend / 6)


def _on_lattice(
    line: Line, step: float, size: int, is_cubic: bool, is_exact: bool
) -> _fft.Claims:
    if is_exact:
        return _atoms_alone(line, step, size)._replace(left_out=0.0)
    if is_cubic:
        return _fft.Claims(line, cubic_lattice_tail(line.law, step, size))
    return _fft.Claims(line, np.append(0.0, lattice_tail(line.law, step, size)))


def _atoms_alone(line: Line, step: float, size: int) -> _fft.Claims:
    amounts, masses = line.law.atoms
    places = np.minimum(np.rint(amounts / step), size).astype(np.int64)
    above = _sums_above(np.bincount(places, masses, minlength=size + 1).astype(float))[
        :size
    ]
    return _fft.Claims(line, np.append(0.0, above), max(1 - masses.sum(), 0.0))


def _sums_from_right(terms: FloatArray) -> FloatArray:
    return np.cumsum(terms[::-1])[::-1]


def _sums_above(terms: FloatArray) -> FloatArray:
    return np.append(_sums_from_right(terms[1:]), 0.0)


def _times_exp(values: FloatArray, exponent: float) -> FloatArray:
    logs = np.minimum(log(np.abs(values)) + exponent, _fft.LARGEST_LOG)
    return np.asarray(np.sign(values) * np.exp(logs))
