from pathlib import Path

import pytest
import yaml

from ruin_utils._book_sources import book_files, copy_book

ROOT = Path(__file__).parents[2]


def test_a_copy_holds_every_page_and_extension(tmp_path):
    copy = tmp_path / "new" / "book"
    copy_book(copy)
    toc = yaml.safe_load((copy / "_toc.yml").read_text("utf-8"))
    pages = [toc["root"], *(c["file"] for p in toc["parts"] for c in p["chapters"])]
    assert [page for page in pages if not list(copy.glob(f"{page}.*"))] == []
    config = yaml.safe_load((copy / "_config.yml").read_text("utf-8"))
    for name, folder in config["sphinx"]["local_extensions"].items():
        assert (copy / folder / f"{name}.py").is_file()
    chapters = {path.name for path in copy.glob("chapters/[0-9]*.ipynb")}
    made = {path.name for path in copy.glob("notebooks/[0-9]*.ipynb")}
    assert made == {"00_start_here.ipynb", *chapters}


@pytest.mark.parametrize(
    ("target", "cause"), [(".", "not empty"), (".notes", "a file")]
)
def test_nothing_of_the_readers_is_overwritten(tmp_path, target, cause):
    (tmp_path / ".notes").write_text("mine")
    with pytest.raises(ValueError, match=cause):
        copy_book(tmp_path / target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_solutions_and_checkpoints_are_left_behind(tmp_path):
    for folder in ("source", "release", "release/.ipynb_checkpoints"):
        (tmp_path / "assignments" / folder).mkdir(parents=True)
        (tmp_path / "assignments" / folder / "set.ipynb").touch()
    assert book_files(tmp_path) == [Path("assignments/release/set.ipynb")]
