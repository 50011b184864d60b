"""Draw the README's picture: ``python docs/danish_ruin.py``."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import ruin_utils as ru
from ruin_utils import data
from ruin_utils.display import use_style

use_style()
losses = data.danish_losses()
models = [
    ("lognormal, fitted to all claims", "C1", data.fit_claims(losses, "lognormal")),
    ("copies of past claims", "0.35", losses),
    ("Pareto tail above 10", "C0", data.fit_claims(losses, "genpareto", threshold=10)),
]
figure, ax = plt.subplots()
for label, colour, claims in models:
    model = ru.RiskModel(rate=197, claims=claims, loading=0.1)
    capital = ru.required_capital(model, target=0.005, horizon=1).value
    u = np.linspace(0, 1.3 * capital, 200)
    psi = ru.ruin_probability(model, u, horizon=1, rtol=0.01)
    ax.semilogy(u, psi.value, color=colour, label=label)
    ax.plot(capital, 0.005, "o", color=colour)
    ax.annotate(f"{capital:.0f}", (capital, 0.005), (4, 6), textcoords="offset points")
ax.axhline(0.005, color="0.3", ls=":", lw=1)
ax.set(xlabel="capital (million kroner)", ylabel="chance of ruin within a year")
ax.set(xlim=(0, 800), ylim=(0.002, 1))
ax.set_yticks([0.005, 0.02, 0.1, 0.5], ["1 in 200", "1 in 50", "1 in 10", "1 in 2"])
ax.minorticks_off()
ax.legend()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=144)
