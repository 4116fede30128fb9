"""The state that the four phases share."""

from collections.abc import Callable
from random import Random

from radio_node.event_log import EventLog
from radio_node.frames import Cts, Dis, Frame, Rts, Syn
from radio_node.mac.dsa.conflicts import Claim, conflict
from radio_node.mac.dsa.rendezvous import Rendezvous
from radio_node.mac.dsa.timers import Timers
from radio_node.mac.radio import Radio
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision
from radio_node.network.router import Router
from radio_node.settings import NodeSettings


class DsaStation(Station):
    timing: Timers

    def __init__(
        self,
        scheme: Callable[["DsaStation"], Rendezvous],
        node: int,
        settings: NodeSettings,
        radio: Radio,
        router: Router,
        rng: Random,
        log: EventLog,
    ) -> None:
        super().__init__(node, settings, Timers(settings), radio, router, rng, log)
        self.rendezvous = scheme(self)
        # Its SYNs' sequence number. It starts at random, so that a node that has lost power does not pass for up to date.
        self.seq = rng.randint(1, 255)
        self.started_us = self.news_us = self.discovery_due_us = 0
        # The decision behind the last RTS, and when its CTS is due at the latest.
        self.asked: Decision | None = None
        self.cts_due_us = 0
        # Overheard RTSs by sender, and until when each is open.
        self.claims: dict[int, tuple[Claim, int]] = {}

    def note_news(self) -> None:
        self.news_us, self.seq = self.radio.now_us, self.seq % 255 + 1

    def overhear(self, frame: Dis | Syn | Rts, frame_bytes: int) -> None:
        now_us, timing = self.radio.now_us, self.timing
        if isinstance(frame, Rts):
            self.claims[frame.sender] = (
                Claim.of(frame),
                now_us + timing.cts_us(len(frame.offers), frame.coded),
            )
        else:
            self.rendezvous.heard_beacon(
                frame, now_us - timing.airtime_us(frame_bytes) - timing.turnaround_us
            )

    def avoid(self, channel: int) -> None:
        """Leave a busy channel out of the next decisions."""
        self.spectrum[channel].avoided_until_us = (
            self.radio.now_us + self.timing.syn_us + self.timing.frame_us()
        )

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
