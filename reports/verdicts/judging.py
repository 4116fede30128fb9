"""The rule for verdicts: a change counts if its interval excludes zero, unless the better-looking side is flattered."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from reports.summary.declaration import Flatterer
from reports.summary.headlines import COMPLETED, DELIVERY_RATIO, RATES
from reports.verdicts.difference import IMPROVED, INCOMPARABLE, REGRESSED, SAME, Difference

# A figure that differs by more than this share could explain a change in another, whether that is shown or not.
MUCH = 0.02
# What a side does if it is much worse in one of these figures.
_SIGNS = {
    **dict.fromkeys(RATES, (Flatterer.LESS_CARRIED,)),
    DELIVERY_RATIO: (Flatterer.MORE_LOST,),
    COMPLETED: (Flatterer.LESS_CARRIED, Flatterer.LESS_COMPLETED),
}
# The words in place of `improved` and of `regressed`.
WITHHELD = {
    Flatterer.MISSING_RUNS: ("looks better, as more runs lack it", "looks worse, as fewer runs lack it"),
    Flatterer.CENSORING: ("not known, as the lower is only a limit",) * 2,
    Flatterer.LESS_CARRIED: ("lower, with less carried", "higher, with more carried"),
    Flatterer.MORE_LOST: ("not known, as the lower is only a limit",) * 2,
    Flatterer.LESS_COMPLETED: ("not known, as the faster completed less",) * 2,
}
# By subject and side, which is 1 for after and −1 for before.
_Shortfalls = dict[tuple[str, int], set[Flatterer]]


def _shortfalls(rows: Sequence[Difference]) -> _Shortfalls:
    """Find where a side carries much less. If that is shown for a part, it holds for its case and the suite too."""
    suites = {row.subject for row in rows if row.cases > 1}
    found: _Shortfalls = defaultdict(set)
    for row in rows:
        bias = row.estimate.bias if row.estimate else 0
        if row.verdict != INCOMPARABLE and abs(row.change.mean or 0) - bias > MUCH * row.midpoint:
            for subject in {row.subject, row.case, *suites} if row.direction else {row.subject}:
                found[subject, -row.leaning].update(_SIGNS.get(row.metric, ()))
    return found


def _flatterer(row: Difference, shortfalls: _Shortfalls) -> Flatterer | None:
    """Give the first thing that flatters the side which looks better."""
    better = int(row.direction > 0)
    own, other = row.tallies[better], row.tallies[1 - better]
    if row.lacks_runs and own.known * other.runs < other.known * own.runs:
        return Flatterer.MISSING_RUNS
    if row.censored[better]:
        return Flatterer.CENSORING
    return next(
        (kind for kind in row.metric.flattered_by if kind in shortfalls[row.subject, row.direction]), None
    )


def with_verdict(row: Difference, flatterer: Flatterer | None) -> Difference:
    """Give a row whose interval excludes zero its verdict, in words."""
    for_better, for_worse = WITHHELD[flatterer] if flatterer else (IMPROVED, REGRESSED)
    return replace(row, verdict=for_better if row.direction > 0 else for_worse, flatterer=flatterer)


def judge(rows: Sequence[Difference]) -> list[Difference]:
    """Give the differences between two campaigns their verdicts."""
    shortfalls = _shortfalls(rows)
    return [
        with_verdict(row, _flatterer(row, shortfalls)) if row.verdict == SAME and row.direction else row
        for row in rows
    ]
