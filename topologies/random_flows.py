"""Seeded random flows, on any network."""

from itertools import cycle
from random import Random
from typing import Any

from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.model.scenario import Flow

# A link with this SNR passes about half of its frames, which is enough to be part of a route.
USABLE_SNR_DB = 8.5


def random_flows(world: World, count: int, seed: int, least_snr_db: float) -> tuple[Flow, ...]:
    """Each joins two nodes that have a route. No node is a source twice before all have been one, and no pair repeats."""
    import networkx as nx

    settings = world.scenario.settings
    most_db = settings["power.max_dbm"] - settings["radio.noise_dbm"] - least_snr_db
    graph: Any
    if settings["mobility.model"] == "none":
        graph = nx.Graph([pair for pair in world.pairs(0) if world.two_way_loss_db(*pair) <= most_db])
    else:
        # Any two nodes may meet, and the flows must not depend on the speed.
        graph = nx.path_graph(world.nodes)
    pieces = {node: piece for piece in map(sorted, nx.connected_components(graph)) for node in piece}
    if count > (pairs := sum(len(piece) - 1 for piece in pieces.values())):
        raise BadInput(
            f"{world.scenario.name}: it has only {pairs:,} pairs of nodes with a route. Lower traffic.random_flows."
        )
    rng = Random(f"flows/{seed}")
    flows = list[Flow]()
    taken = {node: {node} for node in pieces}
    # Unlike `shuffle` and `choice`, `random` gives the same numbers in every version of Python.
    for source in cycle(sorted(sorted(pieces), key=lambda _: rng.random())):
        if len(flows) == count:
            break
        if free := [node for node in pieces[source] if node not in taken[source]]:
            taken[source].add(destination := free[int(rng.random() * len(free))])
            flows.append(Flow(source=source, destinations=(destination,)))
    return tuple(flows)
