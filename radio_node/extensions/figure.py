"""A figure of a plugin's own. It is worked out on the controller when a run has ended, and stored with the run."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Literal, Protocol

from radio_node.extensions.base import Extension


class Run(Protocol):
    """A run that has ended. `totals` has the figures of the whole run, keyed as in runs.csv."""

    duration_s: float
    settings: Mapping[str, Any]
    totals: Mapping[str, float | None]

    def events(self, log: str) -> Any:
        """Give one of its logs as a pandas table, in time order."""


class Figure(Extension, ABC):
    title = ""
    unit = ""
    # With None, it is shown but never judged.
    better: Literal["more", "less"] | None = None

    @abstractmethod
    def measure(self, run: Run) -> float | None:
        """Give the figure of one run, or None if that run has none."""
