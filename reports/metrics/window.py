"""The figures of one run from a given time on: rates, delays, and costs per delivered packet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import Axes
from reports.metrics.backlog import backlog_by_flow
from reports.metrics.coding import coded_flows
from reports.metrics.delivery import tail_delay
from reports.metrics.energy import drawn_mj
from reports.metrics.figures import (
    AmongFlows,
    Costs,
    FlowArrivals,
    MeanDelays,
    Steady,
    SteadyFlow,
    WholeRun,
    absent,
)
from reports.metrics.ledger import Fates, Ledger
from reports.metrics.links import source_frames_us
from reports.metrics.measure import delay_figures
from reports.metrics.overlap import Overlap
from reports.metrics.radios import costs_between
from reports.metrics.recovery import is_changing
from reports.metrics.transfers import kbps, total_kbps
from reports.statistics import pooled, present, ratio
from reports.stored import RunLogs
from topologies.model.scenario import Flow

_Waits = tuple[NDArray[np.int64], NDArray[np.int64]]


class Window(NamedTuple):
    """What summary.json has as `steady`, of the run and of each flow."""

    run: Steady
    flows: list[SteadyFlow]


class _Span(NamedTuple):
    """The time from one moment to another. One that ends before it begins is empty."""

    from_us: int
    until_us: int

    @property
    def length_s(self) -> float:
        return max(0, self.until_us - self.from_us) / 1e6

    def within(self, other: "_Span") -> "_Span":
        return _Span(max(self.from_us, other.from_us), min(self.until_us, other.until_us))

    def holds(self, t_us: NDArray[np.int64]) -> NDArray[np.bool_]:
        return (self.from_us <= t_us) & (t_us <= self.until_us)


class _Plan(NamedTuple):
    is_finite: bool
    span: _Span


def period_us(flow: Flow) -> int:
    """Give the period of an endless flow that goes on and off, and 0 for any other."""
    if flow.on_s is None or flow.off_s is None or flow.packets or flow.file:
        return 0
    return round(flow.on_s * 1e6) + round(flow.off_s * 1e6)


def _measured(flow: Flow, life: _Span, from_us: int, logs: RunLogs) -> _Span:
    """Give the part of a flow's life that is measured: what follows the warm-up, in whole periods if it has any.

    A flow that was over by then is measured from its start. Where the network changes, no period stands for another,
    so none is cut off.
    """
    span = life.within(_Span(from_us, life.until_us)) if life.until_us > from_us else life
    if not (period := period_us(flow)) or is_changing(logs.world):
        return span
    first = -((life.from_us - span.from_us) // period)
    last = (span.until_us - life.from_us) // period
    return _Span(life.from_us + first * period, life.from_us + last * period) if last > first else span


def _spans(logs: RunLogs, run: WholeRun, from_s: float) -> tuple[list[_Span], list[_Span], list[int]]:
    """Give each flow's life, the part of that which is measured, and the rows of the flows that count in the run's figures.

    A flow that was over before the window began has figures of its own, and none in the run's.
    """
    from_us = round(from_s * 1e6)
    lives = [
        _Span(
            round(flow["start_s"] * 1e6),
            round(flow["ended_s"] * 1e6) if flow["ended_s"] else logs.duration_us,
        )
        for flow in run["flows"]
    ]
    spans = [
        _measured(flow, life, from_us, logs) for flow, life in zip(logs.scenario.flows, lives, strict=True)
    ]
    return lives, spans, [row for row, span in enumerate(spans) if span.length_s and span.until_us > from_us]


def _covered_s(spans: Sequence[_Span]) -> float:
    """Give the time that lies in at least one of these spans."""
    covered_us = 0
    reached_us = 0
    for span in sorted(spans):
        covered_us += max(0, span.until_us - max(reached_us, span.from_us))
        reached_us = max(reached_us, span.until_us)
    return covered_us / 1e6


def _together(waits: Sequence[_Waits]) -> _Waits:
    delays_us, ages_us = (
        np.concatenate([np.zeros(0, np.int64), *(own[part] for own in waits)]) for part in (0, 1)
    )
    return delays_us, ages_us


def waits_us(logs: RunLogs, run: WholeRun, from_s: float) -> _Waits:
    """Give the delays and ages that the run's 95th percentile is of."""
    ledger = Ledger(logs)
    coded = coded_flows(logs, Axes(logs))
    _, spans, inside = _spans(logs, run, from_s)
    return _together(
        [_waits_us(ledger.fates(row + 1, coded.get(row + 1)), spans[row], logs.duration_us) for row in inside]
    )


def window(logs: RunLogs, run: WholeRun, from_s: float) -> Window:
    """`run` has the whole-run figures. A flow is measured from its start until it ended, and the run while any is."""
    ledger = Ledger(logs)
    coded = coded_flows(logs, Axes(logs))
    from_us = round(from_s * 1e6)
    end_us = logs.duration_us
    frames_us = source_frames_us(logs, run["bound"]["link_rate_pps"] if run["bound"] else None)
    is_inside = not logs.is_from_outside
    lives, spans, inside = _spans(logs, run, from_s)
    whole = _Span(
        min((spans[row].from_us for row in inside), default=from_us),
        max((spans[row].until_us for row in inside), default=end_us),
    )

    backlog, growth = backlog_by_flow(logs, np.array([whole, *spans]))
    changing = bool(run["recoveries"] or logs.scenario.events) or any(f.is_real for f in logs.scenario.flows)
    flows: list[SteadyFlow] = []
    counts = []
    waits = []
    for flow, span in zip(run["flows"], spans, strict=True):
        fates = ledger.fates(flow["id"], coded.get(flow["id"]))
        arrivals = _flow(fates, span, frames_us[flow["source"]])
        if not is_inside:
            arrivals["source_delay_s"] = None
            arrivals["network_delay_s"] = None
        waits.append(_waits_us(fates, span, end_us))
        is_even = (
            not changing and flow["ended_s"] is None and not period_us(logs.scenario.flows[flow["id"] - 1])
        )
        flows.append(
            {
                **arrivals,
                **tail_delay(*waits[-1]),
                "tapered_pps": _tapered_pps(fates, span) if is_even and span.length_s else None,
                "goodput_kbps": kbps(arrivals["throughput_pps"], flow["payload_bytes"]),
                "bound_share": ratio(arrivals["throughput_pps"], flow["bound_pps"] or 0),
                "backlog_mean": float(backlog[flow["id"]]) if is_inside else None,
                "backlog_growth_pps": float(growth[flow["id"]]) if is_inside else None,
            }
        )
        counts.append(int(whole.holds(fates.done_us).sum()))

    sizes = [flow["payload_bytes"] for flow in run["flows"]]
    active_s = _covered_s([lives[row].within(whole) for row in inside])
    rates_pps = [
        (flows[row]["throughput_pps"] or 0) * (lives[row].within(whole).length_s / active_s) for row in inside
    ]
    tapered_pps = [flows[row]["tapered_pps"] for row in inside]
    is_together = {spans[row] for row in inside} == {whole}
    plans = [_plan(flow, _Span(from_us, end_us)) for flow in logs.scenario.flows]
    totals: Steady = {
        "from_s": whole.from_us / 1e6,
        "until_s": whole.until_us / 1e6,
        "throughput_pps": float(sum(rates_pps)),
        "tapered_pps": sum(present(tapered_pps)) if is_together and None not in tapered_pps else None,
        "goodput_kbps": total_kbps(rates_pps, [sizes[row] for row in inside]),
        **_among_flows(flows, [life.within(whole) for life in lives], plans),
        **_delays([flows[row] for row in inside]),
        **tail_delay(*_together([waits[row] for row in inside])),
        **(_costs(logs, whole, counts, sizes) if is_inside else absent(Costs)),
        "backlog_mean": float(backlog[0]) if is_inside else None,
        "primary_harm_share": Overlap(logs, *whole).totals()["primary_harm_share"]
        if logs.scenario.primary_users and is_inside
        else None,
    }
    return Window(totals, flows)


def _flow(fates: Fates, span: _Span, frame_us: float) -> FlowArrivals:
    inside = span.holds(fates.done_us)
    delay_us = fates.delay_us[inside]
    # A packet is seen to leave when its frame has ended, and that frame is the network's time.
    network_us = np.minimum((fates.done_us - fates.left_us)[inside] + frame_us, delay_us)
    return {
        "from_s": span.from_us / 1e6,
        "until_s": max(span) / 1e6,
        "delivered": len(delay_us),
        "throughput_pps": ratio(len(delay_us), span.length_s),
        "delay_s": delay_figures(delay_us / 1e6),
        "source_delay_s": _mean_s(delay_us - network_us),
        "network_delay_s": _mean_s(network_us),
        "jitter_s": _mean_s(np.abs(np.diff(delay_us))),
    }


def _tapered_pps(fates: Fates, span: _Span) -> float:
    """Give the least-squares slope of the packets delivered over time, which hardly depends on where bursts are cut."""
    at = (fates.done_us[span.holds(fates.done_us)] - span.from_us) / (span.until_us - span.from_us)
    return float((6 * at * (1 - at)).sum()) / span.length_s


def _waits_us(fates: Fates, span: _Span, end_us: int) -> _Waits:
    """Give the delays of the packets that were under way within the span, and the ages of those that never arrived."""
    was_under_way = (fates.done_us >= span.from_us) & (fates.done_us - fates.delay_us < span.until_us)
    since_us = fates.pending_since_us
    return fates.delay_us[was_under_way], end_us - since_us[since_us < span.until_us]


def _plan(flow: Flow, measured: _Span) -> _Plan:
    """Give what the scenario says of when a flow runs. An endless flow may start anywhere in the warm-up."""
    stop_us = measured.until_us if flow.stop_s is None else round(flow.stop_s * 1e6)
    span = _Span(round(flow.start_s * 1e6), stop_us)
    is_finite = bool(flow.packets or flow.file)
    return _Plan(is_finite, span if is_finite else span.within(measured))


def _among_flows(flows: Sequence[SteadyFlow], lives: Sequence[_Span], plans: Sequence[_Plan]) -> AmongFlows:
    started = [row for row, flow in enumerate(flows) if flow["throughput_pps"] is not None]
    # A flow that has the network to itself for a while can look the fastest, though it starves beside the others.
    # The scenario decides this and not the outcome, or only the fair runs would have a fairness.
    are_comparable = len({plans[row] for row in started}) == 1
    rates = present(flow["throughput_pps"] for flow in flows) if are_comparable else []
    shares = present(flow["bound_share"] for flow in flows)
    # The bound is for flows that run side by side, which those that start or end apart do not.
    is_side_by_side = len({lives[row] for row in started}) == 1
    return {
        "bound_share": min(shares) if shares and is_side_by_side else None,
        "slowest_flow_pps": min(rates, default=None),
        "jain_index": ratio(sum(rates) ** 2, len(rates) * sum(rate**2 for rate in rates)),
    }


def _delays(flows: Sequence[SteadyFlow]) -> MeanDelays:
    counts = [flow["delivered"] for flow in flows]
    return {
        "delay_s": pooled([flow["delay_s"]["mean"] for flow in flows], counts),
        "source_delay_s": pooled([flow["source_delay_s"] for flow in flows], counts),
        "network_delay_s": pooled([flow["network_delay_s"] for flow in flows], counts),
        "jitter_s": pooled([flow["jitter_s"] for flow in flows], counts),
    }


def _costs(logs: RunLogs, span: _Span, counts: Sequence[int], sizes: Sequence[float | None]) -> Costs:
    """`counts` and `sizes` are each flow's packets that arrived within the span, and their payload in bytes."""
    control_frames, radiated_mj = costs_between(logs, *span)
    all_mj = float(drawn_mj(logs, *span).sum())
    packets = sum(counts)
    payload = 0 if None in sizes else sum(n * (size or 0) for n, size in zip(counts, sizes, strict=True))
    return {
        "control_frames_per_packet": ratio(control_frames, packets),
        "control_frames_per_byte": ratio(control_frames, payload),
        "energy_per_packet_mj": ratio(radiated_mj, packets),
        "energy_per_byte_mj": ratio(radiated_mj, payload),
        "drawn_energy_per_packet_mj": ratio(all_mj, packets),
        "drawn_energy_per_byte_mj": ratio(all_mj, payload),
    }


def _mean_s(times_us: NDArray[Any]) -> float | None:
    return float(times_us.mean()) / 1e6 if len(times_us) else None
