import io
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from ruin_utils.data import ClaimsFileError, read_claims
from ruin_utils.data.reading import _source

CLAIMS = [
    ["Date", "Loss"],
    [datetime(2019, 1, 2, 23, 59), 1.234],
    [date(2020, 3, 4), 12.345],
]


def workbook(epoch=None, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def edited(content, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as given,
        zipfile.ZipFile(file, "w") as out,
    ):
        assert old in given.read("xl/worksheets/sheet1.xml")
        for name in given.namelist():
            out.writestr(name, given.read(name).replace(old, new))
    return file.getvalue()


def assert_claims(history):
    assert history.amounts.tolist() == [1.234, 12.345]
    assert [*map(str, history.dates)] == ["2019-01-02", "2020-03-04"]


def test_stored_numbers_and_dates_are_never_ambiguous():
    assert_claims(read_claims(workbook(a=CLAIMS)))


def test_a_title_a_margin_and_a_formula_total():
    rows = [
        ["Claims"],
        [],
        *([None, *row] for row in CLAIMS),
        [None, "Total", "=SUM(C:C)"],
    ]
    assert_claims(read_claims(workbook(a=rows)))


def test_numbers_typed_as_text_mix_with_stored_ones():
    rows = [["Montant"], [1.234], ["1 000,5 €"], [7]]
    assert read_claims(workbook(a=rows)).amounts.tolist() == [1.234, 1000.5, 7]


def test_serial_dates_follow_the_workbooks_calendar():
    rows = [["Date", "Loss"], [42005, 1.234], [42432, 12.345]]
    assert_claims(read_claims(workbook(a=rows, epoch=CALENDAR_MAC_1904)))


def test_covers_and_hidden_sheets_are_passed_over():
    cover = [["Fire claims"], ["Year", 2020]]
    content = workbook(cover=cover, empty=[], old=CLAIMS, new=CLAIMS, hidden=["old"])
    assert_claims(read_claims(content))


def test_two_sheets_of_claims_are_ambiguous():
    content = workbook(Motor=[["Loss"], [5]], Fire=CLAIMS)
    with pytest.raises(ClaimsFileError, match=r"'Motor', 'Fire'.*sheet="):
        read_claims(content)
    assert_claims(read_claims(content, sheet="fire"))
    assert_claims(read_claims(content, sheet=2))
    with pytest.raises(ClaimsFileError, match="No sheet"):
        read_claims(content, sheet="Marine")


@pytest.mark.parametrize("cell", ["#N/A", True, -1.5, date(2020, 1, 1)])
def test_a_bad_cell_is_an_error_with_its_row(cell):
    with pytest.raises(ClaimsFileError, match="amount in row 5"):
        read_claims(workbook(a=[*CLAIMS, [], [date(2021, 1, 1), cell]]))


def test_a_wrong_declared_range_loses_no_claim():
    assert_claims(read_claims(edited(workbook(a=CLAIMS), b'"A1:B3"', b'"A1:B2"')))


def test_a_damaged_sheet_is_refused():
    with pytest.raises(ClaimsFileError, match="damaged"):
        read_claims(edited(workbook(a=CLAIMS), b"</sheetData>", b""))


def test_the_unpacked_size_is_limited(monkeypatch):
    content = workbook(a=CLAIMS)
    monkeypatch.setattr(_source, "MAX_UNPACKED_BYTES", len(content))
    with pytest.raises(ClaimsFileError, match="Unpacked"):
        read_claims(content)


def test_an_error_cell_is_named_and_never_taken_for_a_blank():
    content = workbook(a=[*CLAIMS, [date(2021, 1, 1), "#REF!"]])
    with pytest.raises(ClaimsFileError, match="row 4, '#REF!', is unreadable"):
        read_claims(content)
    assert_claims(read_claims(workbook(a=[[*row, "#N/A"] for row in CLAIMS])))


def test_rows_and_columns_count_from_the_corner_of_the_sheet():
    rows = [[], [], *([None, None, *row] for row in CLAIMS)]
    history = read_claims(workbook(a=rows), amount=4, date=3, header=3)
    assert_claims(history)
    assert "Headings in row 3; claims from row 4." in history.notes


def test_date_cells_follow_the_workbooks_calendar():
    assert_claims(read_claims(workbook(a=CLAIMS, epoch=CALENDAR_MAC_1904)))


def test_a_stray_cell_far_away_is_refused_but_a_stray_format_is_not():
    content, end = workbook(a=CLAIMS), b"</sheetData>"
    far = b'<row r="1048576"><c r="XFD1048576"%s</row>' + end
    assert_claims(read_claims(edited(content, end, far % b' s="1"/>')))
    assert_claims(read_claims(edited(content, end, far % b' s="1"></c>')))
    with pytest.raises(ClaimsFileError, match="column XFD and row 1048576"):
        read_claims(edited(content, end, far % b"><v>1</v></c>"))


def test_a_chart_sheet_is_passed_over():
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=CLAIMS)))
    book.create_chartsheet("chart", 0).add_chart(BarChart())
    book.save(file := io.BytesIO())
    assert_claims(read_claims(file.getvalue()))


def test_formulas_with_no_saved_result_are_explained():
    with pytest.raises(ClaimsFileError, match="open the workbook and save it"):
        read_claims(workbook(a=[["Year", "Loss"], [2019, "=1+1"], [2020, "=2+2"]]))


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_kinds_of_workbook(suffix):
    path = Path(__file__).with_name(f"claims.{suffix}")  # a cover, then CLAIMS
    assert_claims(read_claims(path))
    assert_claims(read_claims(path, sheet="Fire", header=1, amount=2))


@pytest.mark.parametrize("code", ["#,##0.00 CHF", "DKK 0", "0.00 [$€-407];-0.00 SEK"])
def test_letters_in_a_number_format_do_not_make_dates(code):
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=CLAIMS)))
    for day, amount in book.active["A2:B3"]:
        day.number_format, amount.number_format = "[$-409]d/m/yy h:mm:ss.00", code
    book.save(file := io.BytesIO())
    assert_claims(read_claims(file.getvalue()))


def test_amounts_that_come_as_dates_are_explained():
    with pytest.raises(ClaimsFileError, match="number format"):
        read_claims(workbook(a=[["Ref", "Amount"], ["a", date(1903, 1, 1)]]))
