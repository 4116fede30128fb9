"""ns-2 movement traces, as BonnMotion, SUMO and CORE write them too. They are Tcl, but are only ever read as text."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from topologies.dynamics.movement import Point, Track
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange.draft import Draft
from topologies.model.scenario import MOST_SPEED_MPS

_TIMED = re.compile(r"""\$ns_?\s+at\s+(\S+)\s+["{]\s*+(.*)["}]""")
_COMMAND = re.compile(r"\\?\$node_?\((\d{1,9})\)\s+(?:set\s+([xyz])_|(setdest))\s(.*)", re.ASCII)
# Of its default radio, which the traces that are made for it assume.
_RANGE_M = 250.0

_Move = tuple[float, int, dict[str, float]]


def read(text: str, draft: Draft) -> None:
    starts: defaultdict[str, dict[str, float]] = defaultdict(dict)
    moves: defaultdict[str, list[_Move]] = defaultdict(list)
    draft.range_m = _RANGE_M
    count = 0
    for line, content in draft.lines(text):
        content = content.rstrip("; ").lower()
        timed = _TIMED.fullmatch(content)
        command = _COMMAND.fullmatch(timed[2] if timed else content)
        if command is None:
            if "setdest" in content or ("$" in content and re.search(r"set\s+[xy]_", content)):
                raise draft.refuse(
                    line, 'expected `$node_(1) set X_ 5` or `$ns_ at 1 "$node_(1) setdest X Y SPEED"`.'
                )
            draft.left_out["lines that neither place nor move a node"] += 1
            continue
        node = draft.node(command[1], line)
        words = command[4].split(maxsplit=9)
        values = [draft.number(word, line) for word in words]
        keys = ("x_m", "y_m", "speed_mps") if command[3] else (f"{command[2]}_m",)
        if len(values) != len(keys):
            raise draft.refuse(
                line, f"{command[3] or 'set'} takes {len(keys)} numbers here, not {len(values)}. Correct it."
            )
        at_s = draft.number(timed[1], line) if timed else 0.0
        if command[3] or at_s:
            moves[node].append((at_s, line, dict(zip(keys, values, strict=True))))
            draft.expect_events(count := count + 1, line)
        else:
            starts[node][keys[0]] = values[0]
    marks = [_is_marked(starts[node], sorted(own)) for node, own in moves.items()]
    is_sumo = 2 * sum(marks) > len(marks)
    entries_s = [_add(node, starts[node], sorted(moves[node]), is_sumo, draft) for node in draft.names]
    if any(entries_s):
        draft.notes.append(
            "A node is absent until the trace first places it, and stays where the trace last does."
        )


def _is_marked(start: dict[str, float], moves: list[_Move]) -> bool:
    """Say whether a node enters as SUMO's do: it is sent to where it stands, and nowhere else at that time."""
    first = [keys for at_s, _, keys in moves if at_s == moves[0][0]]
    return (
        len(first) == 1
        and "speed_mps" in first[0]
        and all(first[0][k] == start.get(k) for k in ("x_m", "y_m"))
    )


def _add(node: str, start: dict[str, float], moves: list[_Move], is_sumo: bool, draft: Draft) -> float:
    """Add a node with its moves, and give the time at which it comes."""
    from_s = 0.0
    (first_s, line, _) = moves[0] if moves else (0.0, None, {})
    if not start.keys() >= {"x_m", "y_m"}:
        jumps = [keys for at_s, _, keys in moves if at_s == first_s and "speed_mps" not in keys]
        from_s = first_s
        start = start | {key: value for keys in jumps for key, value in keys.items()}
    elif is_sumo and _is_marked(start, moves):
        from_s = first_s
    if not start.keys() >= {"x_m", "y_m"}:
        raise draft.refuse(line, f"node {node} has no starting place. Add `$node_({node}) set X_ 0`, and Y_.")
    draft.position(line, node, from_s, **start)
    for at_s, line, keys in moves:
        draft.event(line, at_s, node=node, **keys)
    return from_s


def write(world: World, left_out: Counter[str]) -> str:
    """Write where the nodes start and how they move. They count from 0, in the order of their ids."""
    if unplaced := [node for node in world.nodes if node not in world.tracks]:
        raise BadInput(
            f"{world.scenario.name}: node {unplaced[0]} has no position, which ns-2 movement needs. "
            "Give every node one, or use mobility.model with random:N."
        )
    places = []
    moves = []
    for number, node in enumerate(sorted(world.nodes)):
        track = world.tracks[node]
        name = f"$node_({number})"
        start = track.at(0)
        places += [f"{name} set {axis}_ {metres:.15g}\n" for axis, metres in zip("XYZ", start, strict=True)]
        for at_s, x_m, y_m, speed_mps in _legs(track):
            moves.append(
                (at_s, f'$ns_ at {at_s:.15g} "{name} setdest {x_m:.15g} {y_m:.15g} {speed_mps:.15g}"\n')
            )
        left_out["changes of a node's height"] += sum(a[2] != b[2] for _, _, a, b in _stretches(track))
        left_out["times that a node is down"] += len(world.outages(node))
    left_out["listed links and their events"] = len(world.scenario.links) + sum(
        event.link is not None for event in world.events
    )
    return "".join([*places, *(line for _, line in sorted(moves, key=lambda move: move[0]))])


def _stretches(track: Track) -> Iterator[tuple[float, float, Point, Point]]:
    """Give the seconds and places at the ends of each straight stretch. A jump at 0 s only changes the start."""
    for (from_us, here), (until_us, there) in pairwise(zip(track.times_us, track.points, strict=True)):
        if until_us:
            yield from_us / 1e6, until_us / 1e6, here, there


def _legs(track: Track) -> Iterator[tuple[float, float, float, float]]:
    """Give the time, x, y and speed of each `setdest`.

    ns-3 takes a timed `set X_` for the starting place too. So a jump is a move at the greatest speed, and the
    next move waits for it and makes up the time.
    """
    arrival_s = 0.0
    for from_s, until_s, here, there in _stretches(track):
        if way_m := math.dist(here[:2], there[:2]):
            start_s = max(from_s, arrival_s)
            takes_s = max(until_s - start_s, way_m / MOST_SPEED_MPS)
            arrival_s = start_s + takes_s
            yield start_s, there[0], there[1], way_m / takes_s
