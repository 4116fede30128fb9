"""Whether a flow's packets arrived in time: the share that met its deadline, and its longest outage."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reports.metrics.figures import OnTimeAndOutage, Timeliness
from reports.metrics.ledger import Fates
from reports.metrics.overlap import Spans, merged, time_within
from reports.statistics import present, ratio
from topologies.model.scenario import Flow


def _end_of_burst_us(flow: Flow, t_us: NDArray[np.int64]) -> NDArray[np.float64]:
    """Give the end of the time on in which each of these times lies. A flow that is always on has no such end."""
    if flow.on_s is None or flow.off_s is None:
        return np.full(len(t_us), np.inf)
    period_us = round(flow.on_s * 1e6) + round(flow.off_s * 1e6)
    return np.asarray(t_us - (t_us - round(flow.start_s * 1e6)) % period_us + flow.on_s * 1e6)


def _waiting(flow: Flow, fates: Fates, end_us: int) -> Spans:
    """Give the times in which the flow had something to deliver. A lost packet counts until the next is offered."""
    lost_us = fates.offered_us[fates.is_lost]
    next_us = np.append(fates.offered_us[1:], fates.offered_us[-1:])[fates.is_lost]
    spans = [
        (fates.done_us - fates.delay_us, fates.done_us),
        (fates.pending_since_us, np.full(fates.pending, end_us)),
        (lost_us, np.minimum(next_us, _end_of_burst_us(flow, lost_us))),
    ]
    return merged(np.concatenate([np.column_stack(each) for each in spans]).astype(np.int64))


def _is_waiting_at_the_end(flow: Flow, fates: Fates, end_us: int) -> bool:
    has_stopped = (flow.stop_s or np.inf) * 1e6 < end_us or fates.offered == flow.packets
    return bool(fates.pending) or not has_stopped


def timeliness(flow: Flow, fates: Fates, end_us: int) -> Timeliness:
    """Measure a flow. A packet is due if its deadline is within the run, whether or not it has arrived."""
    due = None
    in_time = None
    if flow.deadline_s is not None:
        deadline_us = round(flow.deadline_s * 1e6)
        due = int((fates.offered_us + deadline_us <= end_us).sum())
        is_due = fates.done_us - fates.delay_us + deadline_us <= end_us
        in_time = int((is_due & (fates.delay_us <= deadline_us)).sum())
    edges_us = np.concatenate([[0], np.sort(fates.done_us), [end_us]])
    outages_us = np.diff(time_within(_waiting(flow, fates, end_us), edges_us))
    is_last = outages_us.argmax() == len(outages_us) - 1
    return {
        "due": due,
        "on_time": ratio(in_time, due or 0),
        "longest_outage_s": float(outages_us.max()) / 1e6 if fates.offered else None,
        "outage_censored": bool(is_last and fates.offered and _is_waiting_at_the_end(flow, fates, end_us)),
    }


def of_worst_flow(flows: Sequence[Timeliness]) -> OnTimeAndOutage:
    longest = max(flows, key=lambda flow: flow["longest_outage_s"] or 0)
    return {
        "on_time": min(present(flow["on_time"] for flow in flows), default=None),
        "longest_outage_s": longest["longest_outage_s"],
        "outage_censored": longest["outage_censored"],
    }
