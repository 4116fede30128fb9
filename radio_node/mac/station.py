"""What any MAC has to work with: the radio, the router, and what the node knows of its neighbours and channels."""

from random import Random

from radio_node.event_log import EventLog, MacEvent
from radio_node.frames import Dis, Rts, Syn
from radio_node.mac.neighbours import Neighbours, Peer
from radio_node.mac.radio import Radio
from radio_node.mac.spectrum import ChannelState
from radio_node.mac.timing import Timing
from radio_node.network.router import Router
from radio_node.settings import NodeSettings


class Station:
    """A node that has lost power gets a new one."""

    def __init__(
        self,
        node: int,
        settings: NodeSettings,
        timing: Timing,
        radio: Radio,
        router: Router,
        rng: Random,
        log: EventLog,
    ) -> None:
        self.id, self.settings, self.radio, self.router, self.rng = node, settings, radio, router, rng
        self.timing, self.channels = timing, len(settings.radio_channels_ghz)
        self.neighbours = Neighbours(node, settings, timing.data_bytes, log)
        self.spectrum = [ChannelState(timing.frame_us()) for _ in range(self.channels)]
        self.heard_us = 0

    def note_news(self) -> None:
        """For a MAC to override: the neighbours should hear of a change, such as one in the routes."""

    def overhear(self, frame: Dis | Syn | Rts, frame_bytes: int) -> None:
        """For a MAC to override: `hearing` has learned what any MAC would from this frame."""

    def up_to(self, span_us: int) -> int:
        return int(self.rng.random() * span_us)

    def about(self, mean_us: int) -> int:
        """A time between half and one and a half of the mean, so that nodes do not fall into step."""
        return mean_us // 2 + self.up_to(mean_us)

    def update_routes(self) -> None:
        if self.router.distances.update(self.radio.now_us, self.neighbours):
            self.note_news()

    def unanswered(self, peer: Peer) -> None:
        self.radio.note(MacEvent.NEGOTIATION_TIMEOUT, peer.id)
        if self.neighbours.unanswered(self.radio.now_us, peer, self.timing.link_timeout_us):
            self.radio.note(MacEvent.LINK_LOST, peer.id)
            self.update_routes()

    def channel_is_busy(self) -> bool:
        """Clear-channel assessment: sensed energy, or a neighbour's reservation. The back-off that follows is logged."""
        radio, here = self.radio, self.spectrum[self.radio.channel]
        busy = radio.senses_energy() or here.reserved_until_us > radio.now_us
        if busy:
            radio.note(MacEvent.BACKOFF)
            here.found_busy(radio.now_us, radio.now_us)
            here.unexplained |= radio.senses_energy()  # worth sensing for longer
        else:
            here.found_quiet()
        return busy
