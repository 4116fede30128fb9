"""Multicast without coding, as a flow for each set of destinations that a packet is still owed to."""

from collections.abc import Iterator
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple

import networkx as nx

from topologies.bound.network import Network, Transmission
from topologies.bound.program import RATE, Program

_MOST_VARIABLES = 30_000


class TooLarge(Exception):
    """The group of destinations, or the network, has too many ways to part a packet."""


class Parting(NamedTuple):
    """A frame of a packet that is `owed` to some destinations hands each of `handed` to a receiver."""

    flow: int
    sent: Transmission
    owed: tuple[int, ...]
    handed: tuple[tuple[int, int], ...]


def _partings(network: Network, flow: int, transmissions: list[Transmission]) -> Iterator[Parting]:
    demand = network.demands[flow]
    graph: Any = nx.DiGraph([arc for arc in network.arcs if arc[1] != demand.source])
    for sent in transmissions:
        if len(sent.receivers) > 1 and not demand.broadcast:
            continue
        # Nothing is gained by handing over a destination whose only way leads back through the sender.
        beyond = nx.restricted_view(graph, [sent.sender], [])
        reach = {
            node: {node, *nx.descendants(beyond, node)} if node in beyond else set()
            for node in sent.receivers
        }
        ends = sorted(node for node in demand.destinations if node != sent.sender)
        # For each destination: it is not owed (None), it stays with the sender, or a receiver takes it.
        fates = [
            [None, sent.sender, *(r for r in sent.receivers if end in reach[r] and r != demand.source)]
            for end in ends
        ]
        if prod(map(len, fates)) > _MOST_VARIABLES:
            raise TooLarge
        for chosen in product(*fates):
            if set(sent.receivers) <= set(chosen):
                owed = tuple(end for end, fate in zip(ends, chosen, strict=True) if fate)
                handed = tuple(
                    (end, fate)
                    for end, fate in zip(ends, chosen, strict=True)
                    if fate and fate != sent.sender
                )
                yield Parting(flow, sent, owed, handed)


def frames_until_all_have_it(network: Network, sent: Transmission) -> float:
    """Give the mean number of frames that one packet needs to reach every receiver, by inclusion and exclusion."""
    successes = [network.delivery((sent.sender, receiver)).success for receiver in sent.receivers]
    return sum(
        (1 if size % 2 else -1) / (1 - prod(1 - success for success in some))
        for size in range(1, len(successes) + 1)
        for some in combinations(successes, size)
    )


def _outcomes(network: Network, sent: Transmission) -> Iterator[tuple[list[int], float]]:
    """Give each set of receivers that a packet may end up at, and how often for each frame that is sent."""
    if network.repeats_in_place:
        finished = 1 / frames_until_all_have_it(network, sent)
        yield list(sent.receivers), finished
        yield [], 1 - finished
        return
    successes = [network.delivery((sent.sender, receiver)).success for receiver in sent.receivers]
    for outcome in product((False, True), repeat=len(successes)):
        chance = prod(
            success if heard else 1 - success for success, heard in zip(successes, outcome, strict=True)
        )
        yield [receiver for receiver, heard in zip(sent.receivers, outcome, strict=True) if heard], chance


def _add(program: Program, network: Network, parting: Parting) -> None:
    """Enter what a frame does: each receiver gets it or not, and the sender keeps what none of them took."""
    flow, sent, owed, handed = parting
    program.at_most.add(sent, parting)
    program.equal.add((flow, owed, sent.sender), parting)
    for reached, chance in _outcomes(network, sent):
        left = {receiver: tuple(end for end, to in handed if to == receiver != end) for receiver in reached}
        left[sent.sender] = tuple(end for end in owed if dict(handed).get(end) not in reached)
        for node, ends in left.items():
            if ends and chance:
                program.equal.add((flow, ends, node), parting, -chance)


def add_trees(program: Program, network: Network, flow: int, transmissions: list[Transmission]) -> None:
    """Add a flow whose relays may copy and resend packets, but not mix them."""
    demand = network.demands[flow]
    if any(network.delivery(arc).limits for arc in network.arcs):
        raise TooLarge
    partings = []
    for parting in _partings(network, flow, transmissions):
        partings.append(parting)
        if len(partings) > _MOST_VARIABLES:
            raise TooLarge
    program.equal.add((flow, tuple(sorted(demand.destinations)), demand.source), RATE, -1)
    for parting in partings:
        _add(program, network, parting)
