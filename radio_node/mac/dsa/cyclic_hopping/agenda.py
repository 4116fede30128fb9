"""Whom a free node calls next: a neighbour to send to, or one to invite to send.

Of two that need each other, the one that is free last calls. So a call that gets no answer need seldom be repeated.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from radio_node.frames import Offer, Rts
from radio_node.mac.choice import SECOND_BEST
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.neighbours import Peer
from radio_node.network.backpressure import Decision, Link, Pressures
from radio_node.transport.source import NEVER

# The first gap between calls with no answer, in RTS intervals. It doubles, up to this share of the neighbour's round.
_FIRST_GAP, _LONGEST_GAP = 3, 0.2
# Every neighbour is invited once in so many bursts at the least, or one of them after each burst if there are more.
_POLL_BURSTS = 4
# After an absence of less than this share of a burst, callers' own repeats are enough. Each call can cost others a frame.
_SHORT = 0.75


@dataclass
class _Contact:
    # Calls in a row that it has not answered, and the earliest time for the next.
    misses: int = 0
    retry_us: int = 0
    # This node's time in data phases with others since the two last spoke, and how much of that earns an invitation.
    absent_us: int = 0
    patience_us: int = 0
    # What it last offered, by flow.
    offers: dict[int, Sequence[Offer]] = field(default_factory=dict)


class Agenda:
    def __init__(self, station: DsaStation) -> None:
        self._station = station
        self._contacts: defaultdict[int, _Contact] = defaultdict(_Contact)
        self._short_us = int(_SHORT * station.timing.burst_us)
        # When the first of those that are worth waiting for may be called.
        self.due_us = NEVER

    def choose(
        self, pressures: Pressures | None, links: Sequence[Link], host: Peer | None
    ) -> Decision | Peer | None:
        """A decision to send, or a neighbour to invite. A `host` has just invited this node, and no other is called."""
        now_us = self._station.radio.now_us
        sends = [(pressures.utility(link), link.neighbour.id, link) for link in links] if pressures else []
        least = SECOND_BEST * max((utility for utility, _, _ in sends), default=0)
        calls = [call for call in sends if call[1] == host.id] if host else [*sends, *self._invitations()]
        self._station.radio.note_options(
            (node, 0, 0, utility) for utility, node, link in calls if not link and utility < math.inf
        )
        free_us = {node: self._free_us(node) for _, node, _ in calls}
        worthy = [call for call in calls if call[0] >= least]
        # One that is about to retune, or to end a frame, is not passed over for that.
        soon_us = now_us + 2 * self._station.timing.call_us
        soon = [call for call in worthy if free_us[call[1]] <= soon_us]
        _, node, link = max(soon, key=lambda call: call[0], default=(0, 0, None))
        self.due_us = free_us[node] if soon else min((free_us[call[1]] for call in worthy), default=NEVER)
        if self.due_us > now_us:
            return None
        if pressures is None or link is None:
            return self._station.neighbours.peers[node]
        return self._with_partners(pressures, link, links, soon_us)

    def _with_partners(
        self, pressures: Pressures, link: Link, links: Sequence[Link], soon_us: int
    ) -> Decision | None:
        """A coded broadcast takes along the neighbours that are free.

        A source also waits for those that share no destination with the first, as all would else be sent twice.
        """
        station, peers, joint = self._station, self._station.neighbours.peers, pressures.decision(link, links)
        if not joint.partners:
            return joint
        ours = pressures.destinations(joint.neighbour)
        if station.router.queues[joint.flow].source_of and not any(
            ours & pressures.destinations(node) for node, _ in joint.partners
        ):
            self.due_us = max(peers[node].away_until_us for node, _ in joint.partners)
            return joint if self.due_us <= soon_us else None
        free = [peer.id for peer in peers.values() if peer.away_until_us <= soon_us and not peer.unanswered]
        return pressures.decision(link, [k for k in links if k is link or k.neighbour.id in free])

    def _free_us(self, node: int) -> int:
        return max(self._station.neighbours.peers[node].away_until_us, self._contacts[node].retry_us)

    def _invitations(self) -> Iterator[tuple[float, int, None]]:
        """Each with the utility that the neighbour would see. A poll is brief, and so comes before all else."""
        station = self._station
        poll_us = max(_POLL_BURSTS, len(station.neighbours.peers)) * station.timing.burst_us
        for node in station.neighbours.peers:
            contact = self._contacts[node]
            is_due = contact.absent_us >= max(self._short_us, contact.patience_us)
            if contact.absent_us >= poll_us or (is_due and not contact.offers):
                yield math.inf, node, None
            elif is_due and (weight := station.router.weight_of(station.radio.now_us, contact.offers)):
                yield station.timing.link_rate_pps * weight, node, None

    def poll_soon(self, node: int) -> None:
        """It is free now, but others may have heard that too."""
        contact, station = self._contacts[node], self._station
        contact.absent_us, contact.retry_us = (
            NEVER,
            station.radio.now_us + station.about(2 * station.timing.call_us),
        )

    def is_free(self, node: int) -> None:
        contact = self._contacts[node]
        contact.misses = contact.retry_us = 0

    def called(self, rts: Rts) -> None:
        contact = self._contacts[rts.sender]
        contact.offers[rts.flow], contact.absent_us, contact.patience_us = rts.offers, 0, 0

    def invited_in_vain(self, node: int, answered: bool) -> None:
        """One that is not known to have anything to send is invited ever more seldom."""
        contact = self._contacts[node]
        contact.absent_us = 0
        if answered or not contact.offers:
            contact.patience_us = min(NEVER, max(2 * contact.patience_us, self._station.timing.burst_us))
        if not answered:
            self.missed(node)

    def missed(self, node: int) -> None:
        station, timing, contact = self._station, self._station.timing, self._contacts[node]
        gap_us = _FIRST_GAP * timing.rts_interval_us << min(contact.misses, 20)
        longest_us = max(
            timing.dwell_us, int(_LONGEST_GAP * timing.burst_us * station.neighbours.peers[node].turns())
        )
        contact.misses += 1
        contact.retry_us = station.radio.now_us + station.about(min(gap_us, longest_us))

    def data_phase_ended(self, length_us: int, sender: int) -> None:
        for node in self._station.neighbours.peers:
            if node != sender:
                self._contacts[node].absent_us += length_us
            if length_us >= self._short_us:
                self.is_free(node)  # it may have called meanwhile
