"""The two logs that no node could keep: what primary users and jammers did, and what was there when nodes looked."""

from collections.abc import Sequence

from channel_models.air import Air
from tne.store.logs import LogWriter
from topologies.dynamics.occupancy import Edges, timetables
from topologies.dynamics.world import World

_OCCUPANCY = {"occupant": "u2", "t_us": "i8", "end_us": "i8", "channel": "u1"}
_SENSING = {"node": "u2", "channel": "u1", "occupant": "i2", "busy": "?", "looks": "i8"}


def write_spectrum(logs: LogWriter, world: World, air: Air | None, played: Sequence[Edges] = ()) -> None:
    """Write both logs. On radios there is no `air`: emitters say what they `played`, or the emulator had the timetables."""
    if (
        done := air.occupancy()
        if air
        else played or timetables(world.scenario, world.seed or 0, world.duration_us)
    ):
        bursts = [
            (number, start_us, end_us, channel)
            for number, edges in enumerate(done, 1)
            for channel, edges_us in edges.items()
            for start_us, end_us in zip(edges_us[::2], edges_us[1::2], strict=True)
        ]
        logs.put("occupancy", _OCCUPANCY, sorted(bursts))
    if air:
        logs.put("sensing", _SENSING, [(*key, count) for key, count in sorted(air.looks.items())])
    if air and air.jamming:
        logs.add(0, air.jamming.log.drain())
