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
from reports.summary.campaign import Campaign
from reports.summary.note_codes import once_each
from reports.summary.notes import what_sets_apart
from reports.verdicts import sequential
from reports.verdicts.difference import REGRESSED
from reports.verdicts.gate import PASSED, UNDECIDED, Gate, Limits, faults_of, gate
from reports.verdicts.history import (
    SHOWN_NIGHTS,
    History,
    Night,
    causes_between,
    figures_of,
    lower_limits_in,
    unsettled_in,
)
from reports.verdicts.requirements import NOT_MET, findings, with_verdict
from tne.campaigns.comparisons import side_of
from tne.planning.plan import Plan
from tne.planning.provenance import code_hash, provenance
from tne.store import files, outputs
from tne.store.baseline import add_cases, read_baseline, read_night
from tne.store.folder import locked
from tne.store.pages import page_for
from topologies.errors import BadInput

_MOST_DOUBTS = 10
_FRESH = "fresh"


@dataclass(frozen=True)
class Suite:
    """`steps` are the numbers of repeats that a case may go through. `run` adds a plan's runs to a folder."""

    plan: Plan
    steps: Sequence[int]
    run: Callable[[Plan, Path], Campaign]
    # What a reader must know of the choice of cases.
    notes: Sequence[str] = ()
    # The topologies that a baseline may have, and that the suite has since given up.
    retired: Collection[str] = ()
    # Says which of the files that differ from a baseline's are run by the cases.
    on_changed_code: Callable[[Campaign], list[str]] = lambda baseline: []

    def repeat_in(self, folder: Path, first_seed: int) -> sequential.Repeat:
        def repeat(labels: Collection[str] | None, runs: int) -> Campaign:
            cases = [case for case in self.plan.cases if labels is None or case.label in labels]
            return self.run(Plan(cases, range(first_seed, first_seed + runs)), folder)

        return repeat


_START_AGAIN = "start a new history with another --history. The folders under nights/ still open"


def run_night(
    folder: Path, suite: Suite, limits: Limits, accept: bool, strict: bool
) -> tuple[History, Gate | None]:
    record = folder / "history.json"
    nights = folder / "nights"
    if (
        not record.exists()
        and folder.exists()
        and (folder.is_file() or {p.name for p in folder.iterdir()} - {".lock", "nights"})
    ):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --history.")
    outputs.refuse_foreign([folder / "index.html"])
    nights.mkdir(parents=True, exist_ok=True)
    with locked(folder):
        history = stored.read_record(record, History, _START_AGAIN) if record.exists() else History()
        stamp = datetime.now(UTC).strftime("%Y%m%d-%H%M%S")
        tonight = next(
            path for n in count(1) if not (path := nights / (stamp if n == 1 else f"{stamp}-{n}")).exists()
        )
        commit = provenance()["commit"]
        code = f"commit {commit}" if commit else f"code {code_hash()[:12]}"
        night = Night(name=tonight.name, code=code, reasons=[], accepted=False, figures={}, finished=False)
        baseline = history.baseline
        history.nights.append(night)
        _publish(history, folder)
        found = _run(history, tonight, suite, replace(limits, looks=len(suite.steps)), accept)
        if found:
            sides = (
                side_of(nights / each.name, tonight / "gate.html") for each in (baseline or night, night)
            )
            page = page_for(tonight / "gate.html", gate_page(found, *sides))
            outputs.write("gate", {tonight / "gate.html": page, tonight / "junit.xml": junit(found, strict)})
        _publish(history, folder)
        if _bring_up_to_date(history, nights):
            _publish(history, folder)
    return history, found


def _publish(history: History, folder: Path) -> None:
    files.write(folder / "history.json", files.as_json(history.model_dump()))
    page = trend_page(history, lambda path: (folder / path).exists())
    outputs.write("trend", {folder / "index.html": page_for(folder / "index.html", page)})


def _run(history: History, tonight: Path, suite: Suite, limits: Limits, accept: bool) -> Gate | None:
    """Run the history's last night, and fill in its record."""
    night = history.nights[-1]
    repeat = suite.repeat_in(tonight, suite.plan.seeds.start)
    baseline = None
    trouble = []
    try:
        if history.baseline:
            labels = [case.label for case in suite.plan.cases]
            baseline = read_baseline(tonight.with_name(history.baseline.name), labels)
    except BadInput as error:
        trouble = [f"The baseline cannot be read: {error} Or make a new one with --accept."]
    seeds = history.untried_seeds(sequential.FRESH_RUNS)
    night.notes = list(suite.notes)
    if baseline and (gone := [g.case.label for g in baseline.groups if g.case.topology in suite.retired]):
        baseline = replace(baseline, groups=[g for g in baseline.groups if g.case.label not in gone])
        night.notes.append(f"No longer in the default suite, and so not judged: {'; '.join(gone)}.")
    if accept := accept or not history.baseline:
        result = sequential.run_baseline(repeat, suite.steps, limits)
        found = gate(baseline, result, limits) if baseline else None
    elif baseline:
        # With one step, the user has asked for just so many runs.
        fresh = suite.repeat_in(tonight / _FRESH, seeds.start) if len(suite.steps) > 1 else None
        result, found = sequential.run_until_decided(repeat, suite.steps, baseline, limits, fresh)
        night.fresh_seeds = list(seeds) if (tonight / _FRESH).exists() else []
        if found.new and not found.reasons:
            add_cases(baseline.folder, result, found.new)
            night.notes.append(
                f"Added to the baseline, and judged from the next night on: {'; '.join(found.new)}."
            )
    else:
        result = repeat(None, suite.steps[0])
        found = None

    if baseline and found:
        about_code = suite.on_changed_code(baseline)
        found = replace(found, notes=[*found.notes, *about_code])
        night.notes += about_code

    faults = faults_of(result)
    required = findings(result.groups)
    night.unmet = with_verdict(required, NOT_MET)
    night.reasons = found.reasons if found else faults + night.unmet + trouble
    night.doubts = found.open_questions[:_MOST_DOUBTS] if found and not night.reasons else []
    night.verdict = REGRESSED if night.reasons else UNDECIDED if night.doubts else PASSED
    # A night with a failed run is no measure of anything.
    night.accepted = accept and not faults
    night.notes += with_verdict(required, UNDECIDED)[:_MOST_DOUBTS] * night.accepted
    night.figures = figures_of(result)
    night.unsettled = unsettled_in(result)
    night.lower_limits = lower_limits_in(result)
    night.differs = causes_between(baseline, result) if baseline else None
    night.notes += once_each((g.case.label, note) for g in result.groups for note in what_sets_apart(g))
    night.finished = True
    return found


def _bring_up_to_date(history: History, nights: Path) -> bool:
    """Add what nights still lack, where their folders are kept: newer figures, and what differs from other nights."""
    before = history.model_dump()
    shown = history.nights[-SHOWN_NIGHTS:]
    for night in (n for n in shown if n.finished and n.lower_limits is None):
        with suppress(BadInput):
            result = read_night(nights / night.name)
            night.lower_limits = lower_limits_in(result)
            if not result.unfinished():
                night.figures = figures_of(result)
                night.unsettled = unsettled_in(result)
    for night in (n for n in history.first_bad_nights() if n.changed_since is None and n in shown):
        for good in history.good_nights_before(night):
            with suppress(BadInput):
                night.changed = causes_between(
                    read_night(nights / good.name), read_night(nights / night.name)
                )
                night.changed_since = good.name
                break
    return history.model_dump() != before
