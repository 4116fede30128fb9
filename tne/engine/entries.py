"""How `tne exec` finds its way into a node of a run that is under way.

The run answers on an abstract socket that is named after its result folder. So no file says what to execute, and
nothing outlasts the run.
"""

import hashlib
import json
import os
import shlex
import socket
import struct
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from radio_node.host.tunnel import address_of
from tne.errors import RunError
from tne.planning.plan import Run
from tne.store.folder import is_in_use
from topologies.errors import BadInput

# Opening and aligning radios takes this long at most.
_START_S = 120
# A run that was started at the same moment has taken its folder within this time, or reached its hosts and then done so.
_FOLDER_S = 3
_NEW_FOLDER_S = 15


class Entry(NamedTuple):
    """`words` go before a program's. They are run through the `ssh` command, if there is one."""

    words: list[str]
    ssh: list[str]


def _name(folder: Path) -> str:
    return "\0tne-exec-" + hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()


def invitation(run: Run, folder: Path) -> Iterator[str]:
    """What to tell the user, if the run has IP flows."""
    if ends := {flow.source: flow.destinations[0] for flow in run.case.scenario.flows if flow.ip}:
        first, peer = next(iter(ends.items()))
        yield (
            f"Nodes {', '.join(map(str, sorted(ends)))} carry IP for {run.duration_us / 1e6:g} s. In another terminal: "
            f"tne exec {shlex.quote(str(folder))} {first} -- ping {address_of(peer)}"
        )


@contextmanager
def offered(folder: Path, entries: Mapping[int, Entry]) -> Iterator[None]:
    if not entries:
        yield
        return

    def answer() -> None:
        with suppress(OSError):
            while True:
                with listener.accept()[0] as caller, suppress(OSError):
                    caller.sendall(json.dumps(entries).encode())

    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(_name(folder))
        listener.listen()
        threading.Thread(target=answer, daemon=True).start()
        try:
            yield
        finally:
            listener.shutdown(socket.SHUT_RDWR)


def _ask(folder: Path) -> dict[int, Entry] | None:
    with socket.socket(socket.AF_UNIX) as caller, suppress(OSError, json.JSONDecodeError):
        caller.settimeout(5)
        caller.connect(_name(folder))
        _, user, _ = struct.unpack("iII", caller.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        if user != os.geteuid():
            raise RunError(f"{folder}: its run is another user's. Give the command as that user.")
        with caller.makefile() as answer:
            return {int(node): Entry(*entry) for node, entry in json.load(answer).items()}
    return None


def _hopeless(folder: Path, waited_s: float) -> str | None:
    if not is_in_use(folder):
        if (folder / "campaign.json").exists():
            return "its run is over" if waited_s > _FOLDER_S else None
        is_new = not folder.exists() or (folder.is_dir() and not any(folder.glob("[!.]*")))
        return None if is_new and waited_s < _NEW_FOLDER_S else "it is not a result folder"
    with suppress(OSError, ValueError):  # it is being written
        scenarios = [json.loads(path.read_bytes()) for path in folder.glob("runs/*/scenario.json")]
        if scenarios and not any(flow.get("ip") for scenario in scenarios for flow in scenario["flows"]):
            return "its run carries no IP"
    return None


def command_in(folder: Path, node: int, program: Sequence[str]) -> list[str]:
    """Give the command that runs a program in a node's namespace. It waits for a run that is still starting."""
    if sys.platform != "linux":
        raise BadInput("tne exec needs Linux's network namespaces.")
    began_s = time.monotonic()
    while (entries := _ask(folder)) is None:
        waited_s = time.monotonic() - began_s
        if why := _hopeless(folder, waited_s) or (waited_s > _START_S and "its run has not started"):
            raise BadInput(
                f"{folder}: {why}. tne exec works while `tne run --realtime` runs a flow with ip: true."
            )
        time.sleep(0.1)
    if node not in entries:
        ends = ", ".join(map(str, sorted(entries)))
        raise BadInput(f"Node {node} is not an end of a flow with ip: true. Name one of {ends}.")
    words, ssh = entries[node]
    if not ssh:
        return [*words, *program]
    # With a terminal there, Ctrl-C reaches the program.
    return [ssh[0], "-t" if sys.stdin.isatty() else "-T", *ssh[1:], f"exec {shlex.join([*words, *program])}"]
