"""The modules that pickles of earlier releases name, and where their contents are now.

A pickle stores a class as its module and its name. It loads as long as that module is
in ``sys.modules`` and has that name.
"""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "data._reader": ["data.reading._reader"],
    "data._report": ["data._messages"],
    "methods._gaussian_kernel": ["methods.splitting._gaussian_kernel"],
    "methods._kernel": ["methods.splitting._kernel"],
    "methods._poisson_kernel": ["methods.splitting._poisson_kernel"],
    "methods._splitting": ["methods.splitting._estimator"],
    "methods._splitting_details": ["methods.splitting._details"],
    "ruin._batch_means": ["ruin.storage._batch_means"],
    "ruin._compound": ["losses._measures"],
    "ruin._envelope": ["laws._envelope"],
    "ruin._hazard": ["laws._hazard"],
    "ruin._law": ["laws._law"],
    "ruin._law_atoms": ["laws._atoms"],
    "ruin._law_density": ["laws._density"],
    "ruin._law_derived": ["laws._density", "laws._capped"],
    "ruin._law_families": ["laws._families"],
    "ruin._law_mixture": ["laws._mixture"],
    "ruin._law_scipy": ["laws._scipy", "laws._integers"],
    "ruin._splitting": ["ruin.paths._splitting"],
    "ruin._tail_integral": ["core._tail_integral"],
}


def register() -> None:
    """Make each old module a namespace of what the new ones hold."""
    for old, homes in _MOVED.items():
        alias = sys.modules[f"ruin_utils.{old}"] = ModuleType(f"ruin_utils.{old}")
        for home in homes:
            contents = vars(importlib.import_module(f"ruin_utils.{home}"))
            vars(alias).update({k: v for k, v in contents.items() if k[:2] != "__"})
