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
_OFTEN_BY_CHANCE = 3  # rows, of which the last may well be the sum of the others
_STATISTIC_RTOL = 0.01  # a mean or a spread is shown to few digits
_MOST_ROUNDING = 1e-3  # of a total, that the rounding of its terms may explain
_FLOAT_RTOL = 1e-9  # of a long sum
_IF_CLAIMS = "If every row is a claim, say totals=False."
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
    search = _Search(amounts, rows, marks, dated, report)
    last = search.last
    for position in sorted([*marks.labels, *marks.bare]):
        if totals and position == last:
            continue
        if position in marks.labels:
            search.judge_labelled(position)
        else:
            search.judge_bare(position)
    if totals:
        search.take(last)
    elif last not in marks.labels and last not in search.found:
        search.judge_last()
    search.tell()
    return search.found


class _Search:
    """A walk down the rows that stand out, with the totals found so far."""

    def __init__(
        self,
        amounts: NDArray[np.float64],
        rows: list[int],
        marks: Marks,
        dated: Callable[[int], bool] | None,
        report: Report,
    ) -> None:
        self.sums = _Sums(amounts)
        self.rows, self.marks, self.dated, self.report = rows, marks, dated, report
        self.last = len(rows) - 1
        self.foot = len(rows)  # where the closing run of labelled rows starts
        while self.foot - 1 in marks.labels:
            self.foot -= 1
        self.has_grand_total = marks.labels.get(self.last) is Label.TOTAL
        self.found: list[int] = []
        self.by_sum_alone: list[int] = []
        self.labels_of_claims: set[Label] = set()

    def has_date(self, position: int) -> bool:
        return self.dated is not None and self.dated(position)

    def lacks_date(self, position: int) -> bool:
        return self.dated is not None and not self.dated(position)

    def take(self, position: int) -> None:
        self.found.append(position)
        self.sums.leave_out(position)

    def adds_up(self, position: int, doubtful: bool) -> bool:
        """A doubtful total of one row is believed only in a file with other totals."""
        return self.sums.adds_up(position, 2 if doubtful and not self.found else 1)

    def judge_labelled(self, position: int) -> None:
        """A labelled row goes if it adds up, closes the table, or can be no claim."""
        label, row = self.marks.labels[position], self.rows[position]
        has_date, lacks_date = self.has_date(position), self.lacks_date(position)
        is_hint, has_amount = label is Label.HINT, self.sums.amounts[position] > 0
        if is_hint and has_date:
            return
        # Once claims have borne such labels, a place at the foot proves nothing.
        at_foot = position >= self.foot and (
            lacks_date or not (has_date or self.labels_of_claims)
        )
        if self.adds_up(position, has_date or (is_hint and not self.has_grand_total)):
            self.take(position)
        elif at_foot:
            if is_hint and not lacks_date:
                raise ClaimsFileError(
                    f"Row {row} may be a total.", _ASK, "totals", _CHOICES
                )
            if has_amount:
                self.caution_mismatch(position)
            self.take(position)
        elif not is_hint and (lacks_date or not (has_date or has_amount)):
            self.take(position)
        else:
            if label is Label.TOTAL and label not in self.labels_of_claims:
                self.report.caution(
                    f"Row {row} is marked as a total, but is read as a claim: it is "
                    "not the sum of the rows above."
                )
            self.labels_of_claims.add(label)

    def judge_bare(self, position: int) -> None:
        """A row with blanks in place of a label goes if its sum is no accident."""
        if self.has_date(position) or (position == self.last and not self.by_sum_alone):
            return
        ends_in_total = (
            self.has_grand_total
            or self.marks.last_is_bare
            or self.last in self.marks.bare
        )
        expected = self.found or ends_in_total or position >= _TOO_MANY_FOR_CHANCE
        if expected and self.adds_up(position, doubtful=True):
            self.by_sum_alone.append(position)
            self.take(position)

    def judge_last(self) -> None:
        """A last row with no label may still be the sum of those above."""
        last, rows = self.last, self.rows
        if not self.sums.adds_up(last, fewest=2):
            return
        under_label = last - 1 in self.found and not self.sums.amounts[last - 1] > 0
        many = len(rows) > _TOO_MANY_FOR_CHANCE
        suspect = (
            len(rows) > _OFTEN_BY_CHANCE or rows[-1] > rows[-2] + 1
        )  # or set apart
        if self.marks.last_is_bare or under_label or self.lacks_date(last):
            self.take(last)
        elif many and self.dated is None:
            self.by_sum_alone.append(last)
            self.take(last)
        elif many or (suspect and self.dated is None):
            problem = (
                f"Row {rows[-1]} is ambiguous: it has no label, but equals the sum of "
                "the rows above."
            )
            raise ClaimsFileError(problem, _ASK, "totals", _CHOICES)
        else:
            self.report.note(
                f"Row {rows[-1]}, the sum of those above, read as a claim."
            )

    def caution_mismatch(self, position: int) -> None:
        amount, row = self.sums.amounts[position], self.rows[position]
        if self.marks.labels[position] is not Label.STATISTIC:
            self.report.caution(
                f"The total in row {row} is {amount:,.2f}, but the claims above it add "
                f"up to {self.sums.above(position):,.2f}.",
                _IF_CLAIMS,
            )
        elif not self.sums.is_statistic(position):
            self.report.caution(
                f"Row {row} is left out for its label, but {amount:,.2f} is not the "
                "count, mean, median, spread or an extreme of the claims above it.",
                _IF_CLAIMS,
            )

    def tell(self) -> None:
        rows, found = self.rows, self.found
        if self.by_sum_alone:
            self.report.caution(
                f"Left out {rows_named([rows[i] for i in self.by_sum_alone])}: a row "
                "that equals the sum of those above is taken for a total.",
                _IF_CLAIMS,
            )
        ends = [
            i
            for i in found
            if self.marks.labels.get(i) is Label.TOTAL and self.sums.amounts[i] > 0
        ]
        if self.dated is None and ends and ends[-1] > 0 and self.last not in found:
            self.report.caution(
                f"The rows below the total in row {rows[ends[-1]]} are read as "
                "claims too."
            )
        if found:
            self.report.note(
                f"Totals left out: {rows_named([rows[i] for i in found])}."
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
        return bool(
            np.isclose(self.amounts[position], usual, rtol=_STATISTIC_RTOL).any()
        )

    def adds_up(self, position: int, fewest: int) -> bool:
        """Tell whether a row sums its block, all rows above, or all rows below."""
        start, amount = self.block_start, self.amounts[position]
        candidates = [
            (self.before[position] - self.before[start], position - start),
            (self.above(position), position),
        ]
        if position == 0:
            candidates.append((self.before[-1] - amount, len(self.amounts) - 1))
        # Half a unit for the total's own rounding; its terms' errors add as a root.
        own = 0.5 if amount % 1 == 0 else self.rounding
        return amount > 0 and any(
            abs(amount - total) - _FLOAT_RTOL * amount
            <= min(own + 2 * self.rounding * count**0.5, _MOST_ROUNDING * amount)
            for total, count in candidates
            if count >= fewest
        )
