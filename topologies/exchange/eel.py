"""EMANE's event logs."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from topologies.dynamics.world import DOWN, World
from topologies.errors import shown
from topologies.exchange.draft import Draft
from topologies.exchange.losses import DOWN_DB, entries
from topologies.model.scenario import MOST_EVENTS

_EARTH_RADIUS_M = 6_371_000
# Movement is written as the losses that it gives, this often.
STEP_US = 1_000_000
# EMANE cuts a line at 2,048 bytes.
_ENTRIES_PER_LINE = 64

_Timed = defaultdict[float, dict[tuple[str, str], float]]


def _nem(word: str, draft: Draft, line: int) -> str:
    if not (match := re.fullmatch(r"nem:(\d{1,9})", word, re.ASCII)):
        raise draft.refuse(line, f"{shown(word)} is not a radio. Write it as nem:1.")
    return draft.node(match[1], line)


def _losses(node: str, words: list[str], draft: Draft, line: int) -> Iterator[tuple[tuple[str, str], float]]:
    for word in words or [""]:
        name, *values = word.split(",")
        if len(values) not in (1, 2):
            raise draft.refuse(
                line, f"{shown(word)} is not a path loss. Write nem:2,75 or nem:2,75,80, with decimal points."
            )
        other, losses_db = _nem(name, draft, line), [draft.number(value, line) for value in values]
        if min(losses_db) < 0:
            raise draft.refuse(
                line, f"{shown(word)} has a loss below 0 dB. Write losses as positive numbers."
            )
        if other == node:
            draft.left_out["links from a node to itself"] += 1
        else:
            yield from (((node, other), losses_db[0]), ((other, node), losses_db[-1]))


def _location(words: list[str], draft: Draft, line: int) -> list[float]:
    values = "".join(words[1:]).removesuffix(",msl").removesuffix(",agl").split(",")
    if words[:1] != ["gps"] or len(values) != 3:
        raise draft.refuse(line, "write a location as `gps LATITUDE,LONGITUDE,METRES`, with decimal points.")
    place = [draft.number(value, line) for value in values]
    if abs(place[0]) > 90 or abs(place[1]) > 360:
        raise draft.refuse(line, "that is no latitude and longitude. Give them in degrees.")
    return place


def read(text: str, draft: Draft) -> None:
    losses: _Timed = defaultdict(dict)
    places: list[tuple[float, int, str, list[float]]] = []
    rows = []
    for line, content in enumerate(text.split("\n"), 1):
        if words := re.sub(r"\s*,\s*(?=\D)|,\s+", ",", content.partition("#")[0].lower()).split():
            if len(words) < 3 or ":" not in words[1]:
                raise draft.refuse(
                    line, "expected `TIME nem:ID KEYWORD ...`. If this is a title, start it with '#'."
                )
            rows.append((-math.inf if words[0] == "-inf" else draft.number(words[0], line), line, words))
    for at_s, line, (_, module, keyword, *words) in sorted(rows):
        if keyword == "pathloss":
            losses[max(0, at_s)].update(_losses(_nem(module, draft, line), words, draft, line))
        elif keyword == "location":
            places.append((max(0, at_s), line, _nem(module, draft, line), _location(words, draft, line)))
        else:
            draft.left_out[f"{shown(keyword)} lines"] += 1
    if losses and places:
        draft.left_out["'location' lines, as the file gives the losses themselves"] = len(places)
    if losses:
        _add_losses(losses, draft)
    else:
        _add_places(places, draft)


def _add_losses(losses: _Timed, draft: Draft) -> None:
    now = losses.pop(0, {})
    for pair in (pair for changed in losses.values() for pair in changed):
        now.setdefault(pair, DOWN_DB)
    for pair, keys in entries(now):
        draft.link(None, pair, **keys)
    for at_s, given in losses.items():
        for pair, keys in entries({pair: loss_db for pair, loss_db in given.items() if now[pair] != loss_db}):
            draft.event(None, at_s, link=pair, **keys)
        now |= given


def _add_places(places: list[tuple[float, int, str, list[float]]], draft: Draft) -> None:
    """In metres east and north of the first, on a flat earth."""
    starts: dict[str, tuple[int, dict[str, float]]] = {}
    for at_s, line, node, (latitude, longitude, height_m) in places:
        origin = places[0][3]
        east = math.radians((longitude - origin[1] + 180) % 360 - 180) * math.cos(math.radians(origin[0]))
        north = math.radians(latitude - origin[0])
        point = {
            "x_m": round(_EARTH_RADIUS_M * east, 2),
            "y_m": round(_EARTH_RADIUS_M * north, 2),
            "z_m": height_m,
        }
        if at_s and node in starts:
            draft.event(line, at_s, node=node, **point)
        else:
            starts[node] = line, point
    for node, (line, point) in starts.items():
        draft.position(line, node, **point)


def write(world: World, left_out: Counter[str]) -> str:
    """The losses on the first channel. A node that is down has every link down."""
    lines: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    outages, count = {node: world.outages(node) for node in world.nodes}, 0
    for a, b in sorted(world.pairs()):
        ways, down = (world.loss(a, b, 0), world.loss(b, a, 0)), outages[a] + outages[b]
        times_us = {*ways[0].times_us, *ways[1].times_us, *(t for outage in down for t in outage)}
        if any(way.moves for way in ways):
            times_us.update(range(0, world.moving_until_us + STEP_US, STEP_US))
        before = None
        for t_us in sorted(t for t in times_us if t < world.duration_us):
            is_down = any(off <= t_us < on for off, on in down)
            values = [f"{min(DOWN_DB, DOWN if is_down else round(way.at(t_us), 4)):.10g}" for way in ways]
            if values != before:
                lines[t_us, a].append(",".join([f"nem:{b}", *dict.fromkeys(values)]))
                before, count = values, count + (t_us > 0)
        if count > 10 * MOST_EVENTS:
            raise OverflowError(f"over the limit of {10 * MOST_EVENTS:,} changes of loss")
    left_out["losses on channels other than the first"] = sum(
        entry.channel_ghz not in (None, world.channels_ghz[0]) for entry in world.scenario.links
    ) + sum(event.channel_ghz not in (None, world.channels_ghz[0]) for event in world.events)
    return "".join(
        f"{t_us / 1e6:.6f} nem:{node} pathloss {' '.join(words[at : at + _ENTRIES_PER_LINE])}\n"
        for (t_us, node), words in sorted(lines.items())
        for at in range(0, len(words), _ENTRIES_PER_LINE)
    )
