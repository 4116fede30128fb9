"""The values that plugins have recorded, over the time of a run."""

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS, Axes
from reports.stored import RunLogs

# In the name of a series.
RECORDED = "recorded:"
_MOST_NAMES = 200


def recorded(logs: RunLogs, axes: Axes) -> dict[str, list[list[float]]]:
    """Give for each name the number of its values in each bin, and their sum, over all nodes."""
    found: dict[str, NDArray[np.float64]] = {}
    for batch in logs.batches("values") if logs.has("values") else ():
        names = batch.labels("name")
        codes = batch.codes("name", names)
        for code, name in enumerate(names):
            if name in found or len(found) < _MOST_NAMES:
                own = codes == code
                bins = axes.bin(batch["t_us"][own])
                found.setdefault(name, np.zeros((2, BINS)))[:] += [
                    np.bincount(bins, each, BINS) for each in (None, batch["value"][own])
                ]
    return {RECORDED + name: found[name].tolist() for name in sorted(found)}
