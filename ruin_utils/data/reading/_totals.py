"""Totals among the claims. Read as a claim, a total would be the largest of all.

The word is not enough: a "total loss" is a claim, and the Somme is a department. A
row goes when its label agrees with its sum, its place or its lack of a date.
"""

import enum
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ruin_utils.data._messages import ClaimsFileError, Report, rows_named
from ruin_utils.data.reading._header import kind_of
from ruin_utils.data.reading._headings import fold

_TOTAL = (
    r"(?:sub|sous)?-?tota(?:l|ls|ux|le|al)|sum|summe|gesamt|cumul|"
    r"(?:balance )?(?:carried|brought) forward|a reporter"
)
_STATISTIC = (
    r"average|mean|median|moyenne|mediane|maximum|minimum|count|number|nombre|records|"
    r"avg|max|min|std ?dev|standard deviation|ecart type"
)
_FILLER = (
    r"grand|sub|sous|general|all|of|the|claims?|amounts?|losses|paid|costs?|des?|"
    r"sinistres|montants?|annee|year|eur|usd|ttc|\d+"
)
_PREFILTER = re.compile(
    r"tota|sum|somme|gesamt|cumul|average|mean|median|m.diane|moyenne|imum|count\b|"
    r"number|nombre|records|avg|max\b|min\b|std|deviation|cart.type|forward|reporter"
)
_TOO_MANY_FOR_CHANCE = 10  # rows whose sum a last claim would not happen to equal
_CHOICES = {"a total": True, "a claim": False}
_ASK = "Say totals=True if it is a total, or totals=False if it is a claim."


class Label(enum.Enum):
    TOTAL = enum.auto()  # "Total", "Grand total", "Total 2019"
    STATISTIC = enum.auto()  # "Average"
    HINT = enum.auto()  # "Total loss", "Total for the north", "Somme"
    INNER = enum.auto()  # "Total" in a later cell, as in "North, Total"


@dataclass
class Marks:
    """What sets rows apart from claims, by their position among the rows."""

    labels: dict[int, Label] = field(default_factory=dict)
    bare: list[int] = field(default_factory=list)  # could be subtotals with no label
    last_is_bare: bool = False  # the last row leaves blank what the others fill


def label_of(cells: list[str]) -> Label | None:
    """Classify a row by its first cell of text."""
    if not _PREFILTER.search(" ".join(cells).lower()):
        return None
    first, *later = [_label(cell) for cell in cells if kind_of(cell) == "text"] or [
        None
    ]
    return first or (Label.INNER if Label.TOTAL in later else None)


@lru_cache(2**12)
def _label(cell: str) -> Label | None:
    words = re.findall(r"[^\W_]+", fold(cell))
    if words == ["general", "average"]:  # a marine loss
        return None
    rest = " ".join(word for word in words if not re.fullmatch(_FILLER, word))
    if re.fullmatch(_TOTAL, rest):
        return Label.TOTAL
    if re.fullmatch(_STATISTIC, rest):
        return Label.STATISTIC
    return Label.HINT if re.search(rf"\b(?:{_TOTAL}|somme)\b", rest) else None


def find_totals(
    amounts: NDArray[np.float64],
    rows: list[int],
    marks: Marks,
    dated: Callable[[int], bool] | None,
    totals: bool | None,
    report: Report,
) -> list[int]:
    """Return the positions of the rows that summarise others.

    ``dated`` tells whether a row has a date, if the file has dates.
    """
    if totals is False:
        return []
    sums, labels = _Sums(amounts), marks.labels
    last = len(amounts) - 1
    foot = last + 1
    while foot - 1 in labels:
        foot -= 1
    found: list[int] = []
    unlabelled: list[int] = []
    kept: set[Label] = set()
    grand = labels.get(last) is Label.TOTAL
    closed = grand or marks.last_is_bare or last in marks.bare
    for position in sorted([*labels, *marks.bare]):
        label = labels.get(position)
        has_date = dated is not None and dated(position)
        undated = dated is not None and not has_date
        at_foot = position >= foot and not has_date and (undated or not kept)
        hint = label is Label.HINT
        if (has_date and (hint or label is None)) or (totals and position == last):
            continue
        # A total of one row is believed only in a file that has other totals.
        doubtful = not found and (has_date or not label or (hint and not grand))
        adds_up = sums.adds_up(position, fewest=2 if doubtful else 1)
        if label is None:
            likely = found or closed or position >= _TOO_MANY_FOR_CHANCE
            if adds_up and likely and (position < last or unlabelled):
                unlabelled.append(position)
                found.append(position)
                sums.leave_out(position)
            continue
        if at_foot and hint and not (adds_up or undated):
            raise ClaimsFileError(
                f"Row {rows[position]} may be a total.", _ASK, "totals", _CHOICES
            )
        no_claim = undated or not (has_date or amounts[position] > 0)
        if adds_up or at_foot or (no_claim and not hint):
            if at_foot and not adds_up and amounts[position] > 0:
                _caution_mismatch(label, sums, position, rows[position], report)
            found.append(position)
            sums.leave_out(position)
        else:
            if label is Label.TOTAL and label not in kept:
                report.caution(
                    f"Row {rows[position]} is marked as a total, but is read as a "
                    "claim: it is not the sum of the rows above."
                )
            kept.add(label)
    if totals:
        found.append(last)
    elif last not in labels and last not in found and sums.adds_up(last, fewest=2):
        announced = last - 1 in found and not amounts[last - 1] > 0  # "Total" above
        if marks.last_is_bare or announced or (dated is not None and not dated(last)):
            found.append(last)
        elif _is_unmarked_total(rows, dated is not None, report):
            found.append(last)
            unlabelled.append(last)
    if unlabelled:
        report.caution(
            f"Left out {rows_named([rows[i] for i in unlabelled])}: a row that equals "
            "the sum of those above is taken for a total."
        )
    ends = [i for i in found if labels.get(i) is Label.TOTAL and amounts[i] > 0]
    if dated is None and ends and 0 < ends[-1] < last and last not in found:
        report.caution(
            f"The rows below the total in row {rows[ends[-1]]} are read as claims too."
        )
    if found:
        report.note(f"Totals left out: {rows_named([rows[i] for i in found])}.")
    return found


def _is_unmarked_total(rows: list[int], has_dates: bool, report: Report) -> bool:
    """Judge a last row that looks like a claim, but is the sum of those above."""
    many = len(rows) > _TOO_MANY_FOR_CHANCE
    if many and not has_dates:
        return True
    if many or (not has_dates and (len(rows) > 3 or rows[-1] > rows[-2] + 1)):
        raise ClaimsFileError(
            f"Row {rows[-1]} is ambiguous: it has no label, but equals the sum of the "
            "rows above.",
            _ASK,
            "totals",
            _CHOICES,
        )
    report.note(f"Row {rows[-1]}, the sum of those above, read as a claim.")
    return False


def _caution_mismatch(
    label: Label, sums: "_Sums", position: int, row: int, report: Report
) -> None:
    amount = sums.amounts[position]
    if label is not Label.STATISTIC:
        report.caution(
            f"The total in row {row} is {amount:,.2f}, but the claims above it add up "
            f"to {sums.above(position):,.2f}."
        )
    elif not sums.is_statistic(position):
        report.caution(
            f"Row {row} is left out for its label, but {amount:,.2f} is not the count, "
            "mean, median, spread or an extreme of the claims above it."
        )


class _Sums:
    """Running sums that skip the totals met so far."""

    def __init__(self, amounts: NDArray[np.float64]) -> None:
        self.amounts = np.nan_to_num(amounts)
        self.before = np.concatenate([[0.0], np.cumsum(self.amounts)])
        self.left_out = 0.0
        self.block_start = 0
        self.is_claim = self.amounts > 0
        # Each amount may have been rounded for display after the total was taken.
        self.rounding = 0.0
        cents = 100 * self.amounts
        if np.allclose(cents, cents.round(), rtol=1e-12, atol=0):
            self.rounding = 0.005 if (self.amounts % 1).any() else 0.5

    def above(self, position: int) -> float:
        return float(self.before[position] - self.left_out)

    def leave_out(self, position: int) -> None:
        self.left_out += self.amounts[position]
        self.block_start = position + 1
        self.is_claim[position] = False

    def is_statistic(self, position: int) -> bool:
        x = self.amounts[:position][self.is_claim[:position]]
        if x.size < 2:
            return False
        usual = x.size, x.mean(), np.median(x), x.min(), x.max(), x.std(), x.std(ddof=1)
        return bool(np.isclose(self.amounts[position], usual, rtol=0.01).any())

    def adds_up(self, position: int, fewest: int) -> bool:
        """Tell whether a row sums its block, all rows above, or all rows below."""
        start, amount = self.block_start, self.amounts[position]
        candidates = [
            (self.before[position] - self.before[start], position - start),
            (self.above(position), position),
        ]
        if position == 0:
            candidates.append((self.before[-1] - amount, len(self.amounts) - 1))
        own = 0.5 if amount % 1 == 0 else self.rounding
        return amount > 0 and any(
            abs(amount - total)
            <= 1e-9 * amount + min(own + 2 * self.rounding * count**0.5, 1e-3 * amount)
            for total, count in candidates
            if count >= fewest
        )
