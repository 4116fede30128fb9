"""How a run is performed: in virtual time, as fast as it can go or at the pace of the wall clock, or on radios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from radio_node.node import Status
from tne.network import air
from tne.places import Place
from tne.plan import Run
from tne.store.capture import Capture
from tne.store.logs import LogWriter
from tne.store.received import ReceivedFiles
from tne.virtual_time import VirtualTime

# Progress is told after this much virtual time.
_SLICE_US = 1_000_000

# Told the share of a run that is done.
Progress = Callable[[float], None]


class View(Protocol):
    """Of a run on the wall clock."""

    def show(self, run: Run, now_s: float, statuses: Callable[[], Mapping[int, Status]]) -> None: ...

    def say(self, text: str) -> None: ...


@dataclass
class Performed:
    """What ran each node, and what a reader of the results must know. It is filled in even if the run fails."""

    hosts: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Stage(Protocol):
    # Whether it has room for one run only. If not, it is copied to each worker process.
    takes_turns: bool

    def perform(
        self, run: Run, folder: Path, logs: LogWriter, progress: Progress, performed: Performed
    ) -> None: ...


class InVirtualTime:
    def __init__(self, place: Place) -> None:
        self._place, self.takes_turns = place, place.takes_turns

    def perform(
        self, run: Run, folder: Path, logs: LogWriter, progress: Progress, performed: Performed
    ) -> None:
        capture = Capture(folder, run.case.scenario.settings)
        with self._place.nodes(run, folder, logs, performed.hosts) as nodes:
            clock = VirtualTime(nodes, air(run, capture.add), ReceivedFiles(folder, run.case).deliver)
            for until_us in [*range(_SLICE_US, run.duration_us, _SLICE_US), run.duration_us]:
                clock.run_until(until_us)
                progress(until_us / run.duration_us)
        capture.close()
