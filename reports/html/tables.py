"""The report's tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reports.campaign import HEADLINES, Group
from reports.html.charts import busiest, flow_name
from reports.html.links import describe
from reports.html.topology import carried
from reports.metrics.radios import MAC_EVENTS, OVERLOADS
from reports.statistics import interval
from topologies.values import written
from topologies.world import World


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


def overview(groups: Sequence[Group]) -> Table:
    heads = ["Case", "Complete runs", *(f"{line.title} ({line.unit})" for line in HEADLINES)]
    rows = [
        [group.case.label, f"{len(group.complete)} of {len(group.runs)}", *map(group.headline, HEADLINES)]
        for group in groups
    ]
    return Table("Headline figures", heads, rows)


def flows(group: Group, most: int) -> Table:
    columns = {
        "Throughput (packets/s)": ("throughput_pps",),
        "Bound (packets/s)": ("bound_pps",),
        "Offered": ("offered",),
        "Delivered": ("delivered",),
        "Pending": ("pending",),
        "Lost": ("lost",),
        "Corrupt": ("corrupt",),
        "Mean delay (s)": ("delay_s", "mean"),
        "Median (s)": ("delay_s", "p50"),
        "95th percentile (s)": ("delay_s", "p95"),
    }
    every = group.complete[0]["flows"]
    rows = [
        [flow_name(flow), *(group.over_runs("flows", row, *path) for path in columns.values())]
        for row, flow in enumerate(every[:most])
    ]
    for row, cells in enumerate(rows):
        cells.insert(3, group.over_runs("flows", row, "bound_share").scaled(100))
    heads = ["Flow", *columns]
    heads.insert(3, "Share of bound (%)")
    return Table("Flows", heads, rows, len(every), "flows.csv", note=group.about_bound())


def nodes(group: Group, most: int) -> Table:
    columns = {
        "Control frames": "control_frames",
        "DATA frames": "data_frames",
        "Energy (mJ)": "energy_mj",
        "Of that, control (mJ)": "control_energy_mj",
        "Backlog (packets)": "backlog_mean",
        "Damaged frames heard": "damaged_frames",
    }
    every = group.complete[0]["nodes"]
    rows = [
        [every[row]["id"], *(group.over_runs("nodes", row, key) for key in columns.values())]
        for row in busiest(group, most)
    ]
    return Table("Nodes", ["Node", *columns], rows, len(every), "nodes.csv")


def links(group: Group, world: World, most: int) -> Table:
    sent, received, runs = carried(group, "data_sent"), carried(group, "data_received"), len(group.complete)
    rows = []
    for pair, count in sorted(sent.most_common(most)):
        link = describe(world, *pair)
        about = [link.quality, f"{link.loss_db:.4g}" if link.quality != "down" else "–", link.notes or "–"]
        arrived = f"{100 * received[pair] / count:.1f}"
        rows.append(
            [
                "{} → {}".format(*pair),
                *about,
                f"{count / runs:,.1f}",
                f"{received[pair] / runs:,.1f}",
                arrived,
            ]
        )
    heads = [
        "Link",
        "Quality",
        "Least loss (dB)",
        "Notes",
        "DATA sent per run",
        "Received per run",
        "Received (%)",
    ]
    return Table("Links", heads, rows, len(sent), "links.csv")


def channels(group: Group) -> Table:
    columns = {"DATA frames": "data_frames", "Control frames": "control_frames", "Airtime (s)": "airtime_s"}
    rows = [
        [channel["ghz"], *(group.over_runs("channels", row, key) for key in columns.values())]
        for row, channel in enumerate(group.complete[0]["channels"])
    ]
    return Table("Channels", ["Channel (GHz)", *columns], rows)


def coordination(group: Group) -> Table:
    rows = [
        [event, interval(sum(node["mac_events"][event] for node in run["nodes"]) for run in group.complete)]
        for event in MAC_EVENTS
    ]
    return Table("Coordination events", ["Event", "Times per run, all nodes"], rows)


def radios(group: Group, most: int) -> Table:
    """Of runs on `rf`, where every node has a host."""
    every, rows = group.complete[0]["hosts"], []
    for row, host in enumerate(every[:most]):
        uncertainty_ms = 1000 * max(run["hosts"][row]["clock_uncertainty_s"] for run in group.complete)
        about = [
            host["usrp"],
            "yes" if host["calibrated"] else "no",
            f"{max(host['noise_dbm']):.1f}",
            f"± {uncertainty_ms:.2f}",
        ]
        rows.append(
            [host["node"], *about, *(group.over_runs("nodes", row, "overloads", kind) for kind in OVERLOADS)]
        )
    heads = [
        "Node",
        "USRP",
        "Calibrated",
        "Noise (dBm)",
        "Clock (ms)",
        *(f"{kind.replace('_', ' ').capitalize()}s" for kind in OVERLOADS),
    ]
    note = (
        "The clock's figure is the uncertainty of the node's times. The counts, per run, are host overload."
    )
    return Table("Radios", heads, rows, len(every), "nodes.csv", note=note)


def runs(group: Group, most: int) -> Table:
    rows = [
        [run["seed"], run["status"], (run["digest"] or "–")[:16]]
        + [
            interval([value])
            for value in ((run["totals"] or {}).get("throughput_pps"), run["frames"], run["wall_s"])
        ]
        for run in group.runs[:most]
    ]
    heads = ["Seed", "Status", "Digest", "Throughput (packets/s)", "Frames on the air", "Wall time (s)"]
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
    """Whether all hosts ran the same code, and what each ran."""
    keys = ("node", "host", "python", "numpy", "gnuradio", "hash")
    rows = list(
        {
            tuple(host.get(key, "–") for key in keys): None
            for group in groups
            for run in group.complete
            for host in run["hosts"]
        }
    )
    if not rows:
        return None
    count, hashes = len({row[1] for row in rows}), {row[-1] for row in rows}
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
