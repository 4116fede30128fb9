"""The seven frames, and a plugin's messages. `codec` turns them into bytes."""

from collections.abc import Sequence
from typing import NamedTuple

from radio_node.messages import (
    Grant,
    Offer,
    Progress,
    QueueReport,
    Rival,
    RoutingMessage,
    Row,
)

BROADCAST = 0
KINDS = ("DIS", "SYN", "RTS", "CTS", "DATA", "ACK", "ROUTING")
DIS, SYN, RTS, CTS, DATA, ACK, ROUTING = range(len(KINDS))


class LinkReport(NamedTuple):
    """A neighbour of the sender, and the SNR that its frames reach there at full power.

    `use` says whether the sender has lately been SENDING DATA to it, or RECEIVING from it. `seq` is the sequence
    number of the last SYN heard from it.
    """

    node: int
    home: int
    snr_db: float
    use: int = 0
    seq: int = 0


SENDING = 0x40
RECEIVING = 0x80


MOST_PROGRESS_IN_CTS = 2


class Dis(NamedTuple):
    sender: int
    power_dbm: float
    home: int
    phase: int
    links: Sequence[LinkReport]


class Syn(NamedTuple):
    sender: int
    power_dbm: float
    home: int
    phase: int
    links: Sequence[LinkReport]
    routes: Sequence[Row]
    queues: Sequence[QueueReport]
    progress: Sequence[Progress] = ()
    # The sequence number, from 1 to 255. It moves on when the sender has news.
    seq: int = 1
    # The neighbour that it invites to send an RTS now, if any.
    receiver: int = BROADCAST


class Rts(NamedTuple):
    """A request to send. In a coded broadcast, `turn` receivers have been asked before, and `later` are still to be."""

    sender: int
    power_dbm: float
    home: int
    receiver: int
    channel: int
    flow: int
    utility: float
    offers: Sequence[Offer]
    coded: bool = False
    turn: int = 0
    later: int = 0
    # The packets that the flow has been served of late, as far as the sender knows. 0 is left out on the air.
    served: int = 0
    # Whether the sender has lately found a channel busy more often than clear.
    is_crowded: bool = False
    # With rate control: the scheme by which the burst's time is to be reckoned.
    scheme: int | None = None


class Cts(NamedTuple):
    """Grants of no packets are a refusal, which still tells the sender the true backlog.

    `nav_ms` is the network allocation vector (NAV): the time for which those who hear the frame keep quiet.
    """

    sender: int
    power_dbm: float
    home: int
    receiver: int
    channel: int
    flow: int
    snr_db: float
    nav_ms: int
    grants: Sequence[Grant]
    progress: Sequence[Progress] = ()
    rival: Rival | None = None

    @property
    def is_refusal(self) -> bool:
        """Whether it grants no packet. It then reserves no time either."""
        return not self.nav_ms


class Data(NamedTuple):
    """`hops` pairs a next hop with each destination that this frame serves.

    A `direct` one had no RTS before it, and so itself says whether its flow is `coded`.
    """

    sender: int
    flow: int
    window: int
    slot: int
    flags: int
    hops: Sequence[tuple[int, int]]
    body: bytes
    direct: bool = False
    coded: bool = False


class Ack(NamedTuple):
    """Bit k of `slots` says that slot k of the window arrived. With WINDOW_END, it asks for an ACK.

    That of a direct frame also has the `backlog`, which no CTS has told.
    """

    sender: int
    power_dbm: float
    receiver: int
    window: int
    flags: int
    snr_db: float
    nav_ms: int
    slots: int
    backlog: int | None = None
    # With rate control: the SNR of the very frame that it answers, at whatever power that had.
    answered_db: float | None = None


class Routing(NamedTuple):
    sender: int
    power_dbm: float
    message: RoutingMessage

    @property
    def receiver(self) -> int:
        return self.message.receiver


class Message(NamedTuple):
    """A control frame of a plugin's MAC, which the logs count as `kind`."""

    kind: int
    sender: int
    receiver: int
    payload: bytes


WINDOW_END = 0x20
LAST_WINDOW = 0x40
RETRY = 0x80

Frame = Dis | Syn | Rts | Cts | Data | Ack | Routing | Message


def receivers(frame: Frame) -> Sequence[int]:
    """The nodes that a frame is addressed to; none for a broadcast."""
    if isinstance(frame, Data):
        return frame.hops[0][:1] if len(frame.hops) == 1 else [next_hop for next_hop, _ in frame.hops]
    return () if isinstance(frame, Dis) or frame.receiver == BROADCAST else (frame.receiver,)
