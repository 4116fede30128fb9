"""What the busiest radio of a run did with its time."""

from typing import NamedTuple

import numpy as np

from reports.stored import RunLogs

USEFUL = "DATA that arrived"
REPEATS = "DATA that was lost"
CONTROL = "control frames"
RETUNING = "retuning and turning round"
WAITING = "waiting"


class TimeUse(NamedTuple):
    """The shares add up to 1."""

    node: int
    shares: dict[str, float]


def bottleneck(logs: RunLogs, from_us: int, until_us: int) -> TimeUse | None:
    """Give the node that spent longest sending and receiving DATA. None if no DATA was sent."""
    nodes = 1 << 16
    settings = logs.scenario.settings
    data_out, data_in, control, gaps, arrived_in = np.zeros((5, nodes))
    turnaround_us = 1000 * settings["radio.turnaround_ms"]
    gap_us = 1000 * (settings.get("radio.frame_gap_ms") or settings["radio.turnaround_ms"])
    for batch in logs.batches("sent"):
        inside = (batch["t_us"] >= from_us) & (batch["t_us"] < until_us)
        is_data = batch.has("kind", "DATA")
        data_out += np.bincount(batch["node"], batch["airtime_us"] * (inside & is_data), nodes)
        data_in += np.bincount(batch["peer"], batch["airtime_us"] * (inside & is_data), nodes)
        control += np.bincount(batch["node"], batch["airtime_us"] * (inside & ~is_data), nodes)
        gaps += np.bincount(batch["node"], np.where(is_data, gap_us, turnaround_us) * inside, nodes)
    arrivals = [np.zeros((0, 3), dtype=np.int64)]
    for batch in logs.batches("heard"):
        lengths_us = logs.heard_airtimes_us(batch)
        is_data = batch.has("kind", "DATA")
        starts_us = batch["t_us"] - lengths_us
        inside = (starts_us >= from_us) & (starts_us < until_us) & batch["addressed"]
        arrived_in += np.bincount(batch["node"], lengths_us * (inside & is_data), nodes)
        control += np.bincount(batch["node"], lengths_us * (inside & ~is_data), nodes)
        gaps += np.bincount(batch["node"], np.where(is_data, gap_us, turnaround_us) * inside, nodes)
        arrivals.append(np.column_stack([batch["peer"], batch["t_us"], lengths_us])[inside & is_data])
    # Only a broadcast's first receiver is named in `sent`.
    busy_us = data_out + np.maximum(data_in, arrived_in)
    if not busy_us.any():
        return None
    node = int(busy_us.argmax())
    rows = np.concatenate(arrivals)
    arrived_out = np.unique(rows[rows[:, 0] == node], axis=0)[:, 2].sum()
    useful_us = min(arrived_out, data_out[node]) + arrived_in[node]
    retuning_us = 1000 * settings["radio.retune_ms"] * _retunes(logs, node, from_us, until_us)
    times_us = {
        USEFUL: useful_us,
        REPEATS: _lost_us(logs, node, from_us, until_us, busy_us[node] - useful_us, useful_us),
        CONTROL: control[node],
        RETUNING: retuning_us + gaps[node],
    }
    # A frame at either end of the time may reach beyond it.
    total_us = max(until_us - from_us, sum(times_us.values()))
    shares = {use: float(time_us / total_us) for use, time_us in times_us.items()}
    return TimeUse(node, shares | {WAITING: max(0.0, 1 - sum(shares.values()))})


def _lost_us(
    logs: RunLogs, node: int, from_us: int, until_us: int, lost_us: float, useful_us: float
) -> float:
    """Frames that collide at a receiver overlap, so they count only as far as it was in a burst for them."""
    bursts_us = 0
    for batch in logs.batches("phases"):
        own = (batch["node"] == node) & (batch.codes("phase", ("sending", "receiving")) < 2)
        bursts_us += int(
            (batch["end_us"][own].clip(from_us, until_us) - batch["t_us"][own].clip(from_us, until_us)).sum()
        )
    return max(0.0, min(lost_us, bursts_us - useful_us))


def _retunes(logs: RunLogs, node: int, from_us: int, until_us: int) -> int:
    """Count a node's retunes, without those of hopping while it waits."""
    count = 0
    last = -1
    for batch in logs.batches("phases"):
        if (own := batch["node"] == node).any():
            channels = batch["channel"][own].astype(int)
            t_us = batch["t_us"][own]
            is_waiting = batch.codes("phase", ("queue_exchange", "idle"))[own] < 2
            moved = np.diff(channels, prepend=last) != 0
            count = count + int((moved & ~is_waiting & (t_us >= from_us) & (t_us < until_us)).sum())
            last = channels[-1]
    return count
