"""Where worker processes come from: a server that has imported the engine and has done no work.

A process that has worked may have native threads, such as the solver's, which Python cannot see. A fork of it inherits
their locks and waits for them for ever.
"""

import multiprocessing
import os
import sys
from functools import cache
from typing import Any

from tne import interrupts


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def context() -> Any:
    """Give the context that starts workers. Its server imports in the background, so an early call saves time."""
    if os.name == "posix":
        from multiprocessing import forkserver, resource_tracker

        with interrupts.blocked():
            resource_tracker.ensure_running()  # Its start unblocks Ctrl-C, so it has a block of its own.
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    forkserver.set_forkserver_preload(["tne.campaigns.preload"])
    usual = dict(os.environ)
    # The server would look in the current folder first, where a user's own `reports` would hide ours.
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    try:
        with interrupts.blocked():
            forkserver.ensure_running()
    finally:
        os.environ.clear()
        os.environ.update(usual)
    return multiprocessing.get_context("forkserver")
