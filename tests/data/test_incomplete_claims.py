"""Truncated and censored fits, inflation and exposure."""

import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.data import (
    ClaimHistory,
    ClaimsFileWarning,
    bootstrap_capital,
    claim_rate,
    danish_losses,
    fit_claims,
)
from ruin_utils.data._posterior import plausible_parameters

LAWS = {
    "exponential": stats.expon(scale=3),
    "gamma": stats.gamma(2.5, scale=3),
    "weibull": stats.weibull_min(0.8, scale=3),
    "lognormal": stats.lognorm(1.2, scale=3),
    "lomax": stats.lomax(2, scale=3),
    "genpareto": stats.genpareto(0.4, scale=3),
}


@pytest.mark.parametrize("cut", [25, np.inf])
def test_the_danish_tail_censored_at_25(cut):
    paid = np.minimum(danish_losses(), cut)
    fit = fit_claims(paid, "genpareto", threshold=10, limit=25)
    assert fit.parameters == pytest.approx({"shape": 0.331559, "scale": 7.65952}, 1e-5)
    assert fit.law.upper == 25 and fit.distribution.sf(100) > 0


@pytest.mark.parametrize("family", LAWS)
def test_a_truncated_and_censored_fit_finds_the_whole_law(family):
    law = LAWS[family]
    low, high = law.ppf([0.25, 0.95])
    losses = law.rvs(5000, random_state=1)
    paid = np.minimum(losses[losses > low], high)
    fit = fit_claims(paid, family, truncation=low, limit=high)
    for name, truth in zip(fit.parameters, [*law.args, 3], strict=True):
        assert abs(fit.parameters[name] - truth) < 4 * fit.stderr[name] < 0.6 * truth
    assert fit.law.mean == pytest.approx(paid.mean(), rel=0.01)
    assert np.allclose(*fit.qq(), rtol=0.12)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_exponential_fit_is_time_at_risk_over_exact_claims(unit):
    paid = unit * np.array([1.0, 2, 3, 4, 6, 8, 10, 10])
    fit = fit_claims(paid, "exponential", truncation=unit, limit=10 * unit)
    assert fit.parameters["scale"] / unit == pytest.approx(36 / 6, rel=1e-6)
    assert fit.stderr["scale"] / unit == pytest.approx(6 / np.sqrt(6), rel=1e-5)


def test_the_lognormal_errors_are_the_textbooks():
    fit = fit_claims(danish_losses(), "lognormal")
    sd, scale = fit.parameters.values()
    errors = {"shape": sd / np.sqrt(2 * fit.n), "scale": scale * sd / np.sqrt(fit.n)}
    assert fit.stderr == pytest.approx(errors, rel=1e-5)


def test_a_likelihood_with_no_peak_warns_and_has_no_errors():
    with pytest.warns(ru.AccuracyWarning, match="no clear peak"):
        fit = fit_claims(danish_losses(), "gamma", truncation=1)
    assert np.isnan([*fit.stderr.values()]).all()


@pytest.mark.parametrize(
    ("terms", "cause"),
    [({"truncation": 2}, "smallest is 1"), ({"limit": 1}, "below the limit")],
)
def test_terms_that_the_claims_contradict_are_refused(terms, cause):
    with pytest.raises(ValueError, match=cause):
        fit_claims(danish_losses(), "lognormal", **terms)


def test_plausible_shapes_follow_the_censored_likelihood():
    losses = LAWS["genpareto"].rvs(1000, random_state=2)
    fit = fit_claims(losses, "genpareto", limit=6)
    shapes = plausible_parameters(fit, 4000, np.random.default_rng(0))[:, 0]
    error = fit.stderr["shape"]
    assert shapes.mean() == pytest.approx(fit.parameters["shape"], abs=error / 4)
    assert shapes.std() == pytest.approx(error, rel=0.1)


def test_the_bootstrap_refuses_a_mostly_censored_fit():
    with pytest.raises(ValueError, match="a third"):
        bootstrap_capital(
            danish_losses(), 11, loading=0.1, family="genpareto", threshold=10, limit=16
        )


def test_indexing_runs_from_a_claims_date_to_the_middle_of_a_year():
    history = ClaimHistory([100, 100], ["2021-01-01", "2023-07-02"])
    assert history.indexed(0.1).amounts == pytest.approx([100 * 1.1**2.5, 100], 2e-4)
    assert history.indexed(0.1, to=2025).amounts[1] == pytest.approx(121)
    with pytest.warns(ClaimsFileWarning, match="1 undated"):
        partly = ClaimHistory([1, 1, 1], [2020, None, 2021]).indexed(0.1)
    assert partly.amounts == pytest.approx([1.1, 1.05, 1])
    with pytest.raises(ValueError, match="no dates"):
        ClaimHistory([1]).indexed(0.1)
    with pytest.raises(ValueError, match=r"0\.05 is 5%"):
        history.indexed(5)


def test_a_trend_in_sizes_is_noted_until_it_is_indexed_away():
    years = np.repeat(np.arange(2010, 2020), 50)
    sizes = np.tile(np.arange(1, 51), 10) * 1.08 ** (years - 2010)
    history = ClaimHistory(sizes, years)
    assert "sizes change by +8.0%" in claim_rate(history).notes[-1]
    assert "size" not in " ".join(claim_rate(history.indexed(0.08)).notes)


def test_growth_that_exposure_explains_is_no_trend():
    counts = {2021: 100, 2022: 200, 2023: 300, 2024: 400}
    found = claim_rate(counts, exposure={y: n / 10 for y, n in counts.items()})
    assert (found.rate, found.stderr) == pytest.approx((400, 0.4 * np.sqrt(1000)))
    assert found.trend == pytest.approx(0, abs=1e-6)
    with pytest.raises(ValueError, match="year 2021"):
        claim_rate(counts, exposure={2024: 1})


def test_part_of_a_year_has_part_of_its_exposure():
    days = np.arange("2023-01-01", "2024-07-01", dtype="datetime64[D]")
    found = claim_rate(
        ClaimHistory(np.ones(days.size), days), exposure={2023: 1, 2024: 2}
    )
    assert found.rate == pytest.approx(days.size, rel=0.005)
