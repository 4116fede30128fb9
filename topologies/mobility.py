"""Movement without a trace: random waypoint and Gauss-Markov, written out as a scenario's positions and events."""

import math
from collections.abc import Iterator, Mapping
from itertools import count
from random import Random
from typing import Any, NamedTuple

from topologies.errors import BadInput
from topologies.model.scenario import MOST_EVENTS, Event, Position, Scenario

_STEP_S = 1.0
# The standard deviation of a Gauss-Markov node's heading about its mean, in radians.
_WANDER = 0.5

_Point = tuple[float, float]


class _Leg(NamedTuple):
    at_s: float
    start: _Point
    end: _Point
    speed_mps: float


def _random_waypoint(settings: Mapping[str, Any], rng: Random) -> Iterator[_Leg]:
    """Give the legs of one node, starting in the stationary state.

    The first trip is drawn in proportion to the time that it takes, pause included, and joined at a random moment.
    """
    area = settings["mobility.width_m"], settings["mobility.height_m"]
    spread = settings["mobility.speed_spread"]
    # Nodes that stand still have the places that moving ones start from.
    mean_mps = settings["mobility.speed_mps"] or 1.0
    pause_s = settings["mobility.pause_s"]

    def place() -> _Point:
        return area[0] * rng.random(), area[1] * rng.random()

    def speed_mps() -> float:
        return float(mean_mps * (1 + spread * (2 * rng.random() - 1)))

    longest_s = pause_s + math.hypot(*area) / (mean_mps * (1 - spread))
    while True:
        leg = _Leg(0.0, place(), place(), speed_mps())
        trip_s = math.dist(leg.start, leg.end) / leg.speed_mps
        if rng.random() * longest_s < trip_s + pause_s:
            break
    gone_s = rng.random() * (trip_s + pause_s)
    share = min(1.0, gone_s / trip_s)
    x, y = (a + share * (b - a) for a, b in zip(leg.start, leg.end, strict=True))
    yield leg._replace(start=(x, y))
    at_s = trip_s + pause_s - gone_s
    while True:
        leg = _Leg(at_s, leg.end, place(), speed_mps())
        yield leg
        at_s += math.dist(leg.start, leg.end) / leg.speed_mps + pause_s


def _gauss_markov(settings: Mapping[str, Any], rng: Random) -> Iterator[_Leg]:
    """Give the legs of one node, whose speed and heading drift about their means. It bounces off the area's edges."""
    area = settings["mobility.width_m"], settings["mobility.height_m"]
    memory = settings["mobility.memory"]
    # The speed varies as much as that of random waypoint does.
    deviation = settings["mobility.speed_spread"] / math.sqrt(3)

    def drifted(value: float) -> float:
        return float(memory * value + math.sqrt(1 - memory**2) * rng.gauss())

    def inside(free: complex) -> _Point:
        x, y = (
            size - abs(size - along % (2 * size))
            for along, size in zip((free.real, free.imag), area, strict=True)
        )
        return x, y

    free = complex(area[0] * rng.random(), area[1] * rng.random())
    mean_heading = math.tau * rng.random()
    faster = rng.gauss()
    turned = rng.gauss()
    for step in count():
        start = inside(free)
        heading = mean_heading + _WANDER * turned
        way_m = _STEP_S * settings["mobility.speed_mps"] * max(0.0, 1 + deviation * faster)
        free += way_m * complex(math.cos(heading), math.sin(heading))
        yield _Leg(step * _STEP_S, start, inside(free), math.dist(start, inside(free)) / _STEP_S)
        faster = drifted(faster)
        turned = drifted(turned)


def with_movement(scenario: Scenario, seed: int) -> Scenario:
    """Replace every node's position and moves by those of `mobility.model`. A longer run continues the same tracks."""
    settings = scenario.settings
    model = _random_waypoint if settings["mobility.model"] == "random_waypoint" else _gauss_markov
    positions = []
    events = [event for event in scenario.events if not event.moves]
    for node in scenario.nodes:
        for leg in model(settings, Random(f"mobility/{seed}/{node}")):
            if not leg.at_s:
                positions.append(Position(node=node, x_m=round(leg.start[0], 3), y_m=round(leg.start[1], 3)))
            if leg.at_s >= settings["run.duration_s"] or not settings["mobility.speed_mps"]:
                break
            x_m, y_m = (round(metres, 3) for metres in leg.end)
            events.append(
                Event(at_s=round(leg.at_s, 6), node=node, x_m=x_m, y_m=y_m, speed_mps=round(leg.speed_mps, 9))
            )
            if len(events) > MOST_EVENTS:
                raise BadInput(
                    f"{scenario.name}: its nodes would make over {MOST_EVENTS:,} moves, which is the limit. "
                    "Shorten the run or, with random_waypoint, slow the nodes or widen the area."
                )
    return scenario.model_copy(update={"positions": tuple(positions), "events": tuple(events)})
