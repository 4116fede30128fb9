"""One run, from its scenario to its finished folder."""

import shutil
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from reports import stored
from reports.stored import RunLogs, RunRecord
from tne.bound import bound_of
from tne.lab.errors import HostError
from tne.measuring import from_logs
from tne.network import air
from tne.places import Place
from tne.plan import Run
from tne.provenance import provenance
from tne.store import files
from tne.store.capture import Capture
from tne.store.logs import LogWriter
from tne.store.occupancy import write_occupancy
from tne.store.received import ReceivedFiles
from tne.virtual_time import VirtualTime

# Progress is told after this much virtual time.
_SLICE_US = 1_000_000

Progress = Callable[[float], None]


def execute(run: Run, runs_folder: Path, place: Place, progress: Progress) -> None:
    """A fault in the run is stored as its result, with the logs up to it. `progress` is told the share that is done.

    Ctrl-C and a failed host are raised again, as they end the campaign.
    """
    partial = _begin(run, runs_folder)
    try:
        started = time.perf_counter()
        digest = _simulate(run, partial, place, progress)
        wall_s = time.perf_counter() - started
        logs = RunLogs(partial, run.case.scenario, run.seed)
        write_occupancy(partial, logs.world)
        (partial / "bound.json").write_bytes(files.as_json(bound_of(logs.world).model_dump()))
        hashes = {path.name: stored.sha256(path) for path in sorted(partial.iterdir()) if path.is_file()}
        # Measuring also checks that every packet is accounted for.
        (partial / "metrics.json").write_bytes(files.as_json(from_logs(logs), indent=None))
        record = RunRecord(
            status="complete",
            seed=run.seed,
            digest=digest,
            wall_s=wall_s,
            provenance=provenance(),
            files=hashes,
        )
    except KeyboardInterrupt:
        _finish(run, partial, RunRecord(status="interrupted", seed=run.seed, provenance=provenance()))
        raise
    except HostError as error:
        _finish(run, partial, _failure(run, str(error)))
        raise
    except Exception as error:
        (partial / "traceback.txt").write_text(traceback.format_exc(), encoding="utf-8")
        record = _failure(run, f"{type(error).__name__}: {error}")
    record.hosts = place.facts()
    _finish(run, partial, record)


def store_failure(run: Run, runs_folder: Path, reason: str) -> None:
    _finish(run, _begin(run, runs_folder), _failure(run, reason))


def _failure(run: Run, reason: str) -> RunRecord:
    return RunRecord(status="failed", seed=run.seed, error=reason, provenance=provenance())


def _begin(run: Run, runs_folder: Path) -> Path:
    partial = files.partial_path(runs_folder / run.name)
    partial.mkdir()
    scenario = run.case.scenario.as_data()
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


def _simulate(run: Run, folder: Path, place: Place, progress: Progress) -> str:
    capture = Capture(folder, run.case.scenario.settings)
    with LogWriter(folder) as logs, place.nodes(run, folder, logs) as nodes:
        clock = VirtualTime(nodes, air(run, capture.add), ReceivedFiles(folder, run.case).deliver)
        for until_us in [*range(_SLICE_US, run.duration_us, _SLICE_US), run.duration_us]:
            clock.run_until(until_us)
            progress(until_us / run.duration_us)
    capture.close()
    return logs.digest()
