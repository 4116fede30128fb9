"""Choosing the best method that a network's size allows."""

from dataclasses import replace
from typing import Any, NamedTuple

import networkx as nx

from topologies.bound.network import Network
from topologies.bound.relaxation import by_counting, by_radio_time
from topologies.bound.schedules import Patience, briefly, by_schedules, count_transmissions
from topologies.bound.trees import TooLarge

MOST_EXACT_NODES = 30
_MOST_EXACT_VARIABLES = 3000
_MOST_RELAXED_VARIABLES = 8000
_MOST_ARCS = 20_000


class Solution(NamedTuple):
    """`link_rates` is what all the flows that are `connected` can have at once. The others can have nothing."""

    link_rates: float
    exact: bool
    connected: tuple[bool, ...]


def _of_some(network: Network) -> float:
    """Leaving flows and destinations out can only raise the rate."""
    room = max(_MOST_RELAXED_VARIABLES // len(network.arcs), len(network.arcs) <= _MOST_ARCS)
    some = []
    for demand in network.demands:
        if room > 0:
            some.append(demand._replace(destinations=demand.destinations[:room]))
            room -= len(demand.destinations)
    return by_radio_time(replace(network, demands=tuple(some))) if some else 1.0


def connected_flows(network: Network) -> tuple[bool, ...]:
    graph: Any = nx.DiGraph(list(network.arcs))
    reached = {s: nx.descendants(graph, s) for s in {d.source for d in network.demands} if s in graph}
    return tuple(reached.get(d.source, set()).issuperset(d.destinations) for d in network.demands)


def is_small(network: Network) -> bool:
    """Say whether a network is small enough for its schedules to be generated."""
    if len({node for arc in network.arcs for node in arc}) > MOST_EXACT_NODES:
        return False
    return (
        sum(len(d.destinations) for d in network.demands) * count_transmissions(network)
        <= _MOST_EXACT_VARIABLES
    )


def without_mixing(network: Network, patience: Patience = briefly) -> float | None:
    """Give the exact bound of routing without coding, or None if it is too costly to find."""
    demands = tuple(demand._replace(mixes=len(demand.destinations) == 1) for demand in network.demands)
    if not all(connected_flows(network)) or not is_small(network):
        return None
    try:
        rate, exact, *_ = by_schedules(replace(network, demands=demands), by_radio_time(network), patience)
    except TooLarge:
        return None
    return round(rate, 9) if exact else None


def solve(network: Network, patience: Patience = briefly) -> Solution:
    connected = connected_flows(network)
    demands = tuple(demand for demand, joined in zip(network.demands, connected, strict=True) if joined)
    if not demands:
        return Solution(0.0, True, connected)
    network = replace(network, demands=demands)
    commodities = sum(len(d.destinations) for d in demands)
    if commodities * len(network.arcs) > _MOST_RELAXED_VARIABLES:
        return Solution(round(min(by_counting(network), _of_some(network)), 9), False, connected)
    rate = by_radio_time(network)
    exact = False
    if is_small(network):
        rate, exact, *_ = by_schedules(network, rate, patience)
    return Solution(round(rate, 9), exact, connected)
