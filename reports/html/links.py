"""A pair of nodes as the report describes it."""

from typing import NamedTuple

from reports.stored import BoundRecord, RunLogs, read_record
from topologies.dynamics.world import DOWN, World

# A link with less SNR than this carries nothing, unless a run's bound has a figure of its own.
LEAST_SNR_DB = 7
# Within this of the least SNR, most full DATA frames are lost.
_MARGINAL_DB = 1


class Pair(NamedTuple):
    """`loss_db` is the least that it ever has, in either direction."""

    between: tuple[int, int]
    quality: str
    loss_db: float
    notes: str


def most_working_db(logs: RunLogs) -> float:
    """Give the most loss at which a link of this run still carries most DATA frames."""
    path = logs.folder / "bound.json"
    least_snr_db = read_record(path, BoundRecord).least_snr_db if path.exists() else None
    return logs.world.most_loss_db(-_MARGINAL_DB - (LEAST_SNR_DB if least_snr_db is None else least_snr_db))


def describe(world: World, a: int, b: int, most_db: float) -> Pair:
    """A link that works both ways within `most_db` is called by the quality whose loss is nearer."""
    losses = [[world.loss(*ends, c) for c in range(len(world.channels_ghz))] for ends in ((a, b), (b, a))]
    least = [[loss.range_db()[0] for loss in one_way] for one_way in losses]
    loss_db = min(map(min, least))
    details = world.details(a, b)
    quality = min(
        ("strong", "weak"), key=lambda name: abs(world.scenario.settings[f"channel.{name}_loss_db"] - loss_db)
    )
    if world.two_way_loss_db(a, b) > most_db:
        quality = "failing"
    notes = {
        details.fading if details else "": details is not None and details.fading != "none",
        "changes": any(loss.changes for one_way in losses for loss in one_way),
        "differs by direction": least[0] != least[1],
        # The loss by distance always differs a little.
        "differs by channel": any(max(one_way) - min(one_way) > 1 for one_way in least),
    }
    return Pair(
        (a, b),
        "down" if loss_db == DOWN else quality,
        loss_db,
        ", ".join(n for n, holds in notes.items() if holds),
    )
