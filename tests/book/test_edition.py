"""The reader's edition: the book's notebooks, and a small book beside its site."""

import ast
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from edition.citations import read_works
from edition.contents import read_contents
from edition.files import write_edition
from edition.pages import START, make_edition
from edition.repository import Repository

ROOT = Path(__file__).parents[2]
RAW_MYST = re.compile(
    r"\{[\w:-]+\}`|(?:```|:::)+\{|^[> ]*:[\w-]+:|^\([\w:-]+\)=|\$\$ \([\w:-]+\)$|^: ",
    re.M,
)
FIRST = """\
(ch-a)=
# First

(sec-a-one)=
## One

```{index} single: hidden term
```

$$
a &= 1 \\\\ b &= 2
$$ (eq-a)

$$ c = 3 $$

````{prf:theorem} Pythagoras
:label: thm-a
It holds, by {cite:t}`Two` and others {cite:p}`Three,Two`.

$$
x^2
+ y^2
$$ (eq-b)
````

```{prf:definition} A name
:label: def-a
1. With a step,

   $$
   z
   $$
```
"""
SECOND = """\
# Second

## Two

See {prf:ref}`thm-a`, {prf:ref}`def-a`, {eq}`eq-b`, {ref}`that <sec-a-one>`,
{ref}`ch-a`, {prf:ref}`thm-b` and {ref}`ex-b`.

```{prf:theorem}
:label: thm-b
So.
```

```{exercise} Add
:label: ex-b
Add.
```

```{solution} ex-b
:class: dropdown
Like this.
```
"""
BIBTEX = r"""
@article{Two, author = {de Haan, L. and Cram{\'e}r, H.}, title = {{A {B} c}},
  journal = {J}, year = {1974}, pages = {1--2}}
@book{Three, author = {Ash, A. and Beech, B. and Cork, C.}, title = {T},
  publisher = {P}, year = {2001}}
"""


def sources(notebook, kind):
    return ["".join(c["source"]) for c in notebook["cells"] if c["cell_type"] == kind]


def prose(notebook):
    return "\n\n".join(sources(notebook, "markdown"))


def without_code(text):
    return re.sub(r"(?ms)^[> ]*```\w*\n.*?^[> ]*```$", "", text)


def links(notebook):
    text = re.sub(r"\$\$.*?\$\$|\$[^$]+\$|`[^`]+`", "x", without_code(prose(notebook)))
    found = re.findall(r"\]\(([^)\s]+)\)", text)
    return [link for link in found if not link.startswith(("http", "data:"))]


@pytest.fixture(scope="module")
def edition():
    return make_edition(ROOT, None)


@pytest.fixture(scope="module")
def chapters():
    return {p.name: p for p in read_contents(ROOT)[1:] if p.path.suffix == ".ipynb"}


def test_every_chapter_and_the_notation_are_there_and_valid(edition, chapters):
    assert {*chapters, "notation.ipynb", "differences.ipynb"} <= set(edition)
    assert len(chapters) >= 22
    for notebook in edition.values():
        nbformat.validate(notebook)


def test_the_start_page_lists_every_notebook_and_problem_set(edition):
    sets = [f"../{p.relative_to(ROOT).as_posix()}" for p in ROOT.glob("*/release/*nb")]
    assert sets and sorted([START, *links(edition[START])]) == sorted([*edition, *sets])


def test_no_notebook_shows_raw_myst(edition, chapters):
    assert RAW_MYST.search(prose({"cells": chapters[min(chapters)].cells()}))
    found = {n: RAW_MYST.findall(without_code(prose(x))) for n, x in edition.items()}
    assert {name: marks for name, marks in found.items() if marks} == {}


def test_no_link_is_dead(edition):
    anchors = {name: {""} for name in edition}
    for name, notebook in edition.items():
        for cell in notebook["cells"]:
            if f'<a id="cell-id={cell["id"]}"' in "".join(cell["source"]):
                anchors[name].add(f"cell-id={cell['id']}")
    dead = []
    for name, notebook in edition.items():
        for link in links(notebook):
            file, _, anchor = link.partition("#")
            if file.startswith("../") and (ROOT / file[3:]).is_file():
                continue
            if anchor not in anchors.get(file or name, ()):
                dead.append((name, link))
    assert dead == []


def test_a_reference_to_a_chapter_or_within_it_stays_a_link(edition, chapters):
    for name, page in chapters.items():
        pattern = (
            r"\{(?:ref|eq|prf:ref)\}`(?:[^`]*<)?(?:ch|sec|eq|thm|prop|def|alg|ex)-"
        )
        asked = re.findall(pattern, prose({"cells": page.cells()}))
        given = [link for link in links(edition[name]) if "-in-" not in link]
        assert len(given) >= len(asked), name


def test_the_code_is_the_chapters_less_checks_and_solutions(edition, chapters):
    """With the next test, this lets a chapter's run stand for its notebook's."""
    for name, page in chapters.items():
        _, *code = sources(edition[name], "code")
        kept = iter(ast.dump(ast.parse(source)) for source in code if source)
        text = prose(edition[name])
        for cell in page.cells():
            if cell["cell_type"] != "code" or "check" in cell["metadata"].get(
                "tags", []
            ):
                continue
            if f"```python\n{cell['source']}\n```" not in text:
                assert next(kept) == ast.dump(ast.parse(cell["source"])), name
        assert next(kept, None) is None


def test_no_cell_uses_a_name_that_only_a_check_or_solution_defines(edition, tmp_path):
    write_edition(edition, tmp_path)
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "F821"]
    result = subprocess.run([*command, tmp_path], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_every_figure_has_its_caption_and_every_exercise_a_cell(edition, chapters):
    for name, page in chapters.items():
        cells, text = edition[name]["cells"], prose(edition[name])
        figures = [
            c for c in page.cells() if "figure" in c["metadata"].get("mystnb", {})
        ]
        assert text.count("**Fig. ") == len(figures)
        after = [
            cells[i + 1]["source"]
            for i, cell in enumerate(cells)
            if "".join(cell["source"]).startswith("### Exercise ")
        ]
        assert after == [[]] * prose({"cells": page.cells()}).count("{exercise}")


@pytest.fixture
def small_book(tmp_path):
    shutil.copy(ROOT / "_config.yml", tmp_path)
    for name in ("_ext", "_static"):
        shutil.copytree(ROOT / name, tmp_path / name)
    folder = tmp_path / "chapters"
    folder.mkdir()
    (folder / "references.bib").write_text(BIBTEX)
    (folder / "index.md").write_text("# Front\n\n```{bibliography}\n```\n")
    (folder / "01_first.md").write_text(FIRST)
    (folder / "appendix_a_more.md").write_text("# More\n\n## On\n\n$$ d $$ (eq-d)\n")
    figure = {"mystnb": {"figure": {"caption": "A dot, as in {eq}`eq-d`."}}}
    dot = nbformat.v4.new_output("display_data", {"text/html": "<p>.</p>"})
    cells = [
        new_markdown_cell(SECOND),
        new_code_cell("secret = 1", metadata=figure, outputs=[dot]),
        new_code_cell("assert secret", metadata={"tags": ["check"]}),
        new_markdown_cell("And so on.\n\n## After\n\nIn the open."),
        new_code_cell("shown = 2", metadata=figure, outputs=[dot]),
    ]
    metadata = {"language_info": {"name": "python"}}
    nbformat.write(new_notebook(cells=cells, metadata=metadata), folder / "02_b.ipynb")
    part = "  - caption: P\n{}    chapters:\n      - file: chapters/{}\n"
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: chapters/index\nparts:\n"
        + part.format("    numbered: 2\n", "01_first")
        + part.format("    numbered: 2\n", "02_b")
        + part.format("", "appendix_a_more")
    )
    return tmp_path


def test_numbers_and_citations_are_the_sites_whose_button_gives_the_notebook(
    small_book, build_book
):
    address = {"BOOK_REPO_URL": "https://github.com/team/book"}
    result = build_book(small_book, small_book, BOOK_STORED_OUTPUTS="1", **address)
    assert result.returncode == 0, result.stderr
    site, edition = small_book / "_build/html", make_edition(small_book, None)
    for name in ("01_first", "appendix_a_more", "02_b"):
        html = (site / f"chapters/{name}.html").read_text(encoding="utf-8")
        page = BeautifulSoup(html, "html.parser")
        marks = "article :is(.caption-number, .section-number, .eqno, .bibtex-citation)"
        shown = [" ".join(x.text.split()).strip("#") for x in page.select(marks)]
        text = re.sub(r"\\tag\{(.*?)\}", r"(\1)", prose(edition[f"{name}.ipynb"]))
        text = re.sub(r"\]\([^)]*\)|[*[]", "", text)
        assert shown and [mark for mark in shown if mark not in text] == []
    assert page.select_one("a[href$='lab/tree/notebooks/02_b.ipynb']")
    button = page.select_one("a[download='02_b.ipynb']")
    download = json.loads((site / "chapters" / button["href"]).read_bytes())
    assert "git+https://github.com/team/book" in sources(download, "code")[0]
    assert prose(download) == prose(edition["02_b.ipynb"])


def test_references_lead_to_the_cells_that_hold_their_targets(small_book):
    edition = make_edition(small_book, None)
    text = prose(edition["02_b.ipynb"])
    found = {}
    for words, name, cell_id in re.findall(r"\[([^]]+)\]\((\S*)#cell-id=(.+?)\)", text):
        cells = edition[name or "02_b.ipynb"]["cells"]
        (found[words],) = ("".join(c["source"]) for c in cells if c["id"] == cell_id)
    for words in ("Theorem 1.1", "Definition 1.1", "Theorem 2.1", "Exercise 2.1"):
        assert words in found[words].splitlines()[0]
    assert "x^2" in found["(1.2)"] and "$$ d " in found["(A.1)"]
    assert found["that"].startswith("## 1.1. One")
    assert "[First](01_first.ipynb)" in text


def test_formulas_survive_boxes_and_lists(small_book):
    text = prose(make_edition(small_book, None)["01_first.ipynb"])
    assert r"$$ \begin{aligned} a &= 1 \\ b &= 2 \end{aligned} \tag{1.1} $$" in text
    assert "\n> $$ x^2 + y^2 \\tag{1.2} $$\n" in text
    assert "> 1. With a step,\n>\n>    $$ z $$" in text
    assert "hidden term" not in text


def test_a_whole_solution_is_folded_and_not_run(small_book):
    notebook = make_edition(small_book, None)["02_b.ipynb"]
    (solution,) = re.findall(r"(?s)<details>.*</details>", prose(notebook))
    for part in ("Like this.", "secret = 1", "Fig. 2.1", "And so on."):
        assert part in solution
    assert "In the open" not in solution and "assert" not in prose(notebook)
    assert sources(notebook, "code")[1:] == ["", "shown = 2"]


def test_a_work_is_listed_with_its_accents():
    works = read_works(BIBTEX)
    assert works["Two"].in_full() == "de Haan, L.; Cramér, H. (1974). *A B c*. J, 1–2."


def test_the_first_cell_installs_a_missing_package_or_says_how(small_book, monkeypatch):
    def run(repository):
        exec(sources(make_edition(small_book, repository)["02_b.ipynb"], "code")[0], {})

    calls, known = [], Repository("https://github.com/team/book", "term-1")
    monkeypatch.setattr(subprocess, "check_call", calls.append)
    run(known)
    assert calls == []
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    run(known)
    package = "ruin-utils[display] @ git+https://github.com/team/book@term-1"
    assert calls == [[sys.executable, "-m", "pip", "install", package]]
    with pytest.raises(ModuleNotFoundError, match="pip install"):
        run(None)


@pytest.mark.parametrize(
    ("work", "kept"),
    [
        (lambda notebook: None, False),
        (lambda notebook: notebook.metadata.language_info.update(version="3"), False),
        (lambda notebook: notebook.cells[0].update(source="mine"), True),
        (lambda notebook: notebook.cells[0].update(execution_count=1), True),
        (lambda notebook: notebook.cells.append(new_code_cell("")), True),
        (lambda notebook: notebook.metadata.clear(), True),
    ],
    ids=["saved", "opened", "edited", "run", "extended", "another's"],
)
def test_only_a_notebook_that_no_one_has_worked_in_is_replaced(small_book, work, kept):
    def generate():
        # With -S no installed package can be imported.
        command = [sys.executable, "-S", small_book / "_ext/notebooks.py"]
        return subprocess.check_output(command, text=True)

    generate()
    path, source = (
        small_book / "notebooks/02_b.ipynb",
        small_book / "chapters/02_b.ipynb",
    )
    notebook = nbformat.read(path, 4)
    work(notebook)
    nbformat.write(notebook, path)
    before = path.read_bytes()
    source.write_bytes(source.read_bytes().replace(b"In the open", b"Revised"))
    assert ("Kept your work in notebooks/02_b.ipynb" in generate()) == kept
    assert (path.read_bytes() == before) == kept
    assert (b"Revised" in path.read_bytes()) != kept


def test_a_damaged_notebook_is_left_alone(small_book, tmp_path):
    (tmp_path / START).write_bytes(b"\xff{")
    assert write_edition(make_edition(small_book, None), tmp_path) == [START]
    assert (tmp_path / START).read_bytes() == b"\xff{"
