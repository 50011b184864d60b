"""Which column holds the amounts, and which the dates.

Headings decide first, then contents. Two columns with an equal claim are an error.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ruin_utils.data._messages import ClaimsFileError, listed, quote
from ruin_utils.data.reading import _headings
from ruin_utils.data.reading._amounts import CURRENCIES
from ruin_utils.data.reading._dates import is_date
from ruin_utils.data.reading._header import kind_of
from ruin_utils.data.reading._source import Row

_REMEDIES = {
    "amount": "Name the column, or give its number from 1, with amount=COLUMN.",
    "date": "Choose one with date=COLUMN, or leave the dates out with date=False.",
}


@dataclass(frozen=True, eq=False)
class Column:
    """A column's place from 0, its heading, and its first cells that are not blank."""

    index: int
    heading: str
    cells: list[str]

    def __str__(self) -> str:
        name = f" ({quote(self.heading)})" if self.heading else ""
        return f"column {self.index + 1}{name}"

    @cached_property
    def kinds(self) -> list[str]:
        return [kind_of(cell) for cell in self.cells]

    def holds(self, kind: str) -> bool:
        return 0 < 2 * self.kinds.count(kind) >= len(self.cells)

    @cached_property
    def numbers(self) -> list[str]:
        pairs = zip(self.cells, self.kinds, strict=True)
        return [cell for cell, kind in pairs if kind == "number"]

    @property
    def holds_cents(self) -> bool:
        return any(re.search(r"[.,]\d[1-9]\b", cell) for cell in self.numbers)

    @property
    def holds_currencies(self) -> bool:
        return _headings.names_currency(self.heading) or (
            bool(self.cells) and all(c.lower() in CURRENCIES for c in self.cells)
        )

    @property
    def holds_years(self) -> bool:
        """Tell whether the numbers are all like 2019, or all like 20190131."""
        year = re.compile(r"(19[5-9]|20[0-4])\d(\.0|(0[1-9]|1[0-2])[0-3]\d)?")
        return self.holds("number") and all(map(year.fullmatch, self.numbers))

    @property
    def may_hold_serial_dates(self) -> bool:
        """Tell whether the numbers are all a spreadsheet's days from 1982 to 2036."""
        serial = re.compile(r"[34]\d{4}([.,]\d+)?")
        return self.holds("number") and all(map(serial.fullmatch, self.numbers))

    @property
    def holds_claim_numbers(self) -> bool:
        """Tell whether the column counts up, as row and claim numbers do."""
        cells = self.numbers
        if len(cells) < 3 or not all(re.fullmatch(r"\d{1,30}", c) for c in cells):
            return False
        steps = {int(b) - int(a) for a, b in pairwise(cells)}
        one_length = len(set(map(len, cells))) == 1
        padded = one_length and any(re.match(r"0\d", cell) for cell in cells)
        creeping = min(steps) > 0 and int(cells[-1]) < 1.5 * int(cells[0])
        return steps in ({1}, {-1}) or padded or (creeping and len(cells) >= 5)


def columns_of(headings: list[str], body: list[Row]) -> list[Column]:
    """Return the columns that have a heading or a cell."""
    cells: dict[int, list[str]] = {i: [] for i, name in enumerate(headings) if name}
    for _, row in body:
        if row != headings:
            for index, cell in enumerate(row):
                if cell and len(cells.setdefault(index, [])) < 200:
                    cells[index].append(cell)
    names = dict(enumerate(headings))
    return [Column(i, names.get(i, ""), cells[i]) for i in sorted(cells)]


def choose_columns(
    columns: list[Column], amount: str | int | None, date: str | int | bool | None
) -> tuple[Column, Column | None]:
    """Return the column of amounts, and that of dates if there is one."""
    dates = None
    if date is not None and date is not False:
        dates = _named(columns, date, "date")
    if amount is None:
        amounts = _find_amounts([column for column in columns if column is not dates])
    else:
        amounts = _named(columns, amount, "amount")
    if amounts is dates:
        others = [c for c in columns if c is not amounts and _may_hold_dates(c)]
        raise _ask("date", f"Amounts and dates cannot both be in {amounts}.", others)
    if date is None:
        dates = _find_dates([column for column in columns if column is not amounts])
    return amounts, dates


def _named(columns: list[Column], name: str | int, option: str) -> Column:
    found = []
    if isinstance(name, str):
        found = [c for c in columns if c.heading == name] or [
            c for c in columns if _headings.fold(c.heading) == _headings.fold(name)
        ]
    found = found or [c for c in columns if str(c.index + 1) == str(name)]
    if len(found) == 1:
        return found[0]
    problem = "Several columns are" if found else "No column is"
    found = found or columns
    problem += f" called {quote(str(name))}: the file has {_all(found)}."
    raise _ask(option, problem, [c for c in found if not c.holds("text")])


def _ask(option: str, problem: str, columns: list[Column]) -> ClaimsFileError:
    choices: dict[str, int] = {str(column): column.index + 1 for column in columns}
    if option == "date":
        choices["no dates"] = False
    return ClaimsFileError(problem, _REMEDIES[option], option, choices)


def _find_amounts(columns: list[Column]) -> Column:
    numeric = [column for column in columns if column.holds("number")]
    # A column headed "Amount" is the one even if it is unreadable: say so, rather
    # than move on to some other column of numbers.
    found = [
        column
        for column in columns
        if (column in numeric and _headings.names_amount(column.heading))
        or (column.holds_cents and _headings.names_claim(column.heading))
        or (
            _headings.names_only_amount(column.heading)
            and not column.holds("date")
            and any(re.search(r"\d", cell) for cell in column.cells)
        )
    ]
    found = found or [
        column
        for column in columns
        if _headings.names_only_amount(column.heading)
        and (
            not column.cells or _headings.fold(column.heading) in ("amount", "montant")
        )
    ]
    possible = [c for c in numeric if not _headings.names_something_else(c.heading)]
    likely = [c for c in possible if not (c.holds_years or c.holds_claim_numbers)]
    if not found:
        dated = len(columns) == 2 and any(c.holds("date") for c in columns)
        lone = len(columns) == 1 or dated
        found = likely or (possible if lone or len(possible) > 1 else [])
    elif len(found) == 1 and _headings.names_part(found[0].heading):
        # "Recovery amount" does not outrank a heading that is merely unknown.
        found = [c for c in columns if c in found or c in likely]
    if len(found) == 1:
        return found[0]
    if found:
        problem = f"The amount column is ambiguous: it could be {_all(found)}."
        raise _ask("amount", problem, found)
    problem = f"No column of amounts was found among {_all(columns)}."
    raise _ask("amount", problem, numeric)


def _find_dates(columns: list[Column]) -> Column | None:
    ranks = {
        column: (_headings.date_rank(column.heading), not _gives_years_only(column))
        for column in columns
        if _may_hold_dates(column) and _headings.date_rank(column.heading)
    }
    if not ranks:
        return None
    best = max(ranks.values())
    found = [column for column, rank in ranks.items() if rank == best]
    if len(found) > 1:
        problem = f"The date column is ambiguous: it could be {_all(found)}."
        raise _ask("date", problem, found)
    return found[0]


def _gives_years_only(column: Column) -> bool:
    return column.holds("number") and all(len(cell) == 4 for cell in column.numbers)


def _may_hold_dates(column: Column) -> bool:
    if not column.cells:
        return False
    if _headings.names_only_date(column.heading):
        return True
    if _headings.names_date(column.heading):
        return 2 * sum(map(is_date, column.cells)) >= len(column.cells)
    if _headings.names_something_else(column.heading):
        return False  # claim numbers such as 2019-01 can look like dates
    years = column.holds_years and not _headings.names_amount(column.heading)
    return column.holds("date") or years


def _all(columns: list[Column]) -> str:
    return listed([str(column) for column in columns])
