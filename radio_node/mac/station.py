"""The state that the four phases share, and how every heard frame updates it."""

from random import Random

from radio_node import frames
from radio_node.event_log import EventLog, MacEvent
from radio_node.frames import Ack, Cts, Data, Dis, Frame, Rts, Syn
from radio_node.mac.conflicts import Claim, conflict
from radio_node.mac.hopping import HOPPING
from radio_node.mac.neighbours import Neighbours
from radio_node.mac.radio import Radio
from radio_node.mac.timing import Timing
from radio_node.network.backpressure import Decision
from radio_node.network.router import Router
from radio_node.settings import NodeSettings

# News is announced this often, since a neighbour may be away or busy.
_ANNOUNCEMENTS = 2


class Station:
    def __init__(
        self, node: int, settings: NodeSettings, radio: Radio, router: Router, rng: Random, log: EventLog
    ) -> None:
        self.id, self.settings, self.radio, self.router, self.rng = node, settings, radio, router, rng
        self.channels = len(settings.radio_channels_ghz)
        self.timing = Timing(settings)
        self.neighbours = Neighbours(node, settings, self.timing.data_bytes, log)
        self.hopping = HOPPING[settings.mac_hopping](self.channels, self.timing.dwell_us, rng)
        # Until when a neighbour has reserved each channel, and until when each is shunned as busy.
        self.reserved_until_us = [0] * self.channels
        self.shunned_until_us = [0] * self.channels
        self.started_us = self.discovery_due_us = 0
        self.announcements_owed = 0
        self.syn_due_us = self.announced_us = 0
        # The decision behind the last RTS, and when its CTS is due at the latest.
        self.asked: Decision | None = None
        self.cts_due_us = 0
        self._claims: dict[int, tuple[Claim, int]] = {}

    def up_to(self, span_us: int) -> int:
        return int(self.rng.random() * span_us)

    def about(self, mean_us: int) -> int:
        """A time between half and one and a half of the mean, so that nodes do not fall into step."""
        return mean_us // 2 + self.up_to(mean_us)

    def understands(self, frame: Frame) -> bool:
        """False for a frame that names a channel which this node lacks, or that claims to be its own."""
        if frame.sender in (self.id, frames.BROADCAST):
            return False
        if isinstance(frame, (Rts, Cts)):
            return max(frame.home, frame.channel) < self.channels
        if isinstance(frame, (Dis, Syn)):
            return max([frame.home, *(link.home for link in frame.links)]) < self.channels
        return True

    def learn(self, frame: Frame, frame_bytes: int, addressed: bool, snr_db: float) -> None:
        now_us, channel = self.radio.now_us, self.radio.channel
        if isinstance(frame, Data):
            if peer := self.neighbours.peers.get(frame.sender):
                peer.heard_us = now_us
                ends = frame.flags & frames.LAST_WINDOW and frame.flags & frames.WINDOW_END
                soon_us = now_us + self.timing.ack_us
                peer.away_until_us = (
                    soon_us if ends else max(peer.away_until_us, soon_us + 2 * self.timing.frame_us())
                )
            if not addressed:
                self._reserve(channel, self.timing.ack_us)
            return
        is_new = frame.sender not in self.neighbours.peers
        self.neighbours.hear(now_us, frame, channel, snr_db)
        if isinstance(frame, (Syn, Cts)) and frame.progress:
            self.router.hear_progress(now_us, frame.progress)
        if isinstance(frame, (Dis, Syn)):
            peer = self.neighbours.peers[frame.sender]
            peer.phase, peer.phase_us = (
                frame.phase,
                now_us - self.timing.airtime_us(frame_bytes) - self.radio.turnaround_us,
            )
            if self.router.distances.update(self.neighbours) or is_new:
                self.has_news()
        elif isinstance(frame, Rts):
            self._claims[frame.sender] = (
                Claim.of(frame),
                now_us + self.timing.cts_us(len(frame.offers), frame.coded),
            )
        elif not addressed:
            self._reserve(channel if isinstance(frame, Ack) else frame.channel, 1000 * frame.hold_ms)

    def _reserve(self, channel: int, hold_us: int) -> None:
        self.reserved_until_us[channel] = max(self.reserved_until_us[channel], self.radio.now_us + hold_us)

    def shun(self, channel: int) -> None:
        """Leave a busy channel out of the next decisions."""
        self.shunned_until_us[channel] = self.radio.now_us + self.timing.syn_us + 3 * self.timing.frame_us()

    def is_free(self, channel: int) -> bool:
        return max(self.reserved_until_us[channel], self.shunned_until_us[channel]) <= self.radio.now_us

    def has_news(self) -> None:
        self.announcements_owed = _ANNOUNCEMENTS

    def forget_silent_neighbours(self) -> None:
        if self.neighbours.expire(self.radio.now_us, self.radio.channel):
            self.router.distances.update(self.neighbours)
            self.has_news()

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
        for rival, open_until_us in self._claims.values():
            if open_until_us >= self.radio.now_us and rival.beats(ours):
                kind = conflict(ours, rival, self.id, self.neighbours.peers)
                if kind is not None:
                    self.radio.note(kind, rival.sender)
                    return True
        return False

    def channel_is_busy(self) -> bool:
        """Sensed energy, or a neighbour's reservation. The back-off that follows is logged."""
        radio = self.radio
        busy = radio.senses_energy() or self.reserved_until_us[radio.channel] > radio.now_us
        if busy:
            radio.note(MacEvent.BACKOFF)
        return busy
