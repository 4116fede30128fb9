"""Figures that take in the packets which have not arrived: the delivery ratio, and the tail of the delay."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reports.metrics.figures import FlowCounts, Shares, TailDelay
from reports.metrics.ledger import Fates
from reports.statistics import ratio

_TAIL = 0.05
# Packets that once sat out a broken route must not excuse all that wait as long. So a packet may also wait only
# so many times the median delay of so many of the latest.
_MOST_MEDIANS = 10
_LATEST = 10


def overdue(fates: Fates, end_us: int) -> int:
    """Count the packets that are still queued, and are too old to be merely on their way."""
    delays_us = fates.delay_us[np.argsort(fates.done_us, kind="stable")]
    usual_us = min(delays_us.max(), _MOST_MEDIANS * np.median(delays_us[-_LATEST:])) if len(delays_us) else -1
    return int((end_us - fates.pending_since_us > usual_us).sum())


def shares(flows: Sequence[FlowCounts]) -> Shares:
    """Give the delivery ratio of some flows together, which leaves out only the packets that may yet be on time.

    The loss has the packets that can never arrive, as the pending ones of a blocked flow cannot.
    """
    offered, delivered = (sum(flow[key] for flow in flows) for key in ("offered", "delivered"))
    undelivered = sum(flow["lost"] + flow["overdue"] for flow in flows)
    lost = sum(flow["lost"] + flow["pending"] * flow["blocked"] for flow in flows)
    return {
        "delivery_ratio": ratio(delivered, delivered + undelivered),
        "loss_share": ratio(lost, delivered + lost),
        "in_flight_share": ratio(offered - delivered - lost, offered),
    }


def still_waiting(
    delays_us: NDArray[np.int64], ages_us: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Give the times in order, and Kaplan and Meier's share of the packets that wait for longer than each.

    A packet that has not arrived has a delay of at least its age.
    """
    times_us = np.concatenate([delays_us, ages_us])
    order = np.argsort(times_us, kind="stable")
    has_arrived = order < len(delays_us)
    return times_us[order], np.cumprod(1 - has_arrived / np.arange(len(order), 0, -1), dtype=np.float64)


def tail_delay(delays_us: NDArray[np.int64], ages_us: NDArray[np.int64]) -> TailDelay:
    """Give the 95th percentile of the delay.

    If over 5% are never seen to arrive, it is `censored`: it is then the longest wait, which the true figure exceeds.
    """
    times_us, waiting = still_waiting(delays_us, ages_us)
    if not len(times_us):
        return {"delay_p95_s": None, "delay_censored": False}
    # The product's rounding must not decide whether exactly 5% are left.
    past = np.flatnonzero(waiting <= _TAIL * (1 + 1e-9))
    return {"delay_p95_s": int(times_us[past[0] if len(past) else -1]) / 1e6, "delay_censored": not len(past)}
