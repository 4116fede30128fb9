"""CSV: a list of links, or a matrix of losses."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from topologies.dynamics.world import World
from topologies.errors import shown
from topologies.exchange import columns, matrix
from topologies.exchange.cells import NUMBER, TOO_MANY_CELLS, Row, rows_of, separator_of, trimmed
from topologies.exchange.draft import Draft

_ENDS = [
    ("source", "target"), ("source", "destination"), ("from", "to"), ("a", "b"), ("u", "v"), ("src", "dst"),
    ("src", "dest"), ("tx", "rx"), ("sender", "receiver"), ("node1", "node2"), ("nodea", "nodeb"),
]  # fmt: skip


def _ends(cells: list[str]) -> tuple[int, int] | None:
    names = [columns.plain(cell) for cell in cells]
    return next(((names.index(a), names.index(b)) for a, b in _ENDS if a in names and b in names), None)


def read(text: str, draft: Draft) -> None:
    separator = separator_of(text)
    rows, spaced = rows_of(text, separator, draft), separator == " "
    top = list(islice(rows, 12))
    while len(top) > 1 and len(trimmed(top[0][1])) == 1:
        draft.left_out["title lines"] += 1
        top.pop(0)
    for at, (line, cells) in enumerate(top):
        below = [row for _, row in top[at + 1 :]]
        # A table of spaces has no empty corner. The columns of a matrix may well be named A and B.
        head = next((head for head in (cells, ["", *cells]) if below and _labels_match(head, below)), None)
        if at == 0 and not cells[0] and not _ends(cells) and not any(map(NUMBER.fullmatch, cells[1:])):
            head = cells  # whose faults are then named as a matrix's
        if head or _is_header(cells, below):
            draft.left_out.update(["title lines"] * at)
            if head:
                matrix.read((line, head), chain(top[at + 1 :], rows), draft, spaced)
            else:
                _read_list((line, cells), chain(top[at + 1 :], rows), draft)
            return
    if (bare := list(chain(top, rows))) and not matrix.read_if_square(bare, draft, spaced):
        _read_bare_list(bare, draft)


def _labels_match(head: list[str], below: list[list[str]]) -> bool:
    """A corner that is no number, and then the names that the rows below begin with."""
    labels, firsts = [cell.casefold() for cell in trimmed(head)[1:]], [row[0].casefold() for row in below]
    if len(labels) < 2 or NUMBER.fullmatch(head[0]) or len(set(firsts)) < len(firsts):
        return False
    return any(len(row) > len(labels) for row in below) and len(firsts) > 1 and set(firsts) <= set(labels)


def _is_header(cells: list[str], below: list[list[str]]) -> bool:
    """`A,B` may be one, or the first link. `A,B,C` names a matrix's columns."""
    if (ends := _ends(cells)) is None or [cell.casefold() for cell in cells[:3]] == ["a", "b", "c"]:
        return False
    nodes = {row[at].casefold() for row in below for at in ends if at < len(row)}
    return len(cells[ends[0]]) > 1 or not (
        any(map(NUMBER.fullmatch, cells)) or nodes & {cells[at].casefold() for at in ends}
    )


def _read_list(head: Row, rows: Iterator[Row], draft: Draft) -> None:
    (head_line, names), ends = head, _ends(head[1]) or (0, 1)
    keys = {at: key for at, name in enumerate(names) if at not in ends and (key := columns.link_key(name))}
    if len(set(keys.values())) < len(keys):
        raise draft.refuse(head_line, "two columns give the same thing. Keep one of them.")
    for name in (name for at, name in enumerate(names) if name and at not in (*ends, *keys)):
        draft.notes.append(f"Left out: the column {shown(name)}. A loss goes in a column named loss_db.")
    listed = []
    for line, cells in rows:
        if len(trimmed(cells)) > len(trimmed(names)):
            raise draft.refuse(line, TOO_MANY_CELLS)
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


def _read_bare_list(rows: list[Row], draft: Draft) -> None:
    """Links of two ends and perhaps a loss."""
    width, (line, first) = max(len(trimmed(cells)) for _, cells in rows), rows[0]
    others = {cell.casefold() for _, cells in rows[1:] for cell in cells[:2]}
    is_link = (
        all(map(NUMBER.fullmatch, first[:2]))
        or others & {cell.casefold() for cell in first[:2]}
        or width == 3
    )
    if width > 3 or not is_link or not all(map(NUMBER.fullmatch, trimmed(first)[2:])):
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
