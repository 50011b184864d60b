"""The claim rate, and whether one Poisson rate describes the history (chapter 22).

The rate is claims over years, but a file does not say when observation began or
ended. A period is assumed, and stated. Counts by year are then compared with a
Poisson law: a log-linear fit looks for a trend, and Pearson's statistic for more
scatter about that trend than chance allows.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ruin_utils.core import _checks
from ruin_utils.core._types import FloatArray
from ruin_utils.data._history import ClaimHistory
from ruin_utils.data._messages import years_named

_LEVEL = 0.05
_PLAUSIBLE_GAP = 5.0  # a stretch due this many claims is empty once in 150 times
_FEWEST_A_PERIOD = 3  # below this mean count the chi-square law is a poor guide


@dataclass(frozen=True)
class ClaimRate:
    """Claims a year, as `claim_rate` returns it.

    Attributes
    ----------
    rate, stderr : float
        Claims a year, and the standard error if they come as a Poisson process.
    years : float
        The length of the period of observation.
    period : str
        That period in words.
    trend, trend_pvalue : float or None
        The fitted growth a year (0.04 is 4%), and the p-value of no growth. None
        when there are too few periods or claims to tell.
    dispersion, dispersion_pvalue : float or None
        The variance of the counts about the trend over their mean, which is 1 for a
        Poisson process, and the p-value of no excess.
    notes : tuple of str
        What the checks found, in words.
    """

    rate: float
    stderr: float
    years: float
    period: str
    trend: float | None = None
    trend_pvalue: float | None = None
    dispersion: float | None = None
    dispersion_pvalue: float | None = None
    notes: tuple[str, ...] = ()

    def __float__(self) -> float:
        return self.rate


def claim_rate(
    history: ClaimHistory | Mapping[int, int], years: float | None = None
) -> ClaimRate:
    """Estimate the number of claims a year, and check it for trend and scatter.

    Without ``years``, the period runs over whole calendar years if the claims come
    close enough to their ends, and otherwise over whole months or days.

    Parameters
    ----------
    history : ClaimHistory or mapping
        What `read_claims` returned, or the number of claims in each calendar year.
    years : float, optional
        The length of the period of observation. Needed if there are no dates.

    Returns
    -------
    ClaimRate

    Examples
    --------
    >>> from ruin_utils.data import claim_rate
    >>> found = claim_rate({2021: 95, 2022: 108, 2023: 97})
    >>> found.rate, found.period, found.trend_pvalue > 0.05
    (100.0, '2021 to 2023', True)
    """
    years = None if years is None else _checks.positive("years", years)
    if isinstance(history, Mapping):
        dates = _dates_from_counts(history)
        start, end = (np.datetime64(str(y), "Y") for y in (min(history), max(history)))
        count = dates.size
    elif isinstance(history, ClaimHistory):
        count = len(history)
        if history.dates is None:
            if years is None:
                raise ValueError("the claims have no dates: give their period as years")
            return _estimate(count, years)
        dates = _true_unit(history.dates[~np.isnat(history.dates)])
        start, end = _period(dates)
    else:
        raise TypeError(
            "history must come from read_claims or map years to counts, "
            f"not be a {type(history).__name__}"
        )
    period = f"{start} to {end}" if start != end else str(start)
    if years is None:
        found = _estimate(count, _in_years(_shifted(end)) - _in_years(start), period)
    else:
        found = _estimate(count, years)
    start, stop = (moment.astype("datetime64[D]") for moment in (start, _shifted(end)))
    return _checked(found, dates, start, stop)


def _dates_from_counts(counts: Mapping[int, int]) -> NDArray[np.datetime64]:
    years = [_checks.count("a year", year, 1, 9999) for year in counts]
    sizes = [_checks.count("a yearly count", n, 0) for n in counts.values()]
    if not sum(sizes):
        raise ValueError("history holds no claim, so it gives no rate")
    if missing := sorted(set(range(min(years), max(years))) - set(years)):
        raise ValueError(
            f"history has no count for {missing[0]}: give 0 if it had none"
        )
    return np.repeat((np.array(years) - 1970).astype("datetime64[Y]"), sizes)


def _estimate(count: int, years: float, period: str = "") -> ClaimRate:
    period = period or f"{years_named(years)}, as given"
    years = round(years, 12) or years  # 11, not 11.000000000000002
    return ClaimRate(count / years, math.sqrt(count) / years, years, period)


def _shifted(moments: Any, steps: int = 1) -> Any:
    """The next day, month or year, whichever the dates count in."""
    unit: Any = np.datetime_data(moments.dtype)[0]
    return moments + np.timedelta64(steps, unit)


def _in_years(moment: np.datetime64) -> float:
    """The start of a day, month or year as years since 1970, with equal months."""
    month = moment.astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]") for m in (month, _shifted(month)))
    part = (moment.astype("datetime64[D]") - first) / (following - first)
    return float(month.astype(int) + part) / 12


def _true_unit(dates: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Days that all open, or all close, a year or a month stand for the whole of it."""
    for unit in ("datetime64[Y]", "datetime64[M]"):
        if any((day.astype(unit) == day).all() for day in (dates, _shifted(dates))):
            return dates.astype(unit)
    return dates


def _period(dates: NDArray[np.datetime64]) -> tuple[Any, Any]:
    """The first and last year, month or day of observation, in one unit."""
    first, last = dates.min(), dates.max()
    span = _in_years(_shifted(last)) - _in_years(first)
    slack = max(_PLAUSIBLE_GAP * span / dates.size, 0.01 * span + 3 / 365)
    if dates.size < 2 * _PLAUSIBLE_GAP or first == last:
        slack = 1.0
    starts = [first.astype("datetime64[Y]"), first.astype("datetime64[M]"), first]
    ends = [last.astype("datetime64[Y]"), last.astype("datetime64[M]"), last]
    start = next(s for s in starts if _in_years(first) - _in_years(s) <= slack)
    end = next(
        e for e in ends if _in_years(_shifted(e)) - _in_years(_shifted(last)) <= slack
    )
    unit = np.promote_types(start.dtype, end.dtype)
    return start.astype(unit), _shifted(_shifted(end).astype(unit), -1)


def _checked(
    found: ClaimRate, dates: NDArray[np.datetime64], start: Any, stop: Any
) -> ClaimRate:
    """Add the checks, on counts by year, or by month if the years are too few."""
    low, high = _in_years(start), _in_years(stop)
    by_month = high - low < 2.99 and dates.dtype != np.dtype("datetime64[Y]")
    name, unit, step = ("month", "M", 1 / 12) if by_month else ("year", "Y", 1.0)
    first, last, bins = (
        x.astype(f"datetime64[{unit}]").astype(int)
        for x in (start, _shifted(stop, -1), dates)
    )
    counts = np.bincount(bins - first, minlength=last - first + 1).astype(float)
    edges = np.clip(step * (first + np.arange(counts.size + 1)), low, high)
    notes = []
    empty = int(np.sum(counts == 0))
    if empty and np.median(counts[counts > 0]) > 2 * _PLAUSIBLE_GAP:
        notes.append(
            f"No claim falls in {empty} of the {counts.size} {name}s: look for a wrong "
            "date or missing records, which would make the rate too low."
        )
    if counts.size < 3 or counts.mean() < _FEWEST_A_PERIOD:
        notes.append("Too few periods or claims to check for trend or overdispersion.")
        return replace(found, notes=tuple(notes))
    times = (edges[1:] + edges[:-1]) / 2 - high
    slope, trend_p, dispersion, dispersion_p = _fit(counts, np.diff(edges), times)
    trend = math.expm1(slope)
    notes.append(
        f"Trend: claims change by {trend:+.1%} a year ({_p(trend_p)}), so the average "
        "rate may not be next year's."
        if trend_p < _LEVEL
        else f"No clear trend ({_p(trend_p)})."
    )
    notes.append(
        f"Overdispersion: {name}ly counts vary {dispersion:.1f} times as much as "
        f"Poisson counts ({_p(dispersion_p)}), so the model understates the risk."
        if dispersion_p < _LEVEL
        else f"No clear overdispersion of {name}ly counts ({_p(dispersion_p)})."
    )
    return replace(
        found,
        trend=trend,
        trend_pvalue=trend_p,
        dispersion=dispersion,
        dispersion_pvalue=dispersion_p,
        notes=tuple(notes),
    )


def _fit(
    counts: FloatArray, exposure: FloatArray, times: FloatArray
) -> tuple[float, float, float, float]:
    """Poisson regression on time: the slope, the dispersion and their p-values."""

    def log_shares(slope: float) -> FloatArray:
        return np.asarray(special.log_softmax(np.log(exposure) + slope * times))

    best = optimize.minimize_scalar(
        lambda slope: -counts @ log_shares(slope),
        bounds=(-10, 10),
        options={"xatol": 1e-9},
    )
    deviance = max(2 * float(-best.fun - counts @ log_shares(0)), 0.0)
    expected = np.maximum(counts.sum() * np.exp(log_shares(best.x)), 1e-12)
    dof = counts.size - 2
    dispersion = float(np.sum((counts - expected) ** 2 / expected)) / dof
    dispersion_p = float(special.chdtrc(dof, dispersion * dof))
    if dispersion_p < _LEVEL:  # scatter alone must not pass for a trend
        trend_p = special.fdtrc(1, dof, deviance / dispersion)
    else:
        trend_p = special.chdtrc(1, deviance)
    return float(best.x), float(trend_p), dispersion, dispersion_p


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"
