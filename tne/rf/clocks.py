"""Each radio's clock against the controller's, and logs on one time base."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from radio_node.event_log import STREAMS
from tne.hosts.link import AgentLink

_TRIPS = 12


class Offset(NamedTuple):
    """The radio's time less the controller's, when that was `at_s`. It is right to within half a round trip."""

    uncertainty_s: float
    offset_s: float
    at_s: float


def measure(link: AgentLink) -> Offset:
    trips = []
    for _ in range(_TRIPS):
        before = time.monotonic()
        theirs = link.ask("node_clock")["time"]
        after = time.monotonic()
        trips.append(Offset((after - before) / 2, theirs - (before + after) / 2, (before + after) / 2))
    return min(trips)


def drift(before: Offset, after: Offset) -> float:
    """Give what the radio's clock gains in a second."""
    return (after.offset_s - before.offset_s) / (after.at_s - before.at_s)


def corrected_us(times_us: NDArray[np.int64], gain: float, lead_s: float) -> NDArray[np.int64]:
    """Put times on the controller's clock, from one that gains `gain` a second and was right `lead_s` before the run."""
    return np.rint((times_us - gain * lead_s * 1e6) / (1 + gain)).astype(np.int64)


def retimed(drained: dict[str, bytes], gain: float, lead_s: float, end_us: int) -> dict[str, bytes]:
    """Correct the times in a node's logs."""
    corrected = {}
    for name, records in drained.items():
        rows = np.frombuffer(records, [column.dtype for column in STREAMS[name]]).copy()
        for column in {"t_us", "end_us"} & {column.name for column in STREAMS[name]}:
            moved = corrected_us(rows[column], gain, lead_s).clip(0, end_us - 1)
            # What lies at or past the end stays there.
            rows[column] = np.where(rows[column] < end_us, moved, rows[column])
        corrected[name] = rows.tobytes()
    return corrected
