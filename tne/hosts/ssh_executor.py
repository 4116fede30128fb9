"""A campaign's hold on its hosts: deploy, lock, run, collect, and leave nothing behind."""

import secrets
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

from tne.engine.errors import HostError
from tne.hosts.connections import SshHosts, all_or_raise, deploy, on_each
from tne.hosts.link import AgentLink, close_all
from tne.hosts.remote_nodes import RemoteNodes
from tne.hosts.remote_run import RemoteRun, Spares
from tne.hosts.subprocesses import INSTALL
from tne.hosts.turns import Holder, Turn, held_by
from tne.planning.plan import Run
from tne.store.logs import LogWriter
from topologies.errors import BadInput


class SshExecutor:
    """One agent per host holds the lock for the whole campaign. Each node has another."""

    is_exclusive = True

    def __init__(self, hosts: SshHosts, placement: Mapping[str, dict[int, int]], wait: bool = False) -> None:
        """`placement` has each node's host, by the label of its case. With `wait`, it queues for hosts in use."""
        self._wait = wait
        self._hosts = hosts
        self._placement = placement
        self._token = secrets.token_hex(8)
        self._keepers: dict[int, AgentLink] = {}
        self._locked: list[int] = []
        self._spares = Spares()

    def __enter__(self) -> Self:
        numbers = sorted({number for placement in self._placement.values() for number in placement.values()})
        try:
            all_or_raise(on_each(numbers, self._reach))
            if self._hosts.gnuradio:
                self._require_gnuradio([n for n in numbers if not self._hosts.testbed.hosts[n].device])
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

    def _reach(self, number: int) -> None:
        self._keepers[number] = self._hosts.link(number)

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
        """Return once every host is locked. Ending the keepers undoes a part."""
        turn = Turn()
        while True:
            others = self._others_on(numbers) if self._wait else {}
            if any(map(turn.comes_after, others.values())):
                self._let_go()
            else:
                others |= self._take([number for number in numbers if number not in others], turn)
            if not others:
                return
            holders = {self._keepers[number].name: holder for number, holder in others.items()}
            if not self._wait:
                name, holder = holders.popitem()
                raise HostError(
                    f"{name}: {held_by(holder)}. Add --wait to queue for it, or ask for that run to be stopped."
                )
            turn.wait_for(holders)

    def _other_on(self, number: int, ours: Holder | None) -> Holder | None:
        """Give whoever else holds a host. If nobody does, lock it as `ours`, unless that is None."""
        holder = self._keepers[number].ask("lock", holder=ours)["holder"]
        return holder if holder and holder.get("token") != self._token else None  # it may carry two nodes

    def _others_on(self, numbers: list[int]) -> dict[int, Holder]:
        return {number: holder for number in numbers if (holder := self._other_on(number, None))}

    def _take(self, numbers: list[int], turn: Turn) -> dict[int, Holder]:
        """Lock hosts in turn, so that of two who start together one gets all. Stop at one in use, and give it."""
        for number in (number for number in numbers if number not in self._locked):
            if holder := self._other_on(number, turn.as_holder(self._token)):
                return {number: holder}
            self._locked.append(number)
            self._keepers[number].ask("register", token=self._token)
        return {}

    def _let_go(self) -> None:
        """Unlock every host, by replacing its keeper. A lock's file keeps the old token, which must not pass for ours."""
        close_all([self._keepers[number] for number in self._locked])
        all_or_raise(on_each(self._locked, self._reach))
        self._locked = []
        self._token = secrets.token_hex(8)

    def remote_run(self, run: Run, spares: Spares | None = None) -> RemoteRun:
        for keeper in self._keepers.values():
            keeper.ask("clock")  # if it has been stopped, the lock is gone
        return RemoteRun(self._hosts, self._placement[run.case.label], spares)

    def nodes(
        self, run: Run, folder: Path, logs: LogWriter, hosts: list[dict[str, Any]]
    ) -> AbstractContextManager[RemoteNodes]:
        return self.remote_run(run, self._spares).nodes(run, folder, logs, hosts)
