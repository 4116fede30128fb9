"""When primary users and jammers that follow a timetable are on the air, and on which channel."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from random import Random

from topologies.dynamics.playback import playback_of
from topologies.model.scenario import TIMETABLED, Occupant, Scenario

MOST_BURSTS = 1_000_000

# By channel, the times at which an occupant starts and stops there, in turn.
Edges = defaultdict[int, list[int]]


def window_us(occupant: Occupant, duration_us: int) -> tuple[int, int]:
    until_us = duration_us if occupant.until_s is None else round(occupant.until_s * 1e6)
    return round(occupant.from_s * 1e6), min(duration_us, until_us)


def channels_of(occupant: Occupant, scenario: Scenario) -> list[int]:
    """List the channels that an occupant may use, in the order in which a sweep takes them."""
    every: list[float] = scenario.settings["radio.channels_ghz"]
    own = occupant.channels_ghz or ([occupant.channel_ghz] if occupant.channel_ghz else every)
    return [every.index(ghz) for ghz in own]


def expected_bursts(scenario: Scenario, duration_us: int) -> float:
    total = 0.0
    for occupant in scenario.occupants:
        from_us, until_us = window_us(occupant, duration_us)
        each_s = 1 / (occupant.busy_s + occupant.off_s) if occupant.busy_s and occupant.off_s else 0
        each_s += 1 / occupant.dwell_s if occupant.dwell_s else 0
        each_s += max(1, len(occupant.bursts_s or ())) / occupant.repeat_s if occupant.repeat_s else 0
        if (playback := playback_of(scenario, occupant)) and playback.on_share < 1:
            each_s += 1e6 * len(playback.bursts_us) / playback.period_us
        total += each_s * max(0, until_us - from_us) / 1e6
    return total


def names_of(scenario: Scenario) -> list[str]:
    """Name each of `scenario.occupants` for its random streams, which so outlast the adding of another kind."""
    return [
        f"{kind}/{index}"
        for kind in ("primary_users", "jammers")
        for index in range(len(getattr(scenario, kind)))
    ]


def timetables(scenario: Scenario, seed: int, duration_us: int) -> list[Edges]:
    """Give the edges of each of `scenario.occupants`. One that acts on what it hears has none before the run.

    One that plays a recording is off in the silences of that.
    """
    found = []
    for occupant, name in zip(scenario.occupants, names_of(scenario), strict=True):
        window = window_us(occupant, duration_us)
        spans = (
            _spans(occupant, Random(f"{seed}/{name}"), *window)
            if occupant.strategy in TIMETABLED
            else iter(())
        )
        cut = ((max(window[0], start_us), min(window[1], end_us)) for start_us, end_us in spans)
        if (playback := playback_of(scenario, occupant)) and playback.on_share < 1:
            cut = (burst for span in cut for burst in playback.bursts_within(*span))
        found.append(
            _on_channels(occupant, channels_of(occupant, scenario), cut, Random(f"{seed}/{name}/hops"))
        )
    return found


def _spans(occupant: Occupant, rng: Random, t_us: int, until_us: int) -> Iterator[tuple[int, int]]:
    """Give the times at which it is on. They may reach beyond its window."""
    if occupant.bursts_s is not None:
        for zero_us in range(
            t_us, until_us, round(1e6 * occupant.repeat_s) if occupant.repeat_s else 1 << 62
        ):
            yield from ((zero_us + round(1e6 * a), zero_us + round(1e6 * b)) for a, b in occupant.bursts_s)
    elif not occupant.busy_s or not occupant.off_s:
        yield t_us, until_us
    elif occupant.activity == "periodic":
        period_us = round(1e6 * (occupant.busy_s + occupant.off_s))
        yield from (
            (at_us, at_us + round(1e6 * occupant.busy_s)) for at_us in range(t_us, until_us, period_us)
        )
    else:
        # Exponential times, begun in the steady state.
        busy = rng.random() < occupant.busy_s / (occupant.busy_s + occupant.off_s)
        while t_us < until_us:
            mean_s = occupant.busy_s if busy else occupant.off_s
            end_us = t_us + max(1, round(-1e6 * mean_s * math.log(1 - rng.random())))
            if busy:
                yield t_us, end_us
            t_us = end_us
            busy = not busy


def _on_channels(
    occupant: Occupant, channels: list[int], spans: Iterator[tuple[int, int]], rng: Random
) -> Edges:
    """Cut spans into dwells, which follow each other from `from_s` on whether it is on or not."""
    edges: Edges = defaultdict(list)
    turns = (
        rng.choice(channels) if occupant.strategy == "hop" else channels[at % len(channels)] for at in count()
    )
    dwell_us = round(1e6 * occupant.dwell_s) if occupant.dwell_s else 1 << 62
    channel = next(turns)
    leave_us = round(occupant.from_s * 1e6) + dwell_us
    for start_us, end_us in spans:
        while start_us < end_us:
            while leave_us <= start_us:
                channel = next(turns)
                leave_us += dwell_us
            add_burst(edges[channel], start_us, min(end_us, leave_us))
            start_us = leave_us
    return edges


def add_burst(edges_us: list[int], start_us: int, end_us: int) -> None:
    """Add a burst after the others. One that follows without a gap prolongs the last."""
    if edges_us and edges_us[-1] == start_us:
        edges_us[-1] = end_us
    else:
        edges_us += [start_us, end_us]
