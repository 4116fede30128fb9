"""Nodes as child processes on this machine, under a Python that has GNU Radio."""

import fcntl
import os
import select
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from radio_node.host.management import Management
from tne.hosts.bundle import bundle
from tne.hosts.link import ANSWER_S, Link
from tne.hosts.remote_nodes import RemoteNodes
from tne.hosts.remote_run import RemoteRun
from tne.planning.plan import Run
from tne.store.logs import LogWriter
from topologies.errors import BadInput

INSTALL = "apt install --no-install-recommends gnuradio"
_PROBE = "import sys; from gnuradio import digital, pdu; sys.exit(sys.version_info < (3, 10))"


def gnuradio_python(given: str | None) -> str:
    """The one that is given or in $TNE_GNURADIO_PYTHON, or else the first that is found to work."""
    given = given or os.environ.get("TNE_GNURADIO_PYTHON")
    usual = [
        "/usr/bin/python3",
        sys.executable,
        "python3",
        "/usr/local/bin/python3",
        "/opt/homebrew/bin/python3",
    ]
    for name in [given] if given else usual:
        with suppress(OSError, subprocess.SubprocessError):
            # -I keeps a user's own numpy from hiding the one that GNU Radio was built with.
            subprocess.run(
                [name, "-I", "-c", _PROBE],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=120,
                check=True,
            )
            return shutil.which(name) or name
    fault = f"{given} is not a Python with" if given else "no Python here has"
    raise BadInput(
        f"The mesh needs GNU Radio 3.10, and {fault} it. Install it with `{INSTALL}`, or name a Python that has it "
        "with --gnuradio-python or $TNE_GNURADIO_PYTHON."
    )


class _Child:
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


class LocalHosts:
    def __init__(self, python: str, workdir: Path) -> None:
        self._python, self._workdir = python, str(workdir.absolute())
        Management(self._workdir).install({"hash": bundle().hash}, bundle().content)

    def label(self, number: int) -> str:
        return "this machine"

    def link(self, number: int) -> Link:
        return Link(
            f"node {number}", lambda arguments: _Child([self._python, "-I", *arguments]), self._workdir
        )


@dataclass
class SubprocessExecutor:
    python: str
    is_exclusive: bool = False

    @contextmanager
    def nodes(
        self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]
    ) -> Iterator[RemoteNodes]:
        workdir = folder / ".nodes"
        remote = RemoteRun(LocalHosts(self.python, workdir), {node: node for node in run.case.scenario.nodes})
        try:
            with remote.nodes(run, folder, logs, hosts) as nodes:
                yield nodes
        finally:
            shutil.rmtree(workdir, ignore_errors=True)
