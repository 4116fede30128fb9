"""What came of an import: which links work, what they connect, and which flows have a path."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from topologies.dynamics.path_loss import path_loss_db
from topologies.dynamics.world import World
from topologies.model.scenario import Flow

# Of a network that changes, so many moments are looked at.
_MOMENTS = 200
_MOST_FLOWS = 20


class Outcome:
    """An imported network has links or positions, and never both. A link works if it loses `most_db` at most, both ways."""

    def __init__(self, world: World, most_db: float) -> None:
        self._world = world
        self._most_db = most_db
        self._outages = {node: world.outages(node) for node in world.nodes}
        pairs = () if world.tracks else world.pairs()
        channels = range(len(world.channels_ghz))
        self._losses = {
            (a, b): [(world.loss(a, b, c), world.loss(b, a, c)) for c in channels] for a, b in pairs
        }
        self.at_start = self._graph(0)

    def _range_m(self) -> float:
        near_m = 0.0
        far_m = 1e7
        for _ in range(60):
            middle_m = (near_m + far_m) / 2
            works = (
                path_loss_db(middle_m, min(self._world.channels_ghz), self._world.scenario.settings)
                <= self._most_db
            )
            near_m, far_m = (middle_m, far_m) if works else (near_m, middle_m)
        return far_m

    def _graph(self, t_us: int) -> Any:
        from scipy.spatial import KDTree

        nodes = [node for node, own in self._outages.items() if not any(off <= t_us < on for off, on in own)]
        graph: Any = nx.empty_graph(nodes)
        if self._world.tracks and nodes:
            near = KDTree([self._world.tracks[node].at(t_us) for node in nodes]).query_pairs(self._range_m())
            graph.add_edges_from((nodes[a], nodes[b]) for a, b in sorted(near))
        for pair, channels in self._losses.items():
            if any(max(forth.at(t_us), back.at(t_us)) <= self._most_db for forth, back in channels):
                graph.add_edge(*pair)
        return graph

    def _later(self) -> Iterator[tuple[int, Any]]:
        world = self._world
        moments = np.linspace(0, world.moving_until_us, _MOMENTS).astype(int).tolist()
        times_us = sorted({*moments, *(event.at_us for event in world.events)} - {0})
        for t_us in times_us[:: 1 + len(times_us) // _MOMENTS] + times_us[-1:]:
            yield t_us, self._graph(t_us)

    def farthest_apart(self) -> Flow:
        """Join the nodes that are farthest apart in hops and then in metres, at the start or else once a link works."""
        from scipy.sparse.csgraph import shortest_path

        graph = self.at_start
        if not graph.number_of_edges():
            graph = next((later for _, later in self._later() if later.number_of_edges()), None)
        if graph is None:
            return Flow(source=self._world.nodes[0], destinations=(self._world.nodes[-1],))
        hops = shortest_path(nx.to_scipy_sparse_array(graph), unweighted=True)
        is_most = hops == hops[np.isfinite(hops)].max()
        places = np.array(
            [self._world.tracks[node].at(0) if self._world.tracks else (0, 0, 0) for node in graph]
        )
        metres = np.linalg.norm(places[:, None] - places, axis=2)
        a, b = divmod(int(np.where(is_most, metres, -1).argmax()), len(hops))
        return Flow(source=list(graph)[a], destinations=(list(graph)[b],))

    def lines(self, flows: tuple[Flow, ...]) -> list[str]:
        graph = self.at_start
        nodes = len(self._world.nodes)
        absent = f", of which {nodes - len(graph):,} come later" if len(graph) < nodes else ""
        found = [
            f"At the start: nodes {nodes:,}{absent}; working links {graph.number_of_edges():,}; "
            f"connected pieces {nx.number_connected_components(graph):,}."
        ]
        ends = [(at, flow.source, node) for at, flow in enumerate(flows, 1) for node in flow.destinations]
        apart = {end for end in ends if not _joins(graph, *end[1:])}
        joined_s: dict[tuple[int, int, int], float] = {}
        # A relay may also carry packets from one piece to another.
        ever: Any = nx.Graph(graph)
        for t_us, later in self._later() if apart else ():
            ever.add_edges_from(later.edges)
            joined_s |= {end: t_us / 1e6 for end in apart - joined_s.keys() if _joins(later, *end[1:])}
            if apart == joined_s.keys():
                break
        for end in sorted(ends, key=lambda end: end not in apart)[:_MOST_FLOWS]:
            name = "Flow {}, from {} to {}".format(*end)
            if end not in apart:
                hops = nx.shortest_path_length(graph, *end[1:])
                found.append(f"{name}: {hops} hop{'s' * (hops != 1)} at the start.")
            elif end in joined_s:
                found.append(f"{name}: no path at the start, but one by {joined_s[end]:.4g} s.")
            else:
                found.append(f"Warning: {name}, never has a {'whole ' * _joins(ever, *end[1:])}path.")
        return found


def _joins(graph: Any, a: int, b: int) -> bool:
    return a in graph and b in graph and nx.has_path(graph, a, b)
