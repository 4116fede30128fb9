"""The slots that `tdma` is told, from the bound's linear program."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from channel_models.success import Success, least_snr_db
from radio_node.mac.baselines.lanes import Move
from radio_node.mac.baselines.tdma import Slot, turn_us
from radio_node.mac.timing import Timing
from radio_node.network.known_neighbour import LEAST_SUCCESS
from reports.metrics.recovery import is_changing
from tne.planning.settings import for_node
from topologies.bound.network import Arc, Delivery, Network, network_of
from topologies.bound.solve import MOST_EXACT_NODES, connected_flows, is_small
from topologies.bound.timetable import Use, timetable
from topologies.bound.trees import TooLarge
from topologies.dynamics.world import World
from topologies.errors import BadInput

# A longer cycle wastes less on handshakes, and delays every packet more. The shortest this near the best is taken.
_NEAR_THE_BEST = 0.98
_MOST_SIZES_TRIED = 200
# A link is given only the channels on which it carries this share of what it does on its best.
_AS_GOOD = 0.75


def _network(world: World, timing: Timing) -> Network:
    settings = for_node(world.scenario.settings)
    success = Success(world, timing.ladder, settings.sample_us)

    best_channels: dict[Arc, tuple[int, ...]] = {}

    def on_average(arc: Arc, snr_db: Mapping[int, float]) -> Delivery:
        """A fixed schedule cannot pick the good moments of a fading link, or the best channel at each."""
        deliveries = {channel: success.of(arc, {channel: level_db}) for channel, level_db in snr_db.items()}
        means = {
            channel: own.limits[0][1] if own.limits else own.success for channel, own in deliveries.items()
        }
        best = max(means.values())
        best_channels[arc] = tuple(channel for channel, mean in means.items() if mean >= _AS_GOOD * best)
        return Delivery(best)

    least_db, control_db = (
        least_snr_db(scheme, timing.data_bytes, LEAST_SUCCESS)
        for scheme in (timing.slowest, settings.control_scheme)
    )
    network = network_of(world, least_db, control_db, on_average, None)
    # Slots of their own for what only some receivers lack would be too short for a handshake, and for bad luck.
    arcs = {arc: best_channels[arc] for arc in network.arcs}
    return replace(network, arcs=arcs, is_two_way=True, repeats_in_place=True)


def schedulable(world: World) -> Network:
    """Give the network to schedule, or raise BadInput if no fixed schedule can serve it."""

    def refuse(reason: str) -> BadInput:
        return BadInput(
            f"{world.scenario.name}: tdma cannot schedule it, as {reason}. Use another mac.protocol."
        )

    if is_changing(world):
        raise refuse("it changes within the run, and a schedule is fixed")
    too_large = "it is too large for the linear program (30 nodes, and 3,000 destinations × transmissions)"
    if len(world.nodes) > MOST_EXACT_NODES:
        raise refuse(too_large)
    network = _network(world, Timing(for_node(world.scenario.settings)))
    if not all(connected := connected_flows(network)):
        raise refuse(f"flow {connected.index(False) + 1} has no route")
    if not is_small(network):
        raise refuse(too_large)
    return network


def check(world: World, channel: str) -> None:
    if channel == "rf":
        raise BadInput(
            "tdma needs a shared clock, which the radios do not have. Use --channel packet or mesh."
        )
    schedulable(world)


def briefings(world: World) -> dict[int, Any]:
    """Give each node the length of the cycle, and its slots."""
    settings = for_node(world.scenario.settings)
    timing = Timing(settings)
    network = schedulable(world)
    flows = world.scenario.flows
    demands = (
        d._replace(mixes=len(d.destinations) == 1 or settings.is_coded(len(d.destinations)))
        for d in network.demands
    )
    try:
        table = timetable(replace(network, demands=tuple(demands)))
    except TooLarge:
        # Uncoded packets can follow the plan of coded ones, with more frames than it has room for.
        table = timetable(network)

    def length_us(use: Use, frames: int) -> int:
        """Give the length of a slot that has a turn for each of its flows."""
        ends = defaultdict[tuple[int, int], set[int]](set)
        for move in use.moves:
            ends[move.flow, move.turn].add(move.destination)
        coded = any(settings.is_coded(len(flows[flow].destinations)) for flow, _ in ends)
        shape = (len(use.sent.receivers), max(map(len, ends.values())), coded)
        return (
            settings.retune_us
            + turn_us(timing, timing.fastest, frames, *shape)
            + (len(ends) - 1) * turn_us(timing, timing.fastest, 0, *shape)
        )

    # Slots are measured in frames of the fastest scheme, and each must hold one of the slowest.
    least = math.ceil(timing.longest_frame_us / timing.usual_frame_us)

    def cycle(longest: int) -> tuple[float, list[int]]:
        """Give the rate and the slots' lengths of a cycle that has so many frames in its longest slot."""
        most = max(share for share, _ in table)
        frames = [max(least, round(longest * share / most)) for share, _ in table]
        lengths_us = [
            max(length_us(use, n) for use in uses) for n, (_, uses) in zip(frames, table, strict=True)
        ]
        return min(n / share for n, (share, _) in zip(frames, table, strict=True)) / sum(
            lengths_us
        ), lengths_us

    # What a node passes on in a cycle must fit in its queue.
    passed: defaultdict[tuple[int, int, int], float] = defaultdict(float)
    for use in {use.sent: use for _, uses in table for use in uses}.values():
        for move in use.moves:
            passed[use.sent.sender, move.flow, move.destination] += move.share
    fitting = int(settings.routing_queue_packets * max(share for share, _ in table) / max(passed.values()))
    most_frames = max(1, min(timing.burst_frames(timing.fastest, 1, False), fitting, _MOST_SIZES_TRIED))
    cycles = [cycle(longest) for longest in range(1, most_frames + 1)]
    best = max(rate for rate, _ in cycles)
    lengths_us = next(lengths for rate, lengths in cycles if rate >= _NEAR_THE_BEST * best)

    slots: dict[int, list[Slot]] = {node: [] for node in world.nodes}
    start_us = 0
    for slot_us, (_, uses) in zip(lengths_us, table, strict=True):
        for use in uses:
            moves = [Move(*move._replace(flow=move.flow + 1)) for move in use.moves]
            slots[use.sent.sender].append(Slot(start_us, start_us + slot_us, use.channel, moves))
            for receiver in use.sent.receivers:
                slots[receiver].append(Slot(start_us, start_us + slot_us, use.channel, []))
        start_us += slot_us
    return {node: (start_us, own) for node, own in slots.items()}
