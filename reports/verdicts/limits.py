"""Reading a requirement's limit, such as `150 ms`, in the unit of its figure."""

import re
from dataclasses import replace

from reports.summary.declaration import Headline
from topologies.errors import BadInput, shown
from topologies.model.values import number, unit_of

PERCENT = "%"
# The units of each kind of quantity, each as a multiple of the first.
_QUANTITIES: tuple[dict[str, float], ...] = (
    {PERCENT: 1},
    {"s": 1, "ms": 1e-3, "µs": 1e-6, "us": 1e-6, "min": 60},
    {"packets/s": 1, "pps": 1},
    {"kbit/s": 1, "kbps": 1, "Mbit/s": 1e3, "Mbps": 1e3, "bit/s": 1e-3, "bps": 1e-3},
    {"mJ": 1, "J": 1e3, "µJ": 1e-3, "uJ": 1e-3, "nJ": 1e-6},
)
_LIMIT = re.compile(r"\s*([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_BYTES = re.compile("B(?![iI])")
_SHARE = re.compile(r"_(share|ratio|rate)\b")


def in_percent(metric: Headline) -> Headline:
    """Give a share the unit percent, which a plain column of a table lacks."""
    return (
        replace(metric, unit=PERCENT, factor=100) if not metric.unit and _SHARE.search(metric.key) else metric
    )


def limit_of(text: str, metric: Headline, name: str) -> float:
    """Give a limit in the figure's unit. It may lack a unit only if the figure has no other, or `name` ends in one."""
    if not (match := _LIMIT.fullmatch(text)):
        raise BadInput(f"{shown(text)} is not a limit. Write a number with its unit, as in 90% or 150 ms.")
    try:
        value = number(match[1])
    except ValueError as error:
        raise BadInput(str(error)) from error
    units = next((own for own in _QUANTITIES if metric.unit in own), None)
    unit = match[2].replace("μ", "µ") or unit_of(name.strip().lower())
    if units is None and unit.lower() in ("", metric.unit.lower()):
        return value
    # In letter case, only "m" and "M", or "b" and "B", mean different things.
    for known, size in (units or {}).items():
        if unit == known or (unit.lower() == known.lower() and unit != "MJ" and not _BYTES.search(unit)):
            return value * size / (units or {})[metric.unit]
    cure = (
        f"Write it in one of: {', '.join(units)}."
        if units
        else f"Write just a number of {metric.unit or 'them'}."
    )
    fault = f"is in no unit of {metric.title.lower()}" if unit else "has no unit, and so is unclear"
    raise BadInput(f"{shown(text)} {fault}. {cure}")
