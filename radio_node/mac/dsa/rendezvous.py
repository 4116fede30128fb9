"""How two nodes meet with no common control channel: all that the four phases leave to a rendezvous scheme."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from typing import Protocol

from radio_node.frames import Cts, Dis, Frame, Rts, Syn
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision, Link, Pressures


class Failure(Enum):
    """Of a negotiation."""

    CHANNEL_BUSY = auto()
    NO_ANSWER = auto()
    REFUSED = auto()


class Rendezvous(Protocol):
    """The methods that do nothing here are for a scheme that keeps track of its neighbours."""

    def hop_phase(self) -> int:
        """What a DIS or SYN says of how far round its hopping this node is."""
        return 0

    def heard_beacon(self, beacon: Dis | Syn, made_us: int) -> None:
        return

    def heard_call(self, call: Rts | Cts) -> None:
        """One that is addressed to this node."""
        return

    # Phase 1

    def discovery_channels(self, dwells: int) -> Iterator[int]:
        """The channels to visit in about so many dwells."""

    def discovery_due_us(self) -> int: ...

    # Phase 2

    def begin_waiting(self) -> None:
        return

    def announce(self) -> Steps[None]:
        """Send the SYNs that must go out before a decision."""
        yield from ()

    def channel_weights(self) -> dict[int, tuple[float, float]]:
        """What each usable channel is worth for DATA: if it is the receiver's home, and if it is not."""

    def choose(self, pressures: Pressures | None, links: Sequence[Link]) -> Decision | None:
        """A decision to act on now, if there is one. With nothing to send, there are no `pressures`."""

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        """Be where neighbours can find this node. It ends by that time, and sooner with a frame that may matter."""

    # Phase 3

    def meeting_channel(self, peer: Peer, data_channel: int) -> tuple[int, int]:
        """The channel to send an RTS on, and until when."""

    def defers(self, peer: Peer, channel: int, until_us: int) -> bool:
        """Whether a meeting there is not worth trying now."""
        return False

    def is_awaited(self) -> bool:
        """Whether the receiver has asked for the RTS that is to come, and so will not wait for another."""
        return False

    def data_channel(self, rts: Rts) -> Steps[int]:
        """At the receiver: the channel to grant. It ends on the channel that it began on."""
        yield from ()
        return rts.channel

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Send RTSs on the present channel. It ends with the CTS, or with an RTS that this node yields to."""

    def failed(self, peer: Peer, failure: Failure) -> None: ...

    # Phase 4

    def received_window(self, share_lost: float) -> None:
        return

    def data_phase_ended(self, began_us: int, sender: int) -> None:
        return
