"""Which differences are more than chance, and which of those are for the better or the worse."""

import math
from collections.abc import Sequence

from reports.summary.headline import Better, Role
from reports.summary.headlines import COMPLETED, JITTER, LOSS, NETWORK_DELAY, RATES, TAIL_DELAY, WHOLE_RATES
from reports.verdicts.difference import (
    FEWER_RUNS,
    HIGHER,
    IMPROVED,
    INCOMPARABLE,
    LACKING,
    LESS_COMPLETED,
    LONGER_TAIL,
    LOWER,
    MORE_RUNS,
    ONLY_A_LIMIT,
    REGRESSED,
    SAME,
    TOO_FEW,
    Difference,
)
from reports.verdicts.estimate import LEAST_RUNS

# Throughput that differs by more than this, in percent, could explain a change in a cost, significant or not.
_MUCH = 2.0
# A change of less than this, in percent, comes from floating-point arithmetic.
_ROUNDING = 1e-7


def _significant(rows: Sequence[Difference], sign: int, level: float) -> list[Difference]:
    """Keep the rows that Benjamini and Hochberg's method finds worse or, with a `sign` of −1, better."""
    from scipy.stats import false_discovery_control

    p_values = false_discovery_control(
        [row.estimate.p_value(sign * row.worse) for row in rows if row.estimate]
    )
    return [row for row, p_value in zip(rows, p_values, strict=True) if p_value <= level]


def gains(rows: Sequence[Difference]) -> dict[str, float]:
    """Give the percent by which the throughput of each case, flow and suite rose. Its costs may rise as much."""
    return {row.subject: max(0.0, row.percent.mean or 0) for row in _judged(rows) if row.metric in RATES}


def _judged(rows: Sequence[Difference]) -> list[Difference]:
    return [row for row in rows if row.verdict != INCOMPARABLE]


def judge(
    sides: Sequence[Sequence[Difference]], level: float, tolerance_percent: float, trade_percent: float = 0
) -> None:
    """Set the verdicts. `level` is the chance of any false one in each direction, among those that a gate has.

    A gain in the throughput of a case, or of the suite, may be paid for with a rise of `trade_percent` in a cost.
    """
    # Tests are corrected for within a family, so that many of one kind do not drown the others.
    families: dict[tuple[Role, bool], list[Difference]] = {}
    for row in (row for rows in sides for row in rows if row.verdict == SAME):
        is_suite_throughput = row.cases > 1 and row.metric.role == Role.CARRIED
        families.setdefault((row.metric.role, is_suite_throughput), []).append(row)
    share = level / max(1, sum(rows[0].metric.is_gated for rows in families.values()))
    worse, better = (
        [row for rows in families.values() for row in _significant(rows, sign, share)] for sign in (1, -1)
    )
    for verdict, row in [*((REGRESSED, row) for row in worse), *((IMPROVED, row) for row in better)]:
        if row.loss is None or abs(row.loss.mean) > max(tolerance_percent, _ROUNDING):
            row.verdict = verdict
    shown = {id(row) for row in better}
    for rows in map(_judged, sides):
        _discount_missing_runs(rows)
        _discount_less_completed(rows, IMPROVED, REGRESSED)
        _discount_less_carried(rows)
        _allow_for_gains(rows, shown, tolerance_percent, trade_percent)
        _discount_longer_tails(rows)
        _discount_lower_limits(rows)


def doubt_the_reference(rows: Sequence[Difference]) -> None:
    """Hold the first side to the doubts that `judge` has of the second, so that their order decides no verdict.

    The gate does not, since its baseline must not excuse a night.
    """
    less_lost = {row.case for row in rows if row.metric == LOSS and 100 * (row.change.mean or 0) < -_MUCH}
    left_waiting = {row.case for row in rows if row.metric == TAIL_DELAY and row.censored[0]}
    # The cases whose first side has no delay for packets that the second delivered.
    flattered = less_lost | {
        case for case, gain in gains(rows).items() if case in left_waiting and gain > _MUCH
    }
    _discount_less_completed(rows, REGRESSED, IMPROVED)
    for row in rows:
        is_delay = row.metric.censored == TAIL_DELAY.censored or row.metric in (NETWORK_DELAY, JITTER)
        if row.verdict == REGRESSED and row.censored[0]:
            row.verdict = ONLY_A_LIMIT
        elif row.verdict == REGRESSED and is_delay and not row.flow and row.case in flattered:
            row.verdict = HIGHER
        elif row.verdict == TOO_FEW and row.lacks_runs and min(t.runs for t in row.tallies) >= LEAST_RUNS:
            row.verdict = LACKING


def _discount_missing_runs(rows: Sequence[Difference]) -> None:
    """A side is not the better one in a figure that more of its runs failed to have."""
    for row in rows:
        if row.verdict == IMPROVED and row.more_failed > 0:
            row.verdict = FEWER_RUNS
        elif row.verdict == REGRESSED and row.more_failed < 0:
            row.verdict = MORE_RUNS


def _discount_less_completed(rows: Sequence[Difference], of_rate: str, of_completed: str) -> None:
    """Withdraw a throughput's verdict where the completed share has the opposite one.

    A transfer that loses packets ends sooner, which shortens the time that the throughput is taken over.
    """
    completed = [row for row in rows if row.metric == COMPLETED and row.verdict == of_completed]
    subjects = {row.subject for row in completed if 100 * abs(row.change.mean or 0) > _MUCH}
    for row in rows:
        if row.metric in (*RATES, *WHOLE_RATES) and row.verdict == of_rate and row.subject in subjects:
            row.verdict = LESS_COMPLETED


def _discount_longer_tails(rows: Sequence[Difference]) -> None:
    """The mean delay leaves out the packets that still wait, and so has not improved where the tail has regressed."""
    longer = {row.case for row in rows if row.metric == TAIL_DELAY and row.verdict == REGRESSED}
    for row in rows:
        is_delay = row.metric.censored == TAIL_DELAY.censored
        if is_delay and row.verdict == IMPROVED and (row.case in longer or (longer and row.cases > 1)):
            row.verdict = LONGER_TAIL


def _discount_lower_limits(rows: Sequence[Difference]) -> None:
    """A figure has not been shown to fall if all that is known of its new value is a lower limit."""
    for row in rows:
        if row.verdict == IMPROVED and row.censored[1]:
            row.verdict = ONLY_A_LIMIT


def _carries_less(row: Difference) -> bool:
    if row.metric == LOSS:
        return row.verdict == REGRESSED or 100 * (row.change.mean or 0) > _MUCH
    return row.metric.role == Role.CARRIED and (row.verdict == REGRESSED or (row.percent.mean or 0) < -_MUCH)


def _discount_less_carried(rows: Sequence[Difference]) -> None:
    """A figure that falls while less is carried, or more is lost, has not improved."""
    less = [row for row in rows if _carries_less(row)]
    shown = [row for row in less if row.verdict == REGRESSED]
    subjects = {row.subject for row in less} | {row.case for row in shown}
    # A transfer that gets more through loses less for that reason, though it may take longer.
    completed = {row.subject for row in rows if row.metric == COMPLETED and row.verdict == IMPROVED}
    for row in (row for row in rows if row.verdict == IMPROVED and row.metric.better == Better.LESS):
        if row.metric == LOSS and row.subject in completed:
            continue
        if row.subject in subjects or (row.cases > 1 and shown):
            row.verdict = LOWER


def _allow_for_gains(
    rows: Sequence[Difference], shown: set[int], tolerance_percent: float, trade_percent: float
) -> None:
    """A cost that rises no more than the throughput did, or than a gain may be paid for with, has not regressed.

    `shown` has the `id` of each row that is significantly better.
    """
    carried = [row for row in rows if row.metric.role == Role.CARRIED]
    up = [row for row in carried if id(row) in shown or (row.percent.mean or 0) > _MUCH]
    trading = {row.case for row in (rows if any(row.cases > 1 for row in up) else up) if not row.flow}
    gained = gains(rows)
    for row in rows:
        if row.verdict != REGRESSED or row.metric.better == Better.MORE or row.metric.role == Role.HARM:
            continue
        gain = gained.get(row.subject, 0)
        allowed = max(gain + tolerance_percent if gain else 0, trade_percent if row.case in trading else 0)
        if row.percent.mean and row.percent.mean <= allowed:
            row.verdict = HIGHER


def worth_showing(rows: Sequence[Difference]) -> list[Difference]:
    """Leave out the figures that say nothing of a case, and the whole-run throughput where it is the steady one."""
    steady = {(row.subject, row.metric.counts): row for row in rows if row.metric in RATES}

    def repeats(row: Difference) -> bool:
        twin = steady.get((row.subject, row.metric.counts)) if row.metric in WHOLE_RATES else None
        sides = [(row.before, twin.before), (row.after, twin.after)] if twin else []
        return bool(sides) and all(math.isclose(whole.mean or 0, part.mean or 0) for whole, part in sides)

    return [row for row in rows if (row.change.mean is not None or row.more_failed) and not repeats(row)]
