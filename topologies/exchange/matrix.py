"""A table that is a matrix of losses. A row is a sender, and a column a receiver."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from topologies.errors import BadInput, shown
from topologies.exchange import columns, edges
from topologies.exchange.cells import TOO_MANY_CELLS, Row, trimmed
from topologies.exchange.draft import Draft
from topologies.exchange.losses import entries
from topologies.exchange.measures import DROPS, KINDS, LOSS, UNNAMED, kind_of
from topologies.model.scenario import MOST_NODES

_NO_LINK = {"", "-", "–", "—", "x", "na", "n/a", "nan", "inf", "none", "down"}
_ZERO = re.compile(r"[0.,]+(e[-+]?\d+)?", re.IGNORECASE)
_SLIPPED = "Give every row a cell for each column, with - for no link."


class _Layout(NamedTuple):
    """The layout of a row: how many cells follow its name, which column is its own, and what stands there."""

    line: int
    cells: int
    own: int
    diagonal: str


def _on_diagonal(cells: list[str], column: int) -> str:
    """Nothing, however that is written, or else what is there."""
    cell = cells[column].lower() if column < len(cells) else ""
    return "" if cell in _NO_LINK or _ZERO.fullmatch(cell) else cell


def _refuse_slipped(size: int, layout: list[_Layout], draft: Draft, spaced: bool) -> None:
    """A row whose cells have slipped to the left must not pass for another network."""
    # Between spaces an empty cell leaves no trace. So all rows are full, or all end at the diagonal, or just before.
    is_lower_half = {row.cells - row.own for row in layout} in ({0}, {1})
    is_upper_half = len(layout) > 2 and {row.cells + row.own for row in layout} in ({size}, {size - 1})
    for row in layout:
        if row.cells < size and (is_upper_half or (spaced and not is_lower_half)):
            raise draft.refuse(row.line, f"this row does not show which of its cells are empty. {_SLIPPED}")
        if row.diagonal and any(other.diagonal != row.diagonal for other in layout):
            raise draft.refuse(row.line, f"a loss of {shown(row.diagonal)} lies on the diagonal. {_SLIPPED}")


def _losses(
    labels: list[str], rows: Iterable[Row], draft: Draft, spaced: bool, kind: str
) -> dict[tuple[str, str], float]:
    losses: dict[tuple[str, str], float] = {}
    layout: dict[str, _Layout] = {}
    for line, (name, *cells) in rows:
        sender = draft.node(name, line)
        if sender not in labels or sender in layout or len(set(labels)) < len(labels):
            raise draft.refuse(
                line, "a matrix names each node once in its first row, and once in its first column."
            )
        if len(trimmed([name, *cells])) > len(labels) + 1:
            raise draft.refuse(line, TOO_MANY_CELLS)
        own = labels.index(sender)
        layout[sender] = _Layout(line, len(cells), own, _on_diagonal(cells, own))
        for receiver, cell in zip(labels, cells, strict=False):
            if receiver != sender and cell.lower() not in _NO_LINK:
                losses[sender, receiver] = value = draft.number(cell, line)
                if value < 0:
                    edges.as_loss(kind, value, 1, draft, line)
    _refuse_slipped(len(labels), list(layout.values()), draft, spaced)
    return losses


def not_square(rows: int, width: int, line: int, draft: Draft) -> BadInput:
    if min(rows, width) > MOST_NODES:
        return draft.refuse(
            line, f"this matrix is over the limit of {MOST_NODES:,} nodes. Use a smaller network."
        )
    shape = f"it has {rows:,} rows and {width:,} columns, but a matrix has a row and a column for each node."
    return draft.refuse(line, f"{shape} If it is one, add what is missing.")


def _kind_in(heading: str, draft: Draft, line: int) -> str:
    """Give what the title or the corner says that a matrix holds."""
    words = columns.words_of(heading)
    kind = kind_of(words)
    if kind in (None, UNNAMED) and re.search(r"loss|attenuation", words):
        return LOSS
    if kind == UNNAMED or re.search(r"\b(distances?|delays?|latency|hops)\b", words):
        raise draft.refuse(
            line, f"under {shown(heading)}, the numbers are hardly losses in dB. {edges.HOW_TO_SAY}"
        )
    return kind or LOSS


def read(head: Row, rows: Iterable[Row], draft: Draft, spaced: bool) -> None:
    """`head` has a corner, and then the names."""
    labels = [draft.node(cell, head[0]) for cell in trimmed(head[1])[1:]]
    rows = list(islice(rows, MOST_NODES + 1))
    heading = f"{draft.title} {head[1][0]}".strip()
    kind = draft.values or _kind_in(heading, draft, head[0])
    if len(rows) > len(labels):
        raise not_square(len(rows), len(labels), rows[len(labels)][0], draft)
    losses = _losses(labels, rows, draft, spaced, kind)
    draft.reading = f"a matrix of {KINDS[kind]}"
    is_adjacency = kind == LOSS and set(losses.values()) <= {0, 1}
    if kind != LOSS:
        whole = edges.whole_of(heading if "%" in heading else "", kind, list(losses.values()), draft)
        # Only for a share that is lost can 0 be a link.
        given = {pair: value for pair, value in losses.items() if value or kind == DROPS}
        losses = {pair: edges.as_loss(kind, value, whole, draft, None) or 0 for pair, value in given.items()}
    elif not is_adjacency:
        edges.refuse_tiny_losses(list(losses.values()), draft)
    if losses and is_adjacency:
        draft.notes.append("The matrix holds only 0 and 1, so 1 is taken for a strong link and 0 for none.")
    elif zeros := sum(not loss_db for loss_db in losses.values()):
        draft.notes.append(f"A loss of 0 is taken for no link ({zeros:,}).")
    losses = {pair: loss_db for pair, loss_db in losses.items() if loss_db}
    order = {node: at for at, node in enumerate(labels)}
    if len({order[a] < order[b] for a, b in losses}) == 1:
        draft.notes.append("Only one half of the matrix is filled, so each link is taken to work both ways.")
        losses |= {(b, a): loss_db for (a, b), loss_db in losses.items()}
    elif any(losses.get((b, a)) != loss_db for (a, b), loss_db in losses.items()):
        draft.notes.append("The two halves of the matrix differ. A row is taken for a sender.")
    for pair, keys in entries(losses):
        draft.link(
            None, pair, **{key: value for key, value in keys.items() if key == "one_way" or not is_adjacency}
        )


def _is_square(rows: list[Row]) -> bool:
    """Say whether rows form a square with nothing on its diagonal, or one value all the way."""
    size = len(rows)
    if not 1 < size <= MOST_NODES or max(len(trimmed(cells)) for _, cells in rows) not in (size, size - 1):
        return False
    diagonal = {_on_diagonal(cells, at) for at, (_, cells) in enumerate(rows)}
    return diagonal == {""} or (len(diagonal) == 1 and size > 2)


def _counts_up(cells: list[str]) -> bool:
    """0, 1, 2 or 1, 2 and so on are names, since no link loses so little."""
    return "2" in cells and any(cells == [str(n + at) for at in range(len(cells))] for n in (0, 1))


def read_if_square(rows: list[Row], draft: Draft, spaced: bool) -> bool:
    """Read a square of losses, perhaps under a row of names. It says whether these rows are one."""
    (line, first) = rows[0]
    below = rows[1:]
    if _is_square(rows) and (_counts_up(trimmed(first)[1:]) or _counts_up([cells[0] for _, cells in below])):
        read(rows[0], below, draft, spaced)
        return True
    for labels, square in (([str(n + 1) for n in range(len(rows))], rows), (trimmed(first), below)):
        if len(labels) == len(square) and _is_square(square):
            draft.notes.append("If it is a list and no matrix, add --header source,target,loss.")
            named = ((at, [label, *cells]) for label, (at, cells) in zip(labels, square, strict=True))
            read((line, ["", *labels]), named, draft, spaced)
            return True
    return False
