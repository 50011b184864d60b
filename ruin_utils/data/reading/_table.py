"""From a file's first rows to its layout: the sheet, the header and the columns."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from numbers import Integral

from ruin_utils.data._messages import (
    ASK_FOR_YEARS,
    ClaimsFileError,
    Report,
    listed,
    quote,
)
from ruin_utils.data.reading import _headings
from ruin_utils.data.reading._body import Layout, usual_width
from ruin_utils.data.reading._columns import Column, choose_columns, columns_of
from ruin_utils.data.reading._dates import ORDERS
from ruin_utils.data.reading._header import find_header
from ruin_utils.data.reading._source import Row, Table
from ruin_utils.data.reading._workbook import workbook_tables

_SAMPLE_ROWS = 1000  # from which the layout is judged
_FEWEST_FIGURES = 5  # in a column; a cover page may hold a few
_ASK_FOR_SHEET = "Name the sheet, or give its number from 1, with sheet=NAME."


@dataclass(frozen=True)
class Choices:
    """What the user said about the file; None leaves it to the file."""

    amount: str | int | None
    date: str | int | None
    decimal: str | None
    date_order: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | int | None
    header: int | None
    totals: bool | None
    skip_invalid: bool
    negate: bool

    def __post_init__(self) -> None:
        for name, value in (("amount", self.amount), ("date", self.date)):
            if value is True or not isinstance(value, str | Integral | None):
                raise TypeError(
                    f"{name} must be a heading or a column's number, not {value!r}"
                )
        if not isinstance(self.header, Integral | None):
            raise TypeError(f"header must be a row's number, not {self.header!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'decimal must be "." or ",", not {self.decimal!r}')
        if self.date_order not in (None, *ORDERS):
            raise ValueError(
                f"date_order must be one of {[*ORDERS]}, not {self.date_order!r}"
            )
        mark = "" if self.delimiter is None else self.delimiter
        if not isinstance(mark, str) or len(mark) > 1 or mark in [*'"\r\n']:
            raise ValueError(
                f'delimiter must be one character, or "" for one column, not {mark!r}'
            )

    def split(self, rows: list[Row]) -> tuple[Row | None, list[Row]]:
        named = [name for name in (self.amount, self.date) if isinstance(name, str)]
        return find_header(rows, self.header, [n for n in named if not n.isdigit()])


def choose_sheet(content: bytes, choices: Choices, report: Report) -> Table:
    """Return the sheet asked for, or else the only one that holds claims."""
    tables, visible = workbook_tables(content)
    if (sheet := choices.sheet) is not None:
        names = [n for n in tables if _headings.fold(n) == _headings.fold(str(sheet))]
        numbered = [n for i, n in enumerate(tables, start=1) if str(i) == str(sheet)]
        names = (names or numbered) if isinstance(sheet, str) else (numbered or names)
        if not names:
            raise ClaimsFileError(
                f"No sheet is called {quote(str(sheet))}: the workbook has "
                f"{listed([*map(quote, tables)])}.",
                _ASK_FOR_SHEET,
                "sheet",
                {f"sheet {name!r}": name for name in tables},
            )
    else:
        ranks = {}
        for name in visible or tables:
            head = list(islice(tables[name].rows, _SAMPLE_ROWS))
            tables[name] = replace(tables[name], rows=chain(head, tables[name].rows))
            ranks[name] = _rank_as_claims(head, choices)
        names = [name for name, rank in ranks.items() if rank == max(ranks.values())]
        if len(names) != 1 and any(ranks.values()):
            raise ClaimsFileError(
                f"The sheet is ambiguous: claims could be in "
                f"{listed([*map(quote, names)])}.",
                _ASK_FOR_SHEET,
                "sheet",
                {f"sheet {name!r}": name for name in names},
            )
    if not names:
        raise ClaimsFileError("The workbook has no sheet of cells.")
    others = [quote(name) for name in tables if name != names[0]]
    ignored = f", not {listed(others)}" if others else ""
    report.note(f"Workbook: read sheet {quote(names[0])}{ignored}.")
    return tables[names[0]]


def _rank_as_claims(head: list[Row], choices: Choices) -> int:
    """Return 0 for an empty sheet, 1 for a cover page, 2 for a table of figures."""
    if not head:
        return 0
    try:
        header, body = choices.split(head)
    except ClaimsFileError:
        return 1
    columns = columns_of(header[1] if header else [], body)
    if isinstance(choices.amount, str) and not choices.amount.isdigit():
        asked = _headings.fold(choices.amount)
        return 1 + any(_headings.fold(column.heading) == asked for column in columns)
    return 1 + any(
        _headings.names_amount(column.heading) or len(column.numbers) >= _FEWEST_FIGURES
        for column in columns
        if column.holds("number")
    )


def lay_out(
    table: Table, choices: Choices, report: Report
) -> tuple[Iterator[Row], Layout]:
    """Return the rows of claims, and where their cells are."""
    head = list(islice(table.rows, _SAMPLE_ROWS))
    if not head:
        raise ClaimsFileError("The file is empty: it holds no claims.")
    header, body = (head[0], head[1:]) if table.headed else choices.split(head)
    if not body:
        raise ClaimsFileError("The file holds no claims: it has no row of figures.")
    headings = header[1] if header else []
    width = usual_width(body)
    one_short = width == len(headings) + 1 > 1 and len(body) > 2
    if one_short and all(row[0] == str(i) for i, (_, row) in enumerate(body, start=1)):
        headings = ["", *headings]  # R gives its row names no heading
    columns = columns_of(headings, body)
    amounts, dates = choose_columns(columns, choices.amount, choices.date, report)
    start = f"Headings in row {header[0]}" if header else "No headings"
    if not table.headed:
        report.note(f"{start}; claims from row {body[0][0]}.")
    report.note(f"Amounts from {amounts}.")
    report.note(f"Dates from {dates}." if dates else "No dates.")
    if unused := [c for c in columns if c not in (amounts, dates)]:
        report.note(f"Not used: {listed([*map(str, unused)])}.")
    _query_unused(unused, dates is None and choices.date is None, report)
    layout = Layout(
        headings=headings,
        width=width,
        delimiter=table.delimiter,
        amount=amounts.index,
        date=dates.index if dates else None,
        odd_years=dates is not None and dates.holds_odd_years,
        currency=next((c.index for c in unused if c.holds_currencies), None),
        kinds={
            column.index: kind
            for column in columns
            for kind in ("number", "text")
            if 0 < column.index < amounts.index and column.holds(kind)
        },
    )
    return chain(body, table.rows), layout


def _query_unused(columns: list[Column], wants_dates: bool, report: Report) -> None:
    """Point out a column that was not used, but may change what the file means."""
    for column in columns:
        several = any(cell not in ("0", "1") for cell in column.numbers)
        if several and _headings.names_claim_count(column.heading):
            report.caution(
                f"Each row is read as one claim, but {column} suggests that a row "
                "adds up several. The size of each claim is needed."
            )
        if _headings.names_claim_number(column.heading):
            # A short number may count within each policy, and so recur.
            seen = Counter(
                c for c in column.cells if len(c) > 1 and re.search(r"\d", c)
            )
            if repeated := [cell for cell, times in seen.items() if times > 1]:
                report.caution(
                    f"Each row is read as one claim, but {quote(repeated[0])} recurs "
                    f"in {column}. If the rows are payments or copies, first make "
                    "them one row a claim."
                )
        if wants_dates and column.cells and _headings.names_only_year(column.heading):
            report.caution(
                f"The claims have no dates, as {column} holds no calendar years.",
                ASK_FOR_YEARS,
            )
        if wants_dates and not column.heading and column.may_hold_serial_dates:
            report.note(
                f"The numbers in {column} could be a spreadsheet's serial dates. If "
                "they are, name it as the date column."
            )
