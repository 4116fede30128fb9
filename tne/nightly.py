"""A night: run the suite, gate it against the accepted baseline, and add it to the history."""

from collections.abc import Callable
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from reports import campaign, stored
from reports.campaign import Campaign
from reports.difference import METRICS
from reports.gate import faults_of, gate
from reports.history import History, Night
from tne.measuring import from_logs
from tne.provenance import code_hash, provenance
from tne.store import files
from tne.store.folder import locked
from topologies.errors import BadInput


def run_night(
    folder: Path, run_suite: Callable[[Path], Campaign], accept: bool, tolerance_percent: float
) -> History:
    record = folder / "history.json"
    if (
        not record.exists()
        and folder.exists()
        and (folder.is_file() or {p.name for p in folder.iterdir()} - {".lock", "nights"})
    ):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --history.")
    (folder / "nights").mkdir(parents=True, exist_ok=True)
    with locked(folder):
        history = stored.read_record(record, History) if record.exists() else History()
        stamp = datetime.now(UTC).strftime("%Y%m%d-%H%M%S")
        tonight = next(
            path
            for n in count(1)
            if not (path := folder / "nights" / (stamp if n == 1 else f"{stamp}-{n}")).exists()
        )
        result = run_suite(tonight)
        reasons = faults = faults_of(result)
        if history.baseline:
            try:
                verdict = gate(
                    campaign.read(folder / "nights" / history.baseline.name, from_logs, strict=False),
                    result,
                    tolerance_percent,
                )
            except BadInput as error:
                reasons = [*faults, f"The baseline cannot be read: {error} Or make a new one with --accept."]
            else:
                reasons = verdict.reasons
                files.write(tonight / "gate.html", verdict.page().encode())
                files.write(tonight / "junit.xml", verdict.junit())
        commit = provenance()["commit"]
        night = Night(
            name=tonight.name,
            code=f"commit {commit}" if commit else f"code {code_hash()[:12]}",
            reasons=reasons,
            # A night with a failed run is no measure of anything.
            accepted=(accept or not history.baseline) and not faults,
            figures={
                group.case.label: {metric.key: group.headline(metric) for metric in METRICS}
                for group in result.groups
            },
        )
        history.nights.append(night)
        files.write(record, files.as_json(history.model_dump()))
        files.write(folder / "index.html", history.page().encode())
    return history
