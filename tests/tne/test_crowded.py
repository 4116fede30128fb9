"""Many flows at once, with one seed. `benchmarks/crowded.py` has the figures."""

import pytest

from tests.harness import run, scenario
from topologies.catalogue import find

pytestmark = pytest.mark.slow


def with_flows(folder, topology, pairs, duration):
    flows = [{"source": source, "destinations": [destination]} for source, destination in pairs]
    path = scenario(folder, find(topology).scenario.as_data()["links"], flows)
    return run(folder, path, {"run.warmup_s": duration / 3}, duration=duration)


def test_in_a_clique_data_goes_straight_to_its_destination(tmp_path):
    results = with_flows(tmp_path, "clique:10", [(node, node + 5) for node in range(1, 6)], 150)
    sent = results.events("sent").query("kind == 'DATA'")
    assert (sent.peer == sent.node + 5).mean() > 0.97
    assert results.flows["steady.bound_share"].mean() > 0.8


def test_a_hub_that_is_never_idle_serves_every_leaf_and_is_not_taken_for_dead(tmp_path):
    results = run(tmp_path, "star:12", {"run.warmup_s": 30}, duration=120)
    assert results.flows["steady.bound_share"].min() > 0.55
    assert "link_lost" not in set(results.events("mac").event)


def test_a_flow_with_many_hops_keeps_its_share_beside_those_with_one(tmp_path):
    results = with_flows(tmp_path, "line", [(1, 7), (2, 3), (5, 4), (6, 7)], 150)
    assert results.flows["steady.bound_share"].min() > 0.35


def test_routes_cross_a_link_that_is_never_idle(tmp_path):
    results = with_flows(tmp_path, "line:6", [(3, 4), (1, 6)], 30)
    assert results.events("packets").query("event == 'delivered' and flow == 2").t_us.min() < 15e6


def test_a_saturated_line_holds_about_a_burst_a_hop(tmp_path):
    figures = run(tmp_path, "line", {"run.warmup_s": 30}, duration=120).runs.iloc[0]
    assert figures["steady.delay_s"] < 9
    assert figures["steady.bound_share"] > 0.85


def test_a_flow_goes_round_a_next_hop_that_another_flow_keeps_busy(tmp_path):
    links = [(1, 4), (1, 6), (1, 9), (1, 11), (4, 5), (4, 11), (5, 7), (5, 11), (7, 11)]
    flows = [{"source": a, "destinations": [b]} for a, b in ((7, 9), (6, 9), (4, 6), (5, 11))]
    results = run(tmp_path, scenario(tmp_path, links, flows), {"run.warmup_s": 40}, duration=160)
    assert results.flows["steady.bound_share"].min() > 0.4
