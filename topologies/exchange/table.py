"""CSV: a list of links, or a matrix of losses."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

from topologies.dynamics.world import World
from topologies.errors import shown
from topologies.exchange import columns, edges, matrix, waypoints
from topologies.exchange.cells import NUMBER, TOO_MANY_CELLS, Row, rows_of, separator_of, trimmed
from topologies.exchange.draft import Draft
from topologies.exchange.roles import ADVICE, LINK_KEYS

_ENDS = [
    ("source", "target"), ("source", "destination"), ("from", "to"), ("a", "b"), ("u", "v"), ("src", "dst"),
    ("src", "dest"), ("tx", "rx"), ("sender", "receiver"), ("node1", "node2"), ("nodea", "nodeb"),
]  # fmt: skip
# The role of one end goes with any name for the other.
_TOLD_ENDS = [*(("source", b) for _, b in _ENDS), *((a, "target") for a, _ in _ENDS), *_ENDS]
_MOST_ROWS = 500_000
_SECTIONS = "If it has several sections, keep one."


def _refuse_many(rows: int, draft: Draft) -> None:
    if rows > _MOST_ROWS:
        raise draft.refuse(None, f"over the limit of {_MOST_ROWS:,} rows. Use a smaller network.")


def _ends(cells: list[str], pairs: Sequence[tuple[str, str]] = _ENDS) -> tuple[int, int] | None:
    names = [columns.plain(cell) for cell in cells]
    return next(((names.index(a), names.index(b)) for a, b in pairs if a in names and b in names), None)


def _retyped(row: Row, below: list[str], draft: Draft) -> Row:
    """Part a header that was typed with another separator than the rows have. A title stays one cell."""
    line, cells = row
    words = re.split(r"[\s,;]+", cells[0])
    if any(cells[1:]) or len(words) != len(below) or not below[0] or _ends(below):
        return row
    ends = _ends(words)
    is_header = abs(ends[0] - ends[1]) == 1 if ends else waypoints.columns_of(words, draft)
    return (line, words) if is_header or draft.roles.are_among(words) else row


def _refuse_odd_first(rows: list[Row], draft: Draft) -> None:
    line, first = rows[0]
    widths = {len(trimmed(cells)) for _, cells in rows[1:]}
    if len(rows) > 2 and len(widths) == 1 and len(trimmed(first)) > max(3, *widths):
        raise draft.refuse(
            line,
            f"this line has {len(trimmed(first))} cells, and the rows below have {max(widths)}. "
            "If it is neither their header nor one of them, put # before it.",
        )


def _read_as_told(top: list[Row], rest: Iterator[Row], draft: Draft) -> None:
    """Read a table whose columns the user has given roles. `top` holds its first rows."""
    if size := len(draft.roles.header):
        at = next((at for at, (_, cells) in enumerate(top) if any(cells[1:])), 0)
        line, cells = top[at]
        below = [row for _, row in top[at + 1 :]]
        _refuse_odd_first(top[at:], draft)
        if not len(trimmed(cells)) <= size <= max(map(len, [cells, *below])):
            raise draft.refuse(line, f"this row has {len(trimmed(cells))} cells, and --header has {size}.")
        is_over_numbers = below and all(NUMBER.fullmatch(cell) for row in below for cell in row[:2])
        if (is_over_numbers and not any(map(NUMBER.fullmatch, cells))) or (
            len(cells[0]) > 1 and _ends(cells)
        ):
            raise draft.refuse(
                line, "this line looks like a header. For --header to replace it, put # before it."
            )
        cells = [f"column {n + 1}" for n in range(size)]
        rows = chain(top[at:], rest)
    else:
        at = next((at for at, (_, cells) in enumerate(top) if draft.roles.are_among(cells)), -1)
        if at < 0:
            raise draft.refuse(None, f"no header has {' and '.join(map(shown, draft.roles.waiting))}.")
        line, cells = top[at]
        rows = chain(top[at + 1 :], rest)
    draft.left_out["title lines"] += at
    names = draft.named(cells, line)
    if ends := _ends(["" if draft.ignores(name) else name for name in names], _TOLD_ENDS):
        _read_list((line, names), ends, rows, draft)
    elif places := waypoints.columns_of(names, draft):
        waypoints.read_table((line, names), places, rows, draft)
    else:
        raise draft.refuse(line, "links need a source and a target, and positions x and y, or lat and lon.")


def read(text: str, draft: Draft) -> None:
    draft.advice = ADVICE
    separator = separator_of(text)
    rows = rows_of(text, separator, draft)
    spaced = separator == " "
    top = list(islice(rows, 12))
    top = [_retyped(row, trimmed(below), draft) for row, (_, below) in pairwise(top)] + top[-1:]
    if top and (draft.roles.header or draft.roles.waiting):
        _read_as_told(top, rows, draft)
        return
    while len(top) > 1 and len(trimmed(top[0][1])) == 1:
        line, (title, *_) = top.pop(0)
        if len(title.split()) > 1 and all(map(NUMBER.fullmatch, title.split())):
            raise draft.refuse(line, f"{shown(title)} may count the rows of sections below it. {_SECTIONS}")
        draft.left_out["title lines"] += 1
        draft.title += f" {title}"
    for at, (line, cells) in enumerate(top):
        below = [row for _, row in top[at + 1 :]]
        if not _ends(cells) and (places := waypoints.columns_of(cells, draft)):
            draft.left_out.update(["title lines"] * at)
            waypoints.read_table((line, cells), places, chain(top[at + 1 :], rows), draft)
            return
        # A table of spaces has no empty corner. The columns of a matrix may well be named A and B.
        head = next((head for head in (cells, ["", *cells]) if below and _labels_match(head, below)), None)
        has_names = not _ends(cells) and not any(map(NUMBER.fullmatch, cells[1:]))
        is_named_twice = sum(row[0] in cells[1:] for row in below) > max(1, len(below) / 2)
        if at == 0 and not cells[0] and (has_names or is_named_twice):
            head = cells  # whose faults are then named as a matrix's
        if head or _is_header(cells, below):
            draft.left_out.update(["title lines"] * at)
            if head:
                matrix.read((line, head), chain(top[at + 1 :], rows), draft, spaced)
            else:
                _read_list((line, cells), _ends(cells) or (0, 1), chain(top[at + 1 :], rows), draft)
            return
    bare = list(islice(chain(top, rows), _MOST_ROWS + 1))
    _refuse_many(len(bare), draft)
    if bare and not matrix.read_if_square(bare, draft, spaced):
        _read_bare_list(bare, draft)


def _labels_match(head: list[str], below: list[list[str]]) -> bool:
    """A corner that is no number, and then the names that the rows below begin with."""
    labels = [cell.casefold() for cell in trimmed(head)[1:]]
    firsts = [row[0].casefold() for row in below]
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


def _read_list(head: Row, ends: tuple[int, int], rows: Iterator[Row], draft: Draft) -> None:
    (head_line, names) = head
    used = {at: name for at, name in enumerate(names) if at not in ends and not draft.ignores(name)}
    keys = {at: key for at, name in used.items() if (key := columns.link_key(name))}
    if len(set(keys.values())) < len(keys):
        raise draft.refuse(head_line, "two columns give the same thing. Give one of them the role -.")
    listed = []
    draft.reading = "a list of links"
    needs_loss = "loss_db" in keys.values() and not draft.values
    for line, cells in rows:
        if len(trimmed(cells)) > len(trimmed(names)):
            raise draft.refuse(line, TOO_MANY_CELLS)
        cells += [""] * len(names)
        pair = draft.node(cells[ends[0]], line), draft.node(cells[ends[1]], line)
        if needs_loss and not any(cells[at] for at, key in keys.items() if key in ("loss_db", "quality")):
            raise draft.refuse(line, "this link has no loss. Give it one, or remove the row.")
        data = {
            name or f"column {at + 1}": cells[at]
            for at, name in enumerate(names)
            if at not in ends and (name or (cells[at] and at))
        }
        listed.append(edges.Edge(line, pair, False, data))
        _refuse_many(len(listed), draft)
    edges.add(listed, draft)


def _read_bare_list(rows: list[Row], draft: Draft) -> None:
    """Links of two ends and perhaps a number."""
    import networkx as nx

    width = max(len(trimmed(cells)) for _, cells in rows)
    (line, first) = rows[0]
    others = {cell.casefold() for _, cells in rows[1:] for cell in cells[:2]}
    is_link = (
        all(map(NUMBER.fullmatch, first[:2]))
        or others & {cell.casefold() for cell in first[:2]}
        or width == 3
    )
    _refuse_odd_first(rows, draft)
    if width > 3 and all(NUMBER.fullmatch(cell) for cell in rows[-1][1] if cell):
        raise matrix.not_square(len(rows), width, line, draft)
    if not 1 < width <= 3 or not is_link or not all(map(NUMBER.fullmatch, trimmed(first)[2:])):
        raise draft.unknown("this line is no header that is known", line)
    ends = [[*cells, ""][:2] for _, cells in rows]
    if all(NUMBER.fullmatch(cell) for pair in ends for cell in pair):
        if any(
            not draft.number(cell, line).is_integer() or cell[0] in "-−" for pair in ends for cell in pair
        ):
            raise draft.refuse(line, "these numbers are not the names of nodes.")
        _refuse_places(rows, draft)
        pieces = list(map(len, nx.connected_components(nx.from_edgelist(ends))))
        if len(pieces) > 2 and 2 * max(pieces) < sum(pieces):
            raise draft.refuse(line, f"as links, these numbers would be {len(pieces):,} separate pieces.")
    _read_list((line, ["source", "target", "loss_db"][:width]), (0, 1), iter(rows), draft)
    draft.reading = "a list of links with no header. If it is something else, say what with --header"


def _refuse_places(rows: list[Row], draft: Draft) -> None:
    """Refuse rows that number the nodes in turn and, as links, would each lead to a node beyond those."""
    firsts = [draft.number(cells[0], line) for line, cells in rows]
    count = next((at for at, node in enumerate(firsts) if node != firsts[0] + at), len(rows))
    beyond = sum(draft.number(cells[1], line) > max(firsts) + 1 for line, cells in rows[:count])
    if (
        count > 2
        and 2 * beyond > count
        and len({cells[1] for _, cells in rows[:count]}) > 1
        and len(rows[0][1]) > 2
    ):
        raise draft.refuse(
            rows[0][0], f"its first {count:,} rows look like positions, and not links. {_SECTIONS}"
        )


def write(world: World, left_out: Counter[str]) -> str:
    rows = [{"source": a, "target": b, **keys} for (a, b), keys in columns.rows(world, left_out)]
    used = [key for key in LINK_KEYS if key == "loss_db" or any(key in row for row in rows)]
    text = io.StringIO()
    writer = csv.DictWriter(text, ["source", "target", *used], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
