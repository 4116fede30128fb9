"""A schedule that reaches the bound, for a central MAC to follow."""

from typing import Any, NamedTuple

from topologies.bound.network import Network, Transmission
from topologies.bound.program import RATE
from topologies.bound.relaxation import by_radio_time
from topologies.bound.schedules import by_schedules
from topologies.bound.trees import Parting, frames_until_all_have_it

# Less of the time than this is the solver's rounding.
_NOTHING = 1e-6


class Planned(NamedTuple):
    """The `share` of all time in which a flow (from 0) sends one destination's packets to a receiver.

    Those with one `turn` share their frames. `part` is the share of the flow's packets that go so. Without mixing,
    those are the packets that are `owed` to just some destinations.
    """

    flow: int
    destination: int
    receiver: int
    share: float
    turn: int
    part: float
    owed: tuple[int, ...]


class Use(NamedTuple):
    """A transmission on its channel."""

    sent: Transmission
    channel: int
    moves: list[Planned]


def timetable(network: Network) -> list[tuple[float, list[Use]]]:
    """Give sets of transmissions that can go at once, each with its share of the time. All flows must have a route."""
    _, _, program, schedules = by_schedules(network, by_radio_time(network))
    times: dict[Any, float] = {name: time for name, time in program.shortest().items() if time > _NOTHING}
    moves: dict[Transmission, list[Planned]] = {}
    # Where packets may be mixed, all of a transmission's moves have one turn.
    turns: dict[Transmission, int] = {}
    for turn, (name, time) in enumerate(times.items(), 1):
        if isinstance(name, Parting):
            part = time / frames_until_all_have_it(network, name.sent) / times[RATE]
            moves.setdefault(name.sent, []).extend(
                Planned(name.flow, *pair, time, turn, part, name.owed) for pair in name.handed
            )
        elif type(name) is tuple and len(name) == 4:
            flow, destination, sent, receiver = name
            part = time * network.delivery((sent.sender, receiver)).success / times[RATE]
            shared = turns.setdefault(sent, turn)
            moves.setdefault(sent, []).append(Planned(flow, destination, receiver, time, shared, part, ()))
    found = [
        (
            times[key],
            [Use(sent, channel, moves[sent]) for sent, channel in sorted(channels.items()) if sent in moves],
        )
        for key, channels in schedules.items()
        if key in times
    ]
    return [(share, uses) for share, uses in found if uses]
