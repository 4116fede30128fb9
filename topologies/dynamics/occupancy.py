"""When primary users and jammers are on the air."""

import math
from random import Random

from topologies.model.scenario import Occupant, Scenario

MOST_BURSTS = 1_000_000


def _window_us(occupant: Occupant, duration_us: int) -> tuple[int, int]:
    until_us = duration_us if occupant.until_s is None else round(occupant.until_s * 1e6)
    return round(occupant.from_s * 1e6), min(duration_us, until_us)


def expected_bursts(scenario: Scenario, duration_us: int) -> float:
    windows = [(o, *_window_us(o, duration_us)) for o in scenario.occupants]
    return sum(
        max(0, to - since) / 1e6 / (o.busy_s + o.idle_s) for o, since, to in windows if o.busy_s and o.idle_s
    )


def edges_us(scenario: Scenario, seed: int, duration_us: int) -> list[list[int]]:
    """Give for each of `scenario.occupants` the times at which it starts and stops, in turn."""
    kinds = {"primary_users": scenario.primary_users, "jammers": scenario.jammers}
    return [
        _edges_us(occupant, Random(f"{seed}/{kind}/{index}"), *_window_us(occupant, duration_us))
        for kind, occupants in kinds.items()
        for index, occupant in enumerate(occupants)
    ]


def _edges_us(occupant: Occupant, rng: Random, t_us: int, until_us: int) -> list[int]:
    if not occupant.busy_s or not occupant.idle_s:
        return [t_us, until_us] if t_us < until_us else []
    edges: list[int] = []
    # Exponential times, begun in the steady state.
    busy = rng.random() < occupant.busy_s / (occupant.busy_s + occupant.idle_s)
    while t_us < until_us:
        mean_s = occupant.busy_s if busy else occupant.idle_s
        end_us = min(until_us, t_us + max(1, round(-1e6 * mean_s * math.log(1 - rng.random()))))
        edges += [t_us, end_us] if busy else []
        t_us = end_us
        busy = not busy
    return edges
