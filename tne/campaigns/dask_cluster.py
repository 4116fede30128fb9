"""A campaign's runs on a Dask cluster. Each comes back as an archive, so no disk need be shared."""

import io
import shutil
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from tne.campaigns.process_pool import Watch
from tne.engine.backends import VirtualTimeBackend
from tne.engine.errors import HostError
from tne.engine.execute import execute, store_failure
from tne.engine.executors import Executor, InProcessExecutor
from tne.errors import RunError
from tne.hosts.subprocesses import SubprocessExecutor, gnuradio_python
from tne.planning.plan import Run
from tne.planning.provenance import code_hash
from tne.store import files, outputs
from topologies.errors import BadInput

_CONNECT_S = 10
_NO_WORKERS_S = 60
_QUEUED = 256


def _on_worker(run: Run, expected_hash: str) -> bytes:
    if code_hash() != expected_hash:
        raise RunError("a worker that joined later has other code")
    with TemporaryDirectory() as folder, ExitStack() as held:
        executor: Executor = InProcessExecutor()
        if run.case.channel == "mesh":
            executor = held.enter_context(SubprocessExecutor(gnuradio_python(None)))
        with suppress(HostError):  # stored as the run's result
            execute(run, Path(folder), VirtualTimeBackend(executor), lambda share: None)
        return Path(shutil.make_archive(f"{folder}/archive", "zip", Path(folder, run.name))).read_bytes()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise BadInput(
                "--scheduler needs Dask. Install tne with its extra: pip install '.[cluster]'"
            ) from error
        self._dask: Any = distributed
        self._address = address

    def __enter__(self) -> Self:
        try:
            self._client = self._dask.Client(self._address, timeout=_CONNECT_S)
        except (OSError, ValueError) as error:
            raise BadInput(
                f"--scheduler {self._address}: no scheduler answers ({error}). Check the address."
            ) from error
        try:
            self._await_a_worker()
            hashes = self._client.run(code_hash, on_error="return")
            if others := sorted(worker for worker, found in hashes.items() if found != code_hash()):
                raise BadInput(
                    f"--scheduler: these workers have other code, or no tne: {', '.join(others)}. Install this tne on them."
                )
        except BaseException:
            self._client.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._client.close()

    def _await_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_NO_WORKERS_S)
        except TimeoutError as error:
            raise RunError(
                f"{self._address} has had no worker for {_NO_WORKERS_S} s. Start one with `dask worker`."
            ) from error

    def run_all(self, runs: Sequence[Run], runs_folder: Path, watch: Watch) -> None:
        """Dask repeats the run of a worker that dies."""
        waiting = iter(runs)
        pending: dict[Any, Run] = {}
        while True:
            for run in islice(waiting, _QUEUED - len(pending)):
                pending[self._client.submit(_on_worker, run, code_hash(), pure=False)] = run
            if not pending:
                return
            with suppress(TimeoutError, self._dask.CancelledError):
                self._dask.wait(list(pending), timeout=5, return_when="FIRST_COMPLETED")
            if not (done := [future for future in pending if future.done()]):
                self._await_a_worker()
            for future in done:
                run = pending.pop(future)
                try:
                    archive = future.result()
                except Exception as error:
                    store_failure(run, runs_folder, f"on the cluster: {type(error).__name__}: {error}")
                else:
                    _unpack(archive, runs_folder / run.name)
                watch(run.name, 1.0)


def _unpack(archive: bytes, final: Path) -> None:
    partial = files.partial_path(final)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(partial)
    outputs.put_run(partial, final)
