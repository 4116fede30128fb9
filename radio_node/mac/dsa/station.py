"""The state that the four phases share."""

from radio_node.frames import Cts, Dis, Rts, Syn
from radio_node.mac.dsa.rendezvous import Means, Overheard, Rendezvous
from radio_node.mac.dsa.signalling import Signalling, Timers
from radio_node.mac.station import MOST_SEQ, Equipment, Station


class DsaStation(Station):
    timing: Timers

    def __init__(self, equipment: Equipment, scheme: type[Rendezvous]) -> None:
        super().__init__(equipment, Timers(equipment.settings, scheme.looks_first))
        self.signalling = Signalling(self, self.timing)
        known = (self.bulletin, self.neighbours, self.spectrum)
        means = Means(self.id, self.radio, self.timing, self.dice, *known, self.signalling, self.router)
        self.rendezvous = scheme(means)
        # It starts at random, so that a node that has lost power does not pass for up to date.
        self.bulletin.seq = 1 + self.dice.pick(MOST_SEQ)
        self.discovery_due_us = 0

    def overhear(self, frame: Dis | Syn | Rts | Cts, airtime_us: int) -> None:
        if isinstance(frame, Rts):
            self.signalling.heard_rts(frame)
        made_us = self.radio.now_us - airtime_us - self.timing.turnaround_us
        self.rendezvous.notice(Overheard(frame, made_us))
