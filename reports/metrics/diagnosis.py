"""Why a destination got nothing. A cause is named only where the scenario or the logs show that it can apply."""

from collections import Counter, defaultdict
from functools import cached_property
from itertools import pairwise
from typing import Any

from reports.metrics.figures import NodeFigures
from reports.metrics.ledger import CAUSE_NAMES, Fates
from reports.metrics.links import link_figures
from reports.stored import BoundRecord, RunLogs
from topologies.bound.noise import Noise
from topologies.dynamics.world import DOWN

# Within this of the least SNR that works, most full DATA frames are lost.
_MARGINAL_DB = 1.0
# Flows whose bounds add up to less than this share of one link have next to no route.
_POOR = 0.02
# Less energy than this above the noise is missed now and then.
_SURE_DB = 1.0
# Fewer than this may all be lost by chance, or to collisions as nodes start.
_MANY_FRAMES = 30
_HELD_BACK = "Once one destination's queue at the source is full, the others get no more packets either."
# In the smallest networks, a step aside and back is not yet circling.
_LEAST_CIRCLE_HOPS = 10
_CIRCLING = (
    "Packets went round in circles: some made over twice as many hops as there are nodes, which takes airtime from "
    "all flows. `tne trace --packet` shows a packet's way."
)
_NEEDS = {
    "csma": "csma uses only the first channel, {:g} GHz",
    "common_channel": "common_channel needs the first channel, {:g} GHz, and another for its DATA",
}


class NoDiagnosis:
    """From outside a device, nothing shows why its packets did not arrive."""

    def __init__(self, logs: RunLogs) -> None:
        self._flows = logs.scenario.flows

    def notes(self, number: int, fates: Fates) -> list[str]:
        (destination,) = self._flows[number - 1].destinations
        cure = "Check the scenario's links, and the devices' own output in the run's folder."
        return [] if len(fates.done_us) else [f"Node {destination} got nothing. {cure}"]

    def is_blocked(self, number: int, fates: Fates) -> bool:
        return False


class Diagnosis:
    def __init__(self, logs: RunLogs, bound: BoundRecord, nodes: list[NodeFigures]) -> None:
        """`nodes` are the run's figures of each."""
        self._logs = logs
        self._bound = bound
        self._nodes = {node["id"]: node for node in nodes}
        self._world = logs.world
        self._scenario = logs.scenario
        self._settings = logs.scenario.settings

    def notes(self, number: int, fates: Fates) -> list[str]:
        flow = self._scenario.flows[number - 1]
        reached = dict(zip(sorted(flow.destinations), fates.reached.sum(axis=0).tolist(), strict=True))
        found = [
            self._lasting_cause(number, node) or f"Node {node} got nothing: {self._by_logs(number, fates)}"
            for node in flow.destinations
            if not reached[node]
        ]
        is_held_back = (
            found and any(reached.values()) and fates.pending >= self._settings["routing.queue_packets"]
        )
        found += [_HELD_BACK] if is_held_back else []
        is_circling = fates.hops.max(initial=0) > max(_LEAST_CIRCLE_HOPS, 2 * len(self._scenario.nodes))
        return [*found, _CIRCLING] if is_circling else found

    def is_blocked(self, number: int, fates: Fates) -> bool:
        """Say whether a flow got nothing through, for a cause that a longer run would not remove."""
        flow = self._scenario.flows[number - 1]
        if len(fates.done_us) or not fates.offered:
            return False
        reached = zip(sorted(flow.destinations), fates.reached.sum(axis=0).tolist(), strict=True)
        has_cause = any(self._lasting_cause(number, node) for node, got_some in reached if not got_some)
        return has_cause or not self._bound.flows_pps[number - 1]

    def _lasting_cause(self, number: int, destination: int) -> str | None:
        return (
            self._by_links(number, destination)
            or self._by_protocol(number, destination)
            or self._by_outage(number, destination)
        )

    def _by_outage(self, number: int, destination: int) -> str | None:
        for node in (self._scenario.flows[number - 1].source, destination):
            if (gone_s := self._world.gone_s(node)) is not None:
                return f"Node {destination} got nothing: node {node} goes down for good at {gone_s:g} s."
        return None

    @cached_property
    def _protocol_links(self) -> Any:
        """The links that work both ways on the channels that the MAC needs, or None if any channel serves it."""
        import networkx as nx

        protocol = self._settings.get("mac.protocol")
        world = self._world
        if protocol not in _NEEDS:
            return None
        most_db = world.most_loss_db(-(self._bound.least_snr_db or 0))
        graph: Any = nx.Graph()
        graph.add_nodes_from(self._scenario.nodes)
        noise = Noise(world, None)
        busy_dbm = self._settings["radio.noise_dbm"] + max(_SURE_DB, self._settings["radio.sense_margin_db"])
        # A node that always senses a primary user or a jammer on the first channel never sends there.
        silenced = {node for node in world.nodes if noise.lasting_dbm(node, 0) > busy_dbm}
        for a, b in filter(silenced.isdisjoint, world.pairs(0)):
            on_first, *on_others = (
                max(world.loss(*ends, channel).range_db()[0] for ends in ((a, b), (b, a))) <= most_db
                for channel in range(len(world.channels_ghz))
            )
            if on_first and (protocol == "csma" or any(on_others)):
                graph.add_edge(a, b)
        return graph

    def _by_protocol(self, number: int, destination: int) -> str | None:
        import networkx as nx

        source = self._scenario.flows[number - 1].source
        if self._protocol_links is None or nx.has_path(self._protocol_links, source, destination):
            return None
        needs = _NEEDS[self._settings["mac.protocol"]].format(self._world.channels_ghz[0])
        return (
            f"Node {destination} got nothing: {needs}, and no chain of links from node {source} has it free. "
            "Change radio.channels_ghz, or mac.protocol."
        )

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

    def _by_links(self, number: int, destination: int) -> str | None:
        import networkx as nx

        settings = self._settings
        links = self._best_links
        source = self._scenario.flows[number - 1].source
        if not nx.has_path(links, source, destination):
            return (
                f"Node {destination} is cut off: no chain of links that work both ways joins it to node {source}. "
                "Both ways must share a channel."
            )
        route = list(pairwise(nx.shortest_path(links, source, destination)))
        loss_db, a, b = max((links[a][b]["weight"], a, b) for a, b in route)
        snr_db = settings["power.max_dbm"] - loss_db - settings["radio.noise_dbm"]
        enough_db = (self._bound.least_snr_db or 0) + _MARGINAL_DB
        if snr_db < enough_db:
            state, share = (
                ("got nothing", "most ") if self._bound.flows_pps[number - 1] else ("is cut off", "")
            )
            return (
                f"Node {destination} {state}: even the best route from node {source} crosses link {a}-{b}, "
                f"whose SNR of {snr_db:.1f} dB at full power is too low for {share}DATA frames."
            )
        lowest_db = snr_db - settings["power.max_dbm"] + settings["power.min_dbm"]
        if max(settings["power.target_snr_db"], lowest_db) < enough_db:
            return f"Node {destination} got nothing: power.target_snr_db is too low for DATA frames."
        for a, b in route if self._is_poor(number) and not self._disturbances() else ():
            if (link := self._world.details(a, b)) and link.multipath and link.fading == "none":
                cure = " Try --profile adaptive." if settings.get("rate.control", "fixed") == "fixed" else ""
                return (
                    f"Node {destination} got nothing: the echoes of link {a}-{b} "
                    f"leave too little of its SNR for DATA frames.{cure}"
                )
        return None

    def _is_poor(self, number: int) -> bool:
        return (
            self._bound.flows_pps[number - 1] * len(self._scenario.flows) < _POOR * self._bound.link_rate_pps
        )

    @cached_property
    def _held(self) -> dict[int, Counter[int]]:
        """The packets held at the end, by flow and node. A node that ever held one has an entry."""
        held: defaultdict[int, Counter[int]] = defaultdict(Counter)
        for batch in self._logs.batches("backlog"):
            for flow, node, change in zip(
                *(batch[key].tolist() for key in ("flow", "node", "change")), strict=True
            ):
                held[flow][node] += change
        return held

    @cached_property
    def _flows_at(self) -> Counter[int]:
        return Counter(node for nodes in self._held.values() for node in nodes)

    def _disturbances(self) -> str:
        scenario = self._scenario
        kinds = {
            "events": self._world.events,
            "primary users": scenario.primary_users,
            "jammers": scenario.jammers,
        }
        return " and ".join(kind for kind, present in kinds.items() if present)

    def _by_logs(self, number: int, fates: Fates) -> str:
        flow = self._scenario.flows[number - 1]
        disturbances = self._disturbances()
        check = f" Check the scenario's {disturbances}." if disturbances else ""
        if any(any(node["overloads"].values()) for node in self._nodes.values()):
            check = " The hosts were overloaded, which may be the cause."
        if not fates.offered:
            return f"node {flow.source} offered no packet before the run ended."
        if not self._bound.flows_pps[number - 1]:
            return f"the flow never had a route that carries DATA, so its bound is 0.{check}"
        bound_pps = self._bound.flows_pps[number - 1]
        if self._is_poor(number):
            return f"its route works so seldom that its bound is only {bound_pps:.2g} packets/s.{check}"
        if sum(fates.lost.values()) > fates.pending:
            cause = max(fates.lost, key=fates.lost.__getitem__)
            return f"most of its packets were lost ({CAUSE_NAMES[cause]}).{check}"
        holders = [node for node, packets in self._held[number].items() if packets > 0]
        return self._why_queued(flow.source, holders) + check

    def _why_queued(self, source: int, holders: list[int]) -> str:
        queued = "its packets were still queued when the run ended."
        nodes = self._nodes
        if not any(node["data_frames"] for node in nodes.values()):
            if self._disturbances():
                return "no node sent any DATA."
            if (damaged := sum(node["damaged_frames"] for node in nodes.values())) > _MANY_FRAMES:
                return (
                    f"no node sent any DATA, and {damaged:,} control frames arrived damaged. The links may be too weak "
                    f"for radio.modulation={self._settings['radio.modulation']}."
                )
            if self._settings.get("routing.protocol", "distance_vector") != "distance_vector":
                return "no node sent any DATA. Routing may have named no neighbour as the next hop yet."
            return "no node had begun to send DATA when the run ended. Try a longer --duration."
        first_hops = [link for link in link_figures(self._logs) if link["sender"] == source]
        if nodes[source]["data_frames"] > _MANY_FRAMES and not any(
            link["data_received"] for link in first_hops
        ):
            return (
                f"node {source} sent {nodes[source]['data_frames']:,} DATA frames, and none of them arrived."
            )
        shared = [node for node in holders if self._flows_at[node] > 1 and nodes[node]["data_frames"]]
        if shared and not self._settings.get("routing.aging_s"):
            return (
                f"{queued} Node {min(shared)} holds other flows too, and serves the longest queue first. "
                "Set routing.aging_s above 0."
            )
        asked = nodes[source]["control_by_type"]["RTS"]
        if holders == [source] and asked and not nodes[source]["data_frames"]:
            return f"node {source} sent {asked:,} RTSs and no DATA, while other nodes had the air."
        return f"{queued} Try a longer --duration."
