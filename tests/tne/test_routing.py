"""Routing in whole runs: the default's three cures, the two baselines, and a plugin's protocol."""

import pytest

import tne
from tests import invariants
from tests.harness import ROOT, cli, plan_of, run, scenario
from topologies.errors import BadInput

LINE = [(1, 2), (2, 3), (3, 4)]
DIAMOND = [(1, 2), (2, 4), (1, 3), (3, 5), (5, 4)]


def light(source, destination, **more):
    return {"source": source, "destinations": [destination], "rate_pps": 4, "arrivals": "constant", **more}


def delivered_s(results, flow=1):
    return results.events("packets").query(f"event == 'delivered' and flow == {flow}").t_us / 1e6


def test_the_air_falls_quiet_once_a_destination_has_died(tmp_path):
    events = [{"at_s": 5, "node": 4, "state": "down"}]
    path = scenario(tmp_path, [(1, 2), (2, 3), (1, 3), (3, 4)], [light(1, 4, stop_s=8)], events=events)
    results = run(tmp_path, path, duration=30, repeat=6)
    for name in results.runs.run:
        assert results.events("sent", name).query("kind == 'DATA'").t_us.max() < 12e6


def test_a_destination_that_restarts_is_reached_again(tmp_path):
    events = [
        {"at_s": at_s, "node": node, "state": state}
        for node, down_s, up_s in ((2, 3, 9), (4, 12, 15))
        for at_s, state in ((down_s, "down"), (up_s, "up"))
    ]
    results = run(tmp_path, scenario(tmp_path, DIAMOND, [light(1, 4)], events=events), duration=25)
    assert delivered_s(results).between(18, 25).sum() >= 4 * 7 - 2


@pytest.mark.parametrize("protocol", ["dsa", "csma"])
@pytest.mark.parametrize("turns_at_s", [None, 10])
def test_a_link_that_works_one_way_starves_no_flow(tmp_path, protocol, turns_at_s):
    links = [(1, 2), (2, 3), {"between": (3, 1), "one_way": turns_at_s is None}]
    events = [{"at_s": turns_at_s, "link": (1, 3), "one_way": True, "state": "down"}] if turns_at_s else []
    path = scenario(tmp_path, links, [light(1, 3), light(2, 3, rate_pps=20)], events=events)
    results = run(tmp_path, path, {"mac.protocol": protocol}, duration=60)
    assert delivered_s(results).diff().max() < (15 if turns_at_s else 4)
    assert results.flows.delivery_ratio[0] > 0.95


def test_a_link_that_loses_most_data_is_left_for_a_clean_way(tmp_path):
    short_cut = {"between": (1, 3), "loss_db": 88, "fading": "rayleigh", "doppler_hz": 80}
    flows = [{"source": 1, "destinations": [3]}]
    with_it, without = (
        run(
            tmp_path, scenario(tmp_path, [(1, 2), (2, 3), *more], flows), duration=40, repeat=3
        ).runs.throughput_pps.mean()
        for more in ([short_cut], [])
    )
    # On the short cut alone it would be 0.6.
    assert with_it > 0.82 * without


def test_a_policy_is_told_the_neighbour_and_the_share_that_crosses_a_jammed_link(tmp_path):
    (tmp_path / "spy.py").write_text(
        "from radio_node.network.policies import RateBias\n"
        "class Spy(RateBias):\n name = 'spy'\n"
        " def link_cost(self, success):\n  self.record('success', success)\n  return 1 / success\n"
        " def weight(self, step):\n  self.record('neighbour', step.neighbour)\n  return super().weight(step)\n"
    )
    jammers = [{"channel_ghz": 2.41, "near": [2], "busy_s": 0.002, "idle_s": 0.025}]
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2]}], jammers=jammers)
    settings = {"radio.channels_ghz": [2.41], "routing.policy": "spy"}
    results = tne.run(path, duration=30, settings=settings, plugin=tmp_path / "spy.py", out=tmp_path / "out")
    values = results.events("values").query("node == 1 and t_us > 10e6")
    link = results.links.iloc[0]
    assert values[values.name == "success"].value.mean() == pytest.approx(
        link.data_received / link.data_sent, abs=0.1
    )
    assert set(values[values.name == "neighbour"].value) == {2}


def test_a_run_in_which_packets_circle_says_so(tmp_path):
    events = [{"at_s": 2, "node": 4, "state": "down"}]
    path = scenario(tmp_path, [(1, 2), (2, 3), (1, 3), (3, 4)], [light(1, 4, stop_s=4)], events=events)
    for policy, circles in (("paper", True), ("min_resource", False)):
        notes = run(tmp_path, path, {"routing.policy": policy}, duration=20).summary["runs"][0]["flows"][0][
            "notes"
        ]
        assert any("circles" in note for note in notes) == circles


@pytest.mark.parametrize("protocol", ["dsa", "csma", "common_channel"])
@pytest.mark.parametrize("routing", ["aodv", "olsr"])
def test_a_baseline_delivers_on_one_way_and_its_messages_are_overhead(tmp_path, protocol, routing):
    path = scenario(tmp_path, DIAMOND, [light(1, 4, start_s=12, stop_s=22)])
    results = run(tmp_path, path, {"mac.protocol": protocol, "routing.protocol": routing}, duration=25)
    invariants.check(results)
    assert results.flows.delivered[0] == 40
    sent = results.events("sent")
    # AODV takes the way by which its request came first.
    assert set(sent[sent.kind == "DATA"].node) in [{1, 2}, {1, 3, 5}][: 1 + (routing == "aodv")]
    assert results.nodes["control_by_type.ROUTING"].sum() == (sent.kind == "ROUTING").sum() > 0
    assert results.nodes.control_frames.sum() == (sent.kind != "DATA").sum()
    assert (sent[sent.kind == "ROUTING"].t_us.min() > 12e6) == (routing == "aodv")


def test_aodv_searches_an_expanding_ring_and_then_drops_what_waits(tmp_path):
    path = scenario(tmp_path, [(1, 2), (3, 4)], [light(1, 4, start_s=2, packets=3)])
    results = run(tmp_path, path, {"mac.protocol": "csma", "routing.protocol": "aodv"}, duration=30)
    asked_s = results.events("sent").query("node == 1 and kind == 'ROUTING'").t_us / 1e6
    # RFC 3561: 2 × 40 ms × (TTL + 2) for TTLs of 1, 3, 5 and 7, and then 2.8 s, which doubles twice.
    assert asked_s.diff().dropna().tolist() == pytest.approx([0.24, 0.4, 0.56, 0.72, 2.8, 5.6], abs=0.02)
    dropped_s = results.events("packets").query("event == 'no_route'").t_us / 1e6
    assert dropped_s.tolist() == pytest.approx([asked_s.max() + 11.2] * 3, abs=0.02)
    assert results.flows["lost_by_cause.no_route"][0] == 3


@pytest.mark.parametrize(("routing", "least_s", "most_s"), [("aodv", 0, 2), ("olsr", 4, 12)])
def test_aodv_leaves_a_dead_relay_at_once_and_olsr_when_its_hellos_are_missed(
    tmp_path, routing, least_s, most_s
):
    events = [{"at_s": 20, "node": 2, "state": "down"}]
    path = scenario(tmp_path, DIAMOND, [light(1, 4, start_s=15)], events=events)
    results = run(tmp_path, path, {"mac.protocol": "csma", "routing.protocol": routing}, duration=40)
    assert least_s < results.recoveries.recovery_s[0] < most_s
    # AODV's source keeps its packets while it seeks another way.
    assert (results.flows["lost_by_cause.link_failed"][0] > 0) == (routing == "olsr")


def test_a_saturated_source_loses_nothing_while_olsr_has_no_route(tmp_path):
    path = scenario(tmp_path, LINE, [{"source": 1, "destinations": [4]}])
    results = run(tmp_path, path, {"mac.protocol": "csma", "routing.protocol": "olsr"}, duration=2)
    assert results.flows.offered[0] == results.flows.pending[0] == 64
    assert "to learn the network" in results.report.read_text()


def test_tdma_takes_no_routing_protocol():
    with pytest.raises(BadInput, match="has its own routes"):
        plan_of("line", {"mac.protocol": "tdma", "routing.protocol": "aodv"})


def plugin(folder, body):
    (folder / "mine.py").write_text(
        f"from radio_node.plugin import RoutingProtocol\nclass Mine(RoutingProtocol):\n name = 'mine'\n{body}\n"
    )
    return folder / "mine.py"


def test_a_packet_in_a_loop_is_dropped_and_an_old_one_expires(tmp_path):
    path = plugin(
        tmp_path,
        " def next_hop(self, destination): return {1: 2, 2: 3, 3: 2}[self.id] if destination == 4 else None\n"
        " def on_route_needed(self, destination, is_source): self.drop(destination, 'expired', older_than_s=2)",
    )
    flows = [light(1, 4, start_s=2, packets=5), light(1, 3, start_s=2, packets=5)]
    settings = {"routing.protocol": "mine"}
    results = tne.run(
        scenario(tmp_path, LINE, flows), duration=10, plugin=path, settings=settings, out=tmp_path / "out"
    )
    assert results.flows["lost_by_cause.looped"].tolist() == [5, 0]
    assert results.flows["lost_by_cause.expired"].tolist() == [0, 5]
    assert results.events("packets").query("event == 'expired'").t_us.min() == pytest.approx(4e6, abs=0.1e6)


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (" def next_hop(self, destination): return 'two'", "next_hop() gave 'two'"),
        (" def next_hop(self, destination): self.send('hi')", "of the type bytes"),
        (" def next_hop(self, destination): self.drop(destination, 'whim')", "no cause for a drop"),
        (" def next_hop(self, destination): self.after(1, lambda: 1 / 0)", "ZeroDivisionError"),
        (" def beacon(self): return [(1, 2, -3)]\n def next_hop(self, destination): pass", "rows of three"),
    ],
)
def test_a_protocols_fault_names_its_line(tmp_path, body, said):
    options = [
        "--plugin",
        plugin(tmp_path, body),
        "--set",
        "routing.protocol=mine",
        "--out",
        tmp_path / "out",
    ]
    result = cli("run", "--topology", "line:2", "--duration", 3, *options)
    assert result.returncode
    output = " ".join((result.stdout + result.stderr).split())
    assert "mine.py line 4" in output
    assert said in output


def test_a_copy_of_a_built_in_protocol_runs_alike_as_a_plugin(tmp_path):
    source = (ROOT / "radio_node/network/routing/distance_vector.py").read_text()
    (tmp_path / "mine.py").write_text(source.replace('name = "distance_vector"', 'name = "mine"'))
    settings = {"routing.protocol": "mine"}
    copy = tne.run(
        "suite:relay-dies", duration=16, plugin=tmp_path / "mine.py", settings=settings, out=tmp_path / "copy"
    )
    assert copy.runs.digest[0] == run(tmp_path, "suite:relay-dies", duration=16).runs.digest[0]


def test_a_node_with_no_route_is_not_held_up_by_a_neighbour_that_has_lost_its_own_unawares(tmp_path):
    links = [(1, 4), (1, 2), (1, 3), (2, 4), (3, 4)]
    for stale in (2, 3):
        events = [{"at_s": 8, "link": (node, 4), "state": "down"} for node in (1, stale)]
        path = scenario(tmp_path, links, [light(1, 4)], events=events)
        assert delivered_s(run(tmp_path, path, {"mac.protocol": "csma"}, duration=30)).diff().max() < 12


def test_a_next_hop_that_is_too_weak_for_data_fails_like_one_that_does_not_answer(tmp_path):
    path = scenario(tmp_path, [(1, 2), (2, 3), {"between": (1, 3), "loss_db": 99}], [light(1, 3, start_s=3)])
    results = run(tmp_path, path, {"mac.protocol": "csma", "routing.protocol": "aodv"}, duration=40, repeat=4)
    assert (results.flows.pending < 8).all()
    assert (results.flows.delivery_ratio > 0.8).all()


def test_aodv_forwards_nothing_while_it_waits_after_a_restart(tmp_path):
    events = [{"at_s": 5, "node": 2, "state": "down"}, {"at_s": 6, "node": 2, "state": "up"}]
    path = scenario(tmp_path, LINE[:2], [light(1, 3, start_s=1)], events=events)
    results = run(tmp_path, path, {"mac.protocol": "csma", "routing.protocol": "aodv"}, duration=20, repeat=6)
    for name in results.runs.run:
        assert results.events("sent", name).query("kind == 'DATA' and node == 2").t_us.max() < 6e6


def test_a_run_has_the_classic_figures_of_routing(tmp_path):
    path = scenario(tmp_path, LINE, [light(1, 4), light(1, 2)])
    results = run(tmp_path, path, {"mac.protocol": "csma", "routing.protocol": "aodv"}, duration=10)
    delivered = results.flows.delivered
    assert list(results.flows.hops) == [3, 1]
    assert results.runs.hops[0] == pytest.approx((3 * delivered[0] + delivered[1]) / delivered.sum())
    messages = len(results.events("sent").query("kind == 'ROUTING' and t_us < 10e6"))
    assert results.runs.routing_frames_per_packet[0] == pytest.approx(messages / delivered.sum())


@pytest.mark.parametrize("seed", [34, 55, 104])
def test_a_link_that_fades_slowly_is_left_before_it_carries_nothing(tmp_path, seed):
    # The direct link fails from 20 to 23 s, and the way through the relay carries about 30 packets a second.
    results = run(tmp_path, "suite:movement", seed=seed)
    assert delivered_s(results).between(25, 35).sum() > 200
