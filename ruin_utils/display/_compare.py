"""Estimates beside exact answers: the table that each experiment ends in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from ruin_utils.core._estimate import Estimate
from ruin_utils.display._numbers import NOISE, Reading, as_decimal, percentage, to_place
from ruin_utils.display._table import Table, as_list, table


def compare(
    estimates: Estimate | Sequence[Estimate] | Mapping[str, Any],
    exact: Any = None,
    *,
    at: Mapping[str, Any] | None = None,
    extra: Mapping[str, Any] | None = None,
    level: float = 0.95,
    formats: Mapping[str, str] | None = None,
    digits: int = 6,
    caption: str = "",
) -> Table:
    """Set estimates beside exact values, and say whether each interval covers.

    A simulated value is rounded to the second digit of its interval's half-width.
    Its relative error is its standard error over its value. A deterministic value
    shows a bound on its numerical error there instead.

    Parameters
    ----------
    estimates : Estimate, sequence of Estimate, or mapping
        One row for each element. The keys of a mapping fill a "Method" column.
    exact : float, array_like, Estimate or sequence of them, optional
        The true values. Pass an estimate for values too small for a float. ``None``
        in a sequence marks a row that has no exact value.
    at, extra : mapping, optional
        Columns to put before and after the results, such as ``{"u": capitals}``.
        Like ``exact``, each holds one value, one for each row, or one for each row
        of a method.
    level : float
        The confidence level of the intervals.
    formats : mapping, optional
        Format specifications for ``at`` and ``extra``, as in :func:`table`.
    digits : int
        Significant digits of a value that has no sampling error.
    caption : str
        A line that goes with the table.

    Returns
    -------
    Table

    Examples
    --------
    >>> import ruin_utils as ru
    >>> from scipy import stats
    >>> from ruin_utils.display import compare
    >>> model = ru.RiskModel(rate=1, claims=stats.expon(), premium=1.5)
    >>> u = [2, 6]
    >>> simulated = ru.ruin_probability(model, u, method="convolution", n=1000, rng=1)
    >>> compare(simulated, ru.ruin_probability(model, u), at={"u": u}).headings
    ('u', 'Estimate', '95% interval', 'Rel. error', 'Exact', 'Covered')
    """
    named = estimates if isinstance(estimates, Mapping) else {"": estimates}
    groups = {name: as_list(group, level) for name, group in named.items()}
    rows = [reading for group in groups.values() for reading in group]
    if not rows or not all(isinstance(row, Reading) for row in rows):
        raise TypeError(
            "estimates must be an Estimate, or a sequence or mapping of them, "
            f"not {estimates!r}; use table() for plain numbers"
        )
    sizes = {len(group) for group in groups.values()}
    lengths = {1, len(rows)} | (sizes if len(sizes) == 1 else set())

    def spread(name: str, values: Any) -> list[Any]:
        cells = as_list(values, level)
        if len(cells) not in lengths:
            allowed = " or ".join(map(str, sorted(lengths)))
            raise ValueError(f"{name} has {len(cells)} values; give {allowed}")
        return cells * (len(rows) // len(cells))

    columns: list[tuple[str, list[Any]]] = []
    if isinstance(estimates, Mapping):
        columns.append(("Method", [name for name in groups for _ in groups[name]]))
    columns += [(name, spread(name, values)) for name, values in (at or {}).items()]
    intervals = [row.interval_text(digits) if row.is_random else None for row in rows]
    columns.append(("Estimate", [row.text(digits) for row in rows]))
    if any(intervals):
        columns.append((f"{100 * level:g}% interval", intervals))
    columns.append(("Rel. error", [_relative_error(row, digits) for row in rows]))
    if exact is not None:
        pairs = list(zip(rows, map(_as_reading, spread("exact", exact)), strict=True))
        columns.append(("Exact", [x and _exact_text(x, r, digits) for r, x in pairs]))
        columns.append(("Covered", [x and _covers(r, x) for r, x in pairs]))
    columns += [(name, spread(name, values)) for name, values in (extra or {}).items()]
    if len(dict(columns)) < len(columns):
        raise ValueError(f"headings must differ, not {[name for name, _ in columns]}")
    return table(dict(columns), formats=formats, caption=caption)


def _as_reading(value: Any) -> Reading | None:
    if value is None or isinstance(value, Reading):
        return value
    number = value if isinstance(value, Decimal) else as_decimal(value)
    return None if number.is_nan() else Reading(number, number, number, 0.0)


def _relative_error(row: Reading, digits: int) -> str | None:
    if not row.value or not row.value.is_finite() or not row.is_bounded:
        return None
    if row.is_random:
        return percentage(row.relative_error)
    power = max((row.half_width / abs(row.value)).adjusted() + 1, -digits)
    return f"below 1e{power if row.half_width else -digits:+03d}"


def _exact_text(exact: Reading, row: Reading, digits: int) -> str:
    """Four digits beside a simulation, or as many as the estimate has."""
    if not row.is_random or not exact.value.is_finite():
        return exact.text(digits)
    shown = row.value.adjusted() - row.place(digits) + 1 if row.value else 0
    return to_place(exact.value, exact.place(max(shown, 4)))


def _covers(row: Reading, exact: Reading) -> bool:
    if row.low.is_nan() or row.high.is_nan():
        return False
    # A numerical answer is known only to within its own interval.
    low, high = (exact.value,) * 2 if exact.is_random else (exact.low, exact.high)
    slack = abs(exact.value) * NOISE / 100 if exact.value.is_finite() else 0
    return row.low - slack <= high and low <= row.high + slack
