"""One simulation with a known answer, and what many runs of it show.

A module ``cases_<topic>.py`` holds a list ``CASES``. Building it must be cheap, so
an exact answer that takes time is given as a function.
"""

import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import ruin_utils as ru

#: A true 95% interval is failed by chance this rarely, in each row.
FALSE_ALARM = 1e-3


@dataclass(frozen=True)
class Case:
    """``run(n=..., rng=...)`` and ``run(rtol=..., rng=...)`` each give one number."""

    name: str  # for a reader: "exponential claims, u = 6, with interest"
    run: Callable[..., ru.Estimate]
    exact: float | Callable[[], float]
    n: int | None  # None leaves out the runs at a fixed size
    rtol: float | None  # None leaves out the runs under a tolerance
    runs: int = 400  # at least 100
    hard: bool = False  # a warning is a fair answer here
    floor: bool = False  # the method adds a stated floor to its error
    quick: bool = False  # 100 runs take under a second: the tests run it too


@dataclass(frozen=True)
class Outcome:
    """The record of one case in one mode."""

    name: str
    hard: bool
    floor: bool
    method: str
    mode: str
    runs: int
    bias: float  # relative
    bias_error: float
    covered: int
    warned: int
    silent_misses: int
    error_ratio: float  # root mean square reported error over the spread between runs
    typical_error: float  # of one run, relative
    seconds: float

    @property
    def faults(self) -> list[str]:
        """What is wrong; empty if nothing is."""
        most_misses = stats.binom.isf(FALSE_ALARM, self.runs, 0.05)
        cautious = self.floor or self.warned > self.runs / 2
        checks = {
            "misses without a warning": self.silent_misses > most_misses,
            "warns on an easy case": not self.hard and self.warned > 0.05 * self.runs,
            "is biased": abs(self.bias) > 4 * self.bias_error + self.typical_error / 2
            and self.warned <= self.runs / 2,
            "overstates its error": self.error_ratio > 2 and not cautious,
        }
        return [fault for fault, found in checks.items() if found]


def rare_large_claim(chance: float = 1e-4, size: float = 1000) -> Any:
    """Claims of 1, but for a few that a sample may lack."""
    return stats.rv_discrete(values=([1, size], [1 - chance, chance]))


def measure(case: Case, mode: str, runs: int | None = None) -> Outcome:
    """Repeat a case at its fixed ``"n"`` or under its ``"rtol"``."""
    runs = runs or case.runs
    exact = case.exact() if callable(case.exact) else case.exact
    size = {mode: getattr(case, mode)}
    seeds = np.random.SeedSequence(zlib.crc32(f"{case.name} {mode}".encode()))
    start, rows = time.process_time(), []
    for seed in seeds.spawn(runs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimate = case.run(rng=np.random.default_rng(seed), **size)
        low, high = estimate.interval()
        warned = any(issubclass(w.category, ru.AccuracyWarning) for w in caught)
        relative = (estimate.value / exact, estimate.stderr / abs(exact))
        rows.append((*relative, low <= exact <= high, warned))
    values, errors, covered, doubted = np.array(rows).T
    spread = values.std(ddof=1)
    return Outcome(
        case.name,
        case.hard,
        case.floor,
        estimate.method,
        f"n = {case.n:,}" if mode == "n" else f"rtol = {case.rtol:g}",
        runs,
        bias=values.mean() - 1,
        bias_error=spread / np.sqrt(runs),
        covered=int(covered.sum()),
        warned=int(doubted.sum()),
        silent_misses=int(((1 - covered) * (1 - doubted)).sum()),
        error_ratio=np.sqrt(np.mean(errors**2)) / spread if spread else np.inf,
        typical_error=float(np.median(errors)),
        seconds=time.process_time() - start,
    )


def modes(case: Case) -> list[str]:
    """The ways in which a case is run."""
    return [mode for mode in ("n", "rtol") if getattr(case, mode) is not None]
