"""Which destinations of a multicast flow travel together, and to which neighbours."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from radio_node.network.backpressure import Weigh
from radio_node.network.known_neighbour import Neighbour
from radio_node.network.routing.protocol import RoutingProtocol

# A way that is longer than the shortest by less than this, in hops, counts as one of the shortest.
SLACK_HOPS = 0.5


class Branch(NamedTuple):
    """Destinations that share their frames, and the neighbours that lie on a shortest way to all of them."""

    destinations: Sequence[int]
    neighbours: Collection[int]


def _branches(
    destinations: Sequence[int], protocol: RoutingProtocol, costs: Mapping[int, float]
) -> dict[int, Branch]:
    """Part the destinations into as few branches as a greedy cover finds, and give each destination's.

    One that no neighbour brings nearer is in no branch.
    """
    leads_to = {
        neighbour: {
            node
            for node in destinations
            if cost + protocol.neighbour_distance(neighbour, node) < protocol.distance(node) + SLACK_HOPS
        }
        for neighbour, cost in sorted(costs.items())
    }
    found: dict[int, Branch] = {}
    while most := max((own - found.keys() for own in leads_to.values()), key=len, default=None):
        branch = Branch(sorted(most), {node for node, own in leads_to.items() if own >= most})
        found |= dict.fromkeys(most, branch)
    return found


def by_branch(
    weigh: Weigh,
    backlogs: Mapping[int, Mapping[int, int]],
    protocol: RoutingProtocol,
    neighbours: Sequence[Neighbour],
) -> Weigh:
    """Hold each branch of these flows back by the least of its weights, so that no destination runs ahead."""
    links = protocol.links()
    costs = {each.id: protocol.link_cost(links[each.id]) for each in neighbours if each.id in links}
    branches = {
        flow: _branches([node for node, packets in own.items() if packets], protocol, costs)
        for flow, own in backlogs.items()
    }

    def weigh_branch(neighbour: Neighbour, flow: int, destination: int, backlog: int) -> tuple[float, int]:
        if (branch := branches.get(flow, {}).get(destination)) is None:
            return weigh(neighbour, flow, destination, backlog)
        if neighbour.id not in branch.neighbours:
            return 0.0, 0
        weights = {node: weigh(neighbour, flow, node, backlogs[flow][node]) for node in branch.destinations}
        return min(weight for weight, _ in weights.values()), weights[destination][1]

    return weigh_branch
