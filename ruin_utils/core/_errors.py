"""The warning that an answer is less sure than it looks, and the refusal of a run."""

import inspect
import warnings


class AccuracyWarning(UserWarning):
    """An answer may be less accurate than was asked, or than its error bar says.

    The message names the cause and what to try instead.
    """


class TooCostlyError(ValueError):
    """A method would take too long, or too much memory, to be worth starting."""


def warn(message: str | Warning, category: type[Warning] = AccuracyWarning) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ruin_utils."):
        frame, level = frame.f_back, level + 1
    warning = category(message) if isinstance(message, str) else message
    warnings.warn(warning, stacklevel=level)
