"""DataFrames and Series go in wherever files and arrays do."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from ruin_utils.data import (
    ClaimHistory,
    ClaimsFileError,
    ClaimsFileWarning,
    assess,
    bootstrap_capital,
    claim_rate,
    fit_claims,
    read_claims,
)

pytestmark = pytest.mark.filterwarnings("error")

AMOUNTS = np.round(np.random.default_rng(0).exponential(5, 36) + 1, 3)
DAYS = pd.date_range("2021-01-05", periods=36, freq="30D")
FRAME = pd.DataFrame({"Policy": range(36), "Loss date": DAYS, "Paid": AMOUNTS})
SERIES = FRAME.set_index("Loss date")["Paid"]


@pytest.mark.parametrize(
    "source",
    [
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.set_index(["Policy", "Loss date"]),
        FRAME.assign(**{"Loss date": DAYS.tz_localize("Asia/Tokyo")}),
        FRAME.assign(**{"Loss date": DAYS.strftime("%d/%m/%Y")}),
        SERIES,
        pd.Series(AMOUNTS, DAYS),
    ],
)
def test_a_table_is_read_like_a_file(source):
    history = read_claims(source)
    assert history.amounts.tolist() == AMOUNTS.tolist()
    assert history.dates.tolist() == DAYS.date.tolist()
    assert claim_rate(source).rate == 12


def test_a_table_gets_the_readers_questions_and_warnings():
    with pytest.raises(ClaimsFileError, match=r"(?s)amount=.*to read_claims"):
        fit_claims(FRAME.assign(Incurred=AMOUNTS + 1), "gamma")
    with pytest.warns(ClaimsFileWarning, match=r"1 blank amount \(row 2\)"):
        assert len(read_claims(pd.Series([5, None, 7], dtype="Int64"))) == 2
    with_margin = pd.Series([5.5, 7, 12.5], ["a", "b", "Total"])
    assert read_claims(with_margin).amounts.tolist() == [5.5, 7]


@pytest.mark.parametrize("source", [FRAME, SERIES, read_claims(FRAME)])
def test_fits_and_capitals_are_those_of_the_array(source):
    assert fit_claims(source, "gamma").aic == fit_claims(AMOUNTS, "gamma").aic
    options = {"loading": 0.2, "family": "exponential", "n": 2, "rng": 0}
    one, other = (bootstrap_capital(x, 3, **options) for x in (source, AMOUNTS))
    assert one.replicates.tolist() == other.replicates.tolist()
    assert assess(source, 0.2).rate.rate == 12


def test_a_series_of_dates_or_of_yearly_counts_gives_a_rate():
    days = FRAME["Loss date"]
    for series in (days, days.dt.year, days.dt.year.value_counts()):
        assert claim_rate(series).rate == 12


@pytest.mark.parametrize(
    ("dates", "span"),
    [
        ([2019, 2021.0], "2019 to 2021"),
        (["2019-03", "2021-04"], "2019-03 to 2021-04"),
        ([date(2019, 3, 1), None], "2019-03-01 to 2019-03-01"),
        (pd.Series(DAYS[:2].tz_localize("Asia/Tokyo")), "2021-01-05 to 2021-02-04"),
        (pd.Series([DAYS[0], pd.NaT]), "2021-01-05 to 2021-01-05"),
        ([None, None], "no dates"),
    ],
)
def test_a_history_takes_lists_and_columns(dates, span):
    for amounts in ([1, 2], pd.Series([1, 2])):
        assert repr(ClaimHistory(amounts, dates)).endswith(f"total 3.00, {span})")


@pytest.mark.parametrize(
    ("amounts", "dates", "message"),
    [
        ([1, -2], None, "above 0"),
        ([1, np.nan], None, "finite"),
        ([], None, "empty"),
        ([1, 2], [2019], "one date for each"),
        ([1, 2], [45000, 45001], "read_claims reads other forms"),
        ([1, 2], ["01/02/2019", "02/02/2019"], "read_claims reads other forms"),
        (FRAME["Paid"], FRAME["Loss date"][::-1], "different indexes"),
    ],
)
def test_a_history_checks_its_input(amounts, dates, message):
    with pytest.raises(ValueError, match=message):
        ClaimHistory(amounts, dates)
