"""AODV and OLSR beside ns-3's own, on the same movement and flows.

Needs what `benchmarks.packet_channel` does. It exits with 1 if a row is outside the demands.
"""

import hashlib
import json
import math
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any, NamedTuple

import pandas as pd

import tne
from benchmarks.measuring import PEERS, build_ns3
from reports.metrics.journeys import journeys
from reports.stored import RunLogs
from tne.planning.plan import make_plan
from tne.planning.settings import Given
from topologies.dynamics.world import World
from topologies.exchange.formats import export_network
from topologies.model.scenario import Scenario

_PEER = "ns3_manet"
_NS3_MODULES = ("aodv", "olsr", "dsdv")
_NETWORKS = range(1, 5)
# The number of nodes, and the width of their area in metres.
_DENSITIES = {"sparse": (16, 1500), "dense": (20, 900)}
_HEIGHT_M = 300
_RANGE_M = 250
_DURATION_S = 120
_FLOWS = 3
_START_S = 10
_STOP_S = 115
_RATE_PPS = 2
# How far the two may be apart: delivery in points, hops, and messages as a share of ns-3's.
_DELIVERY_GAP = {"aodv": 8, "olsr": 5}
_HOPS_GAP = 0.3
_MESSAGES_GAP = {"aodv": math.inf, "olsr": 0.15}


class Figures(NamedTuple):
    """`hops` is the mean over delivered packets, and NaN if there are none."""

    delivered_percent: float
    hops: float
    messages: float


def network(density: str, speed_mps: float, number: int) -> Scenario:
    """Draw nodes that move by random waypoint, and the ends of their flows."""
    nodes, width_m = _DENSITIES[density]
    name = f"{density}-{speed_mps:g}mps-{number}"
    values = {
        "run.duration_s": _DURATION_S,
        "mobility.model": "random_waypoint",
        "mobility.speed_mps": speed_mps,
        "mobility.width_m": width_m,
        "mobility.height_m": _HEIGHT_M,
        "mobility.seed": number,
        "traffic.random_flows": _FLOWS,
        "traffic.random_flows_seed": number,
    }
    plan = make_plan([f"random:{nodes}"], overrides=[Given(*pair, name) for pair in values.items()])
    return plan.cases[0].scenario.model_copy(update={"name": name})


def ns3_figures(folder: Path, peer: Path, protocol: str, scenario: Scenario) -> Figures:
    """Run ns-3, unless the folder has its answer to the same program, movement and arguments."""
    movement, _ = export_network(World(scenario), "ns2")
    arguments = [
        *map(str, (len(scenario.nodes), _RANGE_M, _DURATION_S)),
        *(f"{flow.source - 1}:{flow.destinations[0] - 1}:{_RATE_PPS}" for flow in scenario.flows),
        f"--start={_START_S}",
        f"--drain={_DURATION_S - _STOP_S}",
    ]
    answer = folder / f"{scenario.name}-{protocol}-{_hash(peer.name, movement, *arguments)}.txt"
    if not answer.exists():
        moves = folder / f"{scenario.name}.ns2"
        moves.write_text(movement)
        answer.write_bytes(subprocess.check_output([peer, protocol, moves, *arguments]))
    words = answer.read_text().split()
    found = dict(zip(words[::2], map(float, words[1::2]), strict=True))
    hops = found["hops"] if found["delivered"] else math.nan
    return Figures(100 * found["delivered"] / found["offered"], hops, found["routing_packets"])


def _hash(*texts: str) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:12]


def _peer_in(folder: Path) -> Path:
    """Build the peer, once for each version of its source."""
    peer = folder / f"{_PEER}-{_hash((PEERS / f'{_PEER}.cc').read_text())}"
    return peer if peer.exists() else build_ns3(_PEER, _NS3_MODULES, peer)


def tne_figures(out: Path, protocol: str, scenarios: Sequence[Scenario], jobs: int) -> list[Figures]:
    traffic = {"rate_pps": _RATE_PPS, "arrivals": "constant", "start_s": _START_S, "stop_s": _STOP_S}
    settings = {
        "mac.protocol": "csma",
        "routing.protocol": protocol,
        "radio.channel_count": 1,
        "channel.range_m": _RANGE_M,
    }
    topologies = [
        data | {"flows": [flow | traffic for flow in data["flows"]], "settings": {}}
        for data in map(Scenario.as_data, scenarios)
    ]
    results = tne.run(topologies, duration=_DURATION_S, settings=settings, jobs=jobs, out=out)
    return [measured(results, run) for run in results.summary["runs"]]


def measured(results: tne.Results, run: dict[str, Any]) -> Figures:
    """Measure one run. A journey is followed back from its delivery, so a copy that a lost ACK made is no hop."""
    offered = results.events("packets", run["name"]).query("event == 'offered'")
    logs = RunLogs.open(results.path / "runs" / run["name"], run["seed"])
    packets = list(zip(offered.flow.tolist(), offered.seq.tolist(), strict=True))
    hops = [len(way.hops) for way in journeys(logs, packets) if way.fate == "delivered"]
    messages = len(results.events("sent", run["name"]).query("kind == 'ROUTING'"))
    return Figures(100 * len(hops) / len(packets), fmean(hops) if hops else math.nan, messages)


def _mean(figures: Sequence[Figures]) -> Figures:
    return Figures(*pd.DataFrame(figures).mean())


def outside(protocol: str, ours: Figures, theirs: Figures) -> list[str]:
    """Name the figures that are farther from ns-3's than they may be."""
    is_within = {
        "delivery": abs(ours.delivered_percent - theirs.delivered_percent) <= _DELIVERY_GAP[protocol],
        "hops": abs(ours.hops - theirs.hops) <= _HOPS_GAP,
        "messages": abs(ours.messages / theirs.messages - 1) <= _MESSAGES_GAP[protocol],
    }
    return [name for name, holds in is_within.items() if not holds]


def _cells(protocol: str, ours: Figures, theirs: Figures) -> dict[tuple[str, str], str]:
    columns = (("Delivered %", ".1f"), ("Hops", ".2f"), ("Messages", ",.0f"))
    cells = {
        (title, side): format(figures[at], form)
        for at, (title, form) in enumerate(columns)
        for side, figures in (("tne", ours), ("ns-3", theirs))
    }
    return cells | {("Outside", ""): ", ".join(outside(protocol, ours, theirs))}


def _parser() -> ArgumentParser:
    parser = ArgumentParser("python -m benchmarks.routing", description=__doc__)
    parser.add_argument("--protocols", nargs="+", choices=_DELIVERY_GAP, default=list(_DELIVERY_GAP))
    parser.add_argument("--densities", nargs="+", choices=_DENSITIES, default=list(_DENSITIES))
    parser.add_argument("--speeds", nargs="+", type=float, default=[1, 10, 20], metavar="M/S")
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="keep tne's runs here, and ns-3's answers for the next time",
    )
    parser.add_argument("--jobs", type=int, default=1, help="how many runs go at once")
    return parser


def main() -> None:
    options = _parser().parse_args()
    rows = {}
    with TemporaryDirectory() as scratch, ThreadPoolExecutor(options.jobs) as pool:
        folder = Path(options.keep or scratch).absolute()
        answers = folder / "ns3"
        answers.mkdir(parents=True, exist_ok=True)
        peer = _peer_in(answers)
        # The code may have changed since the last time, so tne's runs are always new.
        runs = Path(mkdtemp(prefix="tne-", dir=folder))
        for density, speed_mps, protocol in product(options.densities, options.speeds, options.protocols):
            out = runs / f"{density}-{speed_mps:g}mps-{protocol}"
            print(f"Running {out if options.keep else out.name}", file=sys.stderr, flush=True)
            scenarios = [network(density, speed_mps, number) for number in _NETWORKS]
            theirs = list(pool.map(partial(ns3_figures, answers, peer, protocol), scenarios))
            ours = tne_figures(out, protocol, scenarios, options.jobs)
            rows[density, f"{speed_mps:g} m/s", protocol] = _cells(protocol, _mean(ours), _mean(theirs))
    table = pd.DataFrame(rows).T
    print(table.to_string())
    failing = int((table["Outside", ""] != "").sum())
    print(
        f"{failing} of {len(table)} rows are outside the demands: delivery within {_DELIVERY_GAP['aodv']} points for "
        f"AODV and {_DELIVERY_GAP['olsr']} for OLSR, hops within {_HOPS_GAP}, and OLSR's messages within "
        f"{_MESSAGES_GAP['olsr']:.0%}."
    )
    sys.exit(1 if failing else 0)


if __name__ == "__main__":
    main()
