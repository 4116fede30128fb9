"""CSV: a list of links, or a matrix of losses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from topologies.errors import shown
from topologies.exchange import columns
from topologies.exchange.draft import Draft
from topologies.exchange.losses import as_keys, entries
from topologies.world import World

_ENDS = [
    ("source", "target"), ("source", "destination"), ("from", "to"), ("a", "b"), ("u", "v"), ("src", "dst"),
    ("src", "dest"), ("tx", "rx"), ("sender", "receiver"), ("node1", "node2"), ("nodea", "nodeb"),
]  # fmt: skip
_NO_LINK = {"", "-", "–", "—", "x", "na", "n/a", "nan", "inf", "none", "down"}
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)

_Row = tuple[int, list[str]]


def _rows(text: str, draft: Draft) -> Iterator[_Row]:
    """Those that hold anything. The separator is the first of tab, semicolon and comma that the last line has."""
    body = re.sub(r'"[^"]*"', "", text[-100_000:]).split("\n")
    last = next(
        (line for line in reversed(body) if line.strip(" \t,;") and not line.lstrip().startswith("#")), ""
    )
    separator = next((mark for mark in "\t;," if mark in last), " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and not cells[0].lower().startswith(("#", "sep=")):
                yield reader.line_num, cells
    except csv.Error as error:
        raise draft.refuse(reader.line_num, f"not valid CSV ({error}). Check the quotes.") from error


def _ends(cells: list[str]) -> tuple[int, int] | None:
    names = [columns.plain(cell) for cell in cells]
    return next(((names.index(a), names.index(b)) for a, b in _ENDS if a in names and b in names), None)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(at for at, cell in enumerate(cells) if cell) + 1]


def read(text: str, draft: Draft) -> None:
    rows = _rows(text, draft)
    top = list(islice(rows, 12))
    while len(top) > 1 and len(_trimmed(top[0][1])) == 1:
        draft.left_out["title lines"] += 1
        top.pop(0)
    for at, (line, cells) in enumerate(top):
        # The columns of a matrix may well be named A and B.
        is_matrix = len(top) > at + 1 and _labels_match(cells, [row for _, row in top[at + 1 :]])
        if is_matrix or _ends(cells):
            draft.left_out.update(["title lines"] * at)
            (_read_matrix if is_matrix else _read_list)((line, cells), chain(top[at + 1 :], rows), draft)
            return
    _read_bare(list(chain(top, rows)), draft)


def _labels_match(head: list[str], below: list[list[str]]) -> bool:
    """A corner that is no number, and then the names that the rows below begin with."""
    labels, firsts = [cell.casefold() for cell in _trimmed(head)[1:]], [row[0].casefold() for row in below]
    if len(labels) < 2 or _NUMBER.fullmatch(head[0]) or len(set(firsts)) < len(firsts):
        return False
    return set(firsts) <= set(labels) or (not head[0] and not _ends(head))


def _read_list(head: _Row, rows: Iterator[_Row], draft: Draft) -> None:
    (head_line, names), ends = head, _ends(head[1]) or (0, 1)
    keys = {at: key for at, name in enumerate(names) if at not in ends and (key := columns.link_key(name))}
    if len(set(keys.values())) < len(keys):
        raise draft.refuse(head_line, "two columns give the same thing. Keep one of them.")
    for name in (name for at, name in enumerate(names) if name and at not in (*ends, *keys)):
        draft.notes.append(f"Left out: the column {shown(name)}. A loss goes in a column named loss_db.")
    listed: dict[tuple[str, str], tuple[int, dict[str, str]]] = {}
    others = []
    for line, cells in rows:
        if len(_trimmed(cells)) > len(_trimmed(names)):
            raise draft.refuse(
                line, "more cells than the header has, as after a decimal comma. Quote it, or use semicolons."
            )
        cells += [""] * len(names)
        pair = draft.node(cells[ends[0]], line), draft.node(cells[ends[1]], line)
        given = {key: cells[at] for at, key in keys.items() if cells[at]}
        if "loss_db" in keys.values() and not given.keys() & {"loss_db", "quality"}:
            raise draft.refuse(line, "this link has no loss. Give it one, or remove the row.")
        if given.keys() & {"one_way", "channel_ghz"} or pair in listed:
            others.append((line, pair, given))
        else:
            listed[pair] = line, given
    # A pair that is listed in both directions, with two losses, means just that.
    for pair, (line, given) in listed.items():
        back = listed.get(pair[::-1], (line, given))[1]
        draft.link(line, pair, **_typed(given, draft, line), **({} if back == given else {"one_way": True}))
    for line, pair, given in others:
        draft.link(line, pair, **_typed(given, draft, line))


def _typed(given: dict[str, str], draft: Draft, line: int) -> dict[str, object]:
    keys: dict[str, object] = {key: value.lower() for key, value in given.items()}
    if (one_way := keys.pop("one_way", "no")) not in ("false", "no", "0"):
        keys["one_way"] = one_way
    if "channel_ghz" in keys:
        keys["channel_ghz"] = draft.number(given["channel_ghz"], line)
    if loss := keys.pop("loss_db", None):
        keys |= {"quality": "down"} if loss in _NO_LINK else as_keys(draft.number(given["loss_db"], line))
    return keys


def _read_matrix(head: _Row, rows: Iterator[_Row], draft: Draft) -> None:
    """A row is a sender, and a column a receiver."""
    labels = [draft.node(cell, head[0]) for cell in _trimmed(head[1])[1:]]
    losses: dict[tuple[str, str], float] = {}
    senders: list[str] = []
    for line, cells in rows:
        senders.append(draft.node(cells[0], line))
        if senders[-1] not in labels or senders[-1] in senders[:-1] or len(set(labels)) < len(labels):
            raise draft.refuse(
                line, "a matrix names each node once in its first row, and once in its first column."
            )
        if len(_trimmed(cells)) > len(labels) + 1:
            raise draft.refuse(
                line, "more cells than the header has, as after a decimal comma. Quote it, or use semicolons."
            )
        for receiver, cell in zip(labels, cells[1:], strict=False):
            if receiver != senders[-1] and cell.lower() not in _NO_LINK:
                if (loss_db := draft.number(cell, line)) < 0:
                    raise draft.refuse(
                        line, f"{shown(cell)} is below 0 dB. Write losses as positive numbers."
                    )
                losses[senders[-1], receiver] = loss_db
    if losses and set(losses.values()) <= {0, 1}:
        draft.notes.append("The matrix holds only 0 and 1, so 1 is taken for a strong link and 0 for none.")
    elif zeros := sum(not loss_db for loss_db in losses.values()):
        draft.notes.append(f"A loss of 0 is taken for no link ({zeros:,}).")
    losses, order = (
        {pair: loss_db for pair, loss_db in losses.items() if loss_db},
        {n: at for at, n in enumerate(labels)},
    )
    if len({order[a] < order[b] for a, b in losses}) == 1:
        draft.notes.append("Only one half of the matrix is filled, so each link is taken to work both ways.")
        losses |= {(b, a): loss_db for (a, b), loss_db in losses.items()}
    is_adjacency = set(losses.values()) == {1}
    for pair, keys in entries(losses):
        draft.link(
            None, pair, **{key: value for key, value in keys.items() if key == "one_way" or not is_adjacency}
        )


def _read_bare(rows: list[_Row], draft: Draft) -> None:
    """With no header: a square of losses whose nodes count from 1, or links of two ends and perhaps a loss."""
    if not rows:
        return
    width, (line, first) = max(len(_trimmed(cells)) for _, cells in rows), rows[0]
    diagonal = [[*cells, *[""] * len(rows)][at].lower() for at, (_, cells) in enumerate(rows[:1000])]
    if (
        len(rows) > 1
        and width in (len(rows), len(rows) - 1)
        and all(c in _NO_LINK or not c.strip("0.,") for c in diagonal)
    ):
        labels = [str(node) for node in range(1, len(rows) + 1)]
        labelled = ((at, [label, *cells]) for label, (at, cells) in zip(labels, rows, strict=True))
        _read_matrix((line, ["", *labels]), labelled, draft)
    elif width <= 3 and all(_NUMBER.fullmatch(cell) for cell in _trimmed(first)):
        _read_list((line, ["source", "target", "loss_db"][: max(2, width)]), iter(rows), draft)
    else:
        raise draft.refuse(
            line,
            "this is no header that is known. For a list, write source,target,loss_db; for a matrix, leave the "
            "first cell empty and name the nodes.",
        )


def write(world: World, left_out: Counter[str]) -> str:
    rows = [{"source": a, "target": b, **keys} for (a, b), keys in columns.rows(world, left_out)]
    used = [key for key in columns.LINK_KEYS if key == "loss_db" or any(key in row for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, ["source", "target", *used], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
