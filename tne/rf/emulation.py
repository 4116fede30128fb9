"""The controller's hold on the emulator: checked before use, changed on time, and made safe whatever happens."""

import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from channel_models.emulators import states
from channel_models.emulators.manual import Manual
from channel_models.emulators.seam import Emulator, EmulatorError, Inspectable, State
from tne.engine.errors import HostError
from tne.hosts import maintenance
from tne.hosts.connections import SshHosts
from tne.hosts.device import UnknownLevels
from tne.hosts.ssh_executor import SshExecutor
from tne.hosts.testbed import Testbed
from tne.interrupts import undisturbed
from topologies.errors import BadInput


def emulator_of(testbed: Testbed) -> Emulator:
    if testbed.emulator is None:
        raise BadInput(
            f"{testbed.path}: radios need an 'emulator'. Add one, as in `emulator: {{driver: manual}}`."
        )
    return testbed.emulator


def refuse_unfit(
    testbed: Testbed, name: str, settings: Mapping[str, Any], planned: Iterable[State], hint: str = ""
) -> None:
    levels: dict[int, states.Receiver] = {}
    full_dbm: dict[int, float] = {}
    try:
        for state in planned:
            for host in (host for host in state.hosts if host not in levels):
                device = testbed.hosts[host].device
                levels[host] = UnknownLevels() if device else testbed.usrp(host).levels(settings)
                full_dbm[host] = device.output_dbm if device else testbed.usrp(host).full_output_dbm
            states.check(emulator_of(testbed), state, settings["power.max_dbm"], levels, full_dbm)
    except EmulatorError as error:
        raise BadInput(f"{testbed.path}: {name}: {error} {hint}".rstrip()) from error


def executor_for(
    testbed: Testbed, placement: dict[str, dict[int, int]], wait: bool = False
) -> tuple[SshExecutor, SshHosts]:
    """The first host with a radio is always locked. Its lock stands for the emulator, which all hosts share."""
    hosts = SshHosts(testbed, gnuradio=True)
    first = min(n for n, host in testbed.hosts.items() if host.usrp or host.device)
    return SshExecutor(hosts, placement | {"": {first: first}}, wait), hosts


def inspect(testbed: Testbed) -> str | None:
    """How the emulator is, found without changing a link."""
    if testbed.emulator is None:
        return None
    if not isinstance(testbed.emulator, Inspectable):
        return "The emulator was not checked, as its driver has no way to look without changing a link."
    try:
        return testbed.emulator.inspect()
    except EmulatorError as error:
        raise HostError(str(error)) from error


def cut_if_unused(testbed: Testbed) -> bool:
    """Cut the links that a killed controller left, and say whether that was done."""
    if testbed.emulator is None or isinstance(testbed.emulator, Manual):
        return False
    if any(row.get("lock") != "free" for row in maintenance.on_hosts(testbed, maintenance.status)):
        return False
    make_safe(testbed.emulator)
    return True


def make_safe(emulator: Emulator, cause: BaseException | None = None) -> None:
    try:
        with undisturbed():
            emulator.make_safe()
    except EmulatorError as error:
        before = f"{cause}\n" if cause and str(cause) and str(cause) != str(error) else ""
        raise HostError(
            f"{before}The emulator could not be made safe: {error} Cut its links by hand."
        ) from error


@contextmanager
def safe_around(emulator: Emulator) -> Iterator[None]:
    """Keep an emulator safe around a block. Its faults become those of a host, which end a campaign."""
    make_safe(emulator)
    try:
        yield
    except BaseException as error:
        make_safe(emulator, error)
        if isinstance(error, EmulatorError):
            raise HostError(str(error)) from error
        raise
    make_safe(emulator)


class Changes:
    """Applies the later states on a thread of its own, so that a slow emulator keeps no host waiting."""

    def __init__(
        self, emulator: Emulator, first: State, later: Iterator[State], zero_s: float, end_s: float
    ) -> None:
        self._emulator = emulator
        self._later = later
        self._zero_s = zero_s
        self._end_s = end_s
        self._state = first
        self._stopping = threading.Event()
        self._failure = list[Exception]()
        # The longest from a change's time until it had been read back.
        self.latest_s: float | None = None
        # For each change, when it was due and when it had been read back, in microseconds of the run.
        self.made_us: list[tuple[int, int]] = []
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            for state in self._later:
                due_s = self._zero_s + state.at_s
                if self._stopping.wait(max(0, due_s - time.monotonic())):
                    self.latest_s = max(self.latest_s or 0, self._end_s - due_s)
                    return
                states.apply(self._emulator, state)
                self._state = state
                made_s = time.monotonic() - self._zero_s
                self.made_us.append((round(1e6 * state.at_s), round(1e6 * made_s)))
                self.latest_s = max(self.latest_s or 0, made_s - state.at_s)
        except Exception as error:
            self._failure.append(error)

    def raise_any_failure(self) -> None:
        for failure in self._failure:
            raise failure

    def confirm(self) -> None:
        """Confirm after a stop that every change was made, and that nothing else has changed the emulator since."""
        self.raise_any_failure()
        states.confirm(self._emulator, self._state)

    def stop(self) -> None:
        self._stopping.set()
        with undisturbed():
            self._thread.join()
