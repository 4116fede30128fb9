"""A campaign's hold on its hosts: deploy, lock, run, collect, and leave nothing behind."""

import getpass
import secrets
import socket
from collections.abc import Mapping
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self

from tne.engine.errors import HostError
from tne.hosts.connections import SshHosts, all_or_raise, deploy, on_each
from tne.hosts.link import AgentLink, close_all
from tne.hosts.remote_nodes import RemoteNodes
from tne.hosts.remote_run import RemoteRun, Spares
from tne.hosts.subprocesses import INSTALL
from tne.planning.plan import Run
from tne.store.logs import LogWriter
from topologies.errors import BadInput
from topologies.model.scenario import printable


class SshExecutor:
    """One agent per host holds the lock for the whole campaign. Each node has another."""

    is_exclusive = True

    def __init__(self, hosts: SshHosts, placement: Mapping[str, dict[int, int]]) -> None:
        """`placement` has each node's host, by the label of its case."""
        self._hosts = hosts
        self._placement = placement
        self._token = secrets.token_hex(8)
        self._keepers: dict[int, AgentLink] = {}
        self._spares = Spares()

    def __enter__(self) -> Self:
        def reach(number: int) -> None:
            self._keepers[number] = self._hosts.link(number)

        numbers = sorted({number for placement in self._placement.values() for number in placement.values()})
        try:
            all_or_raise(on_each(numbers, reach))
            if self._hosts.gnuradio:
                self._require_gnuradio(numbers)
            self._lock(numbers)
            all_or_raise(on_each(numbers, lambda number: deploy(self._keepers[number])))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._spares.close()
        close_all(self._keepers.values())
        self._hosts.close()

    def _require_gnuradio(self, numbers: list[int]) -> None:
        found = all_or_raise(
            on_each(numbers, lambda number: self._keepers[number].ask("version", of="gnuradio"))
        )
        if lacking := [self._keepers[number].name for number in numbers if not found[number]["version"]]:
            raise BadInput(
                f"{self._hosts.testbed.path}: GNU Radio is needed, and is missing on {', '.join(lacking)}. "
                f"Install it with `{INSTALL}`, or set that host's 'python'."
            )

    def _lock(self, numbers: list[int]) -> None:
        """Lock the hosts in turn, so that of two who start together one gets all. Ending the keepers undoes a part."""
        since = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
        ours = {"who": f"{getpass.getuser()}@{socket.gethostname()}", "since": since, "token": self._token}
        for number in numbers:
            keeper = self._keepers[number]
            holder = keeper.ask("lock", holder=ours)["holder"]
            if holder and holder.get("token") != self._token:  # one host may carry two nodes
                raise HostError(
                    f"{keeper.name}: {held_by(holder)}. Wait for that run, or ask for it to be stopped."
                )
            keeper.ask("register", token=self._token)

    def remote_run(self, run: Run, spares: Spares | None = None) -> RemoteRun:
        for keeper in self._keepers.values():
            keeper.ask("clock")  # if it has been stopped, the lock is gone
        return RemoteRun(self._hosts, self._placement[run.case.label], spares)

    def nodes(
        self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]
    ) -> AbstractContextManager[RemoteNodes]:
        return self.remote_run(run, self._spares).nodes(run, folder, logs, hosts)


def held_by(holder: dict[str, Any]) -> str:
    return printable(f"in use by {holder.get('who')} since {holder.get('since')}")
