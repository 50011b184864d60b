"""Batch means, regenerative cycles and IPA, through the public functions."""

import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.data import danish_losses
from ruin_utils.ruin.storage import _cycles, _diagnostics

METHODS = ["batch_means", "regenerative"]
QUESTIONS = [
    pytest.param(partial(function, method=method), id=f"{function.__name__}-{method}")
    for function, methods in [
        (ru.ruin_probability, METHODS),
        (ru.ruin_sensitivity, [*METHODS, "ipa"]),
    ]
    for method in methods
]
EXPON = stats.expon()
GRID = [0, 2, 4, 6]
# Exponential claims of mean 2 with probability 0.4, and of mean 1/3 otherwise.
Exponential = stats.make_distribution(stats.expon)
MIXTURE = stats.Mixture([2 * Exponential(), Exponential() / 3], weights=[0.4, 0.6])


def book(claims=EXPON, rate=1, premium=1.5, interest=0.0):
    return ru.RiskModel(rate=rate, claims=claims, premium=premium, interest=interest)


# The model's arguments, then capitals, probabilities and derivatives in the rate.
EXACT = {
    "exponential": (
        (),
        GRID,
        [0.666666667, 0.342278079, 0.175731425, 0.0902235222],
        [0.666666667, 0.798648852, 0.644348560, 0.451117611],
    ),
    "exponential, interest": (
        (EXPON, 1, 1.5, 0.05),
        GRID,
        [0.619915119, 0.264757852, 0.106250584, 0.0403028097],
        [0.568656459, 0.542398362, 0.332780414, 0.168017609],
    ),
    "rayleigh": (
        (stats.rayleigh(),),
        GRID,
        [0.835542758, 0.567747978, 0.369755056, 0.240878763],
        [0.835542758, 1.71281801, 1.95581808, 1.82100189],
    ),
    "gamma, rate 2.5": (
        (stats.gamma(2.5, scale=1.2), 2.5, 9),
        10,
        0.379534605,
        0.762659477,
    ),
    "rate 3, interest": (
        (stats.expon(scale=2), 3, 7, 0.1),
        10,
        0.190483018,
        0.259000762,
    ),
    "lomax(3), rate 0.4": (
        (stats.lomax(3, scale=4), 0.4, 1),
        10,
        0.415248389,
        3.61119060,
    ),
    "no loading but interest": ((EXPON, 1, 0.9, 0.05), 10, 0.0654246483, None),
    "tiny interest": ((EXPON, 1, 1.5, 1e-4), 6, 0.0900254599, None),
    "lomax(2), interest": (
        (stats.lomax(2), 1, 1.5, 0.05),
        [0, 6],
        [0.5724181, 0.1278727],
        None,
    ),
    "gamma(2)": ((stats.gamma(2, scale=0.5),), 1, 0.439673283, None),
    "mixture": ((MIXTURE,), 10, 0.0947121442, None),
    "lognormal": ((stats.lognorm(1), 1, 2), 10, 0.35261186, None),
    "weibull": ((stats.weibull_min(0.5), 1, 3), 20, 0.205989596, None),
    "always 2": ((2.0, 1, 3), [1, 10], [0.534795858, 0.0171360302], None),
}


def assert_agrees(estimate, exact, within=0.03):
    assert np.all(np.abs(estimate.value - np.array(exact)) < 4 * estimate.stderr)
    assert np.all(estimate.stderr < within * np.abs(exact))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", EXACT)
def test_the_time_above_u_is_the_ruin_probability(name, method):
    arguments, u, exact, _ = EXACT[name]
    model = book(*arguments)
    estimate = ru.ruin_probability(model, u, method=method, rtol=0.015, rng=1)
    assert_agrees(estimate, exact)


@pytest.mark.parametrize("method", [*METHODS, "ipa"])
@pytest.mark.parametrize("name", [name for name in EXACT if EXACT[name][3]])
def test_the_derivative_in_the_rate_is_right(name, method):
    arguments, u, _, exact = EXACT[name]
    model = book(*arguments)
    estimate = ru.ruin_sensitivity(model, u, method=method, rtol=0.025, rng=2)
    assert_agrees(estimate, exact)


@pytest.mark.parametrize("method", METHODS)
def test_phantom_gaps_are_discounted_not_compounded(method):
    model = book(interest=0.05)
    estimate = ru.ruin_sensitivity(model, 0, method=method, rtol=0.002, rng=3)
    assert_agrees(estimate, 0.568656459, within=0.003)  # compounding gives 0.596


@pytest.mark.parametrize(
    ("interest", "exact"), [(0.05, -0.0949551353), (0, -0.451117611 / 1.5)]
)
def test_ipa_gives_the_derivative_in_the_premium(interest, exact):
    model = book(interest=interest)
    estimate = ru.ruin_sensitivity(model, 6, wrt="premium", method="ipa", rng=4)
    assert_agrees(estimate, exact)


@pytest.mark.parametrize("method", [*METHODS, "ipa"])
def test_a_capital_on_an_atom_has_the_right_derivative(method):
    # With claims of 2 and u <= 2, psi = 1 - (1 - 2 rate / c) exp(rate u / c).
    u, rate, c = np.array([0, 1, 2.0]), 0.5, 1.5
    exact = (2 - u * (1 - 2 * rate / c)) / c * np.exp(rate * u / c)
    estimate = ru.ruin_sensitivity(book(2.0, rate, c), u, method=method, rng=5)
    assert_agrees(estimate, exact)


@pytest.mark.parametrize("method", METHODS)
def test_observed_claims_at_197_a_year(method):
    model = ru.RiskModel(rate=197, claims=danish_losses(), loading=0.1)
    estimate = ru.ruin_probability(model, 100, method=method, rtol=0.025, rng=6)
    assert_agrees(estimate, 0.383824)


@pytest.mark.parametrize("method", METHODS)
def test_interest_tames_claims_of_infinite_mean(method):
    model = book(stats.lomax(1), premium=3, interest=0.5)
    estimate = ru.ruin_probability(model, [0, 20], method=method, rng=7)
    assert_agrees(estimate, ru.ruin_probability(model, [0, 20]).value)


@pytest.mark.parametrize("ask", QUESTIONS)
@pytest.mark.parametrize(("money", "time"), [(1e8, 1), (1e-8, 365)])
def test_units_do_not_matter(ask, money, time):
    plain = ask(book(interest=0.05), 2, n=20_000, rng=8)
    model = book(stats.expon(scale=money), time, 1.5 * money * time, 0.05 * time)
    scaled = ask(model, 2 * money, n=20_000, rng=8)
    unit = time if ask.func is ru.ruin_sensitivity else 1
    assert scaled.value * unit == pytest.approx(plain.value)
    assert scaled.stderr * unit == pytest.approx(plain.stderr)


def test_n_counts_claims_or_cycles_and_work_counts_claims():
    ask = partial(ru.ruin_probability, book(), 2, n=100_000, rng=9)
    batches, cycles = ask(method="batch_means", batches=100), ask(method="regenerative")
    assert (batches.n, batches.details.work) == (100_000, 100_000)
    assert batches.details.batches == 100
    assert cycles.n == 100_000
    assert cycles.details.work == pytest.approx(300_000, rel=0.03)


@pytest.mark.parametrize("ask", QUESTIONS)
def test_a_thousand_capitals_come_from_one_run(ask):
    u = np.linspace(0, 2, 1000)
    estimate = ask(book(premium=2.5), u, n=6_000, rng=10)
    assert_agrees(estimate, ask.func(book(premium=2.5), u).value, within=0.1)


def test_an_executor_gives_the_serial_answer():
    with ProcessPoolExecutor(1) as pool:
        for method in [*METHODS, "ipa"]:
            ask = partial(ru.ruin_sensitivity, book(), 2, method=method, n=50_000)
            assert ask(rng=11, executor=pool) == ask(rng=11)


@pytest.mark.parametrize("ask", QUESTIONS)
def test_infinite_variance_is_warned_of(ask):
    values = []
    for seed in range(11):
        with pytest.warns(ru.AccuracyWarning, match=r"infinite var.*'conditional'"):
            values.append(ask(book(stats.lomax(2)), 6, n=30_000, rng=seed).value)
    # One run's error bar means little here, but the median of several is steady.
    exact = 0.699637623 if ask.func is ru.ruin_sensitivity else 0.282933326
    assert np.median(values) == pytest.approx(exact, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("arguments", "u", "exact"),
    [
        ((), 20, 8.48422534e-4),
        ((stats.rayleigh(),), 20, 0.0119949341),
        ((stats.lomax(2), 1, 1.5, 0.05), 100, 9.73113e-4),
    ],
)
def test_a_long_run_reaches_a_rare_level(arguments, u, exact, method):
    model = book(*arguments)
    estimate = ru.ruin_probability(model, u, method=method, rtol=0.08, rng=22)
    assert_agrees(estimate, exact, within=0.1)


@pytest.mark.parametrize(
    ("claims", "premium", "interest"), [(EXPON, 0.5, 200), (stats.lomax(0.3), 2, 3)]
)
def test_strong_interest_gives_the_premium_derivative_quietly(
    claims, premium, interest
):
    model = book(claims, 1, premium, interest)
    ask = partial(ru.ruin_sensitivity, model, [0, 0.5], wrt="premium")
    assert_agrees(ask(method="ipa", n=50_000, rng=23), ask(rtol=1e-3).value)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shape", "interest"), [(2.1, 0), (2, 1e-5)])
def test_a_finite_variance_out_of_reach_is_warned_of(method, shape, interest):
    model = book(stats.lomax(shape), interest=interest)
    with pytest.warns(ru.AccuracyWarning, match="claims too rare"):
        ru.ruin_probability(model, 6, method=method, n=30_000, rng=13)


@pytest.mark.parametrize("ask", QUESTIONS)
def test_a_level_hardly_visited_is_warned_of(ask):
    with pytest.warns(ru.AccuracyWarning, match="u = 18 is hardly visited"):
        ask(book(), [2, 18], n=30_000, rng=14)


@pytest.mark.parametrize("ask", QUESTIONS)
def test_a_level_never_visited_gives_a_bound_and_not_zero(ask):
    with pytest.warns(ru.AccuracyWarning, match="never rose above u = 40"):
        estimate = ask(book(), 40, n=10_000, rng=15)
    assert estimate.value == 0
    assert ask.func(book(), 40).value < estimate.interval()[1] < 0.2


def test_short_batches_are_warned_of():
    with pytest.warns(ru.AccuracyWarning, match="batches are correlated"):
        ru.ruin_probability(
            book(), 2, method="batch_means", n=20_000, batches=1000, rng=16
        )


@pytest.mark.parametrize("ask", QUESTIONS)
def test_a_loading_of_a_thousandth_warns(ask):
    n = 100_000 if ask.keywords["method"] == "batch_means" else 100
    with pytest.warns(ru.AccuracyWarning, match=r"correlated|cycles fill"):
        ask(book(premium=1.001), [0, 10], n=n, rng=17)


@pytest.mark.parametrize("size", [{}, {"n": 10**6}])
def test_very_long_cycles_are_held_to_an_affordable_number(size, monkeypatch):
    monkeypatch.setattr(_diagnostics, "_AFFORDABLE", 200_000)
    ask = partial(ru.ruin_probability, book(premium=1.001), 500, method="regenerative")
    with pytest.warns(ru.AccuracyWarning, match="199 of the" if size else "max_n"):
        assert ask(rng=18, **size).n <= 199


def test_an_endless_cycle_is_cut_off(monkeypatch):
    # As if the pilot run had taken a store that climbs for good to empty often.
    monkeypatch.setattr(_diagnostics, "_AFFORDABLE", 100_000)
    monkeypatch.setattr(_cycles, "claims_per_cycle", lambda *_: 3.0)
    model = book(premium=0.2, interest=0.001)
    with pytest.warns(ru.AccuracyWarning, match="cut off"):
        ru.ruin_probability(model, 5, method="regenerative", n=1000, rng=19)


def test_a_store_that_never_empties_needs_batches():
    model = book(premium=0.2, interest=0.01)
    with pytest.raises(ValueError, match=r"empties.*'batch_means'"):
        ru.ruin_probability(model, 80, method="regenerative", rng=20)
    estimate = ru.ruin_probability(model, 80, method="batch_means", rng=20)
    assert_agrees(estimate, ru.ruin_probability(model, 80).value)


@pytest.mark.parametrize("method", METHODS)
def test_a_finite_horizon_is_refused(method):
    with pytest.raises(ValueError, match=r"ultimate ruin only.*'numeric'"):
        ru.ruin_probability(book(), 2, horizon=10, method=method)


@pytest.mark.parametrize(
    ("n", "batches"), [(1000, 1), (1000, 2.5), (100, 50), (9, None)]
)
def test_impossible_batches_are_refused(n, batches):
    with pytest.raises(ValueError, match="batches"):
        ru.ruin_probability(book(), 2, method="batch_means", n=n, batches=batches)


@pytest.mark.parametrize("ask", QUESTIONS)
def test_memory_does_not_grow_with_n(ask):
    def peak(n):
        tracemalloc.start()
        ask(book(premium=3), GRID[:2], n=n, rng=21)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    assert peak(400_000) < 1.4 * peak(65_000)
