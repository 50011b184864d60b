"""The credit portfolio: time to an accuracy, and growth with firms and dates."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import ruin_utils as ru
from benchmarks.measure import Row, best_time, peak_megabytes

_EQUAL = ru.CreditPortfolio([0.4] * 125, 36)
_VOLATILITIES = {
    "equal": _EQUAL.volatility,
    "five groups": np.repeat([0.2, 0.25, 0.3, 0.35, 0.5], 25),
    "all different": np.linspace(0.2, 0.5, 125),
}


def run() -> Iterator[Row]:
    """The timing targets, then the cost of ten times the firms or the dates."""
    yield from _exact_curves()
    yield from _large_books()
    yield from _importance()
    yield from _splitting()
    yield from _scale()


def _exact_curves() -> Iterator[Row]:
    for name, volatility in _VOLATILITIES.items():
        firms = replace(_EQUAL, volatility=volatility, correlation=0.1)
        seconds, _ = best_time(partial(ru.default_tail, firms, np.arange(126)), 2)
        job = f"exact, every k, 125 firms ({name}), correlation 0.1"
        yield Row(job, f"{seconds:.2f} s", "under 2 s", seconds < 2)


def _large_books() -> Iterator[Row]:
    for name, kinds in (("six grades", 6), ("all different", 5_000)):
        volatility = np.linspace(0.2, 0.5, kinds)[np.arange(5_000) % kinds]
        firms = ru.CreditPortfolio(volatility, 36, correlation=0.1)
        slowest = max(ru.default_tail(firms, k).seconds for k in (50, 400, 2_500))
        job = f"exact, the slowest of k = 50, 400 and 2,500, 5,000 firms ({name})"
        target = ("under 3 s", slowest < 3) if kinds == 6 else ()
        yield Row(job, f"{slowest:.2f} s", *target)


def _importance() -> Iterator[Row]:
    for rho, dates in ((0, 1), (0.1, 1), (0.1, 12)):
        firms = replace(_EQUAL, correlation=rho, dates=dates)
        for k in (10, 40, 125):
            tail = ru.default_tail(firms, k, method="importance", rtol=0.02, rng=1)
            yield Row(
                f"importance, k = {k}, correlation {rho}, dates {dates}",
                f"{tail.relative_error:.1%} in {tail.seconds:.2f} s",
                "2% in under 5 s",
                tail.relative_error <= 0.02 and tail.seconds < 5,
            )


def _splitting() -> Iterator[Row]:
    exact = ru.default_tail(_EQUAL, 40).value
    for method in ("splitting", "last_particle"):
        tail = ru.default_tail(_EQUAL, 40, method=method, rng=1)
        low, high = tail.interval()
        yield Row(
            f"{method}, k = 40 (exactly {exact:.3g})",
            f"[{low:.2g}, {high:.2g}], a factor of {high / low:.1f}, "
            f"in {tail.seconds:.1f} s",
            "covers, within a factor of 4, in under 30 s",
            low <= exact <= high <= 4 * low and tail.seconds < 30,
        )


def _scale() -> Iterator[Row]:
    """Each job at the usual size and at ten times it, with k a share of the firms."""
    two_per_cent = {"method": "importance", "rtol": 0.02}
    jobs: list[tuple[str, str, float, Any, Any, dict[str, Any]]] = [
        ("exact", "equal", 0.1, (125, 1), (1250, 1), {}),
        ("exact", "all different", 0.1, (125, 1), (1250, 1), {}),
        ("exact", "all different", 0.0, (125, 12), (1250, 120), {}),
        ("importance to 2%", "equal", 0.1, (125, 12), (1250, 120), two_per_cent),
        ("importance to 2%", "five groups", 0.1, (125, 12), (1250, 12), two_per_cent),
        ("importance to 2%", "all different", 0.1, (125, 12), None, two_per_cent),
        ("crude, n = 500", "equal", 0.5, (125, 12), (1250, 120), _fixed("crude")),
        ("splitting, n = 500", "equal", 0.5, (125, 1), (1250, 1), _fixed("splitting")),
    ]
    for label, name, rho, usual, large, options in jobs:
        for size, dates in filter(None, (usual, large)):
            volatility = np.quantile(
                _VOLATILITIES[name],
                (np.arange(size) + 0.5) / size,
                method="linear" if name == "all different" else "inverted_cdf",
            )
            firms = ru.CreditPortfolio(volatility, 36, correlation=rho, dates=dates)
            k = size * 2 // 25
            ask = partial(ru.default_tail, firms, k, rng=1, **options)
            yield Row(
                f"{label}, k = {k} of {size:,} firms ({name}), correlation {rho:g}, "
                f"dates {dates}",
                f"{ask().seconds:.2f} s, {peak_megabytes(ask):.0f} MB",
            )


def _fixed(method: str) -> dict[str, object]:
    return {"method": method, "n": 500}
