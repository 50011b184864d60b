"""From a claims history to capital, under the empirical law (chapter 22).

This is what ``ruin-utils assess`` prints. With the premium set by a loading, the
ultimate results do not depend on the claim rate, which only sets the pace of time.
So they can be given for a file with no dates, and the one-year results cannot.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruin_utils.core import _checks
from ruin_utils.core._estimate import Estimate
from ruin_utils.data._fit import empirical_law
from ruin_utils.data._history import ClaimHistory
from ruin_utils.data._inputs import history_of
from ruin_utils.data._messages import Doubt, counted, warn_of, years_named
from ruin_utils.data._rate import ClaimRate, claim_rate
from ruin_utils.data.reading._frame import Frame
from ruin_utils.ruin._capital import required_capital
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin._probability import ruin_probability

_WIDTH = 72
_LIKELY_RUIN = 0.5  # nobody aims at so high a probability
_FEW_CLAIMS = 100
_MOST_SIZES = 10_000  # different amounts that the solvers take in good time
_POOL = 1e-3  # beyond that, amounts this close are pooled


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """The results of `assess`. Print it for a report.

    Attributes
    ----------
    history : ClaimHistory
    rate : ClaimRate or None
        None if there were no dates and no ``years``.
    loading, target, capital : float
        As given; ``capital`` may be None.
    required_capital, ruin_probability : dict
        An `Estimate` under ``"one_year"`` and under ``"ultimate"``. The first is None
        without a rate, and the ultimate capital is None if no capital is enough.
        ``ruin_probability`` is itself None if no capital was given.
    notes : tuple of str
        What the results assume.
    """

    history: ClaimHistory
    rate: ClaimRate | None
    loading: float
    target: float
    capital: float | None
    required_capital: dict[str, Estimate | None]
    ruin_probability: dict[str, Estimate | None] | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        amounts = self.history.amounts
        # The total is there to be checked against the ledger, so it keeps its cents.
        total = (
            f"{amounts.sum():,.2f}" if amounts.sum() >= 1e4 else _money(amounts.sum())
        )
        lines = [
            f"Read {counted(amounts.size, 'claim')}: total {total}, "
            f"mean {_money(amounts.mean())}, largest {_money(amounts.max())}",
            *_indented(self.history.notes),
            "",
        ]
        if self.rate is None:
            lines.append("Claim rate: unknown, as there are no dates and no period")
        else:
            premium = (1 + self.loading) * self.rate.rate * amounts.mean()
            lines += [
                f"Claim rate: {_money(self.rate.rate, 4)} a year "
                f"(standard error {_money(self.rate.stderr, 2)})",
                *_indented([_period(self.rate), *self.rate.notes]),
                f"Premium: {_money(premium)} a year",
            ]
        lines += [f"Loading: {100 * self.loading:g}%", ""]
        lines.append(f"Capital for a ruin probability of {100 * self.target:g}%")
        lines += _by_horizon(self.required_capital, lambda x: _money(x, 4, rough=True))
        if self.ruin_probability is not None:
            lines.append(f"Ruin probability with a capital of {self.capital:,.12g}")
            lines += _by_horizon(self.ruin_probability, _probability)
        return "\n".join([*lines, "", "Assumed", *_indented(self.notes)])


def assess(
    history: ClaimHistory | Frame,
    loading: float,
    *,
    capital: float | None = None,
    target: float = 0.005,
    years: float | None = None,
) -> Assessment:
    """Find the capital that a claims history needs, for one year and for ever.

    Claims are taken to come as a Poisson process, each one a copy of a past claim.

    Parameters
    ----------
    history : ClaimHistory, DataFrame or Series
        What `read_claims` returned, or a table for it to read.
    loading : float
        The premium's margin over expected claims: 0.1 is 10%.
    capital : float, optional
        A capital whose ruin probabilities are wanted too, in the file's unit.
    target : float, default 0.005
        The ruin probability that the required capital must meet.
    years : float, optional
        The length of the period of observation; by default, from the dates.

    Returns
    -------
    Assessment

    Warns
    -----
    UserWarning
        Of a loading above 1, a target of 1/2 or more, and a doubtful period.

    Examples
    --------
    >>> from ruin_utils.data import assess, read_claims
    >>> result = assess(read_claims(b"2\\n2\\n2\\n"), loading=0.5, capital=10)
    >>> round(float(result.ruin_probability["ultimate"]), 4)
    0.0171
    """
    history = history_of(history)
    loading = _checks.finite("loading", loading)
    target = _checks.fraction("target", target)
    capital = None if capital is None else _checks.non_negative("capital", capital)
    slips = _slips(loading, target)
    for slip in slips:
        warn_of(slip)
    timed = years is not None or history.dates is not None
    rate = claim_rate(history, years) if timed else None
    many = np.unique(history.amounts).size > _MOST_SIZES
    law = empirical_law(history.amounts, _POOL if many else 0.0)
    model = RiskModel(rate.rate if rate else 1.0, law, loading=loading)
    needed = {
        "one_year": required_capital(model, target, horizon=1) if timed else None,
        "ultimate": required_capital(model, target) if loading > 0 else None,
    }
    ruin = None
    if capital is not None:
        ruin = {
            "one_year": ruin_probability(model, capital, horizon=1) if timed else None,
            "ultimate": ruin_probability(model, capital),
        }
    notes = _assumptions(history, loading, timed) + tuple(
        slip.problem for slip in slips
    )
    return Assessment(history, rate, loading, target, capital, needed, ruin, notes)


def _assumptions(history: ClaimHistory, loading: float, timed: bool) -> tuple[str, ...]:
    notes = [
        "Claim sizes follow the empirical law, which has no claim above the largest "
        f"seen ({_money(history.amounts.max())}). If larger ones can occur, these "
        "results understate the risk: chapter 22 of the book fits a tail.",
        "Claims come as a Poisson process. There is no inflation, interest or expense.",
    ]
    if len(history) < _FEW_CLAIMS:
        notes.append("So few claims give only a rough picture of their law.")
    if not timed:
        notes.append("One-year results need dates, or the number of years observed.")
    if loading <= 0:
        notes.append("With no positive loading, ultimate ruin is certain.")
    return tuple(notes)


def _slips(loading: float, target: float) -> list[Doubt]:
    """Query a percentage given for a fraction, and a confidence for a probability."""
    slips = []
    if loading > 1:
        problem = (
            f"The loading is {100 * loading:g}% of the expected claims. For "
            f"{loading:g}%, give {loading / 100:g}."
        )
        slips.append(Doubt(problem, f"Did you mean loading={loading / 100:g}?"))
    if target >= _LIKELY_RUIN:
        # 0.5 is likelier to mean 0.5% than a confidence of 50%.
        meant = 1 - target if target > _LIKELY_RUIN else target / 100
        problem = (
            f"The target is a probability of ruin, here {100 * target:g}%. For ruin "
            "once in 200, or 99.5% confidence, give 0.005."
        )
        slips.append(Doubt(problem, f"Did you mean target={meant:g}?"))
    return slips


def _period(rate: ClaimRate) -> str:
    if rate.given:
        return f"Period: {rate.period}."
    return (
        f"Period assumed from the dates: {rate.period}, or {years_named(rate.years)}."
    )


def _by_horizon(
    results: dict[str, Estimate | None], show: Callable[[float], str]
) -> list[str]:
    absent = {"one_year": "unknown", "ultimate": "no capital is enough"}
    return [
        f"  {name.replace('_', ' '):<10}"
        + (absent[name] if result is None else _shown(result, show))
        for name, result in results.items()
    ]


def _shown(result: Estimate, show: Callable[[float], str]) -> str:
    low, high = result.interval()
    if high - low > 0.01 * result.value and show(low) != show(high):
        return f"{show(result.value)} (between {show(low)} and {show(high)})"
    return show(result.value)


def _probability(x: float) -> str:
    return "below 1e-250" if x < 1e-250 else f"{x:.3g}"


def _money(x: float, digits: int = 6, *, rough: bool = False) -> str:
    """At least ``digits`` significant digits with no exponent; if rough, no more."""
    places = digits - 1 - math.floor(math.log10(x)) if x > 0 else 0
    text = f"{round(x, places) if rough else x:,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text and not rough else text


def _indented(notes: list[str] | tuple[str, ...]) -> list[str]:
    return [
        line
        for note in notes
        for line in textwrap.wrap(
            note, _WIDTH, initial_indent="  ", subsequent_indent="    "
        )
    ]
