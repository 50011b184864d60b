import numpy as np
import pytest
from scipy import stats

import ruin_utils as ru
from ruin_utils.data import ClaimHistory, assess, danish_losses


def test_pooling_many_amounts_leaves_the_results_alone():
    amounts = np.random.default_rng(0).lognormal(7, 1.5, 12_000)
    found = assess(ClaimHistory(amounts), 0.2, capital=3e5)
    model = ru.RiskModel(rate=1, claims=amounts, loading=0.2)
    assert found.required_capital["ultimate"].value == pytest.approx(
        ru.required_capital(model).value, rel=1e-5
    )
    assert found.ruin_probability["ultimate"].value == pytest.approx(
        ru.ruin_probability(model, 3e5).value, rel=1e-5
    )


def test_a_large_book_is_ruined_in_its_first_year_or_never():
    amounts = np.random.default_rng(0).exponential(size=100_000)
    found = assess(ClaimHistory(amounts), 0.1, capital=10, years=0.1)
    for results in (found.required_capital, found.ruin_probability):
        assert results["one_year"].value == pytest.approx(
            results["ultimate"].value, 1e-3
        )


def test_capital_is_in_the_unit_of_the_file():
    amounts = np.array([1.0, 2.5, 4.0, 11.0])
    one, other = (assess(ClaimHistory(amounts * u), 0.2, years=1) for u in (1, 1e8))
    for horizon, capital in one.required_capital.items():
        scaled = other.required_capital[horizon].value
        assert scaled == pytest.approx(1e8 * capital.value, rel=1e-3)


def test_plain_amounts_are_refused():
    with pytest.raises(TypeError, match="read_claims"):
        assess([1, 2, 3], 0.1)


def test_the_report_keeps_the_cents_of_the_total():
    report = str(assess(ClaimHistory(np.array([1250.4, 986_912.75])), 0.1, years=1))
    assert "total 988,163.15," in report
    assert "Period: 1 year, as given." in report


def test_percentages_and_confidence_levels_are_queried():
    history = ClaimHistory(np.array([1.0, 2.5, 4.0]))
    with pytest.warns(UserWarning, match=r"Did you mean loading=0.1\?"):
        assert "For 10%, give 0.1." in " ".join(assess(history, 10).notes)
    with pytest.warns(UserWarning, match=r"Did you mean target=0.005\?"):
        assert "give 0.005" in " ".join(assess(history, 0.1, target=0.995).notes)
    assert "give 0." not in " ".join(assess(history, 0.1).notes)


def test_the_danish_tail_above_10_needs_chapter_22s_capitals():
    found = assess(ClaimHistory(danish_losses()), 0.1, years=11, threshold=10)
    capitals = [*map(float, found.tail.required_capital.values())]
    assert capitals == pytest.approx([633, 5760], rel=1e-3)
    lowest, rough = next(iter(found.tail.by_threshold.items()))
    fit = ru.data.fit_claims(danish_losses(), "genpareto", threshold=lowest)
    solved = ru.required_capital(ru.RiskModel(197, fit, loading=0.1), horizon=1)
    assert fit.n == 4 * 109 and rough == pytest.approx(solved.value, rel=0.01)


def test_overdispersed_years_add_a_negative_binomial_row():
    years = np.repeat(np.arange(2010, 2016), [10, 40, 15, 45, 30, 10])
    found = assess(ClaimHistory(np.ones(150), years), 0.1)
    ratio = found.rate.dispersion
    laws = stats.poisson(25), stats.nbinom(25 / (ratio - 1), 1 / ratio)
    for row, law in zip(found.annual_loss, laws, strict=True):
        var = law.ppf(0.995)
        shortfall = var + law.sf(np.arange(var, 1000)).sum() / 0.005
        assert [*row.values()][2:] == pytest.approx([25, var, shortfall], rel=1e-4)


def test_a_season_is_not_overdispersion_of_years():
    months = np.arange("2023-01", "2024-01", dtype="datetime64[M]")
    dates = np.repeat(months, [40, 5, 5, 40] * 3)
    found = assess(ClaimHistory(np.ones(dates.size), dates), 0.1)
    assert found.rate.dispersion_pvalue < 0.001 and len(found.annual_loss) == 1


@pytest.mark.parametrize(
    ("amounts", "options", "words"),
    [
        (np.arange(1, 13), {}, "too few claims to fit"),
        (np.arange(1, 61), {"threshold": 50}, "too few claims above 50"),
        (np.arange(1, 61), {"target": 1e-20, "years": 2}, "So small a target"),
        (np.minimum(np.arange(1, 61), 50), {}, "policy limit"),
    ],
)
def test_a_missing_tail_is_explained(amounts, options, words):
    found = assess(ClaimHistory(amounts), 0.1, **options)
    assert found.tail is None and words in found.notes[0]


def test_a_shape_above_1_gives_words_until_there_is_a_limit():
    history = ClaimHistory(stats.lomax(0.7).ppf(np.arange(1, 200) / 200))
    found = assess(history, 0.1, years=10)
    assert found.tail.required_capital == {"one_year": None, "ultimate": None}
    assert [row["claims"] for row in found.annual_loss] == ["empirical"]
    assert "near or above 1" in " ".join(found.notes)
    capped = assess(history, 0.1, limit=500)
    assert capped.tail.required_capital["ultimate"].value == pytest.approx(
        capped.required_capital["ultimate"].value, rel=0.1
    )
