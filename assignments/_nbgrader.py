"""nbgrader, which strips the solutions, runs the tests and awards the points.

It works in a temporary course folder, on numbered students, so that no name or file of
a student's reaches its paths, patterns or database.
"""

import functools
import json
import logging
import math
import os
import re
import shutil
import sysconfig
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbgrader.api import Gradebook
from nbgrader.converters import Autograde, GenerateAssignment, NbGraderException
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import Execute, SaveAutoGrades
from sqlalchemy.exc import SAWarning
from traitlets.config import Config

from assignments._files import write
from assignments._notebooks import Cell, Json, ProblemSet, label, restore

NOT_ATTEMPTED = "not attempted"
# nbgrader logs a failure and carries on. We report it ourselves.
_QUIET = logging.Logger("nbgrader", logging.CRITICAL)
# nbgrader runs alembic by name, and this environment need not have been activated.
_PATH = {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])}


@dataclass(frozen=True)
class Outcome:
    """Points and error messages by cell, or else why the notebook did not finish."""

    scores: dict[str, float] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    failure: str = ""


class _Execute(Execute):  # type: ignore[misc]
    """Run a notebook, keeping only its errors."""

    def output(self, outs: Any, msg: Any, display_id: str, cell_index: int) -> Any:
        # nbgrader gives 0 to a test that prints a warning, and a loop that prints
        # would fill the memory.
        if msg["msg_type"] == "error":
            return super().output(outs, msg, display_id, cell_index)
        return None


class _KeepsError:
    """nbgrader replaces any failure by one that does not name the cause."""

    error: Exception | None = None

    def convert_single_notebook(self, notebook_filename: str) -> None:
        with self._keeping_error():
            super().convert_single_notebook(notebook_filename)  # type: ignore[misc]

    def init_assignment(self, assignment_id: str, student_id: str) -> None:
        with self._keeping_error():
            super().init_assignment(assignment_id, student_id)  # type: ignore[misc]

    @contextmanager
    def _keeping_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.error = error
            raise


class _Autograde(_KeepsError, Autograde):  # type: ignore[misc]
    pass


class _Generate(_KeepsError, GenerateAssignment):  # type: ignore[misc]
    pass


class Course:
    """An nbgrader course in the empty folder ``root``."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._blanks: dict[str, Json] = {}
        self._students = 0

    @patch.dict(os.environ, _PATH)
    def blank(self, problem_set: ProblemSet) -> Json:
        """The students' version of a set."""
        name = problem_set.name
        if name not in self._blanks:
            place = Path(name, f"{name}.ipynb")
            write(self._root / "source" / place, problem_set.path.read_bytes())
            generate = _Generate(coursedir=self._directory(name), log=_QUIET)
            try:
                generate.start()
            except NbGraderException as error:
                cause = generate.error or error
                raise ValueError(f"{problem_set.path}: {cause}") from error
            released = self._root / "release" / place
            self._blanks[name] = json.loads(released.read_bytes())
        return self._blanks[name]

    @patch.dict(os.environ, _PATH)
    def grade(
        self, problem_set: ProblemSet, identifier: str, cells: list[Cell], timeout: int
    ) -> Outcome:
        notebook = restore(cells, self.blank(problem_set))
        self._students += 1
        name, number = problem_set.name, f"student{self._students}"
        place = Path(number, name, f"{name}.ipynb")
        write(self._root / "submitted" / place, json.dumps(notebook))
        directory = self._directory(name, student_id=number)
        autograde = _Autograde(coursedir=directory, log=_QUIET, config=_config(timeout))
        try:
            with (
                patch.dict(os.environ, self._environment(problem_set, identifier)),
                warnings.catch_warnings(action="ignore", category=SAWarning),
            ):
                autograde.start()
        except NbGraderException as error:
            return Outcome(failure=_reason(autograde.error or error, timeout))
        with Gradebook(directory.db_url) as book:
            grades = book.find_submission_notebook(name, name, number).grades
            scores = {grade.name: float(grade.auto_score or 0) for grade in grades}
        graded = json.loads((self._root / "autograded" / place).read_bytes())
        return Outcome(scores, _errors(graded))

    def _directory(self, name: str, **options: str) -> Any:
        return CourseDirectory(root=str(self._root), assignment_id=name, **options)

    def _environment(self, problem_set: ProblemSet, identifier: str) -> dict[str, str]:
        folder = self._root / "python"
        startup = Path(__file__).with_name("_kernel_startup.py")
        write(folder / "sitecustomize.py", startup.read_bytes())
        for helper in problem_set.path.parent.glob("*.py"):
            shutil.copy(helper, folder)
        spec = find_spec("ruin_utils")
        package = Path(spec.origin).resolve().parent if spec and spec.origin else ""
        inherited = filter(None, [os.environ.get("PYTHONPATH")])
        return {
            "RUIN_STUDENT": identifier,
            "RUIN_PACKAGE": str(package),
            "PYTHONPATH": os.pathsep.join([str(folder), *inherited]),
            # The lecturer's own IPython profile must not run in a student's kernel.
            "IPYTHONDIR": str(self._root / "ipython"),
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }


def _config(timeout: int) -> Config:
    start = functools.cache(time.monotonic)

    def seconds_left(cell: Any) -> int:
        """The clock starts with the first cell, and runs for the whole notebook."""
        return max(math.ceil(start() + timeout - time.monotonic()), 1)

    execute = {
        "timeout_func": seconds_left,
        "interrupt_on_timeout": False,
        "shutdown_kernel": "immediate",
        "record_timing": False,
        "store_widget_state": False,
        "extra_arguments": ["--HistoryManager.enabled=False", "--log-level=CRITICAL"],
    }
    steps = {"autograde_preprocessors": [_Execute, SaveAutoGrades]}
    return Config({"Execute": execute, "Autograde": steps})


def _reason(error: Exception, timeout: int) -> str:
    if isinstance(error, CellTimeoutError):
        return f"the notebook was still running after {timeout} seconds"
    if isinstance(error, DeadKernelError):
        return "the notebook crashed or stopped its kernel"
    return f"the notebook could not be run ({type(error).__name__}: {error})"[:300]


def _errors(notebook: Json) -> dict[str, str]:
    """Each failing cell's message. A traceback would quote the hidden tests."""
    errors: dict[str, str] = {}
    place, empty = "the top", set()
    for cell in notebook["cells"]:
        name = cell["metadata"].get("nbgrader", {}).get("grade_id")
        place = label(name) if name else place
        if not re.search(r"^\s*[^#\s]", "".join(cell["source"]), re.MULTILINE):
            empty.add(name)
        for output in cell.get("outputs", [])[:1]:
            kind, text = output["ename"], re.sub(r"\s+", " ", output["evalue"])[:300]
            answer = f"{name}-code"
            missing = kind in ("NameError", "NotImplementedError")
            if missing and errors.get(answer, NOT_ATTEMPTED) != NOT_ATTEMPTED:
                text = "no answer, as its cell has an error"
            elif kind == "NotImplementedError" or (
                missing and (answer in empty or answer in errors)
            ):
                text = NOT_ATTEMPTED
            elif kind != "AssertionError" or not text:
                text = f"{kind}: {text}"
            errors[name or f"a cell added after {place}"] = text
    return errors
