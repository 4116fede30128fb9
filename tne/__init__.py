"""Test and evaluation of multi-hop cognitive radio networks.

The names in `__all__`, and those of `tne.learn`, are the whole public API.
Everything else, in this package and its four siblings, may change.
"""

# Not that of `typing`: this file is run before the command can answer a Ctrl-C, so it imports nothing.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from tne.api.calls import compare, run
    from tne.api.in_process import simulate
    from tne.api.products import Comparison, Plot
    from tne.api.results import Results, load
    from tne.errors import InputError, RunError

__all__ = ["Comparison", "InputError", "Plot", "Results", "RunError", "compare", "load", "run", "simulate"]
_MODULES = {
    "api.calls": ("compare", "run"),
    "api.in_process": ("simulate",),
    "api.products": ("Comparison", "Plot"),
    "api.results": ("Results", "load"),
    "errors": ("InputError", "RunError"),
}


def __getattr__(name: str) -> object:
    """Import each name when it is first used."""
    from importlib import import_module

    if name == "learn":
        return import_module("tne.learn")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"tne.{module}"), name)
    raise AttributeError(f"module 'tne' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*globals(), *__all__]
