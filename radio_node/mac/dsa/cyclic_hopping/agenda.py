"""Whom a free node calls next: a neighbour to send to, or one to invite to send.

Of two that need each other, the one that is free last calls. So a call that gets no answer need seldom be repeated.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from radio_node.frames import Rts
from radio_node.mac.choice import Options
from radio_node.mac.dsa.signalling import Timers
from radio_node.mac.neighbours.peer import Peer
from radio_node.messages import Offer
from radio_node.network.backpressure import Candidate, Decision, Pressures
from radio_node.network.router import Demand
from radio_node.seeds import Dice
from radio_node.transport.source import NEVER

# The first gap between calls with no answer, in RTS intervals. It doubles, up to a share of the neighbour's round.
_FIRST_GAP = 3
_MOST_DOUBLINGS = 20
_LONGEST_GAP = 0.2
# After an absence of less than this share of a burst, callers' own repeats are enough. Each call can cost others a frame.
_SHORT = 0.75
# A neighbour that is about to retune, or to end a frame, is free within so many calls' time.
_SOON_CALLS = 2
# A neighbour that has missed this node's news is invited up to so many times, as it may be off discovering.
_MOST_POLLS = 3


@dataclass
class _Contact:
    # Calls in a row that it has not answered, and the earliest time for the next.
    misses: int = 0
    retry_us: int = 0
    # This node's time in data phases with others since the two last spoke, and how much of that earns an invitation.
    absent_us: int = 0
    patience_us: int = 0
    # The invitations that it is still owed because it has missed this node's news.
    polls: int = 0
    # What it last offered, by flow.
    offers: dict[int, Sequence[Offer]] = field(default_factory=dict)


class Agenda:
    """`note` logs the invitations that were weighed, as `Radio.note_options` does."""

    def __init__(
        self,
        peers: Mapping[int, Peer],
        demand: Demand,
        timing: Timers,
        dice: Dice,
        note: Callable[[Iterable[tuple[int, int, int, float]]], None],
    ) -> None:
        self._peers = peers
        self._demand = demand
        self._timing = timing
        self._dice = dice
        self._note = note
        self._contacts: defaultdict[int, _Contact] = defaultdict(_Contact)
        self._short_us = int(_SHORT * timing.burst_us)
        # When the first of those that are worth waiting for may be called.
        self.due_us = NEVER

    def choose(self, now_us: int, options: Options | None, host: Peer | None) -> Decision | Peer | None:
        """Give a decision to send, or a neighbour to invite. After a `host` has invited this node, no other is called."""
        sends = (
            [(options[0].utility(link), link.neighbour.id, link) for link in options[1]] if options else []
        )
        least = self._timing.settings.mac_second_best_share * max((call[0] for call in sends), default=0)
        calls = (
            [call for call in sends if call[1] == host.id] if host else [*sends, *self._invitations(now_us)]
        )
        self._note((node, 0, 0, utility) for utility, node, link in calls if not link and utility < math.inf)
        free_us = {
            n: max(self._peers[n].availability.free_us, self._contacts[n].retry_us) for _, n, _ in calls
        }
        worthy = [call for call in calls if call[0] >= least]
        soon_us = now_us + _SOON_CALLS * self._timing.call_us
        soon = [call for call in worthy if free_us[call[1]] <= soon_us]
        _, node, link = max(soon, key=lambda call: call[0], default=(0, 0, None))
        self.due_us = free_us[node] if soon else min((free_us[call[1]] for call in worthy), default=NEVER)
        if self.due_us > now_us:
            return None
        return self._with_partners(link, *options, soon_us) if options and link else self._peers[node]

    def _with_partners(
        self, link: Candidate, pressures: Pressures, links: Sequence[Candidate], soon_us: int
    ) -> Decision | None:
        """Take along the neighbours of a broadcast that are free, or wait for them all.

        A node that receives a burst and sends it twice is slower than its neighbours, so it waits for those that share
        no destination with the first. A source receives nothing, and has time to send twice.
        """
        joint = pressures.decision(link, links)
        if not joint.partners:
            return joint
        ours = pressures.destinations(joint.neighbour)
        is_disjoint = not any(ours & pressures.destinations(node) for node, _ in joint.partners)
        if is_disjoint and len(joint.partners) > self._demand.is_source(joint.flow):
            self.due_us = max(self._peers[node].availability.free_us for node, _ in joint.partners)
            return joint if self.due_us <= soon_us else None
        free = [
            p.id
            for p in self._peers.values()
            if p.availability.free_us <= soon_us and not p.liveness.unanswered
        ]
        return pressures.decision(link, [k for k in links if k is link or k.neighbour.id in free])

    def _invitations(self, now_us: int) -> Iterator[tuple[float, int, None]]:
        """Give each with the utility that the neighbour would see. A poll is brief, and so comes before all else."""
        poll_us = max(self._timing.settings.mac_poll_bursts, len(self._peers)) * self._timing.burst_us
        for node in self._peers:
            contact = self._contacts[node]
            is_due = contact.absent_us >= max(self._short_us, contact.patience_us)
            if contact.absent_us >= poll_us or (is_due and not contact.offers):
                yield math.inf, node, None
            elif is_due and (weight := self._demand.weight_of(now_us, contact.offers)):
                yield self._timing.link_rate_pps * weight, node, None

    def poll_soon(self, now_us: int, node: int) -> None:
        """Invite a neighbour that is free now, after a pause, as others may have heard that too."""
        self._contacts[node].absent_us = NEVER
        self._contacts[node].polls = _MOST_POLLS
        self._contacts[node].retry_us = now_us + self._dice.about(_SOON_CALLS * self._timing.call_us)

    def heard_free(self, node: int) -> None:
        contact = self._contacts[node]
        contact.misses = contact.retry_us = 0

    def called(self, rts: Rts) -> None:
        contact = self._contacts[rts.sender]
        contact.offers[rts.flow] = rts.offers
        contact.absent_us = contact.patience_us = 0

    def invited_in_vain(self, now_us: int, node: int, answered: bool) -> None:
        """A neighbour that is not known to have anything to send is invited ever more seldom."""
        contact = self._contacts[node]
        contact.polls = 0 if answered else max(0, contact.polls - 1)
        contact.absent_us = NEVER if contact.polls else 0
        if answered or not contact.offers:
            contact.patience_us = min(NEVER, max(2 * contact.patience_us, self._timing.burst_us))
        if not answered:
            self.missed(now_us, node)

    def missed(self, now_us: int, node: int) -> None:
        timing = self._timing
        contact = self._contacts[node]
        gap_us = _FIRST_GAP * timing.rts_interval_us << min(contact.misses, _MOST_DOUBLINGS)
        longest_us = max(timing.dwell_us, int(_LONGEST_GAP * timing.burst_us * self._peers[node].turns()))
        contact.misses += 1
        contact.retry_us = now_us + self._dice.about(min(gap_us, longest_us))

    def data_phase_ended(self, length_us: int, sender: int) -> None:
        for node in self._peers:
            if node != sender:
                self._contacts[node].absent_us += length_us
