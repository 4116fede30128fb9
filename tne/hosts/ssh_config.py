"""A host's SSH settings and known keys, from OpenSSH itself: Fabric reads its config files only in part."""

import base64
import getpass
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tne.engine.errors import HostError

CONNECT_S = 6
_MOST_JUMPS = 8


class LoginError(HostError):
    """`servers_left` counts those on the route behind the one that failed, so it is 0 for the host itself."""

    servers_left = 0


class RefusedError(LoginError):
    """A server accepted no key."""


class UntrustedError(LoginError):
    """A server's key is unknown, or has changed."""


def refusal(host: "SshHost", said: str) -> RefusedError:
    return RefusedError(
        f"no key was accepted ({said}). Check that `{host.login_command}` asks for nothing; a key with a "
        "passphrase must be in the agent (ssh-add)."
    )


def is_refusal(said: str) -> bool:
    return "Permission denied" in said or "Too many authentication failures" in said


def _openssh(*command: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=10)
    except FileNotFoundError as error:
        raise HostError(
            f"{command[0]} is not installed here. Install it: apt install openssh-client"
        ) from error
    except subprocess.TimeoutExpired as error:
        raise HostError(f"{command[0]} did not end. Check the Match exec lines of the ssh config.") from error


@dataclass(frozen=True)
class SshHost:
    """`given` are the user and port that a ProxyJump line has for it, as arguments of `ssh`."""

    destination: str
    config: Path | None
    options: dict[str, list[str]]
    given: tuple[str, ...] = ()

    def get(self, option: str) -> str:
        value = self.options.get(option, ["none"])[0]
        return "" if value == "none" else value

    def expand(self, text: str) -> str:
        tokens = {"%": "%", "d": str(Path.home()), "u": getpass.getuser(), "n": self.get("host")}
        tokens |= {"h": self.get("hostname"), "p": self.get("port"), "r": self.get("user")}
        return re.sub("%(.)", lambda token: tokens.get(token[1], token[0]), text)

    def path(self, text: str) -> Path:
        text = re.sub(r"\$\{(\w+)}", lambda name: os.environ.get(name[1], ""), self.expand(text))
        return Path(text).expanduser()

    @property
    def address(self) -> str:
        return f"{self.get('hostname')} port {self.get('port')}"

    @property
    def arguments(self) -> list[str]:
        """What `ssh` needs beside the destination."""
        return [*(["-F", str(self.config)] if self.config else []), *self.given]

    @property
    def login_command(self) -> str:
        return shlex.join(["ssh", *self.arguments, self.destination])

    @property
    def key_name(self) -> str:
        """The host's name as known_hosts spells it."""
        name = self.get("hostname")
        port = self.get("port")
        return self.get("hostkeyalias") or (name if port == "22" else f"[{name}]:{port}")

    def known_hosts_files(self) -> list[Path]:
        """`ssh -G` joins them with spaces, which a path may also hold, so every stretch of words is tried."""
        files = []
        for option in ("userknownhostsfile", "globalknownhostsfile"):
            words = self.get(option).split(" ")
            stretches = (
                " ".join(words[a:b]) for a in range(len(words)) for b in range(a + 1, len(words) + 1)
            )
            files += [
                path
                for text in stretches
                if text.startswith(("/", "~")) or " " not in text
                if (path := Path(text).expanduser()).is_file()
            ]
        return files

    def known_keys(self) -> dict[bytes, tuple[str, Path]]:
        """Each key that is not revoked, with its type and file."""
        keys = {}
        revoked = set()
        for file in self.known_hosts_files():
            for line in _openssh("ssh-keygen", "-F", self.key_name, "-f", str(file)).stdout.splitlines():
                words = line.split()
                if line.startswith("@revoked"):
                    revoked.add(base64.b64decode(words[3]))
                elif not line.startswith(("#", "@")):
                    keys[base64.b64decode(words[2])] = (words[1], file)
        return {key: about for key, about in keys.items() if key not in revoked}


def route(destination: str, config: Path | None) -> list[SshHost]:
    """The gateways of ProxyJump in the order that they are passed, and then the host."""
    hosts = [_resolve(destination, config)]
    while chain := hosts[0].get("proxyjump"):
        if len(hosts) > _MOST_JUMPS:
            raise HostError("its ProxyJump lines form a loop. Correct the ssh config.")
        earlier, _, last = chain.rpartition(",")
        user, _, address = last.rpartition("@")
        name, port = re.findall(r"^\[?(.*?)]?(?::(\d+))?$", address)[0]
        given = (*(("-l", user) if user else ()), *(("-p", port) if port else ()))
        hosts.insert(0, _resolve(name, config, earlier, given))
    return hosts


def _resolve(destination: str, config: Path | None, jumps: str = "", given: tuple[str, ...] = ()) -> SshHost:
    arguments = [*SshHost(destination, config, {}, given).arguments, *(["-J", jumps] if jumps else [])]
    done = _openssh("ssh", "-G", *arguments, "--", destination)
    if done.returncode:
        raise HostError(f"ssh cannot use its config: {' '.join(done.stderr.split())}")
    options: dict[str, list[str]] = {}
    for line in done.stdout.splitlines():
        option, _, value = line.partition(" ")
        options.setdefault(option, []).append(value)
    return SshHost(destination, config, options, given)
