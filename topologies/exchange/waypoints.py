"""Positions over time: BonnMotion's `.movements`, and tables of positions."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from topologies.errors import shown
from topologies.exchange import columns, times, unused
from topologies.exchange.cells import TOO_MANY_CELLS, Row, trimmed
from topologies.exchange.draft import Draft
from topologies.model.scenario import MOST_EVENTS, MOST_NODES

_EARTH_RADIUS_M = 6_371_000
_AXES = ("x_m", "y_m", "z_m")
_PLACE = "(pos|position|loc|location|coord|coordinate)?"
# Of several columns that fit a part, that which fits the earliest of its patterns counts.
_NAMES = {
    "node": (
        "id",
        "node",
        "(node|mote|vehicle|device|user|sensor|taxi|u)id",
        "name",
        "label|mote|vehicle|user",
    ),
    "time": ("time", "t|ts|times?|timestep", "timestamp|datetime"),
    "x": (
        "x",
        f"{_PLACE}x{_PLACE}m?",
    ),
    "y": (
        "y",
        f"{_PLACE}y{_PLACE}m?",
    ),
    "z": ("z", f"{_PLACE}z{_PLACE}m?", "alt|altitude|height"),
    "lat": ("lat|latitude",),
    "lon": ("lon|lng|long|longitude",),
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


def _add(node: str, points: Sequence[Waypoint], draft: Draft, comes_s: float) -> None:
    """Add a node that moves in a straight line from each waypoint to the next."""
    draft.position(points[0][2], node, comes_s, **as_keys(points[0][1]))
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
        points = [(values[at], values[at + 1 : at + width], line) for at in range(0, len(values), width)]
        # As INET reads this format, a node waits at its first waypoint from the start.
        _add(node, points, draft, comes_s=0)
    draft.notes.append("Nodes are numbered from 1, in the order of the lines.")


def columns_of(names: Sequence[str], draft: Draft) -> dict[str, int] | None:
    """Where each part is, if this is the header of a table of positions."""
    plain = {at: columns.plain(name) for at, name in enumerate(names) if not draft.ignores(name)}
    found = {
        part: at
        for part, patterns in _NAMES.items()
        for pattern in reversed(patterns)
        for at, name in reversed(plain.items())
        if re.fullmatch(pattern, name)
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
        raise draft.refuse(
            head[0], "these are places over time, but no column says whose. Give one the role id."
        )
    draft.notes += [] if "node" in at else ["Nodes are numbered from 1, in the order of the rows."]
    used = {at[part] for part in (*parts, "node", "time") if part in at}
    rows = list(islice(rows, MOST_EVENTS + MOST_NODES + 2))
    for column, name in enumerate(names):
        values = [cells[column] for _, cells in rows if column < len(cells)]
        # A second name for each node is no other identity, and a column with no name that counts the rows is an index.
        is_a_label = "node" in at and re.fullmatch("name|label|hostname", columns.plain(name))
        if name and column not in used and not is_a_label and not draft.ignores(name):
            unused.leave_out(name, values, draft, head[0], of_links=False)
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
                line, f"node {shown(node)} has a place already. For movement, give a column the role time."
            )
        draft.expect_events(count - len(tracks) - 1, line)
        place = [draft.number(cells[at[part]], line) for part in parts]
        origin = origin or place
        at_s = times.seconds(cells[at["time"]], draft, line) if "time" in at else 0.0
        tracks[node].append((at_s, place if is_flat else in_metres(place, origin, draft, line), line))
    zero_s = times.origin_s([point[0] for points in tracks.values() for point in points], draft)
    for node, points in tracks.items():
        in_order = sorted(
            ((at_s - zero_s, place, line) for at_s, place, line in points), key=lambda point: point[0]
        )
        _add(node, in_order, draft, comes_s=in_order[0][0])
