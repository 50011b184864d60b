"""The five simulation methods, against exact answers and against one another."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.credit._kernel import FirmKernel

EQUAL = ru.CreditPortfolio([0.4] * 125, 36)
GROUPS = replace(EQUAL, volatility=np.repeat([0.2, 0.25, 0.3, 0.35, 0.5], 25))
MONTHLY = replace(EQUAL, correlation=0.1, dates=12)
SMALL = ru.CreditPortfolio(
    volatility=[0.15, 0.6, 0.3, 0.4, 0.4],
    barrier=[70, 2, 110, 30, 60],
    value=[100, 10, 100, 100, 200],
    horizon=2.5,
    recovery=stats.beta(2, 3),
)
METHODS = ["crude", "mean_shift", "importance", "splitting", "last_particle"]


def assert_agree(estimate, exact, largest_error):
    """Within four standard errors, of a bounded size; safe from underflow."""
    error = np.hypot(estimate.relative_error, exact.relative_error)
    assert np.all(np.abs(estimate.log_value - exact.log_value) < 4 * error)
    assert np.all(error < largest_error)


@pytest.mark.parametrize("ask", [ru.default_tail, ru.expected_recovery])
@pytest.mark.parametrize(("rho", "dates"), [(0, 1), (0.4, 1), (0.98, 1), (0, 3)])
@pytest.mark.parametrize(
    "method", ["crude", "importance", "splitting", "last_particle"]
)
def test_every_method_agrees_on_a_small_unequal_portfolio(method, rho, dates, ask):
    firms = replace(SMALL, correlation=rho, dates=dates)
    n = 50_000 if method == "crude" else 2_000
    assert_agree(ask(firms, 3, method=method, n=n, rng=1), ask(firms, 3), 0.1)


@pytest.mark.parametrize("ask", [ru.default_tail, ru.expected_recovery])
@pytest.mark.parametrize(
    ("firms", "k"),
    [
        (ru.CreditPortfolio([0.3, 0.35], 45, correlation=0.2), 1),
        (ru.CreditPortfolio([0.3, 0.4], 75, dates=3), 2),
        (replace(EQUAL, correlation=0.1), 40),
    ],
)
def test_the_mean_shift_is_right_where_its_weights_hold(firms, k, ask):
    estimate = ask(firms, k, method="mean_shift", n=30_000, rng=1)
    assert_agree(estimate, ask(firms, k), 0.1)


def test_the_mean_shift_warns_of_weights_that_the_sample_does_not_show():
    # Some samples do show them, and then the usual warning takes its place.
    messages = []
    for seed in range(20):
        with pytest.warns(ru.AccuracyWarning, match="relative variance|too few") as w:
            tail = ru.default_tail(EQUAL, 2, method="mean_shift", n=2_000, rng=seed)
        messages += [str(one.message) for one in w]
        assert tail.relative_error > 0.2
    assert len(messages) == 20
    assert sum("relative variance" in message for message in messages) >= 5


@pytest.mark.parametrize("ask", [ru.default_tail, ru.expected_recovery])
@pytest.mark.parametrize("rho", [0.3, 0.97])
def test_methods_agree_with_counting_on_a_correlated_path(rho, ask):
    firms, k = replace(SMALL, correlation=rho, dates=4), [1, 4]
    counted = ask(firms, k, method="crude", n=300_000, rng=1)
    assert_agree(ask(firms, k, n=10_000, rng=2), counted, 0.03)
    for method in ("splitting", "last_particle"):
        assert_agree(ask(firms, k, method=method, n=2_000, rng=3), counted, 0.12)


@pytest.mark.parametrize("ask", [ru.default_tail, ru.expected_recovery])
@pytest.mark.parametrize(
    ("firms", "rho", "dates"),
    [
        (EQUAL, 0, 1),
        (EQUAL, 0.1, 1),
        (EQUAL, 0.9, 1),
        (GROUPS, 0.1, 1),
        (GROUPS, 0, 12),
    ],
)
def test_importance_reaches_two_per_cent_at_every_depth(firms, rho, dates, ask):
    firms, k = replace(firms, correlation=rho, dates=dates), [10, 40, 125]
    estimate = ask(firms, k, method="importance", rtol=0.02, rng=1)
    assert_agree(estimate, ask(firms, k), 0.02)
    assert estimate.n < 150_000


@pytest.mark.parametrize(
    ("k", "expected", "doubt"),
    [
        (5, 6.750e-2, 1e-4),
        (10, 5.213e-3, 2e-4),
        (40, 2.978e-8, 5e-4),
        (125, 4.66e-33, 2e-3),
    ],
)
def test_monthly_correlated_tails_match_the_table(k, expected, doubt):
    tail = ru.default_tail(MONTHLY, k, rng=1)
    assert tail.method == "importance"
    assert abs(tail.value / expected - 1) < 4 * np.hypot(tail.relative_error, doubt)
    assert tail.relative_error <= 0.01
    assert tail.n < 20_000


def test_a_factor_that_falls_early_leaves_no_heavy_weights():
    firms = replace(MONTHLY, correlation=0.5)
    tail = ru.default_tail(firms, 125, n=5_000, rng=1)
    assert tail.details.effective_size[0] > tail.n / 4


def test_a_nearly_sure_event_is_not_reported_as_sure():
    firms = ru.CreditPortfolio([0.2] * 10, 150, correlation=0.5)
    tail = ru.default_tail(firms, 1, method="importance", n=1_000, rng=1)
    low, high = tail.interval()
    assert 0.99 < low < ru.default_tail(firms, 1).value <= high


def test_a_weighted_tail_never_passes_one():
    firms = ru.CreditPortfolio(
        [0.2] * 5 + [0.1] * 5, [200] * 5 + [60] * 5, correlation=0.2
    )
    tails = [
        ru.default_tail(firms, [1, 10], method="importance", n=200, rng=seed)[0]
        for seed in range(10)
    ]
    assert max(tail.value for tail in tails) == 1
    assert min(tail.stderr for tail in tails) > 0.01


@pytest.mark.parametrize("method", ["splitting", "last_particle"])
def test_splitting_pins_forty_defaults_within_a_factor_of_four(method):
    tail = ru.default_tail(EQUAL, 40, method=method, rng=1)
    low, high = tail.interval()
    assert high < 4 * low
    assert_agree(tail, ru.default_tail(EQUAL, 40), 0.25)


def test_splitting_follows_which_firms_fail_as_the_barrier_falls():
    firms = ru.CreditPortfolio(np.linspace(0.15, 0.6, 30), 36)
    tail = ru.default_tail(firms, 12, method="splitting", rtol=0.15, rng=1)
    assert_agree(tail, ru.default_tail(firms, 12), 0.15)


@pytest.mark.parametrize(("rho", "dates"), [(0, 1), (0.5, 1), (0, 3), (0.5, 3)])
def test_a_sweep_keeps_the_conditional_law_and_is_never_refused(rho, dates):
    kernel = FirmKernel(replace(SMALL, correlation=rho, dates=dates), 3)
    rng, level = np.random.default_rng(1), -0.15
    draws = kernel.sample(100_000, rng)
    untouched, moved = np.array_split(draws[kernel.score(draws) >= level], 2)
    for _ in range(3):
        moved = kernel.propose(moved, 1.0, np.full(len(moved), level), rng)
    assert kernel.score(moved).min() >= level
    before, after = (x.reshape(len(x), -1) for x in (untouched, moved))
    for power in (1, 2):
        gaps = stats.ttest_ind(before**power, after**power).statistic
        assert np.abs(gaps).max() < 4
    assert len(moved) > 3_000


def test_a_tolerance_on_the_recovery_is_met_by_splitting():
    mean = ru.expected_recovery(SMALL, 5, method="splitting", rtol=0.004, rng=1)
    assert_agree(mean, ru.expected_recovery(SMALL, 5), 0.004)


def with_a_giant(volatility, correlation=0.0):
    sizes = np.array([1] * 10 + [1e6])
    return ru.CreditPortfolio(
        [0.4] * 10 + [volatility], 36 * sizes, 100 * sizes, correlation
    )


@pytest.mark.parametrize(
    "method", ["crude", "importance", "splitting", "last_particle"]
)
def test_a_giant_that_no_history_ruins_is_in_the_interval(method):
    firms = with_a_giant(0.2)
    exact = ru.expected_recovery(firms, 1).value
    mean = ru.expected_recovery(firms, 1, method=method, n=2_000, rng=1)
    assert mean.value < exact / 2
    assert exact < mean.interval()[1] < 10 * exact


@pytest.mark.parametrize("method", ["crude", "importance", "splitting"])
def test_a_giant_too_safe_to_matter_costs_no_precision(method):
    firms = with_a_giant(0.1)
    mean = ru.expected_recovery(firms, 1, method=method, n=4_000, rng=1)
    assert_agree(mean, ru.expected_recovery(firms, 1), 0.02)


def test_the_factor_is_sent_far_enough_to_ruin_a_giant():
    firms = with_a_giant(0.19, correlation=0.99)
    mean = ru.expected_recovery(firms, [1, 3], method="importance", n=5_000, rng=1)
    assert_agree(mean, ru.expected_recovery(firms, [1, 3]), 0.04)


@pytest.mark.parametrize("method", ["crude", "importance", "splitting"])
def test_the_unit_of_money_does_not_change_the_relative_error(method):
    tiny = replace(SMALL, barrier=1e-200 * SMALL.barrier, value=1e-200 * SMALL.value)
    plain, scaled = (
        ru.expected_recovery(firms, 2, method=method, n=1_000, rng=1).relative_error
        for firms in (SMALL, tiny)
    )
    assert scaled == pytest.approx(plain)


def test_no_hit_gives_a_bound_and_a_warning():
    with pytest.warns(ru.AccuracyWarning, match="importance"):
        tail = ru.default_tail(EQUAL, 40, method="crude", n=1_000, rng=1)
    assert tail.interval() == pytest.approx((0, 3e-3), rel=0.01)
    with pytest.warns(ru.AccuracyWarning, match="no hit"):
        mean = ru.expected_recovery(EQUAL, 40, method="crude", n=1_000, rng=1)
    assert mean.interval()[1] > ru.expected_recovery(EQUAL, 125).value


@pytest.mark.parametrize("ask", [ru.default_tail, ru.expected_recovery])
@pytest.mark.parametrize(("firms", "k"), [(EQUAL, 10), (GROUPS, 5), (MONTHLY, 5)])
def test_the_mean_shift_warns_when_its_weights_collapse(firms, k, ask):
    with pytest.warns(ru.AccuracyWarning, match="importance"):
        ask(firms, k, method="mean_shift", n=2_000, rng=1)


def test_other_processes_give_the_same_answer():
    firms = ru.CreditPortfolio([0.3, 0.4], 80, 100, 0.3, 2, recovery=stats.beta(2, 3))
    with ProcessPoolExecutor(2) as pool:
        for method in METHODS:
            options = {"k": 2, "method": method, "n": 1_000, "rng": 1}
            serial = ru.expected_recovery(firms, **options)
            assert ru.expected_recovery(firms, **options, executor=pool) == serial
