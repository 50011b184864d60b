"""How far the capital would move with another history (chapter 22).

Each replicate is a history that could have been seen instead: a Poisson number of
claims, drawn with replacement. The rate and the law are estimated from it afresh, and
the capital is solved for again.
"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ruin_utils.core import _checks
from ruin_utils.core._blocks import map_seeded
from ruin_utils.core._budget import Budget
from ruin_utils.core._errors import warn
from ruin_utils.core._progress import Progress
from ruin_utils.core._types import FloatArray, Seed
from ruin_utils.data._fit import checked_amounts, fit_claims
from ruin_utils.laws._claims import as_claim_law
from ruin_utils.ruin._capital import required_capital
from ruin_utils.ruin._model import RiskModel

_RTOL = 0.01  # of each replicate: far inside the spread between replicates
_FEWEST_FITTED = 20  # so that a replicate keeps enough claims for a fit
_FEWEST_BEYOND = 2  # replicates outside each end of an interval
_FEWEST_TRUSTED = 100  # claims behind a shape: docs/claims-files.md has the coverage


@dataclass(frozen=True, eq=False)
class CapitalBootstrap:
    """A capital and its bootstrap replicates, as `bootstrap_capital` returns them.

    Attributes
    ----------
    value : float
        The capital for the claims as observed.
    replicates : numpy.ndarray
        The capital for each resampled history; ``inf`` where none is enough.
    """

    value: float
    replicates: FloatArray = field(repr=False)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The percentile interval, whose upper end may be ``inf``."""
        outside = (1 - _checks.fraction("level", level)) / 2
        ordered = np.sort(self.replicates)
        rank = math.floor(outside * (ordered.size + 1) + 1e-9)
        if rank < _FEWEST_BEYOND:
            warn(
                f"{ordered.size} replicates are too few for a {100 * level:g}% "
                f"interval; raise n to {math.ceil(_FEWEST_BEYOND / outside)} or more"
            )
        return float(ordered[max(rank, 1) - 1]), float(ordered[-max(rank, 1)])


def bootstrap_capital(
    amounts: ArrayLike,
    years: float,
    *,
    loading: float | None = None,
    premium: float | None = None,
    family: str | None = None,
    threshold: float = 0.0,
    target: float = 0.005,
    horizon: float = math.inf,
    n: int = 199,
    rng: Seed = None,
    executor: Executor | None = None,
) -> CapitalBootstrap:
    """Measure the estimation error of a required capital, by resampling the claims.

    The interval takes the family, the threshold and a constant Poisson rate as
    right. No replicate has a claim above the largest seen, so the interval tends to
    lie too low: for a Pareto tail fitted to 100 claims, one at 90% holds the true
    capital about 5 times in 6.

    Parameters
    ----------
    amounts : array
        The observed claims.
    years : float
        The period in which they were observed.
    loading, premium : float
        Give one. With ``loading`` each replicate is priced afresh, as if the premium
        followed the true risk. With ``premium``, a year's income, it stays fixed,
        and the error of the mean claim eats into the margin.
    family, threshold : optional
        As in `fit_claims`. By default the law is the empirical one.
    target, horizon : float
        As in `required_capital`.
    n : int, default 199
        The number of replicates. Each solves for one capital, to 1%.
    rng : int or Generator, optional
    executor : concurrent.futures.Executor, optional
        Shares out the replicates, without changing them.

    Returns
    -------
    CapitalBootstrap

    Warns
    -----
    AccuracyWarning
        Where the interval falls far short of its level: under the empirical law if
        the tail looks heavy, and with fewer than 100 claims to show its shape.

    Examples
    --------
    >>> from ruin_utils.data import bootstrap_capital
    >>> found = bootstrap_capital(range(1, 101), years=5, loading=0.5, n=39, rng=1)
    >>> low, high = found.interval(0.9)
    >>> low < found.value < high
    True
    """
    claims = checked_amounts(amounts)
    n = _checks.count("n", n, 2)
    if family is None and threshold:
        raise ValueError("threshold needs a family for the tail, such as 'genpareto'")
    used = claims.size
    if family is not None:
        used = fit_claims(claims, family, threshold=threshold).n
        if used < _FEWEST_FITTED:
            raise ValueError(
                f"resampling a fit needs {_FEWEST_FITTED} claims above the threshold, "
                f"{threshold:g}: lower it, or leave out family"
            )
    question = _Question(
        _checks.positive("years", years),
        loading,
        premium,
        family,
        threshold,
        _checks.fraction("target", target),
        _checks.positive("horizon", horizon, allow_inf=True),
    )
    RiskModel(1.0, 1.0, premium, loading=loading)  # refuse a bad price before any work
    budget = Budget.of(n=n, rng=rng, executor=executor)
    if doubt := _doubt(claims, family, used):
        warn(doubt)
    value = question.capital(claims, rtol=None)
    replicates = np.empty(n)
    with Progress("resampling") as progress:
        job = partial(_replicate, claims, question)
        for i, capital in enumerate(map_seeded(job, range(n), budget)):
            replicates[i] = capital
            progress.update(i + 1, n)
    return CapitalBootstrap(value, replicates)


def _doubt(claims: FloatArray, family: str | None, used: int) -> str | None:
    """Say why an interval from these claims would fall far short of its level."""
    if family is None and _looks_heavy(claims):
        return (
            "the claims' tail looks heavy, and their empirical law stops at the "
            "largest seen, so the whole interval may well lie below the true capital; "
            "fit the tail, with family='genpareto' and a threshold"
        )
    if used < _FEWEST_TRUSTED and family != "exponential":
        return (
            f"{used} claims say little about the tail, so the interval's upper end is "
            f"often too low; {_FEWEST_TRUSTED} or more are needed, from a longer "
            "history or a lower threshold"
        )
    return None


def _looks_heavy(claims: FloatArray) -> bool:
    """Test at 1% whether excesses over the median vary more than exponential ones.

    For ``m`` of those, the standard deviation over the mean is 1 ± 1 / sqrt(m).
    """
    if np.sum(claims == claims.max()) >= 5:  # a policy limit, which ends the tail
        return False
    median = np.median(claims)
    excess = claims[claims > median] / median - 1
    return excess.size > 1 and bool(
        excess.std() / excess.mean() > 1 + 2.33 / math.sqrt(excess.size)
    )


@dataclass(frozen=True)
class _Question:
    years: float
    loading: float | None
    premium: float | None
    family: str | None
    threshold: float
    target: float
    horizon: float

    def model(self, claims: FloatArray) -> RiskModel | None:
        """The insurer that these claims suggest, or None if no capital is enough."""
        if self.family is None:
            law = as_claim_law(claims)
        else:
            law = fit_claims(claims, self.family, threshold=self.threshold).law
        if math.isinf(law.mean) and self.loading is not None:
            return None  # a tail this heavy has no price
        rate = claims.size / self.years
        model = RiskModel(rate, law, self.premium, loading=self.loading)
        return None if math.isinf(self.horizon) and model.loss_ratio >= 1 else model

    def capital(self, claims: FloatArray, rtol: float | None) -> float:
        if (model := self.model(claims)) is None:
            return math.inf
        return float(
            required_capital(model, self.target, horizon=self.horizon, rtol=rtol)
        )


def _resampled(claims: FloatArray, rng: np.random.Generator) -> FloatArray:
    return rng.choice(claims, rng.poisson(claims.size))


def _replicate(
    claims: FloatArray, question: _Question, _: int, rng: np.random.Generator
) -> float:
    history = _resampled(claims, rng)
    return question.capital(history, _RTOL) if history.size else 0.0
