"""The 12-date Asian call to within 1e-3 at 99% confidence, beside QMCPy.

Both sides get Sobol's points and the same integrand: the raw payoff, then one with
its first principal component integrated out, as in chapter 20. QMCPy's replicated rule
is the like of ours: 32 randomisations and Student's interval. Its single-sequence rule
bounds the error from the decay of Walsh coefficients, and has no confidence level.
"""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import median

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit
from scipy.stats import binom

import ruin_utils as ru
from benchmarks.measure import Row, best_time
from ruin_utils.core._types import FloatArray
from ruin_utils.sampling import brownian_paths

PRICE, HALF_WIDTH, REPLICATES = 13.12195, 1e-3, 32

DATES = np.arange(1, 13) / 12
LOADINGS = 0.5 * brownian_paths(np.eye(12), DATES, "pca").T
MEDIANS = 100 * np.exp((0.05 - 0.5**2 / 2) * DATES)
DISCOUNT = np.exp(-0.05)
FORWARD = 100 * np.exp(0.05 * DATES).mean()


def payoff(u: FloatArray) -> FloatArray:
    """The discounted payoff, from 12 uniforms."""
    average = MEDIANS / 12 @ np.exp(LOADINGS @ ndtri(u.T))
    return np.asarray(DISCOUNT * np.maximum(average - 100, 0))


def smoothed_payoff(u: FloatArray) -> FloatArray:
    """The put's mean given the last 11 components, turned into a call by parity."""
    slopes = LOADINGS[:, :1]
    terms = MEDIANS[:, None] / 12 * np.exp(LOADINGS[:, 1:] @ ndtri(u.T))
    edge = np.zeros(len(u))
    for _ in range(3):  # Newton's method, for the value at which the option pays
        prices = terms * np.exp(slopes * edge)
        average = prices.sum(axis=0)
        edge -= np.log(average / 100) * average / (slopes[:, 0] @ prices)
    given_up = (terms * np.exp(slopes**2 / 2) * ndtr(edge - slopes)).sum(axis=0)
    return np.asarray(DISCOUNT * (100 * ndtr(edge) - given_up + FORWARD - 100))


def _ours(f: Callable[[FloatArray], FloatArray], dim: int, seed: int) -> float:
    """Stop at the standard error at which QMCPy's replicated rule does."""
    atol = HALF_WIDTH / stdtrit(REPLICATES - 1, 0.995)
    return float(ru.integrate(f, dim, replicates=REPLICATES, atol=atol, rng=seed))


def _theirs(
    f: Callable[[FloatArray], FloatArray], dim: int, replicates: int | None, seed: int
) -> float:
    import qmcpy

    def on_rows(u: FloatArray) -> FloatArray:
        return f(u.reshape(-1, dim)).reshape(u.shape[:-1])

    cube = qmcpy.Uniform(qmcpy.DigitalNetB2(dim, replications=replicates, seed=seed))
    rule = qmcpy.CubQMCRepStudentT if replicates else qmcpy.CubQMCNetG
    return float(
        rule(qmcpy.CustomFun(cube, on_rows), abs_tol=HALF_WIDTH).integrate()[0]
    )


def _race(sides: list[Callable[[int], float]], runs: int) -> list[tuple[float, int]]:
    """Each side's median time, and its prices that are close enough, taking turns."""
    rounds = [[best_time(partial(f, seed), 1) for f in sides] for seed in range(runs)]
    return [
        (
            median(seconds for seconds, _ in side),
            sum(abs(price - PRICE) <= HALF_WIDTH for _, price in side),
        )
        for side in zip(*rounds, strict=True)
    ]


def run() -> Iterator[Row]:
    """Time each side over the same seeds."""
    jobs = ("raw", payoff, 12, 9), ("smoothed", smoothed_payoff, 11, 100)
    for name, f, dim, runs in jobs:
        peers = [partial(_theirs, f, dim, r) for r in (REPLICATES, None)]
        (us, close), replicated, single = _race([partial(_ours, f, dim), *peers], runs)
        against_replicated, against_single = (
            f"{them / us:.2g} times its speed ({1e3 * us:.0f} ms against "
            f"{1e3 * them:.0f} ms); within 1e-3 in {close} and {theirs} of {runs} runs"
            for them, theirs in (replicated, single)
        )
        yield Row(
            f"{name} payoff, beside QMCPy's replicated rule",
            against_replicated,
            "no slower, at 99% coverage",
            us <= replicated[0] and runs - close <= binom.isf(1e-3, runs, 0.01),
        )
        yield Row(f"{name} payoff, beside its single-sequence rule", against_single)
