"""The book's checks can fail: each is tried on a small book with a fault in it."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
PROSE = "# A chapter\n\n```{exercise}\n:label: ex\nAdd.\n```\n\n"
SOLUTION = "```{solution} ex\n:class: dropdown\nLike this.\n```"
CELL = """\
import time
import warnings

import ruin_utils as ru
from ruin_utils.display import table, timing, use_style

use_style()
warnings.warn("too few hits", ru.AccuracyWarning)
table({"ψ": [0.3423], "Speed": [timing(time.time_ns() % 9973)]})"""


def write_notebook(path, code):
    new = nbformat.v4
    cells = [new.new_markdown_cell(PROSE + SOLUTION), new.new_code_cell(code)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    nbformat.write(new.new_notebook(cells=cells, metadata=metadata), path)


def run_pytest(folder, *arguments, ci=""):
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-ra", *arguments],
        cwd=folder,
        env=os.environ | {"CI": ci},
        capture_output=True,
        text=True,
    )


@pytest.fixture
def small_book(tmp_path):
    shutil.copy(ROOT / "_config.yml", tmp_path)
    for name in ("_ext", "_static"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "chapters").mkdir()
    (tmp_path / "chapters" / "references.bib").touch()
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: chapters/one\n")
    return tmp_path


def test_nbval_fails_on_a_changed_number_and_not_on_a_timing(tmp_path):
    write_notebook(tmp_path / "kept.ipynb", CELL)
    runpy.run_path(ROOT / "_ext" / "refresh.py")["refresh"](tmp_path / "kept.ipynb")
    stored = (tmp_path / "kept.ipynb").read_text(encoding="utf-8")
    assert '"AccuracyWarning: too few hits\\n"' in stored
    changed = stored.replace(">0.3423<", ">0.3424<")
    (tmp_path / "changed.ipynb").write_text(changed, encoding="utf-8")
    sanitiser = f"--nbval-sanitize-with={ROOT / 'tests' / 'nbval.cfg'}"
    result = run_pytest(tmp_path, "--nbval", "--nbval-current-env", sanitiser)
    assert "1 failed, 1 passed" in result.stdout
    assert "FAILED changed.ipynb" in result.stdout


def test_a_cell_that_raises_fails_the_build(small_book, build_book):
    write_notebook(small_book / "chapters" / "one.ipynb", "1 / 0")
    result = build_book(small_book, small_book)
    assert result.returncode != 0
    assert "ZeroDivisionError" in result.stderr


FALSE_CHECK = """\
from ruin_utils.display import text_check

with text_check():
    assert 1 + 1 == 3"""


def test_a_false_check_fails_the_build(small_book, build_book, monkeypatch):
    monkeypatch.delenv("RUIN_UTILS_STRICT", raising=False)
    write_notebook(small_book / "chapters" / "one.ipynb", FALSE_CHECK)
    result = build_book(small_book, small_book)
    assert result.returncode != 0
    assert "AssertionError" in result.stderr


def test_a_false_check_fails_nbval_and_gives_a_reader_one_line(tmp_path, monkeypatch):
    monkeypatch.delenv("RUIN_UTILS_STRICT", raising=False)
    shutil.copy(ROOT / "chapters" / "conftest.py", tmp_path)
    write_notebook(tmp_path / "one.ipynb", FALSE_CHECK)
    read = nbclient.execute(nbformat.read(tmp_path / "one.ipynb", 4), cwd=tmp_path)
    (output,) = read.cells[-1].outputs
    assert output.name == "stdout" and output.text.count("\n") == 1
    assert "the book's own parameters" in output.text
    # The calm line is stored, so only a raised error can fail the cell.
    nbformat.write(read, tmp_path / "one.ipynb")
    result = run_pytest(tmp_path, "--nbval", "--nbval-current-env")
    assert "1 failed" in result.stdout and "AssertionError" in result.stdout


def test_the_build_runs_cells_and_invents_no_repository(small_book, build_book):
    write_notebook(small_book / "chapters" / "one.ipynb", "print(123 * 456)")
    result = build_book(small_book, small_book)
    assert result.returncode == 0, result.stderr
    page = (small_book / "_build/html/chapters/one.html").read_text(encoding="utf-8")
    assert "56088" in page
    assert "mybinder.org" not in page
    assert "github.com/executablebooks" not in page


def test_a_chapter_runs_once_over_two_builds(small_book, build_book):
    count_run = "with open('runs.txt', 'a') as file:\n    file.write('ran ')"
    write_notebook(small_book / "chapters" / "one.ipynb", count_run)
    assert build_book(small_book, small_book).returncode == 0
    (small_book / "chapters" / "one.ipynb").touch()
    assert build_book(small_book, small_book).returncode == 0
    assert (small_book / "chapters" / "runs.txt").read_text() == "ran "


def test_an_edit_to_the_package_empties_the_cache(tmp_path):
    digest = runpy.run_path(ROOT / "_ext" / "book_cache.py")["digest"]
    (tmp_path / "module.py").write_text("rate = 1")
    before = digest(tmp_path)
    assert digest(tmp_path) == before
    (tmp_path / "module.py").write_text("rate = 2")
    assert digest(tmp_path) != before


@pytest.mark.parametrize(("ci", "status"), [("", 0), ("true", 1)])
def test_a_skip_says_why_and_fails_in_ci(tmp_path, ci, status):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    skipping = "import pytest\ndef test_page(): pytest.skip('no browser')"
    (tmp_path / "test_page.py").write_text(skipping)
    result = run_pytest(tmp_path, ci=ci)
    assert result.returncode == status
    assert "no browser" in result.stdout
