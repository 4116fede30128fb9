"""A scenario's capacity bound in packets a second, for this radio."""

from bisect import bisect
from typing import TYPE_CHECKING

from radio_node.mac.timing import Timing
from radio_node.network.distances import LEAST_SUCCESS
from radio_node.phy.error_model import ErrorModel
from reports.stored import BoundRecord
from tne.settings import for_node, resolve
from topologies.bound.network import Network, network_of
from topologies.world import World

if TYPE_CHECKING:
    from topologies.bound.solve import Solution

# Repeats and sweeps mostly ask the same question again.
_latest: list[tuple[Network, "Solution"]] = []


def _solved(network: Network) -> "Solution":
    from topologies.bound.solve import solve

    if not _latest or _latest[0][0] != network:
        _latest[:] = [(network, solve(network))]
    return _latest[0][1]


def _subject(world: World, at_us: int | None) -> str:
    if at_us is not None:
        return (
            f"the network as it is at {at_us / 1e6:g} s, with no primary user or jammer that comes and goes"
        )
    if world.events or any(o.idle_s or o.from_s or o.until_s for o in world.scenario.occupants):
        return "the network at its best: a link that ever works counts as always there, and passing trouble is left out"
    return "the network, which does not change"


def bound_of(world: World, at_us: int | None = None) -> BoundRecord:
    # A stored run may be older than some setting.
    settings = for_node(resolve("fast", []) | world.scenario.settings)
    timing, errors = Timing(settings), ErrorModel(settings.radio_modulation)
    levels_db = [tenth / 10 for tenth in range(-200, 400)]
    least = bisect(levels_db, LEAST_SUCCESS, key=lambda snr_db: errors.frame(snr_db, timing.data_bytes))
    rate, exact, connected = _solved(network_of(world, levels_db[least - 1], at_us))
    return BoundRecord(
        link_rate_pps=timing.link_rate_pps,
        link_rates=rate,
        exact=exact,
        of=_subject(world, at_us),
        flows_pps=[rate * timing.link_rate_pps if joined else 0.0 for joined in connected],
    )
