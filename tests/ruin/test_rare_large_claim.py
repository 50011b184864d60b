"""A rare large claim sets the tilt, yet ordinary claims give part of the answer."""

import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru


def model(chance, size, interest=0.0):
    claims = stats.rv_discrete(values=([1, size], [1 - chance, chance]))
    return ru.RiskModel(2, claims, loading=0.25, interest=interest)


EARNING = partial(ru.ruin_sensitivity, model(1e-4, 1000, 0.05), 10)
CASES = {
    "phantom, interest": (EARNING, "phantom", 2_000, 6),
    "phantom": (partial(ru.ruin_sensitivity, model(1e-5, 3000), 20), "phantom", 100, 6),
    "conditional": (
        partial(ru.ruin_probability, model(1e-7, 3000), 20),
        "conditional",
        500,
        100,
    ),
    "total": (
        partial(ru.compound_tail, 2, model(1e-4, 1000).claims, 8),
        "importance",
        10_000,
        100,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_interval_allows_for_replications_that_were_not_seen(name):
    ask, method, n, runs = CASES[name]
    exact = ask().value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ru.AccuracyWarning)
        ends = [ask(method=method, n=n, rng=seed).interval() for seed in range(runs)]
    low, high = np.transpose(ends)
    assert np.count_nonzero((exact < low) | (high < exact)) <= max(1, 0.05 * runs)


def test_the_allowance_fades_as_the_sample_grows():
    ask = CASES["total"][0]
    estimate = ask(method="importance", n=1_000_000, rng=1)
    assert abs(estimate.value - ask().value) < 4 * estimate.stderr < 0.2 * ask().value


def test_weights_that_all_lie_near_their_bound_need_no_allowance():
    thin = ru.RiskModel(1, stats.expon(), loading=0.01)
    estimate = ru.ruin_probability(thin, 20, method="importance", n=200, rng=1)
    # The weights are exp(-R * deficit) times a constant, with a spread of 1%.
    assert estimate.stderr / estimate.value == pytest.approx(0.01 / 200**0.5, rel=0.4)
