"""Positions over time: BonnMotion's `.movements`, and tables of positions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from topologies.errors import shown
from topologies.exchange import columns
from topologies.exchange.cells import TOO_MANY_CELLS, Row, trimmed
from topologies.exchange.draft import Draft
from topologies.model.scenario import MOST_EVENTS

_EARTH_RADIUS_M = 6_371_000
_AXES = ("x_m", "y_m", "z_m")
_NAMES = {
    "node": ("id", "node", "nodeid", "name", "label", "mote", "moteid", "vehicle"),
    "time": ("t", "ts", "time", "times", "timestep"),
    "x": ("x", "xm", "posx", "xpos", "xcoord"),
    "y": ("y", "ym", "posy", "ypos", "ycoord"),
    "z": ("z", "zm", "posz", "zpos", "zcoord", "alt", "altitude", "height"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "lng", "long", "longitude"),
}

# A time in seconds, the place, and the line.
Waypoint = tuple[float, Sequence[float], int]


def in_metres(place: Sequence[float], origin: Sequence[float], draft: Draft, line: int) -> list[float]:
    """Convert latitude, longitude and height to metres east and north of the origin, on a flat earth."""
    if abs(place[0]) > 90 or abs(place[1]) > 360:
        raise draft.refuse(line, "that is no latitude and longitude. Give them in degrees.")
    east = math.radians((place[1] - origin[1] + 180) % 360 - 180) * math.cos(math.radians(origin[0]))
    north = math.radians(place[0] - origin[0])
    return [round(_EARTH_RADIUS_M * east, 2), round(_EARTH_RADIUS_M * north, 2), *place[2:]]


def as_keys(place: Sequence[float]) -> dict[str, float]:
    return dict(zip(_AXES, place, strict=False))


def _add(node: str, points: Sequence[Waypoint], draft: Draft) -> None:
    """It moves in a straight line from each to the next."""
    draft.position(points[0][2], node, points[0][0], **as_keys(points[0][1]))
    for (from_s, here, _), (to_s, there, line) in pairwise(points):
        if to_s < from_s:
            raise draft.refuse(
                line, f"the time goes back, from {from_s:g} to {to_s:g} s. Check that these are times."
            )
        if here != there:
            speed = {"speed_mps": math.dist(here, there) / (to_s - from_s)} if to_s > from_s else {}
            draft.event(line, from_s, node=node, **as_keys(there), **speed)


def read_movements(text: str, draft: Draft) -> None:
    """Read a line for each node, of time, x and y in turn; after `#3D`, also z."""
    width = 4 if "#3d" in text[:1000].lower() else 3
    count = 0
    for line, content in draft.lines(text):
        node = draft.node(str(count + 1), line)
        count = count + 1
        words = content.split(maxsplit=width * (MOST_EVENTS + 2))
        draft.expect_events(len(words) // width - 1, line)
        if len(words) % width:
            raise draft.refuse(
                line, f"its {len(words):,} numbers are not groups of {width}: a time, and a place."
            )
        values = [draft.number(word, line) for word in words]
        _add(
            node,
            [(values[at], values[at + 1 : at + width], line) for at in range(0, len(values), width)],
            draft,
        )
    draft.notes.append("Nodes are numbered from 1, in the order of the lines.")


def columns_of(names: Sequence[str]) -> dict[str, int] | None:
    """Where each part is, if this is the header of a table of positions."""
    plain = [columns.plain(name) for name in names]
    found = {
        part: plain.index(name) for part, known in _NAMES.items() for name in known[::-1] if name in plain
    }
    return found if found.keys() >= {"x", "y"} or found.keys() >= {"lat", "lon"} else None


def read_table(head: Row, at: dict[str, int], rows: Iterable[Row], draft: Draft) -> None:
    is_flat = at.keys() >= {"x", "y"}
    names = head[1]
    parts = [*(("x", "y") if is_flat else ("lat", "lon")), *({"z"} & at.keys())]
    draft.reading = f"a table of positions in {'metres' if is_flat else 'degrees'}" + " over time" * (
        "time" in at
    )
    if "node" not in at and "time" in at:
        raise draft.refuse(head[0], "these are places over time, but no column says whose. Add one named id.")
    draft.notes += [] if "node" in at else ["Nodes are numbered from 1, in the order of the rows."]
    used = {at[part] for part in (*parts, "node", "time") if part in at}
    draft.notes += [
        f"Left out: the column {shown(name)}." for k, name in enumerate(names) if name and k not in used
    ]
    tracks: defaultdict[str, list[Waypoint]] = defaultdict(list)
    origin: list[float] = []
    for count, (line, cells) in enumerate(rows, 1):
        if len(trimmed(cells)) > len(trimmed(names)):
            raise draft.refuse(line, TOO_MANY_CELLS)
        cells += [""] * len(names)
        node = draft.node(cells[at["node"]] if "node" in at else str(count), line)
        if node in ("total", "sum", "average", "mean"):
            raise draft.refuse(line, "this row seems to sum up the others. Remove it, or rename its node.")
        if node in tracks and "time" not in at:
            raise draft.refuse(
                line, f"node {shown(node)} has a place already. For movement, add a column named time."
            )
        draft.expect_events(count - len(tracks) - 1, line)
        place = [draft.number(cells[at[part]], line) for part in parts]
        origin = origin or place
        at_s = draft.number(cells[at["time"]], line) if "time" in at else 0.0
        tracks[node].append((at_s, place if is_flat else in_metres(place, origin, draft, line), line))
    for node, points in tracks.items():
        _add(node, sorted(points, key=lambda point: point[0]), draft)
