"""What the gate adds to the rule for verdicts: wider intervals, a tolerance, and costs that a gain pays for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from reports.summary.declaration import Flatterer, Role
from reports.summary.headlines import RATES
from reports.verdicts.difference import INCOMPARABLE, REGRESSED, SAME, Difference
from reports.verdicts.judging import MUCH, judge, with_verdict

# A faster radio fits its bursts differently, which can cost a few more frames. Up to here, a gain outweighs that.
_TRADE_PERCENT = 20.0


def _family(row: Difference) -> tuple[Role, bool]:
    """Tests are corrected for within a family, so that many of one kind do not drown the others."""
    return row.metric.role, row.cases > 1 and row.metric.role == Role.CARRIED


def _step_up(p_values: Sequence[float], level: float) -> float:
    """Give the level at which each test is made by Benjamini and Hochberg's method."""
    step = level / len(p_values)
    return step * max((rank for rank, p in enumerate(sorted(p_values), 1) if p <= rank * step), default=1)


def _widened(rows: Sequence[Difference], level: float) -> list[Difference]:
    """Widen the intervals, so that `level` is the chance of any false verdict in each direction."""
    p_values = defaultdict(list)
    for row in rows:
        if row.estimate and row.verdict == SAME:
            for leaning in (1, -1):
                p_values[_family(row), leaning].append(row.estimate.p_value(leaning * row.metric.better))
    families = len(p_values) // 2
    levels = {key: _step_up(own, level / families) for key, own in p_values.items()}
    return [replace(row, level=levels.get((_family(row), row.leaning), level)) for row in rows]


def gains(rows: Sequence[Difference]) -> dict[str, float]:
    """Give the percent by which the throughput of each case, flow and suite rose. Its costs may rise as much."""
    rates = (row for row in rows if row.metric in RATES and row.verdict != INCOMPARABLE)
    return {row.subject: max(0.0, row.percent.mean or 0) for row in rates}


def _trading(rows: Sequence[Difference]) -> set[str]:
    """Give the cases that carry more, which are all if the suite does."""
    carried = (row for row in rows if row.metric.role == Role.CARRIED and row.verdict != INCOMPARABLE)
    up = [row for row in carried if row.direction > 0 or (row.percent.mean or 0) > 100 * MUCH]
    return {row.case for row in (rows if any(row.cases > 1 for row in up) else up) if not row.flow}


def judge_in_gate(rows: Sequence[Difference], level: float, tolerance_percent: float) -> list[Difference]:
    """Give the verdicts of a gate, in which a baseline that carried less or was censored does not excuse a night."""
    rows = judge(_widened(rows, level))
    gained = gains(rows)
    trading = _trading(rows)

    def is_paid_for(row: Difference) -> bool:
        gain = gained.get(row.subject, 0)
        allowed = max(gain + tolerance_percent if gain else 0, _TRADE_PERCENT * (row.case in trading))
        return row.metric.role == Role.COST and 0 < (row.percent.mean or 0) <= allowed

    def allowing(row: Difference) -> Difference:
        if row.is_starved:
            return replace(row, verdict=REGRESSED, flatterer=None)
        if not row.direction or row.verdict == INCOMPARABLE:
            return row
        if row.loss and abs(row.loss.mean) <= tolerance_percent:
            return replace(row, verdict=SAME, flatterer=None)
        if row.direction > 0 or row.flatterer == Flatterer.MISSING_RUNS:
            return row
        return with_verdict(row, Flatterer.LESS_CARRIED if is_paid_for(row) else None)

    return list(map(allowing, rows))
