"""The `tne` command in a process that is forked from one which has imported everything, which saves two seconds."""

import multiprocessing
import os
import subprocess
import sys
from multiprocessing import forkserver
from pathlib import Path
from tempfile import TemporaryDirectory

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])


def _main(arguments, cwd, environment, folder):
    from tne.__main__ import start

    for number, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["tne", *arguments]
    # Its workers come from the same server.
    forkserver.ensure_running = forkserver._forkserver.ensure_running = lambda: None
    start()


def run(arguments, cwd, timeout):
    with TemporaryDirectory() as folder:
        process = _CONTEXT.Process(
            target=_main, args=(arguments, cwd or Path.cwd(), dict(os.environ), folder)
        )
        process.start()
        try:
            process.join(timeout)
            if (status := process.exitcode) is None:
                raise subprocess.TimeoutExpired(arguments, timeout)
        finally:
            process.kill()
            process.join()
        said = [Path(folder, name).read_text() for name in ("out", "err")]
        return subprocess.CompletedProcess(arguments, status, *said)
