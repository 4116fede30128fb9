"""The `fast` profile with many flows, over runs of 240 s of which the first 60 s are left out.

The protocol's constants were chosen on the named cases and on random and dense networks 1 to 8.
Others are reported here.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import dist
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import tne
from tne.planning.plan import make_plan
from tne.planning.settings import Given, for_radios, resolve
from topologies.catalogue import find
from topologies.names import BUILT_IN

_DURATION_S = 240
_WARMUP_S = 60
_REPEAT = 3
_NETWORKS = range(101, 131)
_LOAD = 0.4
_ON_THE_GRID = [(5, 10), (3, 5), (4, 8), (15, 8), (13, 16), (7, 2), (16, 1), (13, 7), (1, 12), (15, 5)]
# By name: the topology, and each flow's source and destinations.
_CASES: dict[str, tuple[str, Sequence[Sequence[int]]]] = {
    "clique, 5 pairs": ("clique:10", [(node, node + 5) for node in range(1, 6)]),
    "clique, 10 flows": ("clique:10", [(node, node % 10 + 1) for node in range(1, 11)]),
    "4x4 grid, 10 flows": ("grid:4x4", _ON_THE_GRID),
    "star, 11 flows": ("star:12", [(leaf, 1) for leaf in range(2, 13)]),
    "line, both ways": ("line", [(1, 7), (7, 1)]),
}

Data = dict[str, Any]


def named(cases: dict[str, tuple[str, Sequence[Sequence[int]]]]) -> Iterator[Data]:
    for name, (topology, ends) in cases.items():
        flows = [{"source": source, "destinations": others} for source, *others in ends]
        yield find(topology).scenario.as_data() | {"name": name, "flows": flows}


def random_network(number: int) -> Data:
    rng = Random(number)
    name = f"random:{rng.randint(10, 20)}:{number}"
    values = {"traffic.random_flows": rng.randint(3, 8), "traffic.random_flows_seed": number}
    overrides = [Given(key, value, name) for key, value in values.items()]
    plan = make_plan([name], repeat=1, seed=1, profile="fast", channel="packet", overrides=overrides)
    return plan.cases[0].scenario.as_data() | {"settings": {}}


def dense_network(number: int) -> Data:
    """Draw 18 nodes with 51 links and 8 flows. An even number joins the nearest pairs in a square, and an odd one any."""
    rng = Random(f"dense/{number}")
    while True:
        places = {node: (rng.random(), rng.random()) for node in range(1, 19)}
        lengths = {
            pair: rng.random() if number % 2 else dist(*map(places.__getitem__, pair))
            for pair in combinations(places, 2)
        }
        links = sorted(lengths, key=lengths.__getitem__)[:51]
        if len(graph := nx.Graph(links)) == len(places) and nx.is_connected(graph):
            break
    flows = [{"source": a, "destinations": [b]} for a, b in (rng.sample(list(places), 2) for _ in range(8))]
    return {"name": f"dense {number}", "links": [{"between": pair} for pair in links], "flows": flows}


def run(folder: Path, scenarios: Sequence[Data], repeat: int, settings: Data | None = None) -> tne.Results:
    out = folder / f"campaign{len(list(folder.glob('campaign*')))}"
    paths = [folder / f"{at}.json" for at in range(len(scenarios))]
    for path, data in zip(paths, scenarios, strict=True):
        path.write_text(json.dumps(data))
    settings = {"run.warmup_s": _WARMUP_S} | (settings or {})
    return tne.run(paths, repeat=repeat, duration=_DURATION_S, settings=settings, out=out)


def figures(results: tne.Results, scenarios: Sequence[Data]) -> pd.DataFrame:
    """A row for each scenario: means over its runs, but the longest pause of any."""
    rows = []
    links = {data["name"]: data["links"] for data in scenarios}
    for _, one in results.runs.iterrows():
        flows = results.flows[results.flows.run == one.run]
        mac = results.events("mac", one.run)
        delivered = results.events("packets", one.run).query("event == 'delivered'")
        times_us = [delivered.t_us[delivered.flow == flow].sort_values() for flow in flows.id]
        strong = {frozenset(k["between"]) for k in links[one.topology] if k.get("quality") != "weak"}
        lost = mac.query("event == 'link_lost'")
        rows.append(
            {
                "case": one.topology,
                "slowest %": 100 * flows["steady.bound_share"].min(),
                "mean %": 100 * flows["steady.bound_share"].mean(),
                "delivered %": 100 * one.delivered_share,
                "delay s": one["steady.delay_s"],
                "pause s": max(np.diff([0, *own, _DURATION_S * 1e6]).max() for own in times_us) / 1e6,
                "strong links": len(strong),
                "lost": len(strong & set(map(frozenset, zip(lost.node, lost.peer, strict=True)))),
            }
        )
    by_case = pd.DataFrame(rows).groupby("case", sort=False)
    return by_case.mean().assign(**{"pause s": by_case["pause s"].max()})


def show(title: str, table: pd.DataFrame) -> None:
    print(f"\n{title}\n{table.round(1).to_string()}", flush=True)


def crowded(folder: Path, scenarios: Sequence[Data], repeat: int) -> None:
    full = run(folder, scenarios, repeat)
    bounds = full.flows.groupby("topology").bound_pps.max()
    loaded = [data | {"settings": {"traffic.rate_pps": _LOAD * bounds[data["name"]]}} for data in scenarios]
    for title, table in (
        (
            "Saturated (targets: slowest 45%, median 55%, mean 65%, pause 20 s, 1% lost)",
            figures(full, scenarios),
        ),
        (
            "At 40% of the bound (targets: 97% delivered, 3 s)",
            figures(run(folder, loaded, repeat), scenarios),
        ),
    ):
        show(title, pd.concat([table, table.agg(["min", "median", "max"])]))


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        built_in = [find(topology).scenario.as_data() for topology in BUILT_IN]
        show("One flow (targets: 85, 78, 75 and 62%; line 9 s)", figures(run(folder, built_in, 5), built_in))
        on_radios = for_radios("fast", [])
        usual = resolve("fast", [])
        changed = {key: value for key, value in on_radios.items() if value != usual[key]}
        times = {key: value for key, value in changed.items() if key.endswith("_ms")}
        for title, settings in (("The defaults of rf (target: 55%)", changed), ("Only their delays", times)):
            show(title, figures(run(folder, built_in[::2], 5, settings), built_in))
        crowded(folder, list(named(_CASES)), _REPEAT)
        crowded(folder, [random_network(number) for number in _NETWORKS], 1)
        dense = [dense_network(number) for number in _NETWORKS[:10]]
        show("Dense networks (target: slowest 45%)", figures(run(folder, dense, 1), dense))
        show(
            "The same, with no giving way", figures(run(folder, dense, 1, {"routing.most_lead": None}), dense)
        )


if __name__ == "__main__":
    main()
