"""The driver of a node whose virtual clock is on the controller. Each `node_` method answers the message of its name."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from radio_node.actions import SetTimer, Transmit, Tune
from radio_node.host import log_file
from radio_node.host.steps import Step, pack_steps, unpack_config
from radio_node.host.wire import Fields, Message
from radio_node.node import Node

_LOG_EVERY_US = 1_000_000
_MOST_STEPS = 64


class NodeServer:
    def __init__(self, log_path: Callable[[str], Path]) -> None:
        self._log_path = log_path
        self._content = bytearray()
        self._log: BinaryIO | None = None

    def node_content(self, fields: Fields, blob: bytes) -> Message:
        self._content += blob
        return {}, b""

    def node_start(self, fields: Fields, blob: bytes) -> Message:
        self._node = Node(unpack_config(fields["config"], bytes(self._content)))
        self._content.clear()
        self._end_us, self._logged_us = fields["end_us"], 0
        self._path = self._log_path(fields["log"])
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._log = self._path.open("wb")
        return self._answer(0, self._node.start(0))

    def node_timer(self, fields: Fields, blob: bytes) -> Message:
        return self._answer(fields["t"], self._node.on_timer(fields["t"], fields["dbm"]))

    def node_frame(self, fields: Fields, blob: bytes) -> Message:
        return self._answer(fields["t"], self._node.on_frame(fields["t"], blob, fields["dbm"]))

    def node_stop(self, fields: Fields, blob: bytes) -> Message:
        self._node.stop(self._end_us)
        self._write_log()
        self.close()
        return {}, b""

    def _answer(self, now_us: int, step: Step) -> Message:
        """Nothing can reach a radio while it sends or retunes, so the timer that ends that is run at once.

        A window of DATA frames then takes one round trip.
        """
        steps = [step]
        while len(steps) < _MOST_STEPS and any(isinstance(action, (Transmit, Tune)) for action in steps[-1]):
            timer = steps[-1][-1]
            if not isinstance(timer, SetTimer) or timer.at_us >= self._end_us:
                break
            steps.append(self._node.on_timer(timer.at_us))
        if now_us - self._logged_us >= _LOG_EVERY_US:
            self._logged_us = now_us
            self._write_log()
        rows, blob = pack_steps(steps)
        return {"steps": rows}, blob

    def _write_log(self) -> None:
        if self._log is not None:
            try:
                self._log.write(log_file.pieces(self._node.log.drain()))
                self._log.flush()
            except OSError as error:
                raise OSError(
                    error.errno, f"the log cannot be written ({error.strerror})", str(self._path)
                ) from error

    def close(self) -> None:
        """Keep what there is, however the run has ended."""
        if self._log is not None:
            with suppress(OSError), self._log:
                self._write_log()
            self._log = None
