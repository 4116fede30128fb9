"""Field types that read values as people type them, and the messages for those that will not do."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from pydantic import BeforeValidator, ValidationError

from topologies.errors import shown, suggestion

_UNITS = {
    "s": "s",
    "ms": "ms",
    "us": "µs",
    "m": "m",
    "mps": "m/s",
    "hz": "Hz",
    "ghz": "GHz",
    "db": "dB",
    "dbm": "dBm",
}
_UNITS |= {"pps": "packets/s", "kbps": "kbit/s", "mj": "mJ", "bytes": "bytes"}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def number(value: Any) -> float:
    text = str(value).strip().replace("−", "-")
    if "," in text and _GROUPED.fullmatch(text):
        raise ValueError(
            f"{shown(value)} is ambiguous. Write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    try:
        found = float(text.replace(",", "."))
    except ValueError:
        found = math.nan
    if not math.isfinite(found):
        raise ValueError(
            f"{shown(value)} is not a number. Write digits only, with no unit or thousands separator."
        )
    return found


def _whole(value: Any) -> int:
    if isinstance(value, str) and _GROUPED.fullmatch(value.strip()):
        raise ValueError(f"{shown(value)} is ambiguous. Write a whole number with no separator.")
    found = number(value)
    if not found.is_integer():
        raise ValueError(f"{shown(value)} is not a whole number. Round it or, for several, write [a, b].")
    return int(found)


def _word(value: Any) -> Any:
    return value.strip().lower().replace("-", "_") if isinstance(value, str) else value


def _items(value: Any) -> list[Any]:
    """Split a list, a single value, or text with commas, semicolons or spaces between the items."""
    items: list[Any] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, str):
            # Beside semicolons, a comma is a decimal comma.
            items += filter(None, re.split(r"[;\s]+" if ";" in item else r"[,\s]+", item.strip().strip("[]")))
        else:
            items.append(item)
    return items


AS_NUMBER = BeforeValidator(number)
AS_WHOLE = BeforeValidator(_whole)
AS_WORD = BeforeValidator(_word)
AS_LIST = BeforeValidator(_items)


def first_fault(error: ValidationError) -> Any:
    """An unknown key comes first, since a typo also makes the intended key look missing."""
    return min(error.errors(include_url=False), key=lambda fault: fault["type"] != "extra_forbidden")


def explain(fault: Any, name: str, keys: Iterable[str] = ()) -> str:
    """Give the fault and its cure. `keys` are those allowed beside `name`."""
    kind = fault["type"]
    value = fault["input"]
    context = fault.get("ctx", {})
    bounds = {
        "greater_than": "above",
        "greater_than_equal": "at least",
        "less_than": "below",
        "less_than_equal": "at most",
    }
    if kind == "extra_forbidden":
        if name[:1].isdigit():
            return f"{shown(name)} stands alone, as after a decimal comma. Inside {{...}}, write a decimal point."
        if ":" in name:
            return f"unknown key {shown(name)}. Put a space after the colon."
        return f"unknown key {shown(name)}. {suggestion(name, keys)}"
    if kind == "missing":
        return f"'{name}' is missing. Add it."
    if kind in bounds:
        return f"{name} is {str(value)[:60]}. Make it {bounds[kind]} {next(iter(context.values())):,g}."
    if kind == "literal_error":
        choices: Sequence[str] = re.findall(r"'([^']*)'", context["expected"])
        return f"{name} cannot be {shown(value)}. {suggestion(str(value), choices)}"
    if kind == "value_error":
        return f"{name}: {context['error']}"
    if kind in ("too_short", "too_long"):
        limit = (
            f"at least {context['min_length']:,}"
            if kind == "too_short"
            else f"at most {context['max_length']:,}"
        )
        return f"{name} has {len(value):,} entries. Give it {limit}."
    if kind in ("model_type", "dict_type"):
        return f"{name} needs 'key: value' pairs here, not {shown(value)}."
    if kind in ("list_type", "tuple_type"):
        return f"{name} must be a list. Start each entry with '- ', or put the entries in brackets."
    return f"{name} cannot be {shown(value)}: {fault['msg'].lower()}."


def _in_brackets(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_in_brackets(item)}" for key, item in value.items()) + "}"
    return f"[{','.join(map(_in_brackets, value))}]" if isinstance(value, list | tuple) else written(value)


def written(value: Any) -> str:
    """A setting's value as `--set` takes it."""
    is_nested = isinstance(value, list | tuple) and (not value or isinstance(value[0], list | tuple | dict))
    if is_nested or isinstance(value, dict):
        return _in_brackets(value)
    if isinstance(value, list | tuple):
        return ",".join(map(written, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value).lower()


def unit_of(key: str) -> str:
    """Give the unit that the ending of a key stands for, if any."""
    return _UNITS.get(key.rpartition("_")[2], "") if "_" in key else ""
