"""The node's log: tables of fixed-width records, kept in memory until the driver drains them.

docs/logs.md explains every column.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto

from radio_node.frames import KINDS, ROUTING
from radio_node.phy.schemes import NAMES


class _Labels(IntEnum):
    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return count

    @classmethod
    def labels(cls) -> tuple[str, ...]:
        return tuple(member.name.lower() for member in cls)


class Phase(_Labels):
    DISCOVERY = auto()
    QUEUE_EXCHANGE = auto()
    NEGOTIATION = auto()
    SENDING = auto()
    RECEIVING = auto()
    # What any other MAC does between its bursts.
    IDLE = auto()
    CONTENTION = auto()


class PacketEvent(_Labels):
    OFFERED = auto()
    REFUSED = auto()
    FORWARDED = auto()
    RELEASED = auto()
    ARRIVED = auto()
    OVERFLOW = auto()
    DELIVERED = auto()
    DUPLICATE = auto()
    CORRUPT = auto()
    HELD = auto()
    DROPPED = auto()
    NO_ROUTE = auto()
    LINK_FAILED = auto()
    EXPIRED = auto()
    LOOPED = auto()


class CodingEvent(_Labels):
    ENCODED = auto()
    SENT = auto()
    INNOVATIVE = auto()
    REDUNDANT = auto()
    RANK = auto()
    DECODED = auto()
    BITS = auto()
    BITS_CERTAIN = auto()
    BITS_GUESSED = auto()
    BITS_ZERO = auto()
    REPAIR = auto()
    RELEASED = auto()
    ARRIVED = auto()
    OVERFLOW = auto()
    ABANDONED = auto()
    HELD = auto()
    DROPPED = auto()
    NO_ROUTE = auto()
    LINK_FAILED = auto()
    EXPIRED = auto()


class MacEvent(_Labels):
    NEIGHBOUR_FOUND = auto()
    NEIGHBOUR_LOST = auto()
    BACKOFF = auto()
    CHANNEL_CHANGE = auto()
    HOME_CHANGE = auto()
    HALF_DUPLEX_CONFLICT = auto()
    SAME_RECEIVER_CONFLICT = auto()
    HIDDEN_NODE_CONFLICT = auto()
    NEGOTIATION_TIMEOUT = auto()
    LATE_CTS = auto()
    ACK_TIMEOUT = auto()
    FLOW_RETURNED = auto()
    ALSO_ADDRESSED = auto()
    POWER_OFF = auto()
    LINK_LOST = auto()
    WITHHELD = auto()
    GAVE_WAY = auto()


class HostEvent(_Labels):
    """The ways in which a host can fail to keep up with its radio."""

    OVERFLOW = auto()
    UNDERFLOW = auto()
    LATE_TIMER = auto()
    LATE_BURST = auto()
    LATE_FRAME = auto()
    LATE_RETUNE = auto()


# A digest covers each label's number, so ROUTING comes after those that were there first.
_HEARD_KINDS = (*KINDS[:ROUTING], "damaged", "unknown", *KINDS[ROUTING:])
DAMAGED = _HEARD_KINDS.index("damaged")
UNKNOWN = _HEARD_KINDS.index("unknown")
# By a frame's kind, its label's number in `heard`.
HEARD_AS = tuple(map(_HEARD_KINDS.index, KINDS))


@dataclass(frozen=True)
class Column:
    """`code` is a `struct` format. A column with labels holds an index into them.

    One that is not `in_digest` comes last. It was added after a release, whose digests it leaves as they were.
    """

    name: str
    code: str
    labels: tuple[str, ...] = ()
    in_digest: bool = True

    @property
    def dtype(self) -> tuple[str, str]:
        """The column's name and type as a field of a numpy record."""
        return self.name, f"S{self.code[:-1]}" if self.code.endswith("s") else f"<{self.code}"


_TIME = Column("t_us", "q")
_PEER = Column("peer", "H")
_CHANNEL = Column("channel", "B")
_FLOW = Column("flow", "H")
_BYTES = Column("bytes", "H")

TABLES: dict[str, tuple[Column, ...]] = {
    "sent": (
        _TIME,
        Column("kind", "B", KINDS),
        _PEER,
        _CHANNEL,
        _BYTES,
        Column("airtime_us", "I"),
        Column("power_dbm", "f"),
        Column("scheme", "B", NAMES, in_digest=False),
    ),
    "heard": (
        _TIME,
        Column("kind", "B", _HEARD_KINDS),
        _PEER,
        _CHANNEL,
        _BYTES,
        Column("addressed", "?"),
        Column("power_dbm", "f"),
        Column("airtime_us", "I", in_digest=False),
    ),
    "packets": (
        _TIME,
        Column("event", "B", PacketEvent.labels()),
        _FLOW,
        Column("seq", "I"),
        Column("destination", "H"),
        Column("fingerprint", "Q"),
    ),
    "coding": (
        _TIME,
        Column("event", "B", CodingEvent.labels()),
        _FLOW,
        Column("generation", "H"),
        Column("destination", "H"),
        Column("value", "q"),
    ),
    "backlog": (_TIME, _FLOW, Column("change", "h")),
    "phases": (_TIME, Column("end_us", "q"), Column("phase", "B", Phase.labels()), _CHANNEL),
    "mac": (_TIME, Column("event", "B", MacEvent.labels()), _PEER, _CHANNEL),
    "overload": (_TIME, Column("event", "B", HostEvent.labels()), Column("late_us", "q")),
}
# Only with `run.pcap`, and no part of the digest. `frames` has the bytes of each frame in `sent`, end to end.
DETAIL: dict[str, tuple[Column, ...]] = {
    "decisions": (_TIME, _PEER, _FLOW, _CHANNEL, Column("utility", "d")),
    "frames": (Column("byte", "B"),),
}
MOST_NAME_BYTES = 40
# What plugins record. It is no part of the digest either, and only a run in which they did has this log.
VALUES = {"values": (_TIME, Column("name", f"{MOST_NAME_BYTES}s"), Column("value", "d"))}
STREAMS = TABLES | DETAIL | VALUES


def _packer(table: str) -> Callable[..., bytes]:
    return struct.Struct("<" + "".join(column.code for column in STREAMS[table])).pack


_pack_sent = _packer("sent")
_pack_heard = _packer("heard")
_pack_packet = _packer("packets")
_pack_backlog = _packer("backlog")


class EventLog:
    """Each call takes the columns of one table, in order. Those that every frame makes are methods, which is quicker."""

    def __init__(self, has_detail: bool = False) -> None:
        self.has_detail = has_detail
        self._records = {name: bytearray() for name in STREAMS}
        self._sent = self._records["sent"]
        self._heard = self._records["heard"]
        self._packets = self._records["packets"]
        self._backlog = self._records["backlog"]
        self.coding = self._appender("coding")
        self.phase = self._appender("phases")
        self.mac = self._appender("mac")
        self.overload = self._appender("overload")
        self.decision = self._appender("decisions")
        self.value = self._appender("values")
        self.frame = self._records["frames"].extend

    def _appender(self, table: str) -> Callable[..., None]:
        pack = _packer(table)
        extend = self._records[table].extend
        return lambda *values: extend(pack(*values))

    def sent(
        self,
        t_us: int,
        kind: int,
        peer: int,
        channel: int,
        size: int,
        airtime_us: int,
        dbm: float,
        scheme: int,
    ) -> None:
        self._sent += _pack_sent(t_us, kind, peer, channel, size, airtime_us, dbm, scheme)

    def heard(
        self,
        t_us: int,
        kind: int,
        peer: int,
        channel: int,
        size: int,
        is_ours: bool,
        dbm: float,
        airtime_us: int,
    ) -> None:
        self._heard += _pack_heard(t_us, kind, peer, channel, size, is_ours, dbm, airtime_us)

    def packet(self, t_us: int, event: int, flow: int, seq: int, destination: int, fingerprint: int) -> None:
        self._packets += _pack_packet(t_us, event, flow, seq, destination, fingerprint)

    def backlog(self, t_us: int, flow: int, change: int) -> None:
        self._backlog += _pack_backlog(t_us, flow, change)

    def drain(self) -> dict[str, bytes]:
        """Give the records added since the last call, by table."""
        drained = {name: bytes(records) for name, records in self._records.items() if records}
        for name in drained:
            self._records[name].clear()
        return drained
