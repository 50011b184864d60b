import math

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru

MODEL = ru.RiskModel(1, stats.expon(), 1.5)
HOPELESS = [
    ru.RiskModel(1, stats.expon(), 0.9),
    ru.RiskModel(1, stats.expon(), 1),
    ru.RiskModel(3, stats.uniform(0, 0.7), loading=0),
    ru.RiskModel(1, stats.lomax(1), 100),
    ru.RiskModel(1, stats.halfcauchy(), 100),
]


@pytest.mark.parametrize("model", HOPELESS)
def test_without_a_loading_ultimate_ruin_is_certain(model):
    for method in ("auto", "numeric", "importance", "regenerative"):
        assert ru.ruin_probability(model, 50, method=method).interval() == (1, 1)
    assert ru.ruin_sensitivity(model, 50).value == 0
    assert ru.ruin_probability(model, 50, horizon=2).value < 0.1
    with pytest.raises(ValueError, match="no capital is enough"):
        ru.required_capital(model)


@pytest.mark.parametrize("claims", [stats.lomax(1), stats.halfcauchy()])
def test_interest_can_outrun_an_infinite_mean(claims):
    model = ru.RiskModel(1, claims, 2, interest=0.05)
    # Far out, ruin is one claim that beats the growing surplus.
    one_claim = claims.sf(1e9) / 0.05
    assert ru.ruin_probability(model, 1e9).value == pytest.approx(one_claim, 1e-5, 0)


@pytest.mark.parametrize("method", ["exact", "numeric", "importance"])
def test_the_answer_is_shaped_and_ordered_like_the_question(method):
    u = np.array([[6, 0], [2, 6]])
    grid = ru.ruin_probability(MODEL, u, method=method, rng=1)
    assert grid.value == pytest.approx(2 / 3 * np.exp(-u / 3), rel=0.04)
    assert grid.stderr.shape == grid.log_value.shape == grid.interval()[0].shape
    single = ru.ruin_probability(MODEL, 6, method=method, rng=1)
    assert {type(x) for x in (single.value, single.stderr, *single.interval())} == {
        float
    }
    assert single.seconds > 0


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"u": -1}, ValueError, "u must be 0 or above"),
        ({"u": [1, math.nan]}, ValueError, "u must be finite"),
        ({"u": "6"}, TypeError, "u must be a number"),
        ({"u": []}, ValueError, "u is empty"),
        ({"horizon": -1}, ValueError, "horizon must be above 0"),
        ({"method": "fft"}, ValueError, "method must be one of 'auto', 'exact'"),
        ({"batches": 20}, ValueError, "batches is for method='batch_means'"),
        ({"model": stats.expon()}, TypeError, "model must be a RiskModel"),
    ],
)
def test_a_bad_question_is_refused(keywords, error, message):
    with pytest.raises(error, match=message):
        ru.ruin_probability(**{"model": MODEL, "u": 1} | keywords)


def test_with_interest_few_methods_differentiate_in_the_premium():
    earning = ru.RiskModel(1, stats.expon(), 1.5, interest=0.05)
    with pytest.raises(ValueError, match="use method='exact', 'numeric' or 'ipa'"):
        ru.ruin_sensitivity(earning, 1, wrt="premium", method="regenerative")
    with pytest.raises(ValueError, match="wrt must be one of"):
        ru.ruin_sensitivity(earning, 1, "interest")


@pytest.mark.parametrize("target", [0.6, 0.005, 1e-30])
def test_the_capital_for_exponential_claims(target):
    low, high = ru.required_capital(MODEL, target).interval()
    assert low <= 3 * math.log(2 / 3 / target) <= high < low * (1 + 1e-6)


def test_no_capital_is_needed_for_a_target_already_met():
    assert ru.required_capital(MODEL, 0.7).value == 0
    assert ru.required_capital(MODEL, 0.005, horizon=0.001).value == 0


@pytest.mark.parametrize("claims", [30, [30, 40, 100]])
def test_the_capital_is_found_on_a_curve_of_steps(claims):
    model = ru.RiskModel(0.01, claims, loading=0.1)
    ends = ru.required_capital(model, 0.005, horizon=1).interval()
    above, below = ru.ruin_probability(model, ends, 1, rtol=1e-5).value
    assert above >= 0.005 >= below and ends[1] < ends[0] * 1.002


@pytest.mark.parametrize("target", [0, 1, 99.5])
def test_a_target_must_be_a_probability(target):
    with pytest.raises(ValueError, match="target must lie strictly between 0 and 1"):
        ru.required_capital(MODEL, target)


def test_horizons_broadcast_against_capitals():
    u, horizons = np.array([[5], [30]]), [10, math.inf, 1]
    grid = ru.ruin_probability(MODEL, u, horizons)
    each = [[ru.ruin_probability(MODEL, x, t).value for t in horizons] for x in u[:, 0]]
    assert grid.value == pytest.approx(np.array(each), rel=1e-12)
    with pytest.raises(ValueError, match=r"u \(2,\) and horizon \(3,\) do not match"):
        ru.ruin_probability(MODEL, [5, 30], horizons)


def test_each_horizon_of_a_simulation_keeps_its_own_details():
    run = ru.ruin_probability(MODEL, 2, [10, 1], method="crude", n=5_000, rng=1)
    assert run.details.effective_size == pytest.approx(run.value * 5_000)
    assert run[1].details.effective_size == pytest.approx([run.value[1] * 5_000])


def test_a_confidence_given_as_the_target_is_questioned():
    with pytest.warns(UserWarning, match=r"was 0\.005 meant"):
        assert ru.required_capital(MODEL, 0.995).value == 0


def test_targets_may_be_an_array():
    targets = np.array([0.05, 0.005])
    found = ru.required_capital(MODEL, targets, [[math.inf], [1]]).value
    assert found[0] == pytest.approx(3 * np.log(2 / 3 / targets))
    assert ru.ruin_probability(MODEL, found[1], 1).value == pytest.approx(targets, 1e-5)


def test_a_tiny_target_over_one_day():
    model = ru.RiskModel(3, [3, 7], loading=0.2)
    low, high = ru.required_capital(model, 1e-9, 1 / 365).interval()
    assert low <= 20.97857 <= high < low * 1.002


@pytest.mark.parametrize("shape", [0.95, 0.97])
def test_a_tail_with_hardly_a_mean_needs_an_astronomical_capital(shape):
    model = ru.RiskModel(20, stats.genpareto(shape, loc=1), loading=0.1)
    capital, index = ru.required_capital(model).value, 1 / shape - 1
    # Far out, psi is Mittag-Leffler's series in the ladder heights' tail.
    x = math.gamma(1 - index) * model.claims.ladder_heights().tail(capital) / 0.1
    psi = -sum((-x) ** n / math.gamma(1 - n * index) for n in range(1, 6))
    assert psi == pytest.approx(0.005, 1e-6)


def test_a_capital_beyond_any_float_is_refused():
    model = ru.RiskModel(20, stats.genpareto(0.99, loc=1), loading=0.1)
    with pytest.raises(ValueError, match="too heavy"):
        ru.required_capital(model)
