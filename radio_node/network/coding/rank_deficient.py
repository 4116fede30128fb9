"""Rank-deficient decoding (section V-B): for each payload column, the solution with the fewest non-zero symbols.

A lightest solution uses independent columns only, so it is among the solutions of the C(h, r) square systems. Each
of those is solved for all payload columns at once, which costs the same in any field.
"""

from itertools import combinations, islice

import numpy as np

from radio_node.network.coding.echelon import Echelon

# Enough for every system of a block of 10. Beyond that, the result is the lightest of the first so many.
MOST_SYSTEMS = 256


def guess(received: Echelon) -> dict[int, bytes]:
    """A guess at each payload that is not certain, by position in the block, as bytes on the air.

    `received` must have a row.
    """
    field = received.field
    size = received.size
    certain = received.solved()
    rows = [row for pivot, row in received.rows.items() if pivot not in certain]
    unknown = [position for position in range(size) if position not in certain]
    width = len(field.symbols(next(iter(received.rows.values()))[size:]))
    best = np.zeros((size, width), dtype=np.uint8)
    least = np.full(width, size + 1)
    # Pivots first, so that the first system is always solvable.
    columns = sorted(unknown, key=lambda position: position not in received.rows)
    for chosen in islice(combinations(columns, len(rows)), MOST_SYSTEMS) if rows else ():
        system = Echelon(field, len(chosen))
        if not all(system.add(bytes([row[column] for column in chosen]) + row[size:]) for row in rows):
            continue
        solution = np.zeros_like(best)
        for index, payload in system.solved().items():
            solution[chosen[index]] = field.symbols(payload)
        weight = np.count_nonzero(solution, axis=0)
        best = np.where(weight < least, solution, best)
        least = np.minimum(weight, least)
    return {position: field.join(best[position]) for position in unknown}
