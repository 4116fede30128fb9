"""A scenario's capacity bound in packets a second, for this radio."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from channel_models.success import Success, least_snr_db
from radio_node.mac.timing import Timing
from radio_node.network.known_neighbour import LEAST_SUCCESS
from radio_node.settings import microseconds
from reports.metrics.recovery import is_changing
from reports.stored import BoundRecord
from tne.planning.plan import Case
from tne.planning.settings import for_node, resolve
from topologies.bound.capture import with_capture
from topologies.bound.network import Network, network_of
from topologies.bound.noise import Noise
from topologies.dynamics.world import World
from topologies.model.scenario import TIMETABLED

if TYPE_CHECKING:
    from topologies.bound.schedules import Patience
    from topologies.bound.solve import Solution

EDITION = 2
_RELAXATION = (
    "A relaxation: no schedule exceeds it, but none may reach it. That is so where a network is large or changes, or where "
    "a link's losses vary with fading, with the channel, or with a faint signal from another sender."
)
# Repeats and sweeps mostly ask the same question again.
_latest: list[tuple[Network, "Solution"]] = []


def _solved(network: Network, patience: "Patience | None") -> "Solution":
    from topologies.bound.solve import solve

    if patience:
        return solve(network, patience)
    if not _latest or _latest[0][0] != network:
        _latest[:] = [(network, solve(network))]
    return _latest[0][1]


def _subject(world: World, at_us: int | None) -> str:
    if at_us is not None:
        return (
            f"the network as it is at {at_us / 1e6:g} s, with no primary user or jammer that has idle times"
        )
    left = "in the time that its primary users and jammers leave"
    pauses = any(o.pauses or o.from_s or o.until_s for o in world.scenario.occupants)
    if any(o.strategy not in TIMETABLED for o in world.scenario.jammers):
        left += ", but without the jammers that act on what they hear"
    if world.events:
        return f"the network at its best{f', {left}' if pauses else ''}: a link that ever works counts as always there"
    if pauses:
        return f"the network, {left}"
    return "the network, which does not change" + (" within the run" if world.scenario.events else "")


def _network(world: World, at_us: int | None) -> tuple[Network, list[int], Timing, float]:
    """Give the network with the flows that start, the rows of those, the radio's timing, and the least SNR of a link."""
    # A stored run may be older than some setting.
    settings = for_node(resolve("fast", []) | world.scenario.settings)
    timing = Timing(settings)
    success = Success(world, timing.ladder, settings.sample_us, Noise(world, at_us))
    least_db, control_db = (
        least_snr_db(scheme, timing.data_bytes, LEAST_SUCCESS)
        for scheme in (timing.slowest, settings.control_scheme)
    )
    network = with_capture(network_of(world, least_db, control_db, success.of, at_us), least_db, success.at)
    if len(timing.ladder.schemes) > 1:
        network = network.with_slow_links()
    starting = [
        row for row, flow in enumerate(world.scenario.flows) if flow.start_s * 1e6 < world.duration_us
    ]
    demands = tuple(network.demands[row] for row in starting)
    return replace(network, demands=demands, open_share=success.open_share), starting, timing, least_db


def routing_bound(world: World, at_us: int | None = None) -> float | None:
    """Give the bound in link rates if no relay mixes packets, or None if it is too costly to find."""
    from topologies.bound.solve import without_mixing

    network, *_ = _network(world, at_us)
    return without_mixing(network) if network.demands else None


def bound_of(world: World, at_us: int | None = None, patience: "Patience | None" = None) -> BoundRecord:
    """Give the bound that a few seconds can find, unless `patience` allows more."""
    network, starting, timing, least_db = _network(world, at_us)
    rate, exact, connected = _solved(network, patience)
    served = {row for row, joined in zip(starting, connected, strict=True) if joined}
    # No schedule is shown to reach the bound of a network that is not always as the bound takes it.
    varies = any(o.pauses or o.is_placed for o in world.scenario.occupants) or (
        at_us is None and is_changing(world)
    )
    return BoundRecord(
        link_rate_pps=timing.link_rate_pps,
        link_rates=rate,
        exact=exact and not varies,
        edition=EDITION,
        of=_subject(world, at_us),
        least_snr_db=least_db,
        flows_pps=[
            rate * timing.link_rate_pps if row in served else 0.0 for row in range(len(world.scenario.flows))
        ],
    )


def world_at(case: Case, seed: int, at_s: float | None) -> tuple[World, int | None]:
    """Give a case's world, which lasts beyond a time if one is given, and that time."""
    if at_s is None:
        return World(case.scenario, seed), None
    settings = case.scenario.settings | {
        "run.duration_s": max(at_s + 1, case.scenario.settings["run.duration_s"])
    }
    return World(case.scenario.model_copy(update={"settings": settings}), seed), microseconds(at_s)


def _as_fraction(rate: float) -> str:
    fraction = Fraction(rate).limit_denominator(200)
    return f"{rate:.4g}" + (
        f" = {fraction}" if fraction.denominator > 1 and abs(fraction - rate) < 1e-7 else ""
    )


def _about_coding(found: BoundRecord, routing: float | None) -> str:
    if routing is None:
        return (
            "The bound of routing without coding is not known: it needs a small network and group, "
            "a route to every destination, and links that lose a fixed share of their frames."
        )
    if routing > found.link_rates * (1 - 1e-6):
        return "Routing without coding has the same bound, so coding can gain nothing."
    return (
        f"Routing without coding reaches {_as_fraction(routing)} link rates, "
        f"so coding can gain {found.link_rates / routing - 1:.0%}{'' if found.exact else ' at most'}."
    )


def described(case: Case, found: BoundRecord, routing: float | None) -> str:
    flows = case.scenario.flows
    rates = _as_fraction(found.link_rates)
    whose = " for every flow at once" if len(flows) > 1 else ""
    lines = [
        f"{case.topology}: at most {max(found.flows_pps):.4g} packets/s{whose}",
        f"In link rates: {rates}, where a link carries {found.link_rate_pps:.4g} packets/s, less those that it loses.",
        f"It is the bound of {found.of}.",
        "Exact: a schedule reaches it." if found.exact else _RELAXATION,
    ]
    lines += [_about_coding(found, routing)] * any(len(flow.destinations) > 1 for flow in flows)
    lines.append("It leaves out opportunistic routing, which can carry more where links lose frames.")
    cut_off = [str(number) for number, pps in enumerate(found.flows_pps, 1) if not pps]
    return "\n".join(
        lines + ([f"Cut off or not started, and so left out: flow {', '.join(cut_off)}."] if cut_off else [])
    )
