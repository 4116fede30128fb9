"""Test and evaluation of multi-hop cognitive radio networks.

The names in `__all__` are the whole public API. Everything else, in this package and its four siblings, may change.
"""

from tne.api import compare, run
from tne.errors import InputError, RunError
from tne.products import Comparison, Plot
from tne.results import Results, load

__all__ = ["Comparison", "InputError", "Plot", "Results", "RunError", "compare", "load", "run"]
