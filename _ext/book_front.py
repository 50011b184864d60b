"""The front page's picture: ``{surplus-paths}``, whose content is the caption.

The build simulates the paths and draws a still. In a browser, ``front.js`` draws the
same paths for the capital that a slider sets.
"""

import base64
import io
import json
from typing import Any

import numpy as np
from docutils import nodes
from matplotlib.figure import Figure
from scipy import stats
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import ruin_utils as ru

_INSURERS, _YEARS, _PREMIUM = 50, 20, 1.5
_CAPITALS, _START, _TOP = 16, 3, 32
_ALT = (
    "Fifty sawtooth paths start from a small capital. Most drift upwards; "
    "those drawn in orange fall below zero and stop there."
)


def gains(rng: np.random.Generator) -> list[list[float]]:
    """The corners of one path of premiums less claims, as [time, gain]."""
    times = np.sort(rng.uniform(0, _YEARS, rng.poisson(_YEARS)))
    paid = np.r_[0, np.cumsum(rng.exponential(1, len(times)))]
    time = np.r_[0, np.repeat(times, 2), _YEARS]
    corners = np.c_[time, _PREMIUM * time - np.repeat(paid, 2)]
    return list(corners.round(2).tolist())


def still(paths: list[list[list[float]]]) -> str:
    figure = Figure(figsize=(7.2, 3), layout="constrained")
    ax = figure.subplots()
    for path in paths:
        time, surplus = (np.array(path) + np.array([0, _START])).T
        if (surplus < 0).any():
            end = np.argmax(surplus < 0) + 1
            style: Any = {"marker": "o", "markevery": [-1], "ms": 4, "zorder": 3}
            ax.plot(time[:end], surplus[:end], "#c2410c", lw=1.2, **style)
        else:
            ax.plot(time, surplus, "#0b5563", lw=0.7, alpha=0.35)
    ax.axhline(0, color="black", lw=1)
    ax.set(xlabel="years", ylabel="surplus", xlim=(0, _YEARS), ylim=(-5, _TOP))
    ax.set(xticks=range(0, _YEARS + 1, 5), title=f"Initial capital {_START}")
    ax.spines[["top", "right"]].set_visible(False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


class SurplusPaths(SphinxDirective):
    has_content = True

    def run(self) -> list[nodes.Node]:
        rng = np.random.default_rng(1)
        paths = [gains(rng) for _ in range(_INSURERS)]
        model = ru.RiskModel(rate=1, claims=stats.expon(), premium=_PREMIUM)
        exact = ru.ruin_probability(model, np.arange(_CAPITALS), _YEARS).value
        data = {"paths": paths, "exact": np.asarray(exact).tolist()}
        data |= {"start": _START, "years": _YEARS, "top": _TOP}
        script = f'<script type="application/json">{json.dumps(data)}</script>'
        box = nodes.container(classes=["surplus-paths"])
        image = nodes.image(uri=still(paths), alt=_ALT)
        box += nodes.paragraph("", "", image, classes=["still"])
        box += nodes.raw("", script, format="html")
        box += self.parse_content_to_nodes()
        return [box]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("surplus-paths", SurplusPaths)
    return {"parallel_read_safe": True}
