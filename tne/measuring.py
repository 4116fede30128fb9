"""The figures of a stored run."""

from reports import stored
from reports.metrics.measure import Measured, measure
from reports.stored import BoundRecord, RunLogs
from tne.bound import bound_of
from topologies.errors import BadInput


def from_logs(logs: RunLogs) -> Measured:
    """The first runs of format 1 have no bound stored."""
    path = logs.folder / "bound.json"
    return measure(logs, stored.read_record(path, BoundRecord) if path.exists() else bound_of(logs.world))


def measured_before(logs: RunLogs) -> Measured:
    """The figures that `execute` stored. They are only a short cut: the logs give the same."""
    try:
        measured: Measured = stored.read_json(logs.folder / "metrics.json")
    except BadInput:
        return from_logs(logs)
    return measured
