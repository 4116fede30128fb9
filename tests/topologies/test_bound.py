import itertools
import json
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.harness import cli, plan_of, run, scenario, world_of
from tne.planning.bound import bound_of
from topologies.bound.network import Demand, Network
from topologies.bound.relaxation import by_counting, by_radio_time
from topologies.bound.solve import solve
from topologies.dynamics.world import World

LINE = [{"between": (1, 2)}, {"between": (2, 3)}]
TO_3 = [{"source": 1, "destinations": [3]}]


def of_topology(topology, settings=None):
    return bound_of(World(plan_of(topology, settings).cases[0].scenario, 1))


@pytest.mark.parametrize(
    ("topology", "broadcast", "expected"),
    [
        ("line", True, (1 / 3, 1 / 2)),
        ("ring", True, (2 / 3, 7 / 8)),
        ("grid", True, (2 / 3, 1)),
        ("butterfly", False, (5 / 9, 3 / 4)),
        ("butterfly", True, (3 / 4, 6 / 7)),
    ],
)
@pytest.mark.parametrize("channels", [1, 2, 3])
def test_the_built_in_topologies_have_their_known_bounds(topology, broadcast, expected, channels):
    settings = {"radio.channels_ghz": [2.41, 2.43, 2.46][:channels], "coding.broadcast": broadcast}
    found = of_topology(topology, settings | {"channel.weak_loss_db": 75})
    assert found.exact
    assert found.flows_pps == [pytest.approx(62.5 * expected[channels > 1])]


def by_listing(network, nodes):
    """The program with every schedule written out, for flows of one destination."""
    arcs, schedules = list(network.arcs), [()]
    for sent in [(a, b, channel) for (a, b), channels in network.arcs.items() for channel in channels]:
        schedules += [
            (*schedule, sent)
            for schedule in schedules
            if all(
                not {a, b} & {*sent[:2]}
                and (c != sent[2] or not {(a, sent[1]), (sent[0], b)} & network.heard.keys())
                for a, b, c in schedule
            )
        ]
    flows = len(network.demands)
    incidence = np.array([[(a == node) - (b == node) for a, b in arcs] for node in nodes])
    supply = [[(node == d.destinations[0]) - (node == d.source)] for d in network.demands for node in nodes]
    served = np.array(
        [[arc in {sent[:2] for sent in schedule} for schedule in schedules] for arc in arcs], dtype=float
    )
    equal = np.hstack([supply, np.kron(np.eye(flows), incidence), np.zeros((len(supply), len(schedules)))])
    limits = np.hstack([np.zeros((len(arcs), 1)), np.tile(np.eye(len(arcs)), flows), -served])
    time = [0] * (1 + flows * len(arcs)) + [1] * len(schedules)
    costs = [-1] + [0] * (len(time) - 1)
    return -linprog(costs, [*limits, time], [0] * len(arcs) + [1], equal, [0] * len(supply)).fun


@pytest.mark.parametrize("seed", range(12))
def test_generating_schedules_gives_what_listing_them_does_and_relaxations_no_less(seed):
    rng, nodes = Random(seed), range(7)
    pairs = {(node, rng.randrange(node)) for node in nodes[1:]} | set(
        rng.sample(list(itertools.combinations(nodes, 2)), 3)
    )
    channels = tuple(range(rng.randint(1, 2)))
    arcs = {arc: channels for pair in sorted(pairs) for arc in (pair, pair[::-1])}
    ends = [rng.sample(nodes, 2) for _ in range(rng.randint(1, 3))]
    network = Network(len(channels), arcs, arcs, tuple(Demand(a, (b,), False) for a, b in ends))
    found = solve(network)
    assert found.exact
    assert found.link_rates == pytest.approx(by_listing(network, nodes))
    assert min(by_radio_time(network), by_counting(network)) >= found.link_rates - 1e-7


def test_a_large_network_gets_a_relaxation_that_says_so():
    result = cli("topology", "bound", "line:100", "--set", "radio.channels_ghz=2.41", "--json")
    found = json.loads(result.stdout)
    assert found["exact"] is False
    assert found["flows"][0]["bound_pps"] == pytest.approx(62.5 / 3)
    assert "relaxation" in cli("topology", "bound", "grid:10x10").stdout


def test_flows_share_one_rate_and_one_that_is_cut_off_takes_none():
    flows = [*TO_3, {"source": 2, "destinations": [3]}, {"source": 1, "destinations": [4]}]
    world = world_of(links=[*LINE, {"between": (3, 4), "loss_db": 110}], flows=flows)
    assert bound_of(world).flows_pps == pytest.approx([62.5 / 3, 62.5 / 3, 0])


def test_the_link_rate_follows_the_waveform():
    # 522 bytes fill 11 symbols of QPSK, after 3 of preamble.
    assert of_topology("line:2", {"radio.modulation": "qpsk"}).flows_pps == [pytest.approx(1 / (14 * 640e-6))]


def test_a_changing_network_is_bounded_at_its_best_or_at_one_time():
    world = world_of(
        links=LINE,
        flows=TO_3,
        events=[{"at_s": 5, "link": (1, 3), "quality": "strong"}, {"at_s": 9, "node": 3, "state": "down"}],
    )
    assert [bound_of(world, at_us).link_rates for at_us in (None, 0, 6_000_000, 9_000_000)] == [1, 0.5, 1, 0]
    assert "at its best" in bound_of(world).of


def test_only_a_jammer_that_never_stops_takes_a_channel_away():
    def bound(**bursts):
        links = [{"between": (node, node + 1)} for node in range(1, 6)]
        jammers = [{"channel_ghz": ghz, **bursts} for ghz in (2.41, 2.43)]
        return bound_of(
            world_of(links=links, flows=[{"source": 1, "destinations": [6]}], jammers=jammers)
        ).link_rates

    assert (bound(), bound(busy_s=1, idle_s=1)) == pytest.approx((1 / 3, 1 / 2))


def test_a_link_with_no_way_back_carries_nothing():
    assert (
        bound_of(world_of(links=[*LINE, {"between": (1, 3), "one_way": True}], flows=TO_3)).link_rates == 0.5
    )


def test_a_lossy_link_counts_at_the_success_rate_that_its_frames_have(tmp_path):
    path = scenario(tmp_path, [{"between": (1, 2), "loss_db": 97}], [{"source": 1, "destinations": [2]}])
    results = run(tmp_path, path, repeat=3)
    success = results.links.data_received.sum() / results.links.data_sent.sum()
    assert (success, results.flows.bound_pps[0]) == pytest.approx((0.45, 62.5 * success), rel=0.06)


def test_a_lossy_hop_takes_more_of_its_relays_time():
    weak = {"between": (2, 3), "loss_db": 96.5}
    alone = bound_of(world_of(links=[weak], flows=[{"source": 2, "destinations": [3]}])).link_rates
    assert bound_of(world_of(links=[LINE[0], weak], flows=TO_3)).link_rates == pytest.approx(
        1 / (1 + 1 / alone)
    )


@pytest.mark.parametrize("loss_db", [88, 97, 101])
@pytest.mark.parametrize("doppler_hz", [0.1, 10])
def test_the_bound_of_a_fading_link_is_below_the_link_rate_and_above_its_runs(tmp_path, loss_db, doppler_hz):
    link = {"between": (1, 2), "loss_db": loss_db, "fading": "rayleigh", "doppler_hz": doppler_hz}
    path = scenario(tmp_path, [link], [{"source": 1, "destinations": [2]}])
    flows = run(
        tmp_path, path, {"radio.channels_ghz": [2.41], "power.min_dbm": -5}, duration=20, repeat=3
    ).flows
    assert flows.bound_pps.mean() < 62.5
    assert (flows.throughput_pps <= flows.bound_pps).all()
