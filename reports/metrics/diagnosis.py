"""Why a destination got nothing."""

from functools import cached_property
from itertools import pairwise
from typing import Any

from topologies.world import DOWN, World

# Below this, nearly every full DATA frame is lost.
_LEAST_SNR_DB = 7.5


class Diagnosis:
    def __init__(self, world: World) -> None:
        self._world, self._scenario = world, world.scenario

    @cached_property
    def _best_links(self) -> Any:
        """The forest whose paths have the strongest weakest link."""
        import networkx as nx

        graph: Any = nx.Graph()
        graph.add_nodes_from(self._scenario.nodes)
        for pair in sorted(self._world.pairs(0)):
            if (loss_db := self._world.two_way_loss_db(*pair)) < DOWN:
                graph.add_edge(*pair, weight=loss_db)
        return nx.minimum_spanning_tree(graph)

    def explain(self, source: int, destination: int, offered: int, pending: int) -> str:
        import networkx as nx

        settings, links = self._scenario.settings, self._best_links
        if not nx.has_path(links, source, destination):
            return (
                f"Node {destination} is cut off: no chain of links that work both ways joins it to node {source}. "
                "Both ways must share a channel."
            )
        loss_db, a, b = max(
            (links[a][b]["weight"], a, b) for a, b in pairwise(nx.shortest_path(links, source, destination))
        )
        snr_db = settings["power.max_dbm"] - loss_db - settings["radio.noise_dbm"]
        if snr_db < _LEAST_SNR_DB:
            return (
                f"Node {destination} is cut off: even the best route from node {source} crosses link {a}-{b}, "
                f"whose SNR of {snr_db:.1f} dB at full power is too low for DATA frames."
            )
        controlled_db = max(
            settings["power.target_snr_db"], snr_db - settings["power.max_dbm"] + settings["power.min_dbm"]
        )
        if controlled_db < _LEAST_SNR_DB:
            return f"Node {destination} got nothing: power.target_snr_db is too low for DATA frames."
        if not offered:
            return f"Node {destination} got nothing: node {source} offered no packet before the run ended."
        if self._world.events or self._scenario.occupants:
            return (
                f"Node {destination} got nothing, though links join it to node {source} at their best. "
                "Check the scenario's events, primary users and jammers, or try a longer --duration."
            )
        if pending:
            return (
                f"Node {destination} got nothing, though links join it to node {source}: packets were still "
                "queued when the run ended. "
                + (
                    "Other flows may have kept longer queues; see routing.aging_s, or try"
                    if len(self._scenario.flows) > 1
                    else "Try"
                )
                + " a longer --duration."
            )
        return f"Node {destination} got nothing: every packet from node {source} was lost on the way."
