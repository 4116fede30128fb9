"""Why a destination got nothing."""

from functools import cached_property
from itertools import pairwise
from typing import Any

from topologies.scenario import Scenario

# Below this, nearly every full DATA frame is lost.
_LEAST_SNR_DB = 7.5


class Diagnosis:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _best_links(self) -> Any:
        """The forest whose paths have the strongest weakest link."""
        import networkx as nx

        graph: Any = nx.Graph()
        graph.add_nodes_from(self._scenario.nodes)
        for link in self._scenario.links:
            if (loss_db := link.mean_loss_db(self._scenario.settings)) is not None:
                graph.add_edge(*link.between, weight=loss_db)
        return nx.minimum_spanning_tree(graph)

    def explain(self, source: int, destination: int, offered: int, pending: int) -> str:
        import networkx as nx

        settings, links = self._scenario.settings, self._best_links
        if not nx.has_path(links, source, destination):
            return f"Node {destination} is cut off: no chain of working links joins it to node {source}."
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
