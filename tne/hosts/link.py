"""The controller's end of the conversation with one host's agent."""

import threading
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from typing import Protocol

from radio_node.host.wire import Fields, Message, Reader, WireError, pack
from tne.engine.errors import HostError, NodeError
from tne.hosts.bundle import agent_program
from topologies.model.scenario import printable

ANSWER_S = 10
_HEARTBEAT_S = 2


class Stream(Protocol):
    """A process's standard streams. `send` and `read` raise TimeoutError after ANSWER_S."""

    def send(self, data: bytes) -> None: ...

    def read(self) -> bytes: ...

    def read_errors(self) -> bytes:
        """What is there now."""

    def finish(self) -> None:
        """Close its input."""

    def wait(self, timeout_s: float) -> None:
        """Wait for the agent to end."""


class AgentLink:
    def __init__(self, name: str, start: Callable[[Sequence[str]], Stream], workdir: str) -> None:
        """`start` runs Python with some arguments."""
        self.name = name
        self._errors = b""
        self.broken = False
        self._deferred: list[bytes] = []
        program = agent_program(workdir)
        self._stream = start(
            ["-c", f"import sys;exec(getattr(sys.stdin,'buffer',sys.stdin).read({len(program)}))"]
        )
        self._reader = Reader(self._stream.read)
        self._sending = threading.Lock()
        self._closed = threading.Event()
        with suppress(OSError):  # it may have ended already, and then says why
            self._stream.send(program)
        self.reply()
        threading.Thread(target=self._beat, daemon=True).start()

    def _beat(self) -> None:
        with suppress(OSError, EOFError):
            while not self._closed.wait(_HEARTBEAT_S):
                self._drain_errors()
                with self._sending:
                    self._stream.send(pack({"do": "heartbeat"}))

    def _drain_errors(self) -> str:
        self._errors = (self._errors + self._stream.read_errors())[-2000:]
        return printable(self._errors.decode(errors="replace").strip().rpartition("\n")[2])

    def _fault(self, error: Exception, waited_s: float = ANSWER_S) -> HostError:
        self.broken = True
        self.close()
        if isinstance(error, TimeoutError):
            cause = f"no answer for {waited_s:g} s: its node is frozen, or the connection has gone silent"
        elif isinstance(error, WireError):
            cause = str(error)
        else:
            self._stream.wait(0.5)
            cause = "its process ended, or the connection was lost"
            cause += f". Its last words: {said}" if (said := self._drain_errors()) else ""
        return HostError(f"{self.name}: {cause}")

    def defer(self, do: str, blob: bytes = b"", **fields: object) -> None:
        """A message that has no answer, to go with the next request."""
        self._deferred.append(pack({"do": do, **fields}, blob))

    def request(self, do: str, blob: bytes = b"", **fields: object) -> None:
        self.defer(do, blob, **fields)
        messages = b"".join(self._deferred)
        self._deferred = []
        try:
            with self._sending:
                self._stream.send(messages)
        except (OSError, EOFError) as error:
            raise self._fault(error) from error

    def reply(self, silent_s: float = 0) -> Message:
        """Wait for an answer. `silent_s` allows for work that keeps the agent from saying that it is busy."""
        deadline = time.monotonic() + silent_s
        fields: Fields = {"busy": True}
        while "busy" in fields:
            try:
                fields, blob = self._reader.next()
            except (OSError, EOFError, WireError) as error:
                if not isinstance(error, TimeoutError) or time.monotonic() >= deadline:
                    raise self._fault(error, max(ANSWER_S, silent_s)) from error
        if "fault" in fields:
            raise HostError(f"{self.name}: {printable(fields['fault'])}")
        if "traceback" in fields:
            raise NodeError(f"{self.name}:\n{fields['traceback'].rstrip()}")
        return fields, blob

    def ask(self, do: str, blob: bytes = b"", **fields: object) -> Fields:
        self.request(do, blob, **fields)
        return self.reply()[0]

    def close(self) -> None:
        self._closed.set()
        self._stream.finish()

    def wait(self) -> None:
        self._stream.wait(0 if self.broken else 2)


def close_all(links: Collection[AgentLink]) -> None:
    for link in links:
        link.close()
    for link in links:
        link.wait()
