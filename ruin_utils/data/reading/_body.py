"""One pass down the table, keeping only the cells that are needed."""

import re
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from ruin_utils.data._messages import ClaimsFileError, Report, rows_named
from ruin_utils.data.reading._dates import CENTURY_NOTE, full_year
from ruin_utils.data.reading._header import kind_of
from ruin_utils.data.reading._source import Row
from ruin_utils.data.reading._totals import Label, Marks, label_of

_REMARK = re.compile(
    r"[#*`=_(]|--|[^\W\d]+ ?:|\D\S* \S+ .*[^\W\d]|\D+ \D+ |end\b", re.I
)
_LAST_ROWS = 4  # among which the very last may stand out by its blanks
_SPLIT_OFF = re.compile(r"\d{1,3}(\.\d+)?")


@dataclass
class Body:
    """Cells of amounts and dates, with their row numbers."""

    rows: list[int] = field(default_factory=list)
    amounts: list[str] = field(default_factory=list)
    dates: list[str] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    currencies: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Layout:
    """The header, the usual number of cells in a row, and the columns to keep."""

    headings: list[str]
    width: int
    delimiter: str | None
    amount: int
    date: int | None
    odd_years: bool  # whether the dates are years such as 81 or 1,981
    currency: int | None
    kinds: dict[int, str]  # of the columns of text or numbers left of the amounts


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows if sum(map(bool, cells)) > 1)
    return widths.most_common(1)[0][0] if widths else 1


def collect(rows: Iterable[Row], layout: Layout, report: Report) -> Body:
    """Gather the cells, leaving out remarks and repeats of the header."""
    body = Body()
    remarks: list[int] = []
    slid: list[int] = []
    latest: deque[list[str]] = deque(maxlen=_LAST_ROWS)
    needed = 1 + max(layout.amount, layout.date or 0, layout.currency or 0)
    widest = len(layout.headings) or layout.width
    for number, cells in rows:
        if cells == layout.headings and any(cells):
            remarks.append(number)
            continue
        label = label_of(cells)
        if inner := label is Label.INNER:  # a claim, unless its sum says otherwise
            label = None
        if label is None and not any(cells[1:]) and _is_remark(cells[0], layout):
            remarks.append(number)
            continue
        if len(cells) > widest and layout.delimiter is not None and label is None:
            _check_overflow(number, cells, widest, layout)
        if len(cells) != layout.width and label is None and _has_slid(cells, layout):
            slid.append(number)
        cells += [""] * (needed - len(cells))
        if inner or (label is None and latest and _is_bare(cells, latest[-1], layout)):
            body.marks.bare.append(len(body.rows))
        elif label is not None:
            body.marks.labels[len(body.rows)] = label
        body.rows.append(number)
        body.amounts.append(cells[layout.amount])
        if layout.date is not None:
            body.dates.append(cells[layout.date])
        if layout.currency is not None and label is None:
            body.currencies.add(cells[layout.currency].upper())
        latest.append(cells)
    filled = [sum(map(bool, cells)) for cells in latest]
    body.marks.last_is_bare = len(filled) > 1 and (
        filled[-1] < min(filled[:-1])
        and (filled[-1] == 1 or (not latest[-1][0] and bool(latest[-2][0])))
    )
    if layout.odd_years:
        if any(len(cell) == 2 for cell in body.dates):
            report.note(CENTURY_NOTE)
        body.dates = [*map(full_year, body.dates)]
    if remarks:
        report.note(f"Remarks and repeated headings left out: {rows_named(remarks)}.")
    if slid:
        report.caution(
            f"Check the amounts in {rows_named(slid)}: a separator too many or too few "
            "seems to have moved the cells into other columns."
        )
    return body


def _is_bare(cells: list[str], above: list[str], layout: Layout) -> bool:
    """Tell whether a row lacks the first cell, or the date, that the one above has."""
    day = layout.date or 0
    return bool((above[0] and not cells[0]) or (above[day] and not cells[day]))


def _has_slid(cells: list[str], layout: Layout) -> bool:
    """Tell whether a row of unusual length has text for a number, or the reverse."""
    return len(cells) > layout.amount and any(
        {kind, kind_of(cells[column])} == {"number", "text"}
        for column, kind in layout.kinds.items()
    )


def _is_remark(cell: str, layout: Layout) -> bool:
    """Tell whether a row's only cell is a comment, a footnote or a rule."""
    if layout.width == 1:  # here it could be a spoilt amount, so be strict
        return cell.startswith(("# ", "```", "---", "==="))
    spreadsheet_error = re.fullmatch(r"#\S+", cell)
    return (
        bool(_REMARK.match(cell)) and not spreadsheet_error and kind_of(cell) == "text"
    )


def _check_overflow(number: int, cells: list[str], widest: int, layout: Layout) -> None:
    """Refuse a row whose cells have slid, as an unquoted 1,234.50 makes them."""
    split_amount = (
        layout.delimiter == ","
        and len(cells) > layout.width
        and any(map(_SPLIT_OFF.fullmatch, cells[layout.amount + 1 :][:1]))
    )
    if any(cells[widest:]) or split_amount:
        raise ClaimsFileError(
            f"Row {number} has {len(cells)} cells where {widest} were expected: an "
            "amount or a text may hold the separator without quotation marks.",
            "Correct that row, or name the separator with delimiter=CHARACTER.",
        )
