"""One run, from its scenario to its finished folder."""

import gc
import random
import shutil
import time
import traceback
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from radio_node.host.file_guard import libraries_used
from reports import stored
from reports.stored import RunLogs, RunRecord
from tne import interrupts
from tne.engine.backends import Backend, Progress, RunMetadata
from tne.engine.errors import HostError
from tne.engine.figures import plugin_figures
from tne.planning.plan import Run
from tne.planning.plugins import restrained
from tne.planning.provenance import provenance
from tne.planning.recipe import AS_IT_STANDS
from tne.store import files, pcap
from tne.store.bound import bound_of
from tne.store.logs import LogWriter
from tne.store.metrics import cache, from_logs
from tne.store.spectrum import write_spectrum

# With Python's 700, a large network spends a fifth of its time looking for cycles that it does not make.
_NEW_OBJECTS_PER_COLLECTION = 20_000
_UNSEEDED = (
    "A plugin drew from the global generator of `random` or numpy, so the seed does not fix this run, and it cannot be "
    "replayed. Draw from self.rng."
)


def execute(run: Run, runs_folder: Path, backend: Backend, progress: Progress) -> None:
    """A fault in the run is stored as its result, with the logs up to it. `progress` is told the share that is done.

    Ctrl-C, a failed host and a full disk are raised again, as they end the campaign.
    """
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    partial = _begin(run, runs_folder)
    metadata = RunMetadata()
    libraries_used()  # by earlier runs
    try:
        started = time.perf_counter()
        settings = run.case.scenario.settings
        logs = RunLogs(partial, run.case.scenario, run.seed)
        with (
            LogWriter(partial, has_detail := settings["run.pcap"]) as writer,
            restrained(settings["run.plugin_timeout_s"]) if run.case.plugins else nullcontext(),
        ):
            generators = run.case.plugins and _global_generators()
            backend.run(run, partial, writer, progress, metadata)
            wall_s = time.perf_counter() - started
            if generators and generators != _global_generators():
                metadata.notes.append(_UNSEEDED)
            write_spectrum(writer, logs.world, metadata.air)
        if has_detail:
            pcap.write(logs)
        (partial / "bound.json").write_bytes(files.as_json(bound_of(logs.world).model_dump()))
        hashes = {path.name: stored.sha256(path) for path in sorted(partial.iterdir()) if path.is_file()}
        # Measuring also checks that every packet is accounted for.
        cache(partial, measured := from_logs(logs))
        with restrained(settings["run.plugin_timeout_s"]) if run.case.plugins else nullcontext():
            declared = plugin_figures(run.case.plugins, logs, measured["figures"]["totals"])
        record = RunRecord(
            status="complete",
            seed=run.seed,
            digest=writer.digest(),
            wall_s=wall_s,
            provenance=provenance() | libraries_used(),
            files=hashes,
            plugin_figures=declared,
        )
    except KeyboardInterrupt:
        _finish(run, partial, _interruption(run))
        raise
    except HostError as error:
        _finish(run, partial, _failure(run, str(error)))
        raise
    except Exception as error:
        if files.is_no_room(error):
            shutil.rmtree(partial, ignore_errors=True)
            raise
        (partial / "traceback.txt").write_text(traceback.format_exc(), encoding="utf-8")
        reason = f"{type(error).__name__}: {error}"
        record = _interruption(run) if interrupts.received() else _failure(run, reason)
    record.hosts = metadata.hosts
    record.notes = metadata.notes
    _finish(run, partial, record)


def _global_generators() -> str:
    """Give the state of the generators that no seed of a run reaches."""
    return repr((random.getstate(), np.random.get_state()))


def store_failure(run: Run, runs_folder: Path, reason: str) -> None:
    _finish(run, _begin(run, runs_folder), _failure(run, reason))


def _interruption(run: Run) -> RunRecord:
    return RunRecord(status="interrupted", seed=run.seed, provenance=provenance())


def _failure(run: Run, reason: str) -> RunRecord:
    return RunRecord(status="failed", seed=run.seed, error=reason, provenance=provenance())


def _begin(run: Run, runs_folder: Path) -> Path:
    partial = files.partial_path(runs_folder / run.name)
    partial.mkdir()
    scenario = run.case.scenario.as_data()
    scenario["settings"] |= AS_IT_STANDS
    for flow in scenario["flows"]:
        if "file" in flow:
            flow["file"] = f"../../inputs/{flow['file']}"
    (partial / "scenario.json").write_bytes(files.as_json(scenario))
    return partial


def _finish(run: Run, partial: Path, record: RunRecord) -> None:
    (partial / "run.json").write_bytes(files.as_json(record.model_dump()))
    final = partial.with_name(run.name)
    shutil.rmtree(final, ignore_errors=True)  # an attempt that failed or was damaged
    files.move_into_place(partial, final)
