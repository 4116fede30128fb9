"""One neighbour: the link to it, whether it still answers, when it is free, and what it has announced."""

from radio_node.frames import RECEIVING, Ack, Cts, Dis, LinkReport, Rts, Syn
from radio_node.mac.neighbours.availability import Availability
from radio_node.mac.neighbours.link_estimate import LinkEstimate
from radio_node.mac.neighbours.liveness import Liveness
from radio_node.messages import MOST_ROWS
from radio_node.network.known_neighbour import Neighbour


class Peer(Neighbour):
    """A peer passes what each frame says on to its parts, and keeps what the neighbour has announced of itself."""

    def __init__(self, node: int, home: int, link: LinkEstimate, liveness: Liveness) -> None:
        super().__init__(node)
        self.link = link
        self.liveness = liveness
        self.availability = Availability()
        self.home = home
        # The sequence number of its last SYN, and when its hopping cycle began if it has one.
        self.seq = self.hop_origin_us = 0
        # Its other neighbours, and whether one of them sends it DATA.
        self.around: list[LinkReport] = []
        self.receives_from_others = False

    def success(self, now_us: int) -> list[float]:
        return self.link.success(now_us)

    @property
    def is_confirmed(self) -> bool:
        return self.liveness.is_confirmed

    @property
    def heard_us(self) -> int:
        return self.liveness.heard_us

    @property
    def is_lost(self) -> bool:
        return self.liveness.is_lost

    def hears(self, node: int) -> bool:
        return any(link.node == node for link in self.around)

    def turns(self) -> float:
        """Give its links in use, with the one to this node, over a relay's two. It may be busy so much longer."""
        return max(1, (1 + sum(bool(link.use) for link in self.around)) / 2)

    def began_cycle(self, origin_us: int) -> None:
        self.hop_origin_us = origin_us

    def heard_beacon(self, now_us: int, beacon: Dis | Syn, channel: int, our_id: int, our_seq: int) -> None:
        self.home = beacon.home
        self.around = [link for link in beacon.links if link.node != our_id]
        self.receives_from_others = any(link.use & RECEIVING for link in self.around)
        for link in (link for link in beacon.links if link.node == our_id):
            self.link.reported(channel, link.snr_db)
            self.liveness.listed_this_node(link.seq == our_seq)
        if len(self.around) == len(beacon.links) < MOST_ROWS:
            self.liveness.left_this_node_out()
        if isinstance(beacon, Syn):
            self.seq = beacon.seq
            self.told_everything(now_us, beacon.queues)
            self.liveness.forgive()
            self.availability.heard_free(now_us)

    def heard_exchange(self, now_us: int, frame: Rts | Cts | Ack, channel: int, is_addressed: bool) -> None:
        if not isinstance(frame, Ack):
            self.home = frame.home
            rows = frame.offers if isinstance(frame, Rts) else frame.grants
            self.told_backlogs(now_us, frame.flow, {row.destination: row.backlog for row in rows})
            if is_addressed:
                self.liveness.forgive()
        if not isinstance(frame, Rts):
            self.availability.busy_until(now_us + 1000 * frame.nav_ms)
        if not is_addressed:
            self.liveness.heard_busy()
        elif isinstance(frame, Rts):
            self.liveness.heard_rts()
            self.availability.heard_rts(now_us)
            self.availability.heard_free(now_us)
        else:
            self.link.reported(channel, frame.snr_db)
            self.liveness.answered()
            if isinstance(frame, Cts):
                self.availability.heard_cts(now_us)
                self.answered(frame.flow, frame.is_refusal)
