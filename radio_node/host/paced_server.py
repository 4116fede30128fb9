"""What all that keeps to the wall clock shares: it works on a thread of its own, and is asked how it is."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from radio_node.actions import Action
from radio_node.host.node_server import NodeServer
from radio_node.host.steps import pack_steps
from radio_node.host.wire import Fields, Message
from radio_node.node import Status
from radio_node.phy.usrp.faults import RadioFault

# The controller's heartbeat comes every two seconds.
QUIET_AFTER_S = 5


class PacedServer(NodeServer, ABC):
    def __init__(self, log_path: Callable[[str], Path], silent_for_s: Callable[[], float]) -> None:
        super().__init__(log_path)
        self._silent_for_s = silent_for_s
        # Given the time on its own clock at which the run starts, it does the work a step at a time.
        self._steps: Callable[[int], Iterator[None]]
        self._thread: threading.Thread | None = None
        self._closing = False
        self._failure: Exception | None = None
        self._delivered: deque[Action] = deque()
        self._status: Status | None = None

    @abstractmethod
    def _now_us(self) -> int: ...

    def node_go(self, fields: Fields, blob: bytes) -> Message:
        if self._now_us() > fields["zero_us"]:
            raise RadioFault(
                "the order to start came too late. Check the load on this host and on its network."
            )
        self._thread = threading.Thread(target=self._run, args=(fields["zero_us"],), daemon=True)
        self._thread.start()
        return {}, b""

    def _run(self, zero_us: int) -> None:
        try:
            for _ in self._steps(zero_us):
                if self._closing:
                    return
                if self._silent_for_s() > QUIET_AFTER_S:
                    raise RadioFault(
                        f"it stopped sending, as it heard nothing from the controller for {QUIET_AFTER_S} s."
                    )
        except Exception as error:
            self._failure = error

    def node_poll(self, fields: Fields, blob: bytes) -> Message:
        over = not (self._thread and self._thread.is_alive())
        if self._failure:
            raise self._failure
        rows, blob = pack_steps([[self._delivered.popleft() for _ in range(len(self._delivered))]])
        return {"over": over, "status": self._status, "steps": rows}, blob

    def _halt(self) -> None:
        self._closing = True
        if self._thread:
            self._thread.join(1)
