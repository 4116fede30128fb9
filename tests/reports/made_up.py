"""Campaigns whose figures are made up, so that a verdict can be tested on just the evidence that it needs."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reports.stored import CampaignRecord, CaseRecord, RunLogs
from reports.summary.campaign import Campaign
from reports.summary.group import CompleteRun, Group
from reports.summary.headlines import FIGURES
from tests.reports.by_hand import flow, scenario_of

# Each has a mean of 0 and, over the first five, a standard deviation of 1.
NOISE = np.tile(np.array([-2, -1, 0, 1, 2]) / np.sqrt(2.5), 40)
OTHER_NOISE = np.tile(np.array([1, -2, 0, 2, -1]) / np.sqrt(2.5), 40)
_USUAL = {
    "loss_share": 0.0,
    "delivery_ratio": 1.0,
    "primary_overlap_share": None,
    "harm_share": None,
    "least_recovery_s": None,
    "completion_s": None,
    "on_time": None,
}


@dataclass
class _Run(CompleteRun):
    def from_time(self, from_s):
        return deepcopy(self.figures)


def around(mean, spread=0.0, runs=5, noise=NOISE):
    return (mean + spread * noise[:runs]).tolist()


def _figures(name, seed, values, scenario):
    """A figure is 100 unless it is given. The whole run's throughput, and each flow's, follow the run's."""
    values = _USUAL | values
    rate_pps = values.get("steady.throughput_pps", 100.0)
    for part in ("steady.", ""):
        values.setdefault(f"{part}throughput_pps", rate_pps)
        values.setdefault(f"{part}goodput_kbps", rate_pps * scenario.settings["traffic.packet_bytes"] / 125)
    run = {"name": name, "seed": seed, "totals": {}, "steady": {}, "flows": [], "hosts": []}
    for figure in FIGURES:
        run["steady" if figure.is_steady else "totals"][figure.key.rpartition(".")[2]] = values.get(
            figure.key, 100.0
        )
    even = {"tapered_pps": values.get("tapered_pps"), "from_s": 0, "until_s": 10, "delay_censored": False}
    even["delay_censored"] = values.get("delay_censored", False)
    run["steady"] |= even
    run["totals"]["recovery_censored"] = False
    for number, given in enumerate(scenario.flows, 1):
        own_pps = values.get(f"flow{number}", rate_pps)
        steady = {
            "throughput_pps": own_pps,
            "goodput_kbps": own_pps,
            "delivered": own_pps,
            "bound_share": own_pps,
        }
        steady |= {"delay_s": {"mean": 1.0, "p95": 1.0}} | even
        steady |= {"backlog_mean": 1.0, "backlog_growth_pps": 0.0}
        run["flows"].append(
            {"id": number, "source": given.source, "destinations": list(given.destinations), "steady": steady}
            | {
                "packets": given.packets,
                "completed_share": values.get("completed_share", 1.0),
                "ended_s": values.get("ended_s"),
                "lost": values.get("lost", 0),
                "offered": values.get("offered", 1000),
                "lost_by_cause": {},
                "pending": values.get("pending", 0),
                "longest_outage_s": values.get("longest_outage_s", 100.0),
                "notes": [],
                "delivered_by_destination": [own_pps],
            }
            | {"corrupt": values.get("corrupt", 0), "bound_pps": 200, "blocked": False, "delivered": own_pps}
        )
    run["recoveries"] = [{"least_recovery_s": values["least_recovery_s"]}] if scenario.events else []
    run["occupants"] = [{"harm_share": values["harm_share"]} for _ in scenario.primary_users]
    return run | {"digest": values.get("digest", str(sorted(values.items(), key=str)))}


def case(
    label="a", values=None, *, runs=5, seed=1, code="same", settings=None, swept=None, delay_s=0.1, **more
):
    """`values` has a list for each figure that is given, by its key or as `flowN`. `more` is for the scenario."""
    values = {getattr(key, "key", key): own for key, own in (values or {}).items()}
    settings, swept = (settings or {}) | (swept or {}), swept or {}
    scenario = scenario_of(more.pop("flows", [flow(1, 3)]), settings, **more)
    seeds = range(seed, seed + min(map(len, values.values()), default=runs))
    record = CaseRecord(
        label=", ".join([label, *(f"{key}={value}" for key, value in swept.items())]),
        topology=label,
        swept=swept,
        channel="packet",
        profile="fast",
        settings=scenario.settings,
        runs={f"{label}-seed{each}": each for each in seeds},
        given=dict.fromkeys(settings, "option"),
    )
    group = Group(record, {"node.py": code} if code else {}, provenance=[{"code_hash": f"hash of {code}"}])
    for at, (name, each) in enumerate(record.runs.items()):
        figures = _figures(name, each, {key: own[at] for key, own in values.items()}, scenario)
        logs = RunLogs(Path("my results/runs") / name, scenario, each)
        group.measured.append(_Run(figures, logs, np.outer([20, 20 * delay_s], np.ones(60))))
    return group


def campaign(*groups, command="tne run"):
    cases = [group.case for group in groups]
    record = CampaignRecord(
        identity="", command=command, created="", cases=cases, event_code=groups[0].event_code
    )
    return Campaign(Path("my results"), record, list(groups))
