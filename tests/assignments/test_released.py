"""What students and lecturers have from release 1 keeps its worth.

released/1.tar.xz is never rewritten. It holds ``notebooks``, that release's sets with
correct work and typed numbers, and the ``grades`` that it gave to ``submissions``.
"""

import csv
import io
import tarfile
import tomllib
from pathlib import Path

import pytest

from assignments._notebooks import read_cells, restore

HERE = Path(__file__).parent
FIRST = tomllib.loads((HERE / "first_release.toml").read_text("utf-8"))
every_first_set = pytest.mark.parametrize("n", [int(name[3:]) for name in FIRST])
ZOE = "Zoé O'Neil"


@pytest.fixture(scope="module")
def stored():
    with tarfile.open(HERE / "released" / "1.tar.xz", encoding="utf-8") as archive:
        files = (member for member in archive if member.isfile())
        return {member.name: archive.extractfile(member).read() for member in files}


@every_first_set
def test_a_set_keeps_its_name_cells_and_numbers(n, blank):
    first, work = FIRST[f"set{n}"], blank(n)
    numbers = work.run(["identifier", "setup"])["my_numbers"](ZOE)
    assert (work.path.stem, vars(numbers)) == (first["name"], first["numbers"])
    for name in first["cells"]:
        assert work.cell(name)["metadata"]["nbgrader"]["solution"]


@every_first_set
def test_correct_work_passes_every_test(n, stored, solution, marking, monkeypatch):
    monkeypatch.setenv("RUIN_STUDENT", ZOE)
    work = solution(n)
    cells = read_cells(stored[f"notebooks/{work.path.name}"])
    restored = restore(cells, work.notebook)["cells"]
    code = ["".join(c["source"]) for c in restored if c["cell_type"] == "code"]
    assert not any("SOLUTION" in text for text in code)
    assert sum("BEGIN HIDDEN" in text for text in code) == len(work.tests)
    scope = {}
    for text in code:
        exec(text, scope)


def test_grades_open_whole_and_can_be_added_to(real_desk, stored):
    desk = real_desk
    desk.folder, desk.output = desk.root / "submissions", desk.root / "grades"
    for name, content in stored.items():
        (desk.root / name).parent.mkdir(parents=True, exist_ok=True)
        (desk.root / name).write_bytes(content)
    desk.hand_in({"cy.ipynb": b"late, and not a notebook"})
    zoe, bo, cy = desk.grade(timeout=600)
    # The set has changed, so her file is run again. Her written marks stay.
    assert (zoe["student"], zoe["attempt"], zoe["run"]) == (ZOE, "1", "2")
    assert (zoe["automatic"], zoe["written"], zoe["unmarked"]) == ("70", "18.5", "1")
    assert (bo["attempt"], cy["student"]) == ("1", "cy")
    assert "Très bien" in (desk.output / zoe["feedback"]).read_text("utf-8")

    def rows(content):
        return {*map(tuple, csv.reader(io.StringIO(content.decode("utf-8-sig"))))}

    history = (desk.output / "history.csv").read_bytes()
    assert rows(stored["grades/history.csv"]) < rows(history)
    kept = [name for name in stored if "/archive/" in name or "/written/" in name]
    assert all((desk.root / name).read_bytes() == stored[name] for name in kept)
    assert len(list(desk.output.glob("written/*"))) == 1
