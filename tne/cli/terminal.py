"""Tables for the terminal."""

import shutil
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

# The width for a pipe or a file, unless COLUMNS gives one.
_PIPE_WIDTH = 240
_GAP = 2
# In a table that is too wide, the columns that name a row wrap to keep within this share of the width.
_NAMES_SHARE = 0.3


def print_table(
    heads: Sequence[str], rows: Iterable[Sequence[object]], *, numbers_from: int | None = None
) -> None:
    """Print a table within the terminal's width. Columns of numbers that do not fit go on in a table below."""
    width, height = shutil.get_terminal_size((_PIPE_WIDTH, 24))
    # A user's text is not markup.
    console = Console(markup=False, highlight=False, emoji=False, width=width, height=height)
    cells = [list(map(str, row)) for row in rows]
    names = len(heads) if numbers_from is None else numbers_from
    for number, part in enumerate(_parts(heads, cells, names, width)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for head in heads[:names]:
            table.add_column(head, overflow="fold")
        for column, own_width in part.items():
            table.add_column(heads[column], justify="right", overflow="fold", width=own_width)
        for row in cells:
            table.add_row(*row[:names], *(cell for column, cell in enumerate(row) if column in part))
        if number:
            console.print()
        console.print(table)


def _parts(heads: Sequence[str], cells: list[list[str]], names: int, width: int) -> list[dict[int, int]]:
    """Share the columns of numbers among tables, each with its width. A heading may wrap, but a number does not."""

    def widest(column: int, head_pieces: list[str]) -> int:
        texts = [*head_pieces, *(row[column] for row in cells if column < len(row))]
        return max(map(cell_len, texts), default=0)

    whole = [widest(column, head.splitlines()) for column, head in enumerate(heads)]
    if sum(whole) + _GAP * (len(heads) - 1) <= width:
        return [dict(list(enumerate(whole))[names:])]
    room = width - min(sum(whole[:names]), round(_NAMES_SHARE * width)) - _GAP * (names - 1)
    parts: list[dict[int, int]] = [{}]
    for column in range(names, len(heads)):
        needed = max(1, min(widest(column, heads[column].split()), room - _GAP))
        if parts[-1] and sum(own + _GAP for own in (*parts[-1].values(), needed)) > room:
            parts.append({})
        parts[-1][column] = needed
    return parts
