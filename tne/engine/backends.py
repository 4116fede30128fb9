"""What drives a run's nodes. This backend runs in virtual time; `real_time` and `tne.rf` have the other two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, Protocol

from channel_models.air import Air
from radio_node.node import Status
from tne.engine.assembly import air
from tne.engine.event_loop import EventLoop
from tne.engine.executors import Executor
from tne.planning.plan import Run
from tne.store.capture import Capture
from tne.store.logs import LogWriter
from tne.store.received import ReceivedFiles
from topologies.dynamics.occupancy import Edges

# Progress is told after this much virtual time.
_SLICE_US = 200_000

# Told the share of a run that is done.
Progress = Callable[[float], None]


class View(Protocol):
    """What shows the progress of a run on the wall clock."""

    def show(self, run: Run, now_s: float, statuses: Callable[[], Mapping[int, Status]]) -> None: ...

    def say(self, text: str) -> None: ...


@dataclass
class RunMetadata:
    """What ran each node, and what a reader of the results must know. It is filled in even if the run fails."""

    hosts: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # What stood for the air, if no radios did.
    air: Air | None = None
    # What the primary users and jammers did, if radios played them.
    played: list[Edges] = field(default_factory=list)


class Backend(Protocol):
    # Whether it has room for one run only. If not, it is copied to each worker process.
    is_exclusive: bool

    def run(
        self, run: Run, folder: Path, logs: LogWriter, progress: Progress, metadata: RunMetadata
    ) -> None: ...


class VirtualTimeBackend:
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self.is_exclusive = executor.is_exclusive

    def run(self, run: Run, folder: Path, logs: LogWriter, progress: Progress, metadata: RunMetadata) -> None:
        capture = Capture(folder, run.case.scenario.settings)
        with self._executor.nodes(run, folder, logs, metadata.hosts) as nodes:
            metadata.air = air(run, capture.add)
            clock = EventLoop(nodes, metadata.air, ReceivedFiles(folder, run.case).deliver)
            for until_us in chain(range(_SLICE_US, run.duration_us, _SLICE_US), [run.duration_us]):
                clock.run_until(until_us)
                progress(until_us / run.duration_us)
        capture.close()
