import numpy as np
import pytest

import ruin_utils as ru
from ruin_utils.data import ClaimHistory, assess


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
