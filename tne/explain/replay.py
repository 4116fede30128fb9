"""Running a stored run again, with the detail that is too costly to log always."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from reports import stored
from reports.stored import CampaignRecord, RunLogs, RunRecord
from tne.campaigns.campaign import runner_for
from tne.planning.central import planner_of
from tne.planning.plan import make_plan
from tne.planning.plugins import load_all
from tne.planning.provenance import event_code
from tne.planning.settings import Given
from tne.store import pcap
from tne.store.folder import kept_plugins
from topologies.errors import BadInput

# A replay that stops early goes on for so much longer than is needed, so that its last frames end.
_SPARE_S = 1.0


class NoReplay(Exception):
    """A run cannot be replayed, for the reason that the message gives."""


@dataclass(frozen=True)
class StoredRun:
    logs: RunLogs
    record: RunRecord
    # A run's folder that was copied out of its result has none.
    campaign: CampaignRecord | None

    @property
    def channel(self) -> str:
        """The channel that it ran on, which its hosts' records show."""
        facts = {key for host in self.record.hosts for key in host}
        return "rf" if "usrp" in facts else "mesh" if "gnuradio" in facts else "packet"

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
    result = folder.resolve().parent.parent
    campaign = stored.read_campaign(result) if (result / "campaign.json").is_file() else None
    if record.status != "complete":
        raise BadInput(
            f"{folder}: the run is not complete, but {record.status}. Repeat it with the same --out."
        )
    stored.verify(folder, record)
    if (logs := RunLogs.open(folder, record.seed)).is_from_outside:
        raise BadInput(
            f"{folder}: it ran on devices, whose frames tne cannot see. packets.parquet has all that is known."
        )
    return StoredRun(logs, record, campaign)


@contextmanager
def replayed(
    run: StoredRun, plugins: Sequence[Path], python: str | None, until_s: float = math.inf
) -> Iterator[RunLogs]:
    """Give the logs of a replay, once they are known to be the same up to a time.

    `python` is the user's choice of one with GNU Radio.
    """
    if run.channel == "rf":
        raise NoReplay("it ran on radios, which never repeat")
    if any(flow.is_real for flow in run.logs.scenario.flows):
        raise NoReplay("it carried real datagrams, whose times are not stored")
    if not all((run.logs.folder / flow.file).exists() for flow in run.logs.scenario.flows if flow.file):
        raise NoReplay(
            "the files that its flows sent are in inputs/ of its result folder, which is not around it"
        )
    if not all((run.logs.folder / o.recording).exists() for o in run.logs.scenario.occupants if o.recording):
        raise NoReplay("its recordings are in inputs/ of its result folder, which is not around it")
    loaded = load_all(plugins)
    request = [Given("run.pcap", True, "tne replay")]
    # A central MAC's plan depends on the length of the run.
    is_short = (until_s + _SPARE_S) * 1e6 < run.logs.duration_us and not planner_of(run.logs.scenario)
    if is_short:
        request += [
            Given("run.duration_s", until_s + _SPARE_S, "tne trace"),
            Given("run.warmup_s", 0, "tne trace"),
        ]
    kept = [path.name for path in kept_plugins(run.logs.folder.resolve().parent.parent)]
    try:
        source = [str(run.logs.folder.absolute() / "scenario.json")]
        plan = make_plan(
            source,
            seed=run.record.seed,
            channel=run.channel,
            overrides=request,
            plugins=loaded,
        )
    except BadInput as error:
        if plugins or (run.campaign and not kept):
            raise
        raise NoReplay(
            "it needs a plugin, which is never loaded from a result. "
            f"Name your {' and '.join(kept) or 'plugin'} with --plugin"
        ) from error
    with TemporaryDirectory(prefix="tne-replay-") as scratch:
        (again,) = plan.runs()
        with runner_for(plan, 1, python=python) as runner:
            runner([again], Path(scratch), lambda name, share: None)
        record = stored.read_record(Path(scratch, again.name, "run.json"), RunRecord)
        logs = RunLogs.open(Path(scratch, again.name), again.seed)
        is_same = record.digest == run.record.digest
        if is_short and not record.error:
            is_same = all(
                _rows(logs, log, until_s) == _rows(run.logs, log, until_s) for log in ("sent", "heard")
            )
        if not is_same:
            raise NoReplay(_why_it_differs(run, record, bool(plugins)))
        yield logs


def _rows(logs: RunLogs, log: str, until_s: float) -> Counter[tuple[float, ...]]:
    rows = Counter[tuple[float, ...]]()
    for batch in logs.batches(log):
        early = batch["t_us"] <= until_s * 1e6
        names = ("t_us", "node", "peer", "channel", "bytes", "power_dbm")
        rows.update(zip(*(batch[name][early].tolist() for name in names), strict=True))
    return rows


def _why_it_differs(run: StoredRun, again: RunRecord, has_plugins: bool) -> str:
    if again.error:
        return f"its replay failed: {again.error}"
    if run.campaign and run.campaign.other_code(event_code()):
        made_by = run.record.provenance.get("commit") or run.record.provenance.get("tne")
        return f"it was made by other code ({made_by}), and this tne gives other events"
    return "its replay gave other events" + (
        ", so a plugin has changed or is not repeatable" if has_plugins else ""
    )
