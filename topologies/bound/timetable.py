"""A schedule that reaches the bound, for a central MAC to follow."""

from typing import Any, NamedTuple

from topologies.bound.network import Network
from topologies.bound.relaxation import by_radio_time
from topologies.bound.schedules import Transmission, by_schedules

# Less of the time than this is the solver's rounding.
_NOTHING = 1e-6


class Use(NamedTuple):
    """A transmission on its channel. `moves` are its shares of all time, by flow (from 0), destination and receiver."""

    sent: Transmission
    channel: int
    moves: dict[tuple[int, int, int], float]


def timetable(network: Network) -> list[tuple[float, list[Use]]]:
    """Sets of transmissions that can go at once, each with its share of the time. All flows must have a route."""
    _, _, program, schedules = by_schedules(network, by_radio_time(network))
    times: dict[Any, float] = {name: time for name, time in program.shortest().items() if time > _NOTHING}
    moves: dict[Transmission, dict[tuple[int, int, int], float]] = {}
    for name, time in times.items():
        if type(name) is tuple and len(name) == 4:
            flow, destination, sent, receiver = name
            moves.setdefault(sent, {})[flow, destination, receiver] = time
    found = [
        (
            times[key],
            [Use(sent, channel, moves[sent]) for sent, channel in sorted(channels.items()) if sent in moves],
        )
        for key, channels in schedules.items()
        if key in times
    ]
    return [(share, uses) for share, uses in found if uses]
