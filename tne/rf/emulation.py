"""The controller's hold on the emulator: checked before use, changed on time, and made safe whatever happens."""

import signal
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from channel_models.emulators import states
from channel_models.emulators.seam import Emulator, EmulatorError, State
from radio_node.phy.usrp.faults import RadioFault
from tne.lab.errors import HostError
from tne.lab.testbed import Testbed
from topologies.errors import BadInput


def emulator_of(testbed: Testbed) -> Emulator:
    if testbed.emulator is None:
        raise BadInput(
            f"{testbed.path}: radios need an 'emulator'. Add one, as in `emulator: {{driver: manual}}`."
        )
    return testbed.emulator


def refuse_unfit(testbed: Testbed, name: str, settings: Mapping[str, Any], planned: Iterable[State]) -> None:
    calibrated: dict[int, bool] = {}
    try:
        for state in planned:
            for host in (host for host in state.hosts if host not in calibrated):
                try:
                    calibrated[host] = testbed.usrp(host).levels(settings).calibrated
                except RadioFault as error:
                    raise BadInput(f"{testbed.path}: {testbed.name(host)}: {error}") from error
            states.check(emulator_of(testbed), state, settings["power.max_dbm"], calibrated)
    except EmulatorError as error:
        raise BadInput(f"{testbed.path}: {name}: {error}") from error


@contextmanager
def _undisturbed() -> Iterator[None]:
    """By a second Ctrl-C."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    handlers = [signal.signal(number, signal.SIG_IGN) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


def _make_safe(emulator: Emulator, cause: BaseException | None) -> None:
    try:
        with _undisturbed():
            emulator.make_safe()
    except EmulatorError as error:
        before = f"{cause}\n" if cause and str(cause) and str(cause) != str(error) else ""
        raise HostError(
            f"{before}The emulator could not be made safe: {error} Cut its links by hand."
        ) from error


@contextmanager
def safe_around(emulator: Emulator) -> Iterator[None]:
    """Its faults become those of a host, which end a campaign."""
    _make_safe(emulator, None)
    hang_up = signal.signal(signal.SIGHUP, signal.default_int_handler)  # as when the terminal is closed
    try:
        yield
    except BaseException as error:
        _make_safe(emulator, error)
        if isinstance(error, EmulatorError):
            raise HostError(str(error)) from error
        raise
    else:
        _make_safe(emulator, None)
    finally:
        signal.signal(signal.SIGHUP, hang_up)


class Changes:
    """Applies the later states on a thread of its own, so that a slow emulator keeps no host waiting."""

    def __init__(self, emulator: Emulator, later: Iterator[State], zero_s: float, end_s: float) -> None:
        self._emulator, self._later, self._zero_s, self._end_s = emulator, later, zero_s, end_s
        self._stopping, self._failure = threading.Event(), list[Exception]()
        # The longest from a change's time until it had been read back.
        self.latest_s: float | None = None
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
                self.latest_s = max(self.latest_s or 0, time.monotonic() - due_s)
        except Exception as error:
            self._failure.append(error)

    def raise_any_failure(self) -> None:
        for failure in self._failure:
            raise failure

    def stop(self) -> None:
        self._stopping.set()
        with _undisturbed():
            self._thread.join()
