"""Whole runs on the packet channel."""

import itertools
import json
import os
import re
from random import Random

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from tests import invariants
from tests.harness import plan_of, run, scenario
from tne.engine.assembly import node_configs
from topologies.catalogue import find
from topologies.errors import BadInput
from topologies.names import BUILT_IN


@pytest.mark.parametrize("topology", BUILT_IN)
@pytest.mark.parametrize(("profile", "duration"), [("fast", 20), ("paper", 700)])
def test_every_topology_delivers_in_both_profiles(tmp_path, topology, profile, duration):
    results = run(tmp_path, topology, profile=profile, duration=duration)
    invariants.check(results)
    assert results.flows.delivered[0] > 100
    assert (results.channels.data_frames > 0).sum() > 1
    assert (results.nodes["control_by_type.ACK"].sum() > 0) == (profile == "fast")


@pytest.mark.parametrize("topology", [*BUILT_IN, "random:12"])
def test_a_finite_flow_at_light_load_arrives_whole(tmp_path, topology):
    data = find(topology).scenario.as_data()
    path = scenario(tmp_path, data["links"], [data["flows"][0] | {"rate_pps": 2, "packets": 25}])
    assert run(tmp_path, path, duration=35, repeat=3).flows.delivered.tolist() == [25] * 3


SCENARIOS = int(os.environ.get("TNE_SCENARIOS", 24))


@pytest.mark.parametrize(
    ("seed", "protocol"),
    [(seed, "dsa") for seed in range(SCENARIOS)]
    + [(seed, mac) for seed in range(SCENARIOS // 3) for mac in ("csma", "common_channel", "tdma")],
)
@pytest.mark.slow
def test_random_scenarios_with_faults_keep_every_invariant(tmp_path, seed, protocol):
    data, profile = invariants.random_scenario(seed)
    if protocol != "tdma":
        data = invariants.with_faults(data, seed)
    settings = {"mac.protocol": protocol, "mac.rts_cts": seed % 3 > 0}
    if seed % 2 and protocol != "tdma":
        # The slowest scheme of rate control needs the longer time for one frame.
        settings["mac.vacate_ms"] = 80 if seed % 4 == 1 and "rate.control" not in data["settings"] else 300
        data["primary_users"].append(
            {"channel_ghz": 2.41, "busy_s": 1, "idle_s": 1, "until_s": 6, "received_dbm": -100}
        )
    try:
        results = run(tmp_path, scenario(tmp_path, **data), settings, profile=profile, seed=seed)
    except BadInput as error:
        assert re.search("tdma cannot schedule it|common_channel needs|csma cannot notice", str(error))
        return
    invariants.check(results)
    if "mac.vacate_ms" in settings:
        invariants.check_vacating(results, data)
    # The two that depend on the first channel stop while it is taken.
    if protocol == "dsa" or all(
        "until_s" in o for o in data.get("jammers", []) + data.get("primary_users", [])
    ):
        invariants.check_alive(results, data)
    graph = nx.Graph([link["between"] for link in data["links"]])
    graph.remove_edges_from(link["between"] for link in data["links"] if link.get("quality") == "down")
    for flow in results.summary["runs"][0]["flows"]:
        for node, delivered in zip(flow["destinations"], flow["delivered_by_destination"], strict=True):
            if not nx.has_path(graph, flow["source"], node):
                assert delivered == 0
                assert any(f"Node {node} is cut off" in note for note in flow["notes"])


SETTLING = itertools.product(
    range(int(os.environ.get("TNE_SCENARIOS", 3))),
    ["dsa", "csma", "common_channel"],
    ["distance_vector", "aodv", "olsr"],
)
HARD = [
    # A relay calls a one-way link in vain, and must then pass on requests with a narrow contention window.
    (58, "csma", "aodv"),
    # A source that was down makes its packets late, and must still keep within the decoder's window.
    (502, "csma", "distance_vector"),
]


@pytest.mark.parametrize(("seed", "protocol", "routing"), sorted({*SETTLING, *HARD}))
@pytest.mark.slow
def test_routes_settle_after_random_faults(tmp_path, seed, protocol, routing):
    drawn = (invariants.random_scenario(number) for number in itertools.count(100 * seed))
    data = next(data for data, profile in drawn if profile == "fast")
    data = invariants.left_to_settle(invariants.with_faults(data, seed), seed, routing == "distance_vector")
    settings = {"mac.protocol": protocol, "routing.protocol": routing}
    settings["mac.rts_cts"] = seed % 3 > 0 or not data["settings"]["mac.acks"]
    if protocol == "common_channel" and len(data["settings"]["radio.channels_ghz"]) == 1:
        settings["radio.channels_ghz"] = [2.41, 2.43]
    results = run(tmp_path, scenario(tmp_path, **data), settings, seed=seed)
    invariants.check(results)
    invariants.check_routes(results, data)


def test_one_burst_costs_what_it_does_by_hand(tmp_path):
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "packets": 5}])
    results = run(tmp_path, path, {"mac.start_spread_s": 0, "radio.channels_ghz": [2.41]}, duration=2)
    source, sink = results.summary["runs"][0]["nodes"]
    # 75 dB of loss leaves the target of 20 dB at −15 dBm; a DATA frame lasts 16 ms.
    assert source["data_frames"] == 5
    assert source["energy_mj"] - source["control_energy_mj"] == pytest.approx(5 * 10**-1.5 * 0.016)
    assert [sink["control_by_type"][kind] for kind in ("RTS", "CTS", "ACK")] == [0, 1, 1]
    # The five packets are held from the start until the ACK has ended.
    ack = results.events("sent").query("kind == 'ACK'").iloc[0]
    assert source["backlog_mean"] == pytest.approx(5 * (ack.t_us + 2560) / 2e6)
    assert sink["backlog_mean"] == 0


def test_several_flows_all_get_through(tmp_path):
    flows = [{"source": a, "destinations": [b], "rate_pps": 3} for a, b in [(1, 4), (4, 1), (2, 3)]]
    results = run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3), (3, 4)], flows), duration=30)
    assert (results.flows.delivered > 0.85 * results.flows.offered).all()


@pytest.mark.parametrize(
    ("size", "load"), [(0, {}), (1, {}), (1000, {}), (60_001, {}), (60_001, {"rate_pps": 900})]
)
def test_a_file_arrives_byte_for_byte(tmp_path, size, load):
    content = Random(size).randbytes(size)
    (tmp_path / "my photo.jpg").write_bytes(content)
    links = [{"between": (1, 2), "quality": "weak"}, (2, 3)]
    results = run(
        tmp_path,
        scenario(tmp_path, links, [{"source": 1, "destinations": [3], "file": "my photo.jpg", **load}]),
        duration=20,
    )
    assert [path.read_bytes() for path in results.path.glob("runs/*/received/flow1-node3/my-photo.jpg")] == [
        content
    ]
    # The stored scenario repeats the run, with no need of the original file.
    (tmp_path / "my photo.jpg").unlink()
    assert (
        run(tmp_path, next(results.path.glob("runs/*/scenario.json"))).runs.digest[0]
        == results.runs.digest[0]
    )


def test_a_file_that_is_cut_short_does_not_look_whole(tmp_path):
    (tmp_path / "big").write_bytes(bytes(500_000))
    results = run(
        tmp_path,
        scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "file": "big"}]),
        duration=3,
    )
    assert [path.name for path in results.path.glob("runs/*/received/*/*")] == ["big.incomplete"]


def test_arrivals_are_poisson_and_the_same_under_any_policy(tmp_path):
    offers = []
    for policy in ("paper", "rate_bias"):
        results = run(tmp_path, "line:3", {"traffic.rate_pps": 100, "routing.policy": policy}, duration=20)
        offers.append(
            results.events("packets").query("event == 'offered'")[["t_us", "fingerprint"]].to_numpy()
        )
        assert results.flows["lost_by_cause.source_full"][0] > 1000
    assert np.array_equal(*offers)
    assert (
        stats.kstest(np.diff(offers[0][:, 0].astype(float)) / 1e6, stats.expon(scale=0.01).cdf).pvalue > 0.01
    )


def test_without_acks_a_weak_link_loses_what_the_receiver_missed(tmp_path):
    path = scenario(tmp_path, [{"between": (1, 2), "quality": "weak"}], [{"source": 1, "destinations": [2]}])
    results = run(tmp_path, path, profile="paper", duration=400)
    link, flow = results.links.iloc[0], results.flows.iloc[0]
    assert link.data_sent - link.data_received - flow["lost_by_cause.on_air"] in (
        0,
        1,
    )  # one may be on the air
    assert 0.03 < flow.lost / link.data_sent < 0.07


def test_the_order_of_the_links_changes_nothing(tmp_path):
    links, flows = [(1, 2), (2, 3), (1, 3), (3, 4)], [{"source": 1, "destinations": [4]}]
    digests = [
        run(tmp_path, scenario(tmp_path, order, flows), duration=3).runs.digest[0]
        for order in (links, [pair[::-1] for pair in reversed(links)])
    ]
    assert digests[0] == digests[1]


def test_a_node_is_told_only_of_its_own_flows():
    configs = node_configs(next(plan_of("butterfly").runs()))
    assert [config.id for config in configs if config.flows] == [1, 6, 7]
    assert "links" not in json.dumps([vars(config) for config in configs], default=vars)


def test_a_saturated_flow_does_not_starve_a_short_one(tmp_path):
    flows = [{"source": 1, "destinations": [3]}, {"source": 1, "destinations": [3], "packets": 3}]
    assert run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3)], flows), duration=15).flows.delivered[1] == 3


def test_a_quarter_of_the_sample_rate_makes_every_frame_four_times_as_long(tmp_path):
    results = run(tmp_path, "line:2", {"radio.sample_rate_ksps": 250}, duration=5)
    assert set(results.events("sent").query("kind == 'DATA'").airtime_us) == {4 * 16_000}
    assert results.flows.bound_pps[0] == 62.5 / 4
