"""The portfolio's input, and what both questions do before any method runs."""

import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ruin_utils as ru

METHODS = ["exact", "crude", "mean_shift", "importance", "splitting", "last_particle"]
FIRMS = ru.CreditPortfolio([0.3, 0.4, 0.5], 60, correlation=0.2)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"volatility": 0.4}, ValueError, "number of firms"),
        ({"barrier": [1, 2, 3]}, ValueError, "volatility has 2, barrier has 3"),
        ({"volatility": []}, ValueError, "volatility is empty"),
        ({"volatility": [0.4, 0]}, ValueError, "volatility must be above 0"),
        ({"volatility": [[0.4]]}, ValueError, "shape"),
        ({"volatility": [0.4] * 5001}, ValueError, "at most 5,000 firms"),
        ({"barrier": -1}, ValueError, "barrier must be above 0"),
        ({"value": np.nan}, ValueError, "value must be finite"),
        ({"value": "100"}, TypeError, "value"),
        ({"correlation": 1}, ValueError, r"\[0, 1\)"),
        ({"correlation": -0.1}, ValueError, r"\[0, 1\)"),
        ({"dates": 0}, ValueError, "dates"),
        ({"dates": 2.5}, ValueError, "dates"),
        ({"dates": 401}, ValueError, "from 1 to 400"),
        ({"horizon": np.inf}, ValueError, "horizon"),
        ({"recovery": 30}, ValueError, "share"),
        ({"recovery": stats.norm(0.3, 0.1)}, ValueError, r"within \[0, 1\]"),
        ({"recovery": stats.beta}, TypeError, "with its parameters"),
        ({"recovery": "beta"}, TypeError, "recovery"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        ru.CreditPortfolio(**{"volatility": [0.4, 0.3], "barrier": 36, **change})


@pytest.mark.parametrize("name", ["volatility", "barrier", "value"])
def test_any_of_three_arguments_gives_the_number_of_firms(name):
    arguments = {"volatility": 0.4, "barrier": 36, "value": 100}
    arguments[name] = [arguments[name]] * 7
    assert len(ru.CreditPortfolio(**arguments)) == 7


def test_a_portfolio_cannot_change_after_its_checks():
    sigma = np.array([0.2, 0.4])
    firms = ru.CreditPortfolio(sigma, 36)
    sigma[0] = -1
    assert firms.volatility[0] == 0.2
    with pytest.raises(ValueError, match="read-only"):
        firms.volatility[0] = -1
    with pytest.raises(FrozenInstanceError):
        firms.correlation = 2
    assert repr(pickle.loads(pickle.dumps(firms))) == repr(firms)


@pytest.mark.parametrize(
    "law", [stats.uniform(0.1, 0.4), stats.Uniform(a=0.1, b=0.5), stats.bernoulli(0.3)]
)
def test_a_random_recovery_keeps_the_mean_and_widens_the_law(law):
    fixed, random = (
        ru.CreditPortfolio([0.3] * 4, 150, dates=3, recovery=share)
        for share in (0.3, law)
    )
    mean = ru.expected_recovery(fixed, 0).value
    assert ru.expected_recovery(random, 0).value == pytest.approx(mean)
    amounts = random.sample(20_000, rng=1)[1]
    error = stats.sem(amounts)
    assert abs(amounts.mean() - mean) < 4 * error < 0.03 * mean
    assert amounts.std() > 1.5 * fixed.sample(20_000, rng=1)[1].std()


@pytest.mark.parametrize("method", METHODS)
def test_no_default_is_certain_and_too_many_impossible(method):
    tail = ru.default_tail(FIRMS, [10**30, 0, 4], method=method)
    assert tail.value.tolist() == [0, 1, 0]
    assert np.array_equal(*tail.interval())
    mean = ru.expected_recovery(FIRMS, 0, method=method)
    assert mean.value == ru.expected_recovery(FIRMS, 0).value


@pytest.mark.parametrize("method", METHODS)
def test_a_share_of_zero_recovers_exactly_nothing(method):
    firms = ru.CreditPortfolio([0.4] * 3, 36, correlation=0.2, dates=2, recovery=0)
    assert not np.any(ru.expected_recovery(firms, [1, 3], method=method).interval())


@pytest.mark.parametrize("method", METHODS)
def test_the_answer_is_shaped_and_ordered_like_k(method):
    k = np.array([[2, 0, 9], [1, 2, 1]])
    tail = ru.default_tail(FIRMS, k, method=method, n=4_000, rng=1)
    exact = [[ru.default_tail(FIRMS, one).value for one in row] for row in k]
    assert tail.method == method
    assert (np.abs(tail.value - exact) <= 4 * tail.stderr + 1e-9).all()
    assert tail.relative_error.max() < 0.1
    assert isinstance(
        ru.default_tail(FIRMS, 1, method=method, n=400, rng=1).value, float
    )


@pytest.mark.parametrize(
    ("ask", "arguments", "error", "message"),
    [
        (ru.default_tail, {"k": -1}, ValueError, "at least 0, not -1"),
        (ru.default_tail, {"k": [1, 2.5]}, ValueError, "not 2.5"),
        (ru.default_tail, {"k": "2"}, TypeError, "k must"),
        (ru.default_tail, {"method": "numeric"}, ValueError, "'exact'"),
        (ru.default_tail, {"firms": [0.4]}, TypeError, "CreditPortfolio"),
        (ru.expected_recovery, {"k": 4}, ValueError, "impossible event"),
    ],
)
def test_bad_questions_are_named(ask, arguments, error, message):
    with pytest.raises(error, match=message):
        ask(**{"firms": FIRMS, "k": 1, **arguments})


@pytest.mark.parametrize(
    ("method", "volatility", "message"),
    [
        ("splitting", [0.4] * 1000, "16,000"),
        ("last_particle", [0.4] * 1000, "16,000"),
        ("importance", np.linspace(0.2, 0.5, 1000), "distinct firms"),
    ],
)
def test_work_past_a_methods_limit_is_refused(method, volatility, message):
    firms = ru.CreditPortfolio(volatility, 36, correlation=0.1, dates=250)
    with pytest.raises(ValueError, match=message):
        ru.default_tail(firms, 10, method=method)


def test_series_go_in_and_must_share_an_index():
    volatility = pd.Series([0.2, 0.5], index=["a", "b"])
    barrier = pd.Series([30, 60], index=["a", "b"], dtype="Int64")
    firms = ru.CreditPortfolio(volatility, barrier, [90, 100])
    assert firms == ru.CreditPortfolio([0.2, 0.5], [30, 60], [90, 100])
    k = pd.Series([2, 1], index=[5, 7])
    assert ru.default_tail(firms, k) == ru.default_tail(firms, [2, 1])
    with pytest.raises(ValueError, match="volatility and value have different indexes"):
        ru.CreditPortfolio(volatility, 36, barrier[::-1])


@pytest.mark.parametrize(
    "change",
    [
        {"volatility": [0.5, 0.2]},
        {"barrier": 37},
        {"value": [100, 101]},
        {"correlation": 0.1},
        {"dates": 2},
        {"horizon": 2},
        {"recovery": 0.4},
        {"recovery": stats.beta(4, 6)},
        {"recovery": stats.Uniform(a=0.2, b=0.6)},
        {"recovery": stats.bernoulli(0.4)},
    ],
)
def test_equal_portfolios_are_equal_and_hash_alike(change):
    firms = ru.CreditPortfolio([0.2, 0.5], 36, recovery=stats.beta(2, 3))
    same = ru.CreditPortfolio((0.2, 0.5), [36, 36], 100, -0.0, 1, 1, stats.beta(2, b=3))
    other = replace(firms, **change)
    assert firms == same != other != "firms"
    assert len({firms, same, other, pickle.loads(pickle.dumps(other))}) == 2
