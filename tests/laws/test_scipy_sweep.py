"""SciPy's positive laws at seeded parameters, frozen and new-style.

Each row holds the ranges of the shapes, and from them the end of the generating
function and the tail index, which are read off the textbook density.
"""

import math
import multiprocessing
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru

INF = math.inf


def light(*_):
    return INF, INF


def heavy(*_):
    return 0, INF


def power(index):
    return lambda *shapes: (0, index(*shapes))


def exponential(rate):
    return lambda *shapes: (rate(*shapes), INF)


def stretched(exponent):
    return lambda *shapes: (light if exponent(*shapes) > 1 else heavy)()


SHAPE, INDEX, SHARE = (0.5, 3.0), (1.3, 6.0), (0.1, 0.9)
# A range of ints gives a whole number.
FAMILIES = {
    "beta": ([SHAPE, SHAPE], light),
    "betaprime": ([SHAPE, INDEX], power(lambda a, b: b)),
    "bradford": ([SHAPE], light),
    "burr": ([INDEX, SHAPE], power(lambda c, d: c)),
    "burr12": ([INDEX, (1.0, 3.0)], power(lambda c, d: c * d)),
    "chi": ([SHAPE], light),
    "chi2": ([SHAPE], exponential(lambda df: 0.5)),
    "exponpow": ([SHAPE], light),
    "exponweib": ([SHAPE, (0.4, 2.0)], stretched(lambda a, c: c)),
    "f": ([(1.0, 9.0), (3.0, 12.0)], power(lambda m, n: n / 2)),
    "fatiguelife": ([SHAPE], exponential(lambda c: 0.5 / c**2)),
    "fisk": ([INDEX], power(lambda c: c)),
    "foldcauchy": ([SHAPE], power(lambda c: 1)),
    "foldnorm": ([SHAPE], light),
    "genexpon": ([SHAPE, SHAPE, SHAPE], exponential(lambda a, b, c: a + b)),
    "gengamma": ([SHAPE, (0.4, 2.0)], stretched(lambda a, c: c)),
    "genhalflogistic": ([SHARE], light),
    "geninvgauss": ([(-2.0, 2.0), SHAPE], exponential(lambda p, b: b / 2)),
    "genpareto": ([SHARE], power(lambda c: 1 / c)),
    "gibrat": ([], heavy),
    "gompertz": ([SHAPE], light),
    "halfcauchy": ([], power(lambda: 1)),
    "halfgennorm": ([(0.4, 2.0)], stretched(lambda beta: beta)),
    "halflogistic": ([], exponential(lambda: 1)),
    "halfnorm": ([], light),
    "invgamma": ([INDEX], power(lambda a: a)),
    "invgauss": ([SHAPE], exponential(lambda mu: 0.5 / mu**2)),
    "invweibull": ([(0.3, 6.0)], power(lambda c: c)),
    "johnsonsb": ([SHAPE, SHAPE], light),
    "kappa3": ([INDEX], power(lambda a: a)),
    "levy": ([], power(lambda: 0.5)),
    "loglaplace": ([INDEX], power(lambda c: c)),
    "lognorm": ([SHAPE], heavy),
    "loguniform": ([SHARE, (2.0, 1e4)], light),
    "lomax": ([INDEX], power(lambda c: c)),
    "maxwell": ([], light),
    "mielke": ([SHAPE, INDEX], power(lambda k, s: s)),
    "nakagami": ([SHAPE], light),
    "ncf": ([(1.0, 9.0), (3.0, 12.0), SHAPE], power(lambda m, n, nc: n / 2)),
    "ncx2": ([SHAPE, SHAPE], exponential(lambda df, nc: 0.5)),
    "pareto": ([INDEX], power(lambda b: b)),
    "powerlaw": ([SHAPE], light),
    "powerlognorm": ([SHAPE, SHAPE], heavy),
    "recipinvgauss": ([SHAPE], exponential(lambda mu: 0.5)),
    "rel_breitwigner": ([(1.0, 40.0)], power(lambda rho: 3)),
    "rice": ([SHAPE], light),
    "triang": ([SHARE], light),
    "truncexpon": ([SHAPE], light),
    "truncpareto": ([SHAPE, (2.0, 1e4)], light),
    "wald": ([], exponential(lambda: 0.5)),
    "weibull_min": ([(0.4, 2.0)], stretched(lambda c: c)),
    "betabinom": ([(2, 500), SHAPE, SHAPE], light),
    "betanbinom": ([(1, 9), INDEX, SHAPE], power(lambda n, a, b: a)),
    "binom": ([(2, 500), SHARE], light),
    "geom": ([SHARE], exponential(lambda p: -math.log1p(-p))),
    "logser": ([SHARE], exponential(lambda p: -math.log(p))),
    "nbinom": ([(1, 30), SHARE], exponential(lambda n, p: -math.log1p(-p))),
    "planck": ([SHAPE], exponential(lambda rate: rate)),
    "poisson": ([(0.5, 3e4)], light),
    "randint": ([(0, 9), (10, 90_000)], light),
    "yulesimon": ([INDEX], power(lambda a: a)),
    "zipf": ([(2.3, 7.0)], power(lambda a: a - 1)),
}
QUICK = ["burr12", "fatiguelife", "halflogistic", "logser", "mielke", "rice"]


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        yield executor


def drawn(name, style):
    """A law, the frozen law that is the same, and the factor that scales both."""
    rng = np.random.default_rng(zlib.crc32(f"{name} {style}".encode()))
    family, (ranges, _) = getattr(stats, name), FAMILIES[name]
    shapes = [
        (rng.integers if isinstance(low, int) else rng.uniform)(low, high)
        for low, high in ranges
    ]
    if isinstance(family, stats.rv_discrete):
        unit, frozen = 1.0, family(*shapes)
        has_new_style = hasattr(stats, "Binomial")  # from SciPy 1.16 on
    else:
        # SciPy cannot invert a scaled variable that has a parameter named p.
        unit = 1.0 if name == "geninvgauss" else 10 ** rng.uniform(-3, 6)
        frozen, has_new_style = family(*shapes, scale=unit), True
    if style == "frozen" or not has_new_style:
        return frozen, frozen, shapes, unit
    names = (family.shapes or "").replace(",", " ").split()
    variable = stats.make_distribution(family)(**dict(zip(names, shapes, strict=True)))
    return variable if unit == 1 else variable * unit, frozen, shapes, unit


@pytest.mark.parametrize("style", ["frozen", "new"])
@pytest.mark.parametrize(
    "name",
    [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in FAMILIES],
)
def test_a_law_is_read_rightly_here_and_in_a_pool(name, style, pool):
    source, frozen, shapes, unit = drawn(name, style)
    limit, index = FAMILIES[name][1](*shapes)
    law = ru.RiskModel(1, source, premium=1).claims
    assert law.mgf_limit * unit == pytest.approx(limit, rel=1e-5, abs=0)
    assert law.tail_index == pytest.approx(index, rel=1e-4)
    assert math.isinf(law.mean) == (index <= 1)
    level = float(frozen.ppf(0.7))
    assert law.tail(level) == pytest.approx(frozen.sf(level), rel=1e-7)
    if index > 1:
        assert law.mean == pytest.approx(frozen.mean(), rel=1e-6)

    tail = partial(ru.compound_tail, 2, law, 2 * level + unit / 2)
    crude = tail(method="crude", n=4_000, rng=1)
    assert abs(crude.value - tail(rtol=1e-3).value) < 4 * crude.stderr < 0.04
    assert tail(method="crude", n=4_000, rng=1, executor=pool) == crude
