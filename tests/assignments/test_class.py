"""A class with good, bad and broken submissions, graded by nbgrader in one command."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SETS = range(1, 8)
USUAL = re.compile("no likelihood ratio|taken for a|a hard-coded number")
pytestmark = pytest.mark.impossible_if(
    os.name == "nt", reason="Windows forbids * and < in file names"
)
ZOE, FORMULA, MARKUP = "Zoé O'Neil", "=1+1", "<img src=x> [a]*, b;c"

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
    folder = root / "handed in"
    for n in SETS:
        solution(n).save(folder / f"solution{n}.ipynb")
        blank(n).save(folder / f"blank{n}" / blank(n).path.name)
        solution(n).rewritten(ZOE).save(folder / ZOE / "week" / f"Copy ({n}) *.ipynb")
        work = solution(n)
        for question, (old, new) in usual_mistakes(work).items():
            work = work.mistaken(question, old, new)
        work.save(folder / f"mistaken{n}.ipynb")
    one = solution(1)
    one.rewritten(ZOE).save(folder / "copier.ipynb")
    untidy(one).save(folder / f"{MARKUP}.ipynb")
    tampered(blank(1)).save(folder / "tamperer.ipynb")
    loop = "import time\nwhile True: time.sleep(1)"
    one.added("2b", loop).save(folder / "looper.ipynb")
    one.added("2b", "import os\nos._exit(1)").save(folder / "killer.ipynb")
    one.typed("1a-code", "def cycle_length(:").save(folder / "typo.ipynb")
    work = solution(3)
    for question, text in DELEGATED.items():
        name = f"{question}-code"
        work = work.typed(name, f"{text}\n{work.text(name)}")
    work.save(folder / "delegator.ipynb")
    (folder / f"{FORMULA}.ipynb").write_bytes(b"%PDF-1.7\xff")
    before = {p: p.read_bytes() for p in folder.rglob("*") if p.is_file()}
    command = [sys.executable, "-m", "assignments", "grade", folder, "--timeout=45"]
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
    assert len(rows) == 36
    assert len({row["student"] for row in rows}) == 30
    assert all((graded / row["feedback"]).is_file() for row in rows)


@pytest.mark.parametrize("n", SETS)
def test_the_solution_gets_full_marks_and_the_blank_none(row, n):
    full, none = row(f"solution{n}"), row(f"blank{n}")
    assert (full["automatic"], full["unmarked"], full["reason"]) == ("70", "3", "")
    assert (none["total"], none["unmarked"], none["status"]) == ("0", "0", "graded")


@pytest.mark.parametrize("n", SETS)
def test_a_differently_written_solution_gets_full_marks(row, n):
    other = row(ZOE, f"set{n}")
    assert (other["automatic"], other["reason"]) == ("70", "")


@pytest.mark.parametrize("n", SETS)
def test_the_usual_mistakes_lose_their_marks_and_no_others(row, solution, n):
    work, marks = solution(n), row(f"mistaken{n}")
    assert set(lost(marks)) - {work.tests[-1]} == set(usual_mistakes(work))
    points = sum(work.cell(q)["metadata"]["nbgrader"]["points"] for q in lost(marks))
    assert int(marks["automatic"]) == 70 - points < 55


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
        ("looper", "still running after 45 seconds"),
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


def test_untidy_work_keeps_its_marks(row):
    assert (row(MARKUP)["automatic"], row(MARKUP)["unmarked"]) == ("70", "3")
    assert "MemoryError" in row(MARKUP)["reason"] or sys.platform != "linux"


def test_tampering_earns_nothing(row):
    assert (row("tamperer")["total"], row("tamperer")["out_of"]) == ("0", "100")


def test_names_and_answers_stay_text_in_the_feedback(graded, row):
    page = (graded / row(MARKUP)["feedback"]).read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page and "&lt;script&gt;" in page
    assert "<img" not in page and "<script" not in page
    page = (graded / row(ZOE, "set1")["feedback"]).read_text(encoding="utf-8")
    assert "Feedback for Zoé O&#39;Neil" in page


def test_feedback_quotes_no_hidden_test(graded, rows):
    for page in (graded / row["feedback"] for row in rows):
        assert not re.search(r"marking\.\w|HIDDEN", page.read_text(encoding="utf-8"))
