"""The backpressure decision: neighbour, channel and flow together (equations 1 to 5, and 8)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from radio_node.messages import MOST_COUNT, Offer, as_sent
from radio_node.network.known_neighbour import Neighbour
from radio_node.network.loop_penalty import alpha
from radio_node.network.queues import VirtualQueues


@dataclass(frozen=True)
class Decision:
    neighbour: int
    channel: int
    flow: int
    utility: float
    offers: Sequence[Offer]
    # For a broadcast: more neighbours, each with the destinations that it serves better.
    partners: Sequence[tuple[int, Sequence[Offer]]] = ()


class Candidate(NamedTuple):
    """A neighbour on one channel, and the rate c in packets a second."""

    neighbour: Neighbour
    channel: int
    rate_pps: float


# For a neighbour, flow, destination and own backlog: the weight, and the neighbour's backlog behind it.
Weigh = Callable[[Neighbour, int, int, int], tuple[float, int]]


def _offer(destination: int, backlog: int, weight: float, theirs: int) -> Offer:
    return Offer(destination, backlog, min(MOST_COUNT, theirs + ceil(weight)))


class Pressures:
    """This finds the flow that presses hardest towards each neighbour. Which that is does not depend on the channel.

    `broadcast` has the flows whose frames may go to several neighbours at once.
    `urgency` is of a flow, and the packets that a burst would move.
    """

    def __init__(
        self,
        neighbours: Iterable[Neighbour],
        backlogs: Mapping[int, Mapping[int, int]],
        weigh: Weigh,
        urgency: Callable[[int, int], float],
        capacity: int,
        broadcast: Mapping[int, VirtualQueues],
        most_partners: int,
    ) -> None:
        self._most_partners = most_partners
        self._backlogs = backlogs
        self._weigh = weigh
        self._broadcast = broadcast
        # By id, if anything presses: the utility at a rate of 1, the flow, and its queues that are worth serving.
        self.towards: dict[int, tuple[float, int, list[tuple[int, int, float, int]]]] = {}
        for neighbour in neighbours:
            most = (False, 0.0)
            for flow, queues in backlogs.items():
                total = 0.0
                weighed = []
                for destination, backlog in queues.items():
                    if backlog:
                        weight, theirs = weigh(neighbour, flow, destination, backlog)
                        if weight > 0:
                            total += weight  # equation 8 sums the positive parts
                            weighed.append((destination, backlog, weight, theirs))
                if total:
                    packets = max(min(own, capacity - theirs, ceil(w / 2)) for _, own, w, theirs in weighed)
                    total *= alpha(neighbour.returns(flow)) * urgency(flow, packets)  # equation 5
                    # A flow that is refused again and again must not keep the others from their turn.
                    if (rank := (not neighbour.has_refused(flow), total)) > most:
                        most = rank
                        self.towards[neighbour.id] = (total, flow, weighed)

    def utility(self, link: Candidate) -> float:
        """Equation 3 takes the link for which this is highest."""
        return link.rate_pps * self.towards[link.neighbour.id][0]

    def destinations(self, node: int) -> set[int]:
        """Give the destinations whose queues press towards this neighbour."""
        return {destination for destination, *_ in self.towards[node][2]}

    def decision(self, link: Candidate, links: Sequence[Candidate]) -> Decision:
        """Decide to send on `link`. A broadcast finds its partners among `links`."""
        _, flow, weighed = self.towards[link.neighbour.id]
        offers = [_offer(*row) for row in weighed]
        partners = self._partners(link, links, flow) if flow in self._broadcast else ()
        return Decision(link.neighbour.id, link.channel, flow, as_sent(self.utility(link)), offers, partners)

    def _partners(
        self, chosen: Candidate, links: Sequence[Candidate], flow: int
    ) -> list[tuple[int, list[Offer]]]:
        """Give each destination that can share the chosen frames to the neighbour with the highest utility for it."""
        partners: dict[int, list[Offer]] = {}
        served = self.destinations(chosen.neighbour.id)
        share_frames = self._broadcast[flow].share_frames
        for destination, backlog in self._backlogs[flow].items():
            best = None
            best_utility = 0.0
            for link in sorted(links, key=lambda link: link is not chosen) if backlog else ():
                weight, theirs = self._weigh(link.neighbour, flow, destination, backlog)
                utility = link.rate_pps * weight * alpha(link.neighbour.returns(flow))
                if utility > best_utility:
                    best = (link, _offer(destination, backlog, weight, theirs))
                    best_utility = utility
            if (
                best is not None
                and best[0] is not chosen
                and any(share_frames(destination, node) for node in served)
            ):
                partners.setdefault(best[0].neighbour.id, []).append(best[1])
        return [*partners.items()][: self._most_partners]


def packets_to_move(offer: Offer, own_backlog: int, room: int) -> int:
    """How many packets a relay takes before the weight is gone: each lowers it by two."""
    return max(0, min(offer.backlog, room, (offer.level - own_backlog + 1) // 2))
