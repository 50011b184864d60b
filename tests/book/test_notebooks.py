"""What every stored chapter must be, beyond what nbval compares."""

import ast
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest
import yaml

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted((ROOT / "chapters").glob("*.ipynb"))
CLOSING = [
    *("Where it breaks", "What to remember", "Quick questions"),
    *("Exercises", "Exam problems", "Further reading"),
]
TAGS = {
    "setup",
    "parameters",
    "check",
    "any-parameters",
    "hide-input",
    "hide-cell",
    "hide-output",
}
MACHINE_PATH = re.compile(
    r"(?<![\w./+])/(home|Users|tmp|root|work|usr|opt|var)/|site-packages|\b[A-Z]:\\\w+\\"
)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def prose(notebook):
    return "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown")


def tags(cell):
    return set(cell.metadata.get("tags", []))


def tagged(notebook, tag):
    return [cell for cell in code_cells(notebook) if tag in tags(cell)]


def syntax(cell, kinds):
    return [n for n in ast.walk(ast.parse(cell.source)) if isinstance(n, kinds)]


def section(notebook, title):
    return prose(notebook).partition(f"\n## {title}\n")[2].partition("\n## ")[0]


def ran_once_in_order(notebook):
    counts = [cell.execution_count for cell in code_cells(notebook)]
    return counts == list(range(1, len(counts) + 1))


@pytest.fixture(scope="module", params=CHAPTERS, ids=lambda path: path.stem)
def chapter(request):
    return nbformat.read(request.param, as_version=4)


def test_the_contents_list_every_page_and_no_other():
    toc = yaml.safe_load((ROOT / "_toc.yml").read_text())
    listed = [entry["file"] for part in toc["parts"] for entry in part["chapters"]]
    pages = [*CHAPTERS, *(ROOT / "chapters").glob("*.md")]
    assert sorted([toc["root"], *listed]) == sorted(f"chapters/{p.stem}" for p in pages)


def test_every_cell_ran_once_and_in_order(chapter):
    assert ran_once_in_order(chapter)


def test_a_cell_that_never_ran_is_noticed():
    notebook = nbformat.v4.new_notebook()
    notebook.cells.append(nbformat.v4.new_code_cell("1", execution_count=1))
    assert ran_once_in_order(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell("2"))
    assert not ran_once_in_order(notebook)


def test_no_cell_is_excused_from_nbval(chapter):
    for cell in code_cells(chapter):
        assert tags(cell) <= TAGS
        assert not re.search("NBVAL_|PYTEST_VALIDATE", cell.source)


def test_the_only_complaints_are_accuracy_warnings(chapter):
    for cell in code_cells(chapter):
        for output in cell.outputs:
            assert output.output_type != "error"
            if output.get("name") == "stderr":
                for line in output.text.splitlines():
                    assert line.startswith("AccuracyWarning: ")


def test_every_figure_has_a_caption_and_alternative_text(chapter):
    for cell in code_cells(chapter):
        shown = [output.data for output in cell.outputs if "data" in output]
        if not any("image/png" in data for data in shown):
            continue
        # A caption would be repeated under each output of its cell.
        (data,) = shown
        options = cell.metadata.get("mystnb", {})
        assert options.get("figure", {}).get("caption"), cell.source
        slider_alt = re.search(r'<img alt="\w', data.get("text/html", ""))
        assert slider_alt or options.get("image", {}).get("alt"), cell.source


def test_no_path_of_a_machine_is_stored(chapter):
    texts = [str(chapter.metadata)]
    for cell in chapter.cells:
        texts.append(cell.source)
        for output in cell.get("outputs", []):
            texts += [
                output.get("text", ""),
                output.get("data", {}).get("text/plain", ""),
            ]
    assert not MACHINE_PATH.search("\n".join(texts))


def test_a_chapter_has_a_slider(chapter):
    cells = code_cells(chapter)
    pages = [o.get("data", {}).get("text/html", "") for c in cells for o in c.outputs]
    assert any("ru-slider" in page for page in pages)


def test_the_first_cell_is_the_folded_setup(chapter):
    first = code_cells(chapter)[0]
    assert tags(first) == {"setup", "hide-input"}
    assert tagged(chapter, "setup") == [first]


def test_one_visible_cell_holds_the_parameters_and_nothing_else(chapter):
    (cell,) = tagged(chapter, "parameters")
    assert tags(cell) == {"parameters"}
    assert all(isinstance(line, ast.Assign) for line in ast.parse(cell.source).body)
    assert not syntax(cell, ast.Call)
    names = syntax(cell, ast.Name)
    assert names and all(isinstance(name.ctx, ast.Store) for name in names)


def test_assertions_stand_in_silent_checks_and_nowhere_else(chapter):
    assert tagged(chapter, "any-parameters")
    for cell in code_cells(chapter):
        if "check" not in tags(cell):
            assert not syntax(cell, ast.Assert), cell.source
            assert "any-parameters" not in tags(cell)
            continue
        (block,) = ast.parse(cell.source).body
        assert ast.unparse(block).startswith("with text_check():"), cell.source
        assert "assert" in cell.source
        assert "hide-cell" in tags(cell)
        assert not cell.outputs, cell.source


def test_every_section_has_a_label(chapter):
    lines = ["", *prose(chapter).splitlines()]
    for before, line in pairwise(lines):
        if line.startswith("## ") and line[3:] not in CLOSING:
            assert re.fullmatch(r"\(sec-\S+\)=", before), line


def test_definitions_and_algorithms_are_labelled_by_kind(chapter):
    for kind, prefix in [("definition", "def"), ("algorithm", "alg")]:
        for line in re.findall(rf"\{{prf:{kind}\}}.*\n(.*)", prose(chapter)):
            assert line.startswith(f":label: {prefix}-")


def test_every_exercise_has_a_folded_solution(chapter):
    text = prose(chapter)
    exercises = re.findall(r"\{exercise\}.*\n:label: (ex-\S+)", text)
    solutions = re.findall(
        r"\{solution\} (\S+)\n(?::label:.*\n)?:class: dropdown", text
    )
    assert exercises
    assert solutions == exercises


def test_every_quick_question_has_a_folded_answer(chapter):
    text = section(chapter, "Quick questions")
    questions = re.findall(r"^\*\*\d+\.\*\*", text, re.M)
    answers = text.count("{admonition} Answer\n:class: dropdown answer\n")
    assert len(questions) == answers > 0


def test_every_exam_problem_has_a_folded_final_answer(chapter):
    text = section(chapter, "Exam problems")
    problems = re.findall(r"\{exercise\}.*\n:label: pr-\S+\n:class: problem\n", text)
    answers = text.count("{admonition} Final answer\n:class: dropdown answer\n")
    assert len(problems) == text.count("{exercise}") == answers > 0


def test_chapters_close_in_the_same_way(chapter):
    assert re.findall(r"^## (.+)", prose(chapter), re.M)[-len(CLOSING) :] == CLOSING


def test_chapters_use_public_names_only(chapter):
    for cell in code_cells(chapter):
        assert not re.search(
            r"ruin_utils(\.\w+)*\.(_|(core|ruin|credit)\b)", cell.source
        )
