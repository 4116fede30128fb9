"""Changing a value of a scenario by its path, such as `primary_users.1.busy_s` or `links.*.loss_db`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from topologies.errors import BadInput, shown, suggestion
from topologies.files import references
from topologies.files.scenario_file import ENTRIES
from topologies.model.scenario import Scenario
from topologies.model.values import explain, first_fault

PARTS = ("links", "positions", "flows", "events", "primary_users", "jammers")
# A key takes the place of another that says the same thing.
_RIVALS = {"loss_db": "quality", "quality": "loss_db", "idle_s": "duty_cycle", "duty_cycle": "idle_s"}


class Given(NamedTuple):
    """A value as the user wrote it, and where."""

    key: str
    value: Any
    location: str


def is_path(key: str) -> bool:
    return key.partition(".")[0] in PARTS


def _rows(given: Given, done: Sequence[str], step: str, count: int) -> range:
    if step == "*" and count:
        return range(count)
    if step.isascii() and step.isdigit() and len(step) < 10 and 1 <= int(step) <= count:
        return range(int(step) - 1, int(step))
    name = ".".join(done)
    there = (
        f"There are {name}.1 to {name}.{count}, and {name}.* for all."
        if count > 1
        else f"There is only {name}.1."
    )
    raise BadInput(
        f"{given.location}: {shown(given.key)} matches nothing. {there if count else f'The scenario has no {name}.'}"
    )


def _targets(given: Given, entry: dict[str, Any], steps: Sequence[str], at: int) -> Iterator[list[Any]]:
    """Give the keys and indices that lead from an entry to each value which the path names from step `at` on."""
    keys = ENTRIES[next(step for step in reversed(steps[:at]) if step in ENTRIES)].model_fields
    key, *rest = steps[at:] or [""]
    if key not in keys or (rest and key not in ENTRIES):
        wanted = ".".join(steps[at:])
        raise BadInput(
            f"{given.location}: {shown(given.key)} matches nothing. {suggestion(wanted, keys) if wanted else ''} "
            f"The keys of {'.'.join(steps[:at])} are: {', '.join(keys)}."
        )
    if key == "file":
        raise BadInput(f"{given.location}: a flow's file is read with its scenario. Name it there.")
    if not rest:
        yield [key]
    elif key == "receiver":
        yield from ([key, *way] for way in _targets(given, entry.setdefault(key, {}), steps, at + 1))
    else:
        for row in _rows(given, steps[: at + 1], rest[0], len(entry.get(key, ()))):
            yield from ([key, row, *way] for way in _targets(given, entry[key][row], steps, at + 2))


def _assign(entry: Any, way: Sequence[Any], value: Any) -> None:
    *around, key = way
    for step in around:
        entry = entry[step]
    if key != "fading" and str(value).strip().lower() in ("none", "null"):
        entry.pop(key, None)
        return
    entry.pop(_RIVALS.get(key), None)
    entry[key] = value
    if key == "fading":
        # Keys that the new kind of fading has no use for would be refused.
        kind = str(value).strip().lower()
        for unused in ("k_factor_db",) * (kind != "rician") + ("doppler_hz",) * (kind == "none"):
            entry.pop(unused, None)


def _value(entry: Any, way: Sequence[Any]) -> Any:
    for step in way:
        entry = entry[step] if isinstance(step, int) else getattr(entry, step)
    return list(entry) if isinstance(entry, tuple) else entry


def changed(scenario: Scenario, givens: Iterable[Given]) -> tuple[Scenario, dict[str, Any]]:
    """Give the scenario with some values changed, and each of those as it was understood.

    A path with numbers wins over one with `*`, in whichever order they come. The value `none` removes a key.
    """
    ordered = sorted(
        {given.key: given for given in givens}.values(), key=lambda given: (-given.key.count("*"), given.key)
    )
    if not ordered:
        return scenario, {}
    parts: dict[str, list[BaseModel]] = {part: list(getattr(scenario, part)) for part in PARTS}
    entries: dict[tuple[str, int], dict[str, Any]] = {}
    blame: dict[tuple[str, int], Given] = {}
    # By the place of each value, the path that gave it last.
    owners: dict[tuple[Any, ...], str] = {}
    for given in ordered:
        part, number, *_ = steps = [*given.key.split("."), ""][: max(2, given.key.count(".") + 1)]
        for row in _rows(given, [part], number, len(parts[part])):
            entry = entries.setdefault(
                (part, row), parts[part][row].model_dump(mode="json", exclude_unset=True, exclude_none=True)
            )
            blame[part, row] = given
            for way in list(_targets(given, entry, steps, 2)):
                _assign(entry, way, given.value)
                owners[part, row, *way] = given.key
    for (part, row), entry in entries.items():
        try:
            parts[part][row] = ENTRIES[part].model_validate(entry)
        except ValidationError as error:
            fault = first_fault(error)
            name = ".".join([part, str(row + 1), *(step for step in fault["loc"] if isinstance(step, str))])
            raise BadInput(f"{blame[part, row].location}: {explain(fault, name)}") from error
    values = {key: _value(parts[part][row], way) for (part, row, *way), key in owners.items()}
    for given in (given for given in ordered if given.key not in values):
        raise BadInput(
            f"{given.location}: {shown(given.key)} changes nothing, as other paths give all its values. Remove it."
        )
    scenario = scenario.model_copy(update={part: tuple(rows) for part, rows in parts.items()})
    for _, words in references.faults(scenario):
        raise BadInput(f"{ordered[0].location} {', '.join(values)}: {words}")
    return scenario, values
