"""How a figure is declared. Tables, comparisons, the gate, the trend and plots all follow from its declaration."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from reports.statistics import Interval, interval
from reports.summary.entries import RunsOrFlows


class Better(IntEnum):
    MORE = 1
    LESS = -1


class Role(Enum):
    """A figure's part in verdicts. The gate judges the first three kinds."""

    # What the network is for.
    CARRIED = auto()
    # It may rise with what is carried.
    COST = auto()
    # No gain makes up for a change for the worse.
    HARM = auto()
    # Only a comparison judges it.
    COMPARED = auto()
    # It repeats another figure, or has no good direction.
    SHOWN = auto()


class Missing(Enum):
    """What it means that a run lacks the figure."""

    DOES_NOT_APPLY = auto()
    # The run delivered too little to have one, so a mean without that run flatters.
    FAILED = auto()


class Flatterer(Enum):
    """What can make one side of a comparison look better in a figure than it is. The values say it of that side."""

    MISSING_RUNS = "lacks it in more runs"
    CENSORING = "has only a lower limit of it"
    LESS_CARRIED = "carries less"
    MORE_LOST = "delivers a smaller share"
    # A transfer that loses packets ends sooner, which shortens the time that its throughput is taken over.
    LESS_COMPLETED = "completes less"


class Counts(Enum):
    """What a figure counts traffic in. Packets compare only where they are of one size."""

    PACKETS = auto()
    BYTES = auto()
    NEITHER = auto()


class Needs(Enum):
    """What some case must have for a figure to say anything."""

    NOTHING = auto()
    FLOWS = auto()
    FINITE_FLOW = auto()
    DEADLINE = auto()
    PRIMARY_USER = auto()
    # A threshold that noise passes at times, or a primary user.
    SENSING = auto()
    CHANGE = auto()
    PACKET_SIZES = auto()
    # The plugin that declares it.
    PLUGIN = auto()


class WorstOf(NamedTuple):
    """A case's figure is the mean of the one row of a table that is worst on average.

    The mean of each run's worst row would be biased, as the worst of noisy rows is mostly the unluckiest.
    """

    table: str
    key: str


def _at(record: Mapping[str, object], key: str) -> float | None:
    """Give the figure at a path of keys, in which a number is the id of a row."""
    found: object = record
    for step in key.split("."):
        if isinstance(found, list):
            found = next((row for row in found if isinstance(row, dict) and str(row.get("id")) == step), None)
        elif found is not None:
            found = found.get(step) if isinstance(found, dict) else None
    value = found.get("mean") if isinstance(found, dict) else found
    return value if isinstance(value, int | float) else None


def rows_of(run: Mapping[str, object], table: str) -> list[Mapping[str, object]]:
    """Give the rows of a run's table, such as its flows, by a name that is known only as text."""
    rows = run[table]
    if not isinstance(rows, list):
        raise TypeError(f"{table} is no table")
    return rows


def is_redrawn(runs: RunsOrFlows) -> bool:
    """Say whether each of these runs has a network, flows or movement of its own."""
    settings = runs[0].get("settings") if runs else None
    return isinstance(settings, dict) and bool(settings.get("run.redraw"))


@dataclass(frozen=True, kw_only=True)
class Headline:
    """A real number for each run. `key` is its column in runs.csv, and `factor` turns the stored value into `unit`."""

    key: str
    title: str
    unit: str
    factor: float = 1
    meaning: str = ""
    better: Better
    role: Role
    missing: Missing
    # With None, runs combine by their mean.
    worst_of: WorstOf | None = None
    # The key of a flag which says that a run's value is only a lower limit.
    censored: str = ""
    # What flatters it, besides the missing runs and the censoring that are declared above.
    flattered_by: tuple[Flatterer, ...] = ()
    counts: Counts = Counts.NEITHER
    needs: Needs = Needs.NOTHING
    # Whether the two ends of each packet's way are enough to measure it, as they must be for another maker's device.
    shows_outside: bool = False
    # Whether it is judged for each flow too, where there are several.
    per_flow: bool = False
    # Whether there is room for it where each case is a row.
    is_brief: bool = False
    # Whether it comes first in the terminal and on a page, above the other figures.
    leads: bool = False
    # To pass the gate, a change for the worse of this many times --margin must be ruled out.
    margins: float = 1
    # Limits in percent are of the baseline's value, or of this if it is more. So a rise from zero can be judged.
    floor: float = 0
    # Its names for `tne plot --y`, beside its title and key.
    aliases: tuple[str, ...] = ()

    @property
    def is_steady(self) -> bool:
        return "steady." in self.key

    @property
    def is_gated(self) -> bool:
        return self.role in (Role.CARRIED, Role.COST, Role.HARM)

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def of(self, run: Mapping[str, object]) -> float | None:
        """Give the figure of one run, or of one flow's row."""
        return _at(run, self.key if "." in self.key or "totals" not in run else f"totals.{self.key}")

    def samples(self, runs: RunsOrFlows) -> dict[int, float]:
        """Give by seed the values whose mean is the figure of these runs together."""
        known = [run for run in runs if self.of(run) is not None]
        # In networks that are drawn anew, the rows of two runs have nothing to do with each other.
        if self.worst_of is None or not known or is_redrawn(known):
            return {run["seed"]: self.of(run) or 0.0 for run in known}
        table, key = self.worst_of
        by_row = [
            {run["seed"]: value for run in known if (value := _at(rows_of(run, table)[row], key)) is not None}
            for row in range(len(rows_of(known[0], table)))
        ]
        return min(filter(None, by_row), key=lambda own: self.better * sum(own.values()) / len(own))

    def stored(self, runs: RunsOrFlows) -> Interval:
        """Give the figure of these runs together, in the unit of its key."""
        return interval(self.samples(runs).values())

    def shown(self, runs: RunsOrFlows) -> Interval:
        """Give the figure of these runs together, in `unit`."""
        return self.stored(runs).scaled(self.factor)

    def left_out(self, runs: RunsOrFlows) -> int:
        """Count the runs that a mean leaves out. A figure that applies to none of them leaves out none."""
        lacking = sum(self.of(run) is None for run in runs)
        return 0 if lacking == len(runs) and self.missing == Missing.DOES_NOT_APPLY else lacking

    def is_lower_limit(self, runs: RunsOrFlows) -> bool:
        return bool(self.censored) and any(
            _at(run, self.censored) for run in runs if self.of(run) is not None
        )

    def written(self, runs: RunsOrFlows) -> str:
        """Give the figure for a table's cell, with the number of runs that have it if some lack it."""
        value = self.shown(runs)
        runs_with_it = f" ({value.n} of {len(runs)} runs)" if value.n and self.left_out(runs) else ""
        return f"{'≥ ' * self.is_lower_limit(runs)}{value}{runs_with_it}"
