"""Opening a Fabric connection safely: known host keys only, the user's own keys and gateways, and deadlines."""

import logging
import os
import shlex
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from threading import Timer
from typing import Any

import fabric
import paramiko
from paramiko.agent import AgentSSH
from paramiko.auth_strategy import AuthStrategy, InMemoryPrivateKey
from paramiko.pkey import UnknownKeyType

from tne.engine.errors import HostError
from tne.hosts.ssh_config import SshHost, resolve

CONNECT_S = 6
_MOST_JUMPS = 8
_KEY_ALGORITHMS = {
    "ssh-ed25519": "ssh-ed25519",
    **{f"ecdsa-sha2-nistp{bits}": f"ecdsa-sha2-nistp{bits}" for bits in (256, 384, 521)},
    **dict.fromkeys(("rsa-sha2-512", "rsa-sha2-256"), "ssh-rsa"),
}

# Paramiko would print its own tracebacks beside our message.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


def _login_command(host: SshHost) -> str:
    return shlex.join(["ssh", *(["-F", str(host.config)] if host.config else []), host.destination])


class _KnownKeysOnly(paramiko.MissingHostKeyPolicy):
    """Fabric accepts any key. Paramiko is given none of its own, so that every key comes here."""

    def __init__(self, host: SshHost) -> None:
        self._host, self.known = host, host.known_keys()

    def missing_host_key(self, client: Any, hostname: str, key: paramiko.PKey) -> None:
        host = self._host
        if key.asbytes() in self.known:
            return
        cure = f"Check its fingerprint, {key.fingerprint}, with the host's owner, and then"
        if not self.known:
            raise HostError(
                f"the host key of {host.key_name} is unknown. {cure} accept it: {_login_command(host)}"
            )
        forget = shlex.join(
            ["ssh-keygen", "-R", host.key_name, "-f", str(next(iter(self.known.values()))[1])]
        )
        raise HostError(
            f"the host key of {host.key_name} has changed. {cure} run: {forget}; {_login_command(host)}"
        )


class _Agent(AgentSSH):
    """Paramiko's own cannot follow IdentityAgent."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.settimeout(CONNECT_S)
        with suppress(OSError, paramiko.SSHException):
            self.socket.connect(path)
            self._connect(self.socket)  # type: ignore[attr-defined]


class _UsersKeys(AuthStrategy):
    """The agent's keys and the identity files. Nothing is ever asked for, so no secret passes through tne."""

    def __init__(self, host: SshHost) -> None:
        super().__init__(paramiko.SSHConfig())
        self._host = host
        named = host.options.get("identityagent", ["SSH_AUTH_SOCK"])[0]
        from_environment = named == "SSH_AUTH_SOCK" or (named.startswith("$") and "{" not in named)
        self.agent = _Agent(
            os.environ.get(named.lstrip("$"), "") if from_environment else str(host.path(named))
        )

    def get_sources(self) -> Iterator[InMemoryPrivateKey]:
        files = [self._host.path(text) for text in self._host.options.get("identityfile", [])]
        public = " ".join(
            path.read_text()
            for file in files
            for path in (Path(f"{file}.pub"), file)
            if path.suffix == ".pub" and path.is_file()
        )
        agent_keys = self.agent.get_keys()
        keys: list[paramiko.PKey] = [key for key in agent_keys if key.get_base64() in public]
        for file in files:
            with suppress(OSError, ValueError, TypeError, paramiko.SSHException, UnknownKeyType):
                keys.append(paramiko.PKey.from_path(file))
        if self._host.get("identitiesonly") != "yes":
            keys += [key for key in agent_keys if key.get_base64() not in public]
        return (InMemoryPrivateKey(self._host.get("user"), key) for key in keys)


def connect(destination: str, config: Path | None, jumps: str = "", depth: int = 0) -> Any:
    """An open `fabric.Connection`."""
    host = resolve(destination, config, jumps)
    gateway = host.expand(host.get("proxycommand")) or None
    if chain := host.get("proxyjump"):
        if depth == _MOST_JUMPS:
            raise HostError("its ProxyJump lines form a loop. Correct the ssh config.")
        earlier, _, last = chain.rpartition(",")
        try:
            gateway = connect(f"ssh://{last}", config, earlier, depth + 1)
        except HostError as error:
            raise HostError(f"gateway {last}: {error}") from error
    try:
        return _open(host, gateway)
    except BaseException:
        disconnect(gateway)
        raise


def _open(host: SshHost, gateway: Any) -> Any:
    policy, keys = _KnownKeysOnly(host), _UsersKeys(host)
    # The server must show a key of a type that is known, if there is one.
    kinds = {kind for kind, _ in policy.known.values()} & set(_KEY_ALGORITHMS.values())
    unwanted = [algorithm for algorithm, kind in _KEY_ALGORITHMS.items() if kinds and kind not in kinds]
    deadlines = dict.fromkeys(("banner_timeout", "auth_timeout", "channel_timeout"), CONNECT_S)
    connection = fabric.Connection(
        host.get("hostname"),
        host.get("user"),
        int(host.get("port")),
        config=fabric.Config(lazy=True),
        gateway=False,
        forward_agent=False,
        connect_timeout=CONNECT_S,
        connect_kwargs={"auth_strategy": keys, "disabled_algorithms": {"keys": unwanted}, **deadlines},
    )
    connection.client.set_missing_host_key_policy(policy)
    address = f"{host.get('hostname')} port {host.get('port')}"
    try:
        connection.connect_kwargs["sock"] = _socket(host, gateway)
        connection.open()
    except BaseException as error:
        connection.client.close()
        if isinstance(error, paramiko.AuthenticationException):
            raise HostError(
                f"{address} accepted no key for {host.get('user')}. Check that `{_login_command(host)}` asks for "
                "nothing; a key with a passphrase must be in the agent (ssh-add)."
            ) from error
        if isinstance(error, OSError | EOFError | paramiko.SSHException):
            reason = getattr(error, "strerror", None) or str(error) or "it closed the connection"
            raise HostError(
                f"cannot connect to {address} ({reason}). Check that it is up and runs sshd."
            ) from error
        raise
    finally:
        keys.agent.socket.close()
    connection.gateway = gateway
    return connection


def _socket(host: SshHost, gateway: Any) -> Any:
    """Made here because Fabric would wait an hour for a gateway's channel, and leaves Nagle's algorithm on."""
    address = (host.get("hostname"), int(host.get("port")))
    if isinstance(gateway, str):
        return paramiko.ProxyCommand(shlex.join(["sh", "-c", f"exec {gateway}"]))
    if gateway is not None:
        return gateway.transport.open_channel("direct-tcpip", address, ("", 0), timeout=CONNECT_S)
    direct = socket.create_connection(address, CONNECT_S)
    direct.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return direct


def disconnect(connection: Any) -> None:
    while isinstance(connection, fabric.Connection):
        with suppress(OSError, EOFError, paramiko.SSHException):
            connection.client.close()
        connection = connection.gateway


class SshStream:
    """A command on a host."""

    def __init__(self, connection: Any, command: str, timeout_s: float) -> None:
        try:
            self._channel = connection.transport.open_session(timeout=CONNECT_S)
            self._channel.settimeout(timeout_s)
            # exec_command has no deadline of its own.
            deadline = Timer(CONNECT_S, self._channel.close)
            deadline.start()
            try:
                self._channel.exec_command(command)
            finally:
                deadline.cancel()
        except (OSError, EOFError, paramiko.SSHException) as error:
            raise HostError(f"cannot start a command ({error}). Check the connection.") from error

    def send(self, data: bytes) -> None:
        self._channel.sendall(data)

    def read(self) -> bytes:
        return bytes(self._channel.recv(1 << 20))

    def read_errors(self) -> bytes:
        return bytes(self._channel.recv_stderr(1 << 20)) if self._channel.recv_stderr_ready() else b""

    def finish(self) -> None:
        with suppress(OSError, EOFError, paramiko.SSHException):
            self._channel.shutdown_write()

    def wait(self, timeout_s: float) -> None:
        self._channel.status_event.wait(timeout_s)
