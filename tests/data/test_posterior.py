import numpy as np
import pytest
from scipy import stats

from ruin_utils.data import fit_claims
from ruin_utils.data._posterior import plausible_parameters


def test_an_exponential_mean_has_its_exact_confidence_limits():
    rng = np.random.default_rng(0)
    claims = rng.exponential(3e6, 25)
    scales = plausible_parameters(fit_claims(claims, "exponential"), 2000, rng)[:, 0]
    assert stats.kstest(claims.sum() / scales, stats.gamma(25).cdf).pvalue > 1e-4


def test_a_lognormal_has_the_limits_of_student_and_of_chi_square():
    rng = np.random.default_rng(0)
    logs = rng.normal(7, 2, 30)
    shapes, scales = plausible_parameters(
        fit_claims(np.exp(logs), "lognormal"), 2000, rng
    ).T
    t = (np.log(scales) - logs.mean()) / stats.sem(logs)
    assert stats.kstest(t, stats.t(29).cdf).pvalue > 1e-4
    assert stats.kstest(30 * logs.var() / shapes**2, stats.chi2(29).cdf).pvalue > 1e-4


@pytest.mark.filterwarnings("ignore:.*bound of its search")
@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("genpareto", stats.genpareto(0.5)),
        ("lomax", stats.lomax(1.5)),
        ("gamma", stats.gamma(0.3)),
        ("weibull", stats.weibull_min(4)),
    ],
)
def test_the_true_far_quantile_is_a_typical_draw(family, law):
    rng, ranks = np.random.default_rng(0), []
    for _ in range(80):
        fit = fit_claims(law.rvs(40, random_state=rng), family)
        shapes, scales = plausible_parameters(fit, 200, rng).T
        ranks.append(np.mean(law.dist.isf(1e-3, shapes, scale=scales) < law.isf(1e-3)))
    assert stats.kstest(ranks, "uniform").pvalue > 1e-4
