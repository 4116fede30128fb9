"""Which destinations of a multicast flow travel together, and to which neighbours."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from radio_node.messages import Route
from radio_node.network.distances import LEAST_SUCCESS, in_hops
from radio_node.network.neighbour import Neighbour

# A way that is longer than the shortest by less than this, in hops, counts as one of the shortest.
SLACK_HOPS = 0.5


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
