"""Each form of a claims file gives the claims of the clean one."""

import io
import warnings

import numpy as np
import pytest

from ruin_utils.data import ClaimsFileWarning, read_claims

pytestmark = pytest.mark.filterwarnings("error")

AMOUNTS = [1234.5, 88.25, 1250000.75]
DATES = ["2019-01-15", "2021-08-02", "2019-12-30"]
CLEAN = "Date,Amount\n2019-01-15,1234.50\n2021-08-02,88.25\n2019-12-30,1250000.75\n"
FRENCH = (
    "N° sinistre;Survenance;Coût\n"
    "17;15/01/2019;1\xa0234,50 €\n4;02/08/2021;88,25 €\n"
    "9;30/12/2019;1\xa0250\xa0000,75 €\n"
)


def read(text, **options):
    return read_claims(text.encode(), **options)


def assert_clean(history, dates=DATES):
    assert history.amounts.tolist() == AMOUNTS
    assert (history.dates if dates is None else [*map(str, history.dates)]) == dates


def rows(*columns, separator=";"):
    return "".join(
        separator.join(map(str, r)) + "\n" for r in zip(*columns, strict=True)
    )


@pytest.mark.parametrize(
    "encoding",
    [
        *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
        *("cp1252", "mac_roman"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, end):
    assert_clean(read_claims(FRENCH.replace("\n", end).encode(encoding)))


def test_a_heading_in_another_script_can_be_named():
    text = rows(
        ["Дата события", *DATES], ["Сумма убытка", *AMOUNTS], ["Премия", 7, 3, 9]
    )
    assert_clean(read_claims(text.encode("cp1251"), amount="сумма убытка"))


def test_a_stray_byte_does_not_spoil_utf8():
    assert_clean(read_claims(b"R\xe9sum\xe9\n" + FRENCH.encode()))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", ", "),
        CLEAN.replace("Amount", "Claim size").replace(",", "    "),
        CLEAN.replace("\n", ",\n") + ",,\n,,\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "sep=~\n" + CLEAN.replace(",", "~"),
        CLEAN.upper().strip(),
        CLEAN.replace("\n", "\n\n  \n"),
        CLEAN.replace("Date,Amount", "Quando,Quanto"),
        CLEAN.partition("\n")[2],
        "Fire claims, 2019 to 2021\n\n" + CLEAN,
        "Fire losses,\n" + CLEAN.partition("\n")[2],
        "Exported,2024-01-31\nRows,3\nAmount,EUR\n\n" + CLEAN,
        "2024-01-31,3\n" + CLEAN,
        "When,How much\n" + CLEAN,
        CLEAN.replace("Amount\n", "Amount\nyyyy-mm-dd,EUR\n"),
        CLEAN.replace("88.25\n", "88.25\nDate,Amount\n"),
        "# claims\n" + CLEAN + "Source: claims department\n",
        "```csv\n" + CLEAN + "```\n",
        rows(["Date", *DATES], ["x", *AMOUNTS], ["y", '"a;\nb"', "c", '5" pipe']),
        "Date,Amount\n" + rows([1, 2, 3], DATES, AMOUNTS, separator=","),
        rows([1001, 1002, 1003], DATES, AMOUNTS),
        rows(AMOUNTS, ["fire, big, 2 rooms", "a, 1", "b, 2, 3"], DATES),
    ],
)
def test_layouts(text):
    assert_clean(read(text))


@pytest.mark.parametrize(
    "cells",
    [
        ["1234,5", "88,25", "1250000,75"],
        ["1,234.50", "88.25", "1,250,000.75"],
        ["1.234,50", "88,25", "1.250.000,75"],
        ["1 234,5", "88,25", "1\u202f250\u202f000,75"],
        ["CHF 1'234.50", "Fr. 88.25", "1’250’000.75"],
        ["$1,234.50", "US$ 88.25", "1250000.75 USD"],
        ["£ 1234.5", "£88.25", "£1,250,000.75"],
        ["1.234,50 kr.", "88,25 kr", "DKK 1250000,75"],
        ["1.2345E+03", "+88.25", "₹12,50,000.75"],
        ["'1234.5", "８８.２５", '="1250000.75"'],
    ],
)
def test_spellings_of_amounts(cells):
    assert_clean(read(rows(["Date", *DATES], ["Amount", *cells])))
    assert_clean(read(rows(["Amount", *cells])), dates=None)
    assert_clean(read(rows(cells)), dates=None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Loss\n1,234\n0,5\n", [1.234, 0.5]),
        ("Loss\n1.234\n1.000.000\n", [1234, 1e6]),
        ("Loss\n1.234\n1234.567\n", [1.234, 1234.567]),
        ("Loss\n$1,234\n$500\n", [1234, 500]),
        ("Loss\n1'234.–\n500.-\n", [1234, 500]),
        ("1990,7898639\n1991,748\n", [7898639, 748]),
        ("Year,Loss\n2019,50\n2020,75\n", [50, 75]),
        ("Loss\n100\n200\n300\n", [100, 200, 300]),
        ("2000\n1990\n", [2000, 1990]),
        ("42", [42]),
        ("Montant (EUR, TTC)\n12,5\n88,25\n", [12.5, 88.25]),
        ("id,Loss\n7,50\n3,250\n", [50, 250]),
        ("15 Jan 2019,12\n3 Feb 2019,20\n", [12, 20]),
    ],
)
def test_the_column_settles_what_a_cell_cannot(text, expected):
    assert read(text).amounts.tolist() == expected


@pytest.mark.parametrize(
    "cells",
    [
        ["15/01/2019", "02/08/2021", "30/12/2019"],
        ["1/15/2019", "8/2/2021", "12/30/2019"],
        ["15.01.19", "2.8.21", "30.12.19"],
        ["2019/01/15", "2021/8/2", "2019.12.30"],
        ["20190115", "20210802", "20191230"],
        ["15 Jan 2019", "August 2nd, 2021", "30-DEC-19"],
        ["15JAN2019", "Monday, 2 August 2021", "Dec. 30, 2019"],
        ["mardi 15 janvier 2019", "2 août 2021", "30 déc. 2019"],
        ["15-janv.-19", "02-août-21", "30-déc-19"],
        ["2019-01-15T23:59:59Z", "2021-08-02 00:00", "2019-12-30T23:30:00.5-05:00"],
        ["1/15/2019 3:04 PM", "8/2/2021 12:00:00 AM", "12/30/2019 23:10"],
        ["15/01/2019 à 14h30", "02/08/2021 09:00", "30/12/2019 1:05:07"],
        ["Tue Jan 15 10:00:00 UTC 2019", "02AUG2021:10:00:00", "30 Dec 2019 4pm"],
        ["43480", "44410.75", "43829"],
    ],
)
def test_spellings_of_dates(cells):
    assert_clean(read(rows(["Date", *cells], ["Amount", *AMOUNTS])))


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("Année", [2019, 2021, 2019], ["2019", "2021", "2019"]),
        ("x", [2019, 2021, 2019], ["2019", "2021", "2019"]),
        ("Month", ["2019-01", "08/2021", "Dec-19"], ["2019-01", "2021-08", "2019-12"]),
    ],
)
def test_coarse_dates_keep_their_unit(heading, cells, expected):
    assert_clean(read(rows([heading, *cells], ["Size", *AMOUNTS])), expected)


@pytest.mark.parametrize(
    "other",
    [
        ["Claim number", 5012, 977, 3310],
        ["Loss ID", 5012, 977, 3310],
        ["Claim", 5012, 977, 3310],
        ["Premium amount", 10.5, 20, 8],
        ["Sum insured", 2e6, 3e6, 2e6],
        ["Cause of loss", "Total loss", "Fire", "Total loss"],
        ["Département", "Somme", "Ain", "Somme"],
        ["Insured", "Total", "Max", "Total SA"],
        ["Date reported", "2022-01-01", "2022-01-02", "2022-01-03"],
        ["Date of birth", "1970-01-01", "1982-01-02", "1999-01-03"],
        ["Year", 2019, 2021, 2019],
    ],
)
def test_other_columns_are_passed_over(other):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Row 2 is marked as a total")
        assert_clean(read(rows(other, ["Date", *DATES], ["ClaimAmount", *AMOUNTS])))


@pytest.mark.parametrize(
    "foot",
    [
        "Total,1251323.50",
        "TOTAL GÉNÉRAL,1251323.5",
        "Somme,1251324",
        "Total for the three years:,1251323.50",
        'Grand total,"1 251 323,50"',
        "Total,=SUM(B2:B4)",
        ",1251323.50",
        "Total,1251323.50\nAverage,417107.83\nCount,3",
    ],
)
def test_totals_are_not_claims(foot):
    history = read(f"{CLEAN}\n{foot}\n")
    assert_clean(history)
    assert any(note.startswith("Totals left out: row") for note in history.notes)


def test_subtotals_are_not_claims_even_without_dates():
    text = "Ref,Loss\na,10\nb,25\nSubtotal,35\nc,7\nTotal 2020,7\nGrand total,42\n"
    assert read(text).amounts.tolist() == [10, 25, 7]
    assert read("Ref,Loss\nTotal,42\na,10\nb,32\n").amounts.tolist() == [10, 32]
    assert read("Ref,Loss\na,10\nb,32\n,42\n").amounts.tolist() == [10, 32]


def test_a_lone_column_can_end_with_its_total():
    assert read("Loss\n10\n32\nTotal\n42\n").amounts.tolist() == [10, 32]
    with pytest.warns(ClaimsFileWarning, match="row 13: a row that equals the sum"):
        assert read(rows([*range(1, 13), 78])).amounts.tolist() == [*range(1, 13)]


def test_a_blank_in_a_lone_column_is_counted():
    with pytest.warns(ClaimsFileWarning, match="1 blank amount"):
        assert read('Loss\n5\n""\n7\n').amounts.tolist() == [5, 7]


@pytest.mark.parametrize(
    "header",
    [
        "Vehicle value,Claim",
        "Engine size,Total",
        "Year built,Loss (no VAT; this year's prices)",
        "Policy,data",
    ],
)
def test_a_heading_is_read_as_a_whole(header):
    text = f"{header}\n1900,12.25\n1400,80\n"
    assert read(text).amounts.tolist() == [12.25, 80]


def test_a_count_at_the_foot_is_not_a_claim():
    assert read("Ref,Loss\na,10\nb,32\nNumber of claims,2\n").amounts.tolist() == [
        10,
        32,
    ]


def test_a_total_loss_is_a_claim():
    text = "Kind,Loss\nTotal loss,10\nGlass,25\nTotal loss,7\n"
    assert read(text).amounts.tolist() == [10, 25, 7]


def test_a_total_that_disagrees_is_reported():
    with pytest.warns(ClaimsFileWarning, match="row 5 is 9.00.*1,251,323.50"):
        assert_clean(read(CLEAN + "Total,9\n"))


def test_blank_and_zero_amounts_are_counted_in_one_warning():
    text = CLEAN + "2020-01-01,\n2020-01-02,0.00\n2020-01-03\n2020-01-04,- €\n"
    with pytest.warns(ClaimsFileWarning) as caught:
        assert_clean(read(text))
    assert [str(warning.message) for warning in caught] == [
        "Left out 4 rows: 2 blank amounts (rows 5, 7), 1 zero amount (row 6), "
        "1 dash (row 8)."
    ]
    assert caught[0].filename == __file__


def test_a_claim_with_no_date_is_kept():
    with pytest.warns(ClaimsFileWarning, match=r"1 claim with no date \(row 3\)"):
        history = read(CLEAN.replace("2021-08-02", ""))
    assert_clean(history, ["2019-01-15", "NaT", "2019-12-30"])


def test_a_column_of_several_currencies_warns():
    with pytest.warns(ClaimsFileWarning, match="several currencies"):
        read("Amount,Currency\n5,EUR\n7,USD\n")


def test_three_decimals_between_commas_are_read_with_a_warning():
    with pytest.warns(ClaimsFileWarning, match="three digits"):
        history = read("Year,Loss\n2019,1.683\n2020,12.500\n")
    assert history.amounts.tolist() == [1.683, 12.5]


def test_paths_bytes_uploads_and_open_files(tmp_path):
    path = tmp_path / "mes sinistres (2).XLSX"  # the name does not decide the format
    path.write_text(CLEAN)
    content = CLEAN.encode()
    for source in (
        *(path, str(path), content, bytearray(content), memoryview(content)),
        *(io.BytesIO(content), io.StringIO(CLEAN)),
    ):
        history = read_claims(source)
        assert_clean(history)
        assert history.dates.dtype == np.dtype("datetime64[D]")


def test_an_open_text_file_is_not_decoded_twice():
    file = io.StringIO("Сумма,Премия\n5,6\n7,9\n")
    assert read_claims(file, amount="Сумма", encoding="cp1251").amounts.sum() == 12
