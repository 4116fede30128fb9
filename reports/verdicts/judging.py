"""Which differences are more than chance, and which of those are for the better or the worse."""

import math
from collections.abc import Sequence

from reports.summary.headlines import COSTS, DELIVERED, THROUGHPUT, WHOLE_THROUGHPUT
from reports.verdicts.difference import HIGHER, IMPROVED, LOWER, REGRESSED, SAME, Difference

CARRIED = (THROUGHPUT, WHOLE_THROUGHPUT, DELIVERED)
# Throughput that differs by more than this, in percent, could explain a change in a cost, significant or not.
_MUCH = 2.0


def _family(row: Difference) -> str:
    """Tests are corrected for within a family, so that many of one kind do not drown the others."""
    if row.metric in CARRIED:
        return "suite" if row.cases > 1 else "throughput"
    return "costs" if row.metric in COSTS else "other"


def _significant(rows: Sequence[Difference], sign: int, level: float) -> list[Difference]:
    """By Benjamini and Hochberg's method. `sign` is 1 for changes for the worse, and −1 for the better."""
    from scipy.stats import false_discovery_control

    chances = false_discovery_control([row.estimate.chance(sign * row.worse) for row in rows if row.estimate])
    return [row for row, chance in zip(rows, chances, strict=True) if chance <= level]


def gains(rows: Sequence[Difference]) -> dict[str, float]:
    """By how many percent the throughput of each case, flow and suite rose. Its costs may rise as much."""
    return {row.subject: max(0.0, row.percent.mean or 0) for row in rows if row.metric == THROUGHPUT}


def judge(
    sides: Sequence[Sequence[Difference]], level: float, tolerance_percent: float, trade_percent: float = 0
) -> None:
    """Set the verdicts. `level` is the chance of any false one in each direction, among those that a gate has.

    A gain in the throughput of a case, or of the suite, may be paid for with a rise of `trade_percent` in a cost.
    """
    families: dict[str, list[Difference]] = {}
    for row in (row for rows in sides for row in rows):
        if row.verdict == SAME:
            families.setdefault(_family(row), []).append(row)
    share = level / max(1, len(families.keys() - {"other"}))
    worse, better = (
        [row for rows in families.values() for row in _significant(rows, sign, share)] for sign in (1, -1)
    )
    for verdict, row in [*((REGRESSED, row) for row in worse), *((IMPROVED, row) for row in better)]:
        if row.percent.mean is None or abs(row.percent.mean) > tolerance_percent:
            row.verdict = verdict
    shown = {id(row) for row in better}
    for rows in sides:
        up = [
            row
            for row in rows
            if row.metric in CARRIED and (id(row) in shown or (row.percent.mean or 0) > _MUCH)
        ]
        trading = {row.case for row in (rows if any(row.cases > 1 for row in up) else up) if not row.flow}
        allowed = {subject: gain + tolerance_percent for subject, gain in gains(rows).items() if gain}
        allowed |= {
            r.subject: max(trade_percent, allowed.get(r.subject, 0)) for r in rows if r.case in trading
        }
        _weigh_costs(rows, allowed)


def _weigh_costs(rows: Sequence[Difference], allowed_percent: dict[str, float]) -> None:
    """Carrying less is no improvement, and a cost that rises no more than it is allowed is no regression."""
    lost = [row for row in rows if row.metric in CARRIED and row.verdict == REGRESSED]
    less = {row.subject for row in rows if row.metric == THROUGHPUT and (row.percent.mean or 0) < -_MUCH}
    less |= {row.case for row in lost} | {row.subject for row in lost}
    for row in (row for row in rows if not row.metric.more_is_better):
        rise = row.percent.mean
        if row.verdict == IMPROVED and (row.subject in less or (row.cases > 1 and lost)):
            row.verdict = LOWER
        elif row.verdict == REGRESSED and rise and rise <= allowed_percent.get(row.subject, 0):
            row.verdict = HIGHER


def worth_showing(rows: Sequence[Difference]) -> list[Difference]:
    """Without the figures that a side does not have, and the whole-run throughput where it is the steady one."""
    steady = {row.subject: row for row in rows if row.metric == THROUGHPUT}

    def repeats(row: Difference) -> bool:
        sides = [(row.before, steady[row.subject].before), (row.after, steady[row.subject].after)]
        return all(math.isclose(whole.mean or 0, part.mean or 0) for whole, part in sides)

    return [
        row
        for row in rows
        if row.change.mean is not None
        and not (row.metric == WHOLE_THROUGHPUT and row.subject in steady and repeats(row))
    ]
