"""Read a claims export as it was saved (chapter 22).

Bytes become rows, the rows show a header and two columns, and the columns become
amounts and dates. Each step decides from evidence in the file and says what it
decided. Where the evidence runs out it stops, and names the argument to give.
"""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ruin_utils.data._history import ClaimHistory
from ruin_utils.data._messages import (
    ClaimsFileError,
    Report,
    counted,
    listed,
    quote,
    rows_named,
)
from ruin_utils.data.reading._amounts import (
    find_decimal_mark,
    is_number,
    read_amount,
    read_amounts,
)
from ruin_utils.data.reading._body import Body, Layout, collect
from ruin_utils.data.reading._dates import ORDERS, is_date, read_dates, stray_dates
from ruin_utils.data.reading._delimited import text_table
from ruin_utils.data.reading._questions import with_later_questions
from ruin_utils.data.reading._source import Source, decode, load
from ruin_utils.data.reading._table import Choices, choose_sheet, lay_out
from ruin_utils.data.reading._totals import Label, find_totals
from ruin_utils.data.reading._workbook import is_archive

_RECALCULATE = " If they are formulas, open the workbook and save it, with its results."


def read_claims(
    source: Source,
    *,
    amount: str | int | None = None,
    date: str | int | Literal[False] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: int | None = None,
    totals: bool | None = None,
    skip_invalid: bool = False,
) -> ClaimHistory:
    """Read the amounts and dates of claims from a CSV, TSV, text or xlsx file.

    Most files need no option: each one settles an ambiguity, and the error that
    meets the ambiguity names it. The limits are 500 MB, 5 million rows, and 1,000 MB
    for a workbook once unpacked.

    Parameters
    ----------
    source : path, bytes or open file
        The file, with one claim a row. Its content, not its name, gives its format.
    amount, date : str or int, optional
        A column's heading, in any case, or its number from 1. ``date=False`` reads
        no dates.
    decimal : {".", ","}, optional
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/03.
    delimiter : str, optional
        The character between the columns of a text file, or ``""`` for one column.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    header : int, optional
        The row of headings, from 1, or 0 if there is none.
    totals : bool, optional
        True if the last row is a total, False if every row is a claim.
    skip_invalid : bool, default False
        Leave out negative and unreadable amounts, and treat unreadable dates as
        blank, with a warning in place of the error.

    Returns
    -------
    ClaimHistory
        ``amounts``, ``dates`` (or None), and ``notes`` on how the file was read.

    Raises
    ------
    ClaimsFileError
        A `ValueError` that names the cause, the row and the way to go on.

    Warns
    -----
    ClaimsFileWarning
        When amounts are left out, and when a row, a date or a total deserves a
        second look.

    Examples
    --------
    >>> import ruin_utils as ru
    >>> export = "Date;Coût\\n31/01/2024;1 234,50 €\\n02/03/2024;88,25 €\\n"
    >>> history = ru.read_claims(export.encode("cp1252"))
    >>> history.amounts.tolist(), str(history.dates[1])
    ([1234.5, 88.25], '2024-03-02')
    """
    _check_options(decimal, date_order, delimiter)
    content = load(source)
    if isinstance(source, io.TextIOBase):  # decoded by its owner, and loaded as UTF-8
        encoding = None
    given = Choices(
        amount,
        date,
        decimal,
        date_order,
        delimiter,
        encoding,
        sheet,
        header,
        totals,
        skip_invalid,
    )
    try:
        history, report = _read(content, given)
    except ClaimsFileError as error:
        raise with_later_questions(
            error,
            lambda answers: _read(content, replace(given, **answers)),
            len(content),
        ) from error.__cause__
    for caution in report.cautions:
        warnings.warn(caution, stacklevel=2)
    return history


def _read(content: bytes, choices: Choices) -> tuple[ClaimHistory, Report]:
    report = Report()
    if is_archive(content):
        table = choose_sheet(content, choices.sheet, choices, report)
    else:
        text = decode(content, choices.encoding, report)
        table = text_table(text, choices.delimiter, choices.decimal, report)
    rows, layout = lay_out(table, choices, report)
    body = collect(rows, layout, report)
    amounts, kept = _read_amounts(
        body, layout, choices.decimal, choices.totals, choices.skip_invalid, report
    )
    dates = None
    if layout.date is not None:
        cells = [body.dates[i] for i in kept]
        numbers = [body.rows[i] for i in kept]
        dates = read_dates(cells, numbers, choices.date_order, table.epoch, report)
        _check_dates(dates, cells, numbers, choices.skip_invalid, report)
        dates = None if np.isnat(dates).all() else dates
    return ClaimHistory(amounts, dates, tuple(report.notes)), report


def _check_options(
    decimal: str | None, date_order: str | None, delimiter: str | None
) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if date_order not in (None, *ORDERS):
        raise ValueError(f"date_order must be one of {[*ORDERS]}, not {date_order!r}")
    if delimiter is not None and (
        not isinstance(delimiter, str) or len(delimiter) > 1 or delimiter in [*'"\r\n']
    ):
        raise ValueError(
            f'delimiter must be one character, or "" for one column, not {delimiter!r}'
        )


def _read_amounts(
    body: Body,
    layout: Layout,
    decimal: str | None,
    totals: bool | None,
    skip_invalid: bool,
    report: Report,
) -> tuple[NDArray[np.float64], list[int]]:
    """Return the amounts of the claims, and their positions in the body."""
    # A total at the foot often has a format of its own, so it gets no say.
    end = len(body.rows)
    labels = body.marks.labels
    while totals is not False and labels.get(end - 1) in (Label.TOTAL, Label.STATISTIC):
        end -= 1
    cells = islice(zip(body.rows, body.amounts, strict=True), end or None)
    mark = find_decimal_mark(cells, decimal, layout.delimiter, report)
    amounts = read_amounts(body.amounts, mark)
    for i in range(end, amounts.size):
        other = read_amount(body.amounts[i], ".,".replace(mark, ""))
        if np.isclose(other, np.nansum(amounts[:end]), atol=0):
            amounts[i] = other

    dated = None if layout.date is None else lambda i: is_date(body.dates[i])
    is_claim = np.ones(amounts.size, dtype=bool)
    if amounts.size:
        summaries = find_totals(amounts, body.rows, body.marks, dated, totals, report)
        is_claim[summaries] = False

    invalid = np.flatnonzero(is_claim & ~(amounts >= 0))
    if invalid.size and not skip_invalid:
        first = invalid[0]
        cell = body.amounts[first]
        fault = "negative" if amounts[first] < 0 else "unreadable"
        if fault == "unreadable" and is_number(cell):
            fault = f"unreadable with {mark!r} as the decimal mark"
        raise ClaimsFileError(
            f"The amount in row {body.rows[first]}, {quote(cell)}, is {fault}"
            f"{_others(invalid.size)}.",
            "If claims are booked as negative amounts, change their sign in the file."
            if np.mean(amounts < 0) > 0.5 and amounts.size > 1
            else "Correct the file, or leave such rows out with skip_invalid=True.",
            "skip_invalid",
            {"leave such rows out": True},
        )
    blank = np.array([not cell for cell in body.amounts], dtype=bool)
    left_out = [
        f"{counted(found.size, f'{name} amount')} "
        f"({rows_named([body.rows[i] for i in found])})"
        for name, found in (
            ("blank", np.flatnonzero(is_claim & blank)),
            ("zero", np.flatnonzero(is_claim & ~blank & (amounts == 0))),
            ("negative or unreadable", invalid),
        )
        if found.size
    ]
    kept = np.flatnonzero(is_claim & (amounts > 0))
    if not kept.size:
        raise ClaimsFileError(
            f"The file holds no claims: column {layout.amount + 1} has no positive "
            "amount.",
            "If the amounts are elsewhere, name their column with amount=COLUMN."
            + (_RECALCULATE if layout.delimiter is None and blank.all() else ""),
        )
    if left_out:
        count = int(is_claim.sum()) - kept.size
        report.caution(f"Left out {counted(count, 'row')}: {', '.join(left_out)}.")
    if len(currencies := sorted(body.currencies - {""})) > 1:
        report.caution(
            f"The file names several currencies ({listed([*map(quote, currencies)])}). "
            "The amounts are added as they stand."
        )
    return amounts[kept], kept.tolist()


def _check_dates(
    dates: NDArray[np.datetime64],
    cells: list[str],
    rows: list[int],
    skip_invalid: bool,
    report: Report,
) -> None:
    missing = np.flatnonzero(np.isnat(dates))
    unreadable = [i for i in missing if cells[i]]
    if unreadable and not skip_invalid:
        first = unreadable[0]
        raise ClaimsFileError(
            f"The date in row {rows[first]}, {quote(cells[first])}, is unreadable"
            f"{_others(len(unreadable))}.",
            "Correct the file, keep such claims undated with skip_invalid=True, or "
            "leave all dates out with date=False.",
            "skip_invalid",
            {"keep such claims undated": True},
        )
    if missing.size:
        report.caution(
            f"Kept {counted(missing.size, 'claim')} with no date "
            f"({rows_named([rows[i] for i in missing])})."
        )
    if (strays := stray_dates(dates)).size:
        report.caution(
            f"The date {dates[strays[0]]} in row {rows[strays[0]]} lies far from the "
            f"rest{_others(strays.size)}. If it is a slip or a placeholder, correct "
            "it: it stretches the period, and makes the claim rate too low."
        )


def _others(count: int) -> str:
    return f" (the first of {count:,} such rows)" if count > 1 else ""
