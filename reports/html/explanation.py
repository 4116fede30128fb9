"""Where the rest of the bound went, and where the delay arose, in a case's first run."""

from collections import defaultdict
from statistics import fmean

import numpy as np

from reports.html.figure import Chart, Trace, axis, categories, figure, short
from reports.metrics import time_use
from reports.metrics.journeys import Hop, journeys
from reports.metrics.shortfall import shortfall
from reports.stored import RunLogs
from reports.summary.group import Group
from reports.summary.headlines import flow_ends

_SAMPLE = 200
_MOST_FLOWS = 4
_MOST_HOPS = 12
_PARTS = {
    "queued behind bursts": ("queued_us", "#0072b2"),
    "waiting for the neighbour": ("waiting_us", "#c5cad1"),
    "on the air": ("on_air_us", "#009e73"),
}


def charts(group: Group, logs: RunLogs) -> list[Chart]:
    return [*_time_use(group, logs), *_delay_by_hop(group, logs)]


def _time_use(group: Group, logs: RunLogs) -> list[Chart]:
    run = group.complete[0]
    found = time_use.bottleneck(logs, *(round(run["steady"][key] * 1e6) for key in ("from_s", "until_s")))
    if found is None:
        return []
    if (share := run["steady"]["bound_share"]) is None or share >= 1:
        title = "What the busiest radio did"
        x_title = f"Time of node {found.node} (%)"
        parts = found.shares
        caption = (
            f"Seed {run['seed']} has no share of a bound to account for. Node {found.node} is the busiest."
        )
    else:
        title = "Where the rest of the bound went"
        x_title = "Share of the bound (%)"
        parts = shortfall(logs, run, found)
        loss = max(parts, key=parts.__getitem__)
        caption = (
            f"Seed {run['seed']} carries {share:.0%} of the bound, and the bars add up to the other {1 - share:.0%}. "
            f"The largest is {loss}, with {parts[loss]:.0%}. Node {found.node} is the busiest."
        )
    if logs.scenario.settings["traffic.rate_pps"] or all(
        f.rate_pps or f.is_real for f in logs.scenario.flows
    ):
        caption += " No source is saturated, so it may have had nothing to send."
    trace = {"type": "bar", "orientation": "h", "y": list(parts), "x": short(100 * x for x in parts.values())}
    style = {"texttemplate": "%{x:.1f}", "textposition": "auto"}
    y = categories("") | {"autorange": "reversed"}
    return [Chart(title, caption, figure([trace | style], axis(x_title), y))]


def _delay_by_hop(group: Group, logs: RunLogs) -> list[Chart]:
    run = group.complete[0]
    slowest = sorted(run["flows"], key=lambda flow: -(flow["steady"]["delay_s"]["mean"] or 0))[:_MOST_FLOWS]
    packets = [
        (flow["id"], seq)
        for flow in slowest
        for seq in np.unique(np.linspace(0, flow["offered"], 2 * _SAMPLE, endpoint=False, dtype=int)).tolist()
    ]
    by_flow: defaultdict[int, list[list[Hop]]] = defaultdict(list)
    for way in journeys(logs, packets):
        if way.fate == "delivered" and way.hops and way.hops[-1].until_us >= run["steady"]["from_s"] * 1e6:
            by_flow[way.flow].append(way.hops)
    flows: list[str] = []
    hops: list[str] = []
    means_s: dict[str, list[float]] = {name: [] for name in _PARTS}
    for flow in (flow for flow in slowest if by_flow[flow["id"]]):
        ways = by_flow[flow["id"]]
        longest = max(map(len, ways))
        for at in range(min(longest, _MOST_HOPS)):
            until = longest if at == _MOST_HOPS - 1 else at + 1
            flows.append(flow_ends(flow) if len(by_flow) == 1 else f"#{flow['id']}")
            hops.append(f"{at + 1}{'+' * (until > at + 1)}")
            for name, (key, _) in _PARTS.items():
                means_s[name].append(
                    fmean(sum(getattr(hop, key) for hop in way[at:until]) for way in ways) / 1e6
                )
    traces: list[Trace] = [
        {
            "type": "bar",
            "name": name,
            "x": [flows, hops],
            "y": short(means_s[name]),
            "marker": {"color": colour},
        }
        for name, (_, colour) in _PARTS.items()
    ]
    caption = f"Seed {run['seed']}: the mean over a sample of its delivered packets. A flow's bars add up to its delay."
    if len(slowest) < len(run["flows"]):
        caption += f" The {len(slowest)} flows with the most are shown."
    x = axis("Hop and flow", type="multicategory", showgrid=False, tickangle=0)
    return (
        [Chart("Delay by hop", caption, figure(traces, x, axis("Delay (s)"), barmode="stack"))]
        if flows
        else []
    )
