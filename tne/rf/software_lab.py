"""A whole lab on this machine: SSH hosts, a software N210 for each, and a rack that joins them.

The radios, and every command that a host runs, are in one network namespace that has only loopback. So UHD cannot reach
any network. The SSH servers and the rack are outside it, where the controller is.
"""

import cmath
import json
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from typing import Any

from channel_models.emulators.seam import Losses
from channel_models.lab.cables import Sent
from channel_models.lab.n210 import Faults, Unit
from channel_models.lab.rack import Rack
from tne.errors import RunError
from tne.hosts.rehearsal import rehearsal
from tne.hosts.subprocesses import gnuradio_python
from tne.planning.provenance import ROOT
from tne.rf.sealed import child, sealed
from tne.workers import available_cores
from topologies.errors import BadInput

# A rack has 99 blocks, and so the paths for this many radios.
MOST_RADIOS = 28
_CALIBRATED_GHZ = (2.4, 2.5)


def unit(number: int) -> Unit:
    """Give a radio its own oscillator, clock, levels and DC. They are the same in every lab."""
    rng = Random(f"radio {number}")
    return Unit(
        number,
        offset_ppm=round(rng.uniform(-2.5, 2.5), 2),
        uptime_s=rng.uniform(100, 10_000),
        tx_dbm=round(rng.uniform(-9, -7), 1),
        rx_dbm=round(rng.uniform(-15, -13), 1),
        dc=cmath.rect(rng.uniform(0.001, 0.004), rng.uniform(0, cmath.tau)),
    )


def settings_for(radios: int) -> dict[str, Any]:
    """Give timings that this machine can keep, as its cores carry every host, every radio and the air."""
    return {"radio.sample_rate_ksps": 250, "radio.turnaround_ms": 40 + 10 * round(radios / available_cores())}


class Radios:
    """The process in which the radios live. Any thread may ask it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._turn = threading.Lock()

    def ask(self, message: object) -> Any:
        try:
            with self._turn:
                self._connection.send(message)
                return self._connection.recv()
        except (EOFError, OSError) as error:
            raise RunError("The process of the software radios has ended. Start the lab again.") from error

    def set_losses(self, losses: Losses) -> None:
        self.ask(("set_losses", losses))

    def set_faults(self, number: int, faults: Faults) -> None:
        self.ask(("set_faults", number, faults))

    def record(self, since_s: float = 0) -> list[Sent]:
        """List the bursts that have been on the air since a time of the monotonic clock."""
        return list(self.ask(("record", since_s)))


@contextmanager
def running(units: Sequence[Unit], entry: Sequence[str]) -> Iterator[Radios]:
    command = [*entry, sys.executable, "-P", "-m", "channel_models.lab.server"]
    with (
        child(command, env=os.environ | {"PYTHONPATH": str(ROOT)}) as (_, line),
        Connection(os.dup(line.fileno())) as connection,
    ):
        radios = Radios(connection)
        radios.ask(units)
        yield radios


def _described(hosts: dict[int, str], nodes: int, rack: Rack) -> str:
    def entry(number: int) -> str:
        own = unit(number)
        points = [{"ghz": ghz, "tx_dbm": own.tx_dbm, "rx_dbm": own.rx_dbm} for ghz in _CALIBRATED_GHZ]
        usrp = json.dumps({"address": own.address, "calibration": points}).replace('"', "")
        return f"  {number}: {{{hosts[number]},\n      usrp: {usrp}}}"

    emulator = rack.config()
    lines = [
        "hosts:",
        *(entry(number) for number in hosts if number <= nodes),
        "emitters:",
        *(entry(number) for number in hosts if number > nodes),
        "emulator:",
        *(f"  {key}: {emulator[key]}" for key in ("driver", "address")),
        "  paths:",
        *("    - " + json.dumps(path).replace('"', "") for path in emulator["paths"]),
        "settings:",
        *(f"  {key}: {value}" for key, value in settings_for(len(hosts)).items()),
    ]
    return "\n".join(lines) + "\n"


def _usual_port(folder: Path) -> int:
    """Give a folder's rack the same address at each start, since a campaign goes on only with the same emulator."""
    return Random(str(folder.resolve())).randrange(20_000, 30_000)


@dataclass(frozen=True)
class Lab:
    file: Path
    radios: Radios
    rack: Rack
    # The words that run a command in its namespace.
    entry: list[str]


@contextmanager
def software_lab(
    folder: Path,
    hosts: int = 7,
    python: str | None = None,
    rack_of: type[Rack] = Rack,
) -> Iterator[Lab]:
    """Start so many hosts and one more as an emitter, each with a radio."""
    if hosts >= MOST_RADIOS:
        raise BadInput(f"--hosts {hosts}: a rack joins {MOST_RADIOS - 1} hosts and the spare radio at most.")
    python = gnuradio_python(python)
    numbers = range(1, hosts + 2)
    with ExitStack() as held:
        entry = held.enter_context(sealed()).entry
        radios = held.enter_context(running([unit(number) for number in numbers], entry))
        try:
            rack = held.enter_context(rack_of(numbers, radios.set_losses, _usual_port(folder)))
        except OSError:
            rack = held.enter_context(rack_of(numbers, radios.set_losses))
        servers = rehearsal(
            folder, len(numbers), python, lambda _: entry, lambda keys: _described(keys, hosts, rack)
        )
        yield Lab(held.enter_context(servers), radios, rack, entry)
