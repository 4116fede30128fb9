"""Whole runs in a world that changes, and the protocol against its bound."""

import numpy as np
import pytest

from tests import invariants
from tests.harness import run, scenario
from topologies.catalogue import find

ONE_TO = {node: [{"source": 1, "destinations": [node]}] for node in (2, 3, 4)}


def built_in(folder, name, **changes):
    return scenario(folder, **find(name).scenario.as_data() | changes)


def outage(node, from_s, until_s):
    return [{"at_s": from_s, "node": node, "state": "down"}, {"at_s": until_s, "node": node, "state": "up"}]


@pytest.mark.parametrize("relay", [2, 5])
def test_the_ring_routes_round_a_dead_relay_and_uses_it_again(tmp_path, relay):
    results = run(
        tmp_path,
        built_in(tmp_path, "ring", events=outage(relay, 10, 20)),
        {"traffic.rate_pps": 10},
        duration=30,
    )
    invariants.check(results)
    assert results.recoveries.recovery_s[0] < 5
    own = results.events("sent").query(f"node == {relay}")
    assert not own.t_us.between(10.001e6, 20e6).any()
    assert (own.query("kind == 'DATA'").t_us > 20e6).sum() > 30


def test_a_relay_that_goes_down_loses_what_it_held_and_the_gap_is_the_time_to_recover(tmp_path):
    events = [
        {"at_s": 3, "link": (2, 3), "state": "down"},
        *outage(2, 4, 6),
        {"at_s": 7, "link": (2, 3), "state": "up"},
    ]
    results = run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3)], ONE_TO[3], events=events), duration=15)
    invariants.check(results)
    held = results.events("backlog").query("node == 2 and t_us < 4e6").change.sum()
    assert results.flows["lost_by_cause.node_down"][0] == pytest.approx(
        held, abs=16
    )  # less an unacknowledged window
    assert held > 16
    resumed_s = results.events("packets").query("event == 'delivered' and t_us > 7e6").t_us.min() / 1e6
    assert results.recoveries.recovery_s[:3].tolist() == pytest.approx(
        [resumed_s - at_s for at_s in (3, 4, 6)]
    )


def test_a_flow_that_never_recovers_has_no_time_to_recover(tmp_path):
    events = [{"at_s": 4, "link": (1, 2), "quality": "down"}, {"at_s": 99, "link": (1, 2), "state": "up"}]
    results = run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3)], ONE_TO[3], events=events), duration=8)
    assert [row["recovery_s"] for row in results.summary["runs"][0]["recoveries"]] == [None]
    assert results.recoveries.pause_s[0] > 2
    assert "1 of the scenario&#39;s events lie past the end" in results.report.read_text()


def test_a_flow_that_is_undisturbed_or_finished_does_not_look_broken(tmp_path):
    flows = [{"source": 1, "destinations": [4]}, {"source": 8, "destinations": [9], "packets": 5}]
    events = [{"at_s": 12, "link": (8, 9), "state": "down"}]
    path = scenario(tmp_path, [(1, 2), (2, 3), (3, 4), (8, 9)], flows, events=events)
    results = run(tmp_path, path, duration=22)
    busy, finished = results.summary["runs"][0]["recoveries"]
    times_s = results.events("packets").query("event == 'delivered' and flow == 1").t_us.to_numpy() / 1e6
    until_s = times_s[(times_s > 12) & (times_s <= 12 + busy["recovery_s"] + 1e-9)]
    assert busy["pause_s"] == pytest.approx(np.diff(until_s, prepend=12).max())
    assert busy["pause_s"] < busy["recovery_s"]
    assert finished["recovery_s"] is None
    assert finished["pause_s"] is None
    page = results.report.read_text()
    assert "nothing to send" in page
    assert results.summary["runs"][0]["steady"]["bound_share"] is None


def test_power_follows_a_link_that_suddenly_weakens(tmp_path):
    path = scenario(tmp_path, [(1, 2)], ONE_TO[2], events=[{"at_s": 2, "link": (1, 2), "quality": "weak"}])
    results = run(tmp_path, path, duration=8, repeat=5)
    # About one run in twenty takes up to twice as long.
    assert 0.1 < results.recoveries.recovery_s.median() < 1
    assert results.runs.bound_share.median() > 0.6


def test_data_keeps_off_a_jammed_channel(tmp_path):
    results = run(tmp_path, built_in(tmp_path, "line", jammers=[{"channel_ghz": 2.43}]), duration=30)
    assert results.channels.data_frames[1] < 0.02 * results.channels.data_frames.sum()
    assert results.flows.bound_share[0] > 0.5


@pytest.mark.parametrize(
    "trouble",
    [
        [{"between": (1, 4), "one_way": True}],
        [{"between": (4, 1), "one_way": True}],
        [{"between": (2, 3), "channel_ghz": ghz, "quality": "down"} for ghz in (2.41, 2.43)],
    ],
    ids=["no way back", "no way there", "one channel left"],
)
def test_a_link_that_only_partly_works_does_not_trap_a_flow(tmp_path, trouble):
    flows = [ONE_TO[4][0] | {"rate_pps": 5, "packets": 40}]
    results = run(
        tmp_path, scenario(tmp_path, [(1, 2), (2, 3), (3, 4), *trouble], flows), duration=25, repeat=2
    )
    assert results.flows.delivered.tolist() == [40, 40]


def test_a_relay_takes_over_as_a_node_moves_out_of_range(tmp_path, open_report):
    positions = [{"node": node, "x_m": x_m, "y_m": 0} for node, x_m in ((1, 0), (2, 450), (3, 100))]
    events = [{"at_s": 3, "node": 3, "x_m": 900, "speed_mps": 100}]
    path = scenario(tmp_path, [], [ONE_TO[3][0] | {"rate_pps": 8}], positions=positions, events=events)
    results = run(tmp_path, path, duration=25)
    senders = results.events("heard").query("node == 3 and kind == 'DATA' and addressed")
    assert set(senders.query("t_us < 4e6").peer) == {1}
    assert set(senders.query("t_us > 15e6").peer) == {2}
    assert results.runs.delivered_share[0] > 0.95
    assert "way that a node moves" in open_report(results.report).inner_text("main")


def test_overlap_is_the_airtime_of_near_nodes_while_a_primary_user_is_on(tmp_path, open_report):
    users = [{"channel_ghz": 2.41, "near": near, "busy_s": 0.3, "idle_s": 0.6} for near in ([1, 2], [2])]
    path = scenario(tmp_path, [(1, 2), (2, 3)], ONE_TO[3], primary_users=users, events=outage(3, 4, 5))
    results = run(tmp_path, path, {"radio.channels_ghz": [2.41]}, duration=8)

    def mask(starts_us, ends_us):
        marked = np.zeros(8_100_000, bool)
        for start_us, end_us in zip(starts_us, ends_us, strict=True):
            marked[start_us:end_us] = True
        return marked

    on = [mask(own.t_us, own.end_us) for _, own in results.events("occupancy").groupby("occupant")]
    sent = {
        node: mask(own.t_us, own.t_us + own.airtime_us)
        for node, own in results.events("sent").groupby("node")
    }
    first = (sent[1] & on[0]).sum()
    assert results.occupants.overlap_s.tolist() == pytest.approx(
        [(first + (sent[2] & on[0]).sum()) / 1e6, (sent[2] & on[1]).sum() / 1e6]
    )
    assert results.runs.primary_overlap_s[0] == pytest.approx(
        (first + (sent[2] & (on[0] | on[1])).sum()) / 1e6
    )
    assert first > 0
    text = open_report(results.report).inner_text("main")
    assert text.count("node 3 down") == 5  # on four charts, and in the table
    assert all(words in text for words in ("Share of bound", "at its best", "Overlapping airtime"))


@pytest.mark.parametrize(
    ("topology", "least"), [("line", 0.6), ("ring", 0.6), ("grid", 0.55), ("random:12", 0.45)]
)
@pytest.mark.slow
def test_a_saturated_run_comes_close_to_its_bound(tmp_path, topology, least):
    """One seed. `benchmarks/protocol.py` has the targets over five."""
    totals = run(tmp_path, topology).runs.iloc[0]
    assert least < totals.bound_share < 1
    assert totals.control_airtime_share < 0.15


def test_crossing_flows_share_the_grid(tmp_path):
    flows = [{"source": 1, "destinations": [6]}, {"source": 3, "destinations": [4]}]
    rates = run(tmp_path, built_in(tmp_path, "grid", flows=flows)).flows.throughput_pps
    assert rates.sum() ** 2 / (2 * (rates**2).sum()) > 0.9
