"""A connection through the user's own `ssh`, for the logins that Fabric cannot do. It never asks or trusts anew."""

import shlex
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from tempfile import TemporaryDirectory

from tne.hosts.child_stream import ChildStream
from tne.hosts.ssh_config import CONNECT_S, LoginError, SshHost, UntrustedError, is_refusal, refusal
from topologies.model.scenario import printable

_OPTIONS = (
    "BatchMode=yes",
    "StrictHostKeyChecking=yes",
    "NoHostAuthenticationForLocalhost=no",
    "UpdateHostKeys=no",
    "ForwardAgent=no",
    "ForwardX11=no",
    "PermitLocalCommand=no",
    "RemoteCommand=none",
    "ControlPersist=no",
    "LogLevel=INFO",
)
# After the connection is made, as for touching a security key.
_LOGIN_S = 30
_READY = "tne-is-in"
# Each `ssh` says this when the one that carries it has ended.
_CARRIER_ENDED = "Connection closed by UNKNOWN"


def _connect_s(host: SshHost) -> int:
    return int(host.get("connecttimeout") or CONNECT_S)


def command_for(route: Sequence[SshHost], *options: str) -> list[str]:
    """Give the `ssh` command up to and including its destination."""
    *gateways, host = route
    given = [*_OPTIONS, f"ConnectTimeout={_connect_s(host)}"]
    if gateways:
        # ProxyJump would not pass these options on to the gateways.
        target = f"[{host.get('hostname')}]:{host.get('port')}"
        given.append("ProxyCommand=" + shlex.join(command_for(gateways, "-W", target)).replace("%", "%%"))
    # Of two values for an option, ssh takes the first.
    words = [*options, *(f"-o{option}" for option in (*given, "ControlMaster=no", "ClearAllForwardings=yes"))]
    return ["ssh", *host.arguments, *words, "--", host.destination]


class OpenSshConnection:
    """One login, which all commands share. It is the user's own ControlMaster, if that is up."""

    def __init__(self, route: Sequence[SshHost]) -> None:
        self._route = route
        self._folder = TemporaryDirectory(prefix="tne-ssh-", dir="/tmp")
        check = subprocess.run(
            command_for(route, "-O", "check"), stdin=subprocess.DEVNULL, capture_output=True
        )
        self._shared = ["-T", *(["-S", f"{self._folder.name}/master"] if check.returncode else [])]
        # It ends with its input, and so with this process.
        self._master = ChildStream(
            [*command_for(route, *self._shared, "-oControlMaster=auto"), f"echo {_READY}; exec cat"]
        )
        try:
            self._log_in()
        except BaseException:
            self._master.wait(0)
            self._folder.cleanup()
            raise

    def _log_in(self) -> None:
        host = self._route[-1]
        printed = b""
        errors = b""
        allowed_s = _LOGIN_S + sum(map(_connect_s, self._route))
        deadline = time.monotonic() + allowed_s
        while _READY.encode() not in printed:
            if time.monotonic() > deadline:
                raise LoginError(
                    f"`{host.login_command}` did not log in within {allowed_s} s. Try it by hand."
                )
            with suppress(TimeoutError):
                if not (more := self._master.read()):
                    self._master.wait(1)
                    said = (errors + self._master.read_errors()).decode(errors="replace")
                    error = _explained(host, said)
                    error.servers_left = said.count(_CARRIER_ENDED)
                    raise error
                printed = printed[-len(_READY) :] + more
            errors = errors[-2000:] + self._master.read_errors()

    @property
    def is_connected(self) -> bool:
        return self._master.is_running

    def start(self, command: str) -> ChildStream:
        return ChildStream([*command_for(self._route, *self._shared), command])

    def close(self) -> None:
        self._master.finish()
        self._master.wait(1)
        self._folder.cleanup()


def _explained(host: SshHost, errors: str) -> LoginError:
    lines = [
        line for line in errors.strip().splitlines() if not line.startswith((_CARRIER_ENDED, "kex_exchange_"))
    ]
    said = printable(" ".join(lines[-3:])).rstrip(".") or "it closed the connection"
    if "Host key verification failed" in said:
        return UntrustedError(
            f"ssh does not trust the host ({said}). Check its key with its owner, and try: {host.login_command}"
        )
    if is_refusal(said):
        return refusal(host, said)
    return LoginError(f"cannot connect to {host.address} ({said}). Check that it is up and runs sshd.")
