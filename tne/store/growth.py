"""What a folder's campaign.json becomes when a plan is added to it, or why the two do not go together."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from reports import stored
from reports.stored import PLUGIN_FILES, CampaignRecord, CaseRecord
from reports.summary.conditions import some
from tne.planning.plan import MOST_RUNS, Case, Plan, Run, hash_of, unique
from tne.planning.provenance import event_code
from tne.planning.settings import CATALOGUE
from topologies.errors import BadInput
from topologies.model.values import unit_of, written

# It changes what is measured, and no run.
_WARMUP = "run.warmup_s"
# What a campaign's cases share, whatever their scenarios.
_SHARED_INPUTS = ("plugins", PLUGIN_FILES, "radios and emulator")


def record_of(case: Case, seeds: range) -> CaseRecord:
    return CaseRecord(
        label=case.label,
        topology=case.topology,
        swept=case.swept,
        units={
            key: CATALOGUE[key].unit if key in CATALOGUE else unit_of(key)
            for key in (*case.swept, *case.changed)
        },
        channel=case.channel,
        profile=case.profile,
        settings=case.settings,
        runs={Run(case, seed).name: seed for seed in seeds},
        given=case.given,
        inputs=case.input_hashes(),
        has_devices=case.has_devices,
        requirements=list(case.requirements),
    )


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")


def grown(folder: Path, plan: Plan, command: str) -> tuple[CampaignRecord, Plan]:
    """The record with the plan's runs in it, and the plan with the folder names that the record has for them."""
    if (folder / "campaign.json").exists():
        record = stored.read_campaign(folder)
    else:
        record = CampaignRecord(
            identity="", command=command, created=now(), cases=[], event_code=event_code()
        )
    known = {case.key: case for case in record.cases}
    wanted = [record_of(case, plan.seeds) for case in plan.cases]
    if conflicts := list(dict.fromkeys(_conflicts(record, wanted))):
        raise BadInput(
            f"{folder}: holds another campaign (`{record.command}`): {'; '.join(conflicts[:4])}. Choose another --out."
        )

    taken = {_prefix(case) for case in record.cases}
    cases = []
    for case, new in zip(plan.cases, wanted, strict=True):
        old = known.get(new.key)
        cases.append(replace(case, folder=_prefix(old) if old else unique(case.folder, "{}-{}", taken)))
        runs = (old.runs if old else {}) | {Run(cases[-1], seed).name: seed for seed in plan.seeds}
        new.runs = dict(sorted(runs.items(), key=lambda run: run[1]))
        new.label = (old or new).label
        known[new.key] = new
    _share_warmup(known.values(), wanted[0], folder)
    # Requirements change no run, so a scenario's latest ones hold for its earlier cases too.
    requirements = {new.topology: new.requirements for new in wanted}
    for each in known.values():
        each.requirements = requirements.get(each.topology, each.requirements)
    if (total := sum(len(case.runs) for case in known.values())) > MOST_RUNS:
        raise BadInput(
            f"{folder}: would hold {total:,} runs, over the limit of {MOST_RUNS:,}. Choose another --out."
        )
    earlier = [each for each in (*record.earlier_commands, record.command) if each != command]
    record.earlier_commands = earlier if total > len(plan) else []
    record.command = command
    order = {name: at for at, name in enumerate(dict.fromkeys(case.topology for case in known.values()))}
    record.cases = sorted(known.values(), key=lambda case: order[case.topology])
    record.identity = hash_of([record.event_code, *(case.model_dump() for case in record.cases)])
    return record, replace(plan, cases=cases)


def _share_warmup(cases: Iterable[CaseRecord], latest: CaseRecord, folder: Path) -> None:
    """Give every case the warm-up of the latest command, or take an earlier command's back if that has none."""

    def is_by_option(case: CaseRecord) -> bool:
        return (case.given or {}).get(_WARMUP) == "option" and _WARMUP not in case.swept

    warmup_s = latest.settings[_WARMUP] if is_by_option(latest) else None
    for case in (case for case in cases if is_by_option(latest) or is_by_option(case)):
        if (warmup_s or 0) >= case.settings["run.duration_s"]:
            raise BadInput(
                f"{folder}: {_WARMUP} would leave nothing of the runs of {case.label} there. Lower it."
            )
        case.settings = case.settings | {_WARMUP: warmup_s}
        others = {key: origin for key, origin in (case.given or {}).items() if key != _WARMUP}
        case.given = others | ({_WARMUP: "option"} if is_by_option(latest) else {})


def without(record: CampaignRecord, names: Collection[str]) -> CampaignRecord:
    """Give the record without some runs, and with commands that ask for no more repeats than are left."""
    cases = [
        case.model_copy(update={"runs": runs})
        for case in record.cases
        if (runs := {name: seed for name, seed in case.runs.items() if name not in names})
    ]
    last_seed = max(seed for case in cases for seed in case.runs.values())

    def fewer(found: re.Match[str]) -> str:
        return f" --repeat {max(1, min(int(found[1]), last_seed + 1 - int(found[2])))} --seed {found[2]}"

    *earlier, command = dict.fromkeys(
        re.sub(r" --repeat (\d+) --seed (\d+)", fewer, each) for each in record.commands
    )
    changes = {"cases": cases, "command": command, "earlier_commands": earlier}
    return record.model_copy(update=changes | {"dropped_runs": record.dropped_runs + len(names)})


def _prefix(case: CaseRecord) -> str:
    return next(iter(case.runs)).rpartition("-seed")[0]


def _conflicts(record: CampaignRecord, wanted: list[CaseRecord]) -> Iterator[str]:
    if not record.cases:
        return
    if not record.event_code:
        yield "an earlier release of tne wrote it, and its runs may differ from this one's"
        return
    if files := record.other_code(event_code()):
        yield f"code that can change a run differs ({some(files)})"
    first = record.cases[0]
    if first.swept.keys() != wanted[0].swept.keys():
        there, here = (", ".join(case.swept) or "nothing" for case in (first, wanted[0]))
        yield f"it sweeps {there}, and this sweeps {here}"
        return
    by_key, by_topology = ({getattr(case, by): case for case in record.cases} for by in ("key", "topology"))
    for new in wanted:
        yield from _differences(by_key.get(new.key) or by_topology.get(new.topology) or first, new)


def _differences(old: CaseRecord, new: CaseRecord) -> Iterator[str]:
    """`old` is the same case or, failing that, the nearest. Another scenario may have settings of its own."""
    if options := [name for name in ("channel", "profile") if getattr(old, name) != getattr(new, name)]:
        yield from (
            f"--{name} is {getattr(old, name)} there, and {getattr(new, name)} here" for name in options
        )
        return
    same_scenario = old.topology == new.topology
    givens = [case.given or {} for case in (old, new)]
    for key in old.settings | new.settings:
        origins = {given.get(key) for given in givens}
        is_shared = same_scenario or "option" in origins
        must_match = old.key == new.key or (is_shared and any(origins) and key not in new.swept)
        if (
            must_match
            and key != _WARMUP
            and (there := old.settings.get(key)) != (here := new.settings.get(key))
        ):
            yield f"{key} is {written(there)} there, and {written(here)} here"
    for name in (name for name in old.inputs | new.inputs if old.inputs.get(name) != new.inputs.get(name)):
        if name in _SHARED_INPUTS:
            yield f"its {name} differ"
        elif same_scenario:
            yield f"the {name} of {new.topology} differ"
    (a, *_, b), (c, *_, d) = (sorted([*case.runs.values()] * 2) for case in (old, new))
    if c > b + 1 or d < a - 1:
        yield f"its seeds are {a} to {b}, which {c} to {d} neither overlap nor continue"
