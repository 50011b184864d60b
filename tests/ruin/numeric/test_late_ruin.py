"""A horizon that no longer matters gives ultimate ruin, and no horizon gives more."""

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.ruin.numeric import _finite_horizon
from ruin_utils.ruin.numeric._late_ruin import horizon_bounds

RM = ru.RiskModel
OBSERVED = np.random.default_rng(1).lognormal(size=200)


@pytest.fixture
def no_lattice(monkeypatch):
    monkeypatch.setattr(_finite_horizon, "refinements", lambda *_: iter(()))


@pytest.mark.parametrize(
    ("model", "horizon", "capital"),
    [
        (RM(1e6, stats.lognorm(1), loading=0.05, interest=0.03), 1, 256.06),
        (RM(1e6, stats.lognorm(1.5), loading=0.05), 100, 2026.5),
        (RM(200, OBSERVED, loading=50), 1, None),
        (RM(5, stats.lomax(1.5), loading=0.1, interest=0.05), 1000, None),
        (RM(1, stats.gamma(2), loading=-0.1, interest=0.05), 1000, None),
    ],
)
def test_a_long_horizon_needs_the_ultimate_capital(model, horizon, capital, no_lattice):
    found = ru.required_capital(model, 0.005, horizon).value
    assert found == pytest.approx(capital or ru.required_capital(model).value, rel=3e-5)


def test_a_large_heavy_tailed_insurer_is_ruined_early_if_at_all(no_lattice):
    model = RM(1e6, stats.lognorm(1), loading=0.05)
    low, high = ru.ruin_probability(model, 260, 100).interval()
    assert 0.00461855 < low < high < 0.00461865


@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        (RM(30, stats.gamma(2), loading=0.5), 3),
        (RM(100, stats.lognorm(0.7), loading=1), 3),
        (RM(300, stats.lomax(3), loading=2), 4),
        (RM(1, stats.lomax(1.5), 2, interest=0.5), 24),
    ],
)
def test_the_bounds_hold_the_lattices_answer(model, horizon):
    u = np.array([0.0, 3.0, 10.0])
    floor, _, ceiling = horizon_bounds(model, u, horizon, 1e-3)
    logs, error, _ = next(
        level
        for level in _finite_horizon.refinements(model, horizon, u)
        if level[1].max() < 1e-3
    )
    assert np.all((floor <= logs + error) & (logs - error <= ceiling))
    assert floor[0] > ceiling[0] - 0.1  # and they say something


def test_no_horizon_gives_more_than_ultimate_ruin():
    model = RM(50, stats.weibull_min(0.7), loading=0.3)
    psi = ru.ruin_probability(model, [[0], [5], [20]], [0.1, 3, 30, np.inf]).value
    assert np.all(np.diff(psi, axis=1) >= -1e-3 * psi[:, 1:])
    assert np.all(psi <= psi[:, -1:] * (1 + 1e-8))
