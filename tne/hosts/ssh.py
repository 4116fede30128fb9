"""Opening a Fabric connection safely: known host keys only, the user's own keys and gateways, and deadlines."""

import logging
import os
import shlex
import shutil
import socket
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Timer
from typing import Any

import fabric
import paramiko
from paramiko.agent import AgentSSH
from paramiko.auth_strategy import AuthFailure, AuthStrategy, InMemoryPrivateKey

from tne.engine.errors import HostError
from tne.hosts.link import ANSWER_S
from tne.hosts.ssh_config import CONNECT_S, LoginError, SshHost, UntrustedError, is_refusal, refusal
from topologies.model.scenario import printable

_KEY_ALGORITHMS = {
    "ssh-ed25519": "ssh-ed25519",
    **{f"ecdsa-sha2-nistp{bits}": f"ecdsa-sha2-nistp{bits}" for bits in (256, 384, 521)},
    **dict.fromkeys(("rsa-sha2-512", "rsa-sha2-256"), "ssh-rsa"),
}
# sshd hangs up after so many keys, and `ssh` may offer them in a luckier order.
_MOST_KEYS = 6

# Paramiko would print its own tracebacks beside our message.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


class _KnownKeysOnly(paramiko.MissingHostKeyPolicy):
    """Fabric accepts any key. Paramiko is given none of its own, so that every key comes here."""

    def __init__(self, host: SshHost) -> None:
        self._host = host
        self.known = host.known_keys()

    def missing_host_key(self, client: Any, hostname: str, key: paramiko.PKey) -> None:
        host = self._host
        if key.asbytes() in self.known:
            return
        cure = f"Check its fingerprint, {key.fingerprint}, with the host's owner, and then"
        if not self.known:
            raise UntrustedError(
                f"the host key of {host.key_name} is unknown. {cure} accept it: {host.login_command}"
            )
        forget = shlex.join(
            ["ssh-keygen", "-R", host.key_name, "-f", str(next(iter(self.known.values()))[1])]
        )
        raise UntrustedError(
            f"the host key of {host.key_name} has changed. {cure} run: {forget}; {host.login_command}"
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
        files = [host.path(text) for text in host.options.get("identityfile", [])]
        public = {
            file: " ".join(
                p.read_text() for p in (Path(f"{file}.pub"), file) if p.suffix == ".pub" and p.is_file()
            )
            for file in files
        }
        in_agent = self.agent.get_keys()
        named_in_agent = [
            key for key in in_agent if any(key.get_base64() in text for text in public.values())
        ]
        self._keys: list[paramiko.PKey] = [*named_in_agent]
        # Whether there is a key that only `ssh` can use.
        self.lacks_one = any(Path(f"{file}-cert.pub").exists() for file in files)
        self.lacks_one |= any(key.get_name().endswith("@openssh.com") for key in in_agent)
        for file in files:
            if file.exists() and not any(key.get_base64() in public[file] for key in named_in_agent):
                try:
                    self._keys.append(paramiko.PKey.from_path(file))
                except Exception:  # each kind of key that Paramiko cannot read raises its own
                    self.lacks_one = True
        if host.get("identitiesonly") != "yes":
            self._keys += [key for key in in_agent if key not in named_in_agent]
        self.lacks_one |= not 0 < len(self._keys) < _MOST_KEYS

    def get_sources(self) -> Iterator[InMemoryPrivateKey]:
        return (InMemoryPrivateKey(self._host.get("user"), key) for key in self._keys)


def is_beyond_fabric(host: SshHost) -> bool:
    """Say whether `ssh` has a way in that Fabric lacks. If it has none, a refusal of Fabric holds for it too."""
    keys = _UsersKeys(host)
    keys.agent.socket.close()
    has_ticket = (
        host.get("gssapiauthentication") == "yes"
        and shutil.which("klist")
        and subprocess.run(["klist", "-s"], capture_output=True).returncode == 0
    )
    return bool(
        keys.lacks_one
        or has_ticket
        or any(map(host.get, ("certificatefile", "pkcs11provider")))
        or (host.get("controlpath") and Path(host.get("controlpath")).exists())
        or host.get("hostbasedauthentication") == "yes"
        or "ssh-rsa" in host.get("pubkeyacceptedalgorithms").split(",")
    )


class FabricConnection:
    def __init__(self, route: Sequence[SshHost]) -> None:
        self._hops: list[Any] = []
        try:
            for host in route:
                gateway = self._hops[-1] if self._hops else host.expand(host.get("proxycommand")) or None
                try:
                    self._hops.append(_open(host, gateway))
                except LoginError as error:
                    error.servers_left += len(route) - 1 - len(self._hops)
                    if host is not route[-1]:
                        error.args = (f"gateway {host.destination}: {error}",)
                    raise
        except BaseException:
            self.close()
            raise

    @property
    def is_connected(self) -> bool:
        return bool(self._hops and self._hops[-1].is_connected)

    def start(self, command: str) -> "SshStream":
        return SshStream(self._hops[-1], command, ANSWER_S)

    def close(self) -> None:
        while self._hops:
            with suppress(OSError, EOFError, paramiko.SSHException):
                self._hops.pop().client.close()


def _open(host: SshHost, gateway: Any) -> Any:
    if host.get("revokedhostkeys"):
        raise LoginError("it cannot read RevokedHostKeys")
    policy = _KnownKeysOnly(host)
    keys = _UsersKeys(host)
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
    try:
        connection.connect_kwargs["sock"] = _socket(host, gateway)
        connection.open()
        if not connection.transport.is_authenticated():
            raise LoginError("it wants more than one key")
    except BaseException as error:
        connection.client.close()
        if isinstance(proxy := connection.connect_kwargs.get("sock"), paramiko.ProxyCommand):
            _end_proxy(host, proxy.process)
        if isinstance(error, LoginError) or not isinstance(error, Exception):
            raise
        if isinstance(error, AuthFailure) and all(
            isinstance(each.result, paramiko.AuthenticationException) for each in error.result
        ):
            raise refusal(host, f"{host.address} refused each") from error
        raise LoginError(str(error) or type(error).__name__) from error
    finally:
        keys.agent.socket.close()
    return connection


def _end_proxy(host: SshHost, process: Any) -> None:
    """End a ProxyCommand, and raise the refusal if it was an `ssh` that its own server refused."""
    process.kill()
    process.wait()
    os.set_blocking(process.stderr.fileno(), False)
    if is_refusal(said := (process.stderr.read() or b"").decode(errors="replace").strip()):
        error = refusal(host, printable(said.splitlines()[-1]))
        error.servers_left = 1
        raise error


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
