"""One line of business: a random number of independent claims (chapter 23).

The Poisson, negative binomial and binomial laws are one family, Panjer's. With mean m
and variance ``m * (1 + excess)``, its generating function at ``1 + w`` is
``(1 - excess * w) ** (-m / excess)``, which is ``exp(m * w)`` in the limit.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ruin_utils.core._types import IntArray
from ruin_utils.laws._lattice import surely_exceeded
from ruin_utils.laws._law import ClaimLaw

#: Sums of amounts that agree with a level to this many digits are taken to equal it.
TIE = 1e-12
#: Any amounts are multiples of a step this small beside them, to that many digits.
_FINEST_SPAN = 1e-9


class Line(NamedTuple):
    """``frequency`` is the mean count. ``excess`` is 0 for Poisson, -p for binomial."""

    law: ClaimLaw
    frequency: float
    excess: float = 0.0

    @property
    def mean(self) -> float:
        return self.frequency * self.law.mean

    @property
    def variance(self) -> float:
        second = self.law.moment(2)
        if math.isinf(second):
            return math.inf
        return self.frequency * (second + self.excess * self.law.mean**2)

    def log_pgf(self, w: Any) -> NDArray[Any]:
        """``log E[(1 + w) ** N]``, for real or complex w short of the pole."""
        if not self.excess:
            return np.asarray(self.frequency * w)
        # A factor of exactly 0 would give a logarithm that cannot be multiplied.
        inner = np.where(self.excess * w == 1, -1 + 1e-16, -self.excess * w)
        return np.asarray(-self.frequency / self.excess * special.log1p(inner))

    def pgf_slope(self, w: float) -> float:
        """The derivative of `log_pgf`."""
        return self.frequency / max(1 - self.excess * w, 1e-16)

    def fewest(self) -> float:
        """A Poisson mean whose total is, far down, no larger than this line's."""
        if self.excess <= 0:
            return self.frequency
        # A negative binomial count is Poisson with a gamma mean.
        return float(
            self.excess * special.gammaincinv(self.frequency / self.excess, 1e-18)
        )

    def sample_counts(self, n: int, rng: np.random.Generator) -> IntArray:
        if self.excess > 0:
            return rng.negative_binomial(
                self.frequency / self.excess, 1 / (1 + self.excess), n
            )
        if self.excess < 0:
            return rng.binomial(round(self.frequency / -self.excess), -self.excess, n)
        return rng.poisson(self.frequency, n)


def is_atomic(line: Line) -> bool:
    """Whether every claim is one of finitely many amounts."""
    return bool(
        line.law.atoms[1].sum() > 1 - 1e-15 * math.sqrt(1 + len(line.law.atoms[1]))
    )


def log_no_claim(lines: Sequence[Line]) -> float:
    """``log P(S = 0)``."""
    return sum(float(line.log_pgf(-line.law.tail(0.0))) for line in lines)


def least_total(lines: Sequence[Line]) -> float:
    """A total that is all but surely exceeded."""
    return sum(surely_exceeded(line.law, line.fewest(), 0.0) for line in lines)


def common_span(lines: Sequence[Line]) -> float:
    """The longest step of which every atom is a multiple; 0 if there is none."""
    amounts = np.concatenate([[0.0], *(line.law.atoms[0] for line in lines)])
    span = largest = amounts.max()
    while span > _FINEST_SPAN * largest:
        off = np.abs(amounts / span - np.rint(amounts / span)) * span > TIE * amounts
        if not off.any():
            return float(span)
        span /= max(
            Fraction(amounts[off][0] / span).limit_denominator(10**6).denominator, 2
        )
    return 0.0


def largest_total(lines: Sequence[Line]) -> float:
    """Just under the largest total there can be; inf unless every count is binomial."""
    most = (
        line.frequency / -line.excess * line.law.upper if line.excess < 0 else math.inf
        for line in lines
    )
    return sum(most) * (1 - TIE)


def has_atoms(lines: Sequence[Line]) -> bool:
    """Whether some amount above 0 has a probability of its own."""
    return any(line.law.atoms[0].max(initial=0.0) > 0 for line in lines)
