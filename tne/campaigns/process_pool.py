"""Running a campaign's runs in parallel on this machine.

`concurrent.futures` will not do: when one worker dies it fails every run, and cannot say which was to blame.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from tne import interrupts, workers
from tne.engine.backends import Backend
from tne.engine.errors import HostError
from tne.engine.execute import execute, store_failure
from tne.planning.plan import Run

# Told a run's name and the share of it that is done; 1 only once it is stored, and 0 as the work begins.
Watch = Callable[[str, float], None]
_TELL_EVERY_S = 0.1


def _execute(run: Run, runs_folder: Path, backend: Backend, tell: Callable[[float], None]) -> None:
    told_s = time.monotonic()

    def progress(share: float) -> None:
        nonlocal told_s
        if share < 1 and time.monotonic() - told_s > _TELL_EVERY_S:
            told_s = time.monotonic()
            tell(share)

    execute(run, runs_folder, backend, progress)
    tell(1.0)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Connection, runs_folder: Path, backend: Backend, environment: dict[str, str]) -> None:
    os.environ.clear()
    os.environ.update(environment)
    # A worker leaves the terminal's signals to the controller.
    for number in interrupts.FROM_TERMINAL:
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        while True:
            _execute(pipe.recv(), runs_folder, backend, pipe.send)
    except (EOFError, ConnectionError):
        return
    except (OSError, HostError) as error:
        pipe.send(error)  # no other run would survive it


class _Worker:
    def __init__(self, runs_folder: Path, backend: Backend) -> None:
        context = workers.context()
        self.pipe, theirs = context.Pipe()
        given = (theirs, runs_folder, backend, dict(os.environ))
        self.process = context.Process(target=_serve, args=given, daemon=True)
        try:
            with interrupts.blocked():
                self.process.start()
        except KeyboardInterrupt:
            if self.process.is_alive():
                self.end()
            raise
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def run_all(runs: Sequence[Run], runs_folder: Path, watch: Watch, jobs: int, backend: Backend) -> None:
    if backend.is_exclusive or min(jobs, len(runs)) <= 1:
        for run in runs:
            _execute(run, runs_folder, backend, partial(watch, run.name))
        return
    waiting = deque(runs)
    busy: dict[Any, tuple[_Worker, Run]] = {}

    def give(worker: _Worker) -> None:
        busy[worker.pipe] = worker, waiting.popleft()
        try:
            worker.pipe.send(busy[worker.pipe][1])
        except ConnectionError:
            return  # it has died, which the next read shows

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                give(_Worker(runs_folder, backend))
            for pipe in wait(list(busy)):
                worker, run = busy[pipe]
                try:
                    share = worker.pipe.recv()
                except (EOFError, ConnectionError):
                    busy.pop(pipe)[0].end()
                    reason = (
                        f"its process ended with status {worker.process.exitcode}, as when memory runs out"
                    )
                    store_failure(run, runs_folder, reason)
                    watch(run.name, 1.0)
                    continue
                if isinstance(share, Exception):
                    raise share
                watch(run.name, share)
                if share == 1 and waiting:
                    give(worker)
                elif share == 1:
                    busy.pop(pipe)[0].end()
    finally:
        for worker, _ in busy.values():
            worker.end()
