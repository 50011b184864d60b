import copy
import csv
import importlib.util
import json
import re
import runpy
import sys
import tomllib
from pathlib import Path

import pytest

from assignments._grade import grade
from assignments._nbgrader import Course, Outcome

HERE = Path(__file__).parent
ASSIGNMENTS = HERE.parents[1] / "assignments"
MISTAKES = tomllib.loads((HERE / "mistakes.toml").read_text(encoding="utf-8"))
SETS = sorted(
    int(re.match(r"set(\d+)_", path.name)[1])
    for path in (ASSIGNMENTS / "source").glob("*.ipynb")
)


def pytest_generate_tests(metafunc):
    """A test with the argument ``number`` runs for every set there is."""
    if "number" in metafunc.fixturenames:
        metafunc.parametrize("number", SETS)


class Work:
    """A notebook as a student might leave it. Each edit returns a new one."""

    def __init__(self, number, version):
        self.number = number
        (self.path,) = (ASSIGNMENTS / version).glob(f"set{number}_*.ipynb")
        self.notebook = json.loads(self.path.read_bytes())
        self.mistakes = MISTAKES[f"set{number}"]
        self.shortcuts = MISTAKES["shortcuts"][f"set{number}"]

    @property
    def cells(self):
        return self.notebook["cells"]

    @property
    def tests(self):
        """The names of the questions that are marked automatically."""
        return [
            cell["id"].partition("-")[2]
            for cell in self.cells
            if cell["cell_type"] == "code" and cell["metadata"]["nbgrader"]["grade"]
        ]

    def cell(self, name):
        return next(c for c in self.cells if c["id"] == f"set{self.number}-{name}")

    def text(self, name):
        return "".join(self.cell(name)["source"])

    def typed(self, name, text):
        work = copy.deepcopy(self)
        work.cell(name)["source"] = text
        return work

    def added(self, after, text, kind="code"):
        work = copy.deepcopy(self)
        cell = {"id": "added", "cell_type": kind, "metadata": {}, "source": text}
        work.cells.insert(work.cells.index(work.cell(after)) + 1, cell)
        return work

    def signed(self, identifier):
        return self.typed("identifier", f"STUDENT = {identifier!r}")

    def mistaken(self, question, old, new):
        pattern = r"\s+".join(map(re.escape, old.split(" ")))
        name = f"{question}-code"
        text, count = re.subn(pattern, lambda _: new, self.text(name), count=1)
        assert count, f"{old!r} is not in the solution"
        return self.typed(name, text)

    def rewritten(self, identifier):
        """Other algorithms throughout, and reported numbers typed to five figures."""
        path = HERE / "other_solutions" / f"set{self.number}.py"
        work = self.signed(identifier)
        mine = work.run(["identifier", "setup"])["mine"]
        for question in self.tests:
            work = work.typed(f"{question}-code", "")
        answers = runpy.run_path(str(path))["answers"](mine)
        numbers = "\n".join(f"{name} = {x:.5g}" for name, x in answers.items())
        work = work.typed(f"{self.tests[0]}-code", path.read_text(encoding="utf-8"))
        return work.typed(f"{self.tests[-1]}-code", numbers)

    def run(self, names, scope=None):
        """Run some cells in this process, which is far quicker than a kernel."""
        scope = {} if scope is None else scope
        for name in names:
            exec(self.text(name), scope)
        return scope

    def named(self, *endings):
        names = (cell["id"].partition("-")[2] for cell in self.cells)
        return [name for name in names if name.endswith(endings)]

    def definitions(self):
        """Everything but the tests, the experiments and the reported numbers."""
        return self.run(self.named("identifier", "setup", "given", "code")[:-1])

    @property
    def content(self):
        return json.dumps(self.notebook).encode()

    def save(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.content)


class Desk:
    """A lecturer's folders of submissions and of marks."""

    def __init__(self, root):
        self.root, self.folder, self.output = root, root / "in", root / "out"
        self.sheet = self.output / "written" / "set1_randomness-1.csv"
        self.runs, self.identifiers = 0, []
        self.folder.mkdir()

    def hand_in(self, files):
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)

    def grade(self, source=ASSIGNMENTS / "source", **options):
        grade(self.folder, source, self.output, **options)
        with (self.output / "marks.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def files(self):
        return {p: p.read_bytes() for p in self.output.rglob("*") if p.is_file()}


@pytest.fixture
def real_desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def desk(real_desk, monkeypatch):
    """With no kernel: the first run of a notebook scores 1, the second 2, and so on."""

    def counted(course, problem_set, identifier, cells, timeout):
        real_desk.runs += 1
        real_desk.identifiers.append(identifier)
        return Outcome({problem_set.questions[0].name: real_desk.runs})

    monkeypatch.setattr(Course, "grade", counted)
    return real_desk


@pytest.fixture(scope="session")
def signed():
    """The bytes of a set's solution, under an identifier."""
    return lambda identifier, n=1: Work(n, "source").signed(identifier).content


@pytest.fixture(scope="session")
def numbers():
    return SETS


@pytest.fixture(scope="session")
def solution():
    return lambda number: Work(number, "source")


@pytest.fixture(scope="session")
def blank():
    return lambda number: Work(number, "release")


@pytest.fixture
def marking(monkeypatch):
    """The module that hidden tests import."""
    path = ASSIGNMENTS / "source" / "marking.py"
    spec = importlib.util.spec_from_file_location("marking", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "marking", module)
    monkeypatch.delenv("RUIN_STUDENT", raising=False)
    return module
