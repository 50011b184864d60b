"""How heavy is the tail of a law that is known by its density? (chapter 12)"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ruin_utils.core._quadrature import LogFunction
from ruin_utils.core._types import FloatArray


def probe_tail(
    log_density: LogFunction, centre: float, spread: float
) -> tuple[FloatArray, FloatArray]:
    """The log density at doubling distances, as far as it can be believed."""
    y = centre + spread * np.exp2(np.arange(-3, 200, 0.5))
    logs = np.full(len(y), np.nan)
    for start, stop in pairwise([0, 58, 116, len(y)]):  # some are slow far out
        logs[start:stop] = part = log_density(y[start:stop])
        if not part[-1] > -1e7:
            break
    believed = np.isfinite(logs) & (logs > -1e7)
    last = np.flatnonzero(believed)[-1] if believed.any() else 0
    if last + 1 < len(y) and not np.isfinite(logs[last + 1]):
        # The logarithm of a density that underflowed: its last values are subnormal.
        while last > 0 and -746 < logs[last] < -690:
            last -= 1
    y, logs = y[: last + 1], logs[: last + 1]
    # A formula that is losing its digits zigzags.
    with np.errstate(invalid="ignore"):
        bends = np.diff(logs, 2)
        turns = bends[1:] * bends[:-1] < -((1e-6 * np.diff(logs)[2:]) ** 2)
    turns &= (logs + np.log(y) < -40)[3:]
    noisy = np.flatnonzero(turns[1:] & turns[:-1])
    return (y[: noisy[0]], logs[: noisy[0]]) if len(noisy) else (y, logs)


class TailKind(NamedTuple):
    """How an unbounded density dies away."""

    mgf_limit: float
    tail_index: float


def classify_tail(y: FloatArray, logs: FloatArray) -> TailKind:
    """Read the tail's kind off the limiting slope of what `probe_tail` found.

    A limit of 0 is a heavy tail. No integral is taken, so none is truncated.
    """
    if len(y) < 8:
        return TailKind(math.inf, math.inf)
    y, logs = y[-7::2], logs[-7::2]
    slopes = -np.diff(logs) / np.diff(y)
    before, change = np.diff(slopes)
    limit = float(slopes[-1])
    if abs(change) > 1e-13 * limit:
        ratio = change / before if before else 0.0
        if change > 1e-6 * limit and ratio > 0.9:
            return TailKind(math.inf, math.inf)
        if 0 < ratio < 1 and (abs(change) > 1e-6 * limit or ratio < 0.9):
            limit += change * ratio / (1 - ratio)  # Aitken's extrapolation
    if limit > 0.5 * slopes[-1] > 0:
        return TailKind(float(f"{limit:.11g}"), math.inf)
    powers = -np.diff(logs) / np.diff(np.log(y)) - 1
    steady = abs(powers[-1] - powers[0]) < 1e-3 * (powers[-1] + 1)
    return TailKind(0.0, round(float(powers[-1]), 9) if steady else math.inf)
