"""Independent randomisations of one sequence, a block of points at a time (chapter 20).

Point i of Sobol's sequence is the exclusive or of the columns picked out by the binary
digits of i. Point i of a lattice sequence is their sum modulo 1, where column k is the
generating vector over 2**(k + 1). In both, the first 2**m points are a complete rule,
and any aligned block can be made without the points before it.
"""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruin_utils.core._types import FloatArray
from ruin_utils.sampling._lattice_search import (
    MAX_LATTICE_DIM,
    MAX_LATTICE_SIZE,
    lattice_vector,
)

_Bits = NDArray[np.uint64]

_DIGITS = 52  # a coordinate is held as a whole number of this many binary digits
_BELOW_ONE = 1 - 2.0**-53
_ONE = np.float64(1).view(np.uint64)

#: From ``start`` and ``size``, a power of 2 that divides it, to that block of points of
#: each randomisation: shaped ``(dim, replicates, size)``, and inside (0, 1).
Randomised = Callable[[int, int], FloatArray]


@dataclass(frozen=True)
class _Binary:
    columns: _Bits  # (m, dim, replicates)
    shifts: _Bits  # (dim, replicates)
    is_lattice: bool
    _patterns: dict[int, _Bits] = field(default_factory=dict)

    def _pattern(self, add: np.ufunc, size: int) -> _Bits:
        """The first points, unshifted. Every block of this size is a shift of them."""
        if size not in self._patterns:
            bits = np.zeros((*self.shifts.shape, size), dtype=np.uint64)
            for k in range(size.bit_length() - 1):
                half, column = 2**k, self.columns[k][..., None]
                add(bits[..., :half], column, out=bits[..., half : 2 * half])
            self._patterns[size] = bits
        return self._patterns[size]

    def __call__(self, start: int, size: int) -> FloatArray:
        add: np.ufunc = np.add if self.is_lattice else np.bitwise_xor
        first = self.shifts | _ONE
        for k in range(start.bit_length()):
            if start >> k & 1:
                first = add(first, self.columns[k])
        bits: _Bits = add(self._pattern(add, size), first[..., None])
        if self.is_lattice:
            bits &= np.uint64(2**_DIGITS - 1)
            bits |= _ONE
        # Under the exponent of 1.0 the digits spell a float in [1, 2). Taking away a
        # little less than 1 leaves the middle of the point's cell, never 0 or 1.
        points = bits.view(np.float64)
        points -= _BELOW_ONE
        if self.is_lattice:
            # Folding each axis in two makes the integrand periodic, as a lattice needs.
            np.minimum(points, 1 - points, out=points)
            points *= 2
        return points


@functools.lru_cache(maxsize=16)
def _sobol_columns(dim: int, m: int) -> _Bits:
    """Read the generating matrices off SciPy's points, as numbers of ``m`` digits."""
    from scipy.stats import qmc

    engine, columns = qmc.Sobol(dim, scramble=False), np.empty((m, dim))
    for k in range(m):
        # SciPy follows the Gray code, in which point 2**(k + 1) - 1 is column k.
        engine.fast_forward(2 ** (k + 1) - 1 - engine.num_generated)
        columns[k] = engine.random(1)[0]
    return np.asarray(columns * 2**m, dtype=np.uint64)


def _sobol(
    dim: int, size: int, replicates: int, rng: np.random.Generator
) -> Randomised:
    """Matoušek's matrix scramble (1998) and a digital shift, of SciPy's matrices.

    ``qmc.Sobol(bits=52)`` does the same, but slowly: it takes one replicate at a time.
    """
    m, shape = size.bit_length() - 1, (dim, replicates)
    plain = _sobol_columns(dim, m)[..., None]
    columns = np.zeros((m, *shape), dtype=np.uint64)
    for row in range(m):
        diagonal = 2 ** (_DIGITS - 1 - row)
        triangle = rng.integers(diagonal, 2 * diagonal, shape, dtype=np.uint64)
        columns[row:] ^= (plain[row:] >> np.uint64(m - 1 - row) & 1) * triangle
    shifts = rng.integers(2**_DIGITS, size=shape, dtype=np.uint64)
    return _Binary(columns, shifts, False)


def _lattice(
    dim: int, size: int, replicates: int, rng: np.random.Generator
) -> Randomised:
    vector = lattice_vector(size, dim).astype(np.uint64)
    places = _DIGITS - np.arange(1, size.bit_length(), dtype=np.uint64)
    shifts = rng.integers(2**_DIGITS, size=(dim, replicates), dtype=np.uint64)
    return _Binary(vector[:, None] << places[:, None, None], shifts, True)


def _halton_block(engines: list[Any], start: int, size: int) -> FloatArray:
    blocks = []
    for engine in map(copy.copy, engines):  # threads may share the engines
        engine.num_generated = start
        blocks.append(engine.random(size).T)
    return np.asarray(np.stack(blocks, axis=1).clip(1 - _BELOW_ONE, _BELOW_ONE))


def _halton(dim: int, _: int, replicates: int, rng: np.random.Generator) -> Randomised:
    from scipy.stats import qmc

    engines = [qmc.Halton(dim, rng=child) for child in rng.spawn(replicates)]
    return functools.partial(_halton_block, engines)


class Family(NamedTuple):
    """A kind of points: ``build(dim, size, replicates, rng)``, and its limits."""

    build: Callable[[int, int, int, np.random.Generator], Randomised]
    max_dim: int
    max_size: int  # points in one replicate
    block: int  # coordinates made at once


FAMILIES = {
    "sobol": Family(_sobol, 21_201, 2**29, 2**17),
    "lattice": Family(_lattice, MAX_LATTICE_DIM, MAX_LATTICE_SIZE, 2**17),
    "halton": Family(_halton, 128, 2**29, 2**21),
}
