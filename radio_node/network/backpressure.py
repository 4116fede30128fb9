"""The backpressure decision: neighbour, channel and flow together (equations 1 to 5, and 8)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil

from radio_node.frames import Offer, as_sent
from radio_node.network.loop_penalty import alpha
from radio_node.network.neighbour import Neighbour


@dataclass(frozen=True)
class Decision:
    neighbour: int
    channel: int
    flow: int
    utility: float
    offers: Sequence[Offer]


@dataclass(frozen=True)
class Link:
    """A neighbour on one channel, and the rate c in packets a second."""

    neighbour: Neighbour
    channel: int
    rate_pps: float


# For a neighbour, flow, destination and own backlog: the weight, and the neighbour's backlog behind it.
Weigh = Callable[[Neighbour, int, int, int], tuple[float, int]]


def choose(links: Iterable[Link], backlogs: Mapping[int, Mapping[int, int]], weigh: Weigh) -> Decision | None:
    """Equation 3: the link and flow of the highest spectrum utility, or None if none is above zero."""
    best, best_utility = None, 0.0
    for link in links:
        neighbour = link.neighbour
        for flow, queues in backlogs.items():
            total, offers = 0.0, []
            for destination, backlog in queues.items():
                if backlog:
                    weight, theirs = weigh(neighbour, flow, destination, backlog)
                    if weight > 0:
                        total += weight  # equation 8 sums the positive parts
                        offers.append(Offer(destination, backlog, min(0xFFFF, theirs + ceil(weight))))
            utility = link.rate_pps * total * alpha(neighbour.returns.get(flow, 0))  # equation 5
            if utility > best_utility:
                best_utility = utility
                best = Decision(neighbour.id, link.channel, flow, as_sent(utility), offers)
    return best


def packets_to_move(offer: Offer, own_backlog: int, room: int) -> int:
    """How many packets a relay takes before the weight is gone: each lowers it by two."""
    return max(0, min(offer.backlog, room, (offer.level - own_backlog + 1) // 2))
