"""Seeded guesses at what the paper does not give: which links are weak, the load, and the RTS interval."""

import math
from random import Random
from typing import NamedTuple

from topologies.catalogue import find
from topologies.model.scenario import Scenario
from topologies.names import BUILT_IN

_WEAK_SHARE = 1 / 3
_SATURATED_SHARE = 1 / 4
# The line carries about 5 packets a second with the paper's timers, so these run from idle to overloaded.
_RATES_PPS = (0.1, 10.0)
_RTS_INTERVALS_S = (0.2, 10.0)
# The paper says that the ring's source has a better link to node 2 than to node 3.
_STATED = {("ring", (1, 2)), ("ring", (1, 3))}
METHOD = (
    f"In each, a link is weak with a chance of {_WEAK_SHARE:.0%}, but for the two of the ring that the paper describes. "
    f"The source is saturated with a chance of {_SATURATED_SHARE:.0%}, and else sends {_RATES_PPS[0]:g} to "
    f"{_RATES_PPS[1]:g} packets a second. The RTS interval is {_RTS_INTERVALS_S[0]:g} to {_RTS_INTERVALS_S[1]:g} s. Both "
    "ranges are drawn evenly on a log scale. Each case is run once, so a claim can also hold by chance."
)


class Reconstruction(NamedTuple):
    number: int
    # None is a saturated source.
    rate_pps: float | None
    rts_interval_s: float
    # By the name of the built-in topology that each stands for.
    scenarios: dict[str, Scenario]

    def weak_links(self, topology: str) -> list[str]:
        return [
            "{}-{}".format(*link.between) for link in self.scenarios[topology].links if link.quality == "weak"
        ]


def _log_uniform(rng: Random, least: float, most: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(least), math.log(most))):.2g}")


def draw(number: int) -> Reconstruction:
    """Draw a reconstruction. Its number is its seed, so more reconstructions only add to those that there are."""
    rng = Random(f"reconstruction {number}")
    rate_pps = None if rng.random() < _SATURATED_SHARE else _log_uniform(rng, *_RATES_PPS)
    rts_interval_s = _log_uniform(rng, *_RTS_INTERVALS_S)
    scenarios = {}
    for name in BUILT_IN:
        data = find(name).scenario.as_data()
        for link in data["links"]:
            if (name, tuple(link["between"])) not in _STATED and rng.random() < _WEAK_SHARE:
                link["quality"] = "weak"
        data["flows"][0] |= {"rate_pps": rate_pps} if rate_pps else {}
        own = {"name": f"{name}-{number}", "settings": {"mac.rts_interval_s": rts_interval_s}}
        scenarios[name] = Scenario.model_validate(data | own)
    return Reconstruction(number, rate_pps, rts_interval_s, scenarios)
