"""Files that read without an error, and could give the wrong claims in silence."""

import pytest

from ruin_utils.data import ClaimsFileError, ClaimsFileWarning, read_claims

pytestmark = pytest.mark.filterwarnings("error")


def read(text, **options):
    return read_claims(text.encode(), **options)


def amounts(text, **options):
    return read(text, **options).amounts.tolist()


def dates(text, **options):
    return [*map(str, read(text, **options).dates)]


@pytest.mark.parametrize(
    "heading",
    ["Recovery amount", "Excess amount", "Cumulative loss", "Reserve", "Montant frais"],
)
def test_part_of_a_claim_is_not_taken_for_the_whole(heading):
    with pytest.raises(ClaimsFileError, match="amount column is ambiguous"):
        read(f"Claim,{heading}\n1000,20\n500,50\n")
    alone = f"Ref,{heading}\na,20\nb,50\n"
    with pytest.warns(ClaimsFileWarning, match="not the whole cost"):
        read(alone)
    assert amounts(alone, amount=heading) == [20, 50]


@pytest.mark.parametrize(
    "header",
    [
        "Gross premium amount,Claim",
        "Net premium paid,Claim",
        "Mileage,Incurred at year end",
        "Mileage,Paid net of recoveries",
        "Mileage,loss_after_deductible",
        "Mileage,Cost incl. VAT",
        "Mileage,Coût net franchise",
    ],
)
def test_a_qualifier_does_not_change_what_a_heading_names(header):
    assert amounts(f"{header}\n1900,12\n1400,80\n") == [12, 80]


@pytest.mark.parametrize(
    "heading",
    ["DOB", "Valuation date", "As at", "as_of_date", "Effective date", "Date d'arrêté"],
)
def test_a_date_that_is_not_the_claims_is_passed_over(heading):
    text = f"{heading},Year,Loss\n2023-12-31,2019,5\n2023-12-31,2020,6\n"
    assert dates(text) == ["2019", "2020"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2009/10", "2010/11"], ["2009", "2010"]),
        (["2019-20", "2020/2021"], ["2019", "2020"]),
        (["2009-10", "2009-11"], ["2009-10", "2009-11"]),
        (["15012020", "3022021"], ["2020-01-15", "2021-02-03"]),
        (["01152020", "2032021"], ["2020-01-15", "2021-02-03"]),
        (
            ["15-JAN-20 01.30.00.000000 PM", "2021-02-03-23.59.59.000000"],
            ["2020-01-15", "2021-02-03"],
        ),
    ],
)
def test_dates_from_ledgers_and_databases(cells, expected):
    assert dates("Date,Loss\n{},5\n{},6\n".format(*cells)) == expected


def test_day_counts_from_another_epoch_are_pointed_out():
    with pytest.warns(ClaimsFileWarning, match="SAS"):
        read("Date,Loss\n21930,5\n22300,6\n")


def test_two_digit_years_either_side_of_the_pivot_are_pointed_out():
    rows = "".join(f"15/01/{year},5\n" for year in range(63, 75))
    with pytest.warns(ClaimsFileWarning, match="2063-01-15 in row 2 lies far"):
        read("Date,Loss\n" + rows)


def test_a_blank_in_aligned_columns_moves_no_cell():
    text = (
        "Date        Ref   Amount   Age\n"
        "2020-01-15  A1    100.50    20\n"
        "2020-02-15         30.00    45\n"
        "2020-03-15  A3              10\n"
        "2020-04-15  A4      7.00\n"
        "Total             137.50\n"
    )
    with pytest.warns(ClaimsFileWarning, match=r"1 blank amount \(row 4\)"):
        assert amounts(text) == [100.5, 30, 7]


@pytest.mark.parametrize("row", ["b;Smith; J;100;7000;", "b;100;7000;45"])
def test_a_row_whose_cells_have_slid_is_pointed_out(row):
    text = "Ref;Name;Deductible;Amount;Age\na;Ng;100;5000;30\n{}\nc;Lee;100;300;\n"
    with pytest.warns(ClaimsFileWarning, match="Check the amounts in row 3"):
        read(text.format(row))
    assert amounts(text.format("b;Smith;100;7000")) == [5000, 7000, 300]


@pytest.mark.parametrize(
    "rows",
    [
        "a,10|a,25|a Total,35|b,7|b Total,7|c,4|c,5|c Total,9|Grand Total,51",
        "a,10|Total a,10|b,25|b,7|Total b,32|c,4|c,5|Total c,9|Total général,51",
        "a,10|b,25|Carried forward,35|Brought forward,35|c,7|d,4|e,5|Total,51",
        "a,10|b,25|c,7|d,4|e,5||Max,25|Min,4|Avg,10.2|Std dev,8.58",
        "a,10|b,25|c,7|d,4|General average,5",
    ],
)
def test_summaries_of_every_kind_are_told_from_claims(rows):
    assert amounts("Cause,Loss\n" + rows.replace("|", "\n")) == [10, 25, 7, 4, 5]


@pytest.mark.parametrize(
    "text",
    [
        "Ref,Loss|a,10|b,25|,35|c,7|d,4|,11",
        "Date,Loss|2020-01-01,10|2020-01-02,25|,35|2021-01-01,7|2021-01-02,4|,11",
        "Line,Ref,Loss|x,a,10|x,b,25|x,Total,35|y,c,7|y,d,4|y,Total,11",
    ],
)
def test_subtotals_with_no_label_in_front_are_left_out(text):
    with pytest.warns(ClaimsFileWarning, match="rows 4, 7: .* taken for a total"):
        assert amounts(text.replace("|", "\n")) == [10, 25, 7, 4]


def test_a_claim_may_happen_to_equal_the_two_above():
    assert amounts("Ref,Loss\na,100\nb,200\n,300\nd,50\n") == [100, 200, 300, 50]
    text = "Ref,Damage type,Loss\na,Partial,10\nb,Total,250\nc,Total,70\n"
    assert amounts(text) == [10, 250, 70]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,Loss|Ann,10|Bob,25|Max,7", "Row 4 is left out for its label"),
        ("Ref,Loss|a,10|b,25|Total,35|IBNR,90", "below the total in row 4"),
        ("Kind,Loss|Total loss,10|b,25|Total,99|c,4", "Row 4 is marked as a total"),
        ("Claim no,Paid|A1,10|A1,25|A2,7", "'A1' recurs in column 1"),
        ("Amount,Frequency|100,50|200,30", "adds up several"),
        ("Cur,Amount|EUR,5|JPY,5000", "several currencies"),
    ],
)
def test_a_doubt_is_a_warning(text, message):
    with pytest.warns(ClaimsFileWarning, match=message):
        read(text.replace("|", "\n"))


def test_claims_booked_as_negative_are_not_to_be_skipped():
    with pytest.raises(ClaimsFileError, match="change their sign with negate=True"):
        read("Ref,Loss\na,-100\nb,-250\nc,20\n")
