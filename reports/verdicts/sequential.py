"""Adding repeats until the gate can decide, or until a new baseline has enough for the nights to come."""

from collections.abc import Callable, Collection, Sequence

from reports.summary.campaign import Campaign
from reports.summary.group import Group
from reports.verdicts.difference import Difference
from reports.verdicts.gate import Gate, Limits, faults_of, gate, gated_in
from reports.verdicts.pairs import Pair, differences

# Brings the cases with these labels, or with None all, up to so many runs, and gives the whole campaign.
Repeat = Callable[[Collection[str] | None, int], Campaign]
# Fewer runs say too little of their own spread.
_LEAST_IN_A_BASELINE = 10
# A night on which anything has changed also tries so many seeds that no night has.
FRESH_RUNS = 3
# With the fresh seeds, these meet a collapse in one run of five on 94% of nights.
_LEAST_AFTER_A_CHANGE = 10
# With this many times the baseline's runs, nearly all of the error is the baseline's.
_MOST_TIMES_THE_BASELINE = 4


def ladder(first: int, most: int) -> list[int]:
    """Give the numbers of runs at which the gate looks. They double, so that few looks share the error rate."""
    return [first, *ladder(min(2 * first, most), most)] if first < most else [first]


def _climb(repeat: Repeat, steps: Sequence[int], wanting: Callable[[Campaign], set[str]]) -> Campaign:
    result = repeat(None, steps[0])
    for runs in steps[1:]:
        if faults_of(result) or not (cases := wanting(result)):
            break
        result = repeat(cases, runs)
    return result


def run_until_decided(
    repeat: Repeat, steps: Sequence[int], baseline: Campaign, limits: Limits, fresh: Repeat | None
) -> tuple[Campaign, Gate]:
    """`fresh` runs seeds that no night has, for the cases that have changed and are not red by then.

    A case that the baseline lacks gets the runs that a baseline needs, since it may become part of one.
    """
    known = {group.case.key for group in baseline.groups}

    def wanting(result: Campaign) -> set[str]:
        found = gate(baseline, result, limits)
        if found.reasons:
            return set()
        new = [group for group in result.groups if group.case.key not in known]
        return _undecided(found) | _too_few(new, limits)

    result = _climb(repeat, steps, wanting)
    found = gate(baseline, result, limits)
    if fresh and found.changed and not found.reasons:
        found = gate(baseline, result, limits, fresh(found.changed, FRESH_RUNS))
    return result, found


def run_baseline(repeat: Repeat, steps: Sequence[int], limits: Limits) -> Campaign:
    return _climb(repeat, steps, lambda result: _too_few(result.groups, limits))


def _cases(rows: Sequence[Difference], pairs: Sequence[Pair]) -> list[Pair]:
    """Give the cases that the rows are of. A row of the suite is of them all."""
    labels = {row.case for row in rows}
    is_suite = any(row.cases > 1 for row in rows)
    return [pair for pair in pairs if is_suite or pair.label in labels]


def _undecided(found: Gate) -> set[str]:
    """Give the cases that more runs could decide. One that has changed gets enough of them for a rare collapse to show."""
    doubted = {doubt.row.case for doubt in found.doubts}
    pairs = _cases([doubt.row for doubt in found.doubts], found.pairs)
    pairs = [pair for pair in pairs if not pair.is_identical or pair.label in doubted]
    pairs += [
        pair
        for pair in found.pairs
        if pair.label in found.changed and not pair.is_identical and len(pair.runs[1]) < _LEAST_AFTER_A_CHANGE
    ]
    return {
        pair.after.case.label
        for pair in pairs
        if len(pair.runs[1]) < _MOST_TIMES_THE_BASELINE * len(pair.runs[0])
    }


def _too_few(groups: Sequence[Group], limits: Limits) -> set[str]:
    """Give the cases that a night with the same spread, and no run in common, could not pass."""
    pairs = [Pair(group, group, pairing=lambda before, after: []) for group in groups]
    short = [
        row
        for row in differences(pairs, gated_in(pairs))
        if (loss := row.loss) and loss.runs < loss.runs_to_show(limits.margin(row), limits.pass_level)
    ]
    few = [pair for pair in pairs if len(pair.runs[0]) < _LEAST_IN_A_BASELINE]
    return {pair.label for pair in few + _cases(short, pairs)}
