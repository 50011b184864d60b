"""Columns are judged by heading and contents, and a thin guess names its option."""

import pickle

import pytest

from ruin_utils.data import ClaimsFileError, ClaimsFileWarning, claim_rate, read_claims

pytestmark = pytest.mark.filterwarnings("error")

COSTS = [410.5, 77.25, 9200, 135.75, 2640, 58, 18300.4, 905, 3310.1, 242, 6125, 700]
YEARS = range(2008, 2020)
DAYS = [f"{year}-05-{year - 1995}" for year in YEARS]
LATER = [f"2023-{month:02}-20" for month in range(1, 13)]


def table(**columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(";".join(map(str, row)) + "\n" for row in rows).encode()


@pytest.mark.parametrize(
    ("other", "loss"),
    [
        ("asOfDate", "yearOfLoss"),
        ("ASOFDATE", "LOSSYEAR"),
        ("valuationdate", "year"),
        ("EvalDt", "AY"),
        ("RptDate", "AccDate"),
        ("FinDate", "OccurDate"),
        ("datereported", "dateofloss"),
    ],
)
def test_the_date_of_the_loss_is_found_however_it_is_spelt(other, loss):
    history = read_claims(table(**{other: LATER, loss: YEARS}, paidAmount=COSTS))
    assert claim_rate(history).period == "2008 to 2019"


def test_a_day_is_preferred_to_its_year():
    years = [f"{year}.0" for year in YEARS]
    assert (
        str(read_claims(table(Year=years, Date=DAYS, Cost=COSTS)).dates[0]) == DAYS[0]
    )


@pytest.mark.parametrize("dates", [LATER, ["2023-06-30"] * 12])
def test_dates_that_disagree_with_an_equal_column_warn(dates):
    content = table(Date=dates, Year=YEARS, Cost=COSTS)
    with pytest.warns(ClaimsFileWarning, match="another claim rate.*date=COLUMN"):
        read_claims(content)
    assert claim_rate(read_claims(content, date="Year")).years == 12


@pytest.mark.parametrize(
    "form", ["{y}Q{q}", "{y}-q{q}", "Q{q} {y}", "T{q}/{y}", "{q}Q{y}"]
)
def test_quarters_are_dates(form):
    labels = [form.format(y=y, q=q) for y in (2020, 2021, 2022) for q in (1, 2, 3, 4)]
    assert claim_rate(read_claims(table(Quarter=labels, Paid=COSTS))).years == 3


@pytest.mark.parametrize(
    ("first", "period"), [(78, "1978 to 1989"), (95, "1995 to 2006")]
)
def test_two_digit_years_are_dates_under_a_heading_that_says_so(first, period):
    years = [year % 100 for year in range(first, first + 12)]
    assert claim_rate(read_claims(table(size=COSTS, year=years))).period == period
    assert read_claims(table(size=COSTS, YearsInsured=years)).dates is None


@pytest.mark.parametrize("heading", ["fraud", "Paid", "Loss"])
def test_a_flag_is_no_amount(heading):
    flags = {heading: [0, 1] * 6}
    with pytest.raises(ClaimsFileError, match=r"No column of amounts.*only 0 or 1"):
        read_claims(table(Year=YEARS, **flags))
    assert read_claims(table(**flags, Cost=COSTS)).amounts.tolist() == COSTS


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Severity", [1, 2, 3] * 4), ("Mileage", COSTS), ("Loss", YEARS)],
)
def test_doubtful_amounts_warn_until_they_are_named(heading, cells):
    content = table(Date=DAYS, **{heading: cells})
    with pytest.warns(ClaimsFileWarning, match="amount=COLUMN"):
        read_claims(content)
    assert len(read_claims(content, amount=heading)) == 12


def test_negative_claims_are_read_through_the_option_that_the_error_names():
    content = table(Ref=[*"abcdefghijkl", "Total"], Paid=[-x for x in (*COSTS, 42104)])
    for options in ({}, {"skip_invalid": True}):
        with pytest.raises(ClaimsFileError, match="negate=True"):
            read_claims(content, **options)
    assert read_claims(content, negate=True).amounts.tolist() == COSTS


def test_an_option_that_does_not_apply_warns():
    with pytest.warns(ClaimsFileWarning, match="text file, which has no sheet"):
        read_claims(table(Loss=COSTS), sheet="Fire")


def questions(content):
    with pytest.raises(ClaimsFileError) as caught:
        read_claims(content)
    error = pickle.loads(pickle.dumps(caught.value))
    for question in error.questions:
        assert question.problem in error.problem
        assert question.problem in str(error)
        assert question.remedy in error.remedy
    return {question.option: question for question in error.questions}


def test_one_error_lists_every_open_question_and_its_choices_settle_them():
    content = table(
        Date=["01/02/2020", "03/04/2021"],
        Paid=["1,234", "n/a"],
        Incurred=["2,500", "?"],
    )
    found = questions(content)
    assert [*found] == ["amount", "decimal", "skip_invalid", "date_order"]
    answers = {option: [*q.choices.values()][-1] for option, q in found.items()}
    with pytest.warns(ClaimsFileWarning, match="Left out 1 row"):
        history = read_claims(content, **answers)
    assert (history.amounts.tolist(), str(history.dates[0])) == ([2.5], "2020-01-02")


def test_a_question_that_hangs_on_an_answer_says_so():
    found = questions(table(Paid=[5, 7], Incurred=["2,500", "1,200"]))
    assert found["decimal"].problem.startswith("With column 2 ('Incurred'): ")


@pytest.mark.parametrize("mark", [",", ".", "\xa0"])
def test_years_with_a_thousands_separator_are_dates(mark):
    years = [f"{year:,}".replace(",", mark) for year in YEARS]
    assert claim_rate(read_claims(table(Year=years, Cost=COSTS))).years == 12


def test_years_that_are_not_of_the_calendar_are_pointed_out():
    with pytest.warns(ClaimsFileWarning, match="no calendar years.*years=N"):
        assert read_claims(table(Year=[1, 2, 3] * 4, Cost=COSTS)).dates is None
