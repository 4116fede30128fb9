"""One run, from its scenario to its finished folder."""

import gc
import random
import shutil
import time
import traceback
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from radio_node.host.plugin_files import outside_reads, placed
from radio_node.host.plugin_reads import libraries_used
from reports import stored
from reports.stored import RunLogs, RunRecord
from tne import interrupts
from tne.engine.backends import Backend, Progress, RunMetadata
from tne.engine.errors import HostError
from tne.engine.figures import plugin_figures
from tne.planning.bound import bound_of
from tne.planning.plan import Run
from tne.planning.plugins import LOADING_S, restrained
from tne.planning.provenance import provenance
from tne.planning.range_held import beyond_range
from tne.planning.recipe import AS_IT_STANDS
from tne.planning.recordings import about_recordings
from tne.store import files, outputs, pcap
from tne.store.logs import LogWriter
from tne.store.metrics import cache, from_logs
from tne.store.spectrum import write_spectrum
from topologies.files.recording_file import with_names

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
    held = ExitStack()
    try:
        if run.planned.plugins:
            with restrained(LOADING_S):
                plugins = held.enter_context(placed(run.planned.plugins))
            run = Run(replace(run.planned, plugins=plugins), run.seed)
        started = time.perf_counter()
        settings = run.case.scenario.settings
        logs = RunLogs(partial, run.case.scenario, run.seed)
        with (
            LogWriter(partial, has_detail := settings["run.pcap"], run.case.has_devices) as writer,
            _restraint(run),
        ):
            generators = run.case.plugins and _global_generators()
            backend.run(run, partial, writer, progress, metadata)
            wall_s = time.perf_counter() - started
            if generators and generators != _global_generators():
                metadata.notes.append(_UNSEEDED)
            metadata.notes += [*about_recordings(run.case), *beyond_range(run.case, logs.world)]
            write_spectrum(writer, logs.world, metadata.air, metadata.played)
        if has_detail:
            pcap.write(logs)
        if not run.case.has_devices:
            (partial / "bound.json").write_bytes(files.as_json(bound_of(logs.world).model_dump()))
        hashes = {path.name: stored.sha256(path) for path in sorted(partial.iterdir()) if path.is_file()}
        # Measuring also checks that every packet is accounted for.
        cache(partial, measured := from_logs(logs))
        with _restraint(run):
            declared = plugin_figures(run.case.plugins, logs, measured["figures"]["totals"])
        record = RunRecord(
            status="complete",
            seed=run.seed,
            digest=writer.digest(),
            wall_s=wall_s,
            provenance=provenance() | (libraries_used() if run.case.plugins else {}),
            files=hashes,
            plugin_figures=declared,
            plugin_files=outside_reads(run.case.plugins) if run.case.plugins else {},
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
    finally:
        held.close()
    record.hosts = metadata.hosts
    record.notes = metadata.notes
    _finish(run, partial, record)


def _restraint(run: Run) -> AbstractContextManager[None]:
    case = run.planned
    return restrained(case.scenario.settings["run.plugin_timeout_s"]) if case.plugins else nullcontext()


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
    scenario = with_names(run.case.scenario, "../../inputs/{}".format).as_data()
    scenario["settings"] |= AS_IT_STANDS
    for flow in scenario["flows"]:
        if "file" in flow:
            flow["file"] = f"../../inputs/{flow['file']}"
    (partial / "scenario.json").write_bytes(files.as_json(scenario))
    return partial


def _finish(run: Run, partial: Path, record: RunRecord) -> None:
    (partial / "run.json").write_bytes(files.as_json(record.model_dump()))
    outputs.put_run(partial, partial.with_name(run.name))
