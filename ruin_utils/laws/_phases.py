"""Recognise a mixture of Erlang laws, for the phase-type formula (chapter 7)."""

from collections import defaultdict
from typing import NamedTuple

from ruin_utils.laws._families import Gamma
from ruin_utils.laws._law import ClaimLaw
from ruin_utils.laws._mixture import Mixture

#: The eigenvalues of a larger matrix cost more than the general solver.
MAX_PHASES = 200


class Erlang(NamedTuple):
    """One part of a mixture."""

    weight: float
    shape: int
    unit: float


def erlang_parts(law: ClaimLaw) -> list[Erlang] | None:
    """The law as a mixture of distinct Erlang laws, or None if it is not one."""
    weights: dict[tuple[int, float], float] = defaultdict(float)
    waiting = [(1.0, law)]
    while waiting:
        weight, part = waiting.pop()
        if isinstance(part, Mixture):
            waiting += zip(weight * part._weights, part._parts, strict=True)
        elif isinstance(part, Gamma) and part._shape == int(part._shape):
            weights[int(part._shape), part._unit] += weight
        else:
            return None
    if sum(shape for shape, _ in weights) > MAX_PHASES:
        return None
    return [Erlang(weight, *key) for key, weight in weights.items()]
