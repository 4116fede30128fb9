"""The changes to links and nodes in a run, and how long each flow took to recover from them."""

from collections.abc import Sequence
from itertools import groupby, islice

import numpy as np

from reports.metrics.figures import RecoveryTimes, RecoveryTotals
from reports.metrics.ledger import Fates
from reports.metrics.overlap import Spans, time_within
from reports.statistics import present
from reports.stored import RunLogs
from topologies.dynamics.world import World
from topologies.model.scenario import Event, Flow

MOST_CHANGES = 50
_MOST_NAMED = 3


def _described(event: Event) -> str:
    if event.link is None:
        return f"node {event.node} {event.state}"
    channel = "" if event.channel_ghz is None else f" on {event.channel_ghz:g} GHz"
    ends = ("→" if event.one_way else "-").join(map(str, event.link))
    return f"link {ends}{channel} {event.quality or event.state or f'{event.loss_db:g} dB'}"


def changes(world: World) -> list[tuple[int, str]]:
    """Give the first times at which something other than a position changed, with what did."""
    named = [(event.at_us, _described(event)) for event in world.events if event.at_us and not event.moves]
    for index, occupant in enumerate(world.scenario.occupants):
        kind = "primary user" if index < len(world.scenario.primary_users) else "jammer"
        where = f" on {occupant.channel_ghz:g} GHz" if occupant.channel_ghz else ""
        for at_s, verb in ((occupant.from_s, "comes"), (occupant.until_s, "goes")):
            if at_s and round(at_s * 1e6) < world.duration_us:
                named.append((round(at_s * 1e6), f"{kind}{where} {verb}"))
    found = []
    for at_us, together in islice(
        groupby(sorted(named, key=lambda row: row[0]), lambda row: row[0]), MOST_CHANGES
    ):
        names = [name for _, name in together]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        found.append((at_us, ", ".join(names[:_MOST_NAMED]) + more))
    return found


def is_changing(world: World) -> bool:
    """Whether anything moves, comes or goes after the start. The bursts of a primary user are no change."""
    return bool(changes(world) or world.moving_until_us or any(event.at_us for event in world.events))


def in_effect_us(logs: RunLogs) -> dict[int, int]:
    """Give by its planned time when an emulator had made each change. Until then, the old links may have carried packets."""
    return {
        planned_us: made_us
        for batch in logs.batches("emulator")
        for planned_us, made_us in zip(batch["t_us"].tolist(), batch["end_us"].tolist(), strict=True)
    }


def recovery(
    flow: Flow, fates: Fates, demand: Spans, at_us: int, left_after_us: float, end_us: int
) -> RecoveryTimes:
    """Time a flow until a packet arrives that left its source after the change, as earlier ones prove no route.

    The longest pause in that time tells a disturbed flow from one whose trip is just long. `least_recovery_s`
    leaves out the time in which the flow had no `demand`, and counts until the end if the flow never recovered.
    """
    offered_us, left_us = fates.at_source_us
    waiting_us = offered_us[left_us > left_after_us]
    fresh_us = fates.done_us[fates.left_us > left_after_us]
    until_us = int(fresh_us.min(initial=end_us))
    from_us = max(at_us, int(waiting_us.min(initial=end_us)))
    before_us, after_us = time_within(demand, np.array([from_us, until_us]))
    if after_us <= before_us or flow.start_s * 1e6 > at_us:
        return {"recovery_s": None, "pause_s": None, "least_recovery_s": None}
    between_us = np.sort(fates.done_us[(fates.done_us > at_us) & (fates.done_us < until_us)])
    return {
        "recovery_s": (until_us - at_us) / 1e6 if len(fresh_us) else None,
        "pause_s": float(np.diff(between_us, prepend=at_us, append=until_us).max()) / 1e6,
        "least_recovery_s": round(after_us - before_us) / 1e6,
    }


def has_not_recovered(recoveries: Sequence[RecoveryTimes]) -> bool:
    return any(row["recovery_s"] is None and row["least_recovery_s"] is not None for row in recoveries)


def slowest(recoveries: Sequence[RecoveryTimes]) -> RecoveryTotals:
    """Give a run's recovery time. It is only a lower limit if any flow has yet to recover, as that may take longest."""
    return {
        "least_recovery_s": max(present(row["least_recovery_s"] for row in recoveries), default=None),
        "recovery_censored": has_not_recovered(recoveries),
    }
