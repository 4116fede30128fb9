"""What has really happened so far in an episode, of which an agent on a radio could know only a part."""

from bisect import bisect_right
from collections import defaultdict

import numpy as np

from radio_node.event_log import TABLES, PacketEvent
from reports.metrics.overlap import Frames, harmful_spans, inside_us
from tne.planning.plan import Run
from tne.store.logs import LogWriter
from topologies.dynamics.occupancy import timetables
from topologies.dynamics.sites import emitters_of
from topologies.dynamics.world import World

_ROWS = {name: np.dtype([column.dtype for column in TABLES[name]]) for name in ("sent", "packets")}


class Truth(LogWriter):
    """A writer of logs in memory, which keeps running totals of what passes through it."""

    def __init__(self, run: Run) -> None:
        super().__init__(None)
        world = World(run.case.scenario, run.seed)
        self._channels = len(world.channels_ghz)
        edges = timetables(world.scenario, run.seed, run.duration_us)
        self._bursts = [
            (emitter, channel, edges_us)
            for emitter, own in zip(emitters_of(world), edges, strict=True)
            for channel, edges_us in own.items()
            if emitter.is_primary
        ]
        self._edges_us = [(channel, edges_us) for own in edges for channel, edges_us in own.items()]
        self._has_primary_users = bool(world.scenario.primary_users)
        self._destinations = {node for flow in world.scenario.flows for node in flow.destinations}
        self.delivered = 0
        self.radiated_mj = defaultdict[int, float](float)
        self._harm_us = 0.0
        self._counted_us = 0
        # The frames whose harm has not all been counted: rows of start, end, channel, node and power.
        self._frames = [np.zeros((0, 5))]

    def add(self, node: int, drained: dict[str, bytes]) -> None:
        super().add(node, drained)
        if "packets" in drained and node in self._destinations:
            self.delivered += int(
                (
                    np.frombuffer(drained["packets"], _ROWS["packets"])["event"]
                    == PacketEvent.DELIVERED.value
                ).sum()
            )
        if "sent" in drained:
            sent = np.frombuffer(drained["sent"], _ROWS["sent"])
            power_mw = 10 ** (sent["power_dbm"].astype(float) / 10)
            self.radiated_mj[node] += float(power_mw @ sent["airtime_us"]) / 1e6
            if self._has_primary_users:
                ends_us = sent["t_us"] + sent["airtime_us"]
                self._frames.append(
                    np.column_stack(
                        [sent["t_us"], ends_us, sent["channel"], np.full(len(sent), node), power_mw]
                    )
                )

    def harm_s(self, now_us: int) -> float:
        """Give the time so far in which primary users have been harmed, summed over them."""
        if not self._has_primary_users:
            return 0.0
        rows = np.concatenate(self._frames)
        for emitter, channel, edges_us in self._bursts:
            first = bisect_right(edges_us, self._counted_us) // 2 * 2
            last = -(-bisect_right(edges_us, now_us) // 2) * 2
            if first < last and len(here := rows[rows[:, 2] == channel]):
                bursts = np.reshape(edges_us[first:last], (-1, 2))
                frames = Frames(here[:, :2].astype(np.int64), here[:, 3].astype(np.int64), here[:, 4])
                spans, _ = harmful_spans(emitter, channel, frames)
                self._harm_us += float(inside_us(spans.clip(self._counted_us, now_us), bursts).sum())
        self._frames = [rows[rows[:, 1] > now_us]]
        self._counted_us = now_us
        return self._harm_us / 1e6

    def occupied(self, now_us: int) -> list[bool]:
        """Say for each channel whether a primary user, or a jammer that follows a timetable, is on it."""
        taken = {channel for channel, edges_us in self._edges_us if bisect_right(edges_us, now_us) % 2}
        return [channel in taken for channel in range(self._channels)]
