"""Figures that take in the packets which have not arrived: the delivery ratio, and the tail of the delay."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reports.metrics.figures import FlowCounts, Shares, TailDelay
from reports.metrics.ledger import Fates
from reports.statistics import ratio

_TAIL = 0.05
# A packet may wait this many times the median delay, so that a few which sat out a broken route excuse no others.
_MOST_MEDIANS = 3
# Where most of them did, only this last part shows how long a pause in the deliveries may be.
_LATEST_PART = 4


def overdue(fates: Fates, end_us: int) -> int:
    """Count the packets that are still queued, and have waited too long to be merely on their way.

    While a flow has packets and delivers none, they all count as waiting since that began.
    """
    if not fates.pending or not len(fates.delay_us):
        return fates.pending
    usual_us = min(fates.delay_us.max(), _MOST_MEDIANS * np.median(fates.delay_us))
    lately_us = _MOST_MEDIANS * np.median(fates.delay_us[-(len(fates.delay_us) // _LATEST_PART or 1) :])
    if end_us - max(fates.done_us.max(), fates.pending_since_us.min()) > min(usual_us, lately_us):
        return fates.pending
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
