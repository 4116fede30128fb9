"""The state that the four phases share."""

from collections.abc import Callable

from radio_node.frames import Cts, Dis, Rts, Syn
from radio_node.mac.dsa.conflicts import Claim, conflict
from radio_node.mac.dsa.rendezvous import Rendezvous
from radio_node.mac.dsa.timers import Timers
from radio_node.mac.station import Equipment, Station


class DsaStation(Station):
    timing: Timers

    def __init__(self, equipment: Equipment, scheme: Callable[["DsaStation"], Rendezvous]) -> None:
        super().__init__(equipment, Timers(equipment.settings))
        self.rendezvous = scheme(self)
        # At random, so that a node that has lost power does not pass for up to date.
        self.seq = self.rng.randint(1, 255)
        self.discovery_due_us = 0
        # Overheard RTSs by sender, and until when each is open.
        self.claims: dict[int, tuple[Claim, int]] = {}

    def overhear(self, frame: Dis | Syn | Rts | Cts, frame_bytes: int) -> None:
        now_us, timing = self.radio.now_us, self.timing
        if isinstance(frame, (Rts, Cts)) and frame.receiver == self.id:
            self.rendezvous.heard_call(frame)
        if isinstance(frame, Rts):
            self.claims[frame.sender] = (
                Claim.of(frame),
                now_us + timing.cts_us(len(frame.offers), frame.coded),
            )
        elif not isinstance(frame, Cts):
            self.rendezvous.heard_beacon(
                frame, now_us - timing.airtime_us(frame_bytes) - timing.turnaround_us
            )

    def received_window(self, share_lost: float) -> None:
        super().received_window(share_lost)
        self.rendezvous.received_window(share_lost)

    def loses(self, ours: Claim) -> bool:
        """Whether a conflicting claim of higher utility is still open. The defeat is logged."""
        for rival, open_until_us in self.claims.values():
            if open_until_us >= self.radio.now_us and rival.beats(ours):
                kind = conflict(ours, rival, self.id, self.neighbours.peers)
                if kind is not None:
                    self.radio.note(kind, rival.sender)
                    return True
        return False
