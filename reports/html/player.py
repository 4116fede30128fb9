"""The data with which player.js plays a run on its topology."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.html.figure import COLOURS
from reports.html.links import most_working_db
from reports.html.topology import about_unplaced, is_a_map
from reports.metrics.overlap import bursts_of, time_within
from reports.stored import RunLogs
from topologies.dynamics.sites import emitters_of
from topologies.dynamics.world import World

# A step is short enough to show a burst, unless the run is too long or the network too large for that.
_STEP_US = 100_000
_MOST_STEPS = 1200
_LEAST_STEPS = 4
_MOST_OCCUPANTS = 20
_NUMBERS_A_NODE = 5
# Among many moving nodes, links are looked at only every few steps.
_MOST_LOOKS = 60_000


def player(
    logs: RunLogs, at: Mapping[int, NDArray[np.float64]], pairs: Sequence[tuple[int, int]], most_numbers: int
) -> dict[str, Any]:
    """`at` has the nodes' places on the map. Nodes are given by their index in `nodes`."""
    world = logs.world
    nodes = np.array(sorted(at))
    moving = [int(node) for node in nodes if node in world.tracks and world.tracks[node].moves]
    steps = min(_MOST_STEPS, logs.duration_us // _STEP_US, most_numbers // (_NUMBERS_A_NODE * len(nodes)))
    edges_us = np.linspace(0, logs.duration_us, max(_LEAST_STEPS, steps) + 1)
    middles_us = (edges_us[1:] + edges_us[:-1]) / 2
    row_of = {int(node): row for row, node in enumerate(nodes)}

    def share_on(bursts: NDArray[np.int64]) -> list[int]:
        """Give the time on the air in percent of each step."""
        totals_us = time_within(bursts, edges_us)
        return [int(share) for share in np.ceil(100 * np.diff(totals_us) / edges_us[1] - 1e-6).clip(0, 100)]

    occupants = [
        (emitter, channel, bursts[bursts[:, 2] == channel])
        for emitter, bursts in zip(emitters_of(world), bursts_of(logs), strict=True)
        for channel in sorted(set(emitter.channels))
    ][:_MOST_OCCUPANTS]
    return {
        "seed": logs.seed,
        "step_s": edges_us[1] / 1e6,
        "channels": [
            [f"{ghz:g} GHz", COLOURS[at % len(COLOURS)]] for at, ghz in enumerate(world.channels_ghz)
        ],
        "nodes": nodes.tolist(),
        "at": [np.round(at[node], 3).tolist() for node in row_of],
        "to_scale": is_a_map(world),
        "unplaced": about_unplaced(world),
        "tracks": {
            row_of[node]: [[round(v, 1) for v in world.tracks[node].at(int(t_us))[:2]] for t_us in middles_us]
            for node in moving
        },
        "links": [
            [row_of[a], row_of[b], own] for (a, b), own in _working(logs, pairs, middles_us).items() if own
        ],
        "down": {
            row: [[a / 1e6, b / 1e6] for a, b in own]
            for node, row in row_of.items()
            if (own := world.outages(node))
        },
        "occupants": [
            [
                channel,
                [row_of[node] for node in emitter.near],
                share_on(bursts),
                "A primary user" if emitter.is_primary else "A jammer",
            ]
            for emitter, channel, bursts in occupants
        ],
        "sites": _sites(world) if is_a_map(world) else [],
        "backlogs": _backlogs(logs, nodes, edges_us),
        "sends": _sends(logs, nodes, edges_us, most_numbers // _NUMBERS_A_NODE),
    }


def _sites(world: World) -> list[list[Any]]:
    """List the kind, name and place of each primary user, receiver and jammer that has a place."""
    found = []
    for emitter in emitters_of(world)[:_MOST_OCCUPANTS]:
        occupant = emitter.occupant
        kind, name = ("user", "primary user") if emitter.is_primary else ("jammer", "jammer")
        name += f" (#{emitter.number})"
        if occupant.is_placed:
            found.append([kind, f"The {name}", [occupant.x_m, occupant.y_m]])
        if receiver := occupant.receiver:
            found.append(["receiver", f"The receiver of {name}", [receiver.x_m, receiver.y_m]])
    return found


def _working(
    logs: RunLogs, pairs: Sequence[tuple[int, int]], times_us: NDArray[np.float64]
) -> dict[tuple[int, int], list[int]]:
    """Give for each pair the steps at which its link begins and ceases to work both ways on a channel, in turn."""
    world = logs.world
    most_db = most_working_db(logs)
    stride = 1 + len(pairs) * len(times_us) // _MOST_LOOKS
    found: dict[tuple[int, int], list[int]] = {}
    for a, b in pairs:
        by_channel = [(world.loss(a, b, c), world.loss(b, a, c)) for c in range(len(world.channels_ghz))]
        losses = [loss for both in by_channel for loss in both]
        steps = {int(step) for loss in losses for step in np.searchsorted(times_us, loss.times_us)}
        steps |= set(range(0, len(times_us), stride)) if any(loss.moves for loss in losses) else set()
        edges = found[a, b] = []
        for step in sorted(steps - {len(times_us)}):
            works = any(all(loss.at(int(times_us[step])) <= most_db for loss in both) for both in by_channel)
            if works != len(edges) % 2:
                edges.append(step)
    return found


def _step_of(edges_us: NDArray[np.float64], t_us: NDArray[np.int64]) -> NDArray[np.intp]:
    return (np.searchsorted(edges_us, t_us, side="right") - 1).clip(0, len(edges_us) - 2)


def _backlogs(logs: RunLogs, nodes: NDArray[np.int64], edges_us: NDArray[np.float64]) -> Any:
    """Give each node's backlog at the end of each step."""
    changes = np.zeros((len(edges_us) - 1, len(nodes)), dtype=np.int64)
    for batch in logs.batches("backlog"):
        np.add.at(
            changes,
            (_step_of(edges_us, batch["t_us"]), np.searchsorted(nodes, batch["node"])),
            batch["change"],
        )
    return changes.cumsum(axis=0).tolist()


def _sends(
    logs: RunLogs, nodes: NDArray[np.int64], edges_us: NDArray[np.float64], most: int
) -> list[list[list[int]]]:
    """List each step's senders, receivers, channels and DATA frames that arrived, or the largest if they are many."""
    parts = [np.zeros((0, 5), dtype=np.int64)]
    for batch in logs.batches("heard"):
        ends = [np.searchsorted(nodes, batch[name]) for name in ("peer", "node")]
        rows = np.column_stack([_step_of(edges_us, batch["t_us"]), *ends, batch["channel"]])
        parts.append(
            np.column_stack(
                np.unique(rows[batch.has("kind", "DATA") & batch["addressed"]], axis=0, return_counts=True)
            )
        )
    counted = np.concatenate(parts)
    keys, inverse = np.unique(counted[:, :4], axis=0, return_inverse=True)
    totals = np.column_stack([keys, np.bincount(inverse.ravel(), counted[:, 4], len(keys)).astype(np.int64)])
    found: list[list[list[int]]] = [[] for _ in edges_us[1:]]
    for step, *row in totals[np.argsort(-totals[:, 4], kind="stable")[:most]].tolist():
        found[step].append(row)
    return found
