"""The form for a claims file, driven through its widgets."""

import html
from datetime import UTC, datetime

import ipywidgets
import pytest

from ruin_utils.display._form import _Form

TWO_AMOUNTS = b"Date,Paid,Incurred\n" + b"".join(
    b"%d-03-14,%d,%d\n" % (2015 + i % 5, 10 + i, 100 + i) for i in range(40)
)


@pytest.fixture
def form(monkeypatch):
    monkeypatch.setattr("ruin_utils.display._form.report_page", lambda *_: "")
    return _Form(0.1)


def upload(form, name, content):
    file = {"name": name, "type": "", "size": len(content)}
    if ipywidgets.__version__.startswith("7."):
        state = {"metadata": [file], "data": [memoryview(content)], "_counter": 1}
        form.upload.set_state(state)
    else:
        now = datetime.now(UTC)
        form.upload.value = [file | {"content": content, "last_modified": now}]


def press(form):
    form.button.click()
    return html.unescape(form.result.value)


def choosers(form):
    children = (x for row in form.box.children for x in getattr(row, "children", ()))
    return [x for x in children if isinstance(x, ipywidgets.Dropdown)]


def choose(form, word):
    (chooser,) = choosers(form)
    chooser.label = next(label for label, _ in chooser.options if word in label)


def test_an_ambiguous_file_gets_a_chooser_whose_answer_can_change(form):
    upload(form, "two.csv", TWO_AMOUNTS)
    assert "Answer above" in press(form)
    choose(form, "Paid")
    assert "total 1,180" in press(form)
    choose(form, "Incurred")
    assert form.result.value == ""
    result = press(form)
    assert "Results for two.csv" in result and "total 4,780" in result


def test_the_form_frames_the_report():
    upload(form := _Form(0.1), "<i>.csv", b"1\n2\n4\n")
    assert "<h1>&lt;i&gt;.csv</h1>" in press(form)
    assert "<h1>" not in form.result.value and "srcdoc=" in form.result.value


def test_an_answer_does_not_stick_to_the_next_file(form):
    for _ in range(2):
        upload(form, "two.csv", TWO_AMOUNTS)
        assert not choosers(form) and form.result.value == ""
        assert "Answer above" in press(form)
        choose(form, "Paid")
        assert "total 1,180" in press(form)


@pytest.mark.parametrize("field", ["path", "loading", "years"])
def test_a_changed_input_clears_the_result(form, field):
    upload(form, "one.csv", b"1\n2\n4\n")
    assert "Read 3 claims" in press(form)
    getattr(form, field).value = "2"
    assert form.result.value == ""


def test_the_last_file_given_is_the_one_read(form, tmp_path):
    (tmp_path / "disk.csv").write_text("5\n6\n")
    upload(form, "sent.csv", b"1\n2\n4\n")
    form.path.value = f'"{tmp_path / "disk.csv"}"'
    form.loading.value, form.years.value = "0.25", "4"
    result = press(form)
    for text in ("disk.csv", "Read 2 claims", "Loading: 25%", "rate: 0.5"):
        assert text in result
    upload(form, "sent.csv", b"1\n2\n4\n")
    assert "Read 3 claims" in press(form)


@pytest.mark.parametrize(
    ("path", "loading", "cause"),
    [
        ("", "0.1", "Upload a file"),
        ("absent.csv", "0.1", "absent.csv: No such file"),
        ("empty.csv", "0.1", "is empty"),
        ("good.csv", "ten", "plain number"),
        ("good.csv", "nan", "loading"),
    ],
)
def test_every_error_shows_in_place(form, tmp_path, monkeypatch, path, loading, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty.csv").touch()
    (tmp_path / "good.csv").write_text("1\n2\n")
    form.path.value, form.loading.value = path, loading
    assert cause in press(form)


def test_a_files_name_and_headings_stay_text(form):
    upload(form, "<i>.csv", TWO_AMOUNTS.replace(b"Paid", b"<i>Paid"))
    press(form)
    choose(form, "Paid")
    assert "<i>Paid" in press(form)
    rows = [getattr(row, "children", [row]) for row in form.box.children]
    shown = [x.value for row in rows for x in row if isinstance(x, ipywidgets.HTML)]
    assert "<i>" not in "".join(shown)
