"""YAML or JSON as mappings, lists and text that remember their lines.

The tree is built from parser events, so that the limits apply as it is read and no tag can make an object.
Scalars stay text until a field gives them a type.
"""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from topologies.errors import BadInput, location, shown
from topologies.files.text import MOST_BYTES

MOST_DEPTH = 20
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_NULLS = {"", "~", "null", "Null", "NULL"}
_SURROGATES = re.compile(r"(?<!\\)\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]")


class Mapping(dict[str, Any]):
    """Keys are in lower case. One that was merged in with `<<` has no line."""

    __slots__ = ("lines",)
    lines: dict[str, int]


class List(list[Any]):
    __slots__ = ("lines",)
    lines: list[int]


@dataclass(frozen=True)
class Document:
    source: str
    root: Any

    def location(self, path: Sequence[str | int]) -> str:
        """Give the file and line of the value at a path, or of the nearest one around it."""
        value = self.root
        line = 1
        for step in path:
            if isinstance(value, Mapping) and isinstance(step, str) and step in value:
                value, line = value[step], value.lines.get(step, line)
            elif isinstance(value, List) and isinstance(step, int) and step < len(value):
                value, line = value[step], value.lines[step]
        return location(self.source, line)


@dataclass(slots=True)
class _Open:
    value: Mapping | List
    line: int
    anchor: str | None
    size_before: int
    height: int = 1
    key: str | None = None
    key_line: int = 0


# Told of each item of a top-level list as soon as it is read: the list's key, the item and its line.
Watch = Callable[[str, Any, int], None]


class _Builder:
    def __init__(self, source: str, watch: Watch | None) -> None:
        self._source = source
        self._watch = watch
        self._open: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._size = 0
        self.roots: list[Any] = []

    def _refuse(self, line: int, message: str) -> BadInput:
        return BadInput(f"{location(self._source, line)}: {message}")

    def feed(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if isinstance(event, events.AliasEvent):
            self._alias(event.anchor, line)
        elif isinstance(event, events.NodeEvent):
            if (tag := getattr(event, "tag", None)) and tag not in _PLAIN_TAGS:
                raise self._refuse(line, f"the tag {shown(tag)} is not allowed. Write plain values.")
            self._node(event, line)
        elif isinstance(event, events.CollectionEndEvent):
            done = self._open.pop()
            if done.anchor:
                self._anchors[done.anchor] = (done.value, self._size - done.size_before, done.height)
            self._add(done.value, done.line, done.height)

    def _alias(self, anchor: str, line: int) -> None:
        if anchor not in self._anchors:
            raise self._refuse(line, f"the alias {shown(anchor)} has no finished anchor above it. Add one.")
        value, size, height = self._anchors[anchor]
        self._size += size
        if self._size > MOST_BYTES:
            raise self._refuse(line, "the aliases expand past the limit of 50 MB. Use fewer.")
        self._check_depth(height, line)
        self._add(value, line, height)

    def _check_depth(self, height: int, line: int) -> None:
        if len(self._open) + height > MOST_DEPTH:
            raise self._refuse(line, f"nesting is over the limit of {MOST_DEPTH} deep. Check the brackets.")

    def _node(self, event: Any, line: int) -> None:
        if isinstance(event, events.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
            self._size += len(event.value) + 1
            if event.anchor:
                self._anchors[event.anchor] = (value, len(event.value) + 1, 0)
            self._add(value, line, 0)
            return
        self._check_depth(1, line)
        container: Mapping | List
        if isinstance(event, events.MappingStartEvent):
            container = Mapping()
            container.lines = {}
        else:
            container = List()
            container.lines = []
        self._open.append(_Open(container, line, event.anchor, self._size))
        self._size += 2

    def _add(self, value: Any, line: int, height: int) -> None:
        if not self._open:
            if value is not None and self.roots:
                raise self._refuse(line, "a second document starts here. Keep one to a file.")
            self.roots += [] if value is None else [value]
            return
        parent = self._open[-1]
        parent.height = max(parent.height, height + 1)
        if isinstance(parent.value, List):
            if value is not None:
                parent.value.append(value)
                parent.value.lines.append(line)
                if self._watch and len(self._open) == 2:
                    self._watch(self._open[0].key or "", value, line)
        elif parent.key is None:
            if not isinstance(value, str):
                raise self._refuse(line, "a key must be a word. Check the brackets and colons.")
            parent.key = value.strip().lower()
            parent.key_line = line
        else:
            self._set(parent.value, parent.key, value, parent.key_line)
            parent.key = None

    def _set(self, mapping: Mapping, key: str, value: Any, line: int) -> None:
        if key == "<<":
            for merged in value if isinstance(value, List) else [value]:
                if not isinstance(merged, Mapping):
                    raise self._refuse(line, "'<<' merges mappings only. Give it an alias of one.")
                for name in merged:
                    if name not in mapping:
                        mapping[name] = merged[name]
        elif key in mapping.lines:
            raise self._refuse(
                line, f"{shown(key)} is already on line {mapping.lines[key]}. Keep one of them."
            )
        else:
            mapping[key] = value
            mapping.lines[key] = line


def parse(text: str, source: str, watch: Watch | None = None) -> Document:
    if control := _CONTROL.search(text):
        where = location(source, text.count("\n", 0, control.start()) + 1)
        raise BadInput(f"{where}: the control character {shown(control[0])} is not text. Remove it.")
    if text.lstrip().startswith("{"):
        # JSON writes some characters as surrogate pairs, which YAML does not have.
        text = _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)
    builder = _Builder(source, watch)
    try:
        for event in YAML(typ="safe").parse(text):
            builder.feed(event)
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from error
    except YAMLError as error:
        raise BadInput(f"{source}: not valid YAML or JSON ({' '.join(str(error).split())}).") from error
    return Document(source, builder.roots[0] if builder.roots else None)


def _syntax_error(error: MarkedYAMLError, text: str, source: str) -> BadInput:
    lines = text.split("\n")
    index = min(error.problem_mark.line, len(lines) - 1)
    # An unclosed bracket or quote shows only later, so name where it was opened.
    if error.context_mark and re.search("flow|quoted|simple key", error.context or ""):
        index = min(error.context_mark.line, index)
    first = next((n for n, line in enumerate(lines) if line.strip() and not line.startswith(("#", "---"))), 0)
    if "\t" in lines[index]:
        cure = "Indent with spaces, not tabs."
    elif not re.search("[:{[]", lines[first]):
        index = first
        cure = "If this line is a title, start it with '#'."
    elif ";" in lines[index]:
        cure = "Separate items with commas, not semicolons."
    else:
        cure = "Check the indentation, brackets, commas and quotes."
    return BadInput(f"{location(source, index + 1)}: not valid YAML or JSON ({error.problem}). {cure}")
