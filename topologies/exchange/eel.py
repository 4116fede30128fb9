"""EMANE's event logs."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from topologies.dynamics.world import DOWN, World
from topologies.errors import shown
from topologies.exchange.draft import Draft
from topologies.exchange.losses import DOWN_DB, entries
from topologies.exchange.waypoints import as_keys, in_metres
from topologies.model.scenario import MOST_EVENTS

# Movement is written as the losses that it gives, this often.
STEP_US = 1_000_000
# EMANE cuts a line at 2,048 bytes.
_ENTRIES_PER_LINE = 64

# A last velocity is kept up for so long, or so far.
_LAST_S = 3600.0
_LAST_M = 100_000.0
_MOST_ENTRIES = 1_000_000
_MOST_FREQUENCIES = 64

# A sender, a receiver, and the frequency in GHz, or None for any.
_Way = tuple[str, str, float | None]
_Timed = defaultdict[float, dict[_Way, float]]
# A time, the line, the keyword and its three numbers.
_Motion = tuple[float, int, str, list[float]]


def _nem(word: str, draft: Draft, line: int) -> str:
    if not (match := re.fullmatch(r"nem:(\d{1,9})", word, re.ASCII)):
        raise draft.refuse(line, f"{shown(word)} is not a radio. Write it as nem:1.")
    return draft.node(match[1], line)


def _losses(
    node: str, words: list[str], by_frequency: bool, draft: Draft, line: int
) -> Iterator[tuple[_Way, float]]:
    for word in words or [""]:
        name, *values = word.split(",")
        # The frequency in Hz, where 0 is any; the loss; and perhaps that of the way back.
        parts = [value.split(":") for value in values] if by_frequency else [["0", *values]]
        if not parts or any(len(part) not in (2, 3) for part in parts):
            example = "nem:2,2410000000:75" if by_frequency else "nem:2,75 or nem:2,75,80"
            raise draft.refuse(
                line, f"{shown(word)} is not a path loss. Write {example}, with decimal points."
            )
        other = _nem(name, draft, line)
        for hz, *losses_db in ([draft.number(value, line) for value in part] for part in parts):
            if min(losses_db) < 0:
                raise draft.refuse(
                    line, f"{shown(word)} has a loss below 0 dB. Write losses as positive numbers."
                )
            if other == node:
                draft.left_out["links from a node to itself"] += 1
            else:
                yield (node, other, hz / 1e9 or None), losses_db[0]
                yield (other, node, hz / 1e9 or None), losses_db[-1]


def _three(keyword: str, words: list[str], draft: Draft, line: int) -> list[float]:
    is_place = keyword == "location"
    values = "".join(words[is_place:]).removesuffix(",msl").removesuffix(",agl").split(",")
    if len(values) != 3 or (is_place and words[0] != "gps"):
        form = "gps LATITUDE,LONGITUDE,METRES" if is_place else "AZIMUTH,ELEVATION,METRES_A_SECOND"
        raise draft.refuse(line, f"write a {keyword} as `{form}`, with decimal points.")
    return [draft.number(value, line) for value in values]


def read(text: str, draft: Draft) -> None:
    if text.count(":") > 2 * _MOST_ENTRIES:
        raise draft.refuse(
            None, f"over the limit of {_MOST_ENTRIES:,} entries. Use a shorter or coarser trace."
        )
    losses: _Timed = defaultdict(dict)
    motions: defaultdict[str, list[_Motion]] = defaultdict(list)
    rows = []
    for line, content in draft.lines(text):
        words = re.sub(r" ?, ?(?=\D)|, ", ",", " ".join(content.lower().split())).split()
        if len(words) < 3 or ":" not in words[1]:
            raise draft.refuse(
                line, "expected `TIME nem:ID KEYWORD ...`. If this is a title, start it with '#'."
            )
        rows.append((-math.inf if words[0] == "-inf" else draft.number(words[0], line), line, words))
    for at_s, line, (_, module, keyword, *words) in sorted(rows):
        if keyword in ("pathloss", "pathlossex"):
            node = _nem(module, draft, line)
            losses[max(0, at_s)].update(_losses(node, words, keyword == "pathlossex", draft, line))
        elif keyword in ("location", "velocity"):
            motions[_nem(module, draft, line)].append(
                (max(0, at_s), line, keyword, _three(keyword, words, draft, line))
            )
        elif keyword == "commeffect":
            raise draft.refuse(
                line, "commeffect says whether links work, and is not read. Give pathloss lines instead."
            )
        else:
            draft.left_out[f"{shown(keyword)} lines"] += 1
    if losses:
        draft.left_out["locations and velocities, as the file gives the losses themselves"] = sum(
            map(len, motions.values())
        )
        _add_losses(losses, draft)
        return
    origin = min((row for own in motions.values() for row in own if row[2] == "location"), default=None)
    for node, own in motions.items() if origin else ():
        _add_motion(node, own, origin[3] if origin else [], draft)


def _entries(losses: dict[_Way, float]) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
    """Give the entries to write. Those for any frequency come first, as a later event wins."""
    by_ghz: defaultdict[float | None, dict[tuple[str, str], float]] = defaultdict(dict, {None: {}})
    for (a, b, ghz), loss_db in losses.items():
        by_ghz[ghz][a, b] = loss_db
    for ghz, own in by_ghz.items():
        yield from (
            (pair, keys | ({} if ghz is None else {"channel_ghz": ghz})) for pair, keys in entries(own)
        )


def _add_losses(losses: _Timed, draft: Draft) -> None:
    now = losses.pop(0, {})
    for a, b, _ in (way for changed in losses.values() for way in changed):
        now.setdefault((a, b, None), DOWN_DB)
    for pair, keys in _entries(now):
        draft.link(None, pair, **keys)
    frequencies = {ghz for given in (now, *losses.values()) for _, _, ghz in given if ghz}
    if len(frequencies) > _MOST_FREQUENCIES:
        raise draft.refuse(
            None, f"it names over {_MOST_FREQUENCIES} frequencies. Keep those that the radios use."
        )
    for at_s, given in losses.items():
        changed = {way: loss_db for way, loss_db in given.items() if now.get(way) != loss_db}
        now |= given
        # A frequency that has a loss of its own keeps it.
        kept = [(a, b, ghz) for a, b, own in changed if own is None for ghz in sorted(frequencies)]
        for pair, keys in _entries(changed | {way: now[way] for way in kept if way in now}):
            draft.event(None, at_s, link=pair, **keys)


def _add_motion(node: str, rows: list[_Motion], origin: list[float], draft: Draft) -> None:
    """Let a node jump to each location, and go on from there at its last velocity."""
    if not (places := [row for row in rows if row[2] == "location"]):
        return
    first = [row for row in places if row[0] == places[0][0]][-1]
    here = in_metres(first[3], origin, draft, first[1])
    step = [0.0] * 3
    draft.position(first[1], node, first[0], **as_keys(here))
    for (at_s, line, keyword, values), later in zip_longest(rows, rows[1:]):
        if keyword == "velocity":
            azimuth, elevation = map(math.radians, values[:2])
            flat = values[2] * math.cos(elevation)
            step = [flat * math.sin(azimuth), flat * math.cos(azimuth), values[2] * math.sin(elevation)]
        elif at_s > first[0]:
            draft.event(line, at_s, node=node, **as_keys(here := in_metres(values, origin, draft, line)))
        if (speed_mps := math.hypot(*step)) and at_s >= first[0]:
            for_s = later[0] - at_s if later else min(_LAST_S, _LAST_M / speed_mps)
            here = [round(old + for_s * change, 2) for old, change in zip(here, step, strict=True)]
            draft.event(line, at_s, node=node, speed_mps=round(speed_mps, 6), **as_keys(here))


def write(world: World, left_out: Counter[str]) -> str:
    """Write the losses on the first channel. A node that is down has every link down."""
    lines: defaultdict[tuple[int, int], list[str]] = defaultdict(list)
    outages = {node: world.outages(node) for node in world.nodes}
    count = 0
    for a, b in sorted(world.pairs()):
        ways = (world.loss(a, b, 0), world.loss(b, a, 0))
        down = outages[a] + outages[b]
        times_us = {*ways[0].times_us, *ways[1].times_us, *(t for outage in down for t in outage)}
        if any(way.moves for way in ways):
            times_us.update(range(0, world.moving_until_us + STEP_US, STEP_US))
        before = None
        for t_us in sorted(t for t in times_us if t < world.duration_us):
            is_down = any(off <= t_us < on for off, on in down)
            values = [f"{min(DOWN_DB, DOWN if is_down else round(way.at(t_us), 4)):.10g}" for way in ways]
            if values != before:
                lines[t_us, a].append(",".join([f"nem:{b}", *dict.fromkeys(values)]))
                before = values
                count = count + (t_us > 0)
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
