"""Test and evaluation of multi-hop cognitive radio networks.

The names in `__all__` are the whole public API. Everything else, in this package and its four siblings, may change.
"""

from tne.api.calls import compare, run
from tne.api.in_process import simulate
from tne.api.products import Comparison, Plot
from tne.api.results import Results, load
from tne.errors import InputError, RunError

__all__ = ["Comparison", "InputError", "Plot", "Results", "RunError", "compare", "load", "run", "simulate"]
