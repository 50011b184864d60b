"""How the reader of claims files speaks: errors, cautions and notes.

An error names a cause and, apart from it, the argument that settles it, so that the
command can word the same remedy with its own flags.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field


class ClaimsFileWarning(UserWarning):
    """Rows of a claims file were left out, or deserve a second look."""


class ClaimsFileError(ValueError):
    """A claims file cannot be read without a guess.

    Attributes
    ----------
    problem : str
        What was found, and where.
    remedy : str
        The way to go on. It quotes nothing from the file.
    """

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(problem, remedy)
        self.problem = problem
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}".strip()


@dataclass
class Report:
    """What was decided while reading. A caution is a note that also warns."""

    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def caution(self, text: str) -> None:
        self.notes.append(text)
        self.cautions.append(text)


def quote(text: str) -> str:
    """Show a user's text briefly, on one line, with control codes escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def rows_named(numbers: Sequence[int]) -> str:
    label = "row" if len(numbers) == 1 else "rows"
    return f"{label} {listed([str(number) for number in numbers], most=5)}"


def years_named(years: float) -> str:
    return "1 year" if years == 1 else f"{years:,.4g} years"
