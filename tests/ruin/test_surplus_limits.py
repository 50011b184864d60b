"""Where simulations of the surplus must warn, refuse, or take special care."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.core import _workload
from ruin_utils.ruin.paths._descent import Supply, descend
from ruin_utils.ruin.paths._tilts import Tilts

EXPON = ru.RiskModel(rate=1, claims=stats.expon(), premium=1.5)
EARNING = ru.RiskModel(rate=1, claims=stats.expon(), premium=1.5, interest=0.05)
PARETO = ru.RiskModel(rate=1, claims=stats.lomax(2), premium=1.5)
THIN = ru.RiskModel(rate=1, claims=stats.expon(), loading=0.001)


def test_no_hit_gives_an_upper_bound_and_a_warning():
    with pytest.warns(ru.AccuracyWarning, match="no hit"):
        estimate = ru.ruin_probability(
            EXPON, 30, horizon=10, method="crude", n=10_000, rng=1
        )
    assert 2e-4 < estimate.interval()[1] < 4e-4


def test_no_hit_still_bounds_a_derivative():
    with pytest.warns(ru.AccuracyWarning, match="no hit"):
        estimate = ru.ruin_sensitivity(
            EXPON, 40, method="likelihood_ratio", n=999, rng=1
        )
    assert estimate.interval()[1] > ru.ruin_sensitivity(EXPON, 40).value


@pytest.mark.parametrize("claims", [stats.lomax(1), stats.halfcauchy()])
def test_plain_paths_need_no_mean(claims):
    # With a negligible premium, the first claim ruins a capital of 0.
    model = ru.RiskModel(rate=2, claims=claims, premium=1e-9, interest=0.1)
    estimate = ru.ruin_probability(
        model, 0, horizon=0.5, method="crude", n=20_000, rng=1
    )
    assert abs(estimate.value - (1 - np.exp(-1))) < 4 * estimate.stderr < 0.02


@pytest.mark.parametrize(
    ("function", "model", "keywords", "message"),
    [
        (ru.ruin_probability, EXPON, {"method": "crude"}, "finite horizon"),
        (ru.ruin_probability, PARETO, {"method": "importance"}, "heavy.*conditional"),
        (ru.ruin_sensitivity, PARETO, {"method": "phantom"}, "heavy.*conditional"),
        (ru.ruin_probability, EARNING, {"method": "convolution"}, "interest.*numeric"),
        (ru.ruin_probability, EARNING, {"method": "conditional"}, "interest.*numeric"),
        (ru.ruin_sensitivity, EARNING, {"method": "likelihood_ratio"}, "interest"),
        (
            ru.ruin_probability,
            PARETO,
            {"method": "conditional", "horizon": 1},
            "horizon",
        ),
    ],
)
def test_a_method_that_does_not_apply_says_why(function, model, keywords, message):
    with pytest.raises(ValueError, match=message):
        function(model, 3, **keywords)


def test_a_probability_below_the_smallest_float_keeps_its_logarithm():
    model = ru.RiskModel(rate=1, claims=stats.expon(), premium=5)
    estimate = ru.ruin_probability(model, 1_000, method="importance", n=2_000, rng=1)
    error = estimate.log_value - (np.log(0.2) - 800)
    assert abs(error) < 4 * estimate.relative_error < 0.15


def test_a_tilt_serves_where_the_generating_function_ends_before_the_root():
    model = ru.RiskModel(rate=1, claims=stats.invgauss(1), premium=5)
    exact = ru.ruin_probability(model, 20, method="numeric").value
    estimate = ru.ruin_probability(model, 20, method="importance", n=100_000, rng=1)
    assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.2 * exact


@pytest.mark.parametrize("premium", [0.7, 1.5])
def test_no_weight_exceeds_the_local_lundberg_bound(premium):
    model = ru.RiskModel(
        rate=1, claims=stats.gamma(2), premium=2 * premium, interest=0.1
    )
    tilts, u = Tilts(model, 30), np.full(2_000, 30.0)
    log_weights = descend(Supply(tilts, np.random.default_rng(1)), u).log_weights
    assert np.all(log_weights <= -tilts.exponent(u) + 1e-9)
    assert stats.variation(np.exp(log_weights)) < 2


def test_ruin_on_every_path_is_not_reported_as_certain():
    model = ru.RiskModel(rate=1, claims=stats.expon(), premium=0.5, interest=0.02)
    estimate = ru.ruin_probability(model, 0, method="importance", n=500, rng=1)
    assert 0.99 < estimate.interval()[0] < ru.ruin_probability(model, 0).value < 1


def test_conditioning_keeps_a_logarithm_below_the_smallest_float():
    model = ru.RiskModel(rate=1, claims=stats.weibull_min(0.5), premium=3)
    estimate = ru.ruin_probability(model, 1e8, method="conditional", n=2_000, rng=1)
    # Twice the ladder heights' tail, (1 + sqrt(u)) * exp(-sqrt(u)).
    assert estimate.log_value == pytest.approx(np.log(2 * 10_001) - 1e4, abs=0.01)


def test_a_dense_curve_from_one_run_falls_and_agrees():
    u = np.linspace(0, 30, 301)
    estimate = ru.ruin_probability(EXPON, u, method="importance", n=2_000, rng=1)
    assert np.all(np.diff(estimate.value) <= 1e-15)
    assert np.all(np.abs(estimate.value - 2 / 3 * np.exp(-u / 3)) < 4 * estimate.stderr)
    assert np.all(estimate.relative_error < 0.01)


def test_work_counts_the_claims():
    def claims_each(model, **keywords):
        return (
            ru.ruin_probability(model, 6, n=20_000, rng=1, **keywords).details.work
            / 2e4
        )

    assert claims_each(EXPON, method="crude", horizon=10) == pytest.approx(10, rel=0.01)
    assert claims_each(EXPON, method="convolution") == pytest.approx(2, rel=0.04)
    assert 3 < claims_each(PARETO, method="conditional") < 6
    # Wald: a tilted step adds 0.5 to the loss, which ends 1.5 past the capital.
    assert claims_each(EXPON, method="importance") == pytest.approx(15, rel=0.03)


@pytest.mark.parametrize(
    ("u", "exact"), [(1e6, 2.00010053082e-6), (1e8, 2.00000137366e-8)]
)
def test_the_floor_makes_intervals_cover_far_in_a_heavy_tail(u, exact):
    runs = [
        ru.ruin_probability(PARETO, u, method="conditional", n=10_000, rng=seed)
        for seed in range(40)
    ]
    assert sum(low <= exact <= high for low, high in (e.interval() for e in runs)) >= 37
    assert np.median([e.relative_error for e in runs]) < 2e-4
    assert np.median([abs(e.value / exact - 1) for e in runs]) < 50 / u


def test_conditioning_warns_far_in_a_light_tail():
    with pytest.warns(ru.AccuracyWarning, match="importance"):
        ru.ruin_probability(EXPON, 60, method="conditional", n=1_000, rng=1)


def test_a_faint_heavy_tail_does_not_hide_ruin_by_many_small_claims():
    # In a plain sample the rare large claim would dominate every replication.
    expon, lomax = map(stats.make_distribution, (stats.expon, stats.lomax))
    amounts = stats.Mixture([expon(), lomax(c=3)], weights=[1 - 1e-12, 1e-12])
    model = ru.RiskModel(rate=1, claims=amounts, premium=1.5)
    estimate = ru.ruin_probability(model, 80, method="conditional", n=50_000, rng=1)
    exact = 2 / 3 * np.exp(-80 / 3)
    assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.6 * exact


def test_intervals_cover_where_ruin_needs_several_large_claims():
    model = ru.RiskModel(rate=1, claims=stats.weibull_min(0.5), premium=3)
    runs = [
        ru.ruin_probability(model, 500, method="conditional", n=2_000, rng=seed)
        for seed in range(40)
    ]
    covered = [
        low <= 2.436542047e-8 <= high for low, high in (e.interval() for e in runs)
    ]
    assert sum(covered) >= 33
    assert np.median([e.relative_error for e in runs]) < 0.025


@pytest.mark.parametrize("method", ["importance", "convolution", "conditional"])
def test_a_loading_of_a_thousandth_is_answered(method):
    estimate = ru.ruin_probability(THIN, 10, method=method, n=1_000, rng=1)
    exact = np.exp(-10 * 0.001 / 1.001) / 1.001
    assert abs(estimate.value - exact) < 4 * estimate.stderr < 0.2


def test_a_run_of_very_long_paths_is_cut_short_with_a_warning(monkeypatch):
    monkeypatch.setattr(_workload, "MAX_CLAIMS", 1e6)
    with pytest.warns(ru.AccuracyWarning, match="in place of 10,000"):
        estimate = ru.ruin_probability(THIN, 10, method="importance", n=10_000, rng=1)
    assert estimate.n < 100
    assert estimate.value == pytest.approx(np.exp(-0.01 / 1.001) / 1.001, rel=1e-3)


def test_paths_that_cannot_be_afforded_are_refused_at_once():
    with pytest.raises(ValueError, match=r"too many to simulate.*numeric"):
        ru.ruin_probability(THIN, 1e6, method="importance")


class PicklingPool(ThreadPoolExecutor):
    """Threads that, like processes, receive only what can be pickled."""

    def submit(self, function, *args):
        return super().submit(function, *pickle.loads(pickle.dumps(args)))


@pytest.mark.parametrize(
    ("function", "model", "keywords"),
    [
        (ru.ruin_probability, EARNING, {"method": "crude", "horizon": 3}),
        (ru.ruin_probability, EXPON, {"method": "importance", "horizon": 3}),
        (ru.ruin_probability, EARNING, {"method": "importance"}),
        (ru.ruin_probability, PARETO, {"method": "convolution"}),
        (ru.ruin_sensitivity, PARETO, {"method": "conditional"}),
        (ru.ruin_sensitivity, EXPON, {"method": "likelihood_ratio"}),
        (ru.ruin_sensitivity, EARNING, {"method": "phantom"}),
    ],
)
def test_an_executor_gives_the_serial_answer(function, model, keywords):
    ask = {"u": [1, 3], "rtol": 0.02, "rng": 5, **keywords}
    with PicklingPool(2) as pool:
        assert function(model, executor=pool, **ask) == function(model, **ask)
