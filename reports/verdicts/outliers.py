"""Single runs that are far worse than any of the baseline's. A test of means sees those late, or never."""

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from statistics import fmean, stdev

from reports.statistics import interval, t_tail
from reports.summary.declaration import Better, Counts, Headline
from reports.verdicts.pairs import Pair

# Fewer runs say too little of the baseline's range.
_LEAST_RUNS = 5
# What is carried is far below the range if it is short of the lowest by this many margins.
_MARGINS = 2
# Delays and costs have long tails: a healthy network has a rare run with a stall. So they are far above the range
# only at this many times the highest, and only in this many runs.
_TIMES = 5
_LEAST_STALLS = 2
# The chance that any run of a case is so far out in some figure, if runs are spread normally.
_LEVEL = 0.001
# The option with its value, as `shlex` quotes it.
_PLUGIN = re.compile(r"--plugin (?:[\w@%+=:,./-]+|'[^']*')(?= |$)")


def _limit(metric: Headline, known: Sequence[float], margin_percent: float) -> float:
    if metric.better == Better.MORE:
        return min(known) - _MARGINS * margin_percent / 100 * fmean(known)
    return _TIMES * max(*known, metric.floor)


def _p_value(value: float, known: Sequence[float]) -> float:
    """Give the p-value of a further run so far from the mean, by Student's prediction interval."""
    spread = stdev(known) * math.sqrt(1 + 1 / len(known))
    return t_tail(len(known) - 1, abs(value - fmean(known)) / spread) if spread else 0.0


def _far_runs(pair: Pair, metric: Headline, margin_percent: float) -> Iterator[tuple[str, str]]:
    before, after = pair.runs
    known = [value for run in before if (value := metric.of(run)) is not None]
    if len(known) < _LEAST_RUNS:
        return
    limit = _limit(metric, known, margin_percent)
    lowest, highest = (interval([metric.factor * end(known)]) for end in (min, max))
    values = [(value, run["name"]) for run in after if (value := metric.of(run)) is not None]
    for value, name in sorted(values, reverse=metric.better == Better.LESS):
        if metric.better * (limit - value) > 0 and _p_value(value, known) * len(after) <= _LEVEL:
            yield (
                name,
                f"{metric.title.lower()} is {interval([metric.factor * value])} {metric.unit}, "
                f"where the baseline's runs have {lowest} to {highest}",
            )


def outliers(pair: Pair, metrics: Sequence[Headline], margin_percent: float, made_by: str) -> list[str]:
    """Name the worst such run of a case, with the command that replays it. `made_by` is the one that ran it."""
    found: dict[str, str] = {}
    for metric in (m for m in pair.own(metrics) if m.counts != Counts.PACKETS or not pair.is_by_bytes):
        far = list(_far_runs(pair, metric, margin_percent))
        for name, words in far if metric.better == Better.MORE or len(far) >= _LEAST_STALLS else ():
            found.setdefault(name, words)
    if not found:
        return []
    name, words = next(iter(found.items()))
    folder = next(run.logs.folder for run in pair.after.measured if run.figures["name"] == name)
    command = " ".join(["tne replay", shlex.quote(str(folder)), *_PLUGIN.findall(made_by)])
    others = f" So are {len(found) - 1} more of its {len(pair.runs[1])} runs." if len(found) > 1 else ""
    return [f"{name} is far outside the baseline's range: {words}.{others} To see it again: {command}"]
