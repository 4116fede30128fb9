"""The backpressure decision: neighbour, channel and flow together (equations 1 to 5, and 8)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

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
    # For coded broadcast: more neighbours, each with the destinations that it serves better.
    partners: Sequence[tuple[int, Sequence[Offer]]] = ()


class Link(NamedTuple):
    """A neighbour on one channel, and the rate c in packets a second."""

    neighbour: Neighbour
    channel: int
    rate_pps: float


# For a neighbour, flow, destination and own backlog: the weight, and the neighbour's backlog behind it.
Weigh = Callable[[Neighbour, int, int, int], tuple[float, int]]


_MOST_PARTNERS = 3


def _offer(destination: int, backlog: int, weight: float, theirs: int) -> Offer:
    return Offer(destination, backlog, min(0xFFFF, theirs + ceil(weight)))


def choose(
    links: Iterable[Link],
    backlogs: Mapping[int, Mapping[int, int]],
    weigh: Weigh,
    urgency: Mapping[int, float],
) -> Decision | None:
    """Equation 3: the link and flow of the highest spectrum utility, or None if none is above zero."""
    best, best_utility = None, 0.0
    for link in links:
        neighbour = link.neighbour
        for flow, queues in backlogs.items():
            total, weighed = 0.0, []
            for destination, backlog in queues.items():
                if backlog:
                    weight, theirs = weigh(neighbour, flow, destination, backlog)
                    if weight > 0:
                        total += weight  # equation 8 sums the positive parts
                        weighed.append((destination, backlog, weight, theirs))
            if total:
                utility = link.rate_pps * total * alpha(neighbour.returns.get(flow, 0))  # equation 5
                utility *= urgency.get(flow, 1.0)
                if utility > best_utility:
                    best, best_utility = (link, flow, weighed), utility
    if best is None:
        return None
    link, flow, weighed = best
    return Decision(
        link.neighbour.id, link.channel, flow, as_sent(best_utility), [_offer(*row) for row in weighed]
    )


def widen(decision: Decision, links: Sequence[Link], backlogs: Mapping[int, int], weigh: Weigh) -> Decision:
    """Coded broadcast: each destination goes to whichever neighbour gives it the highest utility."""
    partners: dict[int, list[Offer]] = {}
    for destination, backlog in backlogs.items():
        best, best_utility = None, 0.0
        for link in (
            sorted(links, key=lambda link: link.neighbour.id != decision.neighbour) if backlog else ()
        ):
            weight, theirs = weigh(link.neighbour, decision.flow, destination, backlog)
            utility = link.rate_pps * weight * alpha(link.neighbour.returns.get(decision.flow, 0))
            if utility > best_utility:
                best, best_utility = (
                    (link.neighbour.id, _offer(destination, backlog, weight, theirs)),
                    utility,
                )
        if best is not None and best[0] != decision.neighbour:
            partners.setdefault(best[0], []).append(best[1])
    return replace(decision, partners=list(partners.items())[:_MOST_PARTNERS])


def led_by(decision: Decision, leader: int, channel: int) -> Decision:
    """The same broadcast on this channel, with this neighbour asked first."""
    partners = dict(decision.partners)
    if leader not in partners:
        return replace(decision, channel=channel)
    taken = {offer.destination for offers in partners.values() for offer in offers}
    if own := [offer for offer in decision.offers if offer.destination not in taken]:
        partners = {decision.neighbour: own, **partners}
    offers = partners.pop(leader)
    return replace(
        decision,
        neighbour=leader,
        channel=channel,
        offers=offers,
        partners=[*partners.items()],
    )


def packets_to_move(offer: Offer, own_backlog: int, room: int) -> int:
    """How many packets a relay takes before the weight is gone: each lowers it by two."""
    return max(0, min(offer.backlog, room, (offer.level - own_backlog + 1) // 2))
