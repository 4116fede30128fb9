"""Which destinations of a multicast flow travel together, and to which neighbours."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from radio_node.messages import Offer, Route
from radio_node.network.distances import LEAST_SUCCESS, in_hops
from radio_node.network.neighbour import Neighbour
from radio_node.network.queues import VirtualQueues

# A way that is longer than the shortest by less than this, in hops, counts as one of the shortest.
SLACK_HOPS = 0.5
# A neighbour with no more than this share of a queue has room for nearly a whole burst.
_NEARLY_EMPTY = 1 / 8


class Branch(NamedTuple):
    """Destinations that share their frames, and the neighbours that lie on a shortest way to all of them."""

    destinations: Sequence[int]
    neighbours: Collection[int]


def branches(
    destinations: Sequence[int],
    routes: Mapping[int, Route],
    neighbours: Sequence[Neighbour],
    link_cost: Callable[[float], float],
) -> dict[int, Branch]:
    """Part the destinations into as few branches as a greedy cover finds, and give each destination's.

    One that no neighbour brings nearer is in no branch.
    """
    leads_to = {}
    for neighbour in sorted(neighbours, key=lambda neighbour: neighbour.id):
        if (success := max(neighbour.success)) >= LEAST_SUCCESS:
            cost = link_cost(success)
            leads_to[neighbour.id] = {
                node
                for node in destinations
                if cost + in_hops(neighbour.routes.get(node)) < in_hops(routes.get(node)) + SLACK_HOPS
            }
    found: dict[int, Branch] = {}
    while most := max((own - found.keys() for own in leads_to.values()), key=len, default=None):
        branch = Branch(sorted(most), {node for node, own in leads_to.items() if own >= most})
        found |= dict.fromkeys(most, branch)
    return found


def riders(neighbour: Neighbour, flow: int, queues: VirtualQueues, served: Collection[int]) -> list[Offer]:
    """Offer a neighbour the destinations that a burst is not for, as a second way may have room for them.

    Only the source does. A relay names those that it last knew the neighbour to hold, so that the CTS says if it still does.
    """
    others = {node: backlog for node, backlog in queues.backlogs.items() if node not in served}
    if not queues.source_of:
        return [
            Offer(node, 0, 0) for node, own in others.items() if not own and neighbour.backlog(flow, node)
        ]
    if neighbour.id in queues.source_of or not all(others.values()):
        return []
    return [Offer(node, backlog, 0) for node, backlog in others.items()]


def has_room_ahead(
    flow: int, riding: Collection[int], branch: Branch, neighbours: Sequence[Neighbour], capacity: int
) -> bool:
    """Say whether a branch could go on at once with these riders. If not, they would hold up those that they ride with."""
    return any(
        neighbour.id in branch.neighbours
        and all(neighbour.backlog(flow, node) <= _NEARLY_EMPTY * capacity for node in riding)
        for neighbour in neighbours
    )
