"""Running a stored run again, with the detail that is too costly to log always."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from reports import stored
from reports.stored import CampaignRecord, CaseRecord, RunLogs, RunRecord
from tne.campaigns.campaign import runner_for
from tne.planning.plan import make_plan
from tne.planning.plugins import load_all
from tne.planning.provenance import event_code
from tne.planning.settings import Given
from tne.store import pcap
from topologies.errors import BadInput


class NoReplay(Exception):
    """It says why."""


@dataclass(frozen=True)
class StoredRun:
    logs: RunLogs
    record: RunRecord
    campaign: CampaignRecord
    case: CaseRecord

    @property
    def has_detail(self) -> bool:
        return pcap.NAME in self.record.files


def open_run(folder: Path) -> StoredRun:
    """A result folder that has one run stands for it."""
    if (folder / "campaign.json").is_file():
        names = [name for case in stored.read_campaign(folder).cases for name in case.runs]
        if len(names) > 1:
            raise BadInput(
                f"{folder}: it has {len(names):,} runs. Name one, such as {folder / 'runs' / names[0]}."
            )
        folder = folder / "runs" / names[0]
    if not (folder / "run.json").is_file():
        raise BadInput(f"{folder}: not a run's folder. Name one of those under runs/ in a result folder.")
    record = stored.read_record(folder / "run.json", RunRecord)
    campaign = stored.read_campaign(folder.resolve().parents[1])
    if record.status != "complete":
        raise BadInput(
            f"{folder}: the run is not complete, but {record.status}. Repeat it with the same --out."
        )
    stored.verify(folder, record)
    for case in (case for case in campaign.cases if folder.resolve().name in case.runs):
        return StoredRun(RunLogs.open(folder, record.seed), record, campaign, case)
    raise BadInput(f"{folder}: its campaign has no run of that name. Give it its own name back.")


@contextmanager
def replayed(run: StoredRun, plugins: Sequence[Path], python: str | None) -> Iterator[RunLogs]:
    """The logs of the replay, once its digest is confirmed. `python` is the user's choice of one with GNU Radio."""
    if run.case.channel == "rf":
        raise NoReplay("it ran on radios, which never repeat")
    if any(flow.is_real for flow in run.logs.scenario.flows):
        raise NoReplay("it carried real datagrams, whose times are not stored")
    loaded = load_all(plugins)
    request = [Given("run.pcap", True, "tne replay")]
    kept = sorted(path.name for path in run.logs.folder.resolve().parents[1].glob("inputs/*/*.py"))
    try:
        source = [str(run.logs.folder.absolute() / "scenario.json")]
        case = run.case
        plan = make_plan(
            source,
            seed=run.record.seed,
            profile=case.profile,
            channel=case.channel,
            overrides=request,
            plugins=loaded,
        )
    except BadInput as error:
        if not kept or plugins:
            raise
        raise NoReplay(
            f"it needs a plugin, which is never loaded from a result. Name your {' and '.join(kept)} with --plugin"
        ) from error
    with TemporaryDirectory(prefix="tne-replay-") as scratch:
        (again,) = plan.runs()
        with runner_for(plan, 1, python=python) as runner:
            runner([again], Path(scratch), lambda name, share: None)
        record = stored.read_record(Path(scratch, again.name, "run.json"), RunRecord)
        if record.digest != run.record.digest:
            raise NoReplay(_why_it_differs(run, record, bool(plugins)))
        yield RunLogs.open(Path(scratch, again.name), again.seed)


def _why_it_differs(run: StoredRun, again: RunRecord, has_plugins: bool) -> str:
    if again.error:
        return f"its replay failed: {again.error}"
    if run.campaign.other_code(event_code()):
        made_by = run.record.provenance.get("commit") or run.record.provenance.get("tne")
        return f"it was made by other code ({made_by}), and this tne gives other events"
    return "its replay gave other events" + (
        ", so a plugin has changed or is not repeatable" if has_plugins else ""
    )
