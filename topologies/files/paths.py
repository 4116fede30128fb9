"""Changing a value of a scenario by its path, such as `primary_users.1.busy_s` or `links.*.loss_db`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from topologies.errors import BadInput, shown, suggestion
from topologies.files import references
from topologies.files.scenario_file import ENTRIES, MOST
from topologies.model.scenario import Scenario
from topologies.model.values import explain, first_fault

PARTS = ("links", "positions", "flows", "events", "primary_users", "jammers")
# A key takes the place of others that say the same thing.
_ALTERNATIVES = {
    "loss_db": ("quality", "state"),
    "quality": ("loss_db", "state"),
    "state": ("quality", "loss_db"),
    "idle_s": ("duty_cycle",),
    "duty_cycle": ("idle_s",),
    "channel_ghz": ("channels_ghz",),
    "channels_ghz": ("channel_ghz",),
    "bursts_s": ("busy_s", "idle_s", "duty_cycle", "activity"),
    "busy_s": ("bursts_s", "repeat_s"),
}
# By the kind of fading: the keys that it has no use for, and that would be refused beside it.
_UNUSED = {"none": ("k_factor_db", "doppler_hz"), "rayleigh": ("k_factor_db",)}

# The keys and indices that lead from a scenario to one of its values.
_Place = tuple[Any, ...]


class Given(NamedTuple):
    """A value as the user wrote it, and where."""

    key: str
    value: Any
    location: str


def is_path(key: str) -> bool:
    return key.partition(".")[0] in PARTS


def _name(place: Iterable[Any]) -> str:
    return ".".join(str(step + 1) if isinstance(step, int) else step for step in place)


def _word(value: Any) -> str:
    return str(value).strip().lower()


def _is_none(value: Any) -> bool:
    return _word(value) in ("none", "null")


def _keys_at(place: _Place) -> list[str]:
    """Give the keys that the value at a place may have, which are none unless it is a mapping."""
    kind = place[-2] if isinstance(place[-1], int) else place[-1] if place[-1] == "receiver" else None
    return list(ENTRIES[kind].model_fields) if kind in ENTRIES else []


def _rows(given: Given, place: _Place, step: str, count: int) -> range:
    if step == "*" and count:
        return range(count)
    if step.isascii() and step.isdigit() and len(step) < 10 and 1 <= int(step) <= count:
        return range(int(step) - 1, int(step))
    name = _name(place)
    there = (
        f"There are {name}.1 to {name}.{count}, and {name}.* for all."
        if count > 1
        else f"There is only {name}.1."
    )
    raise BadInput(
        f"{given.location}: {shown(given.key)} matches nothing. {there if count else f'The scenario has no {name}.'}"
    )


def _check_key(given: Given, place: _Place, key: str) -> None:
    if key not in (keys := _keys_at(place)):
        raise BadInput(
            f"{given.location}: {shown(given.key)} matches nothing. {suggestion(key, keys) if key else ''} "
            f"The keys of {_name(place)} are: {', '.join(keys)}."
        )
    if key == "file":
        raise BadInput(f"{given.location}: a flow's file is read with its scenario. Name it there.")


class _Draft:
    """The parts of a scenario while they are changed. An entry becomes plain data when a path reaches it."""

    def __init__(self, scenario: Scenario) -> None:
        self._parts: dict[str, list[Any]] = {part: list(getattr(scenario, part)) for part in PARTS}
        # By the place of each value that was given and still stands, who gave it.
        self.owners: dict[_Place, Given] = {}
        # By the key of each path, the places that it names.
        self.places: dict[str, list[_Place]] = {}
        # The keys of the paths that lost a value to an alternative key, or to a kind of fading.
        self.replaced: set[str] = set()
        self._blame: dict[_Place, Given] = {}

    def _at(self, place: _Place) -> Any:
        """Give the plain data at a place, or an empty mapping or list if there is nothing yet."""
        value: Any = self._parts
        for depth, step in enumerate(place, 1):
            if isinstance(step, str):
                value.setdefault(step, {} if _keys_at(place[:depth]) else [])
            elif isinstance(value[step], BaseModel):
                value[step] = value[step].model_dump(mode="json", exclude_unset=True, exclude_none=True)
            value = value[step]
        return value

    def _need_mapping(self, given: Given, place: _Place) -> None:
        """Make sure that there is a mapping at a place, whose keys can then be changed."""
        if not isinstance(self._at(place), dict):
            raise BadInput(f"{given.location}: {_name(place)} needs 'key: value' pairs, in braces.")

    def _named(self, given: Given, place: _Place, steps: Sequence[str]) -> Iterator[_Place]:
        """Give each place to which some more steps of a path lead."""
        if not steps:
            yield place
        elif _keys_at(place):
            _check_key(given, place, steps[0])
            self._need_mapping(given, place)
            yield from self._named(given, (*place, steps[0]), steps[1:])
        else:
            rows = self._at(place)
            if not isinstance(rows, list):
                raise BadInput(
                    f"{given.location}: {shown(given.key)} matches nothing. Give {_name(place)} as a whole."
                )
            for row in _rows(given, place, steps[0], len(rows)):
                yield from self._named(given, (*place, row), steps[1:])

    def change(self, given: Given) -> None:
        part, *steps = given.key.split(".")
        self.places[given.key] = list(self._named(given, (part,), steps))
        for place in self.places[given.key]:
            self._blame[place[:2]] = given
            self._give(given, place, deepcopy(given.value))

    def _give(self, given: Given, place: _Place, value: Any) -> None:
        """Put a value at a place. A mapping changes only the keys that it has."""
        if _keys_at(place) and isinstance(value, Mapping):
            self._need_mapping(given, place)
            for key, item in value.items():
                _check_key(given, place, key)
                self._give(given, (*place, key), item)
            return
        around, key = place[:-1], place[-1]
        if isinstance(key, int) and _keys_at(place):
            _check_key(given, place, "")
        if not around:
            self._parts[key] = self._entries(given, key, value)
        elif isinstance(key, str) and key != "fading" and _is_none(value):
            self._at(around).pop(key, None)
        else:
            # Alternatives within one mapping stay, and are refused as in a file.
            alternatives = [
                alternative
                for alternative in _ALTERNATIVES.get(key, ())
                if self.owners.get((*around, alternative)) is not given
            ]
            self._remove(around, alternatives)
            self._at(around)[key] = value
        self.owners[place] = given

    def _entries(self, given: Given, part: str, value: Any) -> list[Any]:
        """Check a list that is to replace a whole part of the scenario."""
        entries = [] if _is_none(value) else value
        if not isinstance(entries, list):
            _rows(given, (part,), "", len(self._parts[part]))
        if len(entries) > MOST.get(part, len(entries)):
            raise BadInput(f"{given.location}: over the limit of {MOST[part]:,} {part}. Use fewer.")
        if part == "flows" and not entries:
            raise BadInput(f"{given.location}: a scenario needs a flow. Give flows one at least.")
        for row, entry in enumerate(entries):
            for key in entry if isinstance(entry, Mapping) else [""]:
                _check_key(given, (part, row), key)
            self._blame[part, row] = given
        return list(entries)

    def _remove(self, place: _Place, keys: Iterable[str]) -> None:
        for key in keys:
            self._at(place).pop(key, None)
            if owner := self.owners.pop((*place, key), None):
                self.replaced.add(owner.key)

    def finished(self) -> dict[str, tuple[BaseModel, ...]]:
        """Give the parts, with each changed entry checked."""
        for place in [place for place in self.owners if place[-1] == "fading"]:
            self._remove(place[:-1], _UNUSED.get(_word(self._at(place)), ()))
        for (part, row), given in (item for item in self._blame.items() if len(item[0]) == 2):
            try:
                self._parts[part][row] = ENTRIES[part].model_validate(self._parts[part][row])
            except ValidationError as error:
                fault = first_fault(error)
                name = _name([part, row, *(step for step in fault["loc"] if isinstance(step, str))])
                raise BadInput(f"{given.location}: {explain(fault, name)}") from error
        return {part: tuple(rows) for part, rows in self._parts.items()}


def _as_data(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return list(map(_as_data, value)) if isinstance(value, tuple) else value


def _value(scenario: Scenario, place: _Place) -> Any:
    """Give the value at a place as plain data, or None if a later path has removed the place."""
    value: Any = scenario
    for step in place:
        if isinstance(step, str):
            value = getattr(value, step, None)
        elif step < len(value or ()):
            value = value[step]
        else:
            return None
    return _as_data(value)


def _in_order(givens: Iterable[Given]) -> list[Given]:
    """Put a path after any that holds it, and a number after `*`. Other paths keep the order of their last mention."""
    last = {given.key: (at, given) for at, given in enumerate(givens)}
    mentioned = [given for _, given in sorted(last.values())]
    return sorted(mentioned, key=lambda given: [step != "*" for step in given.key.split(".")])


def changed(scenario: Scenario, givens: Iterable[Given]) -> tuple[Scenario, dict[str, Any]]:
    """Give the scenario with some values changed, and each of those as it was understood.

    A path with numbers wins over one with `*`, in whichever order they come. Otherwise the later of two paths wins.
    The value `none` removes a key.
    """
    if not (ordered := _in_order(givens)):
        return scenario, {}
    draft = _Draft(scenario)
    for given in ordered:
        draft.change(given)
    scenario = scenario.model_copy(update=draft.finished())
    standing = {given.key: place[: given.key.count(".") + 1] for place, given in draft.owners.items()}
    for given in (given for given in ordered if given.key not in standing):
        # A sweep that is replaced would run one case several times.
        if given.key not in draft.replaced or given.location == "--sweep":
            raise BadInput(
                f"{given.location}: {shown(given.key)} changes nothing, as other paths give all its values. Remove it."
            )
    values = {
        given.key: _value(scenario, standing.get(given.key) or draft.places[given.key][-1])
        for given in ordered
    }
    for _, words in references.faults(scenario):
        raise BadInput(f"{ordered[0].location} {', '.join(values)}: {words}")
    return scenario, values
