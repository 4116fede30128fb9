"""The share of the bound that a run did not carry, in parts that add up to it. docs/explaining.md has the method."""

from collections import Counter
from itertools import pairwise
from typing import Any

from reports.metrics.figures import FlowFigures, SteadyRun
from reports.metrics.time_use import USEFUL, WAITING, TimeUse
from reports.stored import RunLogs
from topologies.random_flows import USABLE_SNR_DB

COPIES = "copies of what was there"
DETOURS = "detours"
OTHER_FLOWS = "flows ahead of the slowest"
UNUSED = "relays left unused"


def _receptions(logs: RunLogs, from_us: float, until_us: float) -> tuple[int, int]:
    """Count the packets and coded frames that nodes took in, and those of them that added nothing."""
    counts: Counter[str] = Counter()
    for log, events in (("packets", ("arrived", "duplicate")), ("coding", ("innovative", "redundant"))):
        for batch in logs.batches(log):
            inside = (from_us <= batch["t_us"]) & (batch["t_us"] < until_us)
            counts.update({event: int((inside & batch.has("event", event)).sum()) for event in events})
    taken = counts["arrived"] + counts["innovative"] + counts["redundant"]
    return taken, counts["duplicate"] + counts["redundant"]


def _fewest_hops(logs: RunLogs, flows: list[FlowFigures]) -> list[int]:
    """Count the receptions that a packet of each flow needs along shortest routes, which a coded flow's share."""
    import networkx as nx

    world = logs.world
    most_db = world.most_loss_db(-USABLE_SNR_DB)
    graph: Any = nx.Graph(sorted(pair for pair in world.pairs(0) if world.two_way_loss_db(*pair) <= most_db))
    graph.add_nodes_from(world.nodes)
    found = []
    for flow in flows:
        routes = nx.single_source_shortest_path(graph, flow["source"])
        hops = [hop for node in flow["destinations"] for hop in pairwise(routes.get(node, (0, node)))]
        found.append(len(set(hops)) if flow["coding"] else len(hops))
    return found


def _wasted_shares(logs: RunLogs, run: SteadyRun) -> dict[str, float]:
    """Give the shares of all receptions that did nothing for the slowest flow's rate."""
    steady = run["steady"]
    flows = [flow for flow in run["flows"] if flow["bound_pps"]]
    taken, copies = _receptions(logs, steady["from_s"] * 1e6, steady["until_s"] * 1e6)
    hops = _fewest_hops(logs, flows)
    delivered = [flow["steady"]["delivered"] for flow in flows]
    needed = sum(each * packets for each, packets in zip(hops, delivered, strict=True))
    counts = {
        COPIES: copies,
        OTHER_FLOWS: needed - sum(hops) * min(delivered),
        DETOURS: max(0, taken - copies - needed),
    }
    return {use: count / max(1, taken) for use, count in counts.items()}


def shortfall(logs: RunLogs, run: SteadyRun, busiest: TimeUse) -> dict[str, float]:
    """`run` is its entry in summary.json, which has a steady share of the bound below 1."""
    carried = run["steady"]["bound_share"]
    if carried is None:
        raise ValueError("the run has no share of the bound")
    useful = busiest.shares[USEFUL]
    parts = {use: share for use, share in busiest.shares.items() if use != USEFUL}
    if useful <= carried:
        # Even at the bound, this radio would wait for part of the time.
        parts[WAITING] = max(0.0, parts[WAITING] - (carried - useful))
        total = sum(parts.values())
        return {use: share * (1 - carried) / total for use, share in parts.items()}
    left = useful - carried
    for use, share in _wasted_shares(logs, run).items():
        parts[use] = min(left, useful * share)
        left -= parts[use]
    return parts | {UNUSED: left}
