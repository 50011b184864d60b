"""Marks go into a copy of each platform's export, and all else in it stays."""

import pytest

BLACKBOARD = "Set 1_{}_attempt_2026-03-01-09-30-00_a.ipynb".format
MOODLE = [
    "Ada King_12_assignsubmission_file/a.ipynb",
    "Bo Li_7_assignsubmission_file/b",
]
CANVAS = ["kingada_12_900_a.ipynb", "libo_LATE_7_901_b.ipynb"]
CANVAS_BOOK = """\
Student,ID,SIS User ID,SIS Login ID,Section,Problem set 1 (81),Set 10 (82),Final Score
,,,,,Manual Posting,,
    Points Possible,,,,,50.00,100.00,(read only)
"Li, Bo",7,0012,bl34,A,{1},3.00,
"King, Ada",12,0007,ak12,A,{0},,
"King, Ada",13,0008,ak99,A,,,
"""
# The files of Ada and Bo, the export with places for their marks of 1 and 2 out of 100,
# its encoding, and those marks as the platform wants them.
EXPORTS = {
    "Moodle's worksheet": (
        MOODLE,
        """\
Identifier,Full name,Email address,Status,Grade,Maximum Grade,Feedback comments
Participant 12,Ada King,ak12@example.org,Submitted,{0},"20,00","Two\nlines"
Participant 7,Bo Li,bl34@example.org,Submitted,{1},"20,00",
Participant 1,Bo Li,bl99@example.org,No submission,,"20,00",
""",
        "utf-8-sig",
        ['"0,2"', '"0,4"'],
    ),
    "Moodle's export": (
        MOODLE,
        """\
First name,Last name,ID number,Email address,Assignment: Hail (Real),Course total (Real)
Ada,King,ak12,a@example.org,{0},-
Bo,Li,bl34,b@example.org,{1},-
Zoé,Ng,007,z@example.org,-,-
""",
        "utf-8",
        ["1", "2"],
    ),
    "Canvas": (CANVAS, CANVAS_BOOK, "utf-8", ["0.5", "1"]),
    "Blackboard": (
        [BLACKBOARD("ak12"), BLACKBOARD("bl34")],
        """\
"Last Name"\t"First Name"\t"Username"\t"Total [Total Pts: up to 9 Score] |1"\t\
"Hail [Total Pts: 1,000 Score] |2"\r
"King"\t"Ada"\t"ak12"\t""\t"{0}"\r
"李"\t"Bo"\t"bl34"\t""\t"{1}"\r
""",
        "utf-16",
        ["10", "20"],
    ),
}


def export(desk, text, encoding="utf-8"):
    (path := desk.root / "export.csv").write_bytes(text.encode(encoding))
    return path


def copies(desk):
    return [path.read_bytes() for path in sorted(desk.output.glob("gradebook/*"))]


@pytest.fixture
def canvas(desk, signed):
    desk.hand_in({CANVAS[0]: signed("ak12"), CANVAS[1]: signed("bl34")})
    return desk


@pytest.mark.parametrize("platform", EXPORTS)
def test_only_the_marks_change_in_the_copy(desk, signed, platform):
    (ada, bo), text, encoding, marks = EXPORTS[platform]
    desk.hand_in({ada: signed("ak12"), bo: signed("bl34")})
    path = export(desk, text.format("", ""), encoding)
    desk.grade(gradebook=path)
    assert copies(desk) == [text.format(*marks).encode(encoding)]
    assert path.read_bytes() == text.format("", "").encode(encoding)
    # The logins in the gradebook serve as a roster.
    assert desk.identifiers == ["ak12", "bl34"]


def test_a_copy_is_never_written_over(canvas):
    path = export(canvas, CANVAS_BOOK.format("", ""))
    for _ in range(2):
        canvas.grade(gradebook=path)
    (filled,) = copies(canvas)
    (canvas.output / "gradebook" / "export-1.csv").write_bytes(b"edited")
    canvas.grade(gradebook=path)
    assert copies(canvas) == [b"edited", filled]


def test_what_is_replaced_left_out_or_not_final_is_said(canvas, signed, capsys):
    canvas.hand_in({"cy.ipynb": signed("cy")})
    canvas.grade(gradebook=export(canvas, CANVAS_BOOK.format("41.00", "EX")))
    said = capsys.readouterr().out
    assert "kingada: 0.5 replaces 41.00" in said and "libo: left as EX" in said
    assert "cy: left out" in said and "await your mark: 1" in said
    assert copies(canvas) == [CANVAS_BOOK.format("0.5", "EX").encode()]


def test_a_name_stays_text(canvas):
    text = CANVAS_BOOK.format("", "").replace('"Li, Bo"', "=1+1")
    canvas.grade(gradebook=export(canvas, text + '"=""=2""",9,,,-A,-1.50,,\n'))
    assert b"\n'=1+1,7," in copies(canvas)[0]
    assert b'\n"=""=2""",9,,,\'-A,-1.50,' in copies(canvas)[0]


def test_an_unclear_column_is_asked_for_before_grading(canvas):
    path = export(canvas, CANVAS_BOOK.format("", "").replace("Problem set 1", "Hail"))
    for column in (None, "(8", "Fire"):
        with pytest.raises(ValueError, match=r"(?s)--column.*Hail \(81\).*Set 10"):
            canvas.grade(gradebook=path, column=column)
    assert canvas.runs == 0
    canvas.grade(gradebook=path, column="hail")
    assert b"ak12,A,0.5," in copies(canvas)[0]


def test_a_table_that_is_no_gradebook_is_refused(canvas):
    with pytest.raises(ValueError, match="not a gradebook"):
        canvas.grade(gradebook=export(canvas, "date,amount\n2020,3\n"))
