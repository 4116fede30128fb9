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
from topologies.exchange.losses import entries
from topologies.scenario import MOST_NODES
from topologies.world import World

_ENDS = [
    ("source", "target"), ("source", "destination"), ("from", "to"), ("a", "b"), ("u", "v"), ("src", "dst"),
    ("src", "dest"), ("tx", "rx"), ("sender", "receiver"), ("node1", "node2"), ("nodea", "nodeb"),
]  # fmt: skip
_NO_LINK = {"", "-", "–", "—", "x", "na", "n/a", "nan", "inf", "none", "down"}
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)

_Row = tuple[int, list[str]]


def _separator(text: str) -> str:
    """The one that parts most of the first lines. Spaces count only where no other parts half of them."""
    lines = [line.strip() for line in text[:200_000].split("\n", 100)[:100]]
    lines = [
        re.sub(r'"[^"]*"', "q", line) for line in lines if line.strip(" \t,;") and not line.startswith("#")
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,"}
    best = max(counts, key=counts.__getitem__)
    return (
        best if 2 * counts[best] >= max(1, len(lines)) or not any(" " in line for line in lines[-1:]) else " "
    )


def _rows(text: str, draft: Draft) -> Iterator[_Row]:
    """Those that hold anything."""
    separator = _separator(text)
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
        below = [row for _, row in top[at + 1 :]]
        # A table of spaces has no empty corner. The columns of a matrix may well be named A and B.
        head = next((head for head in (cells, ["", *cells]) if below and _labels_match(head, below)), None)
        if at == 0 and not cells[0] and not _ends(cells) and not any(map(_NUMBER.fullmatch, cells[1:])):
            head = cells  # whose faults are then named as a matrix's
        if head or _is_header(cells, below):
            draft.left_out.update(["title lines"] * at)
            (_read_matrix if head else _read_list)((line, head or cells), chain(top[at + 1 :], rows), draft)
            return
    _read_bare(list(chain(top, rows)), draft)


def _labels_match(head: list[str], below: list[list[str]]) -> bool:
    """A corner that is no number, and then the names that the rows below begin with."""
    labels, firsts = [cell.casefold() for cell in _trimmed(head)[1:]], [row[0].casefold() for row in below]
    if len(labels) < 2 or _NUMBER.fullmatch(head[0]) or len(set(firsts)) < len(firsts):
        return False
    return any(len(row) > len(labels) for row in below) and len(firsts) > 1 and set(firsts) <= set(labels)


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """`A,B` may be one, or the first link."""
    if (ends := _ends(cells)) is None:
        return False
    nodes = {row[at].casefold() for row in below for at in ends if at < len(row)}
    return len(cells[ends[0]]) > 1 or not (
        any(map(_NUMBER.fullmatch, cells)) or nodes & {cells[at].casefold() for at in ends}
    )


def _read_list(head: _Row, rows: Iterator[_Row], draft: Draft) -> None:
    (head_line, names), ends = head, _ends(head[1]) or (0, 1)
    keys = {at: key for at, name in enumerate(names) if at not in ends and (key := columns.link_key(name))}
    if len(set(keys.values())) < len(keys):
        raise draft.refuse(head_line, "two columns give the same thing. Keep one of them.")
    for name in (name for at, name in enumerate(names) if name and at not in (*ends, *keys)):
        draft.notes.append(f"Left out: the column {shown(name)}. A loss goes in a column named loss_db.")
    listed = []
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
        listed.append((line, pair, columns.typed(given, draft, line)))
    # A pair that is listed in both directions, with two losses, means just that.
    plain = {(pair, link.get("channel_ghz")): link for _, pair, link in listed if "one_way" not in link}
    for line, pair, link in listed:
        differs = "one_way" not in link and plain.get((pair[::-1], link.get("channel_ghz")), link) != link
        draft.link(line, pair, **link | ({"one_way": True} if differs else {}))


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


def _is_square(rows: list[_Row]) -> bool:
    """With nothing on its diagonal."""
    if not 1 < len(rows) <= MOST_NODES or max(len(_trimmed(cells)) for _, cells in rows) not in (
        len(rows),
        len(rows) - 1,
    ):
        return False
    diagonal = [cells[at].lower() if at < len(cells) else "" for at, (_, cells) in enumerate(rows)]
    return all(cell in _NO_LINK or not cell.strip("0.,") for cell in diagonal)


def _counts_up(cells: list[str]) -> bool:
    """0, 1, 2 or 1, 2 and so on are names, since no link loses so little."""
    return "2" in cells and any(cells == [str(n + at) for at in range(len(cells))] for n in (0, 1))


def _read_bare(rows: list[_Row], draft: Draft) -> None:
    """A square of losses, perhaps under a row of names, or else links of two ends and perhaps a loss."""
    if not rows:
        return
    width, (line, first) = max(len(_trimmed(cells)) for _, cells in rows), rows[0]
    if _is_square(rows) and (_counts_up(_trimmed(first)[1:]) or _counts_up([row[0] for _, row in rows[1:]])):
        _read_matrix(rows[0], iter(rows[1:]), draft)
        return
    for labels, square in (([str(n + 1) for n in range(len(rows))], rows), (_trimmed(first), rows[1:])):
        if len(labels) == len(square) and _is_square(square):
            draft.notes.append(
                "Read as a matrix of losses. For a list, add the header source,target,loss_db."
            )
            labelled = ((at, [label, *cells]) for label, (at, cells) in zip(labels, square, strict=True))
            _read_matrix((line, ["", *labels]), labelled, draft)
            return
    others = {cell.casefold() for _, cells in rows[1:] for cell in cells[:2]}
    is_link = (
        all(map(_NUMBER.fullmatch, first[:2]))
        or others & {cell.casefold() for cell in first[:2]}
        or width == 3
    )
    if width > 3 or not is_link or not all(map(_NUMBER.fullmatch, _trimmed(first)[2:])):
        raise draft.refuse(
            line,
            "this is no header that is known. For a list, write source,target,loss_db; for a matrix, leave the "
            "first cell empty and name the nodes.",
        )
    _read_list((line, ["source", "target", "loss_db"][: max(2, width)]), iter(rows), draft)


def write(world: World, left_out: Counter[str]) -> str:
    rows = [{"source": a, "target": b, **keys} for (a, b), keys in columns.rows(world, left_out)]
    used = [key for key in columns.LINK_KEYS if key == "loss_db" or any(key in row for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, ["source", "target", *used], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
