"""Values as the text of `--set` and `--sweep`. The Python API uses this too, so it imports none of our other packages."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

_PLAIN = re.compile(r"[\w.+-]+(:[\w.+-]+)*")


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_yaml(key)}: {_as_yaml(item)}" for key, item in value.items()) + "}"
    if _is_list(value):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    text = "null" if value is None else str(value)
    return text if _PLAIN.fullmatch(text) else json.dumps(text, ensure_ascii=False)


def as_text(value: Any) -> str:
    """Write a list of plain values with commas between them, and any other list or a mapping as YAML in brackets."""
    if isinstance(value, Mapping):
        return _as_yaml(value)
    if not _is_list(value):
        return "none" if value is None else str(value)
    items = [_as_yaml(item) for item in value]
    is_flat = items and all(map(_PLAIN.fullmatch, items))
    return ",".join(items) if is_flat else f"[{', '.join(items)}]"


def as_sweep(key: str, values: Iterable[Any]) -> str:
    return f"{key}={';'.join(map(as_text, values))};"


def swept_values(text: str) -> list[str]:
    """Split the values of a sweep, at semicolons if there are any and otherwise at commas, but never inside brackets."""
    depth = 0
    marks: dict[str, list[int]] = {";": [], ",": []}
    for at, character in enumerate(text):
        depth += (character in "[{") - (character in "]}")
        if depth <= 0 and character in marks:
            marks[character].append(at)
    cuts = marks[";"] or marks[","]
    values = [text[start + 1 : end] for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True)]
    return [value for value in values if value.strip()]
