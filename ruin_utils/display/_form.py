"""A form that takes a claims file to its capital, in a running notebook."""

from __future__ import annotations

import base64
import html
import warnings
from pathlib import Path
from typing import Any

from ruin_utils.data._assess import Assessment, assess
from ruin_utils.data._messages import ClaimsFileError
from ruin_utils.data.reading._reader import read_claims
from ruin_utils.display._report import report_page
from ruin_utils.display._widgets import show_widget

_STILL = "A form for your own claims file appears here when you run this notebook."
_LIMIT = (
    "Upload a claims file, or give its path. An upload must be under 10 MiB. Drag a "
    "larger file into Jupyter's file browser, beside this notebook, and give its name "
    "as the path."
)


def claims_form(*, loading: float = 0.1) -> None:
    """Show a form that finds the capital that a claims file needs.

    The file comes by upload or by path. Where it can be read in more than one way,
    the form offers the choices. The result is the page that `write_report` writes;
    it names the file, and is cleared when an input changes.

    Parameters
    ----------
    loading : float
        The loading that the form starts with: 0.1 is 10%.

    Examples
    --------
    >>> from ruin_utils.display import claims_form
    >>> claims_form()
    {...'A form for your own claims file appears here...'...}
    """
    still = {
        "text/plain": _STILL,
        "text/html": f"<p><em>{_STILL}</em></p>",
        "text/latex": rf"\emph{{{_STILL}}}",
    }
    show_widget(_Form(loading).box, still)


class _Form:
    def __init__(self, loading: float) -> None:
        import ipywidgets

        self._widgets = w = ipywidgets
        self._uploaded: tuple[str, bytes] | None = None
        #: For each option of the reader that was asked about, its question and input.
        self._asked: dict[str, tuple[Any, Any]] = {}
        self.path = w.Text(description="or its path", placeholder="claims.xlsx")
        self.loading = w.Text(f"{loading:g}", description="Loading")
        self.years = w.Text(description="Years seen", placeholder="from the dates")
        self.button = w.Button(description="Find the capital", button_style="primary")
        self.chosen, self.result = w.HTML(), w.HTML()
        self._file_row, self._questions = w.HBox(), w.VBox()
        self.box = w.VBox(
            [
                *(w.HTML(_paragraph(_LIMIT)), self._file_row, self.path),
                w.HBox([self.loading, w.Label("0.1 is a margin of 10%")]),
                *(self.years, self._questions, self.button, self.result),
            ]
        )
        self._renew_upload()
        self.path.observe(lambda _: self._change_file(None), "value")
        self.loading.observe(self._clear, "value")
        self.years.observe(self._clear, "value")
        self.button.on_click(self._run)

    def _renew_upload(self) -> None:
        """A used button ignores the same file, and one that was sent too much hangs."""
        old = self._file_row.children[:1]
        self.upload = self._widgets.FileUpload(description="Claims file")
        self.upload.observe(self._receive, "value")
        self._file_row.children = [self.upload, self.chosen]
        for button in old:
            button.close()

    def _receive(self, change: Any) -> None:
        files = change.new
        if isinstance(files, dict):  # ipywidgets 7
            files = [{"name": name, **file} for name, file in files.items()]
        if files:
            self.path.value = ""
            self._change_file((files[0]["name"], bytes(files[0]["content"])))
            self._renew_upload()

    def _change_file(self, uploaded: tuple[str, bytes] | None) -> None:
        self._uploaded = uploaded
        self.chosen.value = _paragraph(uploaded[0]) if uploaded else ""
        self._keep_questions([])
        self._clear()

    def _clear(self, change: Any = None) -> None:
        self.result.value = ""

    def _keep_questions(self, options: list[str]) -> None:
        self._asked = {option: self._asked[option] for option in options}
        self._questions.children = [x for pair in self._asked.values() for x in pair]

    def _answers(self) -> dict[str, Any]:
        answers = {}
        for option, (_, field) in self._asked.items():
            value = field.value
            if isinstance(field, self._widgets.Text):
                value = int(value) if value.isdecimal() else value or None
            if value is not None:
                answers[option] = value
        return answers

    def _ask(self, option: str, problem: str, choices: dict[str, Any]) -> None:
        w = self._widgets
        if choices:
            field = w.Dropdown(options=[("Choose…", None), *choices.items()])
        else:
            field = w.Text(placeholder=option)

        def answered(change: Any) -> None:
            self._clear()
            if change.old is not None:  # later questions may rest on the old answer
                options = list(self._asked)
                self._keep_questions(options[: options.index(option) + 1])

        field.observe(answered if choices else self._clear, "value")
        self._asked[option] = w.HTML(_paragraph(problem)), field
        self._keep_questions(list(self._asked))

    def _run(self, button: Any) -> None:
        self._renew_upload()
        # A path copied from Windows Explorer comes in quotation marks.
        path = self.path.value.strip().strip('"')
        name, source = self._uploaded or (path, path)
        if not name:
            self.result.value = _paragraph("Upload a file, or give its path.")
            return
        self.result.value = _paragraph(f"Reading {name} and making its report…")
        try:
            self.result.value = self._assess(name, source)
        except ClaimsFileError as error:
            self.result.value = _paragraph(f"{name}: {self._settle(error)}")
        except Exception as error:  # Jupyter shows nothing that a callback raises
            cause = getattr(error, "strerror", None) or str(error) or repr(error)
            self.result.value = _paragraph(f"{name}: {cause}")

    def _assess(self, name: str, source: str | bytes) -> str:
        loading = _number("The loading", self.loading.value)
        years = self.years.value.strip()
        period = _number("The years seen", years) if years else None
        file = Path(source).expanduser() if isinstance(source, str) else source
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            found = assess(read_claims(file, **self._answers()), loading, years=period)
        doubts = (getattr(w.message, "problem", str(w.message)) for w in caught)
        return _report(name, found, list(dict.fromkeys(doubts)))

    def _settle(self, error: ClaimsFileError) -> str:
        """Offer a chooser for each new question, and say what is left to do."""
        answers = self._answers()
        self._keep_questions(list(answers))
        left = []
        for question in error.questions:
            if question.option is None or question.option in answers:
                left += [question.problem, "" if question.option else question.remedy]
            else:
                self._ask(question.option, question.problem, question.choices)
        if len(self._asked) > len(answers):
            left.append("Answer above, and press the button again.")
        return " ".join(filter(None, left)) or str(error)


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(
            f"{name} must be a plain number such as 0.1 or 5, not {text!r}."
        ) from None


def _paragraph(text: str) -> str:
    # An HTML widget typesets no formula, so escaping keeps a file's text as text.
    return f'<p style="line-height:1.5;margin:0.3em 0">{html.escape(text)}</p>'


def _report(name: str, found: Assessment, doubts: list[str]) -> str:
    """The report in a frame of its own, a link to save it, and the command's text."""
    page = report_page(found, name, doubts)
    saved = base64.b64encode(page.encode("utf-8", "replace")).decode()
    return (
        f"<strong>{_paragraph(f'Results for {name}')}</strong>"
        + "".join(_paragraph(f"Warning: {doubt}") for doubt in doubts)
        + f'<a download="report.html" href="data:text/html;base64,{saved}" '
        'style="text-decoration:underline">Save the report</a>'
        f'<iframe title="Capital report" sandbox srcdoc="{html.escape(page)}" '
        'style="width:100%;height:46em;border:1px solid #ccc"></iframe>'
        '<pre style="white-space:pre-wrap;line-height:1.3">'
        f"{html.escape(str(found))}</pre>"
    )
