"""One run on the packet channel, in this process and with nothing written."""

import time
from pathlib import Path
from typing import Any

from radio_node.mac.station import Station
from reports.metrics.measure import measure
from reports.stored import RunLogs
from reports.summary.campaign import not_run
from reports.summary.group import Group
from reports.summary.notes import notes
from tne.engine.assembly import air
from tne.engine.event_loop import EventLoop
from tne.engine.executors import LocalNodes
from tne.engine.figures import plugin_figures
from tne.planning.bound import bound_of
from tne.planning.plan import Run
from tne.planning.range_held import beyond_range
from tne.planning.recordings import about_recordings
from tne.store.growth import record_of
from tne.store.logs import LogWriter
from tne.store.spectrum import write_spectrum
from tne.store.tables import rows


class Simulation:
    def __init__(self, run: Run, writer: LogWriter | None = None) -> None:
        self._run = run
        self._writer = writer or LogWriter(None)
        self._nodes: LocalNodes | None = None

    def drain(self) -> None:
        """Hand the writer what the nodes have logged until now."""
        if self._nodes:
            self._nodes.drain()

    def station_of(self, node: int) -> Station:
        """Give what a node knows of its neighbours and channels."""
        if self._nodes is None:
            raise RuntimeError("the run has not started")
        return self._nodes.nodes[node]._station

    def figures(self) -> dict[str, Any]:
        """Run it, and give its row of runs.csv, with every note that its report would have."""
        group = self.group()
        return rows({"runs": group.complete}, "runs")[0] | {"notes": [note.text for note in notes(group)]}

    def group(self) -> Group:
        """Run it, and give it as a case of one run."""
        run = self._run
        started = time.perf_counter()
        with self._writer as writer:
            self._nodes = LocalNodes(run, writer)
            channel = air(run)
            loop = EventLoop(self._nodes, channel, lambda node, packet: None)
            loop.run_until(run.duration_us)
            self._nodes.stop(run.duration_us)
            self._nodes.drain()
            wall_s = time.perf_counter() - started
            write_spectrum(writer, channel.world, channel)
        logs = RunLogs(Path(), run.case.scenario, run.seed, writer.held | run.case.files)
        measured = measure(logs, bound_of(logs.world))
        group = Group(record_of(run.case, range(run.seed, run.seed + 1)), {})
        entry = not_run(group.case, run.name, run.seed) | {
            "status": "complete",
            "digest": writer.digest(),
            "wall_s": wall_s,
            "notes": [*about_recordings(run.case), *beyond_range(run.case, logs.world)],
        }
        group.add(
            entry, logs, measured, plugin_figures(run.case.plugins, logs, measured["figures"]["totals"])
        )
        return group
