"""All that a file leaves open, in one error.

Each step of the reader stops at its first question. The questions behind it are found
by answering it on trial and reading again.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ruin_utils.data._messages import ClaimsFileError, OpenQuestion

# These decide which cells are read, so each answer may raise questions of its own.
_SELECTING = ("sheet", "delimiter", "amount", "date")
_MOST_TRIALS = 4  # answers tried for each of those
_SMALL_FILE = 1_000_000  # bytes; a larger file is slow to read, and gets one trial


def with_later_questions(
    error: ClaimsFileError, read: Callable[[dict[str, Any]], object], size: int
) -> ClaimsFileError:
    """Return an error that also lists what ``read(answers)`` would go on to ask."""
    trials = _MOST_TRIALS if size <= _SMALL_FILE else 1

    def asked(answers: dict[str, Any]) -> list[OpenQuestion]:
        try:
            read(answers)
        except ClaimsFileError as later:
            return starting_with(later.questions[0], answers)
        return []

    def starting_with(
        first: OpenQuestion, answers: dict[str, Any]
    ) -> list[OpenQuestion]:
        if first.option is None or first.option in answers:
            return [first]
        tried = [*first.choices.items()][: trials if first.option in _SELECTING else 1]
        return _merged(
            first,
            {label: asked({**answers, first.option: value}) for label, value in tried},
        )

    questions = starting_with(error.questions[0], {})
    whole = ClaimsFileError(
        " ".join(question.problem for question in questions),
        " ".join(question.remedy for question in questions).strip(),
    )
    whole.questions = tuple(questions)
    return whole


def _merged(
    first: OpenQuestion, after: dict[str, list[OpenQuestion]]
) -> list[OpenQuestion]:
    """One question for each option; one that only some answers raise says so."""
    found = {first.option: first}
    for label, questions in after.items():
        for question in questions:
            if all(
                any(
                    (q.option, q.choices) == (question.option, question.choices)
                    for q in other
                )
                for other in after.values()
            ):
                found.setdefault(question.option, question)
            elif question.option is not None:
                problem = f"With {label}: {question.problem}"
                found.setdefault(question.option, replace(question, problem=problem))
    return [*found.values()]
