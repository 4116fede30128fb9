"""The fate of every packet. Delivered, pending and lost each need their own evidence in the logs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.metrics.coding import NEVER, Generations
from reports.stored import Batch, RunLogs

# In order of precedence, for a packet that met more than one.
CAUSE_NAMES = {
    "source_full": "source queue full",
    "corrupt": "corrupt",
    "relay_full": "relay queue full",
    "on_air": "on the air, with no ACK",
    "node_down": "held by a node that went down",
    "no_route": "dropped for want of a route",
    "link_failed": "dropped when a link failed",
    "expired": "dropped after waiting too long",
    "looped": "dropped in a routing loop",
    "not_innovative": "frames not innovative",
    "out_of_window": "decoder window passed",
    "in_network": "among the devices",
}
# The causes that tne's own nodes log.
CAUSES = tuple(cause for cause in CAUSE_NAMES if cause != "in_network")
# The events that show a packet to be lost, with the cause that each stands for.
_DROPS = {"dropped": "node_down"} | {
    cause: cause for cause in ("no_route", "link_failed", "expired", "looped")
}
_EVENTS = (
    "offered",
    "refused",
    "forwarded",
    "released",
    "arrived",
    "delivered",
    "overflow",
    "corrupt",
    "held",
    *_DROPS,
)
_OFFERED, _REFUSED, _FORWARDED, _RELEASED, _ARRIVED, _DELIVERED, _OVERFLOW, _CORRUPT, _HELD, *_DROPPED = (
    range(len(_EVENTS))
)


class BrokenLogs(Exception):
    """The logs contradict themselves, so no figure from them can be trusted."""


@dataclass(frozen=True)
class Fates:
    """One flow's packets. `reached` has a column per destination; the times cover the delivered."""

    # When each packet was offered, in their order, and whether it was lost.
    offered_us: NDArray[np.int64]
    is_lost: NDArray[np.bool_]
    # When each pending packet was offered.
    pending_since_us: NDArray[np.int64]
    lost: dict[str, int]
    corrupt: int
    reached: NDArray[np.bool_]
    left_us: NDArray[np.int64]
    done_us: NDArray[np.int64]
    delay_us: NDArray[np.int64]
    # Of every packet that the source took: when it was offered, and when it left, which may be never.
    at_source_us: tuple[NDArray[np.int64], NDArray[np.int64]]
    # The most hops that each packet made towards one destination. A coded packet has its generation's mean.
    hops: NDArray[np.float64]

    @property
    def offered(self) -> int:
        return len(self.offered_us)

    @property
    def pending(self) -> int:
        return len(self.pending_since_us)


class Ledger:
    """Flat arrays with an entry per packet, and per copy: a packet's journey to one of its destinations."""

    def __init__(self, logs: RunLogs) -> None:
        flows = logs.scenario.flows
        self._logs = logs
        self._counts = np.zeros(len(flows) + 1, dtype=np.int64)
        for batch in logs.batches("packets"):
            self._counts += np.bincount(
                batch["flow"][batch.has("event", "offered")], minlength=len(flows) + 1
            )
        self._widths = np.array([0, *(len(flow.destinations) for flow in flows)])
        self._first_packet = np.concatenate([[0], np.cumsum(self._counts)])
        self._first_copy = np.concatenate([[0], np.cumsum(self._counts * self._widths)])
        self._ends = np.array(
            [n << 16 | node for n, flow in enumerate(flows, 1) for node in sorted(flow.destinations)]
        )
        self._first_end = np.concatenate([[0], np.cumsum(self._widths)])

        packets = int(self._first_packet[-1])
        copies = int(self._first_copy[-1])
        self._offered_us = np.full(packets, -1, dtype=np.int64)
        self._left_us = np.full(packets, NEVER, dtype=np.int64)
        self._sent_print = np.zeros(packets, dtype=np.uint64)
        self._refused = np.zeros(packets, dtype=bool)
        self._arrived_us = np.zeros(copies, dtype=np.int64)
        self._arrived_print = np.zeros(copies, dtype=np.uint64)
        self._seen = {
            event: np.zeros(copies, dtype=bool) for event in (_OVERFLOW, _CORRUPT, _HELD, *_DROPPED)
        }
        self._deliveries = np.zeros(copies, dtype=np.int16)
        self._unreceived = np.zeros(copies, dtype=np.int32)
        self._hops = np.zeros(copies, dtype=np.int32)
        for batch in logs.batches("packets"):
            self._enter(batch)

    def _enter(self, batch: Batch) -> None:
        event = batch.codes("event", _EVENTS)
        t_us = batch["t_us"]
        prints = batch["fingerprint"]
        flow = batch["flow"].astype(np.int64)
        seq = batch["seq"].astype(np.int64)
        if (seq >= self._counts[flow]).any():
            raise BrokenLogs("a packet turned up that no source offered")
        packet = self._first_packet[flow] + seq
        column = np.searchsorted(self._ends, flow << 16 | batch["destination"]) - self._first_end[flow]
        copy = self._first_copy[flow] + seq * self._widths[flow] + column

        offered = event == _OFFERED
        delivered = event == _DELIVERED
        self._offered_us[packet[offered]] = t_us[offered]
        self._sent_print[packet[offered]] = prints[offered]
        self._refused[packet[event == _REFUSED]] = True
        self._arrived_us[copy[delivered]] = t_us[delivered]
        self._arrived_print[copy[delivered]] = prints[delivered]
        moved = event == _ARRIVED
        np.minimum.at(self._left_us, packet[moved], t_us[moved])
        np.add.at(self._deliveries, copy[delivered], 1)
        np.add.at(self._unreceived, copy[event == _RELEASED], 1)
        np.add.at(self._unreceived, copy[event == _ARRIVED], -1)
        np.add.at(self._hops, copy[(event == _FORWARDED) | (event == _RELEASED)], 1)
        for kind, seen in self._seen.items():
            seen[copy[event == kind]] = True

    def fates(self, flow: int, coded: Generations | None) -> Fates:
        packets = slice(self._first_packet[flow], self._first_packet[flow + 1])

        def copies(values: NDArray[Any]) -> NDArray[Any]:
            return values[self._first_copy[flow] : self._first_copy[flow + 1]].reshape(-1, self._widths[flow])

        deliveries = copies(self._deliveries)
        if (deliveries > 1).any():
            raise BrokenLogs(f"flow {flow}: a packet was delivered twice")
        intact = copies(self._arrived_print) == self._sent_print[packets, None]
        reached = (deliveries == 1) & intact
        held = copies(self._seen[_HELD])
        if coded:
            held = held | coded.per_packet("held", len(held))
        corrupt = (deliveries == 1) & ~intact | copies(self._seen[_CORRUPT])
        delivered = reached.all(axis=1)
        offered_us = self._offered_us[packets]
        # The error of two hosts' clocks must not make a packet arrive before it was offered.
        done_us = np.maximum(copies(self._arrived_us).max(axis=1), offered_us)[delivered]
        delay_us = done_us - offered_us[delivered]
        left_us = coded.left_us(len(held)) if coded else self._left_us[packets]
        if self._logs.is_from_outside:
            # Nobody sees what a device holds. A packet may yet arrive if another has taken that long.
            held = (self._logs.duration_us - offered_us <= delay_us.max(initial=0))[:, None]
            left_us = offered_us
        pending = (reached | held).all(axis=1) & ~delivered

        evidence = {
            "source_full": self._refused[packets, None],
            "corrupt": corrupt,
            "relay_full": copies(self._seen[_OVERFLOW]),
            "on_air": copies(self._unreceived) > 0,
            **{
                cause: copies(self._seen[event])
                for cause, event in zip(_DROPS.values(), _DROPPED, strict=True)
            },
        }
        if coded:
            evidence |= {
                cause: coded.per_packet(cause, len(held)) for cause in CAUSES[2:] if cause != "looped"
            }
        lost = dict.fromkeys(CAUSES, 0)
        if self._logs.is_from_outside:
            evidence = {"corrupt": corrupt, "in_network": ~reached}
            lost = {}
        blamed = np.zeros_like(delivered)
        for cause in evidence:
            new = (evidence[cause] & ~reached & ~held).any(axis=1) & ~blamed
            lost[cause] = int(new.sum())
            blamed = blamed | new
        if (unknown := ~(delivered | pending | blamed)).any():
            raise BrokenLogs(
                f"flow {flow}: {unknown.sum()} packets, the first being number {unknown.argmax()}, "
                "were not delivered, held or lost in any logged way"
            )
        taken = ~self._refused[packets]
        damaged = int(corrupt.any(axis=1).sum())
        return Fates(
            offered_us,
            blamed,
            offered_us[pending],
            lost,
            damaged,
            reached,
            left_us[delivered],
            done_us,
            delay_us,
            (offered_us[taken], left_us[taken]),
            coded.hops(len(held)) if coded else copies(self._hops).max(axis=1).astype(float),
        )
