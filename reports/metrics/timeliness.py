"""Whether a flow's packets arrived in time: the share that met its deadline, and its longest outage."""

from collections.abc import Sequence

import numpy as np

from reports.metrics.figures import OnTimeAndOutage, RecoveryTimes, Timeliness
from reports.metrics.ledger import Fates
from reports.metrics.overlap import Spans, time_within
from reports.metrics.recovery import has_not_recovered
from reports.statistics import present, ratio
from topologies.model.scenario import Flow


def timeliness(
    flow: Flow, fates: Fates, demand: Spans, end_us: int, recoveries: Sequence[RecoveryTimes]
) -> Timeliness:
    """Measure a flow. A packet is due if its deadline is within the run, whether or not it has arrived."""
    due = None
    in_time = None
    if flow.deadline_s is not None:
        deadline_us = round(flow.deadline_s * 1e6)
        due = int((fates.offered_us + deadline_us <= end_us).sum())
        is_due = fates.done_us - fates.delay_us + deadline_us <= end_us
        in_time = int((is_due & (fates.delay_us <= deadline_us)).sum())
    edges_us = np.concatenate([[0], np.sort(fates.done_us), [end_us]])
    outages_us = np.diff(time_within(demand, edges_us))
    is_open = outages_us.max() > 0 and outages_us.argmax() == len(outages_us) - 1
    return {
        "due": due,
        "on_time": ratio(in_time, due or 0),
        "longest_outage_s": float(outages_us.max()) / 1e6 if fates.offered else None,
        "outage_censored": bool(is_open) or has_not_recovered(recoveries),
    }


def of_worst_flow(flows: Sequence[Timeliness], recoveries: Sequence[RecoveryTimes]) -> OnTimeAndOutage:
    """Give a run's figures. Which flow is least on time is not known if one has a deadline and no packet that is due."""
    longest = max(flows, key=lambda flow: flow["longest_outage_s"] or 0)
    is_known = all(flow["due"] != 0 for flow in flows)
    return {
        "on_time": min(present(flow["on_time"] for flow in flows), default=None) if is_known else None,
        "longest_outage_s": longest["longest_outage_s"],
        "outage_censored": longest["outage_censored"] or has_not_recovered(recoveries),
    }
