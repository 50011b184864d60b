import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import ruin_utils as ru
from ruin_utils.data import danish_losses, fit_claims, mean_excess

LAWS = {
    "exponential": stats.expon(scale=3),
    "gamma": stats.gamma(2.5, scale=3),
    "weibull": stats.weibull_min(0.6, scale=3),
    "lognormal": stats.lognorm(1.2, scale=3),
    "lomax": stats.lomax(1.8, scale=3),
    "genpareto": stats.genpareto(-0.25, scale=3),
}


def sample(family, size=3000):
    return LAWS[family].rvs(size, random_state=np.random.default_rng(0))


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.filterwarnings("ignore:the lomax fit ended on the bound")
def test_a_fit_is_scipys_maximum_and_aic_prefers_it(family):
    claims, law = sample(family), LAWS[family]
    fit = fit_claims(claims, family)
    *shapes, _, scale = theirs = law.dist.fit(claims, *law.args, floc=0, scale=3)
    assert [*fit.parameters.values()] == pytest.approx([*shapes, scale], rel=1e-3)
    assert fit.log_likelihood >= law.dist.logpdf(claims, *theirs).sum() - 1e-8
    assert fit.aic == 2 * (len(shapes) + 1) - 2 * fit.log_likelihood
    # A family that holds the true one can win only by chance: chi-square(1) - 2.
    assert fit.aic < min(fit_claims(claims, other).aic for other in LAWS) + 6


@pytest.mark.parametrize("family", LAWS)
def test_a_fit_does_not_depend_on_the_unit_of_money(family):
    claims = sample(family, 300)
    one, other = (fit_claims(unit * claims, family) for unit in (1, 1e8))
    assert other.law.mean == pytest.approx(1e8 * one.law.mean, rel=1e-6)


def test_the_danish_tail_is_mcneils():
    fit = fit_claims(danish_losses(), "genpareto", threshold=10)
    assert fit.n == 109
    assert fit.parameters == pytest.approx({"shape": 0.497, "scale": 6.98}, abs=5e-3)


@pytest.mark.filterwarnings("ignore:the lomax fit ended on the bound")
def test_lomax_on_a_light_tail_is_the_exponential_limit():
    claims = sample("gamma")
    lomax, exponential = (fit_claims(claims, f) for f in ("lomax", "exponential"))
    assert lomax.law.mean == pytest.approx(claims.mean(), rel=1e-3)
    assert lomax.aic == pytest.approx(exponential.aic + 2, abs=0.5)


@pytest.mark.parametrize("family", LAWS)
def test_a_spliced_law_is_empirical_below_and_fitted_above(family):
    claims = sample(family, 200)
    threshold = float(np.quantile(claims, 0.7))
    fit = fit_claims(claims, family, threshold=threshold)
    law, excess = pickle.loads(pickle.dumps(fit)).law, fit.distribution
    body = np.minimum(claims, threshold)
    assert law.tail(threshold / 2) == pytest.approx(np.mean(claims > threshold / 2))
    assert law.tail(threshold + 2) == pytest.approx(0.3 * excess.sf(2))
    assert law.mean == pytest.approx(body.mean() + 0.3 * excess.mean())
    beyond = integrate.quad(excess.sf, 2, excess.support()[1])[0]
    assert law.stop_loss(threshold + 2) == pytest.approx(0.3 * beyond, rel=1e-6)
    assert fit.mean_excess(threshold) == pytest.approx(excess.mean())
    assert law.limited_mean(threshold) == pytest.approx(body.mean())
    rng, n = np.random.default_rng(1), 40_000
    for drawn in (law, law.ladder_heights()):
        for level in (threshold / 2, threshold + 1):
            p = drawn.tail(level)
            share = np.mean(drawn.sample(n, rng) > level)
            assert abs(share - p) < 4 * np.sqrt(p * (1 - p) / n)


def test_a_light_spliced_law_can_be_tilted():
    claims = np.array([1.0, 2, 4, 5, 6, 7, 8])
    law = fit_claims(claims, "exponential", threshold=3).law  # excesses of mean 3
    mgf = (np.exp(0.1) + np.exp(0.2) + 5 * np.exp(0.3) / 0.7) / 7
    assert law.mgf(0.1) == pytest.approx(mgf)
    assert law.tilted(0.1).tail(3) == pytest.approx(5 * np.exp(0.3) / 0.7 / 7 / mgf)


def test_a_threshold_below_every_claim_shifts_the_law():
    law = fit_claims([11, 12, 13, 14, 15], "exponential", threshold=10).law
    assert (law.lower, law.mean) == (10, pytest.approx(13))


def test_qq_pairs_quantiles_with_the_claims_above_the_threshold():
    fitted, seen = fit_claims([9, 1, 3, 4, 5, 6], "exponential", threshold=2).qq()
    assert seen.tolist() == [3, 4, 5, 6, 9]
    assert fitted[2] == pytest.approx(2 + 3.4 * np.log(2))


def test_mean_excess_counts_only_claims_strictly_above():
    found = mean_excess([6, 1, 10, 2], [0, 2, 9, 10])
    np.testing.assert_array_equal(found, [4.75, 6, 1, np.nan])


@pytest.mark.parametrize(
    ("amounts", "options", "message"),
    [
        ([1, 2, 3, 4, 5], {"family": "normal"}, "family must be one of"),
        ([1, 2, 3, 4, 5], {"family": "gamma", "threshold": 2}, "there are 3"),
        ([2, 2, 2, 2, 2], {"family": "gamma"}, "not all equal"),
        ([0, 2, 3, 4, 5], {"family": "gamma"}, "above 0"),
        ([np.nan, 2, 3, 4, 5], {"family": "gamma"}, "finite"),
    ],
)
def test_bad_input(amounts, options, message):
    with pytest.raises(ValueError, match=message):
        fit_claims(amounts, **options)


def test_a_fit_to_capped_claims_warns_of_the_ties_and_of_its_bound():
    with pytest.warns(ru.AccuracyWarning) as caught:
        fit_claims(np.minimum(danish_losses(), 25), "genpareto", threshold=10)
    ties, bound = (str(warning.message) for warning in caught)
    assert "24 claims tie at the largest, 25" in ties
    assert "bound of its search, at shape -0.5" in bound


@pytest.mark.parametrize("family", ["lomax", "genpareto"])
def test_a_fit_that_ends_on_its_bound_warns(family):
    with pytest.warns(ru.AccuracyWarning, match="bound of its search"):
        fit_claims(np.linspace(1, 2, 50), family, threshold=0.99)


@pytest.mark.filterwarnings("error")
def test_rounded_claims_are_not_taken_for_capped_ones():
    fit_claims(np.repeat([1, 2, 3, 4], [40, 20, 9, 4]), "gamma")


@pytest.mark.parametrize("level", [1e4, 1e7, 1e12, 1e200])
def test_the_fitted_mean_excess_holds_far_out(level):
    fit = fit_claims(danish_losses(), "exponential")
    assert fit.mean_excess(level) == pytest.approx(fit.parameters["scale"], rel=1e-6)
