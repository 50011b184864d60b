"""Integrals and importance samples with known means (chapters 9 and 20)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ruin_utils import Estimate
from ruin_utils.core._types import FloatArray
from ruin_utils.methods import importance_sampling, integrate
from ruin_utils.sampling import brownian_paths
from validation.case import Case

DATES = np.arange(1, 13) / 12
COMPONENTS = brownian_paths(np.eye(12), DATES, "pca")


def asian_call(u: FloatArray) -> Any:
    prices = 100 * np.exp(-0.075 * DATES + 0.5 * ndtri(u) @ COMPONENTS)
    return np.exp(-0.05) * np.maximum(prices.mean(axis=1) - 100, 0)


def smooth(u: FloatArray) -> Any:
    return np.exp(u.sum(axis=1))


def quarter_disc(u: FloatArray) -> Any:
    return (u**2).sum(axis=1) < 1


def step(u: FloatArray) -> Any:
    return u[:, 0] < 0.2501


def ramp_and_step(u: FloatArray) -> Any:
    return u[:, 0] * (u[:, 0] < 0.3)


def corner(u: FloatArray) -> Any:
    return u.sum(axis=1) < 0.3


def lognormal(u: FloatArray) -> Any:
    return np.exp(ndtri(u[:, 0]))


def singular(u: FloatArray) -> Any:
    return u[:, 0] ** -0.7


def floored(u: FloatArray) -> Any:
    return np.maximum(ndtri(u[:, 0]), 3.5)


def singular_below(u: FloatArray) -> Any:
    return 1000 - singular(u)


def integral(
    name: str,
    f: Callable[[FloatArray], Any],
    dim: int,
    exact: float,
    points: str,
    n: int,
    rtol: float,
    **options: Any,
) -> Case:
    return Case(
        name, partial(integrate, f, dim, points=points), exact, n, rtol, **options
    )


def normal_tail(
    level: float, shift: float, *, n: int, rng: np.random.Generator
) -> Estimate:
    x = rng.normal(shift, size=n)
    return importance_sampling(x > level, shift**2 / 2 - shift * x)


def exponential_tail(rate: float, *, n: int, rng: np.random.Generator) -> Estimate:
    y = rng.exponential(1 / rate, n)
    return importance_sampling(y > 1, (rate - 1) * y - np.log(rate))


def normal_variance(scale: float, *, n: int, rng: np.random.Generator) -> Estimate:
    x = rng.normal(0, scale, n)
    logs = (x / scale) ** 2 / 2 - x**2 / 2
    return importance_sampling(x**2, logs, self_normalised=True)


def rare_large_claim(chance: float, *, n: int, rng: np.random.Generator) -> Estimate:
    """Claims of 1, and one in 10,000 of 1,000, which is drawn with this chance."""
    large = rng.random(n) < chance
    weights = np.where(large, 1e-4 / chance, (1 - 1e-4) / (1 - chance))
    return importance_sampling(np.where(large, 1000, 1), np.log(weights))


ASIAN = ("Asian call, 12 dates", asian_call, 12, 13.12195)
SMOOTH = ("smooth, 4 dimensions", smooth, 4, (np.e - 1) ** 4)
DISC = ("quarter disc", quarter_disc, 2, np.pi / 4)
STEP = ("step just past 1/4", step, 1, 0.2501)
RAMP = ("ramp with a step", ramp_and_step, 1, 0.045)
CORNER = ("event of probability 3e-4", corner, 4, 0.3**4 / 24)
LOGNORMAL = ("lognormal mean", lognormal, 1, np.exp(0.5))
SINGULAR = ("infinite variance", singular, 1, 1 / 0.3)
BELOW = ("infinite variance, taken from 1,000", singular_below, 1, 1000 - 1 / 0.3)
FLOORED_MEAN = 3.5 * ndtr(3.5) + np.exp(-(3.5**2) / 2) / np.sqrt(2 * np.pi)
FLOORED = ("larger of a normal and 3.5", floored, 1, FLOORED_MEAN)

CASES = [
    integral(*ASIAN, "sobol", 2**12, 4e-4),
    integral(*ASIAN, "lattice", 2**12, 6e-4),
    integral(*ASIAN, "random", 2**12, 0.02),
    integral(*SMOOTH, "sobol", 2**12, 3e-5, quick=True),
    integral(*SMOOTH, "lattice", 2**12, 3e-5),
    integral(*SMOOTH, "halton", 2**12, 3e-4),
    integral(*DISC, "sobol", 2**12, 1e-3),
    integral(*DISC, "lattice", 2**12, 1e-3),
    integral(*STEP, "sobol", 2**12, 3e-4, floor=True),
    integral(*STEP, "lattice", 2**12, 3e-4, floor=True),
    integral(*RAMP, "sobol", 2**12, 2e-4),
    integral(*RAMP, "lattice", 2**12, 2e-4),
    integral(*CORNER, "sobol", 2**13, 0.2, hard=True),
    integral(*CORNER, "lattice", 2**17, 0.2, hard=True),
    integral(*LOGNORMAL, "sobol", 2**12, 7e-4),
    integral(*LOGNORMAL, "lattice", 2**12, 7e-4),
    integral(*SINGULAR, "sobol", 2**12, 0.02, hard=True),
    integral(*BELOW, "sobol", 2**12, 1e-3, hard=True),
    integral(*FLOORED, "sobol", 2**18, 0.01),
    integral(*LOGNORMAL, "random", 2**12, 0.02),
    integral(*SINGULAR, "random", 2**12, 0.05, hard=True),
    Case(
        "normal tail at 10, shifted mean",
        partial(normal_tail, 10, 10),
        ndtr(-10),
        2000,
        None,
        quick=True,
    ),
    Case(
        "normal tail at 4, shifted too far",
        partial(normal_tail, 4, 8),
        ndtr(-4),
        2000,
        None,
        hard=True,
    ),
    Case(
        "exponential tail, infinite variance",
        partial(exponential_tail, 4),
        np.exp(-1),
        10_000,
        None,
        hard=True,
    ),
    Case("normal variance, wide proposal", partial(normal_variance, 2), 1, 2000, None),
    Case(
        "normal variance, narrow proposal",
        partial(normal_variance, 0.5),
        1,
        2000,
        None,
        hard=True,
    ),
    Case(
        "mean claim, where most samples lack the rare large one",
        partial(rare_large_claim, 2e-4),
        1.0999,
        2000,
        None,
        hard=True,
    ),
]
