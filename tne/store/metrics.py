"""The figures of a stored run."""

from pathlib import Path

from reports import stored
from reports.metrics.measure import Measured, measure
from reports.stored import BoundRecord, RunLogs
from tne.planning.bound import EDITION, bound_of
from tne.planning.provenance import code_hash
from tne.store import files
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.files.recording_file import with_recordings_in

_CACHE = "metrics.json"


def _bound(logs: RunLogs) -> BoundRecord:
    """Early runs of format 1 have none stored, or one of an earlier edition."""
    path = logs.folder / "bound.json"
    record = stored.read_record(path, BoundRecord) if path.exists() else None
    if record and record.edition >= EDITION:
        return record
    return bound_of(World(with_recordings_in(logs.scenario, logs.folder), logs.seed))


def from_logs(logs: RunLogs) -> Measured:
    return measure(logs, None if logs.is_from_outside else _bound(logs))


def cache(folder: Path, measured: Measured) -> None:
    (folder / _CACHE).write_bytes(files.as_json({"code_hash": code_hash(), **measured}, indent=None))


def measured_before(logs: RunLogs) -> Measured:
    """Give the figures that `cache` stored, if this very code did. They are only a short cut: the logs give the same."""
    try:
        found = stored.read_json(logs.folder / _CACHE)
    except BadInput:
        return from_logs(logs)
    if not isinstance(found, dict) or found.get("code_hash") != code_hash():
        return from_logs(logs)
    return {"figures": found["figures"], "series": found["series"]}
