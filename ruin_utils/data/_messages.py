"""How the reader of claims files speaks: errors, warnings and notes.

An error or a warning names a cause and, apart from it, the argument that settles it,
so that the command can word the same remedy with its own flags.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, cast

from ruin_utils.core._errors import warn

_SHORT_PERIOD = 0.24  # years: less than a quarter is told in days
_LONGEST = 1e18  # an amount that is still written out
ASK_FOR_YEARS = (
    "Give the period of observation with years=N, or read other dates with date=COLUMN."
)


class Doubt(UserWarning):
    """A warning in two parts: the ``problem``, and the ``remedy`` if there is one."""

    def __init__(self, problem: str = "", remedy: str = "") -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.problem = problem
        self.remedy = remedy


def warn_of(doubt: Doubt) -> None:
    """Warn with this very object, so that its two parts can be told apart."""
    warn(cast(str, doubt))


class ClaimsFileWarning(Doubt):
    """Rows of a claims file were left out, or a guess moves the rate or the amounts.

    Attributes
    ----------
    problem, remedy : str
        As in `ClaimsFileError`. The remedy is empty if no argument would help.
    """


@dataclass(frozen=True)
class OpenQuestion:
    """One thing that a claims file leaves open, as `ClaimsFileError` lists them.

    Attributes
    ----------
    problem, remedy : str
        What was found, and the way to go on.
    option : str or None
        The argument of `read_claims` that settles it; None if the file must change.
    choices : dict
        From a label to a value of that argument; empty if it must be typed.

    Examples
    --------
    >>> from ruin_utils.data import ClaimsFileError, read_claims
    >>> try:
    ...     read_claims(b"Date,Paid,Incurred\\n01/02/2024,5,7\\n")
    ... except ClaimsFileError as error:
    ...     print({q.option: [*q.choices.values()] for q in error.questions})
    {'amount': [2, 3], 'date_order': ['dmy', 'mdy']}
    """

    problem: str
    remedy: str = ""
    option: str | None = None
    choices: dict[str, Any] = field(default_factory=dict, hash=False)


class ClaimsFileError(ValueError):
    """A claims file cannot be read without a guess.

    Attributes
    ----------
    problem : str
        What was found, and where.
    remedy : str
        The way to go on. It quotes nothing from the file.
    questions : tuple of OpenQuestion
        The same, one question at a time, with the choices that settle each.
    """

    def __init__(
        self,
        problem: str,
        remedy: str = "",
        option: str | None = None,
        choices: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy
        self.questions: tuple[OpenQuestion, ...] = (
            OpenQuestion(problem, remedy, option, choices or {}),
        )

    def __str__(self) -> str:
        return in_one_line([f"{q.problem} {q.remedy}" for q in self.questions])


@dataclass
class Report:
    """What was decided while reading. A caution is a note that also warns."""

    notes: list[str] = field(default_factory=list)
    cautions: list[ClaimsFileWarning] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def caution(self, problem: str, remedy: str = "") -> None:
        self.notes.append(problem)
        self.cautions.append(ClaimsFileWarning(problem, remedy))


def in_one_line(questions: Sequence[str]) -> str:
    if len(questions) == 1:
        return questions[0].strip()
    numbered = (f"({i}) {text.strip()}" for i, text in enumerate(questions, start=1))
    return f"The file leaves {len(questions)} questions open. {' '.join(numbered)}"


def quote(text: str) -> str:
    """Show a user's text briefly, on one line, with control codes escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("sh") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def listed(items: Sequence[str], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def money(x: float, digits: int = 6, *, rough: bool = False) -> str:
    """At least ``digits`` significant digits in full; if rough, no more."""
    if x >= _LONGEST:
        return f"{x:.2g}"
    places = digits - 1 - math.floor(math.log10(x)) if x > 0 else 0
    text = f"{round(x, places) if rough else x:,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text and not rough else text


def rows_named(numbers: Sequence[int]) -> str:
    label = "row" if len(numbers) == 1 else "rows"
    return f"{label} {listed([str(number) for number in numbers], most=5)}"


def years_named(years: float) -> str:
    if years < _SHORT_PERIOD:
        return counted(max(round(365 * years), 1), "day")
    return "1 year" if years == 1 else f"{years:,.4g} years"
