"""The two logs that no node could keep: what primary users and jammers did, and what was there when nodes looked."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from channel_models.air import Air
from tne.store.logs import arrow
from topologies.dynamics.occupancy import timetables
from topologies.dynamics.world import World

_OCCUPANCY = {"occupant": "u2", "t_us": "i8", "end_us": "i8", "channel": "u1"}
_SENSING = {"node": "u2", "channel": "u1", "occupant": "i2", "busy": "?", "looks": "i8"}


def _write(path: Path, types: dict[str, str], rows: list[Any]) -> None:
    records = np.array(rows, list(types.items()))
    pq.write_table(pa.table({name: arrow(records[name]) for name in types}), path, compression="zstd")


def write_spectrum(folder: Path, world: World, air: Air | None) -> None:
    """Write both logs. On radios there is no `air`: the emulator was given the timetables, and no truth is known."""
    if done := air.occupancy() if air else timetables(world.scenario, world.seed or 0, world.duration_us):
        bursts = [
            (number, start_us, end_us, channel)
            for number, edges in enumerate(done, 1)
            for channel, edges_us in edges.items()
            for start_us, end_us in zip(edges_us[::2], edges_us[1::2], strict=True)
        ]
        _write(folder / "occupancy.parquet", _OCCUPANCY, sorted(bursts))
    if air:
        _write(
            folder / "sensing.parquet", _SENSING, [(*key, count) for key, count in sorted(air.looks.items())]
        )
