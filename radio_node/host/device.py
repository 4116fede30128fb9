"""Another maker's device, as the two shell commands that start and stop it.

A process of its own keeps the device, and stops it when its standard input ends. So the device is stopped however the
agent ends, even if that is killed outright.
"""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from radio_node.host import lock, namespace
from radio_node.phy.usrp.faults import RadioFault

STOP_S = 30
# What is left of the start command has so long to end, before it is killed.
_LEAVE_S = 3
_LOOK_S = 0.05
_STARTED = b"started\n"


class Device:
    def __init__(self, start: str, stop: str, output: Path) -> None:
        """Start it. All that its commands print goes to `output`."""
        self._output = output
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("wb") as file:
            self._keeper = subprocess.Popen(
                namespace.command(start, stop, module=__name__),
                bufsize=0,
                cwd=Path.home(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=file,
                start_new_session=True,
            )
        if (said := self._next_line()) != _STARTED:
            raise self._fault(said)

    def _next_line(self) -> bytes:
        return self._keeper.stdout.readline() if self._keeper.stdout else b""

    def _fault(self, said: bytes) -> RadioFault:
        with self._output.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 500))
            last = file.read().decode(errors="replace").strip().rpartition("\n")[2]
        cause = said.decode().strip() or "the process that keeps the device has ended"
        return RadioFault(f"{cause}. Its last words: {last}" if last else f"{cause}.")

    def check(self) -> None:
        """Raise RadioFault if the start command has failed by now."""
        if self._keeper.stdout and select.select([self._keeper.stdout], [], [], 0)[0]:
            raise self._fault(self._next_line())

    def stop(self) -> None:
        """Stop it, and raise RadioFault if either command has failed."""
        if self._keeper.returncode is None and (said := self._keeper.communicate()[0]):
            raise self._fault(said.partition(b"\n")[0])


def _run(command: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(command, shell=True, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True)


def _say(text: str) -> None:
    with suppress(OSError):  # if the agent is gone
        os.write(1, f"{text}\n".encode())


def _end(process: subprocess.Popen[bytes]) -> None:
    """End a command, with all that it started and that has not left its process group."""
    deadline = time.monotonic() + _LEAVE_S
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGTERM)
        while time.monotonic() < deadline:
            time.sleep(_LOOK_S)
            process.poll()
            os.killpg(process.pid, 0)
        os.killpg(process.pid, signal.SIGKILL)
    if process.poll() is None:
        with suppress(subprocess.TimeoutExpired):
            process.wait(1)
    if process.returncode is None:
        _say("the device's start command cannot be ended by this user. Give the device a stop command")


def _stop(command: str) -> None:
    stopping = _run(command)
    try:
        if status := stopping.wait(STOP_S):
            _say(f"the device's stop command ended with status {status}")
    except subprocess.TimeoutExpired:
        _say(f"the device's stop command did not end within {STOP_S} s")
        _end(stopping)


def _wait_for_turn() -> bool:
    """Wait until the device of an earlier run has been stopped, and say whether it has."""
    deadline = time.monotonic() + STOP_S + 2 * _LEAVE_S
    while lock.take({"who": f"process {os.getpid()}"}, "device"):
        if time.monotonic() > deadline:
            return False
        time.sleep(_LOOK_S)
    return True


def main() -> None:
    start, stop = sys.argv[1:]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if not _wait_for_turn():
        _say("the device is still held by an earlier run")
        return
    started = _run(start)
    _say(_STARTED.decode().strip())
    with suppress(KeyboardInterrupt):
        while not select.select([0], [], [], _LOOK_S)[0]:
            if started.poll():
                _say(f"the device's start command ended with status {started.returncode}")
                break
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if stop:
        _stop(stop)
    _end(started)
