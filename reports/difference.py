"""How one case's metric differs between two campaigns, and whether that is more than chance."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reports.campaign import HEADLINES, Campaign, Group, Headline
from reports.statistics import Interval, interval
from topologies.values import written

IDENTICAL, SAME, IMPROVED, REGRESSED, TOO_FEW = (
    "identical",
    "no change shown",
    "improved",
    "regressed",
    "too few runs to tell",
)
METRICS = tuple(line for line in HEADLINES if line.key not in ("delivered_share", "bound_share"))
_PARTS = ("links", "positions", "flows", "events", "primary_users", "jammers")
_LEAST_RUNS = 3
# For each direction: one side of a 95% interval.
LEVEL = 0.025

Samples = dict[int, float]


@dataclass
class Difference:
    """`change` is after − before. The chances are those of so bad, or so good, a change if nothing had changed."""

    case: str
    metric: Headline
    before: Interval
    after: Interval
    change: Interval
    paired: bool
    verdict: str
    chance_worse: float = 1.0
    chance_better: float = 1.0

    @property
    def percent(self) -> Interval:
        return (
            self.change.scaled(100 / abs(self.before.mean)) if self.before.mean else Interval(None, None, 0)
        )


def samples(group: Group, metric: Headline) -> Samples:
    return {run["seed"]: value for run in group.complete if (value := run["totals"][metric.key]) is not None}


def differ(case: str, metric: Headline, before: Samples, after: Samples) -> Difference:
    """Paired if one side's seeds are all among the other's; Welch's test otherwise."""
    from scipy import stats

    common = sorted(before.keys() & after.keys())
    paired = bool(common) and len(common) == min(len(before), len(after))
    old, new = ([side[seed] for seed in (common if paired else side)] for side in (before, after))
    runs, change = min(len(old), len(new)), None
    if runs:
        change = math.fsum(new) / len(new) - math.fsum(old) / len(old)
    found = Difference(case, metric, interval(old), interval(new), Interval(change, None, runs), paired, SAME)
    if paired and old == new:
        found.change, found.verdict = Interval(0.0, 0.0 if runs > 1 else None, runs), IDENTICAL
    elif change is None or runs < _LEAST_RUNS:
        found.verdict = TOO_FEW
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of values that do not vary
            test: Any = stats.ttest_rel(new, old) if paired else stats.ttest_ind(new, old, equal_var=False)
            low, high = test.confidence_interval(0.95)
        found.change = Interval(change, float(high - low) / 2 if math.isfinite(high - low) else 0.0, runs)
        if change:
            one_side = float(test.pvalue) / 2
            worse = (change < 0) == (metric.key == "throughput_pps")
            found.chance_worse, found.chance_better = (
                (one_side, 1 - one_side) if worse else (1 - one_side, one_side)
            )
    return found


def judge(differences: Sequence[Difference], tolerance_percent: float) -> None:
    """Set the verdicts, correcting for the number of tests by Benjamini and Hochberg's method."""
    from scipy.stats import false_discovery_control

    tested = [difference for difference in differences if difference.verdict == SAME]
    for verdict, chances in (
        (REGRESSED, [d.chance_worse for d in tested]),
        (IMPROVED, [d.chance_better for d in tested]),
    ):
        for difference, chance in zip(
            tested, false_discovery_control(chances) if tested else [], strict=True
        ):
            percent = difference.percent.mean
            if chance <= LEVEL and (percent is None or abs(percent) > tolerance_percent):
                difference.verdict = verdict


def matched(before: Campaign, after: Campaign) -> list[tuple[Group, Group]]:
    """By topology and swept values."""
    by_key = {group.case.key: group for group in before.groups}
    return [(by_key[group.case.key], group) for group in after.groups if group.case.key in by_key]


def differences(before: Group, after: Group) -> list[Difference]:
    label = " → ".join(dict.fromkeys([before.case.label, after.case.label]))
    return [differ(label, metric, samples(before, metric), samples(after, metric)) for metric in METRICS]


def _conditions(group: Group) -> dict[str, str]:
    seeds = sorted(group.case.runs.values())
    found = {
        "channel": group.case.channel,
        "profile": group.case.profile,
        "seeds": f"{seeds[0]} to {seeds[-1]}",
    }
    for key in ("code_hash", "commit"):
        found[key] = ", ".join(sorted({str(record.get(key) or "none")[:12] for record in group.provenance}))
    return found | {key: written(value) for key, value in group.case.settings.items()}


def what_differs(pairs: Sequence[tuple[Group, Group]]) -> list[tuple[str, str, str]]:
    """Each setting, seed range, code version or network that is not the same: its name, before and after."""
    rows: dict[tuple[str, str, str], None] = {}
    for before, after in pairs:
        old, new = _conditions(before), _conditions(after)
        rows |= {
            (key, old.get(key, "–"), new.get(key, "–")): None
            for key in old | new
            if old.get(key) != new.get(key)
        }
        for part in _PARTS if before.first and after.first else ():
            a, b = (getattr(logs.scenario, part) for logs in (before.first, after.first) if logs)
            if set(a) != set(b):
                rows[
                    f"{part} of {after.case.topology}",
                    f"{len(a)} {part}",
                    f"{len(b)}, {len(set(b) - set(a))} of them new",
                ] = None
    return list(rows)
