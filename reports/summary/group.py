"""The runs of one case, and what is found from them together: intervals, the warm-up, and whether they settled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from reports.metrics import warmup
from reports.metrics.figures import FlowFigures, SteadyFlow, Totals
from reports.metrics.measure import Measured
from reports.metrics.recorded import RECORDED
from reports.metrics.recovery import is_changing
from reports.metrics.transfers import with_transfers
from reports.metrics.warmup import CHANGING, FINITE, FOUND, SET, TOO_SHORT, Arrivals, Warmup
from reports.metrics.window import Window, period_us, window
from reports.statistics import Interval, interval
from reports.stored import CaseRecord, PluginFigure, RunLogs
from reports.summary.declaration import Headline, Needs
from reports.summary.edges import edge_error
from reports.summary.entries import BareEntry, Entry, StoredSteady, StoredSteadyFlow, WholeEntry
from reports.summary.headlines import HEADLINES, of_plugin
from topologies.model.scenario import Flow

# A backlog still grows if it gains all of these within the window: a share of itself, a share of the packets that
# got through, and a few packets. Less than that is the ordinary swing of a queue.
_OF_ITSELF = 0.2
_OF_DELIVERED = 0.02
_LEAST_PACKETS = 5
# A flow whose source takes all that comes is behind if more than this share of its packets is still queued at the end.
_MOST_PENDING = 0.05
# Where each run has its own network, one may be overloaded alone. It must then gain so many times as much.
_ALONE = 4
# A rate that is off by more than this share, from where its window cuts the bursts, has not settled.
_MOST_EDGE_ERROR = 0.025
# The series that have a row for each node.
_OF_NODES = frozenset({"backlog", "energy_mj"})


@dataclass
class CompleteRun:
    """`figures` is its entry in summary.json. `arrivals` has the packets delivered in each bin, and their delays."""

    figures: WholeEntry
    logs: RunLogs
    arrivals: NDArray[np.float64]
    # The series that belong to the whole network, by name.
    over_time: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    _windows: dict[float, Window] = field(default_factory=dict)

    def from_time(self, from_s: float) -> Entry:
        """Give the run's figures, with the steady ones measured from a time on."""
        if from_s not in self._windows:
            # The world, which the logs would keep, is large.
            logs = replace(self.logs)
            self._windows[from_s] = window(logs, self.figures, from_s)
        run, flows = self._windows[from_s]
        with_steady: list[FlowFigures] = [
            {**flow, "steady": own.copy()} for flow, own in zip(self.figures["flows"], flows, strict=True)
        ]
        return {**self.figures, "steady": run.copy(), "flows": with_steady}


@dataclass
class Group:
    """Nothing is added to it once its figures have been asked for."""

    case: CaseRecord
    # As its campaign's record has it.
    event_code: dict[str, str]
    measured: list[CompleteRun] = field(default_factory=list)
    unfinished: list[BareEntry] = field(default_factory=list)
    provenance: list[dict[str, Any]] = field(default_factory=list)
    # The figures that its runs' plugins declared, by key.
    declared: dict[str, Headline] = field(default_factory=dict)
    # Before its first run: an entry with the columns that a run's will have. Its values mean nothing.
    expected: Entry | None = None
    _sums: dict[str, NDArray[np.float64]] = field(default_factory=dict)

    def add(self, run: BareEntry, logs: RunLogs, measured: Measured, own: Sequence[PluginFigure]) -> None:
        """Add a complete run. `run` is its entry in summary.json, but for its figures."""
        entry: WholeEntry = {**run, **with_transfers(measured["figures"], logs)}
        for figure in own:
            headline = of_plugin(figure)
            self.declared.setdefault(headline.key, headline)
            # No type can list the keys that plugins choose.
            entry["totals"] = cast(Totals, {**entry["totals"], headline.key: figure.value})
        series = {name: np.array(rows, dtype=float) for name, rows in measured["series"].items()}
        whole = {name: rows.sum(axis=0) for name, rows in series.items() if name in _OF_NODES}
        whole |= {name: rows for name, rows in series.items() if name.startswith(RECORDED)}
        if not (self.is_redrawn and self.measured):
            self._sums = {name: self._sums.get(name, 0.0) + rows for name, rows in series.items()}
        self.measured.append(CompleteRun(entry, logs, series["arrivals"], whole))

    def mean_series(self, name: str) -> NDArray[np.float64]:
        """Give a series with a row for each node or flow, as the mean over the runs of `alike`."""
        return self._sums[name] / len(self.alike.measured)

    @property
    def is_redrawn(self) -> bool:
        return bool(self.case.settings.get("run.redraw"))

    @property
    def is_from_outside(self) -> bool:
        """Whether its nodes are other makers' devices, of which only the packets that go in and out are seen."""
        return self.case.has_devices

    @cached_property
    def alike(self) -> "Group":
        """The runs that have the first one's nodes, links and flows, which are all unless each has its own."""
        if not self.is_redrawn or len(self.measured) < 2:
            return self
        first = replace(self, measured=self.measured[:1], unfinished=[])
        first.warmup = self.warmup
        return first

    @property
    def first(self) -> RunLogs | None:
        """The logs of the first run that is complete."""
        return self.measured[0].logs if self.measured else None

    @property
    def duration_s(self) -> float:
        return float(self.case.settings["run.duration_s"])

    @cached_property
    def _flows(self) -> list[Flow]:
        """The flows that start within the run."""
        flows = self.first.scenario.flows if self.first else ()
        return [flow for flow in flows if flow.start_s < self.duration_s]

    @cached_property
    def _arrivals(self) -> Arrivals:
        delivered, delay_sum_s = np.sum([run.arrivals for run in self.measured], axis=0)
        starts_s = [flow.start_s for flow in self._flows] or [0.0]
        period_s = max(map(period_us, self._flows), default=0) / 1e6
        return Arrivals(delivered, delay_sum_s, self.duration_s, min(starts_s), max(starts_s), period_s)

    @cached_property
    def _transient(self) -> str | None:
        """Why it has no steady state, if it has none. Flows that start within one of MSER's batches start together."""
        if self.first is None:
            return None
        is_staggered = (
            self._arrivals.start_s - self._arrivals.first_start_s > self._arrivals.length_s / warmup.BATCHES
        )
        stops = any((flow.stop_s or math.inf) < self.duration_s for flow in self._flows)
        ends = any(flow["ended_s"] for run in self.measured for flow in run.figures["flows"])
        if is_staggered or stops or ends:
            return FINITE
        # A real program's traffic comes and goes as it likes.
        is_real = any(flow.is_real for flow in self._flows)
        return CHANGING if is_real or is_changing(self.first.world) else None

    @cached_property
    def warmup(self) -> Warmup:
        if (chosen_s := self.case.settings.get("run.warmup_s")) is not None:
            return Warmup(chosen_s, SET)
        if self._transient or not self.measured:
            return Warmup(0.0, self._transient or TOO_SHORT)
        return warmup.find(self._arrivals)

    @cached_property
    def is_too_short(self) -> bool:
        """A network that can carry nothing has nothing to settle."""
        flows = (flow for run in self.measured for flow in run.figures["flows"])
        if not any(flow["bound_pps"] != 0 and not flow["blocked"] for flow in flows):
            return False
        if self._has_short_flow():
            return True
        if self._transient:
            return False
        return warmup.is_too_short(self._arrivals) if self.warmup.rule == SET else self.warmup.rule != FOUND

    @cached_property
    def cut_bursts(self) -> float:
        """The share by which too few bursts put its steady throughput off, or 0 if that is slight."""
        error = 0 if self._transient else edge_error(self.from_time(self.warmup.from_s))
        return error if abs(error) > _MOST_EDGE_ERROR else 0.0

    def _has_short_flow(self) -> bool:
        """Say whether an endless flow is measured for less than a period or, with no steady state, a few trips."""
        by_flow = zip(*(run["flows"] for run in self.from_time(self.warmup.from_s)), strict=True)
        for flow, runs in zip(self.first.scenario.flows if self.first else (), by_flow, strict=True):
            running = [run["steady"] for run in runs if run["ended_s"] is None and run["delivered"]]
            if not running or flow.is_real or runs[0]["packets"]:
                continue
            length_s = running[0]["until_s"] - running[0]["from_s"]
            trip_s = interval(steady["delay_s"]["p95"] for steady in running).mean or 0
            if round(length_s * 1e6) < period_us(flow):
                return True
            if self._transient and length_s < warmup.LEAST_TRIPS * trip_s:
                return True
        return False

    def rate_pps(self, flow: Flow) -> float | None:
        """Give the rate that a flow asks for. A saturated one has none."""
        return flow.rate_pps or self.case.settings["traffic.rate_pps"] or None

    @cached_property
    def backlogged(self) -> list[int]:
        """The rows of the flows whose backlog still grows after the warm-up, or that end far behind their source."""
        by_flow = zip(*(run["flows"] for run in self.from_time(self.warmup.from_s)), strict=True)
        flows = zip(self.first.scenario.flows if self.first else (), by_flow, strict=True)
        return [
            row
            for row, (flow, runs) in enumerate(flows)
            if self._keeps_growing([run["steady"] for run in runs])
            or (self.rate_pps(flow) and _is_behind(runs))
        ]

    def _keeps_growing(self, runs: list[SteadyFlow]) -> bool:
        """Say whether a flow's backlog grows. With no steady state, no warm-up is left out and every backlog would."""
        if self._transient:
            return False
        return _grows(runs) or (self.is_redrawn and any(_grows([run], _ALONE) for run in runs))

    def from_time(self, from_s: float) -> list[Entry]:
        return [run.from_time(from_s) for run in self.measured]

    @cached_property
    def complete(self) -> list[Entry]:
        """The complete runs as summary.json has them."""
        runs = self.from_time(self.warmup.from_s)
        backlogged = set(self.backlogged)
        for run in runs:
            steady: StoredSteady = {
                **run["steady"],
                "rule": self.warmup.rule,
                "settled": self._settled(bool(backlogged)),
            }
            run["steady"] = steady
            for row, flow in enumerate(run["flows"]):
                own: StoredSteadyFlow = {**flow["steady"], "settled": self._settled(row in backlogged)}
                flow["steady"] = own
        return runs

    @property
    def has_settled_rates(self) -> bool:
        """Whether its throughput can be quoted, which a backlog does not prevent."""
        return not (self.is_too_short or self.cut_bursts)

    def _settled(self, is_backlogged: bool) -> bool | None:
        if is_backlogged or not self.has_settled_rates:
            return False
        return None if self._transient else True

    @property
    def settled(self) -> bool | None:
        """Whether its figures have settled, or None where the question does not arise."""
        return self._settled(bool(self.backlogged)) if self.measured else None

    @cached_property
    def runs(self) -> list[Entry | BareEntry]:
        every: list[Entry | BareEntry] = [*self.complete, *self.unfinished]
        return sorted(every, key=lambda run: run["seed"])

    def over_runs(self, figure: Callable[[Entry], float | None]) -> Interval:
        """Give the interval of a figure that is picked from each complete run."""
        return interval(map(figure, self.complete))

    def flow_in_runs(self, row: int) -> list[FlowFigures]:
        """Give one flow's figures in each complete run."""
        return [run["flows"][row] for run in self.complete]

    def headline(self, headline: Headline) -> Interval:
        return headline.shown(self.complete)


def _is_behind(runs: Sequence[FlowFigures]) -> bool:
    """Say whether much of a flow is still queued. Once its source refuses packets, its queues have stopped filling."""
    filling = [run for run in runs if not run["lost_by_cause"].get("source_full")]
    pending = sum(run["pending"] for run in filling)
    return pending > max(_MOST_PENDING * sum(run["offered"] for run in runs), _LEAST_PACKETS * len(runs))


def _grows(runs: list[SteadyFlow], times: float = 1) -> bool:
    """Say whether a flow's backlog still grows. With three runs or more, they must also agree that it does."""
    if runs[0]["throughput_pps"] is None or runs[0]["backlog_mean"] is None:
        return False
    growth = interval(run["backlog_growth_pps"] for run in runs)
    length_s = runs[0]["until_s"] - runs[0]["from_s"]
    held, delivered = (interval(run[key] for run in runs).mean or 0 for key in ("backlog_mean", "delivered"))
    if growth.n > 2 and (growth.mean or 0) <= (growth.half_width or 0):
        return False
    return float((growth.mean or 0) * length_s) > times * max(
        _OF_ITSELF * held, _OF_DELIVERED * delivered, _LEAST_PACKETS
    )


def have_unlike_packets(*groups: Group) -> bool:
    return len({group.case.settings["traffic.packet_bytes"] for group in groups}) > 1


def headlines_of(*groups: Group, among: Sequence[Headline] = HEADLINES) -> list[Headline]:
    """List the figures that say something of these cases, and then those of their plugins."""
    firsts = [group.measured[0] for group in groups if group.measured]
    has = {
        Needs.NOTHING: True,
        Needs.FLOWS: any(len(run.figures["flows"]) > 1 for run in firsts),
        Needs.FINITE_FLOW: any(flow["packets"] for run in firsts for flow in run.figures["flows"]),
        Needs.DEADLINE: any(flow.deadline_s for run in firsts for flow in run.logs.scenario.flows),
        Needs.PRIMARY_USER: any(run.logs.scenario.primary_users for run in firsts),
        Needs.SENSING: any(
            run.logs.scenario.primary_users or run.figures["totals"]["false_alarm_rate"] for run in firsts
        ),
        Needs.CHANGE: any(run.figures["recoveries"] for run in firsts),
        Needs.PACKET_SIZES: have_unlike_packets(*groups),
    }
    declared = {key: headline for group in groups for key, headline in group.declared.items()}
    is_from_outside = all(group.is_from_outside for group in groups)
    seen = [headline for headline in among if headline.shows_outside or not is_from_outside]
    return [*(headline for headline in seen if has[headline.needs]), *declared.values()]
