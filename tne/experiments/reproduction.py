"""Running a campaign again from its folder alone."""

import shlex
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from reports import stored
from reports.stored import CampaignRecord, CaseRecord, RunRecord
from reports.summary import campaign
from reports.summary.conditions import some
from tne.campaigns.campaign import Runner
from tne.campaigns.process_pool import Watch
from tne.experiments.agreement import Agreement, Check, published_in
from tne.planning.plan import Plan, Run, hash_of, make_plan, stored_plugins
from tne.planning.plugins import Plugin
from tne.planning.provenance import code_hash, event_code
from tne.planning.recipe import AS_IT_STANDS
from tne.store import files
from tne.store.folder import kept_plugins, locked, published, remove_partials
from tne.store.growth import now
from tne.store.metrics import measured_before
from tne.store.publish import publish
from topologies.errors import BadInput


@dataclass(frozen=True)
class Original:
    """A result folder. `runs` has those that were complete, each planned as it ran."""

    folder: Path
    record: CampaignRecord
    published: list[Path]
    runs: list[Run] = field(default_factory=list)
    # The record of each run that has a folder, complete or not.
    records: dict[str, RunRecord] = field(default_factory=dict)

    @property
    def plan(self) -> Plan:
        return Plan([run.case for run in self.runs], range(1))


def _own_plugins(folder: Path, case: CaseRecord, plugins: Sequence[Plugin]) -> list[Plugin]:
    """Choose those of the user's plugins that the campaign ran with."""
    kept = kept_plugins(folder)
    own = [
        plugin for plugin in plugins if (folder / "inputs" / next(iter(stored_plugins([plugin])))).exists()
    ]
    wanted = case.inputs.get("plugins")
    if (
        wanted in (None, hash_of([])[:16])
        or (own and len(own) >= len(kept))
        or wanted == hash_of(list(stored_plugins(own)))[:16]
    ):
        return own
    options = " ".join(f"--plugin {shlex.quote(str(path))}" for path in kept)
    raise BadInput(
        f"{folder}: it ran with plugins{', and not with these' if plugins else ''}. A result never runs code by itself. "
        f"Read its copies, and if you trust them, add: {options}"
    )


def _planned(path: Path, case: CaseRecord, was: RunRecord, plugins: Sequence[Plugin]) -> Run:
    # Its logs are not needed, and may have been left out to save room.
    kept = {name: own for name, own in was.files.items() if name == "scenario.json" or (path / name).exists()}
    stored.verify(path, was.model_copy(update={"files": kept}))
    seed = case.runs[path.name]
    if any(flow.is_real for flow in stored.RunLogs.open(path, seed).scenario.flows):
        raise BadInput(
            f"{path.parents[1]}: it carried real traffic, whose times are not stored. Run it again, and use `tne compare`."
        )
    source = [str(path / "scenario.json")]
    (planned,) = make_plan(
        source, seed=seed, profile=case.profile, channel=case.channel, plugins=plugins
    ).cases
    return Run(replace(planned, folder=path.name.rpartition("-seed")[0]), seed)


def original(folder: Path, plugins: Sequence[Plugin]) -> Original:
    record = stored.read_campaign(folder)
    found = Original(folder, record, published_in(folder, published(folder), [folder / "runs"]))
    for case in record.cases:
        if case.channel == "rf":
            raise BadInput(
                f"{folder}: it ran on radios, which never repeat. Run it again, and use `tne compare`."
            )
        own = _own_plugins(folder, case, plugins)
        for path in (path for name in case.runs if (path := folder / "runs" / name).exists()):
            was = found.records[path.name] = stored.read_record(path / "run.json", RunRecord)
            if was.status == "complete":
                found.runs.append(_planned(path, case, was, own))
    if not found.runs:
        raise BadInput(f"{folder}: it has no complete run to repeat.")
    return found


def _mislabelled(was: Original) -> Iterator[str]:
    """Give the settings that the tables copy from campaign.json, where the runs had others."""
    cases = {name: case for case in was.record.cases for name in case.runs}
    for run in was.runs:
        case = cases[run.name]
        ran = run.planned.scenario.settings
        for key, value in (*case.settings.items(), *case.swept.items()):
            if key not in (*AS_IT_STANDS, "run.warmup_s") and ran.get(key, value) != value:
                yield key


def _causes(was: Original, again: dict[str, RunRecord]) -> Iterator[str]:
    if not was.record.event_code:
        yield "An earlier release of tne made it."
    elif changed := was.record.other_code(event_code()):
        yield f"This tne differs from the one that made it, in {some(changed)}."
    paths = {
        path
        for name, record in again.items()
        for (_, path), digest in was.records[name].files_read().items()
        if digest not in record.files_read().values()
    }
    if paths:
        yield f"Its plugins read files that are not the same here: {some(sorted(paths))}."


def _agreement(was: Original, out: Path) -> Agreement:
    found = Agreement(str(was.folder), len(was.runs))
    again = {
        run.name: stored.read_record(out / "runs" / run.name / "run.json", RunRecord) for run in was.runs
    }
    for name, record in again.items():
        if record.status != "complete":
            found.failed.append(f"{name} failed: {record.error}")
        elif record.digest != was.records[name].digest:
            found.other_events.append(name)
    lacking = sorted(stored.once_complete(was.folder) - again.keys())
    if lacking:
        found.unchecked.append(f"{some(lacking)}, which are no longer complete in runs/, and so the means.")
    if keys := sorted(set(_mislabelled(was))):
        found.unchecked.append(f"campaign.json gives other values than the runs had, for {some(keys)}.")
    is_same_code = all(was.records[name].provenance.get("code_hash") == code_hash() for name in again)
    Check(found, lacking, is_same_code).files(was.published, was.folder, out)
    if not found.figures:
        found.unchecked.append("its figures, as summary.json has none. `tne report` rebuilds that.")
    if unfinished := sum(len(case.runs) for case in was.record.cases) - len(again) - len(lacking):
        found.notes.append(f"{unfinished:,} runs were not complete, and are left out.")
    found.notes += _causes(was, again) if found.differs else ()
    return found


def reproduce(was: Original, out: Path, runner: Runner, watch: Watch) -> Agreement:
    """Repeat a campaign into a new result folder."""
    out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        record = was.record.model_copy(update={"event_code": event_code(), "created": now()})
        files.write(out / "campaign.json", files.as_json(record.model_dump()))
        if (was.folder / "inputs").is_dir():
            shutil.copytree(was.folder / "inputs", out / "inputs", symlinks=True)
        (out / "runs").mkdir()
        # A run that was not complete has no figures, and keeps its row.
        for name in (name for name, own in was.records.items() if own.status != "complete"):
            (out / "runs" / name).mkdir()
            shutil.copy(was.folder / "runs" / name / "run.json", out / "runs" / name)
        watch(was.runs[0].name, 0.0)
        runner(was.runs, out / "runs", watch)
        remove_partials(out)
        publish(campaign.read(out, measured_before))
    return _agreement(was, out)
