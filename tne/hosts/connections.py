"""Reaching a testbed's hosts, all at once."""

import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from tne.engine.errors import HostError, NodeError
from tne.hosts.bundle import bundle
from tne.hosts.link import AgentLink, Stream
from tne.hosts.logins import Connection
from tne.hosts.openssh import OpenSshConnection
from tne.hosts.ssh_config import route
from tne.hosts.testbed import Testbed

T = TypeVar("T")
_AT_ONCE = 64


def on_each(numbers: Iterable[int], work: Callable[[int], T]) -> dict[int, T | HostError]:
    def attempt(number: int) -> T | HostError:
        try:
            return work(number)
        except HostError as error:
            return error
        except NodeError as error:
            return HostError(str(error))

    numbers = list(numbers)
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return dict(zip(numbers, pool.map(attempt, numbers), strict=True))


def all_or_raise(outcomes: dict[int, T | HostError]) -> dict[int, T]:
    if faults := [str(outcome) for outcome in outcomes.values() if isinstance(outcome, HostError)]:
        # One traceback says it all.
        raise HostError(next((fault for fault in faults if "\n" in fault), "\n".join(faults)))
    return {number: outcome for number, outcome in outcomes.items() if not isinstance(outcome, HostError)}


class Hosts(Protocol):
    def label(self, number: int) -> str: ...

    def link(self, number: int) -> AgentLink:
        """Start a new agent on a host, and give the link to it."""


class SshHosts:
    """Opens a link to an agent on any host of a testbed. Links to one host share a connection."""

    def __init__(self, testbed: Testbed, gnuradio: bool = False) -> None:
        self.testbed = testbed
        self.gnuradio = gnuradio
        self._connections: dict[int, Connection] = {}

    def label(self, number: int) -> str:
        return self.testbed.hosts[number].ssh

    def _connect(self, number: int) -> Connection:
        connection = self.testbed.logins.connect(route(self.label(number), self.testbed.ssh_config))
        if isinstance(connection, OpenSshConnection):
            print(
                f"{self.testbed.name(number)}: Fabric could not log in, so your own ssh is used.",
                file=sys.stderr,
            )
        return connection

    def link(self, number: int) -> AgentLink:
        host = self.testbed.hosts[number]
        name = self.testbed.name(number)
        # A user's own numpy must not hide the one that GNU Radio was built with.
        isolated = ["-I"] if self.gnuradio and not host.device else []

        def start(arguments: Sequence[str]) -> Stream:
            try:
                if number in self._connections and not self._connections[number].is_connected:
                    self._connections.pop(number).close()
                if number not in self._connections:
                    self._connections[number] = self._connect(number)
                return self._connections[number].start(host.python_command([*isolated, *arguments]))
            except HostError as error:
                raise HostError(f"{name}: {error}") from error

        return AgentLink(name, start, host.workdir)

    def close(self) -> None:
        while self._connections:
            self._connections.popitem()[1].close()


def deploy(link: AgentLink) -> int:
    """Deploy the code, and count the bytes that had to be uploaded."""
    content, digest = bundle()
    if link.ask("has", hash=digest)["has"]:
        return 0
    link.ask("install", content, hash=digest)
    return len(content)
