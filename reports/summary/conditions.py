"""What was not the same in two campaigns: settings, defaults, scenarios, seeds and code."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from reports.stored import PLUGIN_FILES, CampaignRecord
from reports.summary.group import Group
from topologies.model.scenario import Scenario
from topologies.model.values import written

SETTING = "setting"
DEFAULT = "default"
SCENARIO = "scenario"
SEEDS = "seeds"
CODE = "code"
_PARTS = ("links", "positions", "flows", "events", "primary_users", "jammers")
# The keys that say which entry it is, and so are in its name.
_NAMING = ("between", "link", "node", "at_s")
_MOST_NAMED = 3
# A change of movement alters thousands of events.
_MOST_ENTRIES = 20
_MOST_CHARACTERS = 60


class Condition(NamedTuple):
    name: str
    before: str
    after: str
    kind: str

    def brief(self) -> tuple[str, str, str]:
        """Give its name and values, with a long value cut short."""
        before, after = (
            value if len(value) <= _MOST_CHARACTERS else value[: _MOST_CHARACTERS - 1] + "…"
            for value in (self.before, self.after)
        )
        return self.name, before, after


def _circumstances(group: Group) -> dict[tuple[str, str], str]:
    seeds = sorted(group.case.runs.values())
    found = {
        ("channel", SETTING): "the devices' own links" if group.is_from_outside else group.case.channel,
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


def _name_of(part: str, number: int, entry: dict[str, Any]) -> str:
    if ends := entry.get("between") or entry.get("link"):
        name = "link {}→{}".format(*ends) if entry.get("one_way") else "link {}-{}".format(*sorted(ends))
        name += f" on {entry['channel_ghz']:g} GHz" if "channel_ghz" in entry else ""
    elif "node" in entry:
        name = f"node {entry['node']}"
    else:
        name = f"{part.removesuffix('s').replace('_', ' ')} {number}"
    return f"{name} at {written(entry['at_s'])} s" if "at_s" in entry else name


def _entries(scenario: Scenario, part: str) -> dict[str, dict[str, Any]]:
    """Give the values of each entry in a part of a scenario, by a name such as `link 1-2`."""
    found = {}
    seen = Counter[str]()
    for number, entry in enumerate(scenario.as_data().get(part, ()), 1):
        name = _name_of(part, number, entry)
        seen[name] += 1
        name += f" ({seen[name]})" if seen[name] > 1 else ""
        found[name] = {key: value for key, value in entry.items() if key not in _NAMING}
    return found


def _own_values(entry: dict[str, Any] | None, other: dict[str, Any] | None) -> str:
    """Write the values of an entry that its counterpart does not share."""
    if entry is None:
        return "absent"
    own = [
        f"{key} {value if isinstance(value, str) else written(value)}"
        for key, value in entry.items()
        if other is None or other.get(key) != value
    ]
    return ", ".join(own) or ("present" if other is None else "default")


def _of_part(before: Scenario, after: Scenario, part: str, topology: str) -> Iterator[Condition]:
    if set(getattr(before, part)) == set(getattr(after, part)):
        return
    had, has = (_entries(scenario, part) for scenario in (before, after))
    changed = [name for name in had | has if had.get(name) != has.get(name)]
    for name in changed[:_MOST_ENTRIES]:
        old, new = had.get(name), has.get(name)
        yield Condition(f"{name} of {topology}", _own_values(old, new), _own_values(new, old), SCENARIO)
    if len(changed) > _MOST_ENTRIES:
        now = f"{len(has)}, {len(set(getattr(after, part)) - set(getattr(before, part)))} of them new"
        yield Condition(f"{part} of {topology}", f"{len(had)} {part}", now, SCENARIO)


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
            yield from _of_part(before.first.scenario, after.first.scenario, part, after.case.topology)
    if before.case.inputs and after.case.inputs:
        for name in ("plugins", PLUGIN_FILES, "radios and emulator"):
            a, b = (group.case.inputs.get(name, "none") for group in sides)
            yield Condition(name, a, b, SCENARIO)


def what_differs(
    pairs: Sequence[tuple[Group, Group]], before: CampaignRecord, after: CampaignRecord
) -> list[Condition]:
    found = (condition for pair in pairs for condition in _of_pair(pair, (before, after)))
    return list(dict.fromkeys(condition for condition in found if condition.before != condition.after))


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def causes(
    conditions: Sequence[Condition], before: CampaignRecord | Group, after: CampaignRecord | Group
) -> list[str]:
    """What could have changed the runs' events, as phrases. Other seeds are only other draws, and so are no cause."""
    kinds = {kind: [c for c in conditions if c.kind == kind] for kind in (SETTING, DEFAULT, SCENARIO, CODE)}
    found = [
        f"{words} ({some(['{}: {} → {}'.format(*c.brief()) for c in kinds[kind]])})"
        for kind, words in ((SETTING, "a setting"), (DEFAULT, "the defaults"), (SCENARIO, "the scenario"))
        if kinds[kind]
    ]
    if not before.event_code or not after.event_code:
        return found + (["the code"] if any(c.name == "code_hash" for c in kinds[CODE]) else [])
    # The defaults stand in the code, and have been named already.
    changed = sorted({name for name, _ in before.event_code.items() ^ after.event_code.items()})
    files = [name for name in changed if not (kinds[DEFAULT] and name.endswith("/settings.py"))]
    return found + ([f"the code ({some(files)})"] if files else [])


def against_baseline(found: Sequence[str]) -> str:
    """Put the phrases of `causes` into a sentence."""
    if not found:
        return "No setting, default, scenario or code that shapes a run differs from the baseline now."
    return f"What differs from the baseline now: {'; '.join(found)}."
