"""Ctrl-C, SIGTERM and a hang-up, each of which stops a command.

Python drops a `KeyboardInterrupt` that is raised in a finaliser, and so does a bare `except` in a library or a plugin.
A library that is being imported may turn it into an `ImportError`. The signal is therefore remembered, and raised
again whenever the program is found to be going on as if nothing had happened.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Those that reach every process of a terminal. Windows has no hang-up.
FROM_TERMINAL = [getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]

_AGAIN_S = 0.05
_received: list[int] = []


def listen() -> None:
    """Have each signal to stop raise KeyboardInterrupt. One that is ignored, as under nohup, stays so."""
    heeded = [number for number in FROM_TERMINAL if signal.getsignal(number) != signal.SIG_IGN]
    for number in [*heeded, signal.SIGTERM]:
        signal.signal(number, _stop)
    sys.unraisablehook = _report_dropped


def received() -> bool:
    return bool(_received)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Let a signal to stop take effect only after the block, in a command and in a user's own program."""
    held: list[int] = []
    stopping = (_stop, _stop_again, signal.default_int_handler)
    # Only the main thread is ever interrupted, and only it may set a handler.
    heard = signal.valid_signals() if threading.current_thread() is threading.main_thread() else ()
    numbers = [number for number in heard if signal.getsignal(number) in stopping]
    before = {number: signal.signal(number, lambda number, _: held.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if held and before[signal.Signals(held[0])] is signal.default_int_handler:
        raise KeyboardInterrupt
    if held:
        _stop(held[0], None)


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


def check() -> None:
    if _received:
        raise KeyboardInterrupt


def heeded() -> None:
    """Say that the command is ending, so that the signal is not raised again."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_REAL, 0)
    # CPython dies of the signal at its exit if the last text that it ran was interrupted, whoever caught that.
    exec("")


def _stop(number: int, _: object) -> None:
    _received.append(number)
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, _stop_again)
        signal.setitimer(signal.ITIMER_REAL, _AGAIN_S, _AGAIN_S)
    raise KeyboardInterrupt


def _stop_again(number: int, _: object) -> None:
    """While an exception is being handled, the program is cleaning up, and is left to finish that."""
    if sys.exception() is None:
        raise KeyboardInterrupt


def _report_dropped(dropped: "sys.UnraisableHookArgs") -> None:
    if dropped.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(dropped)
