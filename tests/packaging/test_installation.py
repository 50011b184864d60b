"""Installation into empty environments outside the checkout, from the package index.

Those marked `install` take minutes each, and run under `make test-install`.
"""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from ruin_utils._book_sources import book_files

ROOT = Path(__file__).parents[2]
PEAK_MEMORY = """\
import resource, sys, nbclient, nbformat
nbclient.execute(nbformat.read(sys.argv[1], as_version=4))
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))"""


def run(*command, cwd):
    hidden = ("PYTHONPATH", "BOOK_STORED_OUTPUTS")
    environment = {k: v for k, v in os.environ.items() if k not in hidden}
    result = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


def install(folder, *requirements, cwd=None):
    """Make an empty environment, install into it, and return its programs' folder."""
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
    programs = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    pip = (sys.executable, "-m", "pip", "--python", folder / "env")
    run(*pip, "install", "--quiet", "--no-compile", *requirements, cwd=cwd or folder)
    return programs


def check_plain_installation(programs, folder):
    (folder / "claims.csv").write_text("amount\n1\n2\n4\n6\n")
    arguments = ("assess", "claims.csv", "--loading", "0.5", "--years", "2", "--json")
    arguments += ("--report", "report.html")
    report = json.loads(run(programs / "ruin-utils", *arguments, cwd=folder))
    assert (report["claims"], report["total"], report["rate"]) == (4, 13, 2)
    capital = report["required_capital"]
    assert 0 < capital["one_year"] < capital["ultimate"]
    assert "<img" in (folder / "report.html").read_text(encoding="utf-8")
    run(programs / "python", "-m", "ruin_utils", "book", "copy", cwd=folder)
    assert book_files(folder / "copy") == book_files(ROOT)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # With no flag, the wheel is built from the source archive, which tests both.
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A repository that holds the working files, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    listing = ("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in run(*listing, cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for command in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run(*git, *command, cwd=folder)
    return folder


def test_the_wheel_holds_the_book_and_no_solution(wheel):
    with zipfile.ZipFile(wheel) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert {name for name in files if "/_book/" in name} == {
        f"ruin_utils/_book/{path.as_posix()}" for path in book_files(ROOT)
    }
    for marker in (b"BEGIN SOLUTION", b"BEGIN HIDDEN TESTS"):
        assert [name for name, content in files.items() if marker in content] == []


def test_the_wheel_alone_assesses_claims_and_copies_the_book(wheel, tmp_path):
    check_plain_installation(install(tmp_path, wheel), tmp_path)


@pytest.mark.install
def test_a_git_address_installs_the_same(repository, tmp_path):
    programs = install(tmp_path, f"git+{repository.as_uri()}")
    check_plain_installation(programs, tmp_path)


@pytest.mark.install
def test_the_book_extra_runs_and_builds_the_copied_book(wheel, tmp_path):
    programs = install(tmp_path, f"{wheel}[book]")
    run(programs / "ruin-utils", "book", "copy", cwd=tmp_path)
    run(programs / "jupyter-book", "build", "-W", "-n", "copy", cwd=tmp_path)
    page = tmp_path / "copy/_build/html/chapters/07_ladder_heights.html"
    assert "861.4" in page.read_text(encoding="utf-8")


@pytest.mark.install
def test_binders_requirements_run_a_chapter_within_a_gigabyte(repository, tmp_path):
    programs = install(tmp_path, "-r", "requirements.txt", cwd=repository)
    command = (programs / "python", "-c", PEAK_MEMORY, "03_error_bars.ipynb")
    assert 5e7 < int(run(*command, cwd=repository / "chapters")) < 1e9


@pytest.mark.install
def test_repo2docker_accepts_the_repository(repository, tmp_path):
    programs = install(tmp_path, "jupyter-repo2docker==2026.4.0")
    options = ("--no-build", "--user-id", "1000", "--user-name", "jovyan")
    recipe = run(programs / "repo2docker", *options, repository, cwd=tmp_path)
    # File names are escaped in the recipe: this one is environment.py-3.11.
    assert "environment-2epy-2d3-2e11" in recipe
    # The package can be installed only once the repository has been copied in.
    assert recipe.index("src/ ${REPO_DIR}/") < recipe.index('-r "requirements.txt"')
