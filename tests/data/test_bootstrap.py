import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.data import CapitalBootstrap, bootstrap_capital, fit_claims
from ruin_utils.data._bootstrap import _Question

CLAIMS = np.random.default_rng(0).exponential(2.0, 400)
PER_UNIT_OF_MEAN = 6 * math.log(200 / 1.2)  # exponential claims, loading 0.2


def test_the_spread_under_a_fixed_loading_is_that_of_the_mean():
    found = bootstrap_capital(CLAIMS, 4, loading=0.2, family="exponential", rng=0)
    assert found.value == pytest.approx(PER_UNIT_OF_MEAN * CLAIMS.mean(), rel=1e-4)
    spread = PER_UNIT_OF_MEAN * CLAIMS.mean() / math.sqrt(CLAIMS.size)
    assert found.replicates.std() == pytest.approx(spread, rel=4 / math.sqrt(2 * 199))


def test_a_fixed_premium_can_be_too_small_for_any_capital():
    premium = 1.05 * CLAIMS.sum() / 4
    found = bootstrap_capital(CLAIMS, 4, premium=premium, family="exponential", rng=0)
    # The total is compound Poisson, with the sum of squares as its variance.
    p = stats.norm.sf(0.05 * CLAIMS.sum() / np.linalg.norm(CLAIMS))
    assert abs(np.isinf(found.replicates).mean() - p) < 4 * math.sqrt(p * (1 - p) / 199)
    assert found.interval()[1] == math.inf


@pytest.mark.parametrize("family", [None, "gamma"])
def test_an_executor_does_not_change_the_replicates(family):
    options = {"loading": 0.2, "horizon": 1, "n": 3, "rng": 5, "family": family}
    with ThreadPoolExecutor(2) as executor:
        shared = bootstrap_capital(CLAIMS, 40, executor=executor, **options)
    alone = bootstrap_capital(CLAIMS, 40, **options)
    assert shared.replicates.tolist() == alone.replicates.tolist()
    model = ru.RiskModel(
        rate=10,
        claims=fit_claims(CLAIMS, family).law if family else CLAIMS,
        loading=0.2,
    )
    assert alone.value == float(ru.required_capital(model, 0.005, horizon=1))


def test_the_interval_is_a_pair_of_order_statistics():
    found = CapitalBootstrap(100.0, np.arange(199.0, 0, -1))
    assert (found.interval(), found.interval(0.9)) == ((5, 195), (10, 190))
    with pytest.warns(ru.AccuracyWarning, match="too few"):
        found.interval(0.999)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one of premium and loading"),
        ({"loading": 0.1, "threshold": 3}, "needs a family"),
        ({"loading": 0.1, "family": "genpareto", "threshold": 8}, "lower it"),
        ({"loading": 0.1, "target": 2}, "target"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        bootstrap_capital(CLAIMS, 4, **options)


@pytest.mark.parametrize(
    ("law", "size", "options", "message"),
    [
        (stats.lognorm(1), 1000, {}, "looks heavy"),
        (stats.lomax(2.5), 1000, {}, "looks heavy"),
        (stats.uniform(), 50, {}, "50 claims say little"),
    ],
)
def test_an_interval_that_falls_far_short_warns(law, size, options, message):
    claims = law.rvs(size, random_state=0)
    with pytest.warns(ru.AccuracyWarning, match=message):
        bootstrap_capital(claims, 4, loading=0.2, n=2, rng=0, **options)


def test_a_tail_ended_by_a_policy_limit_does_not_warn():
    claims = np.minimum(stats.lognorm(1.5).rvs(1000, random_state=0), 30)
    assert bootstrap_capital(claims, 4, loading=0.2, n=2, rng=0).value > 30


def test_the_interval_covers_a_known_capital():
    rng, truth, runs = np.random.default_rng(1), 2 * PER_UNIT_OF_MEAN, 20
    options = {"loading": 0.2, "family": "exponential", "n": 7, "rng": rng}
    held = 0
    for _ in range(runs):
        found = bootstrap_capital(rng.exponential(2, 50), 4, **options)
        low, high = found.interval(0.5)
        held += low <= truth <= high
    assert abs(held - runs / 2) < 3 * math.sqrt(runs) / 2


@pytest.mark.parametrize(
    ("law", "rate", "premium"),
    [
        (stats.expon(scale=1e6), 50, 6e7),
        (stats.genpareto(0.7), 200, 750),
        (stats.lognorm(1), 3, 4),
        ([3.0, 7.0], 2, 12),
    ],
)
@pytest.mark.parametrize("miss", [0.1, 0.8, 1.6])
def test_a_replicate_is_good_to_one_per_cent_whatever_its_guess(
    law, rate, premium, miss
):
    model = ru.RiskModel(rate, law, premium)
    exact = float(ru.required_capital(model, 0.005, horizon=1))
    question = _Question(1, None, premium, 0.005, 1)
    found = question.rough_capital(rate, model.claims, miss * exact)
    assert found == pytest.approx(exact, rel=0.01)


def test_a_large_insurers_replicate_is_still_within_1_per_cent():
    model = ru.RiskModel(100_000, stats.lomax(3), loading=0.1)
    solved = ru.required_capital(model, horizon=1).value
    question = _Question(1, 0.1, None, 0.005, 1)
    rough = question.rough_capital(100_000, model.claims, solved / 2)
    assert rough == pytest.approx(solved, rel=0.01)
