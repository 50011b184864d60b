import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

from ruin_utils.data import (
    ClaimHistory,
    ClaimsFileWarning,
    claim_rate,
    danish_yearly_counts,
)


def history(first, last, size, unit="D"):
    """Claims spread evenly from one day to another."""
    start, end = np.datetime64(first), np.datetime64(last)
    days = np.linspace(0, (end - start).astype(int), size).round().astype(int)
    return ClaimHistory(np.ones(size), (start + days).astype(f"datetime64[{unit}]"))


@pytest.mark.parametrize(
    ("claims", "period", "years"),
    [
        (history("1980-01-03", "1990-12-31", 2167), "1980 to 1990", 11),
        (history("2019-03-15", "2021-10-02", 6), "2019 to 2021", 3),
        (history("2019-07-02", "2021-06-28", 900), "2019-07 to 2021-06", 2),
        (history("2019-01-02", "2019-03-31", 900), "2019-01 to 2019-03", 90 / 365),
        (
            history("2019-04-11", "2019-04-20", 900),
            "2019-04-11 to 2019-04-20",
            10 / 365,
        ),
        (history("2023-02-01", "2023-02-28", 168), "2023-02", 28 / 365),
        (history("1988-06-01", "2001-02-01", 371, "Y"), "1988 to 2001", 14),
        (history("2019-07-02", "2021-06-28", 900, "M"), "2019-07 to 2021-06", 2),
        (history("2020-05-05", "2020-05-05", 1, "Y"), "2020", 1),
        (history("2020-05-05", "2020-05-05", 1), "2020", 1),
        (history("1951-01-02", "1960-12-30", 500), "1951 to 1960", 10),
    ],
)
def test_the_assumed_period(claims, period, years):
    found = claim_rate(claims)
    assert (found.period, found.years) == (period, pytest.approx(years))
    assert found.rate == pytest.approx(len(claims) / years)


def test_a_given_period_wins_and_is_needed_without_dates():
    assert claim_rate(history("2019-01-01", "2019-12-31", 50), years=2).rate == 25
    undated = ClaimHistory(np.ones(36))
    assert (claim_rate(undated, 4).rate, claim_rate(undated, 4).stderr) == (9, 1.5)
    with pytest.raises(ValueError, match="no dates"):
        claim_rate(undated)


def test_years_written_as_new_years_day_are_whole_years():
    claims = history("2019-01-01", "2021-12-31", 600, "Y")
    as_days = ClaimHistory(claims.amounts, claims.dates.astype("datetime64[D]"))
    assert claim_rate(as_days).years == 3


def test_claims_with_no_date_still_count():
    claims = history("2019-01-01", "2020-12-31", 50)
    claims.dates[7] = np.datetime64("NaT", "D")
    assert claim_rate(claims).rate == 25


def test_an_exact_trend_is_recovered():
    found = claim_rate({2000: 1000, 2001: 1100, 2002: 1210, 2003: 1331})
    assert found.trend == pytest.approx(0.1, abs=1e-6)
    assert found.trend_pvalue < 1e-10
    assert found.dispersion < 1e-6


def test_scatter_with_no_trend_is_pearsons_statistic():
    counts = [60, 140, 100, 140, 60]
    found = claim_rate(dict(enumerate(counts, start=2000)))
    pearson = stats.chisquare(counts, ddof=1)
    assert found.dispersion == pytest.approx(pearson.statistic / 3)
    assert found.dispersion_pvalue == pytest.approx(pearson.pvalue, rel=1e-5)
    assert found.trend_pvalue > 0.99


def test_poisson_counts_raise_each_alarm_one_time_in_twenty():
    counts = np.random.default_rng(0).poisson(50, (600, 10)).tolist()
    found = [claim_rate(dict(enumerate(row, start=2000))) for row in counts]
    for name in ("trend_pvalue", "dispersion_pvalue"):
        alarms = np.mean([getattr(rate, name) < 0.05 for rate in found])
        assert abs(alarms - 0.05) < 4 * np.sqrt(0.05 * 0.95 / 600)


def test_part_years_do_not_pass_for_a_trend():
    found = claim_rate(history("2015-10-01", "2020-12-31", 5000))
    assert abs(found.trend) < 0.002
    assert found.dispersion_pvalue > 0.9


def test_a_stray_date_is_pointed_out():
    claims = history("2019-01-01", "2021-12-31", 300)
    claims.dates[5] = np.datetime64("1900-01-01")
    with pytest.warns(ClaimsFileWarning, match="All but 1 claim .*years=N.*date="):
        assert "No claim falls in 118 of the 122 years" in claim_rate(claims).notes[0]


def test_the_danish_counts_grow():
    found = claim_rate(danish_yearly_counts())
    assert (found.rate, found.years) == (197, 11)
    assert found.notes[0].startswith("Trend: claims change by +3.9% a year")


@pytest.mark.parametrize("counts", [{}, {2000: 0}, {2000: -1}, {2000: 5, 2002: 5}])
def test_bad_counts_are_refused(counts):
    with pytest.raises(ValueError, match=r"history|count"):
        claim_rate(counts)


def joined(*histories):
    dates = np.concatenate([h.dates for h in histories])
    return ClaimHistory(np.ones(dates.size), dates)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("days", "years"),
    [
        ("2023-01-01 2023-04-01 2023-07-01 2023-10-01", 1),
        ("2023-03-31 2023-06-30 2023-09-30 2023-12-31 2024-03-31", 1.25),
        ("2022-11-15 2023-02-15 2023-05-15", 0.75),
        ("2023-01-01 2023-07-01 2024-01-01", 1.5),
        ("2019-07-01 2020-07-01 2021-07-01", 3),
        ("2023-01-15 2023-02-15 2023-03-15", 90 / 365),
    ],
)
def test_dates_on_one_day_of_each_period_stand_for_the_period(days, years):
    found = claim_rate(ClaimHistory(np.ones(50 * len(days.split())), days.split() * 50))
    assert found.years == pytest.approx(years)
    assert found.dispersion_pvalue > 0.05


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (history("2021-02-11", "2021-02-11", 1), "All but 1 claim are dated 2024"),
        (history("2021-02-11", "2023-06-11", 5), "All but 5 claims"),
        (history("2026-08-11", "2026-09-11", 2), "All but 2 claims"),
        (history("2022-01-03", "2022-12-30", 60), "No claim falls in 1 of the 3 years"),
    ],
)
def test_a_stretch_with_hardly_a_claim_warns(other, message):
    claims = joined(history("2024-01-03", "2024-12-30", 60), other)
    with pytest.warns(ClaimsFileWarning, match=message):
        claim_rate(claims)
    with warnings.catch_warnings(action="error"):
        claim_rate(claims, years=3 if len(other) == 60 else 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [3, 12, 40, 500])
def test_poisson_dates_raise_no_doubt(size):
    rng = np.random.default_rng(0)
    for _ in range(50):
        days = rng.integers(3652, size=size).astype("timedelta64[D]")
        claim_rate(ClaimHistory(np.ones(size), np.datetime64("2010-01-01") + days))


@pytest.mark.parametrize(("years", "word"), [(1, "more"), (120, "less")])
def test_a_given_period_far_from_the_dates_warns(years, word):
    with pytest.warns(ClaimsFileWarning, match=f"dates span {word}: 2010 to 2019"):
        assert (
            claim_rate(history("2010-01-09", "2019-12-20", 120), years).years == years
        )


def test_one_date_for_all_claims_warns():
    with pytest.warns(ClaimsFileWarning, match="day of a valuation"):
        assert claim_rate(history("2024-06-30", "2024-06-30", 40)).years == 1


def test_a_rate_stored_without_the_field_still_knows_that_its_period_was_given():
    found = claim_rate({2020: 5}, years=2)
    del vars(found)["given"]
    assert pickle.loads(pickle.dumps(found)).given


def test_a_late_report_outside_the_given_period_is_no_overdispersion():
    late = history("2021-02-11", "2021-02-11", 1)
    found = claim_rate(joined(history("2024-01-03", "2024-12-30", 60), late), years=1)
    assert (found.rate, found.dispersion < 1) == (61, True)
