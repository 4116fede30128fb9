"""Reaching a testbed's hosts, all at once."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from tne.engine.errors import HostError, NodeError
from tne.hosts.bundle import bundle
from tne.hosts.link import ANSWER_S, Link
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

    def link(self, number: int) -> Link:
        """To a new agent."""


class SshHosts:
    """Opens a link to an agent on any host of a testbed. Links to one host share a connection."""

    def __init__(self, testbed: Testbed, gnuradio: bool = False) -> None:
        self.testbed, self.gnuradio = testbed, gnuradio
        self._connections: dict[int, Any] = {}

    def label(self, number: int) -> str:
        return self.testbed.hosts[number].ssh

    def link(self, number: int) -> Link:
        from tne.hosts import ssh

        host, name = self.testbed.hosts[number], self.testbed.name(number)
        python = (
            "~/" + shlex.quote(host.python[2:]) if host.python.startswith("~/") else shlex.quote(host.python)
        )
        python += (
            " -I" if self.gnuradio else ""
        )  # a user's own numpy must not hide the one that it was built with

        def start(arguments: Sequence[str]) -> ssh.SshStream:
            try:
                if number not in self._connections or not self._connections[number].is_connected:
                    self._connections[number] = ssh.connect(host.ssh, self.testbed.ssh_config)
                return ssh.SshStream(
                    self._connections[number], f"exec {python} {shlex.join(arguments)}", ANSWER_S
                )
            except HostError as error:
                raise HostError(f"{name}: {error}") from error

        return Link(name, start, host.workdir)

    def close(self) -> None:
        from tne.hosts import ssh

        while self._connections:
            ssh.disconnect(self._connections.popitem()[1])


def deploy(link: Link) -> int:
    """The bytes that had to be uploaded."""
    content, digest = bundle()
    if link.ask("has", hash=digest)["has"]:
        return 0
    link.ask("install", content, hash=digest)
    return len(content)
