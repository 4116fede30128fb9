"""When a flow had something to deliver. Outages and recovery count only that time."""

import numpy as np

from reports.metrics.ledger import Fates
from reports.metrics.overlap import Spans, merged
from topologies.model.scenario import Flow


def demand(flow: Flow, fates: Fates, end_us: int) -> Spans:
    """Give the times in which the flow had something to deliver.

    A lost packet counts until the next is offered. Across a pause of the source, it does so only if that one is lost too.
    """
    gaps_us = np.diff(fates.offered_us, append=fates.offered_us[-1:])
    is_pause = gaps_us >= 1e6 * (flow.off_s or np.inf)
    counts = fates.is_lost & (~is_pause | np.roll(fates.is_lost, -1))
    spans = [
        (fates.done_us - fates.delay_us, fates.done_us),
        (fates.pending_since_us, np.full(fates.pending, end_us)),
        (fates.offered_us[counts], (fates.offered_us + gaps_us)[counts]),
    ]
    return merged(np.concatenate([np.column_stack(each) for each in spans]).astype(np.int64))
