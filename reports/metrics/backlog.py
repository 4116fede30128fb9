"""Backlog: the time-weighted mean of the packets that a node holds."""

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS, Axes, tally
from reports.stored import RunLogs


def backlog_by_bin(logs: RunLogs, axes: Axes) -> NDArray[np.float64]:
    """Give each node's exact mean in each bin. A change counts for the rest of its own bin, and for all later ones."""
    net = axes.per_node(BINS)
    within = axes.per_node(BINS)
    for batch in logs.batches("backlog"):
        rows = axes.row(batch["node"])
        bins = axes.bin(batch["t_us"])
        change = batch["change"]
        tally(net, rows, bins, change)
        tally(within, rows, bins, change * (bins + 1 - batch["t_us"] / axes.bin_us))
    return np.cumsum(net, axis=1) - net + within


def backlog_by_flow(
    logs: RunLogs, spans_us: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Give the mean backlog of all nodes together, and its least-squares slope in packets a second.

    Both have a row for each row of `spans_us`, a start and an end: first all flows', and then each flow's own.
    """
    from_us = spans_us[:, 0]
    length_us = np.maximum(1, spans_us[:, 1] - spans_us[:, 0])
    mean, slope = np.zeros((2, len(spans_us)))
    for batch in logs.batches("backlog"):
        for rows in (batch["flow"], np.zeros_like(batch["flow"])):
            # Each change is a step, this far through the time.
            at = np.clip((batch["t_us"] - from_us[rows]) / length_us[rows], 0, 1)
            mean += np.bincount(rows, batch["change"] * (1 - at), len(mean))
            slope += np.bincount(rows, batch["change"] * 6 * at * (1 - at), len(mean))
    return mean, slope * 1e6 / length_us
