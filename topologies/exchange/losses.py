"""Between losses by direction, as other tools list them, and a scenario's entries."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

N = TypeVar("N")
# Other tools have no "down", and give a loss like this instead. It is also the most that a link may have.
DOWN_DB = 300.0


def as_keys(loss_db: float) -> dict[str, Any]:
    return {"quality": "down"} if loss_db >= DOWN_DB or math.isinf(loss_db) else {"loss_db": loss_db}


def entries(losses: Mapping[tuple[N, N], float]) -> Iterator[tuple[tuple[N, N], dict[str, Any]]]:
    """One for a pair whose directions agree, and otherwise one for each that is given."""
    done = set()
    for (a, b), loss_db in losses.items():
        if losses.get((b, a)) != loss_db:
            yield (a, b), {"one_way": True, **as_keys(loss_db)}
        elif (b, a) not in done:
            done.add((a, b))
            yield (a, b), as_keys(loss_db)
