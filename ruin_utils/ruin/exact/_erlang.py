"""Ultimate ruin for mixtures of Erlang laws, by the phase-type formula (chapter 7).

The ladder heights, laid end to end, are one Markov chain on the claims' phases, so
``psi(u) = start @ expm(Q * u) @ 1``. The eigenvalues of Q are minus the roots r of
Lundberg's equation, and each adds ``exp(-r u) (premium - rate * mean) / slope(r)``.
"""

import numpy as np
from numpy.typing import NDArray

from ruin_utils.core._quadrature import log
from ruin_utils.core._types import FloatArray
from ruin_utils.laws._phases import Erlang, erlang_parts
from ruin_utils.ruin._model import RiskModel


def log_ruin_erlang(
    model: RiskModel, u: FloatArray, derivative: bool
) -> tuple[FloatArray, FloatArray]:
    """log psi, or log(d psi / d log rate), and the relative rounding error."""
    mean, ratio = model.claims.mean, model.loss_ratio
    units, start = _phases(erlang_parts(model.claims) or [], mean)
    # In units of the mean claim, start[i][j] is the mean time that a claim spends j + 1
    # phases from the end of a chain whose phases last units[i].
    roots = np.linalg.eigvals(-_generator(units, start, ratio)).astype(complex)
    for _ in range(3):  # Newton's method restores the digits of the small roots
        value, slope, bend = _ladder_mgf(units, start, roots)
        roots -= (value - 1 / ratio) / slope
    weights = (1 - ratio) / (ratio * roots * slope)
    missing = abs(weights.sum() - ratio)  # psi(0) is known
    smallest, x = roots.real.min(), u[:, None] / mean
    terms = weights * np.exp((smallest - roots) * x)
    if derivative:
        fall = 1 / (ratio * slope)  # of each root, with the logarithm of the rate
        terms *= fall * (x + 1 / roots + bend / slope) - 1 / (1 - ratio)
    total = terms.sum(axis=1).real
    error = (missing / np.abs(weights).sum() + 1e-14) * np.abs(terms).sum(axis=1)
    error = error / np.abs(total) + derivative * 1e-15 / (1 - ratio) ** 2
    return log(np.abs(total)) - smallest * x[:, 0], error


def _phases(parts: list[Erlang], mean: float) -> tuple[list[float], list[FloatArray]]:
    """One chain for each distinct phase length, shared by the parts that have it."""
    chains: dict[float, FloatArray] = {}
    for weight, shape, unit in sorted(parts, key=lambda part: -part.shape):
        key = next((k for k in chains if abs(k * mean / unit - 1) < 1e-12), unit / mean)
        chains.setdefault(key, np.zeros(shape))[:shape] += weight * key
    return list(chains), list(chains.values())


def _generator(units: list[float], start: list[FloatArray], ratio: float) -> FloatArray:
    rates = np.repeat(1 / np.array(units), [len(chain) for chain in start])
    is_last = np.concatenate([np.arange(len(chain)) == 0 for chain in start])
    moves = np.diag(-rates) + np.diag((rates * ~is_last)[1:], -1)
    return np.asarray(moves + np.outer(rates * is_last, ratio * np.concatenate(start)))


def _ladder_mgf(
    units: list[float], start: list[FloatArray], r: NDArray[np.complex128]
) -> NDArray[np.complex128]:
    """The ladder heights' generating function and its first two derivatives."""
    total = np.zeros((3, len(r)), dtype=complex)
    for unit, chain in zip(units, start, strict=True):
        k, pole = np.arange(1, len(chain) + 1), 1 / (1 - unit * r[:, None])
        terms = chain * pole**k
        slopes = terms * k * unit * pole
        total += np.sum([terms, slopes, slopes * (k + 1) * unit * pole], axis=2)
    return total
