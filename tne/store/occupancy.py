"""The log of when primary users and jammers were on the air. A run that has none has no such log."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tne.store.logs import arrow
from topologies.dynamics.occupancy import edges_us
from topologies.dynamics.world import World


def write_occupancy(folder: Path, world: World) -> None:
    if schedules := edges_us(world.scenario, world.seed or 0, world.duration_us):
        edges = np.concatenate([np.array(times_us, np.int64) for times_us in schedules])
        numbers = np.arange(1, len(schedules) + 1, dtype=np.uint16)
        occupant = np.repeat(numbers, [len(times_us) // 2 for times_us in schedules])
        table = pa.table(
            {"occupant": arrow(occupant), "t_us": arrow(edges[::2]), "end_us": arrow(edges[1::2])}
        )
        pq.write_table(table, folder / "occupancy.parquet", compression="zstd")
