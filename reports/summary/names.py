"""Finding a figure by the name that a user gives: a headline, or any column of a run, flow, node, link or primary user."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from reports.summary.declaration import Better, Headline, Missing, Needs, Role, rows_of
from reports.summary.group import Group
from reports.summary.headlines import FIGURES, NAMED, TAIL_DELAY
from topologies.errors import BadInput, shown, suggestion
from topologies.model.values import unit_of

_BY_KEY = {metric.key: metric for metric in FIGURES}
_ROWS = {"flows": "Flow", "nodes": "Node", "links": "Link", "occupants": "Primary user or jammer"}
_IN_A_ROW = re.compile(rf"({'|'.join(_ROWS)})\.0*(\d{{1,9}}(?:-\d{{1,9}})?)\.(.+)", re.ASCII)


def _columns(record: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    """List the keys of the numbers in a record, joined by dots as in the CSV files."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from [prefix + key] * ("mean" in value)
            yield from _columns(value, f"{prefix}{key}.")
        elif not isinstance(value, str | list):
            yield prefix + key


def _column(key: str) -> Headline:
    """Declare a column that is no headline, with a title and a unit from its key."""
    name, _, statistic = key.removeprefix("steady.").partition(".")
    unit = unit_of(name)
    words = [*name.split("_")[: -1 if unit else None], *filter(None, [statistic.replace("_", " ")])]
    is_delay = key.startswith("steady.") and "delay" in key
    return Headline(
        key=key,
        title=" ".join(words).capitalize() + ("" if key.startswith("steady.") else ", whole run"),
        unit=unit,
        better=Better.LESS,
        role=Role.SHOWN,
        missing=Missing.FAILED if "delay" in key else Missing.DOES_NOT_APPLY,
        shows_outside=name == "delay_s",
        censored=TAIL_DELAY.censored if is_delay else "",
    )


def _among(name: str, columns: Sequence[str]) -> Headline | None:
    in_lower_case = {column.lower(): column for column in columns}
    for wanted in (NAMED[name].key,) if name in NAMED else (name, f"steady.{name}"):
        if key := in_lower_case.get(wanted):
            return _BY_KEY.get(key) or _column(key)
    return None


def figure_named(name: str, groups: Sequence[Group], option: str = "--y") -> Headline:
    wanted = name.strip().lower().replace(" ", "_")
    declared = {
        word: own for group in groups for own in group.declared.values() for word in (own.key, *own.aliases)
    }
    if known := NAMED.get(wanted) or _BY_KEY.get(wanted) or declared.get(wanted):
        return known
    runs = [run for group in groups if (run := group.complete[0] if group.complete else group.expected)]
    if match := _IN_A_ROW.fullmatch(wanted):
        table, number, rest = match.groups()
        rows = [row for run in runs for row in rows_of(run, table) if str(row["id"]) == number]
        if not rows:
            raise BadInput(f"{option} {shown(name)}: no case has a row with the id {number} in {table}.csv.")
        columns = list({column: None for row in rows for column in _columns(row)})
        path = f"{table}.{number}."
        if found := _among(rest, columns):
            return replace(
                found,
                key=path + found.key,
                title=f"{_ROWS[table]} {number}: {found.title[0].lower()}{found.title[1:]}",
                censored=path + found.censored.removeprefix("totals.") if found.censored else "",
                worst_of=None,
                needs=Needs.NOTHING,
            )
        raise BadInput(f"{option} {shown(name)}: {table}.csv has no such column. {suggestion(rest, columns)}")
    columns = list(
        {column: None for run in runs for column in _columns({**run["totals"], "steady": run["steady"]})}
    )
    if found := _among(wanted, columns):
        return found
    raise BadInput(
        f"{option} {shown(name)}: there is no such figure. {suggestion(wanted, [*NAMED, *declared, *columns])} "
        "Name a headline such as throughput, a column of runs.csv, or one of a flow as in flows.2.delay."
    )
