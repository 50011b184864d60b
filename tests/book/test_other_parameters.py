"""Every chapter runs, and stays right, with other parameters than the book's.

other_parameters/NN.toml holds the values, in one or two [[run]] tables.
"""

import copy
import re
import tomllib
from decimal import Decimal
from html import unescape
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError
from nbformat.v4 import new_code_cell, new_notebook

HERE = Path(__file__).parent
CHAPTERS = sorted((HERE.parents[1] / "chapters").glob("*.ipynb"))
#: A row is far if its interval, made this many times as wide, still misses.
WIDENING = 3


def runs_of(chapter):
    name = re.match(r"\d+|appendix_[a-z]", chapter.name)[0]
    path = HERE / "other_parameters" / f"{name}.toml"
    if not path.exists():
        return []
    return tomllib.loads(path.read_text(encoding="utf-8"))["run"]


def tags(cell):
    return cell.metadata.get("tags", [])


def parameters_cell(notebook):
    (cell,) = (cell for cell in notebook.cells if "parameters" in tags(cell))
    return cell


def parameters(notebook):
    values = {}
    exec(parameters_cell(notebook).source, {"__builtins__": {}}, values)
    return values


def coverage_faults(own, runs):
    unknown = {name for run in runs for name in run} - set(own)
    unchanged = [n for n in own if all(run.get(n, own[n]) == own[n] for run in runs)]
    return [f"{name} is not a parameter" for name in sorted(unknown)] + [
        f"no run changes {name}" for name in unchanged
    ]


def compared_rows(cell):
    """The rows of a cell's tables that say whether they cover an exact value."""
    for output in cell.get("outputs", []):
        page = output.get("data", {}).get("text/html", "")
        page = re.sub(r"\s×\s10<sup>(.*?)</sup>", r"e\1", page).replace("−", "-")
        lines = [
            [unescape(text) for text in re.findall(r"<t[hd] .*?>(.*?)</t[hd]>", line)]
            for line in re.findall(r"<tr>(.*?)</tr>", page)
        ]
        if lines and {"Estimate", "Exact", "Covered"} <= set(lines[0]):
            yield from (dict(zip(lines[0], row, strict=True)) for row in lines[1:])


def is_far(row):
    if row["Covered"] != "no":
        return False
    interval = next((row[key] for key in row if key.endswith("% interval")), "")
    ends = re.fullmatch(r"\[(\S+),\s(\S+)\](e\S+)?", interval)
    if not ends:
        return True
    low, high, value, exact = (
        Decimal(text.replace(",", "").replace("∞", "inf"))
        for text in (
            ends[1] + (ends[3] or ""),
            ends[2] + (ends[3] or ""),
            row["Estimate"],
            row["Exact"],
        )
    )
    return abs(exact - value) > WIDENING * abs((high if exact > value else low) - value)


def silently_far(own, changed):
    """Far rows, but not after a warning, nor where the book shows a failure too."""
    excused = {cell.id for cell in own.cells if any(map(is_far, compared_rows(cell)))}
    warned, found = False, []
    for cell in changed.cells:
        outputs = cell.get("outputs", [])
        warned |= any("AccuracyWarning" in o.get("text", "") for o in outputs)
        if rows := list(compared_rows(cell)):
            if not warned and cell.id not in excused:
                found += [(cell.id, row) for row in rows if is_far(row)]
            warned = False
    return found


def run_with(own, values, folder, seconds=300):
    """Run a chapter with other values, less the checks of what its text says."""
    notebook = copy.deepcopy(own)
    parameters_cell(notebook).source += "".join(
        f"\n{name} = {value!r}" for name, value in values.items()
    )
    notebook.cells = [
        cell
        for cell in notebook.cells
        if "check" not in tags(cell) or "any-parameters" in tags(cell)
    ]
    client = NotebookClient(
        notebook, timeout=seconds, resources={"metadata": {"path": str(folder)}}
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RUIN_UTILS_STRICT", "1")
        return client.execute()


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_the_runs_change_every_parameter(chapter):
    runs = runs_of(chapter)
    assert runs, "the chapter has no file in other_parameters/"
    assert not coverage_faults(parameters(nbformat.read(chapter, 4)), runs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chapter", "values"),
    [
        pytest.param(chapter, values, id=f"{chapter.stem}-{number}")
        for chapter in CHAPTERS
        for number, values in enumerate(runs_of(chapter), 1)
    ],
)
def test_a_chapter_holds_with_other_parameters(chapter, values):
    own = nbformat.read(chapter, 4)
    assert not silently_far(own, run_with(own, values, chapter.parent))


def small_chapter(*cells):
    first = new_code_cell("mean = 1.0  # of a claim", metadata={"tags": ["parameters"]})
    return new_notebook(cells=[first, *cells])


def check(condition, *more):
    source = f"with text_check():\n    assert {condition}"
    return new_code_cell(source, metadata={"tags": ["check", *more]})


def test_unknown_and_unchanged_parameters_are_named():
    assert coverage_faults({"a": 1, "b": [2]}, [{"a": 3, "b": [2]}, {"c": 1}]) == [
        "c is not a parameter",
        "no run changes b",
    ]


@pytest.mark.slow
def test_a_hang_and_a_failed_check_for_any_parameters_are_noticed(tmp_path):
    imports = new_code_cell("from ruin_utils.display import text_check")
    own = small_chapter(
        imports, check("mean == 1"), check("mean < 2", "any-parameters")
    )
    with pytest.raises(CellExecutionError, match="mean < 2"):
        run_with(own, {"mean": 3}, tmp_path)
    endless = small_chapter(new_code_cell("while mean > 1: pass"))
    with pytest.raises(CellTimeoutError, match="while"):
        run_with(endless, {"mean": 3}, tmp_path, seconds=5)


@pytest.mark.slow
def test_a_model_that_ignores_a_parameter_is_noticed(tmp_path):
    source = """
import ruin_utils as ru
from ruin_utils.display import compare
from scipy import stats
def psi(scale, **how):
    model = ru.RiskModel(rate=1, claims=stats.expon(scale=scale), premium=1.5)
    return ru.ruin_probability(model, [2, 50], **how)
compare(psi(mean, method="importance", n=1000, rng=1), psi(1.0))
"""
    own = run_with(small_chapter(new_code_cell(source)), {}, tmp_path)
    changed = run_with(own, {"mean": 1.2}, tmp_path)
    assert not silently_far(small_chapter(), own)
    assert len(silently_far(own, changed)) == 2
    assert not silently_far(changed, changed)
