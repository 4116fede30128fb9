"""What one node sent, heard and decided, as `tne trace --node` gives it."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import pyarrow.parquet as pq

from reports.stored import RunLogs

Event = dict[str, Any]

# In the order that they come about at one time.
_LOGS = ("heard", "mac", "decisions", "phases", "sent")
_MOST_OPTIONS = 6


def events(logs: RunLogs, node: int, from_s: float, to_s: float) -> list[Event]:
    """Give the rows of its logs in time order, each with the name of its `log`. A decision has its `options`, best first."""
    found: list[Event] = []
    within = [("node", "=", node), ("t_us", ">=", round(from_s * 1e6)), ("t_us", "<=", round(to_s * 1e6))]
    for name in (name for name in _LOGS if (logs.folder / f"{name}.parquet").exists()):
        rows = pq.read_table(logs.folder / f"{name}.parquet", filters=within).drop_columns("node").to_pylist()
        found += [{"log": name, **row} for row in (_decisions(rows) if name == "decisions" else rows)]
    return sorted(found, key=lambda event: event["t_us"])


def _decisions(rows: list[Event]) -> Iterator[Event]:
    for t_us, same in groupby(rows, key=lambda row: row.pop("t_us")):
        options = {(row["peer"], row["flow"]): row for row in same}
        yield {"t_us": t_us, "options": sorted(options.values(), key=lambda row: -row["utility"])}


def lines(found: list[Event]) -> Iterator[str]:
    """Give a line for each event. DATA frames in a row share one, and only hops and decisions that matter show."""
    for _, same in groupby(
        _worth_a_line(found), key=lambda e: (e["log"], e["peer"]) if e.get("kind") == "DATA" else id(e)
    ):
        first, *more = same
        yield f"{first['t_us'] / 1e6:11.6f}  {_said(first, 1 + len(more))}"


def _worth_a_line(found: list[Event]) -> Iterator[Event]:
    phase = options = None
    for event in found:
        if event["log"] == "phases":
            is_new = event["phase"] != phase
            phase = event["phase"]
        elif event["log"] == "decisions":
            order = [(row["peer"], row["flow"]) for row in event["options"]]
            is_new = order != options
            options = order
        else:
            is_new = True
            options = None if event["log"] == "sent" else options
        yield from [event] if is_new else []


def _said(event: Event, count: int) -> str:
    if event["log"] == "phases":
        return f"enters {event['phase'].replace('_', ' ')}"
    if event["log"] == "decisions":
        options = [
            (
                f"flow {row['flow']} to {row['peer']} on channel {row['channel']}"
                if row["flow"]
                else f"inviting {row['peer']}"
            )
            + f": {row['utility']:.4g}"
            for row in event["options"]
        ]
        return f"weighs {'; '.join(options[:_MOST_OPTIONS])}{' ...' * (len(options) > _MOST_OPTIONS)}"
    if event["log"] == "mac":
        return f"notes {event['event'].replace('_', ' ')}" + (
            f", node {event['peer']}" if event["peer"] else ""
        )
    frames = event["kind"] if count == 1 else f"{count} {event['kind']} frames"
    radio = f"on channel {event['channel']} at {event['power_dbm']:.1f} dBm"
    if event["log"] == "sent":
        return f"sends {frames} to {event['peer'] or 'all'} {radio}"
    if not event["peer"]:
        return f"hears a frame that is {frames} {radio}"
    return f"{'receives' if event['addressed'] else 'overhears'} {frames} from {event['peer']} {radio}"
