"""What a lecturer does after the first run: marks, grades again, takes late work."""

import csv
import io
import json
import os
import shutil
from pathlib import Path

import pytest

from assignments.__main__ import main
from assignments._files import write
from assignments._notebooks import read_cells, restore

SOURCE = Path(__file__).parents[2] / "assignments" / "source"


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def fill(path, marks, delimiter=",", encoding="utf-8"):
    rows = read(path)
    for row, mark in zip(rows, marks, strict=False):
        row.update(mark=mark, comment="Très <bien>")
    with path.open("w", encoding=encoding, errors="replace", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture
def ada(desk, solution):
    solution(1).save(desk.folder / "ada.ipynb")
    desk.grade()
    return desk


def test_the_columns_are_those_of_the_first_release(ada):
    assert list(read(ada.output / "marks.csv")[0])[:14] == [
        *("student", "set", "total", "out_of", "automatic", "written", "unmarked"),
        *("status", "reason", "attempt", "run", "graded_at", "file", "feedback"),
    ]


def test_grades_of_the_first_release_still_open(desk, solution):
    """Never edit these names and fields: lecturers have them on disk."""
    zoe, folder = "Zoé O'Neil", "Zoé_O_Neil-863be9ad"
    fields = "question", "points", "written", "score", "text"
    results = [("set1-1a", 5, False, 5, ""), ("set1-2a", 10, True, 0, "Déjà vu")]
    record = {
        **{"format": 1, "student": zoe, "set": "set1_randomness", "attempt": 1},
        **{"run": 1, "file": "z.ipynb", "sha256": "", "set_version": ""},
        **{"graded_at": "", "failure": "", "notes": []},
        "results": [dict(zip(fields, result, strict=True)) for result in results],
    }
    archive = desk.output / "archive" / folder
    write(archive / "set1_randomness-1" / "run-1.json", json.dumps(record))
    write(desk.sheet, "key,mark,comment\nwe634b79be77ac721,7,\n")
    solution(1).typed("2a", "Déjà vu").save(desk.folder / f"{zoe}.ipynb")
    (row,) = desk.grade()
    assert [r["total"] for r in read(desk.output / "history.csv")] == ["12", "8"]
    assert row["feedback"] == f"feedback/{folder}/set1_randomness.html"
    assert (archive / "set1_randomness-2" / "submission.ipynb").is_file()


def test_the_flags_of_the_first_release_still_work(ada):
    flags = ["--output", str(ada.output), "--timeout", "5", "--again"]
    assert (main(["grade", str(ada.folder), *flags]), ada.runs) == (0, 2)
    with pytest.raises(SystemExit):
        main(["grade", str(ada.folder), "--out", str(ada.output)])


def test_grading_twice_runs_and_changes_nothing(ada):
    before = ada.files()
    ada.grade()
    assert (ada.runs, ada.files()) == (1, before)


def test_a_resubmission_keeps_the_earlier_file_and_marks(ada, solution):
    first = (ada.folder / "ada.ipynb").read_bytes()
    fill(ada.sheet, ["8", "7", "6"])
    solution(1).typed("3a", "=A1 is my new answer").save(ada.folder / "ada.ipynb")
    (row,) = ada.grade()
    assert (row["attempt"], row["written"], row["unmarked"]) == ("2", "14", "1")
    assert [r["total"] for r in read(ada.output / "history.csv")] == ["22", "16"]
    assert first in ada.files().values()
    (new,) = read(ada.output / "written" / "set1_randomness-2.csv")
    assert new["answer"] == "'=A1 is my new answer"
    # The old file, met again, does not displace the new one.
    (ada.folder / "ada.ipynb").write_bytes(first)
    assert ada.grade(again=True)[0]["attempt"] == "2"


def test_a_changed_set_is_graded_again_and_the_old_mark_kept(ada, solution, tmp_path):
    source = shutil.copytree(SOURCE, tmp_path / "source")
    solution(1).typed("1a", "pass").save(source / solution(1).path.name)
    assert ada.grade(source)[0]["run"] == "2"
    assert [r["total"] for r in read(ada.output / "history.csv")] == ["1", "2"]


def test_marks_edited_by_hand_are_kept(ada):
    (ada.output / "marks.csv").write_text("my own notes")
    ada.grade()
    assert (ada.output / "earlier" / "marks-1.csv").read_text() == "my own notes"


@pytest.mark.parametrize(
    ("mark", "delimiter", "encoding"), [("7.5", ",", "utf-8"), ("7,5", ";", "cp1252")]
)
def test_written_marks_come_back_from_a_spreadsheet(ada, mark, delimiter, encoding):
    fill(ada.sheet, [mark, "0"], delimiter, encoding)
    sheet = ada.sheet.read_bytes()
    (row,) = ada.grade()
    assert (row["written"], row["total"], row["unmarked"]) == ("7.5", "8.5", "1")
    assert "Très &lt;bien&gt;" in (ada.output / row["feedback"]).read_text("utf-8")
    assert [p.read_bytes() for p in ada.sheet.parent.iterdir()] == [sheet]


@pytest.mark.parametrize("mark", ["11", "-1", "good", "nan"])
def test_an_impossible_mark_is_refused_with_its_place(ada, mark):
    fill(ada.sheet, ["5", mark])
    before = ada.files()
    with pytest.raises(ValueError, match=r"set1_randomness-1\.csv, row 3: the mark"):
        ada.grade()
    assert ada.files() == before


@pytest.mark.impossible_if(
    os.name == "nt", reason="Windows restricts links, and newlines in file names"
)
def test_whatever_is_handed_in_is_accounted_for(desk, solution):
    for name in ("stray/a.ipynb", "stray/.ipynb_checkpoints/a.ipynb", "Zoe\u0301.json"):
        solution(2).save(desk.folder / name)
    for name in ("empty", "essay", "linked"):
        (desk.folder / name).mkdir()
    (desk.folder / "stray" / "Untitled.ipynb").write_text('{"cells": []}')
    (desk.folder / "stray" / "notes.txt").touch()
    (desk.folder / "essay" / "answers.docx").write_bytes(b"PK\x03\x04")
    (desk.folder / "linked" / "a.ipynb").symlink_to("nowhere")
    (desk.folder / "list.ipynb").write_text("[1, 2]")
    (desk.folder / "deep.ipynb").write_text("[" * 100_000)
    (desk.folder / "two\nlines.ipynb").write_text('{"cells": [3]}')
    (desk.folder / ".DS_Store").touch()
    rows = desk.grade()
    assert {row["set"] for row in rows} == {"set2_risk_process"}
    assert {row["student"]: row["reason"] for row in rows} == {
        **dict.fromkeys(["stray", "Zoé"], ""),
        **dict.fromkeys(
            ["essay", "list", "deep", "two�lines"], "the file is not a Jupyter notebook"
        ),
        "empty": "the folder is empty",
        "linked": "this is not an ordinary file",
    }


@pytest.mark.impossible_if(os.name == "nt", reason="Windows forbids * and < in names")
def test_a_name_stays_text_in_the_feedback(desk, solution):
    solution(1).save(desk.folder / "<img src=x> [a]*, b;c.ipynb")
    (row,) = desk.grade()
    page = (desk.output / row["feedback"]).read_text(encoding="utf-8")
    assert "&lt;img src=x&gt; [a]*, b;c" in page and "<img" not in page


def test_a_name_in_any_script_is_printed_in_any_encoding(desk, solution, monkeypatch):
    for name in ("Łukasz", "李雷", "Zoé"):
        solution(1).save(desk.folder / f"{name}.ipynb")
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    assert main(["grade", str(desk.folder), "--output", str(desk.output)]) == 0
    rows = read(desk.output / "marks.csv")
    assert {row["student"] for row in rows} == {"Łukasz", "李雷", "Zoé"}
    assert rb"\u0141ukasz.ipynb" in terminal.buffer.getvalue()


def test_a_later_stray_file_or_empty_folder_leaves_the_mark(ada, solution):
    (ada.folder / "ada.pdf").write_bytes(b"%PDF-1.7")
    assert [(r["status"], r["total"]) for r in ada.grade()] == [("graded", "1")]
    for path in list(ada.folder.iterdir()):
        path.unlink()
    (ada.folder / "ada").mkdir()
    solution(1).save(ada.folder / "bo.ipynb")
    assert [r["total"] for r in ada.grade()] == ["1", "2"]


def test_an_ending_added_by_a_browser_is_not_part_of_the_name(desk, solution):
    for name in ("a.lovelace.ipynb.txt", "b.pascal.ipynb"):
        solution(1).save(desk.folder / name)
    assert [row["student"] for row in desk.grade()] == ["a.lovelace", "b.pascal"]


def test_a_broken_file_keeps_its_one_row_when_the_next_set_comes(ada, solution):
    (ada.folder / "bo.ipynb").write_text("broken")
    ada.grade()
    solution(2).save(ada.folder / "cy.ipynb")
    rows = [(row["student"], row["set"][:4]) for row in ada.grade()]
    assert rows == [("ada", "set1"), ("bo", "set1"), ("cy", "set2")]


def test_a_sheet_saved_in_another_format_is_pointed_out(ada, capsys):
    ada.sheet.with_suffix(".xlsx").touch()
    ada.sheet.with_name("~$lock.xlsx").touch()
    capsys.readouterr()
    ada.grade()
    (line,) = (x for x in capsys.readouterr().out.splitlines() if "not read" in x)
    assert "set1_randomness-1.xlsx" in line


def test_other_line_endings_do_not_make_a_new_version(ada, tmp_path):
    source = shutil.copytree(SOURCE, tmp_path / "source")
    for path in (*source.glob("*.py"), *source.glob("*.ipynb")):
        path.write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    ada.grade(source)
    assert ada.runs == 1


@pytest.mark.parametrize("deleted", [False, True])
@pytest.mark.parametrize("above", ["5b-text", "5b-experiment"])
def test_an_answer_in_the_students_own_cell_is_marked(desk, blank, above, deleted):
    work = blank(1).added(above, "They are skewed.", "markdown")
    if deleted:
        work.cells.remove(work.cell("5b"))
    work.save(desk.folder / "ada.ipynb")
    desk.grade()
    rows = [(row["question"], row["answer"]) for row in read(desk.sheet)]
    assert rows == [("5b", "They are skewed.")]


def test_a_students_own_experiment_is_not_run(blank):
    work = blank(1).added("6-text", "# Experiment\nlong_run()")
    work = work.added("setup", "helper = 1")
    work = work.typed("6a-code", "# Experiment gave\nmean_payment = 7")
    cells = read_cells(json.dumps(work.notebook).encode())
    run = str(restore(cells, blank(1).notebook))
    assert "long_run" not in run
    assert "helper = 1" in run and "mean_payment = 7" in run


def test_the_newest_of_two_files_counts(desk, solution):
    for name, time in (("a final", 2e9), ("b draft", 1e9)):
        path = desk.folder / "ada" / f"{name}.ipynb"
        solution(1).typed("2a", name).save(path)
        os.utime(path, (time, time))
    assert [row["file"] for row in desk.grade()] == ["ada/a final.ipynb"]


def test_a_busy_loop_that_prints_and_ignores_interrupts_is_stopped(real_desk, blank):
    desk = real_desk
    loop = "while True:\n    try: print('x' * 99)\n    except BaseException: pass"
    blank(1).added("intro", loop).save(desk.folder / "ada.ipynb")
    assert "still running after 2 seconds" in desk.grade(timeout=2)[0]["reason"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing"], "missing is not a folder"),
        (["in"], "in holds no submission"),
        (["."], "inside the submissions"),
        (["in", "--timeout=0"], "at least 1 second"),
    ],
)
def test_a_wrong_command_names_the_cause(desk, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(desk.folder.parent)
    assert main(["grade", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir() == ["in"]
