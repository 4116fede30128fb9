"""How two nodes meet with no common control channel: all that the four phases leave to a rendezvous scheme."""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import ClassVar, NamedTuple, Protocol

from radio_node.frames import Cts, Dis, Frame, Rts, Syn
from radio_node.mac.choice import Options, Weights
from radio_node.mac.dsa.signalling import Signalling, Timers
from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.neighbours.table import Neighbours
from radio_node.mac.radio import Radio, Steps
from radio_node.mac.spectrum import Spectrum
from radio_node.mac.station import Bulletin
from radio_node.network.backpressure import Decision
from radio_node.network.router import Demand
from radio_node.seeds import Dice
from radio_node.transport.source import NEVER


class Means(NamedTuple):
    """What a scheme is given. It can neither change a queue or a route, nor grant or send DATA."""

    node: int
    radio: Radio
    timing: Timers
    dice: Dice
    bulletin: Bulletin
    neighbours: Neighbours
    spectrum: Spectrum
    signalling: Signalling
    demand: Demand


class Meeting(NamedTuple):
    """The channel to send an RTS on, and until when. An invited one is answered at once, and cannot be put off."""

    channel: int
    until_us: int = NEVER
    is_invited: bool = False


class Failure(Enum):
    """Why a negotiation led to no burst."""

    CHANNEL_BUSY = auto()
    NO_ANSWER = auto()
    REFUSED = auto()


class WaitingBegan(NamedTuple):
    pass


class Overheard(NamedTuple):
    """`made_us` is when its sender made the frame."""

    frame: Dis | Syn | Rts | Cts
    made_us: int


class CallFailed(NamedTuple):
    peer: Peer
    failure: Failure


class DataPhaseEnded(NamedTuple):
    began_us: int
    sender: int


Event = WaitingBegan | Overheard | CallFailed | DataPhaseEnded


class Rendezvous(Protocol):
    # Whether `data_channel` takes the time to assess a channel.
    looks_first: ClassVar[bool] = False

    def __init__(self, means: Means) -> None: ...

    def notice(self, event: Event) -> None: ...

    def discovery_channels(self, dwells: int) -> Iterator[int]:
        """Give the channels to visit in about so many dwells of phase 1."""

    def channels_to_reach(self, receiver: int) -> Iterator[int]:
        """Give the channels on which to send a frame for a waiting neighbour, or with 0 for all. Each is used at once."""

    def routine_us(self, due_us: int) -> int:
        """Give the time at which to do routine work, such as discovery, that is due by then."""
        return due_us

    def choose(self, options: Callable[[Weights], Options | None]) -> Steps[Decision | None]:
        """Send any SYN that must go out first, and then give a decision to act on now if there is one."""

    def wait(self, until_us: Callable[[], int]) -> Steps[Frame | None]:
        """Be where neighbours can find this node. It ends by that time, and sooner with a frame that may matter."""

    def meeting(self, peer: Peer, data_channel: int) -> Meeting:
        return Meeting(data_channel)

    def defers(self, peer: Peer, meeting: Meeting) -> bool:
        """Say whether a meeting is not worth trying now."""
        return False

    def ask(self, decision: Decision) -> Steps[Frame | Failure]:
        """Send RTSs on the present channel. It ends with the CTS, or with an RTS that this node yields to."""

    def data_channel(self, rts: Rts) -> Steps[int]:
        """Give the channel that a receiver grants. It ends on the channel that it began on."""
        yield from ()
        return rts.channel
