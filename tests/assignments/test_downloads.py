"""The platforms' bulk downloads, the roster, and archives."""

import csv
import io
import zipfile

import pytest

from assignments import _uploads
from assignments.__main__ import main

TIME = "attempt_2026-03-01-09-30-00"
# For each platform: a student's file, what they typed, and the name in the marks.
DOWNLOADS = {
    "Moodle": [
        ("Ada Lovelace_12_assignsubmission_file/a.ipynb", "Ada Lovelace", None),
        ("Łukasz Żak_13_assignsubmission_file_/x/b.ipynb", "żak łukasz", "Łukasz Żak"),
    ],
    "Moodle, in one folder": [
        ("Ada Lovelace_12_assignsubmission_file_set_1_2_a.ipynb", "Ada Lovelace", None),
        ("李雷_13_assignsubmission_file_b.ipynb", "李雷", None),
    ],
    "Canvas": [
        ("lovelaceada_LATE_4821_99102_a_1_2_b.ipynb", "Ada Lovelace", "lovelaceada"),
        ("oneilzoé_77_99103_Set 1-2.ipynb", "77", "oneilzoé"),
    ],
    "Blackboard": [
        (f"Set_1_a_king_{TIME}_my_file.ipynb", "a_king", None),
        (f"Set_1_bo_{TIME}_b.ipynb", "bo", None),
    ],
}
ADA, BO = (f"{who}_assignsubmission_file/a.ipynb" for who in ("Ada King_1", "Bo Li_2"))


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def as_zip(desk, files):
    desk.folder = desk.root / "download.zip"
    desk.folder.write_bytes(zipped(files))


def roster(desk, text, encoding="utf-8"):
    (path := desk.root / "roster.csv").write_text(text, encoding=encoding)
    return path


def students(rows):
    return [row["student"] for row in rows]


@pytest.mark.parametrize("form", ["folder", "zip", "zip in a folder", "in a subfolder"])
@pytest.mark.parametrize("platform", DOWNLOADS)
def test_a_download_is_taken_as_it_comes(desk, signed, platform, form):
    files = {name: signed(typed) for name, typed, _ in DOWNLOADS[platform]}
    if form == "zip":
        as_zip(desk, files | {"__MACOSX/._a.ipynb": b""})
    elif form == "zip in a folder":
        desk.hand_in({"submissions.zip": zipped(files)})
    else:
        above = "" if form == "folder" else "week 2/"
        desk.hand_in({above + name: content for name, content in files.items()})
    expected = [name or typed for _, typed, name in DOWNLOADS[platform]]
    assert students(desk.grade()) == sorted(expected)
    assert sorted(desk.identifiers) == sorted(x[1] for x in DOWNLOADS[platform])


def test_what_comes_beside_a_notebook_is_no_student(desk, signed):
    as_zip(
        desk,
        {
            f"S_1_s_ada_{TIME}.txt": "Name: Ada King (s_ada)\r\nAssignment: S_1",
            f"S_1_s_ada_{TIME}_a.ipynb": signed("Ada King"),
            f"S_1_s_ada_{TIME}_notes.txt": "",
            f"S_1_s_bo_{TIME}.txt": "Name: Bo Li (s_bo)",
            "Cy Wu_3_assignsubmission_file/a.ipynb": signed("Cy Wu"),
            "Cy Wu_3_assignsubmission_onlinetext/onlinetext.html": "",
            "daydi_4_text.html": "",
        },
    )
    assert {row["student"]: row["reason"] for row in desk.grade()} == {
        "s_ada": "",
        "s_bo": "no file came with the receipt",
        "Cy Wu": "",
        "daydi": "the file is not a Jupyter notebook",
    }
    assert sorted(desk.identifiers) == ["Ada King", "Cy Wu"]


@pytest.mark.parametrize(
    ("first", "last"),
    [
        (f"S_ada_{TIME}_z.ipynb", "S_ada_attempt_2026-03-02-08-00-00_a.ipynb"),
        ("ada_7_999_z.ipynb", "ada_7_1000_a.ipynb"),
    ],
)
def test_the_platforms_last_upload_counts(desk, signed, first, last):
    desk.hand_in({last: signed("ada"), first: signed("Ada")})
    assert [row["file"] for row in desk.grade()] == [last]


def test_ones_own_names_are_not_taken_for_a_platforms(desk, signed):
    files = {"ada/kingada_1_2_a.ipynb": "ada", "year_2026_7_b.ipynb": "year_2026_7_b"}
    desk.hand_in({name: signed(typed) for name, typed in files.items()})
    assert students(desk.grade()) == ["ada", "year_2026_7_b"]


def test_a_zipped_folder_of_ones_own_is_opened(desk, signed):
    as_zip(desk, {"class/ada.ipynb": signed("ada"), "class/bo/x.ipynb": signed("bo")})
    assert students(desk.grade()) == ["ada", "bo"]


def test_most_identifiers_wrong_stops_before_anyone_is_marked(desk, signed, capsys):
    desk.hand_in({ADA: signed("ak12"), BO: signed("bl34"), "cy.ipynb": signed("cy")})
    command = ["grade", str(desk.folder), "--output", str(desk.output)]
    assert main(command) == 2
    message = capsys.readouterr().err
    assert "2 of 3" in message and '"ak12" is not "Ada King"' in message
    assert "--roster" in message and not desk.output.exists()
    assert main([*command, "--allow-mismatch"]) == main(command) == 0
    assert desk.identifiers == ["Ada King", "Bo Li", "cy"]


def test_a_control_character_in_an_identifier_reaches_no_kernel(desk, signed):
    desk.hand_in({ADA: signed("Ada\0King")})
    desk.grade()
    assert desk.identifiers == ["Ada�King"]


def test_one_copier_is_marked_on_their_own_numbers(desk, signed):
    reversed_name = "King Ada_3_assignsubmission_file/a.ipynb"
    files = {ADA: "Ada King", BO: "Bo Li", reversed_name: "Ada King"}
    desk.hand_in({name: signed(typed) for name, typed in files.items()})
    desk.grade()
    assert sorted(desk.identifiers) == ["Ada King", "Bo Li", "King Ada"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,identifier\nAda King,ak12\nBo Li,bl34\n", "utf-8-sig"),
        ('"King, Adá",ak12\n"Li, Bo",bl34\n\n', "cp1252"),
        ("Identifier;First name;Surname\nak12;Ada;King\nbl34;Bo;Li", "utf-16"),
        ("number\tidentifier\nParticipant 1\tak12\n2\tbl34", "utf-8"),
    ],
)
def test_a_roster_maps_names_to_identifiers(desk, signed, text, encoding):
    desk.hand_in({ADA: signed("AK12"), BO: signed("")})
    assert students(desk.grade(roster=roster(desk, text, encoding))) == ["ak12", "bl34"]
    assert students(desk.grade()) == ["ak12", "bl34"]
    assert desk.identifiers == ["ak12", "bl34"]


def test_a_late_roster_leaves_one_row_with_its_written_marks(desk, signed):
    desk.hand_in({ADA: signed("ak12"), BO: signed("Bo Li")})
    desk.grade()
    with desk.sheet.open(encoding="utf-8-sig", newline="") as stream:
        key = next(csv.DictReader(stream))["key"]
    desk.sheet.write_text(f"key,mark,comment\n{key},7,\n")
    for name in ("ak12", "wrong", "ak12"):
        bo, ada = desk.grade(roster=roster(desk, f"Ada King,{name}"))
        assert (bo["student"], ada["student"], ada["written"]) == ("Bo Li", name, "7")


def test_namesakes_are_never_one_student(desk, signed):
    name = "Wei Li_{}_assignsubmission_file/a.ipynb".format
    as_zip(desk, {name(1): signed("Wei Li")})
    desk.grade()
    as_zip(desk, {name(2): signed("wei li")})
    assert students(desk.grade()) == ["Wei Li", "Wei Li (2)"]
    as_zip(desk, {name(1): signed("Wei Li"), name(2): signed("wei li")})
    for text in ("Wei Li,w1", "Wei Li,w1\nWei Li,w2"):
        with pytest.raises(ValueError, match="their number on the platform"):
            desk.grade(roster=roster(desk, text))
    both = roster(desk, "name,number,identifier\nWei Li,1,w1\nWei Li,2,w2")
    assert students(desk.grade(roster=both)) == ["w1", "w2"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("a,b,c", "a column headed identifier"), ("", "empty"), ("PK\3\4", "workbook")],
)
def test_a_useless_roster_is_refused_with_the_cause(desk, signed, text, cause):
    desk.hand_in({ADA: signed("")})
    with pytest.raises(ValueError, match=cause):
        desk.grade(roster=roster(desk, text))


@pytest.mark.parametrize("name", ["../a.ipynb", "/a.ipynb", "x\\..\\..\\a", "C:/a"])
def test_a_path_that_leaves_the_archive_is_refused(desk, signed, name):
    as_zip(desk, {ADA: signed(""), name: signed("")})
    before = set(desk.root.rglob("*"))
    with pytest.raises(ValueError, match="leads out of the archive"):
        desk.grade()
    assert set(desk.root.rglob("*")) == before


def test_a_download_has_a_limit_on_its_unpacked_size(desk, monkeypatch):
    monkeypatch.setattr(_uploads, "LARGEST_DOWNLOAD", 2 * _uploads.MB)
    part = zipped({"a.ipynb": bytes(_uploads.MB)})
    for files in ({"a": bytes(3 * _uploads.MB)}, {f"{k}.zip": part for k in "abc"}):
        as_zip(desk, files)
        with pytest.raises(ValueError, match="to more than 2 MB"):
            desk.grade()


def test_a_students_own_archive_fails_only_that_student(desk, signed, monkeypatch):
    monkeypatch.setattr(_uploads, "LARGEST_STUDENT_ARCHIVE", _uploads.MB)
    good = zipped({"work/a.ipynb": signed("ada"), "work/notes.pdf": ""})
    archives = {
        "ada": good,
        "bo": zipped({"a.ipynb": bytes(2 * _uploads.MB)}),
        "cy": zipped({"../a.ipynb": ""}),
        "di": good[:100],
        "ed": good[:100] + bytes(50) + good[150:],
    }
    as_zip(desk, {f"{name}_1_2_work.zip": x for name, x in archives.items()})
    assert [row["reason"] for row in desk.grade()] == [
        "",
        "the archive unpacks to more than 1 MB",
        "the path '../a.ipynb' leads out of the archive",
        "the file is not a zip archive, or is cut short",
        "the file is damaged in its archive",
    ]


def test_utf8_names_are_read_without_their_flag(desk, signed):
    content = zipped({"XXukasz_1_2_a.ipynb": signed("Łukasz")})
    desk.hand_in({"all.zip": content.replace(b"XXukasz", "łukasz".encode())})
    assert students(desk.grade()) == ["łukasz"]
