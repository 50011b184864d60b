"""Questions that are slow unless a bound or a better grid settles them."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import stats

import ruin_utils as ru
from benchmarks.measure import Row, best_time, peak_megabytes
from ruin_utils.data import danish_losses

_SECONDS, _MEGABYTES = 3.0, 300.0


def _row(name: str, job: Callable[[], ru.Estimate], seconds: float = _SECONDS) -> Row:
    def answer() -> str:
        try:
            return f"{np.ravel(job().value)[-1]:.6g}"
        except ValueError:
            return "refused"

    spent, found = best_time(answer, repeats=2)
    held = peak_megabytes(answer)
    measured = f"{found}; {spent:.2g} s, {held:.0f} MB"
    target = f"{seconds:g} s, {_MEGABYTES:g} MB"
    return Row(name, measured, target, spent <= seconds and held <= _MEGABYTES)


def run() -> Iterator[Row]:
    """Each job's answer, CPU time and peak memory, after a usual job as a baseline."""
    danish, capital = danish_losses(), ru.required_capital
    large = partial(ru.RiskModel, 1e6, loading=0.05)
    usual = ru.RiskModel(197, danish, loading=0.1)
    yield _row(
        "Baseline: one year's capital, Danish losses",
        partial(capital, usual, horizon=1),
    )
    for name, model, horizon in [
        (
            "1e6 `lognorm(1)` claims, interest, one year",
            large(stats.lognorm(1), interest=0.03),
            1,
        ),
        ("1e6 `lognorm(1.5)` claims, 100 years", large(stats.lognorm(1.5)), 100),
        ("1e6 `lognorm(2)` claims, one year", large(stats.lognorm(2)), 1),
        ("1e6 `lomax(2.5)` claims, one year", large(stats.lomax(2.5)), 1),
        ("1e6 Danish losses, one year", large(danish), 1),
        (
            "200 observed claims, loading 50, one year",
            ru.RiskModel(200, danish[:200], loading=50),
            1,
        ),
    ]:
        yield _row(f"Capital: {name}", partial(capital, model, horizon=horizon))
    yield _row(
        "ψ(260, 100), 1e6 `lognorm(1)` claims",
        partial(ru.ruin_probability, large(stats.lognorm(1)), 260, 100),
    )
    rare = ru.RiskModel(3, [3, 7], loading=0.2)
    yield _row("Capital: 1e-9 over one day", partial(capital, rare, 1e-9, 1 / 365))
    for shape in (0.95, 0.97, 0.99):
        model = ru.RiskModel(20, stats.genpareto(shape, loc=1), loading=0.1)
        yield _row(f"Ultimate capital, `genpareto({shape})`", partial(capital, model))
    levels = np.linspace(400, 1500, 200)
    yield _row(
        "`compound_tail`, Danish losses, 200 levels",
        partial(ru.compound_tail, 197, danish, levels),
        0.5,
    )
    for name, claims, x in [
        ("`lognorm(2)` claims", stats.lognorm(2), 7_545_161),
        ("`gamma(2)` claims", stats.gamma(2), 2.01e6),
        ("Danish losses", danish, 3.41e6),
    ]:
        yield _row(
            f"`compound_tail`, 1e6 {name}", partial(ru.compound_tail, 1e6, claims, x)
        )
