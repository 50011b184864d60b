import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru


def split(model, u, horizon, **size):
    return ru.ruin_probability(model, u, horizon, method="splitting", **size)


def assert_close(estimate, exact, worst_error):
    assert np.all(estimate.relative_error < worst_error)
    assert np.all(np.abs(estimate.value - exact) < 4 * estimate.stderr)


@pytest.mark.parametrize(
    ("rate", "exact", "rtol"),
    [(1, 6.68766115797e-3, 0.02), (0.05, 5.14295060943e-8, 0.1)],
)
def test_the_lab_sheets_two_cases(rate, exact, rtol):
    model = ru.RiskModel(rate=rate, claims=30, premium=30)
    estimate = split(model, 100, 1, rtol=rtol, rng=1)
    assert_close(estimate, exact, rtol)
    assert estimate.method == "splitting"


@pytest.mark.parametrize("unit", [1, 1e8])
def test_exponential_claims_in_any_unit(unit):
    model = ru.RiskModel(rate=1, claims=stats.expon(scale=unit), premium=1.5 * unit)
    estimate = split(model, [30 * unit, 5 * unit], 10, rng=2)
    assert_close(estimate, [3.67562546294e-7, 0.0902405163913], 0.2)


@pytest.mark.parametrize(
    ("claims", "interest"),
    [
        (stats.gamma(2.5, scale=1.2), 0.3),
        (stats.halfcauchy(), 0.1),
        (np.array([0.5, 0.5, 2, 3, 11]), 0),
    ],
    ids=["gamma", "infinite mean", "observed"],
)
def test_agrees_with_plain_simulation(claims, interest):
    model = ru.RiskModel(rate=0.8, claims=claims, premium=3, interest=interest)
    u = [0, 4, 15]
    plain = ru.ruin_probability(model, u, 2.5, method="crude", n=10**6, rng=3)
    estimate = split(model, u, 2.5, n=1500, rng=3)
    error = np.hypot(estimate.stderr, plain.stderr)
    assert np.all(np.abs(estimate.value - plain.value) < 4 * error)
    assert np.all(error < 0.1 * plain.value)


def test_a_heavy_tail_far_out_is_one_big_claim():
    law, rate, interest, horizon, u = stats.lomax(2), 1.5, 0.2, 2, 1e4
    model = ru.RiskModel(rate=rate, claims=law, premium=2, interest=interest)
    # A claim at time t must pass u * exp(interest * t).
    exact = rate * law.sf(u) * -np.expm1(-2 * interest * horizon) / (2 * interest)
    assert_close(split(model, u, horizon, rng=4), exact, 0.2)


def test_a_reinsured_law_has_an_atom_at_its_retention():
    model = ru.RiskModel(rate=1, claims=stats.lomax(3, scale=2), loading=0.4)
    kept = model.reinsured(retention=2, loading=0.5)
    plain = ru.ruin_probability(kept, 6, 2, method="crude", n=10**6, rng=5)
    assert_close(split(kept, 6, 2, rng=5), plain.value, 0.15)


@pytest.mark.parametrize(
    ("horizon", "words"), [(np.inf, "finite horizon"), (1e4, "2,000 expected claims")]
)
def test_paths_too_long_are_refused(horizon, words):
    model = ru.RiskModel(rate=1, claims=stats.expon(), premium=1.5)
    with pytest.raises(ValueError, match=words):
        split(model, 5, horizon)
