"""Which column holds the amounts, and which the dates.

A column must suit by its heading and by its contents. Two columns with an equal claim
are an error, and a choice on thin evidence is a warning.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ruin_utils.data._messages import ClaimsFileError, Report, listed, quote
from ruin_utils.data.reading import _headings
from ruin_utils.data.reading._amounts import CURRENCIES
from ruin_utils.data.reading._dates import ODD_YEAR, is_date, year_of
from ruin_utils.data.reading._header import kind_of
from ruin_utils.data.reading._headings import DateRank
from ruin_utils.data.reading._source import Row

_SAMPLE_CELLS = 200  # of each column
_FEWEST_FOR_PATTERN = 10  # cells; fewer can be single digits, or equal, by chance
_FEWEST_COUNTING, _FEWEST_CREEPING = 3, 5  # cells that rise by 1, or by little
_CREEP = 1.5  # claim numbers rise by less than this factor, and sorted amounts by more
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
        year = re.compile(r"(19[5-9]|20[0-4])\d([.,]0+|(0[1-9]|1[0-2])[0-3]\d)?")
        return self.holds("number") and all(map(year.fullmatch, self.numbers))

    @property
    def holds_odd_years(self) -> bool:
        """Tell whether the column has years like 81 or 1,981; 1, 2, 3 are none."""
        years = [ODD_YEAR.fullmatch(cell) for cell in self.numbers]
        return (
            _headings.names_only_year(self.heading)
            and all(years)
            and any(len(year[1]) > 1 for year in years if year)
        )

    @cached_property
    def digits(self) -> set[int]:
        """The values, if they are all single digits."""
        single = all(re.fullmatch(r"[0-9]([.,]0+)?", cell) for cell in self.numbers)
        return {int(cell[0]) for cell in self.numbers} if single else set()

    @property
    def holds_flags(self) -> bool:
        return self.digits == {0, 1}

    @property
    def holds_codes(self) -> bool:
        """Tell whether the numbers are like grades, classes or counts."""
        return len(self.digits) > 1 and len(self.numbers) >= _FEWEST_FOR_PATTERN

    @property
    def holds_one_date(self) -> bool:
        """Tell whether all rows have one date, as that of a valuation would be."""
        return len(self.cells) >= _FEWEST_FOR_PATTERN and len(set(self.cells)) == 1

    @property
    def years_spanned(self) -> int:
        years = [year for cell in self.cells if (year := year_of(cell))]
        return max(years, default=0) - min(years, default=0) + 1

    @property
    def may_hold_serial_dates(self) -> bool:
        """Tell whether the numbers are all a spreadsheet's days from 1982 to 2036."""
        serial = re.compile(r"[34]\d{4}([.,]\d+)?")
        return self.holds("number") and all(map(serial.fullmatch, self.numbers))

    @property
    def holds_claim_numbers(self) -> bool:
        """Tell whether the column counts up, as row and claim numbers do."""
        cells = self.numbers
        if len(cells) < _FEWEST_COUNTING or not all(
            re.fullmatch(r"\d{1,30}", c) for c in cells
        ):
            return False
        steps = {int(b) - int(a) for a, b in pairwise(cells)}
        one_length = len(set(map(len, cells))) == 1
        padded = one_length and any(re.match(r"0\d", cell) for cell in cells)
        creeping = min(steps) > 0 and int(cells[-1]) < _CREEP * int(cells[0])
        return (
            steps in ({1}, {-1})
            or padded
            or (creeping and len(cells) >= _FEWEST_CREEPING)
        )


def columns_of(headings: list[str], body: list[Row]) -> list[Column]:
    """Return the columns that have a heading or a cell."""
    cells: dict[int, list[str]] = {i: [] for i, name in enumerate(headings) if name}
    for _, row in body:
        if row != headings:
            for index, cell in enumerate(row):
                if cell and len(cells.setdefault(index, [])) < _SAMPLE_CELLS:
                    cells[index].append(cell)
    names = dict(enumerate(headings))
    return [Column(i, names.get(i, ""), cells[i]) for i in sorted(cells)]


def choose_columns(
    columns: list[Column],
    amount: str | int | None,
    date: str | int | bool | None,
    report: Report,
) -> tuple[Column, Column | None]:
    """Return the column of amounts, and that of dates if there is one."""
    dates = None
    if date is not None and date is not False:
        dates = _named(columns, date, "date")
    if amount is None:
        amounts = _find_amounts(
            [column for column in columns if column is not dates], report
        )
    else:
        amounts = _named(columns, amount, "amount")
    if amounts is dates:
        others = [c for c in columns if c is not amounts and _may_hold_dates(c)]
        raise _ask("date", f"Amounts and dates cannot both be in {amounts}.", others)
    if date is None:
        dates = _find_dates(
            [column for column in columns if column is not amounts], report
        )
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


def _find_amounts(columns: list[Column], report: Report) -> Column:
    found = _may_hold_amounts([column for column in columns if not column.holds_flags])
    if len(found) > 1:
        problem = f"The amount column is ambiguous: it could be {_all(found)}."
        raise _ask("amount", problem, found)
    if not found:
        problem = f"No column of amounts was found among {_all(columns)}."
        for column in columns:
            if column.holds_flags:
                problem += f" There is only 0 or 1 in {column}."
            elif _headings.names_only_amount(column.heading) and column.holds("date"):
                problem += (
                    f" There are dates in {column}: in a workbook, a number format "
                    "with letters outside quotation marks, as in 0.00 CHF, does that."
                )
        raise _ask("amount", problem, [c for c in columns if c.holds("number")])
    if doubt := _doubt_of_amounts(found[0], alone=len(columns) == 1):
        report.caution(
            f"The amounts come from {found[0]}, {doubt}.",
            "Confirm it, or name another column, with amount=COLUMN.",
        )
    return found[0]


def _may_hold_amounts(columns: list[Column]) -> list[Column]:
    """The columns headed as amounts; failing them, those that nothing rules out."""
    named = [column for column in columns if _is_headed_as_amounts(column)] or [
        column
        for column in columns
        if _headings.names_only_amount(column.heading)
        and (
            not column.cells or _headings.fold(column.heading) in ("amount", "montant")
        )
        and not column.holds("date")
    ]
    possible = [
        column
        for column in columns
        if column.holds("number") and not _headings.names_something_else(column.heading)
    ]
    likely = [
        c
        for c in possible
        if not (c.holds_years or c.holds_claim_numbers or c.holds_codes)
    ]
    if len(named) == 1 and _doubt_of_amounts(named[0], alone=False):
        # "Recovery amount" does not outrank a heading that is merely unknown.
        return [column for column in columns if column in named or column in likely]
    only_candidate = len(columns) == 1 or (
        len(columns) == 2 and any(column.holds("date") for column in columns)
    )
    return named or likely or (possible if only_candidate or len(possible) > 1 else [])


def _is_headed_as_amounts(column: Column) -> bool:
    if column.holds("number") and _headings.names_amount(column.heading):
        return True
    if column.holds_cents and _headings.names_claim(column.heading):
        return True
    # A column headed "Amount" is the one even if it is unreadable: say so, rather
    # than move on to some other column of numbers.
    return (
        _headings.names_only_amount(column.heading)
        and not column.holds("date")
        and any(re.search(r"\d", cell) for cell in column.cells)
    )


def _doubt_of_amounts(column: Column, alone: bool) -> str | None:
    heading = column.heading
    if _headings.names_part(heading):
        return "whose heading suggests that it is not the whole cost of each claim"
    if alone or len(column.numbers) < _FEWEST_FOR_PATTERN:
        return None
    if column.holds_codes or column.holds_years:
        return "whose numbers look like codes, counts or years"
    if heading and not (
        _headings.names_amount(heading) or _headings.names_claim(heading)
    ):
        return "whose heading does not name an amount"
    return None


def _find_dates(columns: list[Column], report: Report) -> Column | None:
    ranks = {c: _headings.date_rank(c.heading) for c in columns if _may_hold_dates(c)}
    merits = {
        column: (
            rank == DateRank.LOSS or not column.holds_one_date,
            rank,
            not _gives_years_only(column),
        )
        for column, rank in ranks.items()
        if rank > DateRank.UNRELATED
    }
    if not merits:
        return None
    found = [column for column in merits if merits[column] == max(merits.values())]
    if len(found) > 1:
        problem = f"The date column is ambiguous: it could be {_all(found)}."
        raise _ask("date", problem, found)
    best = found[0]
    for rival in merits:
        # One more calendar year can be a matter of days.
        if (
            ranks[rival] >= ranks[best]
            and abs(rival.years_spanned - best.years_spanned) > 1
        ):
            report.caution(
                f"The dates come from {best}, but {rival} covers another period, and "
                "would give another claim rate.",
                _REMEDIES["date"],
            )
    return best


def _gives_years_only(column: Column) -> bool:
    years = (re.fullmatch(r"\d{4}([.,]0+)?", cell) for cell in column.numbers)
    return column.holds_odd_years or (column.holds("number") and all(years))


def _may_hold_dates(column: Column) -> bool:
    if not column.cells:
        return False
    if _headings.names_only_date(column.heading) or column.holds_odd_years:
        return True
    if _headings.names_date(column.heading):
        return 2 * sum(map(is_date, column.cells)) >= len(column.cells)
    if _headings.names_something_else(column.heading):
        return False  # claim numbers such as 2019-01 can look like dates
    years = column.holds_years and not _headings.names_amount(column.heading)
    return column.holds("date") or years


def _all(columns: list[Column]) -> str:
    return listed([str(column) for column in columns])
