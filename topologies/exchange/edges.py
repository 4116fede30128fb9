"""From the edges of a graph or the rows of a list, with whatever data they carry, to links."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from topologies.errors import shown
from topologies.exchange import columns, measures, times, unused
from topologies.exchange.cells import NUMBER
from topologies.exchange.draft import Draft
from topologies.exchange.losses import as_keys
from topologies.exchange.measures import KINDS, LOSS, UNNAMED

# No radio link loses less. If none loses more, the numbers are something else.
_LEAST_LIKELY_DB = 20
_STATES = ("status", "state", "up", "active", "connected", "enabled", "online", "works", "exists")
_OFF = {
    "0",
    "0.0",
    "false",
    "no",
    "down",
    "off",
    "inactive",
    "disconnected",
    "disabled",
    "offline",
    "failed",
    "lost",
}
_ON = {"1", "1.0", "true", "yes", "up", "on", "active", "connected", "enabled", "online", "ok"}
_NOTHING = {"inf", "-inf", "infinity", "infinite", "down"}
_NOT_MEASURED = {"", "nan", "na", "n/a", "none", "null", "-"}
# A graph library's own names, which mean something only if the user says what.
_WEIGHTS = ("weight", "value")
_SCOPES = ("channel_ghz", "one_way")
_STARTS = r"(t|contact)?(start|begin)(s|time|times)?|tup"
_ENDS = r"(t|contact)?(end|stop|until)(s|time|times)?|tdown|durations?"
HOW_TO_SAY = f"Say what they are with --values, which takes {', '.join(KINDS)}."


class Edge(NamedTuple):
    line: int | None
    pair: tuple[str, str]
    directed: bool
    data: dict[str, str]


def _kind(name: str, edges: Sequence[Edge], draft: Draft) -> str | None:
    plain = columns.plain(name)
    key = columns.link_key(name)
    if key == "loss_db" and "%" not in name:
        return draft.values or LOSS
    if key == "quality" or plain in ("label", *_WEIGHTS):
        is_number = any(NUMBER.fullmatch(edge.data.get(name, "")) for edge in edges)
        if not is_number or plain in _WEIGHTS:
            return draft.values if is_number else None
        return draft.values or (measures.DELIVERY if key else UNNAMED)
    kind = measures.DROPS if key == "loss_db" else None if key else measures.kind_of(columns.words_of(name))
    return draft.values or kind if kind == UNNAMED else kind


def _measure(edges: Sequence[Edge], draft: Draft) -> tuple[str, str] | None:
    """Give the one name that the losses come from, and its kind. Notes say what else there was."""
    names = list({name: None for edge in edges for name in edge.data})
    kinds = {name: kind for name in names if (kind := _kind(name, edges, draft))}
    if draft.values and not kinds:
        numbers = [
            n
            for n in names
            if not columns.link_key(n) and any(NUMBER.fullmatch(e.data.get(n, "")) for e in edges)
        ]
        kinds = dict.fromkeys(numbers if len(numbers) == 1 else [], draft.values)
    order = [*filter(None, [draft.values]), *KINDS, UNNAMED]
    best = min(
        kinds,
        key=lambda name: (order.index(kinds[name]), bool(re.search("min|max", name.lower()))),
        default=None,
    )
    if best is not None and kinds[best] == UNNAMED:
        raise draft.refuse(
            edges[0].line,
            f"the numbers of {shown(best)} may say whether a link works. {HOW_TO_SAY} "
            f"If they do not matter, add --ignore {shown(best)}.",
        )
    for name in (name for name in names if name != best and columns.plain(name) not in _STATES):
        if name in kinds:
            draft.notes.append(
                f"Left out: {shown(name)}, as {shown(best)} says how well each link works. --values chooses."
            )
        elif columns.link_key(name) is None:
            unused.leave_out(
                name, (edge.data.get(name, "") for edge in edges), draft, edges[0].line, of_links=True
            )
    if best is not None:
        draft.notes.append(f"The numbers of {shown(best)} are read as {KINDS[kinds[best]]}.")
    return None if best is None else (best, kinds[best])


def as_loss(kind: str, value: float, whole: float, draft: Draft, line: int | None) -> float | None:
    try:
        return measures.loss_db(kind, value, whole, draft.radio)
    except ValueError as error:
        if kind == LOSS:
            fault = f"{value:g} is below 0, so these look like gains or received powers, and not losses."
        else:
            fault = f"{value:g} cannot be among {KINDS[kind]}."
        raise draft.refuse(line, f"{fault} {HOW_TO_SAY}") from error


def whole_of(name: str, kind: str, values: Sequence[float], draft: Draft) -> float:
    """Give what stands for all packets in a column of shares, and note it unless it is 1."""
    whole = measures.whole_of(name, values)
    if kind in (measures.DELIVERY, measures.DROPS) and whole > 1:
        if max(values, default=2) < 2 and measures.whole_of(name, []) == 1:
            raise draft.refuse(
                None,
                f"a share of {max(values):g} is above 1. Correct it or, if all are in percent, add % to their name.",
            )
        draft.notes.append(f"The shares are taken to be out of {whole:g}.")
    return whole


def refuse_tiny_losses(losses_db: Sequence[float], draft: Draft) -> None:
    if losses_db and max(losses_db) < _LEAST_LIKELY_DB and not draft.values:
        raise draft.refuse(
            None, f"every number is under {_LEAST_LIKELY_DB}, so they are hardly losses in dB. {HOW_TO_SAY}"
        )


def _is_off(edge: Edge, draft: Draft) -> bool:
    words = [text.lower() for name, text in edge.data.items() if text and columns.plain(name) in _STATES]
    for word in (word for word in words if word not in _ON | _OFF):
        raise draft.refuse(
            edge.line, f"{shown(word)} does not say whether this link works. Write up or down."
        )
    return any(word in _OFF for word in words)


def _typed(edges: Sequence[Edge], draft: Draft) -> list[dict[str, Any] | None]:
    """Each one's keys as a link, or None if its data says that it does not work."""
    name, kind = _measure(edges, draft) or ("", LOSS)
    texts = [edge.data.get(name, "").lower().removesuffix("%").strip() if name else "" for edge in edges]
    blank = _NOTHING | ({""} if kind == LOSS else _NOT_MEASURED)
    values = [
        None if text in blank else draft.number(text, edge.line)
        for edge, text in zip(edges, texts, strict=True)
    ]
    known = [value for value in values if value is not None]
    whole = whole_of(
        name + "%" * any(edge.data.get(name, "").endswith("%") for edge in edges), kind, known, draft
    )
    if kind == LOSS and min(known, default=0) >= 0:
        refuse_tiny_losses(known, draft)
    found: list[dict[str, Any] | None] = []
    for edge, text, value in zip(edges, texts, values, strict=True):
        given = {
            key: own for at, own in edge.data.items() if own and at != name and (key := columns.link_key(at))
        }
        given.pop("loss_db", None)
        if name and NUMBER.fullmatch(given.get("quality", "")):
            del given["quality"]
        keys = columns.typed({"one_way": str(edge.directed)} | given, draft, edge.line)
        loss_db = None if value is None else as_loss(kind, value, whole, draft, edge.line)
        if kind == LOSS and text in _NOTHING:
            keys["quality"] = "down"
        elif loss_db is not None:
            keys |= as_keys(loss_db)
        # With a figure for the others, one that has none is not known to work.
        is_dead = kind != LOSS and loss_db is None and "quality" not in keys
        found.append(None if is_dead or _is_off(edge, draft) else keys)
    if known and not any(keys is not None for keys in found):
        raise draft.refuse(
            None,
            f"as {KINDS[kind]}, the numbers of {shown(name)} ({min(known):g} to {max(known):g}) leave no link "
            f"that works. Check their scale. {HOW_TO_SAY}",
        )
    return found


def _span_s(edge: Edge, start: str, end: str, draft: Draft) -> tuple[float, float]:
    """Give when a link comes and goes. It stays if its end is empty, or is a -1 that cannot be a time."""
    from_s = times.seconds(edge.data.get(start, ""), draft, edge.line)
    if edge.data.get(end, "").lower() in ("", "inf"):
        return from_s, math.inf
    given_s = times.seconds(edge.data[end], draft, edge.line)
    until_s = given_s + from_s * ("duration" in end.lower())
    return from_s, math.inf if given_s == -1 and until_s < from_s else until_s


def _both_ways(edge: Edge) -> list[Edge]:
    """Part an edge that has OLSR's two qualities: `nlq` is that of the way there, and `lq` that of the way back."""
    names = {columns.plain(name): name for name in edge.data}
    if not names.keys() >= {"lq", "nlq"}:
        return [edge]
    rest = {name: text for name, text in edge.data.items() if columns.plain(name) not in ("lq", "nlq")}
    ways = ((edge.pair, names["nlq"]), (edge.pair[::-1], names["lq"]))
    return [Edge(edge.line, pair, True, rest | {"lq": edge.data[name]}) for pair, name in ways]


def _refuse_repeats(listed: Sequence[tuple[Edge, dict[str, Any] | None]], draft: Draft) -> None:
    """Refuse several measurements of one link, of which those that failed would else be dropped."""
    first: dict[object, tuple[Edge, dict[str, Any] | None]] = {}
    for edge, keys in listed:
        scope = sorted(
            (key, text) for name, text in edge.data.items() if (key := columns.link_key(name)) in _SCOPES
        )
        earlier, its_keys = first.setdefault((edge.pair, str(scope)), (edge, keys))
        if its_keys != keys and edge.pair[0] != edge.pair[1]:
            ends = "-".join(shown(draft.names[end]) for end in edge.pair)
            raise draft.refuse(
                edge.line,
                f"link {ends} differs from that on line {earlier.line}. Keep one row for each direction, with the mean "
                "of its measurements, or tell them apart with channel_ghz, or with start and end.",
            )


def add(edges: Sequence[Edge], draft: Draft, merge: bool = False) -> None:
    """A pair that is listed both ways with two figures means just that. With `merge`, the best of parallel edges counts."""
    own = list({name: None for edge in edges for name in edge.data})
    named = dict(zip(own, draft.named(own, None), strict=True))
    edges = [edge._replace(data={named[name]: text for name, text in edge.data.items()}) for edge in edges]
    names = [name for name in named.values() if not draft.ignores(name)]
    start, end = (
        next((n for n in names if re.fullmatch(sign, columns.plain(n))), "") for sign in (_STARTS, _ENDS)
    )
    spans = [_span_s(edge, start, end, draft) for edge in edges] if start and end else []
    kept = set(names) - ({start, end} if spans else set())
    edges = [
        edge._replace(data={name: text for name, text in edge.data.items() if name in kept}) for edge in edges
    ]
    edges = [way for edge in edges for way in _both_ways(edge)]
    listed: list[tuple[Edge, dict[str, Any] | None]] = list(zip(edges, _typed(edges, draft), strict=True))
    if spans:
        timed = zip(listed, spans, strict=True)
        times.add_contacts(
            [(edge.line, edge.pair, keys, *span) for (edge, keys), span in timed if keys is not None], draft
        )
        return
    if merge:
        by_loss = sorted(
            listed, key=lambda row: -(row[1].get("loss_db", 0) if row[1] is not None else float("inf"))
        )
        best = {(edge.pair, edge.data.get("channel_ghz")): edge for edge, _ in by_loss}
        listed = [
            (edge, keys) for edge, keys in listed if best[edge.pair, edge.data.get("channel_ghz")] is edge
        ]
        draft.left_out["links beside a better one between the same nodes"] += len(edges) - len(listed)
    _refuse_repeats(listed, draft)
    ways = {
        (edge.pair, (keys or {}).get("channel_ghz"), bool((keys or {}).get("one_way"))): keys
        for edge, keys in listed
    }
    for edge, keys in listed:
        if keys is None:
            draft.left_out["links that the file says do not work, or has no figure for"] += 1
            continue
        is_one_way = bool(keys.get("one_way"))
        back = ways.get((edge.pair[::-1], keys.get("channel_ghz"), is_one_way), None if is_one_way else keys)
        rest = {key: value for key, value in keys.items() if key != "one_way"}
        draft.link(edge.line, edge.pair, **(rest if back == keys else {"one_way": True} | keys))
