"""Airtime that overlapped a primary user or a jammer: sent on its channel, while it was on, by a node near it."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.statistics import ratio
from reports.stored import RunLogs

Bursts = NDArray[np.int64]


def bursts_of(logs: RunLogs) -> list[Bursts]:
    """Give rows of start and end for each of the scenario's occupants."""
    parts = [np.zeros((0, 3), np.int64)]
    for batch in logs.batches("occupancy") if logs.scenario.occupants else ():
        parts.append(np.column_stack([batch[name] for name in ("occupant", "t_us", "end_us")]))
    rows = np.concatenate(parts)
    return [rows[rows[:, 0] == number, 1:] for number in range(1, len(logs.scenario.occupants) + 1)]


class _Watch:
    """Sums what some nodes sent on a channel during any of some bursts."""

    def __init__(self, channel: int, nodes: list[int], bursts: Bursts) -> None:
        self._channel = channel
        self._nodes = nodes
        self.airtime_us = 0.0
        edges = np.concatenate([[0], *bursts.T])
        order = np.argsort(edges, kind="stable")
        on = np.cumsum(np.repeat([0, 1, -1], [1, len(bursts), len(bursts)])[order]) > 0
        self._edges_us = edges[order]
        self.busy_us = np.concatenate([[0], np.cumsum(np.diff(self._edges_us) * on[:-1])])
        # The frames that overlapped a burst, by a clock that runs only during the bursts.
        self._frames_us = [np.zeros((0, 2))]

    def add(
        self, node: NDArray[Any], channel: NDArray[Any], start_us: NDArray[Any], end_us: NDArray[Any]
    ) -> None:
        ours = (channel == self._channel) & np.isin(node, self._nodes)
        by_start, by_end = (
            np.interp(t_us[ours], self._edges_us, self.busy_us) for t_us in (start_us, end_us)
        )
        self.airtime_us += float((by_end - by_start).sum())
        self._frames_us.append(np.column_stack([by_start, by_end])[by_end > by_start])

    def overlapped_us(self) -> float:
        """Give the time of the bursts in which any of the nodes was sending."""
        frames_us = np.concatenate(self._frames_us)
        starts_us, ends_us = frames_us[np.argsort(frames_us[:, 0])].T
        covered_until_us = np.maximum.accumulate(np.concatenate([[0], ends_us]))[:-1]
        return float(np.maximum(0, ends_us - np.maximum(starts_us, covered_until_us)).sum())


class Overlap:
    def __init__(self, logs: RunLogs) -> None:
        scenario = logs.scenario
        world = logs.world
        bursts = bursts_of(logs)
        self._scenario = scenario
        places = [
            (world.channels_ghz.index(o.channel_ghz), sorted(set(o.near or world.nodes)))
            for o in scenario.occupants
        ]
        self._each = [_Watch(*place, own) for place, own in zip(places, bursts, strict=True)]
        # In the total, a frame that overlaps two primary users counts once.
        users: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        for index, (channel, nodes) in enumerate(places[: len(scenario.primary_users)]):
            for node in nodes:
                users[channel, node].append(index)
        alike: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for (_, node), indices in users.items():
            alike[tuple(indices)].append(node)
        self._total = [
            _Watch(places[indices[0]][0], nodes, np.concatenate([bursts[index] for index in indices]))
            for indices, nodes in alike.items()
        ]
        for batch in logs.batches("sent") if bursts else ():
            columns = batch["node"], batch["channel"], batch["t_us"], batch["t_us"] + batch["airtime_us"]
            for watch in self._each + self._total:
                watch.add(*columns)

    def totals(self) -> dict[str, float | None]:
        total_s = sum(watch.airtime_us for watch in self._total) / 1e6
        users = self._each[: len(self._scenario.primary_users)]
        return {
            "primary_overlap_s": total_s if self._total else None,
            "primary_overlap_share": ratio(
                sum(user.overlapped_us() for user in users), float(sum(user.busy_us[-1] for user in users))
            ),
        }

    def occupants(self) -> list[dict[str, Any]]:
        return [
            {
                "id": index + 1,
                "kind": "primary_user" if index < len(self._scenario.primary_users) else "jammer",
                "ghz": occupant.channel_ghz,
                "busy_s": float(watch.busy_us[-1] / 1e6),
                "overlap_s": watch.airtime_us / 1e6,
                "overlap_share": ratio(watch.overlapped_us(), float(watch.busy_us[-1])),
            }
            for index, (occupant, watch) in enumerate(zip(self._scenario.occupants, self._each, strict=True))
        ]
