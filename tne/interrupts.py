"""Ctrl-C, SIGTERM and a hang-up, each of which stops a command.

Python drops a `KeyboardInterrupt` that is raised in a finaliser, and so does a bare `except` in a library or a plugin.
A library that is being imported may turn it into an `ImportError`. The signal is therefore remembered too, and a
campaign asks for it whenever it reports progress.
"""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Those that reach every process of a terminal. Windows has no hang-up.
FROM_TERMINAL = [getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]

_received: list[int] = []


def listen() -> None:
    _handle(_stop)
    sys.unraisablehook = _report_dropped


def received() -> bool:
    return bool(_received)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Let a signal to stop take effect only after the block."""
    held: list[int] = []
    before = _handle(lambda number, _: held.append(number))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if held:
        raise KeyboardInterrupt


@contextmanager
def blocked() -> Iterator[None]:
    """Keep the terminal's signals pending during the block, and for good in a process that it starts."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, FROM_TERMINAL)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _handle(handler: Callable[[int, Any], object]) -> dict[int, Any]:
    """Set a handler and give the former ones. A signal that is ignored, as under nohup, stays so."""
    heeded = [number for number in FROM_TERMINAL if signal.getsignal(number) != signal.SIG_IGN]
    return {number: signal.signal(number, handler) for number in [*heeded, signal.SIGTERM]}


def _stop(number: int, _: object) -> None:
    _received.append(number)
    raise KeyboardInterrupt


def _report_dropped(dropped: "sys.UnraisableHookArgs") -> None:
    if dropped.exc_type is KeyboardInterrupt:
        print("Stopping. If that takes long, press Ctrl-C again.", file=sys.stderr)
    else:
        sys.__unraisablehook__(dropped)
