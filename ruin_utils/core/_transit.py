"""Sending SciPy's new-style variables, and your own functions, to another process.

Two things go wrong under plain ``pickle``. A variable made by ``stats.exp`` or
``stats.make_distribution`` holds local functions, which only cloudpickle can send.
And ``Normal(mu, sigma)`` arrives as the standard normal, in silence, because its
``__new__`` picks the class from arguments that ``pickle`` does not pass.
"""

import copyreg
import importlib
import pickle
import reprlib
from dataclasses import dataclass
from typing import Any

from scipy import stats


def _reduce_normal(variable: Any) -> tuple[Any, ...]:
    return object.__new__, (type(variable),), vars(variable)


# This serves every pickler, wherever the variable sits: in claims, jumps or a recovery.
copyreg.pickle(stats.Normal, _reduce_normal)


def restore_normal(variable: Any) -> None:
    """Give a ``Normal`` its class back, if it was pickled without the rule above."""
    while variable is not None:
        is_standard = type(variable) is type(stats.Normal())
        if is_standard and "mu" in variable._parameters:
            variable.__class__ = stats.Normal
        variable = getattr(variable, "_dist", None)  # what a transformation wraps


@dataclass(frozen=True)
class _Parcel:
    """Pickles as what it holds."""

    contents: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.contents,)


def portable(thing: Any) -> Any:
    """The thing, if ``pickle`` can carry it, or a stand-in that unpickles as it."""
    try:
        pickle.loads(pickle.dumps(thing))
    except (pickle.PickleError, AttributeError, TypeError) as error:
        try:
            return _Parcel(importlib.import_module("cloudpickle").dumps(thing))
        except (ImportError, pickle.PickleError, TypeError) as last:
            install = isinstance(last, ImportError)
            raise TypeError(
                f"{reprlib.repr(thing)} cannot be pickled ({error}), so it cannot be "
                "saved or sent to another process; "
                + ("run pip install cloudpickle, or " if install else "")
                + "use a ThreadPoolExecutor or no executor"
            ) from None
    return thing
