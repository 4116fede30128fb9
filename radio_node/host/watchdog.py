"""Ending a plugin that never gives control back, so that its run fails with the line that it was at."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from radio_node.extensions.loading import PLUGIN_MODULE
from radio_node.extensions.parts import PluginHangs

_LOOK_EVERY_S = 0.25
# Each event is a new call in one of these modules, and so has a frame of its own there.
_CALLERS = ("radio_node.node", "radio_node.extensions.parts", "channel_models.jamming", "tne.engine.figures")


def _event_in_a_plugin(frame: FrameType | None) -> FrameType | None:
    """Give the frame of the event that a thread is handling, if a plugin's code is running for it."""
    is_in_a_plugin = False
    event = None
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        is_in_a_plugin |= module.startswith(PLUGIN_MODULE)
        event = frame if module in _CALLERS else event
        frame = frame.f_back
    return event if is_in_a_plugin else None


def _watch(patience_s: float, only: int | None, ended: threading.Event) -> None:
    """Looks are counted, so that time in which the whole process was stopped does not."""
    looks: dict[tuple[int, FrameType], int] = {}
    while not ended.wait(_LOOK_EVERY_S):
        events = [(thread, _event_in_a_plugin(frame)) for thread, frame in sys._current_frames().items()]
        looks = {
            (t, event): looks.get((t, event), 0) + 1 for t, event in events if event and only in (None, t)
        }
        for thread, _ in (key for key, count in looks.items() if (count - 1) * _LOOK_EVERY_S >= patience_s):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(PluginHangs))


def watch_all_threads(patience_s: float) -> None:
    threading.Thread(target=_watch, args=(patience_s, None, threading.Event()), daemon=True).start()


@contextmanager
def watched(patience_s: float) -> Iterator[None]:
    """Watch this thread for the length of a block."""
    ended = threading.Event()
    threading.Thread(target=_watch, args=(patience_s, threading.get_ident(), ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()
