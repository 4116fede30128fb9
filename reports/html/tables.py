"""The report's tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from reports.html.charts import FATES, busiest, flow_name, flow_runs
from reports.metrics.figures import NodeFigures
from reports.metrics.radios import MAC_EVENTS, OVERLOADS
from reports.statistics import interval
from reports.summary.declaration import Better, Headline, Missing, Needs, Role
from reports.summary.group import Group, headlines_of
from reports.summary.headlines import (
    BOUND_SHARE,
    COMPLETION,
    DELAY,
    DELIVERY_RATIO,
    GOODPUT,
    JITTER,
    NETWORK_DELAY,
    ON_TIME,
    OUTAGE,
    TAIL_DELAY,
    THROUGHPUT,
)
from reports.summary.notes import about_bound, warmup_of
from reports.summary.reading import WARM_UP, columns_of
from reports.verdicts.ranking import Ranking
from topologies.model.values import written


@dataclass(frozen=True)
class Table:
    """`total` counts the rows that there are, of which `file` holds all."""

    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[Any]]
    total: int = 0
    file: str = ""
    prose: bool = False
    note: str = ""


GOOD = "good"
UNSURE = "unsure"
BAD = "bad"


@dataclass(frozen=True)
class Cell:
    """Text in a colour, or a link."""

    text: str
    tone: str = ""
    href: str = ""

    def __str__(self) -> str:
        return self.text


def overview(groups: Sequence[Group]) -> Table:
    headlines = columns_of(*groups)
    rows = [
        [
            Cell(group.case.label, href=f"#case-{number}"),
            *(headline.written(group.complete) for headline in headlines),
            Cell(warmup_of(group), UNSURE if group.settled is False else ""),
            f"{len(group.complete)} of {len(group.runs)}",
        ]
        for number, group in enumerate(groups, 1)
    ]
    heads = ["Case", *(line.heading for line in headlines), "Warm-up", "Complete runs"]
    note = f"{WARM_UP} Each case leaves its own out of its rates, delays and costs."
    return Table("Headline figures", heads, rows, note=note)


def figures(group: Group) -> Table:
    rows = [[line.heading, line.written(group.complete)] for line in headlines_of(group)]
    return Table("Figures", ["Figure", "Value"], rows)


def ranking(found: Sequence[Ranking], headlines: Sequence[Headline]) -> Table:
    rows = [
        [
            each.case,
            one.value,
            one.gap or "highest",
            (", ".join(one.behind) or "none") if each.is_tested else "not tested",
            *(headline.written(one.runs) for headline in headlines),
        ]
        for each in found
        for one in each.order
    ]
    note = "The order is that of the mean throughput. " + (
        "One is shown to be behind another if the 95% interval of their gap excludes zero. Rely on no other order."
        if all(each.is_tested for each in found)
        else "With under three runs it is not tested, and may be chance."
    )
    heads = ["Case", found[0].key, "Gap (%)", "Shown to be behind"]
    return Table("Ranking", [*heads, *(headline.heading for headline in headlines)], rows, note=note)


def _plain(key: str, title: str, unit: str = "") -> Headline:
    """Declare a column that is no figure of merit."""
    return Headline(
        key=key, title=title, unit=unit, better=Better.MORE, role=Role.SHOWN, missing=Missing.DOES_NOT_APPLY
    )


def _of_flows(title: str, group: Group, most: int, columns: Sequence[Headline], note: str) -> Table:
    every = group.complete[0]["flows"]
    rows = []
    for row, flow in enumerate(every[:most]):
        own = flow_runs(group, row)
        rows.append([flow_name(flow), *(column.written(own) for column in columns)])
    heads = ["Flow", *(column.heading for column in columns)]
    return Table(title, heads, rows, len(every), "flows.csv", note=note)


def flows(group: Group, most: int) -> Table:
    columns = [
        THROUGHPUT,
        GOODPUT,
        _plain("bound_pps", "Bound", "packets/s"),
        replace(BOUND_SHARE, worst_of=None),
        DELAY,
        replace(DELAY, key="steady.delay_s.p50", title="Median delay"),
        TAIL_DELAY,
        replace(DELAY, key="steady.source_delay_s", title="In the source's queue", shows_outside=False),
        NETWORK_DELAY,
        JITTER,
    ]
    if group.is_from_outside:
        return _of_flows("Flows", group, most, [column for column in columns if column.shows_outside], "")
    return _of_flows("Flows", group, most, columns, about_bound(group))


def packets(group: Group, most: int) -> Table:
    keys = ("offered", *FATES, "lost", "corrupt")
    columns = [_plain(key, key.replace("_", " ").capitalize()) for key in keys]
    if COMPLETION in headlines_of(group):
        columns = [_plain("packets", "To send"), *columns, COMPLETION]
    note = (
        "Packets are counted over the whole run. An overdue one is still queued, and it or its stalled flow has waited "
        "longer than any packet that arrived, or over three times their median. The ratio counts it as not delivered, "
        "and leaves out only those that are under way."
    )
    of_one = [
        replace(figure, worst_of=None, censored=figure.censored.removeprefix("totals."))
        for figure in headlines_of(group, among=[DELIVERY_RATIO, ON_TIME, OUTAGE])
        if figure.needs != Needs.PLUGIN
    ]
    return _of_flows("Packets", group, most, [*columns, *of_one], note)


def nodes(group: Group, most: int) -> Table:
    columns: dict[str, Callable[[NodeFigures], float]] = {
        "Control frames": lambda node: node["control_frames"],
        "DATA frames": lambda node: node["data_frames"],
        "Radiated energy (mJ)": lambda node: node["energy_mj"],
        "Of that, control (mJ)": lambda node: node["control_energy_mj"],
        "Drawn energy (mJ)": lambda node: node["drawn_energy_mj"],
        "Whole-run backlog (packets)": lambda node: node["backlog_mean"],
        "Damaged frames heard": lambda node: node["damaged_frames"],
    }
    every = group.complete[0]["nodes"]
    rows = [
        [
            every[row]["id"],
            *(interval(pick(run["nodes"][row]) for run in group.complete) for pick in columns.values()),
        ]
        for row in busiest(group, most)
    ]
    return Table(
        "Nodes", ["Node", *columns], rows, len(every), "nodes.csv", note="Nodes' figures cover the whole run."
    )


def channels(group: Group) -> Table:
    columns: dict[str, Literal["data_frames", "control_frames", "airtime_s"]] = {
        "DATA frames": "data_frames",
        "Control frames": "control_frames",
        "Airtime (s)": "airtime_s",
    }
    rows = [
        [
            channel["ghz"],
            *(interval(run["channels"][row][key] for run in group.complete) for key in columns.values()),
        ]
        for row, channel in enumerate(group.complete[0]["channels"])
    ]
    return Table("Channels", ["Channel (GHz)", *columns], rows)


def coordination(group: Group) -> Table:
    rows = [
        (event, interval(sum(node["mac_events"][event] for node in run["nodes"]) for run in group.complete))
        for event in MAC_EVENTS
    ]
    happened = [[event, times] for event, times in rows if times.mean]
    return Table("Coordination events", ["Event", "Times per run, all nodes"], happened or [["none", ""]])


def radios(group: Group, most: int) -> Table:
    """List the nodes' radios of runs on `rf`. Those of emitters come after them in a run's record."""
    every = [host for host in group.complete[0]["hosts"] if host["node"]]
    rows = []
    for row, host in enumerate(every[:most]):
        uncertainty_ms = 1000 * max(run["hosts"][row]["clock_uncertainty_s"] for run in group.complete)
        about = [
            host["usrp"] + " (software)" * host.get("is_software", False),
            "yes" if host["calibrated"] else "no",
            f"{max(host['noise_dbm']):.1f}",
            "" if host.get("offset_ppm") is None else f"{host['offset_ppm']:+.2f}",
            f"± {uncertainty_ms:.2f}",
        ]
        rows.append(
            [
                host["node"],
                *about,
                *(
                    interval(run["nodes"][row]["overloads"][kind] for run in group.complete)
                    for kind in OVERLOADS
                ),
            ]
        )
    heads = [
        "Node",
        "USRP",
        "Calibrated",
        "Noise (dBm)",
        "Offset (ppm)",
        "Clock (ms)",
        *(f"{kind.replace('_', ' ').capitalize()}s" for kind in OVERLOADS),
    ]
    note = (
        "The offset, from the radios' mean frequency, was corrected. The clock's figure is the uncertainty of the "
        "node's times. The counts, per run, are host overload."
    )
    return Table("Radios", heads, rows, len(every), "nodes.csv", note=note)


def devices(group: Group, most: int) -> Table:
    every = [host for host in group.complete[0]["hosts"] if host["node"]]
    rows = [
        [
            *(host[key] for key in ("node", "host", "device", "address")),
            f"± {1000 * max(run['hosts'][row]['clock_uncertainty_s'] for run in group.complete):.2f}",
        ]
        for row, host in enumerate(every[:most])
    ]
    note = (
        "A delay is uncertain by the clocks' figures of its two ends together. Each run's folder has what the devices' "
        "commands printed."
    )
    return Table(
        "Devices",
        ["Node", "Host", "Device", "Address", "Clock (ms)"],
        rows,
        len(every),
        "run.json",
        note=note,
    )


def runs(group: Group, most: int) -> Table:
    headlines = [line for line in headlines_of(group) if line.leads]
    rows = [
        [
            run["seed"],
            run["status"],
            (run["digest"] or "–")[:16],
            *(line.written([] if run["totals"] is None else [run]) for line in headlines),
            *(interval([run[key]]) for key in ("frames", "wall_s")),
        ]
        for run in group.runs[:most]
    ]
    heads = [
        "Seed",
        "Status",
        "Digest",
        *(line.heading for line in headlines),
        "Frames on the air",
        "Wall time (s)",
    ]
    return Table("Runs", heads, rows, len(group.runs), "runs.csv")


def settings(group: Group) -> Table:
    return Table(
        "Settings", ["Key", "Value"], [[key, written(value)] for key, value in group.case.settings.items()]
    )


def provenance(groups: Sequence[Group]) -> Table:
    values: dict[str, dict[str, None]] = {}
    for record in (record for group in groups for record in group.provenance):
        for key, value in record.items():
            if value is not None:
                values.setdefault(key, {})[str(value)] = None
    return Table("Provenance", ["Item", "Value"], [[key, "; ".join(seen)] for key, seen in values.items()])


def hosts(groups: Sequence[Group]) -> tuple[str, Table] | None:
    """Show whether all hosts ran the same code, and what each ran."""
    keys = ("host", "python", "numpy", "gnuradio", "hash")
    rows = list(
        {
            (host["node"] or host["plays"].capitalize(), *(host.get(key, "–") for key in keys)): None
            for group in groups
            for run in group.complete
            for host in run["hosts"]
        }
    )
    if not rows or groups[0].is_from_outside:
        return None
    count = len({row[1] for row in rows})
    hashes = {row[-1] for row in rows}
    verdict = (
        f"All {f'{count} hosts' if count > 1 else 'nodes'} ran the same node code."
        if len(hashes) == 1
        else "The hosts ran different node code."
    )
    return verdict, Table(
        "Hosts",
        ["Node", "Host", "Python", "numpy", "GNU Radio", "SHA-256 of the node code"],
        rows[:100],
        len(rows),
        "run.json",
    )
