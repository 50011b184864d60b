"""Objects that users may have pickled, and the questions that they must still answer.

To record a release, run this file on that release's code, with its pinned packages:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/released/pickles.py tests/released/N

A recorded release is never written again. Only public names are used here.
"""

import io
import json
import lzma
import pickle
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import ruin_utils as ru
from ruin_utils import data, methods, sampling

LEVELS = np.array([0.5, 2.0, 6.0])
#: Bytes. Tables beyond this size are of the same classes, and would swell the record.
LARGEST = 2_000_000
#: The public fields of the records that the package returns.
FIELDS = {
    "Assessment": "history rate loading target capital required_capital "
    "ruin_probability notes",
    "BatchDetails": "batches correlation work",
    "CapitalBootstrap": "value replicates",
    "ClaimFit": "family parameters log_likelihood aic n threshold",
    "ClaimHistory": "amounts dates notes",
    "ClaimRate": "rate stderr years period dispersion dispersion_pvalue trend "
    "trend_pvalue notes",
    "CreditPortfolio": "volatility barrier value correlation dates horizon recovery",
    "Estimate": "value stderr method n details log_value relative_error",
    "GaussianKernel": "dim blocks",
    "IntegralDetails": "effective_size means",
    "PoissonKernel": "rate horizon jumps nudge",
    "PoissonPaths": "counts horizon sizes times",
    "RiskModel": "rate premium loading interest loss_ratio claims",
    "SampleDetails": "effective_size work",
    "SplittingDetails": "acceptance conditional levels log_runs moves",
    "Treaty": "capital retention share model",
    "WeightDetails": "effective_size largest_share tail_shape",
}


def answers(thing):
    """All that is asked of an object, as JSON can hold it."""
    if isinstance(thing, dict):
        return {key: answers(value) for key, value in thing.items()}
    if isinstance(thing, np.ndarray | np.generic):
        return (thing.astype(str) if thing.dtype.kind == "M" else thing).tolist()
    if isinstance(thing, list | tuple):
        return [answers(item) for item in thing]
    if thing is None or isinstance(thing, str | int | float):
        return thing
    fields = FIELDS.get(type(thing).__name__, "").split()
    assert repr(thing)
    return answers({name: getattr(thing, name) for name in fields} | _results(thing))


def _results(thing):
    rng = np.random.default_rng(1)
    match type(thing).__name__:
        case "RiskModel":
            found = ru.ruin_probability(thing, thing.claims.mean * LEVELS)
            cover = thing.reinsured(share=0.8, loading=0.1)
            return {"ruin": found.value, "net premium": cover.premium}
        case "Estimate":
            return {"interval": thing.interval(0.9), "log": thing.log_interval(0.9)}
        case "CreditPortfolio":
            tail = ru.default_tail(thing, 3, n=500 if thing.dates > 1 else None, rng=1)
            return {"tail": tail.value, "sample": thing.sample(3, rng=1)}
        case "ClaimFit":
            return {
                "tail": thing.distribution.sf(LEVELS),
                "mean": ru.RiskModel(1, thing.law, loading=0.2).claims.mean,
                "mean excess": thing.mean_excess(thing.threshold + LEVELS),
                "largest quantiles": [side[-3:] for side in thing.qq()],
            }
        case "ClaimHistory":
            return {"rate": data.claim_rate(thing, years=4).rate}
        case "CapitalBootstrap":
            return {"interval": thing.interval(0.5)}
        case "SplittingDetails":
            return {"mean": thing.expectation(np.ones(len(thing.weights))).value}
        case "PoissonPaths":
            return {"total": thing.at(1.0)}
        case "GaussianKernel" | "PoissonKernel":
            points = thing.sample(2, rng)
            return {"sample": getattr(points, "counts", points)}
    return _of_law(thing, rng) if hasattr(thing, "stop_loss") else {}


def _of_law(law, rng):
    levels = law.mean * LEVELS
    found = {
        "mean": law.mean,
        "second moment": law.moment(2),
        "tail": law.tail(levels),
        "stop loss": law.stop_loss(levels),
        "quantile": law.upper_quantile(0.01),
        "sample": law.sample(3, rng),
        "ladder tail": law.ladder_heights().tail(levels),
    }
    if law.mgf_limit > 0:
        theta = min(law.mgf_limit / 2, 0.1 / law.mean)
        found |= {"mgf": law.mgf(theta), "tilted": law.tilted(theta).sample(3, rng)}
    return found


def _models():
    amounts = np.random.default_rng(1).lognormal(size=30).round(2)
    claims = {
        "constant": 2.0,
        "observed": amounts,
        "exponential": stats.expon(scale=2),
        "gamma": stats.gamma(2.5),
        "lomax": stats.lomax(3),
        "weibull": stats.weibull_min(1.5),
        "lognormal": stats.lognorm(0.8),
        "light density": stats.halfnorm(),
        "heavy density": stats.fisk(4),
        "bounded density": stats.uniform(1, 2),
        "table": stats.rv_discrete(values=([1, 2, 5], [0.5, 0.3, 0.2]))(),
        "light integers": stats.poisson(3),
        "many integers": stats.randint(1, 70_000),
        "random variable": stats.Uniform(a=1, b=3),
        "mixture": stats.Mixture(
            [stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=4)], weights=[0.7, 0.3]
        ),
    }
    model = partial(ru.RiskModel, 2, loading=0.3)
    for name, law in claims.items():
        yield name, model(law)
    yield "interest", model(stats.gamma(2.5), interest=0.05)
    for name in ("observed", "lomax", "light density"):
        yield (
            f"{name}, capped",
            model(claims[name]).reinsured(retention=1.5, loading=0.4),
        )
        yield f"{name}, shared", model(claims[name]).reinsured(share=0.6, loading=0.4)
    for name in ("observed", "light density"):
        yield f"{name}, tilted", model(claims[name]).claims.tilted(0.2)
        yield f"{name}, ladder", model(claims[name]).claims.ladder_heights()


def _estimates():
    model = ru.RiskModel(1, stats.expon(), loading=0.5)
    heavy = ru.RiskModel(1, stats.lomax(3), loading=0.5)
    firms = ru.CreditPortfolio([0.4] * 10, barrier=50, correlation=0.2)
    ruin = partial(ru.ruin_probability, model, [1, 3])
    slope = partial(ru.ruin_sensitivity, model, [1, 3])
    storage = "batch_means regenerative"
    questions = [
        ("ruin", ruin, f"exact numeric convolution importance {storage}"),
        ("heavy ruin", partial(ru.ruin_probability, heavy, 9), "conditional"),
        ("ruin by 2", partial(ruin, 2), "numeric crude splitting"),
        ("slope", slope, f"exact numeric phantom ipa likelihood_ratio {storage}"),
        ("heavy slope", partial(ru.ruin_sensitivity, heavy, 9), "conditional"),
        ("sum", partial(ru.compound_tail, 3, [1, 2], 9), "numeric crude importance"),
        (
            "defaults",
            partial(ru.default_tail, firms, 4),
            "exact crude mean_shift importance splitting last_particle",
        ),
        ("recovery", partial(ru.expected_recovery, firms, 4), "exact importance"),
        (
            "splitting",
            partial(ru.splitting, partial(np.sum, axis=1), 4, ru.GaussianKernel(2)),
            "adaptive last_particle",
        ),
    ]
    for question, ask, names in questions:
        for name in names.split():
            size = {"exact": None, "numeric": None, "batch_means": 20_000}
            n = size.get(name, 200)
            yield f"{question} by {name}", ask(method=name, n=n, rng=1)
    for points in ("sobol", "lattice", "halton", "random"):
        area = ru.integrate(partial(np.prod, axis=1), 2, points=points, n=2048, rng=1)
        yield f"integral by {points}", area
    x = np.random.default_rng(1).normal(3, size=500)
    yield "weighted mean", methods.importance_sampling(x > 3, 4.5 - 3 * x)
    yield "capital", ru.required_capital(model)
    yield "one element", ruin(method="importance", n=200, rng=1)[1]


def _records():
    rng = np.random.default_rng(1)
    amounts = (1 + 3 * rng.pareto(3, size=60)).round(2)
    days = np.datetime64("2020-01-01") + np.sort(rng.integers(1461, size=60)).astype(
        "m8[D]"
    )
    rows = "".join(f"{day},{x}\n" for day, x in zip(days, amounts, strict=True))
    history = ru.read_claims(io.StringIO("date,amount\n" + rows))
    yield "history", history
    yield "undated history", ru.read_claims(io.StringIO("amount\n1\n2\n4\n"))
    yield "rate", data.claim_rate(history)
    yield "assessment", data.assess(history, 0.2, capital=50)
    for family in ("exponential", "gamma", "weibull", "lognormal", "lomax"):
        yield f"{family} fit", data.fit_claims(amounts - 0.99, family)
    yield "tail fit", data.fit_claims(amounts, "genpareto", threshold=2)
    yield "bootstrap", data.bootstrap_capital(amounts, 4, loading=0.5, n=19, rng=1)
    model = ru.RiskModel(1, stats.expon(), loading=0.2)
    for treaty in ("quota_share", "excess_of_loss"):
        yield treaty, data.best_retention(model, 0.3, treaty=treaty)
    yield "portfolio", ru.CreditPortfolio([0.3, 0.4] * 4, barrier=60, correlation=0.2)
    yield "watched portfolio", ru.CreditPortfolio([0.4] * 8, barrier=60, dates=3)
    yield "Gaussian kernel", ru.GaussianKernel(3)
    yield "Poisson kernel", methods.PoissonKernel(2, jumps=stats.expon())
    yield "Poisson paths", sampling.poisson_paths(2, 3, n=2, rng=1)


def record(folder):
    """Pickle each object as new, and again if answering has left tables in it."""
    things = [*_models(), *_estimates(), *_records()]
    pickles, expected = {}, {}
    for name, thing in things:
        new = pickle.dumps(thing)
        expected[name] = answers(thing)
        if isinstance(thing, ru.RiskModel):
            ru.ruin_probability(thing, 1, horizon=1, method="crude", n=100, rng=1)
            ru.required_capital(thing, 0.1)
        used = pickle.dumps(thing)
        pickles[name] = [new, used] if len(new) < len(used) < LARGEST else [new]
    folder.mkdir(exist_ok=True)
    with lzma.open(folder / "objects.pickle.xz", "xb") as file:
        pickle.dump(pickles, file)
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in expected.items())
    with open(folder / "answers.json", "x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ru.AccuracyWarning)  # the runs are short
    record(Path(sys.argv[1]))
