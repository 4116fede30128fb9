"""Nodes as child processes on this machine, under a Python that has GNU Radio."""

import os
import shutil
import subprocess
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, Self

from radio_node.host.management import Management
from reports.stored import THIS_MACHINE
from tne.hosts.bundle import bundle
from tne.hosts.child_stream import ChildStream
from tne.hosts.link import AgentLink
from tne.hosts.remote_nodes import RemoteNodes
from tne.hosts.remote_run import RemoteRun, Spares
from tne.planning.plan import Run
from tne.store.files import partial_path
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


class LocalHosts:
    def __init__(self, python: str, workdir: Path) -> None:
        self._python = python
        self._workdir = str(workdir.absolute())
        Management(self._workdir).install({"hash": bundle().hash}, bundle().content)

    def label(self, number: int) -> str:
        return THIS_MACHINE

    def link(self, number: int) -> AgentLink:
        return AgentLink(
            f"node {number}", lambda arguments: ChildStream([self._python, "-I", *arguments]), self._workdir
        )


class SubprocessExecutor:
    """This executor keeps its nodes' processes until it is left. A worker's copy has its own, which end with it."""

    is_exclusive = False

    def __init__(self, python: str) -> None:
        self._python = python
        self._spares = Spares()
        self._workdir: Path | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._spares.close()
        if self._workdir:
            shutil.rmtree(self._workdir, ignore_errors=True)

    def nodes(
        self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]
    ) -> AbstractContextManager[RemoteNodes]:
        workdir = partial_path(folder.with_name("nodes"))
        # A campaign clears what is partial when it ends, and the nightly goes on with another.
        if workdir != self._workdir or not workdir.exists():
            self.__exit__()
            self._workdir = workdir
        placement = {node: node for node in run.case.scenario.nodes}
        remote = RemoteRun(LocalHosts(self._python, workdir), placement, self._spares)
        return remote.nodes(run, folder, logs, hosts)
