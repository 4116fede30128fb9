"""A table's text as rows of cells, however it was saved."""

import csv
import re
from collections.abc import Iterator

from topologies.exchange.draft import Draft

NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
TOO_MANY_CELLS = "more cells than the header has, as after a decimal comma. Quote it, or use semicolons."
# Each starts as a comment does.
_FORMULA_ERRORS = ("#N/A", "#REF!", "#DIV/0!", "#NAME?", "#VALUE!", "#NUM!", "#NULL!")
# Far more than a matrix of the most nodes has, even if spaces line it up.
_MOST_CELLS = 50_000

# The line, and its cells.
Row = tuple[int, list[str]]


def separator_of(text: str) -> str:
    """Give the separator that parts most of the first lines. Spaces count only where no other parts half of them."""
    lines = [line.strip() for line in text[:200_000].split("\n", 100)[:100]]
    lines = [
        re.sub(r'"[^"]*"', "q", line) for line in lines if line.strip(" \t,;") and not line.startswith("#")
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in "\t;,"}
    best = max(counts, key=counts.__getitem__)
    return (
        best if 2 * counts[best] >= max(1, len(lines)) or not any(" " in line for line in lines[-1:]) else " "
    )


def rows_of(text: str, separator: str, draft: Draft) -> Iterator[Row]:
    """Give the rows that hold anything."""

    def lines() -> Iterator[str]:
        for number, line in enumerate(re.finditer(r".*\n|.+", text), 1):
            if line[0].count(separator) > _MOST_CELLS:
                raise draft.refuse(
                    number, f"over the limit of {_MOST_CELLS:,} cells in a row. Use a smaller network."
                )
            yield line[0]

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells if cell or separator != " "]
            if cells and cells[0] in _FORMULA_ERRORS:
                raise draft.refuse(
                    reader.line_num,
                    f"{cells[0]} is a spreadsheet's error. Mend its formula, or remove the row.",
                )
            if any(cells) and not cells[0].lower().startswith(("#", "sep=")):
                yield reader.line_num, cells
    except csv.Error as error:
        raise draft.refuse(reader.line_num, f"not valid CSV ({error}). Check the quotes.") from error


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max(at for at, cell in enumerate(cells) if cell) + 1]
