"""What was not the same in two campaigns: settings, defaults, scenarios, seeds and code."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reports.stored import PLUGIN_FILES, CampaignRecord
from reports.summary.group import Group
from topologies.model.values import written

SETTING = "setting"
DEFAULT = "default"
SCENARIO = "scenario"
SEEDS = "seeds"
CODE = "code"
_PARTS = ("links", "positions", "flows", "events", "primary_users", "jammers")
_MOST_NAMED = 3


class Condition(NamedTuple):
    name: str
    before: str
    after: str
    kind: str


def _circumstances(group: Group) -> dict[tuple[str, str], str]:
    seeds = sorted(group.case.runs.values())
    found = {
        ("channel", SETTING): group.case.channel,
        ("profile", SETTING): group.case.profile,
        ("seeds", SEEDS): f"{seeds[0]} to {seeds[-1]}",
    }
    for key in ("code_hash", "commit"):
        found[key, CODE] = ", ".join(
            sorted({str(record.get(key) or "none")[:12] for record in group.provenance})
        )
    return found


def _is_given(key: str, group: Group, record: CampaignRecord) -> bool:
    """An older record has only its command to tell."""
    if group.case.given is not None:
        return key in group.case.given
    return key in record.command.lower() or (key == "run.duration_s" and "--duration" in record.command)


def _of_pair(sides: tuple[Group, Group], records: Sequence[CampaignRecord]) -> Iterator[Condition]:
    before, after = sides
    old, new = map(_circumstances, sides)
    for (name, kind), value in old.items():
        yield Condition(name, value, new[name, kind], kind)
    same_defaults = (before.case.profile, before.case.channel) == (after.case.profile, after.case.channel)
    for key in before.case.settings | after.case.settings:
        values = [group.case.settings.get(key) for group in sides]
        is_given = any(map(_is_given, [key] * 2, sides, records))
        # A newer release has more settings, whose defaults do what the older one did.
        if values[0] != values[1] and (is_given or all(key in group.case.settings for group in sides)):
            is_chosen = is_given or not same_defaults
            a, b = (
                written(group.case.settings[key]) if key in group.case.settings else "–" for group in sides
            )
            yield Condition(key, a, b, SETTING if is_chosen else DEFAULT)
    # Where scenarios are drawn from the seed, those of two seeds differ for no other reason.
    if before.first and after.first and not (after.is_redrawn and before.first.seed != after.first.seed):
        for part in _PARTS:
            had, has = (getattr(logs.scenario, part) for logs in (before.first, after.first))
            if set(had) != set(has):
                now = f"{len(has)}, {len(set(has) - set(had))} of them new"
                yield Condition(f"{part} of {after.case.topology}", f"{len(had)} {part}", now, SCENARIO)
    if before.case.inputs and after.case.inputs:
        for name in ("plugins", PLUGIN_FILES, "radios and emulator"):
            a, b = (group.case.inputs.get(name, "none") for group in sides)
            yield Condition(name, a, b, SCENARIO)


def what_differs(
    pairs: Sequence[tuple[Group, Group]], before: CampaignRecord, after: CampaignRecord
) -> list[Condition]:
    found = (condition for pair in pairs for condition in _of_pair(pair, (before, after)))
    return list(dict.fromkeys(condition for condition in found if condition.before != condition.after))


def is_same_code(before: Group, after: Group) -> bool:
    """Say whether the code that shapes a run is the same. An older record has only a hash of all the code."""
    if before.event_code and after.event_code:
        return before.event_code == after.event_code
    return _circumstances(before)["code_hash", CODE] == _circumstances(after)["code_hash", CODE]


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def causes(conditions: Sequence[Condition], before: CampaignRecord, after: CampaignRecord) -> list[str]:
    """What could have changed the runs' events, as phrases. Other seeds are only other draws, and so are no cause."""
    kinds = {kind: [c for c in conditions if c.kind == kind] for kind in (SETTING, DEFAULT, SCENARIO, CODE)}
    found = [
        f"{words} ({some([f'{c.name}: {c.before} → {c.after}' for c in kinds[kind]])})"
        for kind, words in ((SETTING, "a setting"), (DEFAULT, "the defaults"))
        if kinds[kind]
    ]
    found += [f"the scenario ({some([c.name for c in kinds[SCENARIO]])})"] if kinds[SCENARIO] else []
    if not before.event_code or not after.event_code:
        return found + (["the code"] if any(c.name == "code_hash" for c in kinds[CODE]) else [])
    # The defaults stand in the code, and have been named already.
    files = [
        f for f in before.other_code(after.event_code) if not (kinds[DEFAULT] and f.endswith("/settings.py"))
    ]
    return found + ([f"the code ({some(files)})"] if files else [])
