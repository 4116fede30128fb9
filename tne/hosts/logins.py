"""Logging in with Fabric or the user's `ssh`, and failing no more than once at any server.

sshd shuts an address out after three failed logins, and the user's own `ssh` with it. So the first login to each
server goes alone, and what came of it is remembered.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Protocol

from tne.hosts.link import Stream
from tne.hosts.openssh import OpenSshConnection
from tne.hosts.ssh_config import LoginError, RefusedError, SshHost, UntrustedError


class Connection(Protocol):
    @property
    def is_connected(self) -> bool: ...

    def start(self, command: str) -> Stream: ...

    def close(self) -> None: ...


@dataclass
class _Server:
    turn: threading.Lock = field(default_factory=threading.Lock)
    # The logins that it has accepted, each as the command that makes it.
    accepted: set[str] = field(default_factory=set)
    needs_ssh: bool = False
    fault: LoginError | None = None


_Visit = tuple[_Server, str]


class Logins:
    """What one command has learned of the servers that it logs in to."""

    def __init__(self) -> None:
        self._servers: dict[tuple[str, ...], _Server] = {}

    def connect(self, route: Sequence[SshHost]) -> Connection:
        visits = self._visits(route)
        with _in_turn(visits):
            try:
                connection = _log_in(route, [server for server, _ in visits])
            except LoginError as error:
                failed = max(0, len(visits) - 1 - error.servers_left)
                if isinstance(error, (RefusedError, UntrustedError)):
                    visits[failed][0].fault = error
                _accept(visits[:failed])
                raise
            _accept(visits)
        return connection

    def _visits(self, route: Sequence[SshHost]) -> list[_Visit]:
        """List the servers on a route. A ProxyCommand counts as one, since it is often an `ssh` to a gateway."""
        steps = [(host.address, host.login_command) for host in route]
        if proxy := route[0].get("proxycommand"):
            steps.insert(0, (proxy, ""))
        addresses = tuple(address for address, _ in steps)
        return [
            (self._servers.setdefault(addresses[: at + 1], _Server()), login)
            for at, (_, login) in enumerate(steps)
        ]


def _accept(visits: Sequence[_Visit]) -> None:
    for server, login in visits:
        server.accepted.add(login)


@contextmanager
def _in_turn(visits: Sequence[_Visit]) -> Iterator[None]:
    """Wait for the others' first logins on this route, and keep the turn at each server where this is the first."""
    with ExitStack() as held:
        for server, login in visits:
            with ExitStack() as turn:
                turn.enter_context(server.turn)
                if login in server.accepted:
                    continue
                if server.fault:
                    raise LoginError(f"not tried, since a login on its way has just failed: {server.fault}")
                held.push(turn.pop_all())
        yield


def _log_in(route: Sequence[SshHost], servers: Sequence[_Server]) -> Connection:
    from tne.hosts.ssh import FabricConnection, is_beyond_fabric

    untrusted = None
    if not any(server.needs_ssh for server in servers) and not any(map(is_beyond_fabric, route)):
        try:
            return FabricConnection(route)
        except RefusedError:
            raise
        except LoginError as error:
            servers[-1 - error.servers_left].needs_ssh = True
            untrusted = error if isinstance(error, UntrustedError) else None
    try:
        return OpenSshConnection(route)
    except UntrustedError as error:
        # Ours has the fingerprint, and the commands that mend it.
        raise untrusted or error from None
