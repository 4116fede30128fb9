"""A network as an importer finds it, under the file's own names for its nodes, and the scenario that it becomes."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ValidationError

from topologies.errors import BadInput, location, shown, suggestion
from topologies.exchange.measures import Radio
from topologies.exchange.roles import LEFT_OUT, Roles
from topologies.model.scenario import (
    MOST_EVENTS,
    MOST_NODES,
    PAIR_KEYS,
    Event,
    Flow,
    Link,
    Position,
    Scenario,
    printable,
)
from topologies.model.values import explain, first_fault, number

_MOST_ID = 65_534
_MOST_NAMED = 12
_LEAST_LIKELY_DB = 20
# Not 1.000, which may be a thousand, nor 12e3, which may be hexadecimal.
_SPELT_NUMBER = re.compile(r"(?![0-9]+[.,]000$)[0-9]{1,40}([.,][0-9]{1,40})?(e\+[0-9]{2})?")
MOST_DEPTH = 20
# Of the formats that take a hundred times their size to parse.
_MOST_CHARACTERS = 5_000_000
FORMATS = (
    "EMANE event logs, ns-2 and BonnMotion movement, k7 traces, GraphML, GML, DOT, node-link JSON such as NetJSON, "
    "and tables of links, losses or positions"
)


class Draft:
    def __init__(
        self,
        source: str,
        radio: Radio,
        values: str | None = None,
        ignore: Sequence[str] = (),
        roles: Roles | None = None,
    ) -> None:
        """`values` is what the user says that the file's numbers are, and `ignore` the columns that do not matter."""
        self._ignore = dict.fromkeys(map(_key, ignore), False)
        self.source = source
        self.radio = radio
        self.values = values
        self.roles = roles or Roles()
        # What every refusal ends with.
        self.advice = ""
        # What it was read as, and the range that its format assumes.
        self.reading = ""
        self.range_m = 0.0
        # What stands above a table.
        self.title = ""
        self._labels: dict[str, set[str]] = {}
        # Each node's name as it is matched, and as it was first written.
        self.names: dict[str, str] = {}
        self._entries: dict[type[BaseModel], list[tuple[int | None, dict[str, Any]]]] = {
            Link: [],
            Position: [],
            Event: [],
        }
        self._scopes: dict[object, tuple[int | None, dict[str, Any]]] = {}
        self.left_out: Counter[str] = Counter()
        self.notes: list[str] = []

    def refuse(self, line: int | None, message: str) -> BadInput:
        return BadInput(f"{location(self.source, line)}: {message}{self.advice}")

    def unknown(self, what: str, line: int | None = None) -> BadInput:
        return self.refuse(line, f"an unknown format: {what}. These are read: {FORMATS}.")

    def too_deep(self, line: int | None) -> BadInput:
        return self.refuse(line, f"nesting is over the limit of {MOST_DEPTH} deep. Flatten the graph.")

    def refuse_deep(self, text: str, opening: str, closing: str) -> None:
        depth = 0
        for bracket in re.finditer(f"[{re.escape(opening + closing)}]", text):
            if (depth := depth + (1 if bracket[0] in opening else -1)) > MOST_DEPTH:
                raise self.too_deep(None)

    def refuse_long(self, text: str) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise self.refuse(
                None, "over the limit of 5 MB for this format. Use a smaller network, or a list in CSV."
            )

    def lines(self, text: str) -> Iterator[tuple[int, str]]:
        """Give the lines that hold more than a comment, with their numbers."""
        line = 1
        seen = 0
        for found in re.finditer(r"(?m)^[^\S\n]*([^\s#][^\n#]*)", text):
            line = line + text.count("\n", seen, found.start())
            seen = found.start()
            yield line, found[1].strip()

    def ignores(self, column: str) -> bool:
        if self._ignore.get(key := _key(column)) is False:
            self._ignore[key] = True
            self.notes.append(f"Left out, as asked: {shown(column)}.")
        return key in self._ignore

    def named(self, columns: Sequence[str], line: int | None) -> list[str]:
        """Give the columns' names, with the role in place of each that the user gave one."""
        names = []
        for at, column in enumerate(columns, 1):
            name = self.roles.header[at - 1] if self.roles.header else self.roles.take(column)
            if name == LEFT_OUT != column:
                name = f"{LEFT_OUT}{column}"
                self._ignore[_key(name)] = True
                self.notes.append(f"Left out, as asked: {shown(column)}.")
            elif name != column:
                self.notes.append(f"As asked, {shown(column)} is {name}.")
            names.append(name)
        self.roles.header = []
        for name in (name for name, column in zip(names, columns, strict=True) if name != column):
            if (
                len(alike := [shown(columns[at]) for at, own in enumerate(names) if _key(own) == _key(name)])
                > 1
            ):
                raise self.refuse(
                    line,
                    f"{' and '.join(alike)} are each {name}. Give that role to one, and {LEFT_OUT} to the other.",
                )
        return names

    def has(self, name: str) -> bool:
        return _key(name) in self.names

    def label(self, name: str, *labels: str) -> None:
        """Other names of a node, which --flow may use."""
        for label in filter(None, map(_key, labels)):
            self._labels.setdefault(label, set()).add(_key(name))

    def number(self, text: str, line: int | None) -> float:
        try:
            return number(text)
        except ValueError as error:
            raise self.refuse(line, str(error)) from error

    def node(self, name: str, line: int | None) -> str:
        key = _key(name)
        if not key:
            raise self.refuse(line, "a node has no name. Give it one.")
        self.names.setdefault(key, printable(name))
        if len(self.names) > MOST_NODES:
            raise self.refuse(line, f"over the limit of {MOST_NODES:,} nodes. Use a smaller network.")
        return key

    def link(self, line: int | None, between: tuple[str, str], **keys: Any) -> None:
        if between[0] == between[1]:
            self.left_out["links from a node to itself"] += 1
            return
        scope = (between if keys.get("one_way") else frozenset(between), keys.get("channel_ghz"))
        if scope not in self._scopes:
            self._scopes[scope] = line, keys
            self._entries[Link].append((line, {"between": between, **keys}))
        elif self._scopes[scope][1] != keys:
            ends = "-".join(shown(self.names[end]) for end in between)
            first = self._scopes[scope][0]
            raise self.refuse(
                line, f"link {ends} differs from that on line {first}. Keep one, or mark both one_way."
            )

    def position(self, line: int | None, node: str, from_s: float = 0, **keys: Any) -> None:
        """The node is absent until `from_s`."""
        self._entries[Position].append((line, {"node": node, **keys}))
        if from_s > 0:
            self.event(line, 0, node=node, state="down")
            self.event(line, from_s, node=node, state="up")

    def expect_events(self, count: int, line: int | None) -> None:
        if count > MOST_EVENTS:
            raise self.refuse(
                line, f"over the limit of {MOST_EVENTS:,} events. Use a shorter or coarser trace."
            )

    def event(self, line: int | None, at_s: float, **keys: Any) -> None:
        self._entries[Event].append((line, {"at_s": at_s, **keys}))
        self.expect_events(len(self._entries[Event]), line)

    def _pass_warm_up(self) -> None:
        """Put each node where its moves before 0 s take it, and let the last of them go on from there."""
        early: dict[str, list[dict[str, Any]]] = {}
        for _, keys in self._entries[Event]:
            if keys["at_s"] < 0 and "node" in keys:
                early.setdefault(keys["node"], []).append(keys)
        for _, start in self._entries[Position]:
            moves = sorted(early.get(start["node"], []), key=lambda keys: keys["at_s"])
            for move, until_s in zip(moves, [*(later["at_s"] for later in moves[1:]), 0], strict=False):
                ways = {
                    axis: move[axis] - start.get(axis, 0) for axis in ("x_m", "y_m", "z_m") if axis in move
                }
                reach_m = (
                    max(0, move["speed_mps"]) * (until_s - move["at_s"]) if "speed_mps" in move else math.inf
                )
                share = min(1, reach_m / (math.hypot(*ways.values()) or 1))
                start |= {axis: round(start.get(axis, 0) + share * way, 6) for axis, way in ways.items()}
            if moves:
                moves[-1]["at_s"] = 0
        self._entries[Event] = [entry for entry in self._entries[Event] if entry[1]["at_s"] >= 0]
        self.notes += ["Nodes start where the moves before 0 s have taken them."] if early else []

    def _share_details(self) -> None:
        """Fading and the like hold for a pair, and so go on an entry that is for both ways."""
        wide = {keys["between"]: keys for _, keys in self._entries[Link] if "channel_ghz" not in keys}
        for line, keys in self._entries[Link]:
            details = {key: keys[key] for key in PAIR_KEYS & keys.keys()}
            back = wide.get(keys["between"][::-1])
            if details and keys.get("one_way") and back is not None and "channel_ghz" not in keys:
                if details != {key: back[key] for key in PAIR_KEYS & back.keys()}:
                    raise self.refuse(line, f"{min(details)} holds both ways. Give the way back the same.")
                back.pop("one_way", None)
                for key in details:
                    del keys[key]

    def _note_odd_losses(self) -> None:
        links = [keys for _, keys in self._entries[Link]]
        if 0 < (bare := sum(not keys.keys() & {"loss_db", "quality"} for keys in links)) < len(links):
            self.notes.append(f"Links with no loss of their own are strong ({bare:,}).")
        if tiny := sum(keys.get("loss_db", math.inf) < _LEAST_LIKELY_DB for keys in links):
            self.notes.append(
                f"Check that the numbers are losses in dB: some are under {_LEAST_LIKELY_DB} ({tiny:,})."
            )

    def _note_one_way(self) -> None:
        working = [keys for _, keys in self._entries[Link] if keys.get("quality") != "down"]
        ways = {keys["between"] for keys in working}
        ways |= {keys["between"][::-1] for keys in working if not keys.get("one_way")}
        changes = self._entries[Event] or self._entries[Position]
        if not changes and (alone := sum(way[::-1] not in ways for way in ways)):
            self.notes.append(f"Links with no way back disturb, but carry no DATA ({alone:,}).")

    def _ids(self, keys: list[str]) -> dict[str, int]:
        """A name that is a valid id is kept. The others get the lowest that are free."""
        ids = {
            key: int(key)
            for key in keys
            if key.isascii() and key.isdigit() and len(key) < 6 and 1 <= int(key) <= _MOST_ID
        }
        free = (n for n in range(1, _MOST_ID) if str(n) not in ids)
        renumbered = {key: next(free) for key in keys if key not in ids}
        if renumbered:
            labels = {min(nodes): label for label, nodes in self._labels.items() if nodes != {label}}
            known = {
                key: self.names[key] + (f" ({labels[key]})" if key in labels else "") for key in renumbered
            }
            pairs = ", ".join(f"{known[key]} is {node}" for key, node in renumbered.items())
            self.notes.append(f"Renumbered, as ids run from 1 to {_MOST_ID:,}: {pairs}.")
        return ids | renumbered

    def _built(self, model: Any, ids: dict[str, int]) -> tuple[Any, ...]:
        built = []
        for line, keys in self._entries[model]:
            named = {key: [ids[end] for end in keys[key]] for key in ("between", "link") if key in keys}
            try:
                built.append(
                    model.model_validate(
                        keys | named | ({"node": ids[keys["node"]]} if "node" in keys else {})
                    )
                )
            except ValidationError as error:
                fault = first_fault(error)
                raise self.refuse(
                    line, explain(fault, str([model.__name__.lower(), *fault["loc"]][-1]))
                ) from error
        return tuple(built)

    def _flow(self, text: str, ids: dict[str, int]) -> Flow:
        labelled = {
            label: ids[min(own)]
            for label, nodes in self._labels.items()
            if len(own := nodes & ids.keys()) == 1
        }
        ids = labelled | ids
        # A name may have a colon of its own.
        splits = [(text[:at], text[at + 1 :]) for at, character in enumerate(text) if character == ":"]
        source, rest = next(
            (split for split in splits if _key(split[0]) in ids), splits[0] if splits else ("", "")
        )
        if not source.strip() or not rest.strip():
            raise BadInput(f"--flow {shown(text)}: write it as SOURCE:DEST or SOURCE:DEST,DEST.")
        ends = [source, *([rest] if _key(rest) in ids else rest.split(","))]
        for name in (name for name in ends if _key(name) not in ids):
            raise BadInput(
                f"--flow {shown(text)}: {self.source} links no node {shown(name)}. {suggestion(name, ids)}"
            )
        try:
            return Flow(source=ids[_key(source)], destinations=tuple(ids[_key(name)] for name in ends[1:]))
        except ValidationError as error:
            raise BadInput(explain(first_fault(error), f"--flow {shown(text)}")) from error

    def scenario(self, name: str, flows: Sequence[str]) -> Scenario:
        """`flows` use the file's names; with none, any two nodes get one.

        Afterwards `notes` says all that was left out or changed.
        """
        used = {end for _, keys in self._entries[Link] for end in keys["between"]}
        used |= {keys["node"] for _, keys in self._entries[Position]}
        if not used:
            raise self.refuse(
                None,
                f"read as {self.reading}, it has no link and no position. "
                "Check that it is the right file and --format.",
            )
        if len(used) == 1:
            raise self.refuse(
                None, "it has only one node, and a network needs two. Check that it is the whole file."
            )
        if lone := [written for key, written in self.names.items() if key not in used]:
            self.notes.append(f"Left out, as they have no link or position: nodes {_listed(lone)}.")
        for column in (column for column, was_met in self._ignore.items() if not was_met):
            raise self.refuse(
                None, f"read as {self.reading}, it has no column {shown(column)} to ignore. Check --ignore."
            )
        for column in self.roles.waiting:
            raise self.refuse(
                None, f"read as {self.reading}, it has no column {shown(column)}. Check --column."
            )
        self._pass_warm_up()
        self._share_details()
        self._note_odd_losses()
        self._note_one_way()
        ids = self._ids([key for key in self.names if key in used])
        self.notes += [f"Left out: {what} ({count:,})." for what, count in self.left_out.items() if count]
        events = tuple(sorted(self._built(Event, ids), key=lambda event: event.at_s))
        return Scenario(
            name=name[:200],
            links=self._built(Link, ids),
            positions=self._built(Position, ids),
            flows=tuple(self._flow(text, ids) for text in flows)
            or (Flow(source=min(ids.values()), destinations=(max(ids.values()),)),),
            events=events,
        )


def _key(name: str) -> str:
    """Letter case does not matter, nor how an accent is encoded, nor whether 7 is written 07, 7.0 or 7.00e+00."""
    key = unicodedata.normalize("NFKC", printable(name)).casefold()
    if _SPELT_NUMBER.fullmatch(key) and (value := Decimal(key.replace(",", "."))) == int(value):
        return str(int(value))
    return key


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (
        f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    )
