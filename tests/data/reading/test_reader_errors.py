"""The reader stops rather than guess, and its remedy works."""

import pickle

import pytest

from ruin_utils.data import ClaimsFileError, ClaimsFileWarning, read_claims
from ruin_utils.data.reading import _source


def read(text, **options):
    return read_claims(text.encode(), **options)


@pytest.mark.parametrize(
    ("text", "cause", "option", "amounts"),
    [
        ("Paid,Incurred\n5,7\n6,9\n", "amount column", {"amount": "incurred"}, [7, 9]),
        ("5.5;7\n6;9\n2;3\n", "amount column", {"amount": 2}, [7, 9, 3]),
        ("Amount,Amount\n5,7\n6,9\n", "amount column", {"amount": "1"}, [5, 6]),
        ("Ref,Premium\n5,7\n8,9\n", "No column of amounts", {"amount": 2}, [7, 9]),
        ("Loss\n1,234\n500\n", "decimal mark", {"decimal": "."}, [1234, 500]),
        ("Loss\n1.234\n2.500\n", "decimal mark", {"decimal": ","}, [1234, 2500]),
        ('Year,Loss\n2019,"1,234"\n', "decimal mark", {"decimal": ","}, [1.234]),
        ("Year,Loss\n2019,1.234\n2019,80\n", "decimal", {"decimal": ","}, [1234, 80]),
        ("Date,Loss\n01/02/2019,5\n", "day and month", {"date_order": "mdy"}, [5]),
        ("Date,Loss\n19-01-15,5\n", "year first", {"date_order": "ymd"}, [5]),
        ("a,b,c\n2019-01-01,2019-02-01,5\n", "date column", {"date": "b"}, [5]),
        ("Date,Loss\n13/1/19,5\n1/13/19,6\n", "row 2.*row 3", {"date": False}, [5, 6]),
        ("Date,Loss\n31/02/2019,5\n", "row 2.*unreadable", {"date": False}, [5]),
        ("1,50\n2,25\n3,75\n", "or two columns", {"delimiter": ","}, [50, 25, 75]),
        ("1,50\n2,25\n3,75\n", "or two columns", {"delimiter": ""}, [1.5, 2.25, 3.75]),
        ("Loss\n1\n2\n4\n8\n15\n", "Row 6.*sum", {"totals": True}, [1, 2, 4, 8]),
        ("Loss\n1\n2\n4\n8\n15\n", "Row 6.*sum", {"totals": False}, [1, 2, 4, 8, 15]),
        ("Ref,Loss\na,5\nTotal so far,9\n", "Row 3 may be", {"totals": True}, [5]),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(text, cause, option, amounts):
    with pytest.raises(ClaimsFileError, match=cause) as caught:
        read(text)
    assert f"{next(iter(option))}=" in caught.value.remedy
    assert read(text, **option).amounts.tolist() == amounts


@pytest.mark.parametrize(
    ("order", "day"),
    [("dmy", "2003-02-01"), ("mdy", "2003-01-02"), ("ymd", "2001-02-03")],
)
def test_date_order_is_obeyed(order, day):
    assert str(read("Date,Loss\n01/02/03,5\n", date_order=order).dates[0]) == day


def test_a_date_that_reads_the_same_both_ways_is_not_ambiguous():
    assert str(read("Date,Loss\n01/01/2019,5\n").dates[0]) == "2019-01-01"


@pytest.mark.parametrize("row", [0, 1, 3])
@pytest.mark.parametrize(
    ("cell", "fault"),
    [(cell, "negative") for cell in ("-5", "(5.00)", "5-", "−5", "-$5", "$-5", "(€5)")]
    + [
        (cell, "unreadable")
        for cell in (
            "n/a",
            "NaN",
            "inf",
            "1e999",
            "#DIV/0!",
            "12k",
            "5%",
            "1.2.3",
            "1_0",
        )
    ],
)
@pytest.mark.parametrize("line", ["2020-01-01;{}", "{};2020-01-01", "{}"])
@pytest.mark.parametrize("header", [True, False])
def test_a_bad_amount_is_an_error_with_its_row(cell, fault, row, line, header):
    cells = ["7", "8.5", "20"]
    cells.insert(row, cell)
    top = [line.format("Amount").replace("2020-01-01", "Date")] if header else []
    text = "\n".join(top + [line.format(cell) for cell in cells])
    with pytest.raises(
        ValueError, match=f"row {row + 1 + header}, .* is {fault}.*skip_"
    ):
        read(text)
    with pytest.warns(ClaimsFileWarning, match="1 negative or unreadable amount"):
        assert read(text, skip_invalid=True).amounts.tolist() == [7, 8.5, 20]


def test_row_numbers_count_titles_blank_lines_and_broken_cells():
    text = 'sep=;\nClaims\n\nNote;Loss\n"two\nlines";5\n\nx;oops\ny;6\n'
    with pytest.raises(ClaimsFileError, match="row 8, 'oops'"):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n\n", "empty"),
        (b"Date,Amount\n", "no claims"),
        (b"Date,Amount\n2020-01-01,0\n", "no claims"),
        (b"Date,Amount\n2020-01-01,1,234.50\n2020-01-02,5\n", "Row 2 has 3 cells"),
        (b"Date,Amount\n2020-01-01,12,50\n2020-01-02,5,25\n", "Row 2 has 3 cells"),
        (b"Ref,Amount,Note\na,5,x\nb,1,234.50,\nc,6,y\n", "Row 3 has 4 cells"),
        (b'Amount,Note\n5,"big\n6,x\n7,y\n', "Row 2 has a quotation mark"),
        (b"Ref;Amount\na;12,5\nb;12.5\n", "mix decimal marks.*row 3.*row 2"),
        (b"Amount\n$5\n7 EUR\n", "mix currencies"),
        (b"Amount,Floor\n5k,3\n7k,9\n", "row 2, '5k', is unreadable"),
        (b"Date,Amount\nsoon,5\n2020-01-01,6\n", "date in row 2, 'soon'"),
        (b"Date,Amount\n15 March,5\n", "date in row 2"),
        (b"Date,Amount\n9999-12-31,5\n", "date in row 2"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (b"%PDF-1.7", "PDF"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"<html><table><tr><td>5", "HTML"),
        (bytes(range(256)) * 4, "neither text"),
        (b"\xff\xfe5\x00\n", "decoded"),
        (b"Amount\n5\n" + b"9" * 200_000, "Row 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(ClaimsFileError, match=cause) as caught:
        read_claims(content)
    assert "\n" not in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_control_codes_from_the_file_never_reach_a_message():
    with pytest.raises(ClaimsFileError) as caught:
        read("Amount\n5\n\x1b[2Jx\n")
    assert str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("option", "error", "message"),
    [
        ({"amount": "Cost"}, ValueError, "No column is called 'Cost'.*'Loss'"),
        ({"amount": 3}, ValueError, "No column"),
        ({"amount": 2, "date": 2}, ValueError, "both"),
        ({"amount": 1.5}, TypeError, "amount must"),
        ({"decimal": ";"}, ValueError, "decimal must"),
        ({"date_order": "ydm"}, ValueError, "date_order must"),
        ({"delimiter": "tab"}, ValueError, "delimiter must"),
        ({"encoding": "klingon"}, ValueError, "klingon"),
        ({"header": 9}, ValueError, "Row 9"),
    ],
)
def test_bad_options(option, error, message):
    with pytest.raises(error, match=message):
        read("Year,Loss\n2019,5\n", **option)


def test_header_can_be_stated():
    text = "Ref,2023,2024\na,5,7\nb,6,9\n"
    assert read(text, header=1, amount="2024").amounts.tolist() == [7, 9]
    assert read(text, header=0, amount=3).amounts.tolist() == [2024, 7, 9]


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(_source.MAX_BYTES + 1)
    with pytest.raises(ClaimsFileError, match="limit of 500 MB"):
        read_claims(path)


def test_a_file_past_the_row_limit_is_refused():
    with pytest.raises(ClaimsFileError, match="limit of 5,000,000 rows"):
        read_claims(b"1\n" * (_source.MAX_ROWS + 1))


@pytest.mark.parametrize(
    "stray", ["1900-01-01", "1970-01-01", "2002-03-04", "2099-12-31"]
)
def test_a_date_far_from_the_rest_is_named(stray):
    dates = ["2021-01-13", stray, "2022-01-13", *["2022-05-13", "2020-07-01"] * 10]
    with pytest.warns(ClaimsFileWarning, match=f"{stray} in row 3 lies far"):
        history = read("Date,Amount\n" + "".join(f"{day},5\n" for day in dates))
    assert len(history) == 23


def test_a_long_thin_history_has_no_stray_date():
    years = [1953, 1966, 1971, 1987, 1990, 1999, 2010, 2022]
    history = read("Year,Loss\n" + "".join(f"{year},5\n" for year in years))
    assert not any("far" in note for note in history.notes)


@pytest.mark.parametrize(
    "heading",
    ["Number of claims", "No. of claims", "ClaimCount", "NB_SINISTRES", "Nombre"],
)
def test_rows_that_add_up_several_claims_are_pointed_out(heading):
    with pytest.warns(ClaimsFileWarning, match="column 2 .* adds up several"):
        read(f"Year,{heading},Amount\n2019,120,50000\n2020,130,61000\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Claim number", 7), ("Claims No", 7), ("N° de sinistre", 7), ("Claim count", 1)],
)
def test_claim_numbers_are_not_counts(heading, cell):
    history = read(f"Year,{heading},Amount\n2019,{cell},500\n2020,{cell},610\n")
    assert not any("several" in note for note in history.notes)


def test_the_second_line_of_the_headings_is_not_a_total():
    history = read(
        "Claim,Loss,Amount\nnumber,date,(EUR)\n1,2021-01-13,10\n2,2022-01-13,11\n"
    )
    assert history.amounts.tolist() == [10, 11]
    assert not any("Totals" in note for note in history.notes)


def test_a_total_stamped_with_a_date_is_not_read_as_the_largest_claim():
    rows = "".join(f"2021-03-{day},{day}.5\n" for day in range(10, 22))
    text = f"Date,Amount\n{rows}2021-12-31,192\n"
    with pytest.raises(ClaimsFileError, match="Row 14 is ambiguous"):
        read(text)
    assert read(text, totals=True).amounts.sum() == 192
    assert read(text, totals=False).amounts.sum() == 384


def test_serial_dates_with_no_heading_are_pointed_out():
    text = "44211;1250,4\n44595;860,5\n45021;912,75\n"
    assert "column 1 could be" in " ".join(read(text, amount=2).notes)
    assert "could be" not in " ".join(read(text, amount=2, date=False).notes)
    assert str(read(text, date=1).dates[0]) == "2021-01-15"
