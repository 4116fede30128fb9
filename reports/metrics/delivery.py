"""Figures that take in the packets which have not arrived: the delivery ratio, and the tail of the delay."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.metrics.ledger import Fates
from reports.statistics import ratio
from reports.stored import RunLogs

# A packet is overdue if it has waited this many times its flow's longest delay, this many of the longest bursts, and
# this share of the run. Anything less may be an ordinary wait.
_LONGEST_DELAYS, _BURSTS, _OF_RUN = 2, 4, 0.5
_TAIL = 0.05


def overdue(fates: Fates, logs: RunLogs, is_blocked: bool) -> int:
    """Count the pending packets that are not on their way in any useful sense."""
    if is_blocked:
        return fates.pending
    if not len(fates.delay_us):
        return 0
    limit_us = max(
        _LONGEST_DELAYS * int(fates.delay_us.max()),
        _BURSTS * logs.scenario.settings["mac.data_s"] * 1e6,
        _OF_RUN * logs.duration_us,
    )
    return int((logs.duration_us - fates.pending_since_us > limit_us).sum())


def shares(flows: Sequence[dict[str, Any]]) -> dict[str, float | None]:
    """Give the delivery ratio and the loss of some flows together, with their packets in flight apart."""
    offered, delivered, lost, late = (
        sum(flow[key] for flow in flows) for key in ("offered", "delivered", "lost", "overdue")
    )
    known = delivered + lost + late
    return {
        "delivery_ratio": ratio(delivered, known),
        "loss_share": ratio(lost + late, known),
        "in_flight_share": ratio(offered - known, offered),
    }


def tail_delay_s(delays_us: NDArray[np.int64], ages_us: NDArray[np.int64]) -> float | None:
    """Give Kaplan and Meier's 95th percentile, in which a packet that still waits has a delay of at least its age.

    If over 5% are never seen to arrive, it is the longest wait, which the true figure exceeds.
    """
    times_us = np.concatenate([delays_us, ages_us])
    if not len(times_us):
        return None
    order = np.argsort(times_us, kind="stable")
    has_arrived = order < len(delays_us)
    waiting = np.cumprod(1 - has_arrived / np.arange(len(order), 0, -1))
    # The product's rounding must not decide whether exactly 5% are left.
    past = np.flatnonzero(waiting <= _TAIL * (1 + 1e-9))
    return int(times_us[order[past[0] if len(past) else -1]]) / 1e6
