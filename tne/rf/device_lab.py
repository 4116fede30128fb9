"""A lab of devices on this machine: SSH hosts that are network namespaces, with babeld in each and a bridge between them.

All are inside one namespace that has no way out. The SSH servers are outside it, where the controller is.
"""

import json
import os
import shlex
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from channel_models.lab import bridge
from radio_node.host import namespace
from tne.errors import RunError
from tne.hosts.rehearsal import rehearsal
from tne.rf.sealed import Sealed, sealed
from tne.store import outputs
from topologies.errors import BadInput

_PACKAGES = {"ip": "iproute2", "nft": "nftables", "babeld": "babeld"}
_INTERFACE = "radio0"
# A relay forwards out of the interface that a packet came in on, and no address needs a check for duplicates.
_KERNEL = {
    "ipv4/conf/all/send_redirects": 0,
    "ipv4/conf/default/send_redirects": 0,
    "ipv6/conf/default/accept_dad": 0,
}


def address_of(host: int) -> str:
    """Give an address from a range that is kept for tests (RFC 2544)."""
    return f"198.18.0.{host}"


def _programs() -> dict[str, str]:
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])
    found = {name: own for name in _PACKAGES if (own := shutil.which(name, path=path))}
    if lacking := [package for name, package in _PACKAGES.items() if name not in found]:
        raise BadInput(f"--devices needs more programs. Install them: apt install {' '.join(lacking)}")
    return found


def _inside(entry: Sequence[str], lines: Sequence[str], given: str = "") -> None:
    script = "\n".join(["set -e", *lines])
    done = subprocess.run([*entry, "/bin/sh", "-c", script], input=given, capture_output=True, text=True)
    if done.returncode:
        raise RunError(f"The devices' network cannot be made: {done.stderr.strip()}")


def _wire(air: Sealed, hosts: dict[int, Sealed], ip: str, emulator: Sequence[str]) -> None:
    """Join each host to a bridge that passes nothing yet, and that sends no frame of its own."""
    lines = [shlex.join(emulator), "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6"]
    lines += [f"{ip} link add name air type bridge mcast_snooping 0", f"{ip} link set dev air up"]
    for number, host in hosts.items():
        _inside(host.entry, [f"echo {value} > /proc/sys/net/{key}" for key, value in _KERNEL.items()])
        port = bridge.port_of(number)
        lines.append(f"{ip} link add name {port} type veth peer name {_INTERFACE} netns {host.pid}")
        lines.append(f"{ip} link set dev {port} master air up")
    _inside(air.entry, lines, json.dumps({"action": "make_safe"}))
    for number, host in hosts.items():
        address = f"{ip} address add {address_of(number)}/32 dev {_INTERFACE}"
        _inside(host.entry, [address, f"{ip} link set dev {_INTERFACE} up"])


def _described(hosts: dict[int, str], babeld: str) -> str:
    start = f"exec {babeld} -w -r -h 4 -I '' -S .tne/babel-state {_INTERFACE}"
    lines = ["hosts:"]
    for number, keys in hosts.items():
        device = f"name: babeld, address: {address_of(number)}, interface: {_INTERFACE}, is_software: true"
        lines += [
            f"  {number}: {{{keys},",
            f"      device: {{{device},",
            f"               start: {json.dumps(start)}}}}}",
        ]
    return "\n".join(
        [*lines, "emulator: {driver: command, command: sh emulator.sh, can: [events, one_way]}", ""]
    )


@dataclass(frozen=True)
class Lab:
    file: Path
    # By host, the words that run a command in its namespace.
    entries: dict[int, list[str]]


@contextmanager
def device_lab(folder: Path, hosts: int = 7, python: str | None = None) -> Iterator[Lab]:
    programs = _programs()
    emulator = namespace.command(programs["nft"], module=bridge.__name__)
    script = folder.absolute() / "emulator.sh"
    with ExitStack() as held:
        air = held.enter_context(sealed())
        inner = {number: held.enter_context(sealed(air.entry)) for number in range(1, hosts + 1)}
        _wire(air, inner, shlex.quote(programs["ip"]), emulator)
        entries = {number: host.entry for number, host in inner.items()}

        def describe(keys: dict[int, str]) -> str:
            # The script has what changes with each start, so that the testbed file stays the same.
            outputs.write("testbed", {script: f"exec {shlex.join([*air.entry, *emulator])}\n".encode()})
            return _described(keys, shlex.quote(programs["babeld"]))

        yield Lab(
            held.enter_context(rehearsal(folder, hosts, python, entries.__getitem__, describe)), entries
        )
