"""When sources send, and between which nodes."""

import numpy as np
import pytest

from tests.harness import plan_of, run, scenario
from topologies.errors import BadInput

ONE_HOP = {"source": 1, "destinations": [2]}


def offers_s(results, flow=1):
    return results.events("packets").query(f"event == 'offered' and flow == {flow}").t_us.to_numpy() / 1e6


def test_constant_arrivals_come_in_bursts_between_the_start_and_the_stop(tmp_path):
    timing = {"arrivals": "constant", "rate_pps": 10, "start_s": 2, "stop_s": 9.45, "on_s": 1, "off_s": 2}
    results = run(tmp_path, scenario(tmp_path, [(1, 2)], [ONE_HOP | timing]), duration=15)
    expected = [start + k / 10 for start, count in ((2, 10), (5, 10), (8, 10)) for k in range(count)]
    assert offers_s(results) == pytest.approx(expected)


@pytest.mark.parametrize("load", [{}, {"rate_pps": 30}], ids=["saturated", "poisson"])
def test_no_source_offers_a_packet_while_it_is_off(tmp_path, load):
    timing = {"start_s": 3, "stop_s": 17, "on_s": 2, "off_s": 4}
    times_s = offers_s(run(tmp_path, scenario(tmp_path, [(1, 2)], [ONE_HOP | timing | load]), duration=25))
    assert set(np.floor(times_s)) == {3, 4, 9, 10, 15, 16}


def test_a_flows_figures_cover_the_time_in_which_it_is_active(tmp_path):
    steady = ONE_HOP | {"arrivals": "constant", "rate_pps": 10}
    flows = [steady, steady | {"start_s": 30}, steady | {"start_s": 10, "stop_s": 20}]
    flows = run(tmp_path, scenario(tmp_path, [(1, 2)], flows), duration=40).flows
    assert flows["steady.throughput_pps"].tolist() == pytest.approx([10, 10, 10], rel=0.03)
    assert flows["steady.from_s"].tolist()[1:] == [30, 10]
    assert flows.throughput_pps.tolist() == pytest.approx([10, 2.5, 2.5], rel=0.03)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start_s": 5, "stop_s": 5}, "stop_s is not after"),
        ({"on_s": 1}, "go together"),
        ({"arrivals": "x"}, "constant"),
    ],
)
def test_timing_that_makes_no_sense_is_refused(tmp_path, keys, message):
    with pytest.raises(BadInput, match=message):
        plan_of(scenario(tmp_path, [(1, 2)], [ONE_HOP | keys]))


def test_a_clique_joins_all_and_a_star_sends_to_its_hub():
    clique, star = (plan_of(name).cases[0].scenario for name in ("clique:5", "star:5"))
    assert len({frozenset(link.between) for link in clique.links}) == 10
    assert [(flow.source, *flow.destinations) for flow in star.flows] == [(leaf, 1) for leaf in range(2, 6)]


def test_random_flows_follow_their_own_seed_and_have_routes(tmp_path):
    path = scenario(tmp_path, [(1, 2), (2, 3), (4, 5), {"between": (3, 4), "quality": "down"}], [ONE_HOP])

    def pairs(count, flows_seed=1, seed=1):
        settings = {"traffic.random_flows": count, "traffic.random_flows_seed": flows_seed}
        flows = plan_of(path, settings, seed=seed).cases[0].scenario.flows
        return [(flow.source, *flow.destinations) for flow in flows]

    assert pairs(4) == pairs(4, seed=2) == pairs(8)[:4] != pairs(4, flows_seed=2)
    assert len(set(pairs(8))) == 8
    assert all((a < 4) == (b < 4) for a, b in pairs(8))
    with pytest.raises(BadInput, match="only 8 pairs"):
        pairs(9)
