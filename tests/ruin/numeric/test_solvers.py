"""The solvers on models that no table lists, against calculations of another kind."""

import math

import mpmath
import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.ruin.numeric import _solvers

Gamma = stats.make_distribution(stats.gamma)


def assert_holds(estimate, truth, rtol):
    """The estimate's interval meets the truth's, and is no wider than ``rtol``."""
    low, high = estimate.log_interval()
    truth_low, truth_high = truth.log_interval()
    assert np.all((low <= truth_high) & (truth_low <= high))
    assert np.all(high - low <= 2.01 * rtol)


def both_ways(function, *arguments):
    return [function(*arguments, method=method) for method in ("numeric", "exact")]


@pytest.mark.parametrize("seed", range(24))
def test_intervals_hold_the_closed_forms_down_to_1e_minus_30(seed):
    rng = np.random.default_rng(seed)
    unit, rate, loading = 10 ** rng.uniform([-3, -2, -3], [8, 3, 1.5])
    mixture = [unit * Gamma(a=3), 30 * unit * Gamma(a=1), unit * Gamma(a=1)]
    claims = [
        unit,
        stats.gamma(int(rng.integers(1, 40)), scale=unit),
        stats.Mixture(mixture, weights=[0.8, 0.05, 0.15]),
    ][seed % 3]
    model = ru.RiskModel(rate, claims, loading=loading)
    far = rng.uniform(0, 70, 3) / ru.adjustment_coefficient(model)
    u = np.append(rng.uniform(0, 3, 4) * model.claims.mean, far)
    for function in (ru.ruin_probability, ru.ruin_sensitivity):
        assert_holds(*both_ways(function, model, u), 1e-8 if seed % 3 else 1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_intervals_hold_segerdahls_formula_whatever_the_loading(seed):
    rng = np.random.default_rng(seed)
    unit, rate, interest = 10 ** rng.uniform([-3, -2, -3], [8, 3, 0.5])
    loading, claims = rng.uniform(-0.4, 1), stats.expon(scale=unit)
    model = ru.RiskModel(rate, claims, loading=loading, interest=interest * rate)
    u = rng.uniform(0, 60, 4) * unit
    assert_holds(*both_ways(ru.ruin_probability, model, u), 1e-6)
    assert_holds(*both_ways(ru.ruin_sensitivity, model, u), 1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_intervals_hold_the_closed_forms_before_a_horizon(seed):
    rng = np.random.default_rng(seed)
    unit, rate, count = 10 ** rng.uniform([-3, -2, -2], [8, 3, 2 if seed % 2 else 4])
    claims = unit if seed % 2 else stats.expon(scale=unit)
    model = ru.RiskModel(rate, claims, loading=rng.uniform(-0.3, 1))
    u = rng.uniform(0, 10 + 3 * math.sqrt(count), 4) * unit
    assert_holds(*both_ways(ru.ruin_probability, model, u, count / rate), 1e-3)


@pytest.mark.parametrize(
    ("claims", "transform", "premium"),
    [
        (stats.gamma(0.3), lambda s: (1 + s) ** -0.3, 0.5),
        (stats.invgauss(1), lambda s: mpmath.exp(1 - mpmath.sqrt(1 + 2 * s)), 5),
        (stats.ncx2(2, 1), lambda s: mpmath.exp(-s / (1 + 2 * s)) / (1 + 2 * s), 4),
    ],
)
def test_the_solver_agrees_with_laplace_inversion(claims, transform, premium):
    def of_psi(s):
        return 1 / s - (premium - claims.mean()) / (premium * s - 1 + transform(s))

    u = [0.37, 12.0]
    with mpmath.workdps(20):
        truth = [float(mpmath.invertlaplace(of_psi, x, method="talbot")) for x in u]
    low, high = ru.ruin_probability(ru.RiskModel(1, claims, premium), u).interval()
    assert np.all((low <= truth) & (truth <= high) & (high - low < 2e-8 * high))


def test_a_few_atoms_agree_with_their_finite_sum():
    # Survival is a finite alternating sum over the numbers of claims of each size.
    sizes, premium, u = [1, math.sqrt(7)], 2.5, np.array([0.5, 1, 2.65, 3.7, 8])

    def survival(x):
        terms = [
            (gap / 2) ** (i + j)
            * math.exp(-gap)
            / math.factorial(i)
            / math.factorial(j)
            for i in range(9)
            for j in range(4)
            if (gap := (i * sizes[0] + j * sizes[1] - x) / premium) <= 0
        ]
        return (1 - np.mean(sizes) / premium) * math.fsum(terms)

    truth = 1 - np.array([survival(x) for x in u])
    low, high = ru.ruin_probability(ru.RiskModel(1, sizes, premium), u).interval()
    assert np.all((low <= truth) & (truth <= high) & (high - low < 2e-6 * high))


@pytest.fixture
def lattice_alone(monkeypatch):
    """Keep ultimate ruin from answering for a long horizon."""

    def unknown(model, u, horizon, rtol):
        return np.full(len(u), -np.inf), np.zeros(len(u)), np.zeros(len(u))

    monkeypatch.setattr(_solvers, "horizon_bounds", unknown)


@pytest.mark.parametrize("ratio", [0.3, 0.9, 0.9001, 0.99])
@pytest.mark.parametrize("u", [3.3, 19.9, 20.1, 2001])
def test_each_formula_for_constant_claims_agrees_with_the_solver(ratio, u):
    model = ru.RiskModel(ratio, 1, 1)
    for function in (ru.ruin_probability, ru.ruin_sensitivity):
        assert_holds(*both_ways(function, model, u), 1e-5)


@pytest.mark.parametrize("claims", [stats.expon(), stats.lomax(1), stats.uniform(0, 5)])
def test_with_interest_a_long_horizon_meets_the_ultimate_solver(claims, lattice_alone):
    model, u = ru.RiskModel(1, claims, premium=2, interest=0.2), [0, 3, 8]
    assert_holds(
        ru.ruin_probability(model, u, 150), ru.ruin_probability(model, u), 1e-3
    )


@pytest.mark.parametrize(
    ("rate", "premium", "horizon"), [(0.05, 0.1, 10), (2, 1, 0.3), (0.3, 3, 4)]
)
def test_interest_and_a_horizon_meet_a_closed_form_far_out(rate, premium, horizon):
    """Knessl and Peters: unit exponential claims, and interest equal to the rate."""
    model = ru.RiskModel(rate, stats.expon(), premium, interest=rate)
    u = np.array([0, 4, 30])
    exact = (
        rate / (rate + premium) * np.exp(-u) * -np.expm1(-(rate + premium) * horizon)
    )
    low, high = ru.ruin_probability(model, u, horizon, method="numeric").interval()
    assert np.all((low <= exact) & (exact <= high) & (high - low < 2.1e-3 * exact))


def test_far_in_a_heavy_tail_each_claim_is_discounted():
    model = ru.RiskModel(1, stats.lomax(2), 1.5, interest=0.05)
    one_big_claim = -np.expm1(-2 * 0.05 * 10) / (2 * 0.05) * 1e-14
    found = ru.ruin_probability(model, 1e7, 10, method="numeric").value
    assert found == pytest.approx(one_big_claim, rel=1e-3, abs=0)


def test_a_large_insurer_with_interest_is_ruined_early_if_at_all(lattice_alone):
    model = ru.RiskModel(2_000, stats.lognorm(0.5), loading=0.2, interest=0.03)
    assert_holds(
        ru.ruin_probability(model, 20, 1), ru.ruin_probability(model, 20), 1e-3
    )


@pytest.mark.parametrize("interest", [0, 0.1])
@pytest.mark.parametrize("claims", [stats.halfcauchy(), stats.weibull_min(0.6), [1, 7]])
def test_a_finite_horizon_agrees_with_plain_paths(claims, interest):
    model, u = ru.RiskModel(2.5, claims, premium=6, interest=interest), [0, 7, 15]
    paths = ru.ruin_probability(model, u, 3, method="crude", n=200_000, rng=1)
    solved = ru.ruin_probability(model, u, 3, method="numeric")
    assert np.all(np.abs(paths.value - solved.value) < 4 * paths.stderr)
    assert np.all(paths.relative_error < 0.02)


def test_far_in_a_heavy_tail_a_horizon_needs_one_big_claim():
    model = ru.RiskModel(1, stats.lomax(2), 1.5)
    assert ru.ruin_probability(model, 1e8, 10).value == pytest.approx(1e-15, 1e-3, 0)


def test_a_million_claims_a_year_make_a_year_as_good_as_for_ever():
    model = ru.RiskModel(1e6, stats.gamma(2.5), loading=0.1)
    assert_holds(
        ru.ruin_probability(model, 90, 1), ru.ruin_probability(model, 90), 1e-6
    )


def test_a_tolerance_is_met_or_warned_of():
    model = ru.RiskModel(1, stats.expon(), 1.5)
    tight = ru.ruin_probability(model, 5, 10, method="numeric", rtol=1e-6)
    assert_holds(tight, ru.ruin_probability(model, 5, 10), 1e-6)
    with pytest.warns(ru.AccuracyWarning, match="times the tolerance"):
        ru.ruin_probability(model, 0.1, method="numeric", rtol=1e-15)


def test_auto_simulates_where_the_solver_cannot_reach(monkeypatch):
    monkeypatch.setattr("ruin_utils.ruin.numeric._finite_horizon.MAX_POINTS", 100)
    model = ru.RiskModel(1, stats.gamma(2), 3, interest=0.05)
    assert ru.ruin_probability(model, 200, 5, rng=1).method == "importance"


def test_a_tail_too_heavy_for_the_solver_is_refused():
    with pytest.raises(ValueError, match="too heavy"):
        ru.ruin_probability(ru.RiskModel(1, stats.lomax(0.02), 2, interest=100), 1)


@pytest.mark.parametrize(("rate", "rtol"), [(1e3, 1e-6), (1e5, 1e-4)])
def test_a_large_insurer_saved_only_by_interest(rate, rtol):
    model = ru.RiskModel(rate, stats.expon(), loading=-0.05, interest=0.03)
    break_even = (rate - model.premium) / model.interest
    u = break_even + np.sqrt(rate / model.interest) * np.array([-2, 0, 3])
    numeric = ru.ruin_probability(model, u, method="numeric", rtol=rtol)
    assert_holds(numeric, ru.ruin_probability(model, u, method="exact"), rtol)


@pytest.mark.parametrize("target", [0.004, 0.005, 0.006])
def test_the_capital_is_found_on_a_curve_that_is_all_but_flat(target):
    model = ru.RiskModel(3, stats.pareto(1.1, scale=1e6), loading=0.2)
    capital = ru.required_capital(model, target).value
    # With ladder heights of index 0.1, psi far out is Mittag-Leffler's series.
    x = math.gamma(0.9) * (capital / 1e6) ** -0.1 / 1.1 / 0.2
    psi = -sum((-x) ** n / math.gamma(1 - n / 10) for n in range(1, 6))
    assert psi == pytest.approx(target, 1e-6)
