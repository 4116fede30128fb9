"""A night: run the suite, gate it against the accepted baseline, and add it to the history."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from reports import stored
from reports.exports.junit import junit
from reports.html.differences import gate_page
from reports.html.trend import trend_page
from reports.summary import campaign
from reports.summary.campaign import Campaign
from reports.summary.headlines import THROUGHPUT
from reports.summary.notes import about_protocol, once_each
from reports.verdicts import sequential
from reports.verdicts.conditions import causes, what_differs
from reports.verdicts.difference import REGRESSED
from reports.verdicts.gate import PASSED, UNDECIDED, Gate, Limits, faults_of, gate
from reports.verdicts.history import SHOWN_NIGHTS, History, Night, figures_of
from reports.verdicts.pairs import matched
from tne.planning.plan import Plan
from tne.planning.provenance import code_hash, provenance
from tne.store import files
from tne.store.folder import locked
from tne.store.metrics import from_logs
from topologies.errors import BadInput

_MOST_DOUBTS = 10


@dataclass(frozen=True)
class Suite:
    """`steps` are the numbers of repeats that a case may go through. `run` adds a plan's runs to a folder."""

    plan: Plan
    steps: Sequence[int]
    run: Callable[[Plan, Path], Campaign]

    def repeat_in(self, folder: Path) -> sequential.Repeat:
        def repeat(labels: Collection[str] | None, runs: int) -> Campaign:
            cases = [case for case in self.plan.cases if labels is None or case.label in labels]
            return self.run(Plan(cases, range(self.plan.seeds.start, self.plan.seeds.start + runs)), folder)

        return repeat


_START_AGAIN = "start a new history with another --history. The folders under nights/ still open"


def run_night(
    folder: Path, suite: Suite, limits: Limits, accept: bool, strict: bool
) -> tuple[History, Gate | None]:
    record, nights = folder / "history.json", folder / "nights"
    if (
        not record.exists()
        and folder.exists()
        and (folder.is_file() or {p.name for p in folder.iterdir()} - {".lock", "nights"})
    ):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --history.")
    nights.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        history = stored.read_record(record, History, _START_AGAIN) if record.exists() else History()
        stamp = datetime.now(UTC).strftime("%Y%m%d-%H%M%S")
        tonight = next(
            path for n in count(1) if not (path := nights / (stamp if n == 1 else f"{stamp}-{n}")).exists()
        )
        found = _add_night(history, tonight, suite, replace(limits, looks=len(suite.steps)), accept)
        if found:
            files.write(tonight / "gate.html", gate_page(found).encode())
            files.write(tonight / "junit.xml", junit(found, strict))
        files.write(record, files.as_json(history.model_dump()))
        if _bring_up_to_date(history, nights):
            files.write(record, files.as_json(history.model_dump()))
        files.write(
            folder / "index.html", trend_page(history, lambda path: (folder / path).exists()).encode()
        )
    return history, found


def _read(folder: Path) -> Campaign:
    return campaign.read(folder, from_logs, strict=False)


def _add_night(history: History, tonight: Path, suite: Suite, limits: Limits, accept: bool) -> Gate | None:
    baseline, trouble, repeat = None, [], suite.repeat_in(tonight)
    try:
        baseline = _read(tonight.with_name(history.baseline.name)) if history.baseline else None
    except BadInput as error:
        trouble = [f"The baseline cannot be read: {error} Or make a new one with --accept."]
    if accept := accept or not history.baseline:
        result = sequential.run_baseline(repeat, suite.steps, limits)
    elif baseline:
        result = sequential.run_until_decided(repeat, suite.steps, baseline, limits)
    else:
        result = repeat(None, suite.steps[0])
    found, faults = gate(baseline, result, limits) if baseline else None, faults_of(result)
    reasons, commit = found.reasons if found else faults + trouble, provenance()["commit"]
    doubts = found.doubts[:_MOST_DOUBTS] if found and not reasons else []
    night = Night(
        name=tonight.name,
        code=f"commit {commit}" if commit else f"code {code_hash()[:12]}",
        reasons=reasons,
        # A night with a failed run is no measure of anything.
        accepted=accept and not faults,
        figures=figures_of(result),
        verdict=REGRESSED if reasons else UNDECIDED if doubts else PASSED,
        doubts=list(map(str, doubts)),
        notes=once_each((g.case.label, note) for g in result.groups for note in about_protocol(g)),
    )
    history.nights.append(night)
    return found


def _bring_up_to_date(history: History, nights: Path) -> bool:
    """Add what nights still lack, where their folders are kept: newer figures, and what changed on a first bad one."""
    before, shown = history.model_dump(), history.nights[-SHOWN_NIGHTS:]
    for night in (n for n in shown if any(THROUGHPUT.key not in case for case in n.figures.values())):
        with suppress(BadInput):
            if not (result := _read(nights / night.name)).unfinished():
                night.figures = {
                    case: own | night.figures.get(case, {}) for case, own in figures_of(result).items()
                }
    for night in (n for n in history.first_bad_nights() if n.changed_since is None and n in shown):
        for good in history.good_nights_before(night):
            with suppress(BadInput):
                old, new = _read(nights / good.name), _read(nights / night.name)
                night.changed = causes(
                    what_differs(matched(old, new), old.record, new.record), old.record, new.record
                )
                night.changed_since = good.name
                break
    return history.model_dump() != before
