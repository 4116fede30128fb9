"""The standard streams of a child process, for a link to an agent."""

import fcntl
import os
import select
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from tne.hosts.link import ANSWER_S


class ChildStream:
    def __init__(self, command: Sequence[str]) -> None:
        # In a session of its own, so that Ctrl-C reaches only the controller, which then ends it in good order.
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            command, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
        streams: Any = (self._process.stdin, self._process.stdout, self._process.stderr)
        self._in: IO[bytes] = streams[0]
        self._out, self._err = streams[1:]
        for stream in streams:
            os.set_blocking(stream.fileno(), False)
        for stream in streams[:2]:
            with suppress(
                OSError, AttributeError
            ):  # room for a whole frame of samples, where the system allows
                fcntl.fcntl(stream, fcntl.F_SETPIPE_SZ, 1 << 19)

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def _wait_until(self, stream: IO[bytes], event: int) -> None:
        waiting = select.poll()
        waiting.register(stream, event)
        if not waiting.poll(1000 * ANSWER_S):
            raise TimeoutError

    def send(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest := rest[self._in.write(rest) or 0 :]:
                self._wait_until(self._in, select.POLLOUT)
        except ValueError as error:  # closed by another thread
            raise BrokenPipeError from error

    def read(self) -> bytes:
        self._wait_until(self._out, select.POLLIN)
        return os.read(self._out.fileno(), 1 << 18)

    def read_errors(self) -> bytes:
        return bytes(self._err.read(1 << 16) or b"")

    def finish(self) -> None:
        self._in.close()

    def wait(self, timeout_s: float) -> None:
        try:
            self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
