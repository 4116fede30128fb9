"""Multicast in the `fast` profile, over runs of 240 s of which the first 60 s are left out.

The protocol was shaped on the named cases and on random networks 1 to 3, and `tdma` on lossy networks
below 300. Others are reported here.
"""

from collections.abc import Iterator
from itertools import count, islice
from random import Random
from statistics import median
from typing import Any

import tne
from reports.statistics import interval
from tne.planning.bound import bound_of
from tne.planning.settings import resolve
from topologies.catalogue import find
from topologies.dynamics.world import World
from topologies.model.scenario import Scenario

_SEEDS = range(1, 6)
_NETWORKS = range(101, 111)
_LOSSY_NETWORKS = range(301, 321)
# Most random networks have a bound of half a link. These are the first ten from here on whose bound is a whole one.
_FIRST_OPEN = 201
_UNCODED = {"coding.enabled": False}

Data = dict[str, Any]


def on(topology: str, source: int, *destinations: int) -> Data:
    return find(topology).scenario.as_data() | {"flows": [{"source": source, "destinations": destinations}]}


def star(loss_db: float) -> Data:
    return on("star:5", 1, 2, 3, 4, 5) | {
        "links": [{"between": [1, leaf], "loss_db": loss_db} for leaf in range(2, 6)]
    }


def random_network(number: int, least: int = 3, most: int = 6) -> Data:
    rng = Random(number)
    nodes = rng.randint(12, 20)
    return on(f"random:{nodes}:{number}", *rng.sample(range(1, nodes + 1), 1 + rng.randint(least, most)))


def open_networks() -> Iterator[Data]:
    for network in (random_network(number, 2, 3) for number in count(_FIRST_OPEN)):
        scenario = Scenario.model_validate(network | {"settings": resolve("fast", [])})
        if bound_of(World(scenario, 1)).link_rates > 0.999:
            yield network


def lossy_network(number: int) -> Data:
    """Draw a tree of 5 to 8 nodes with a few more links, of which about half lose frames."""
    rng = Random(number)
    nodes = range(1, rng.randint(5, 8) + 1)
    pairs = {(rng.randint(1, node - 1), node) for node in nodes[1:]}
    pairs |= {(min(ends), max(ends)) for ends in (rng.sample(nodes, 2) for _ in range(rng.randint(0, 4)))}
    links = [{"between": pair, "loss_db": rng.choice([75, 75, 95.4, 96.5])} for pair in sorted(pairs)]
    return {
        "links": links,
        "flows": [{"source": 1, "destinations": rng.sample(nodes[1:], rng.randint(2, 4))}],
    }


def measure(scenario: Data | str, settings: Data, seed: int) -> Data:
    return tne.simulate(scenario, settings={"run.warmup_s": 60} | settings, duration=240, seed=seed)


def show(name: str, scenario: Data | str, settings: Data, seeds: range = _SEEDS) -> None:
    runs = [measure(scenario, settings, seed) for seed in seeds]
    share, rate, delay = (
        interval(run[f"steady.{key}"] for run in runs) for key in ("bound_share", "throughput_pps", "delay_s")
    )
    print(f"{name}: {share.scaled(100)}% of the bound, {rate} packets/s, {delay} s", flush=True)


def show_lossy_networks(protocol: str) -> None:
    gains = []
    for network in map(lossy_network, _LOSSY_NETWORKS):
        coded, uncoded = (measure(network, {"mac.protocol": protocol} | own, 1) for own in ({}, _UNCODED))
        gains.append(round(coded["steady.throughput_pps"] / uncoded["steady.throughput_pps"], 2))
    print(
        f"Lossy networks, {protocol}, coded over uncoded: a median of {median(gains):.2f}, of {sorted(gains)}"
    )


def main() -> None:
    cases: dict[str, tuple[Data | str, Data]] = {
        "butterfly": ("butterfly", {}),
        "butterfly, tdma": ("butterfly", {"mac.protocol": "tdma"}),
        "clean star": (star(75), {}),
        "lossy star, blocks of 16": (star(96.5), {"coding.block_size": 16}),
        "4x4 grid, 3 destinations": (on("grid:4x4", 1, 4, 13, 16), {}),
        "4x4 grid, 6 destinations": (on("grid:4x4", 1, 4, 7, 10, 12, 13, 16), {}),
    }
    for name, (scenario, settings) in cases.items():
        show(name, scenario, settings)
        show(f"{name}, uncoded", scenario, settings | _UNCODED)
    for name, networks in (
        ("Random networks", map(random_network, _NETWORKS)),
        ("Networks whose bound is a whole link", islice(open_networks(), len(_NETWORKS))),
    ):
        shares = sorted(round(100 * measure(network, {}, 1)["steady.bound_share"]) for network in networks)
        print(f"{name}: a median of {median(shares)}% of the bound, of {shares}", flush=True)
    for protocol in ("dsa", "tdma"):
        show_lossy_networks(protocol)


if __name__ == "__main__":
    main()
