"""What an episode of `tne.learn` costs beyond the plain simulation of the same decisions."""

import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import tne
import tne.learn

_EXAMPLES = Path(__file__).parent.parent / "examples"
_PLUGIN = """
from radio_node.plugin import ChannelPolicy

class First(ChannelPolicy):
    name = "first"

    def choose(self, neighbour, channels):
        return 0
"""
_SHARED = {
    "links": [{"between": [1, 2]}, {"between": [2, 3]}],
    "flows": [{"source": 1, "destinations": [3]}],
    "primary_users": [{"channel_ghz": ghz, "busy_s": 1, "idle_s": 3} for ghz in (2.41, 2.43, 2.46)],
}


def measure(name: str, scenario: object, nodes: list[int], plugin: Path) -> None:
    env = tne.learn.make_multi(scenario, nodes=nodes, duration=30)
    ratios = []
    rates = []
    for seed in range(15):
        plain = tne.simulate(
            scenario, settings={"mac.channel_policy": "first"}, plugin=plugin, duration=30, seed=seed
        )
        started = time.perf_counter()
        env.reset(seed=seed)
        steps = 0
        while not any(env.truncations.values()):
            env.step(0)
            steps += 1
        took_s = time.perf_counter() - started
        if env.infos["node_1"]["figures"]["digest"] != plain["digest"]:
            raise RuntimeError("the two runs differ")
        ratios.append(took_s / plain["wall_s"])
        rates.append(steps / took_s)
    print(f"{name}: {median(ratios):.2f} times the simulation, at {median(rates):.0f} steps a second")


def main() -> None:
    with TemporaryDirectory() as folder:
        (plugin := Path(folder, "first.py")).write_text(_PLUGIN)
        measure("A link and a jammer", _EXAMPLES / "learning/jammed.yaml", [1], plugin)
        measure("Two hops and primary users", _SHARED, [1, 2], plugin)


if __name__ == "__main__":
    main()
