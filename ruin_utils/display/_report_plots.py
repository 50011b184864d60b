"""The plots of a report. Each draws on the axes given, and returns its caption."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ruin_utils.core._progress import Progress
from ruin_utils.data._assess import LABELS, Assessment
from ruin_utils.data._period import middles
from ruin_utils.data._rate import yearly_counts
from ruin_utils.display._style import _BLUE, _GREY, _RED, _SETTINGS
from ruin_utils.losses._aggregate import AggregateLoss
from ruin_utils.losses._measures import value_at_risk
from ruin_utils.ruin._model import RiskModel
from ruin_utils.ruin._probability import ruin_probability

# The first is wider, so that it shows where the second lies on it.
_LINES = {
    "empirical": {"color": "0.65", "lw": 3.2},
    "tail": {"color": _BLUE, "lw": 1.5},
}
_MOST_POINTS = 2500  # claims drawn
_RTOL = 0.02  # of a curve: about the width of its line


def plots(found: Assessment) -> Iterator[tuple[str, str, str]]:
    """The title, the caption and the data URL of each plot that can be drawn."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    drawers: dict[str, Callable[..., str | None]] = {
        "The claims": _claims,
        "The largest claims": _tail,
        "The threshold's effect": _thresholds,
        "A year's claims": _annual,
        "Ruin within a year": lambda ax, found: _ruin(ax, found, "one_year"),
        "Ruin at any time": lambda ax, found: _ruin(ax, found, "ultimate"),
    }
    sizes = {"font.size": 9.5, "legend.fontsize": 8, "figure.figsize": (4.2, 2.8)}
    settings: Any = _SETTINGS | sizes | {"svg.hashsalt": "report"}
    with rc_context(settings), Progress("drawing") as progress:
        for i, (title, draw) in enumerate(drawers.items()):
            progress.update(i, len(drawers))
            figure, buffer = Figure(), io.BytesIO()
            if caption := draw(ax := figure.subplots(), found):
                _finish(ax)
                figure.savefig(buffer, format="svg", dpi=200, metadata={"Date": None})
                data = base64.b64encode(buffer.getvalue()).decode()
                yield title, caption, f"data:image/svg+xml;base64,{data}"


def _claims(ax: Any, found: Assessment) -> str:
    amounts, dates = found.history.amounts, found.history.dates
    times = np.arange(1.0, amounts.size + 1)
    if dates is not None:
        amounts, times = amounts[~np.isnat(dates)], middles(dates[~np.isnat(dates)])
    shown = np.argsort(amounts)[-_MOST_POINTS:]
    ax.plot(times[shown], amounts[shown], ".", color=_GREY, ms=4, rasterized=True)
    ax.set(xlabel="claim number" if dates is None else "year", ylabel="claim")
    ax.set(xlim=(math.floor(times.min()), math.floor(times.max()) + 1), ylim=(0, None))
    ax.locator_params(axis="x", integer=True)
    if found.tail:
        ax.axhline(found.tail.fit.threshold, color=_BLUE, lw=1, label="threshold")
    if shown.size < amounts.size:
        return f"Each dot is one of the largest {shown.size:,}."
    return "Each dot is one claim."


def _tail(ax: Any, found: Assessment) -> str:
    claims = np.sort(np.minimum(found.history.amounts, found.limit))[::-1]
    fit = found.tail.fit if found.tail else None
    top = claims[: min(4 * fit.n if fit else claims.size, _MOST_POINTS)]
    ranks = np.arange(1, top.size + 1)
    ax.loglog(top, ranks, ".", color=_GREY, ms=4, label="seen", rasterized=True)
    ax.set(xlabel="size", ylabel="claims of this size or more")
    if fit is None:
        return "No tail is fitted, so nothing is known beyond the last dot."
    excess = fit.distribution.isf(np.geomspace(1, 0.1 / fit.n, 100))
    excess = np.minimum(excess, fit.limit - fit.threshold)[int(not fit.threshold) :]
    expected = fit.n * fit.distribution.sf(excess)
    ax.plot(fit.threshold + excess, expected, color=_BLUE, label=LABELS["tail"])
    return "The line should follow the dots. Past the last, it is an extrapolation."


def _thresholds(ax: Any, found: Assessment) -> str | None:
    if found.tail is None or len(found.tail.by_threshold) < 2:
        return None
    capitals, used = found.tail.by_threshold, found.tail.fit.threshold
    ax.plot([*capitals], [*capitals.values()], "o-", color=_BLUE, ms=4)
    ax.plot(used, capitals[used], "D", color=_RED, ms=7, label="used here")
    highest = max(filter(math.isfinite, capitals.values()))
    ax.set(xlabel="threshold", ylim=(0, 1.3 * highest or 1))
    ax.set_ylabel("capital for one year" if found.rate else "capital for ever")
    gaps = " Some give a tail too heavy to price." * (math.inf in capitals.values())
    return f"The flatter the line, the less the choice of threshold matters.{gaps}"


def _annual(ax: Any, found: Assessment) -> str | None:
    if not found.annual_loss:
        return None
    chances = np.geomspace(0.5, found.target / 2, 40)
    for name, law in found._laws.items():
        for kind, counts in yearly_counts(found.rate).items():
            totals = value_at_risk(AggregateLoss(counts, law), 1 - chances, rtol=_RTOL)
            line = "-" if kind == "poisson" else "--"
            label = f"{LABELS[name]}, {LABELS[kind]}".replace("negative", "neg.")
            ax.semilogy(totals.value, chances, line, label=label, **_LINES[name])
    ax.axhline(found.target, color=_RED, ls=":", lw=1.2)
    ax.set(xlabel="total of a year's claims", ylabel="chance of more")
    return "The value at risk is where a curve crosses the dotted line."


def _ruin(ax: Any, found: Assessment, key: str) -> str | None:
    laws, horizon = found._laws, 1.0 if key == "one_year" else math.inf
    needs = {k: float(r.required_capital[key] or 0) for k, r in found._results.items()}
    if not all(needs.values()):
        return None
    rate = found.rate.rate if found.rate else 1.0
    for name, needed in needs.items():
        u = np.geomspace(min(needs.values()) / 30, 1.3 * needed, 60)
        model = RiskModel(rate, laws[name], loading=found.loading)
        psi = ruin_probability(
            model, u, horizon=horizon, rtol=_RTOL, atol=found.target * _RTOL
        )
        ax.semilogy(u, psi.value, label=LABELS[name], **_LINES[name])
    ax.axhline(found.target, color=_RED, ls=":", lw=1.2)
    ax.set(xlabel="capital", ylabel="chance of ruin", ylim=(found.target / 2, 1))
    ax.set_xscale("log" if max(needs.values()) > 20 * min(needs.values()) else "linear")
    return "The capital needed is where a curve crosses the dotted line."


def _finish(ax: Any) -> None:
    """Plain tick labels: amounts in thousands or millions, and chances in per cent."""
    from matplotlib.ticker import LogLocator

    ax.minorticks_off()
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 300 * low:
            subs = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 6, 8)
            axis.set_major_locator(LogLocator(subs=subs))
        elif axis is ax.xaxis and axis.get_scale() == "linear":
            ax.locator_params(axis="x", nbins=6)
        if (label := axis.get_label_text()).startswith("chance"):
            axis.set_major_formatter(lambda p, _: f"{100 * p:g}%")
        else:
            axis.set_major_formatter("{x:.0f}" if label == "year" else _short)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(edgecolor="0.8")


def _short(x: float, _: object) -> str:
    for size, suffix in [(1e9, "bn"), (1e6, "m"), (1e4, "k")]:
        if size <= x < 1e13:
            return f"{x / (1e3 if suffix == 'k' else size):,g}{suffix}"
    return f"{x:,g}"
