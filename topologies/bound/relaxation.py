"""Bounds that keep only some of a schedule's limits, and so may be higher than the exact one."""

from collections import defaultdict
from typing import Any

import networkx as nx

from topologies.bound.network import Network
from topologies.bound.program import Program, is_useful


def by_radio_time(network: Network) -> float:
    """A radio sends or receives one frame at a time. On a single channel, so do two radios that hear each other."""
    program = Program(network)
    rows = program.at_most
    for flow, demand in enumerate(network.demands):
        for destination in demand.destinations:
            arcs = [arc for arc in network.arcs if is_useful(demand, destination, *arc)]
            alone = len(demand.destinations) == 1
            moves = [((flow, arc) if alone else (flow, destination, arc), *arc) for arc in arcs]
            program.conserve(flow, destination, moves)
            for variable, sender, receiver in () if alone else moves:
                rows.add(("shared", variable), variable)
                rows.add(("shared", variable), (flow, (sender, receiver)), -1)
                if demand.broadcast:
                    rows.add(("broadcast", flow, destination, sender), variable)
            for sender in dict.fromkeys(sender for sender, _ in arcs) if demand.broadcast else ():
                rows.add(("broadcast", flow, destination, sender), (flow, "sends", sender), -1)
        for arc in network.arcs:
            rows.add(("arc", arc), (flow, arc))
            if not demand.broadcast:
                rows.add(("sends", arc[0]), (flow, arc))
        for sender in dict.fromkeys(sender for sender, _ in network.arcs) if demand.broadcast else ():
            rows.add(("sends", sender), (flow, "sends", sender))
    for arc in network.arcs:
        rows.add(("arc", arc), ("arc", arc), -1)
        rows.add(("receives", arc[1]), ("arc", arc))
        program.allot(arc, ("arc", arc))
    for node in sorted({node for arc in network.arcs for node in arc}):
        rows.limits["radio", node] = network.open_share
        for use in ("sends", "receives"):
            rows.add((use, node), (use, node), -1)
            rows.add(("radio", node), (use, node))
    for sender, receiver in network.heard if network.channels == 1 else ():
        # No two of these can share the channel: frames to the receiver, frames from the sender, and the way back.
        row = ("channel", sender, receiver)
        rows.limits[row] = network.open_share
        rows.add(row, ("receives", receiver))
        rows.add(row, ("sends", sender))
        if (sender, receiver) in network.arcs:
            rows.add(row, ("arc", (sender, receiver)), -1)
        if (receiver, sender) in network.arcs:
            rows.add(row, ("arc", (receiver, sender)))
    return program.solve()[0]


def by_counting(network: Network) -> float:
    """The ends of a flow handle each of its packets, and every try of a hop takes the time of two radios."""
    graph: Any = nx.DiGraph()
    graph.add_weighted_edges_from((*arc, 1 / network.delivery(arc).success) for arc in network.arcs)
    ends: defaultdict[int, float] = defaultdict(float)
    for demand in network.demands:
        ends[demand.source] += min(tries for *_, tries in graph.out_edges(demand.source, "weight"))
        for node in demand.destinations:
            ends[node] += min(tries for *_, tries in graph.in_edges(node, "weight"))
    tries = {s: nx.single_source_dijkstra_path_length(graph, s) for s in {d.source for d in network.demands}}
    radio_times = sum(2 * max(tries[d.source][node] for node in d.destinations) for d in network.demands)
    return network.open_share * float(min(1 / max(ends.values()), len(graph) / radio_times))
