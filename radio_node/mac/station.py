"""The state that the four phases share."""

from random import Random

from radio_node.event_log import EventLog, MacEvent
from radio_node.frames import Cts, Frame, Rts
from radio_node.mac.agenda import Agenda
from radio_node.mac.conflicts import Claim, conflict
from radio_node.mac.hopping import HOPPING
from radio_node.mac.neighbours import Neighbours, Peer
from radio_node.mac.radio import Radio
from radio_node.mac.spectrum import ChannelState
from radio_node.mac.timing import Timing
from radio_node.network.backpressure import Decision
from radio_node.network.router import Router
from radio_node.settings import NodeSettings


class Station:
    def __init__(
        self, node: int, settings: NodeSettings, radio: Radio, router: Router, rng: Random, log: EventLog
    ) -> None:
        self.id, self.settings, self.radio, self.router, self.rng = node, settings, radio, router, rng
        self.channels, self._log = len(settings.radio_channels_ghz), log
        self.timing = Timing(settings)
        self.neighbours = Neighbours(node, settings, self.timing.data_bytes, log)
        self.hopping = HOPPING[settings.mac_hopping](self.channels, self.timing.dwell_us, rng)
        self.spectrum = [ChannelState(self.timing.frame_us()) for _ in range(self.channels)]
        self.agenda = Agenda(self.timing, self.hopping.predictable, rng)
        # The decision behind the last RTS, and when its CTS is due at the latest.
        self.asked: Decision | None = None
        self.cts_due_us = 0
        self.heard_us = 0
        # Overheard RTSs by sender, and until when each is open.
        self.claims: dict[int, tuple[Claim, int]] = {}

    def restarted(self) -> "Station":
        """The same node after a loss of power: it has heard nothing."""
        return Station(self.id, self.settings, self.radio, self.router, self.rng, self._log)

    def up_to(self, span_us: int) -> int:
        return int(self.rng.random() * span_us)

    def about(self, mean_us: int) -> int:
        """A time between half and one and a half of the mean, so that nodes do not fall into step."""
        return mean_us // 2 + self.up_to(mean_us)

    def shun(self, channel: int) -> None:
        """Leave a busy channel out of the next decisions."""
        self.spectrum[channel].shunned_until_us = (
            self.radio.now_us + self.timing.syn_us + self.timing.frame_us()
        )

    def update_routes(self) -> None:
        if self.router.distances.update(self.radio.now_us, self.neighbours):
            self.agenda.note_news(self.radio.now_us)

    def harmless_tour(self) -> list[int]:
        """For a routine beacon. It would cost a frame where a neighbour is receiving from someone out of earshot."""
        tour = self.hopping.tour()
        return [c for c in tour if not self.spectrum[c].has_receiver(self.radio.now_us)] or tour[:1]

    def data_phase_ended(self, began_us: int) -> None:
        if self.hopping.predictable:
            self.neighbours.excuse(began_us, self.radio.now_us)
            self.agenda.data_phase_ended(began_us, self.radio.now_us, list(self.neighbours))

    def unanswered(self, peer: Peer) -> None:
        self.radio.note(MacEvent.NEGOTIATION_TIMEOUT, peer.id)
        if self.neighbours.unanswered(self.radio.now_us, peer, self.timing.link_timeout_us):
            self.radio.note(MacEvent.LINK_LOST, peer.id)
            self.update_routes()

    def is_call(self, frame: Frame) -> bool:
        """An RTS for this node, or the CTS that answers its last one."""
        if isinstance(frame, Cts) and self.asked is not None:
            return (frame.receiver, frame.sender, frame.flow) == (
                self.id,
                self.asked.neighbour,
                self.asked.flow,
            )
        return isinstance(frame, Rts) and frame.receiver == self.id

    def loses(self, ours: Claim) -> bool:
        """Whether a conflicting claim of higher utility is still open. The defeat is logged."""
        for rival, open_until_us in self.claims.values():
            if open_until_us >= self.radio.now_us and rival.beats(ours):
                kind = conflict(ours, rival, self.id, self.neighbours.peers)
                if kind is not None:
                    self.radio.note(kind, rival.sender)
                    return True
        return False

    def channel_is_busy(self) -> bool:
        """Sensed energy, or a neighbour's reservation. The back-off that follows is logged."""
        radio, here = self.radio, self.spectrum[self.radio.channel]
        busy = radio.senses_energy() or here.reserved_until_us > radio.now_us
        if busy:
            radio.note(MacEvent.BACKOFF)
            here.found_busy(radio.now_us, radio.now_us)
            here.unexplained |= radio.senses_energy()  # worth a longer look
        else:
            here.found_quiet()
        return busy
