"""The two axes that figures are gathered along: the run's nodes, and its time in equal bins."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.stored import RunLogs

BINS = 60


class Axes:
    def __init__(self, logs: RunLogs) -> None:
        self.nodes = logs.scenario.nodes
        self.duration_us = logs.duration_us
        self.bin_us = self.duration_us / BINS
        self._row = np.full(1 << 16, -1, dtype=np.intp)
        self._row[self.nodes] = range(len(self.nodes))

    def row(self, node_ids: NDArray[Any]) -> NDArray[np.intp]:
        return np.asarray(self._row[node_ids])

    def bin(self, t_us: NDArray[Any]) -> NDArray[np.intp]:
        return np.asarray(np.minimum(t_us * BINS // self.duration_us, BINS - 1), dtype=np.intp)

    def per_node(self, columns: int) -> NDArray[np.float64]:
        return np.zeros((len(self.nodes), columns))


def tally(total: NDArray[np.float64], rows: NDArray[Any], columns: NDArray[Any], weights: Any = None) -> None:
    """Add each weight, or 1, to its cell."""
    total += np.bincount(rows * total.shape[1] + columns, weights, minlength=total.size).reshape(total.shape)
