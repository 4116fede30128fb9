"""Curves with a line for each case: a figure over the time of its runs, or a distribution."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS
from reports.metrics.delivery import still_waiting
from reports.metrics.recorded import RECORDED
from reports.metrics.window import waits_us
from reports.statistics import Interval, interval
from reports.summary.curves import Curves, Folders, Point, Shape, lines_of, point_of
from reports.summary.declaration import Headline
from reports.summary.group import CompleteRun, Group
from reports.summary.headlines import DELAY
from topologies.errors import BadInput, shown, suggestion

_Values = NDArray[np.float64]
# From a millisecond to the longest run, each 0.2% above the last.
_DELAYS_S = np.logspace(-3, 5, 9221)


def _means(counts_and_sums: _Values) -> _Values:
    counts, sums = counts_and_sums
    return np.asarray(sums / np.where(counts, counts, np.nan))


_IN_TIME: dict[str, tuple[str, Callable[[CompleteRun], _Values]]] = {
    "throughput": ("Throughput (packets/s)", lambda run: run.arrivals[0] * BINS / run.figures["duration_s"]),
    "delay": ("Delay of the packets that arrive (s)", lambda run: _means(run.arrivals)),
    "backlog": ("Backlog (packets)", lambda run: run.over_time["backlog"]),
    "energy": ("Radiated energy so far (mJ)", lambda run: run.over_time["energy_mj"]),
}


def recorded_names(groups: Sequence[Group]) -> list[str]:
    names = {name for group in groups for run in group.measured for name in run.over_time}
    return sorted(name.removeprefix(RECORDED) for name in names if name.startswith(RECORDED))


def _each_case(folders: Folders, by: str | None) -> dict[str, Group]:
    return {name: group for name, line in lines_of(folders, None, by).items() for group in line.values()}


def over_time(folders: Folders, name: str, by: str | None = None) -> Curves:
    """Give a figure in each sixtieth of the runs. That of a plugin's value is the mean of what all nodes recorded then."""
    cases = _each_case(folders, by)
    own = recorded_names(list(cases.values()))
    if name in own:
        nothing = np.zeros((2, BINS))
        label, values_of = name, lambda run: _means(run.over_time.get(RECORDED + name, nothing))
    elif name in ("backlog", "energy") and any(group.is_from_outside for group in cases.values()):
        raise BadInput(f"--y {name}: that cannot be seen from outside a device. Plot throughput or delay.")
    elif name in _IN_TIME:
        label, values_of = _IN_TIME[name]
    else:
        raise BadInput(
            f"--y {shown(name)}: there is no such figure over time. {suggestion(name, [*_IN_TIME, *own])}"
        )
    # A running total belongs to the end of its bin, and any other figure to the middle.
    offset = 1 if values_of is _IN_TIME["energy"][1] else 0.5
    lines = {
        line: {
            round((at + offset) * group.duration_s / BINS, 9): Point(
                interval(float(v) for v in values if not np.isnan(v))
            )
            for at, values in enumerate(zip(*map(values_of, group.measured), strict=True))
        }
        for line, group in cases.items()
    }
    return Curves("Time (s)", label, lines, Shape.TIME)


def _delays(group: Group) -> dict[float, Point]:
    """Give the share of packets within each delay, as the mean over the runs, at about every percent."""
    shares = []
    for run in group.measured:
        times_us, waiting = still_waiting(*waits_us(replace(run.logs), run.figures, group.warmup.from_s))
        if len(times_us):
            shares.append(
                100 * (1 - np.append(1, waiting))[np.searchsorted(times_us / 1e6, _DELAYS_S, "right")]
            )
    if not shares:
        return {}
    mean = np.mean(shares, axis=0)
    levels = np.minimum([1e-9, *range(1, 100), 99.5, 99.9, 100], mean[-1]) - 1e-12
    usual = point_of(group, DELAY)
    return {
        float(f"{_DELAYS_S[at]:.5g}"): replace(usual, value=interval(float(run[at]) for run in shares))
        for at in np.unique(np.searchsorted(mean, levels))
    }


def delay_distribution(folders: Folders, by: str | None = None) -> Curves:
    lines = {name: _delays(group) for name, group in _each_case(folders, by).items()}
    return Curves("Delay (s)", "Packets within that delay (%)", lines, Shape.DISTRIBUTION)


def distribution(folders: Folders, metric: Headline, by: str | None = None) -> Curves:
    """Give the share of each case's runs in which a figure is at most each value."""
    lines = {}
    for name, group in _each_case(folders, by).items():
        values = sorted(
            metric.factor * value for run in group.complete if (value := metric.of(run)) is not None
        )
        usual = point_of(group, metric)
        lines[name] = {
            value: replace(usual, value=Interval(100 * rank / len(values), None, len(values)))
            for rank, value in enumerate(values, 1)
        }
    return Curves(metric.heading, "Runs with at most that (%)", lines, Shape.DISTRIBUTION)
