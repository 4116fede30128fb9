"""Where a run's nodes execute. This executor keeps them in this process; `tne.hosts` has the other two."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Protocol

from channel_models.air import Reception
from radio_node.actions import Action
from radio_node.node import Node, Status
from tne.engine.assembly import node_configs
from tne.engine.event_loop import Nodes
from tne.planning.plan import Run
from tne.store.logs import LogWriter

_DRAIN_EVERY_US = 10_000_000


class Executor(Protocol):
    # Whether it has room for one run only. If not, it is copied to each worker process.
    is_exclusive: bool

    def nodes(
        self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]
    ) -> AbstractContextManager[Nodes]:
        """Hold a run's nodes. Afterwards they are stopped, `logs` has their events, and `hosts` has what ran each."""


class LocalNodes:
    def __init__(self, run: Run, logs: LogWriter) -> None:
        self.nodes = {config.id: Node(config, run.duration_us) for config in node_configs(run)}
        self._logs = logs
        self._drain_us = _DRAIN_EVERY_US

    def start(self) -> Iterator[tuple[int, list[Action]]]:
        return ((node.id, node.start(0)) for node in self.nodes.values())

    def on_timer(self, now_us: int, node: int, sensed: Any) -> list[Action]:
        if now_us >= self._drain_us:
            self._drain_us = now_us + _DRAIN_EVERY_US
            self.drain()
        return self.nodes[node].on_timer(now_us, sensed)

    def on_frames(
        self, now_us: int, sender: int, receptions: Sequence[Reception]
    ) -> list[tuple[int, list[Action]]]:
        answers = []
        for node, frame, power_dbm, scheme in receptions:
            if actions := self.nodes[node].on_frame(now_us, frame, power_dbm, scheme):
                answers.append((node, actions))
        return answers

    def preview(self, receptions: Sequence[Reception]) -> None:
        raise TypeError("samples need a node with a PHY, which runs in a process of its own")

    def offer(self, now_us: int, node: int, flow: int, datagram: bytes) -> None:
        self.nodes[node].offer(now_us, flow, datagram)

    def statuses(self) -> dict[int, Status]:
        return {node.id: node.status() for node in self.nodes.values()}

    def stop(self, now_us: int) -> None:
        for node in self.nodes.values():
            node.stop(now_us)

    def drain(self) -> None:
        for node in self.nodes.values():
            self._logs.add(node.id, node.log.drain())


class InProcessExecutor:
    is_exclusive = False

    @contextmanager
    def nodes(self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]) -> Iterator[Nodes]:
        local = LocalNodes(run, logs)
        try:
            yield local
            local.stop(run.duration_us)
        finally:
            local.drain()
