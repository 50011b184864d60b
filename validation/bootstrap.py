"""How often the bootstrap's 90% interval holds the true capital.

``python -m validation.bootstrap [fitted|empirical] [HISTORIES]`` prints a table of
docs/claims-files.md. Solving for every replicate would take days, so each table has a
short cut.

Fitted: the capital is a smooth function of the shape, the scale and the count. It is
solved on a grid and interpolated; the last column checks that against the solver.
Claims below a threshold stay those of the true law.

Empirical: the interval of 39 replicates holds the truth when two lie on each side of
it. A replicate's side shows in one ruin probability, at the true capital.
"""

import argparse
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, stats

import ruin_utils as ru
from ruin_utils.core._types import FloatArray
from ruin_utils.data import CapitalBootstrap, ClaimFit, danish_losses, fit_claims
from ruin_utils.data._bootstrap import _POOL, _doubt, _plausible_insurer, _Question
from ruin_utils.data._families import FAMILIES
from ruin_utils.data._posterior import plausible_parameters

_YEARS, _LOADING, _TARGET = 11, 0.1, 0.005
_DANISH = fit_claims(danish_losses(), "genpareto", threshold=10)
_HEAVIEST = 0.97  # a Pareto shape between this and 1 is given this one's capital


class _Case(NamedTuple):
    name: str
    law: Any
    claims: int  # expected in a history
    horizon: float
    family: str = "empirical"
    threshold: float = 0.0

    @property
    def model(self) -> ru.RiskModel:
        return ru.RiskModel(self.claims / _YEARS, self.law, loading=_LOADING)

    @property
    def truth(self) -> float:
        return float(ru.required_capital(self.model, _TARGET, self.horizon))

    @property
    def question(self) -> _Question:
        return _Question(_YEARS, _LOADING, None, _TARGET, self.horizon)

    def history(self, rng: np.random.Generator) -> FloatArray:
        return self.model.claims.sample(rng.poisson(self.claims), rng)


_FITTED = [
    _Case("Danish, Pareto above 10", _DANISH.law, 2167, 1, "genpareto", 10),
    _Case("Lomax(2)", stats.lomax(2), 40, 1, "genpareto"),
    _Case("Lomax(2.5)", stats.lomax(2.5), 200, 1, "genpareto"),
    _Case("exponential", stats.expon(), 50, math.inf, "exponential"),
    _Case("exponential", stats.expon(), 200, math.inf, "exponential"),
    _Case("exponential", stats.expon(), 1000, math.inf, "exponential"),
    _Case("gamma(2)", stats.gamma(2), 200, math.inf, "gamma"),
    _Case("lognormal(1)", stats.lognorm(1), 200, 1, "lognormal"),
    _Case("lognormal(1)", stats.lognorm(1), 1000, math.inf, "lognormal"),
]
_EMPIRICAL = [
    _Case("exponential", stats.expon(), 1000, math.inf),
    _Case("exponential", stats.expon(), 200, math.inf),
    _Case("exponential", stats.expon(), 50, math.inf),
    _Case("lognormal(1)", stats.lognorm(1), 1000, math.inf),
    _Case("Lomax(2.5)", stats.lomax(2.5), 200, 1),
]


def _capitals(
    case: _Case, fit: ClaimFit, draws: FloatArray
) -> tuple[FloatArray, float]:
    """The capital for each row of shape, scale and count; and the worst error seen."""
    body = _DANISH._body if case.threshold else np.empty(0)
    family, shaped = FAMILIES[case.family], "shape" in fit.parameters

    def solved(point: FloatArray) -> float:
        """The logarithm of capital over scale."""
        shapes = [family.from_axis(point[0])] if shaped else []
        scale, count = np.exp(point[1:])
        law = fit._spliced([*shapes, scale], body, count, _POOL)
        return math.log(case.question.capital(body.size + count, law) / scale)

    shape = draws[:, 0] if shaped else np.ones(len(draws))
    pareto = case.family == "genpareto"
    axis = family.to_axis(np.minimum(shape, _HEAVIEST) if pareto else shape)
    points = np.column_stack([axis, np.log(draws[:, -2:])])
    sizes = [25 if shaped else 1, 4 if body.size else 1, 4 if case.horizon == 1 else 1]
    used = np.array(sizes) > 1
    axes = [*map(np.linspace, points.min(axis=0), points.max(axis=0), sizes)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    table = np.apply_along_axis(solved, -1, grid).squeeze()
    logs = np.full(len(points), table.mean())
    if used.any():
        varied = [axis for axis in axes if axis.size > 1]
        logs = interpolate.interpn(varied, table, points[:, used])
    error = max(
        abs(logs[i] - solved(points[i])) for i in range(0, len(logs), len(logs) // 20)
    )
    capitals = np.exp(logs) * draws[:, -2]
    return np.where(pareto & (shape >= 1), math.inf, capitals), error


def _fitted(case: _Case, histories: int, rng: np.random.Generator) -> list[str]:
    draws = []
    for _ in range(histories):
        with warnings.catch_warnings(action="ignore"):  # a fit on its bound counts too
            fit = fit_claims(case.history(rng), case.family, threshold=case.threshold)
        counts = rng.gamma(fit.n + 0.5, size=199)
        draws.append(np.column_stack([plausible_parameters(fit, 199, rng), counts]))
    capitals, error = _capitals(case, fit, np.concatenate(draws))
    relative = capitals.reshape(histories, -1) / case.truth
    low, high = np.array([CapitalBootstrap(1, r).interval(0.9) for r in relative]).T
    shares = [(low <= 1) & (high >= 1), high < 1, low > 1, np.isinf(high)]
    width = np.median(np.subtract(high, low, where=low < math.inf, out=high.copy()))
    cells = [f"{share.mean():.1%}" for share in shares]
    return [case.family, *cells, f"{width:.2f}", f"{error:.1%}"]


def _verdict(
    claims: FloatArray, question: _Question, truth: float, rng: np.random.Generator
) -> str:
    above = below = 0
    while min(above, below) < 2 and above + below < 39:
        count, law = _plausible_insurer(claims, None, rng)
        assert law is not None
        model = question.model(count, law)
        assert model is not None
        psi = float(ru.ruin_probability(model, truth, question.horizon, rtol=0.01))
        above, below = above + (psi > _TARGET), below + (psi <= _TARGET)
    return "low" if above < 2 else "high" if below < 2 else "holds"


def _empirical(case: _Case, histories: int, rng: np.random.Generator) -> list[str]:
    verdicts, warned, truth = [], 0, case.truth
    for _ in range(histories):
        claims = case.history(rng)
        verdicts.append(_verdict(claims, case.question, truth, rng))
        warned += bool(_doubt(claims))
    counts = [*map(verdicts.count, ("holds", "low", "high")), warned]
    return [f"{count / histories:.0%}" for count in counts]


# The cases, the study, its histories, its first seed and its columns.
_TABLES = {
    "fitted": (
        _FITTED,
        _fitted,
        1000,
        0,
        "Fit | Holds | Too low | Too high | Infinite | Width | Grid error",
    ),
    "empirical": (_EMPIRICAL, _empirical, 400, 5, "Holds | Too low | Too high | Warns"),
}


def main() -> None:
    """The command."""
    parser = argparse.ArgumentParser(prog="python -m validation.bootstrap")
    parser.add_argument("table", choices=_TABLES, nargs="?", default="fitted")
    parser.add_argument("histories", type=int, nargs="?")
    arguments = parser.parse_args()
    cases, study, histories, first_seed, columns = _TABLES[arguments.table]
    print(f"| True law | Claims | Horizon | {columns} |")
    print("|---" * (4 + columns.count("|")) + "|")
    for seed, case in enumerate(cases, start=first_seed):
        cells = [case.name, f"{case.claims:,}"]
        cells += ["one year" if case.horizon == 1 else "for ever"]
        cells += study(
            case, arguments.histories or histories, np.random.default_rng(seed)
        )
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
