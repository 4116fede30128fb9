"""Multicast in the `fast` profile, over runs of 240 s of which the first 60 s are left out.

The protocol was shaped on the named cases and on random networks 1 to 3. Others are reported here.
"""

from random import Random
from statistics import median
from typing import Any

import tne
from reports.statistics import interval
from topologies.catalogue import find

_SEEDS = range(1, 6)
_NETWORKS = range(101, 111)
_UNCODED = {"coding.enabled": False}

Data = dict[str, Any]


def on(topology: str, source: int, *destinations: int) -> Data:
    return find(topology).scenario.as_data() | {"flows": [{"source": source, "destinations": destinations}]}


def star(loss_db: float) -> Data:
    return on("star:5", 1, 2, 3, 4, 5) | {
        "links": [{"between": [1, leaf], "loss_db": loss_db} for leaf in range(2, 6)]
    }


def random_network(number: int) -> Data:
    rng = Random(number)
    nodes = rng.randint(12, 20)
    return on(f"random:{nodes}:{number}", *rng.sample(range(1, nodes + 1), 1 + rng.randint(3, 6)))


def measure(scenario: Data | str, settings: Data, seed: int) -> Data:
    return tne.simulate(scenario, settings={"run.warmup_s": 60} | settings, duration=240, seed=seed)


def show(name: str, scenario: Data | str, settings: Data, seeds: range = _SEEDS) -> None:
    runs = [measure(scenario, settings, seed) for seed in seeds]
    share, rate, delay = (
        interval(run[f"steady.{key}"] for run in runs) for key in ("bound_share", "throughput_pps", "delay_s")
    )
    print(f"{name}: {share.scaled(100)}% of the bound, {rate} packets/s, {delay} s", flush=True)


def main() -> None:
    cases: dict[str, tuple[Data | str, Data]] = {
        "butterfly": ("butterfly", {}),
        "butterfly, tdma": ("butterfly", {"mac.protocol": "tdma"}),
        "clean star": (star(75), {}),
        "lossy star, blocks of 16": (star(96.1), {"coding.block_size": 16}),
        "4x4 grid, 3 destinations": (on("grid:4x4", 1, 4, 13, 16), {}),
        "4x4 grid, 6 destinations": (on("grid:4x4", 1, 4, 7, 10, 12, 13, 16), {}),
    }
    for name, (scenario, settings) in cases.items():
        show(name, scenario, settings)
        show(f"{name}, uncoded", scenario, settings | _UNCODED)
    shares = sorted(
        round(100 * measure(random_network(number), {}, 1)["steady.bound_share"]) for number in _NETWORKS
    )
    print(f"Random networks: a median of {median(shares)}% of the bound, of {shares}")


if __name__ == "__main__":
    main()
