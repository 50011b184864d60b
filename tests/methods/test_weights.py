import numpy as np
import pytest
from scipy.special import log_ndtr, ndtr, ndtri

import ruin_utils as ru
from ruin_utils.methods import effective_sample_size, importance_sampling


def test_a_tail_that_underflows_keeps_its_logarithm():
    x = np.random.default_rng(1).normal(40, size=200_000)
    e = importance_sampling(x > 40, 800 - 40 * x)
    assert abs(e.log_value - log_ndtr(-40)) < 4 * e.relative_error < 0.1


def test_the_best_exponential_proposal_has_the_published_gain():
    rate, p, n = 0.2192235936, np.exp(-4), 200_000
    y = np.random.default_rng(2).exponential(1 / rate, n)
    e = importance_sampling(y > 4, (rate - 1) * y - np.log(rate))
    assert abs(e.value - p) < 4 * e.stderr
    assert n * e.stderr**2 / (p * (1 - p)) == pytest.approx(0.0962066307, rel=0.03)


def test_two_normal_payoff():
    u, v = np.random.default_rng(3).random((2, 100_000))
    first = 1 + ndtri(u * ndtr(-0.5))
    second = 1 - ndtri(v * ndtr(first - 1))
    e = importance_sampling(first + second - 1, log_ndtr(-0.5) + log_ndtr(first - 1))
    assert abs(e.value - 0.0742368241) < 4 * e.stderr < 1e-3


def test_self_normalising_ignores_a_constant_and_uses_the_delta_method():
    x = np.random.default_rng(4).normal(0, 2, 5000)
    logs = x**2 / 8 - x**2 / 2
    e = importance_sampling(x**2, logs - 5000, self_normalised=True)
    w = np.exp(logs) / np.exp(logs).sum()
    assert e.value == pytest.approx(w @ x**2)
    assert e.stderr == pytest.approx(np.linalg.norm(w * (x**2 - e.value)), rel=1e-3)
    assert abs(e.value - 1) < 4 * e.stderr < 0.1


def test_equal_terms_have_no_error_and_no_warning():
    e = importance_sampling(np.ones(500), np.full(500, -4.0))
    assert e.value == pytest.approx(np.exp(-4))
    assert e.relative_error < 1e-12
    assert e.details.effective_size == pytest.approx(500)


def test_effective_sample_size():
    assert effective_sample_size(np.log([1, 1, 2]) + 900) == pytest.approx(16 / 6)
    assert effective_sample_size([-np.inf]) == 0


@pytest.mark.parametrize("shape", [-0.5, 0.1, 0.3])
def test_the_tail_shape_is_recovered(shape):
    weights = (np.random.default_rng(5).random(200_000) ** -shape - 1) / shape
    e = importance_sampling(np.ones(len(weights)), np.log(weights))
    assert e.details.tail_shape == pytest.approx(shape, abs=0.15)


def test_degenerate_weights_warn():
    rng = np.random.default_rng(6)
    with pytest.warns(ru.AccuracyWarning, match="carry the estimate"):
        importance_sampling(np.ones(1000), rng.normal(0, 10, 1000))
    with pytest.warns(ru.AccuracyWarning, match="infinite"):
        importance_sampling(np.ones(10**5), rng.exponential(0.65, 10**5))
    with pytest.warns(ru.AccuracyWarning, match="upper bound"):
        e = importance_sampling(np.zeros(1000, dtype=bool), np.zeros(1000))
    assert e.interval() == (0, pytest.approx(3e-3, rel=0.01))


@pytest.mark.parametrize(
    ("values", "logs", "message"),
    [
        ([1, 2], [0, np.nan], "number 1 is nan"),
        ([1, 2], [np.inf, 0], "number 0 is inf"),
        ([1, np.nan], [0, 0], "values must be finite"),
        ([1, 2, 3], [0, 0], "shapes"),
        ([1], [0], "two or more"),
        ([1, 2], [-np.inf, -np.inf], "cannot be normalised"),
    ],
)
def test_bad_input_is_named(values, logs, message):
    with pytest.raises(ValueError, match=message):
        importance_sampling(values, logs, self_normalised=True)


def test_draws_that_are_all_alike_do_not_pass_for_certainty():
    with pytest.warns(ru.AccuracyWarning, match="all 500 draws are alike"):
        importance_sampling(np.ones(500), np.zeros(500))
