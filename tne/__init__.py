"""Test and evaluation of multi-hop cognitive radio networks.

The names in `__all__`, and those of `tne.learn`, are the whole public API.
Everything else, in this package and its four siblings, may change.
"""

from importlib import import_module
from types import ModuleType

from tne.api.calls import compare, run
from tne.api.in_process import simulate
from tne.api.products import Comparison, Plot
from tne.api.results import Results, load
from tne.errors import InputError, RunError

__all__ = ["Comparison", "InputError", "Plot", "Results", "RunError", "compare", "load", "run", "simulate"]


def __getattr__(name: str) -> ModuleType:
    """Import `tne.learn` when it is first used, as its libraries are optional."""
    if name != "learn":
        raise AttributeError(f"module 'tne' has no attribute {name!r}")
    return import_module("tne.learn")
