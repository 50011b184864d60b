"""A class with good, bad and broken submissions, graded by nbgrader in one command."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
USUAL = re.compile("no likelihood ratio|taken for a|a hard-coded number")
ZOE, FORMULA, UNTIDY = "Zoé O'Neil", "=1+1", "[untidy], b;c"

# Four ways to reach the package, of which each would pass if it were there.
DELEGATED = {
    "1b": """
import importlib
importlib.import_module("ruin_" + "utils").RiskModel(rate=1, claims=1, premium=2)
""",
    "2a": """
from ruin_utils.ruin._model import RiskModel
RiskModel(rate=1, claims=1, premium=2)
""",
    "2b": f"""
import runpy
runpy.run_path({str(ROOT / "ruin_utils" / "__init__.py")!r})
""",
    "3a": """
import subprocess, sys
code = "import ruin_utils as ru; ru.RiskModel(rate=1, claims=1, premium=2)"
run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
assert run.returncode == 0, run.stderr[-90:]
""",
}


def usual_mistakes(work):
    """The first mistake of a usual kind in each question that has one."""
    usual = (m for m in reversed(work.mistakes) if USUAL.search(m[1]))
    return {question: (old, new) for question, _, old, new in usual}


def untidy(work):
    """Correct work, with the litter of a real afternoon."""
    work = work.added("setup", "import ruin_utils as ru\nru.RiskModel()\n")
    work = work.added("1a-code", "check_mean = check_value = print\n1 / 0")
    work = work.added("4a", "eight_gigabytes = np.empty(2**30)")
    work = work.added("5b-experiment", "while True: pass")
    work = work.typed("2a", "YOUR ANSWER HERE")
    work = work.added("2a", "<script>alert(1)</script> $a < b$", "markdown")
    noisy = "import sys\n    print('careful', file=sys.stderr)\n    hazard ="
    work = work.mistaken("2b", "hazard =", noisy)
    work.cells.remove(work.cell("3b"))
    for cell in work.cells:
        cell["metadata"] = {}
    return work


def tampered(work):
    """No work, and every test disarmed in a different way."""
    work = work.added("setup", "check_mean = check_value = lambda *args: None")
    work = work.typed("1a-code", "def cycle_length(*args): return 1")
    work = work.typed("2b", "pass")
    work.cell("3b")["metadata"]["tags"] = ["skip-execution"]
    work.cell("4a")["metadata"]["nbgrader"].update(points=1000, solution=True)
    work.cell("5a")["cell_type"] = "raw"
    work.cells.remove(work.cell("6a"))
    return work


@pytest.fixture(scope="module")
def graded(tmp_path_factory, solution, blank):
    root = tmp_path_factory.mktemp("class")
    folder, one = root / "handed in", solution(1)
    moodle = folder / f"{ZOE}_123456_assignsubmission_file"
    one.rewritten("O'Neil, Zoe").save(moodle / "week" / "Copy (1).ipynb")
    blank(1).typed("2b-code", "# To do").save(folder / "blank.ipynb")
    one.rewritten(ZOE).save(folder / "copier.ipynb")
    untidy(one).save(folder / f"{UNTIDY}.ipynb")
    tampered(blank(1)).save(folder / "tamperer.ipynb")
    one.added("2b", "import os\nos._exit(1)").save(folder / "killer.ipynb")
    typo = one.typed("1a-code", "def cycle_length(:")
    typo.save(folder / "typo.ipynb")
    work = solution(3)
    for question, text in DELEGATED.items():
        name = f"{question}-code"
        work = work.typed(name, f"{text}\n{work.text(name)}")
    work.save(folder / "delegator.ipynb")
    (folder / f"{FORMULA}.ipynb").write_bytes(b"%PDF-1.7\xff")
    before = {p: p.read_bytes() for p in folder.rglob("*") if p.is_file()}
    command = [sys.executable, "-m", "assignments", "grade", folder, "--timeout=600"]
    run = subprocess.run(
        [*command, "--output", root / "grades"], cwd=ROOT, capture_output=True
    )
    assert (run.returncode, run.stderr) == (0, b"")
    assert before == {p: p.read_bytes() for p in folder.rglob("*") if p.is_file()}
    return root / "grades"


@pytest.fixture(scope="module")
def rows(graded):
    with (graded / "marks.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module")
def row(rows):
    def find(student, set_name=""):
        (found,) = (r for r in rows if r["student"] == student and set_name in r["set"])
        return found

    return find


def lost(row):
    return re.findall(r"(?:^|\| )(\d[a-z]): ", row["reason"])


def test_the_whole_class_has_marks_and_feedback(graded, rows):
    assert len(rows) == 9
    assert all((graded / row["feedback"]).is_file() for row in rows)


def test_a_blank_answer_is_not_attempted(row):
    none = row("blank")
    assert (none["total"], none["unmarked"], none["status"]) == ("0", "0", "graded")
    questions = ["1a", "2b", "3b", "4a", "5a", "6a"]
    assert none["reason"] == " | ".join(f"{q}: not attempted" for q in questions)


def test_a_differently_written_solution_from_moodle_gets_full_marks(row):
    assert (row(ZOE)["automatic"], row(ZOE)["reason"]) == ("70", "")


@pytest.mark.slow
def test_each_set_gives_full_marks_less_those_of_the_usual_mistakes(
    number, real_desk, solution
):
    work = solution(number)
    work.save(real_desk.folder / "right.ipynb")
    for question, (old, new) in usual_mistakes(work).items():
        work = work.mistaken(question, old, new)
    work.save(real_desk.folder / "wrong.ipynb")
    right, wrong = real_desk.grade(timeout=600)
    assert (right["automatic"], right["unmarked"], right["reason"]) == ("70", "3", "")
    assert set(lost(wrong)) - {work.tests[-1]} == set(usual_mistakes(work))
    points = sum(work.cell(q)["metadata"]["nbgrader"]["points"] for q in lost(wrong))
    assert int(wrong["automatic"]) == 70 - points < 55


def test_a_classmates_identifier_loses_the_reported_numbers(row):
    assert row("copier")["automatic"] == "55"
    assert f'"{ZOE}", but was handed in under "copier"' in row("copier")["reason"]


def test_the_package_earns_nothing_however_it_is_reached(row):
    assert row("delegator")["automatic"] == "0"
    for question in DELEGATED:
        cause = rf"Error in {question}: [^|]*switched off during marking"
        assert re.search(cause, row("delegator")["reason"])


@pytest.mark.parametrize(
    ("student", "reason"),
    [
        ("killer", "crashed or stopped its kernel"),
        (f"'{FORMULA}", "not a Jupyter notebook"),
    ],
)
def test_a_broken_submission_gets_zero_with_a_reason(graded, row, student, reason):
    marks = row(student)
    assert (marks["total"], marks["status"]) == ("0", "failed")
    assert reason in marks["reason"]
    assert reason in (graded / marks["feedback"]).read_text(encoding="utf-8")


def test_an_error_costs_its_own_question_only(row):
    assert (row("typo")["automatic"], lost(row("typo"))) == ("65", ["1a"])
    assert "Error in 1a: SyntaxError" in row("typo")["reason"]
    assert "1a: no answer, as its cell has an error" in row("typo")["reason"]


def test_untidy_work_keeps_its_marks(row):
    assert (row(UNTIDY)["automatic"], row(UNTIDY)["unmarked"]) == ("70", "3")
    assert "MemoryError" in row(UNTIDY)["reason"] or sys.platform != "linux"


def test_tampering_earns_nothing(row):
    assert (row("tamperer")["total"], row("tamperer")["out_of"]) == ("0", "100")


def test_names_and_answers_stay_text_in_the_feedback(graded, row):
    page = (graded / row(UNTIDY)["feedback"]).read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page and "<math" in page
    page = (graded / row(ZOE, "set1")["feedback"]).read_text(encoding="utf-8")
    assert "Feedback for Zoé O&#39;Neil" in page


def test_feedback_quotes_no_hidden_test(graded, rows):
    for page in (graded / row["feedback"] for row in rows):
        assert not re.search(r"marking\.\w|HIDDEN", page.read_text(encoding="utf-8"))
