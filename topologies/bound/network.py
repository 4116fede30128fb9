"""What the bound needs to know of a scenario: which links work, who hears whom, and the flows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from topologies.bound.noise import Noise
from topologies.dynamics.world import World

# Rayleigh fading raises a signal by more than this for 0.005% of the time, and a few echoes never do.
FADING_GAIN_DB = 10
# A CTS is short, and gets through at up to this much less SNR than DATA.
_ANSWER_GAIN_DB = 6
# A fading link that never rises to this success is left out, as the solver cannot tell it from none.
NOTHING = 1e-4
# Of the lines that enclose what a fading link carries.
_SLOPES = (0, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9)

Arc = tuple[int, int]


class Delivery(NamedTuple):
    """`success` is the share of its frames that a link delivers, at its best.

    A link that has a share T of the time carries at most slope × T + offset, for each of its `limits`.
    Unless it is `reachable`, that may be more than any sender gets.
    """

    success: float = 1.0
    limits: tuple[tuple[float, float], ...] = ()
    reachable: bool = True

    @classmethod
    def varying(cls, chances: NDArray[np.float64]) -> Self:
        """Describe a link by its success at moments spread over the run. A schedule may well pick the good ones."""
        best = round(float(chances.max()), 6)
        slopes = [best * slope for slope in _SLOPES]
        return cls(best, tuple((s, float(np.maximum(chances - s, 0).mean())) for s in slopes), False)


_LOSSLESS = Delivery()


class Transmission(NamedTuple):
    sender: int
    receivers: tuple[int, ...]
    channels: tuple[int, ...]


class Demand(NamedTuple):
    """A flow to be carried. With `broadcast`, one frame may serve several neighbours."""

    source: int
    destinations: tuple[int, ...]
    broadcast: bool
    # Whether relays may mix its packets.
    mixes: bool = True


@dataclass(frozen=True)
class Network:
    """`arcs` has the channels on which a sender can reach a receiver, and `heard` those on which it always does."""

    channels: int
    arcs: dict[Arc, tuple[int, ...]]
    heard: dict[Arc, tuple[int, ...]]
    demands: tuple[Demand, ...]
    # The arcs that lose frames.
    lossy: dict[Arc, Delivery] = field(default_factory=dict)
    # Whether receivers answer, so that every end of a transmission can disturb and be disturbed. The bound's do not.
    is_two_way: bool = False
    # Whether an unmixed frame is repeated by its own transmission until all its receivers have it. The bound's need not be.
    repeats_in_place: bool = False
    # By arc and channel, the SNR at its weakest and at its strongest. It is given for senders that only disturb, too.
    snr_db: dict[tuple[Arc, int], tuple[float, float]] = field(default_factory=dict, compare=False)
    # The share of the run in which primary users and jammers leave any link that works.
    open_share: float = 1.0

    def delivery(self, arc: Arc) -> Delivery:
        return self.lossy.get(arc, _LOSSLESS)

    def with_slow_links(self) -> Self:
        """Take a link's losses for a slower scheme. Receivers of a broadcast then miss the same frames, which it ignores."""
        if not any(demand.broadcast for demand in self.demands):
            return self
        return replace(self, lossy={arc: own._replace(reachable=False) for arc, own in self.lossy.items()})


def network_of(
    world: World,
    least_snr_db: float,
    control_snr_db: float,
    delivery_of: Callable[[Arc, Mapping[int, float]], Delivery],
    at_us: int | None,
) -> Network:
    """Give the network at one time or, with none, at its best: with every link that ever works, and no passing trouble.

    DATA needs `least_snr_db`, and would need `control_snr_db` in the scheme of control frames.
    `delivery_of` is given an arc's SNR on each channel that it may use.
    """
    settings = world.scenario.settings
    channels = range(len(world.channels_ghz))
    from_us, to_us = (0, world.duration_us) if at_us is None else (at_us, at_us + 1)
    down = {n for n in world.nodes if any(off <= from_us and to_us <= on for off, on in world.outages(n))}
    noise = Noise(world, at_us)
    arcs: dict[Arc, tuple[int, ...]] = {}
    heard: dict[Arc, tuple[int, ...]] = {}
    answers: dict[Arc, tuple[int, ...]] = {}
    snr_db: dict[tuple[Arc, int], float] = {}
    ranges_db: dict[tuple[Arc, int], tuple[float, float]] = {}
    for a, b in sorted(pair for pair in world.pairs(-least_snr_db) if down.isdisjoint(pair)):
        details = world.details(a, b)
        swing_db = FADING_GAIN_DB if details and (details.fading != "none" or details.multipath) else 0
        for arc in ((a, b), (b, a)):
            for channel in channels:
                loss = world.loss(*arc, channel)
                noise_dbm = noise.lasting_dbm(arc[1], channel)
                least_db, most_db = loss.range_db() if at_us is None else [loss.at(at_us)] * 2
                snr_db[arc, channel] = settings["power.max_dbm"] - noise_dbm - least_db
                ranges_db[arc, channel] = (
                    settings["power.max_dbm"] - noise_dbm - most_db - swing_db,
                    snr_db[arc, channel] + swing_db,
                )
                limit_db = settings["power.max_dbm"] - noise_dbm - least_snr_db
                for table, loss_db in (
                    (arcs, least_db - swing_db),
                    (answers, least_db - swing_db - _ANSWER_GAIN_DB + control_snr_db - least_snr_db),
                    (heard, most_db + swing_db),
                ):
                    if loss_db <= limit_db:
                        table[arc] = (*table.get(arc, ()), channel)
    deliveries = {
        arc: delivery_of(arc, {channel: snr_db[arc, channel] for channel in usable})
        for arc, usable in arcs.items()
        if arc[::-1] in answers
    }
    arcs = {arc: arcs[arc] for arc, delivery in deliveries.items() if delivery.success >= NOTHING}
    lossy = {arc: deliveries[arc] for arc in arcs if deliveries[arc] != _LOSSLESS}
    demands = tuple(
        Demand(flow.source, flow.destinations, settings["coding.broadcast"] and len(flow.destinations) > 1)
        for flow in world.scenario.flows
    )
    return Network(len(channels), arcs, heard, demands, lossy, snr_db=ranges_db)
