"""What radios drew, overlapped and did with their time, from logs that are written by hand."""

import pytest

from reports.metrics import time_use
from reports.metrics.energy import drawn_mj
from reports.metrics.journeys import Hop, journeys
from reports.metrics.shortfall import shortfall
from tests.reports.by_hand import Run, check, flow

DRAW = {"energy.send_w": 5, "energy.receive_w": 3, "energy.idle_w": 2}


def test_a_radio_draws_while_it_listens_and_nothing_while_it_is_down(tmp_path):
    events = [{"at_s": 4, "node": 3, "state": "down"}, {"at_s": 7, "node": 3, "state": "up"}]
    run = Run(tmp_path, [flow(1, 3)], DRAW, events=events)
    for t_s in (1, 3, 5):
        run.frame(1, 2, t_s, "DATA", 1)
    assert [node["drawn_energy_mj"] for node in run.figures()["nodes"]] == pytest.approx(
        [29_003, 23_000, 14_000]
    )
    assert drawn_mj(run.logs, 3_500_000, 5_250_000) == pytest.approx([5750.75, 4250, 1000])


def test_a_run_from_before_there_were_settings_for_the_draw_has_the_defaults(tmp_path):
    run = Run(tmp_path, [flow(1, 3)])
    for key in DRAW:
        del run.scenario.settings[key]
    check(run.figures()["totals"], drawn_energy_mj=3 * 8190)


def test_nodes_links_and_channels_count_what_was_sent_and_heard(tmp_path):
    run = Run(tmp_path, [flow(1, 3)])
    run.frame(1, 2, 1, "RTS", 0.01)
    run.frame(1, 2, 2, "DATA", 0.1, channel=1)
    run.sent(1, 3, "DATA", 0.1, 2, channel=1, dbm=10)
    run.mac(1, 3, "also_addressed", 3)
    run.mac(1, 10, "also_addressed", 3)
    run.sent(1, 10, "DATA", 0.1, 2)
    run.heard(3, 2.1, "DATA", 0.1, 1, addressed=False)
    for kind in ("damaged", "damaged", "unknown"):
        run.heard(2, 4, kind, 0.1, 0)
    run.phase(2, 1, 3.5, "receiving")
    run.mac(2, 1, "backoff")
    run.overload(2, 1, "late_frame")
    found = run.figures()
    first, second, _ = found["nodes"]
    check(first, id=1, control_energy_mj=0.01, energy_mj=1.11, control_airtime_s=0.01, data_airtime_s=0.2)
    check(second, damaged_frames=2, unknown_frames=1)
    for key, name, value in (
        ("phase_s", "receiving", 2.5),
        ("mac_events", "backoff", 1),
        ("overloads", "late_frame", 1),
    ):
        assert {name: value for name, value in second[key].items() if value} == {name: value}
    check(found["totals"], overloads=1)
    keys = ("id", "data_sent", "data_received", "frame_loss_share", "snr_db", "scheme_share")
    assert [tuple(map(link.get, keys)) for link in found["links"]] == [
        ("1-2", 2, 1, 0.5, 30, {"bpsk": 1}),
        ("1-3", 1, 0, 1, None, {"bpsk": 1}),
    ]
    assert found["channels"][:2] == [
        {"ghz": 2.41, "data_frames": 0, "control_frames": 1, "airtime_s": 0.01},
        {"ghz": 2.43, "data_frames": 2, "control_frames": 0, "airtime_s": 0.2},
    ]


def test_the_overlapped_share_of_a_primary_users_time_counts_each_moment_once(tmp_path):
    users = [{"channel_ghz": 2.41, "near": [1, 2]}, {"channel_ghz": 2.41, "near": [2]}]
    run = Run(tmp_path, [flow(1, 3)], primary_users=users, jammers=[{"channel_ghz": 2.43}])
    run.bursts((1, 0, 2), (1, 5, 7), (2, 6, 10), (3, 0, 10))
    for node, t_s, airtime_s, channel in (
        (1, 0, 3, 0),
        (2, 0.5, 0.5, 0),
        (2, 1.25, 0.25, 0),
        (2, 6.5, 1, 0),
        (3, 5, 1, 0),
        (1, 5, 1, 1),
    ):
        run.sent(node, t_s, "DATA", airtime_s, channel=channel)
    found = run.figures()
    check(found["totals"], primary_overlap_s=3.75, primary_overlap_share=3.5 / 8)
    assert [list(row.values())[:6] for row in found["occupants"]] == [
        [1, "primary_user", 2.41, 4, 3.25, 2.5 / 4],
        [2, "primary_user", 2.41, 4, 1, 0.25],
        [3, "jammer", 2.43, 10, 1, 0.1],
    ]
    assert list(found["occupants"][0])[:6] == ["id", "kind", "ghz", "busy_s", "overlap_s", "overlap_share"]


def test_recovery_ends_with_a_packet_that_left_after_the_change_and_is_never_shorter_for_failing(tmp_path):
    flows = [flow(1, 3), flow(1, 3), flow(1, 3), flow(1, 3, start_s=5)]
    run = Run(tmp_path, flows, events=[{"at_s": 4, "node": 2, "state": "down"}])
    for left_s, done_s in ((1, 2), (3, 4.5), (4.04, 6.5), (4.041, 7), (8, 9)):
        run.packet(1, 0, done_s, left_s)
    run.packet(2, 0, 5, 3)
    run.packet(2, 0, "held")
    run.packet(3, 0, 5, 4.04)
    run.packet(3, 6, "refused")
    run.packet(4, 5, 6, 5.5)
    found = run.figures()
    rows = found["recoveries"]
    check(rows[0], at_s=4, change="node 2 down", flow=1, recovery_s=3, pause_s=2, least_recovery_s=3)
    check(rows[1], recovery_s=None, pause_s=5, least_recovery_s=6)
    for row in rows[2:]:
        check(row, recovery_s=None, pause_s=None, least_recovery_s=None)
    check(found["totals"], least_recovery_s=6, recovery_censored=True)


def test_a_source_that_had_nothing_to_send_was_not_recovering(tmp_path):
    run = Run(tmp_path, [flow(1, 3)], events=[{"at_s": 4, "node": 2, "state": "down"}])
    run.packet(1, 1, 2, 1.5)
    run.packet(1, 8, 8.5, 8.25)
    run.packet(1, 9, "held")
    check(run.figures()["totals"], least_recovery_s=0.5, recovery_censored=False)


def test_changes_are_named_in_the_order_of_time(tmp_path):
    events = [
        {"at_s": 0, "link": [1, 2], "quality": "weak"},
        {"at_s": 2, "link": [1, 2], "loss_db": 90, "one_way": True, "channel_ghz": 2.43},
        {"at_s": 3, "link": [1, 2], "state": "down"},
        {"at_s": 3, "link": [2, 3], "quality": "weak"},
        *({"at_s": 6, "node": node, "state": "down"} for node in (1, 2, 3)),
        *({"at_s": 7, "node": node, "state": "up"} for node in (1, 2, 3)),
    ]
    users, jammers = (
        [{"channel_ghz": 2.41, "from_s": 1, "until_s": 10}],
        [{"channel_ghz": 2.46, "until_s": 7}],
    )
    run = Run(tmp_path, [flow(1, 3), flow(3, 1)], events=events, primary_users=users, jammers=jammers)
    run.bursts((1, 1, 10))
    rows = run.figures()["recoveries"]
    assert [row["flow"] for row in rows] == [1, 2] * 5
    assert {row["at_s"]: row["change"] for row in rows} == {
        1: "primary user on 2.41 GHz comes",
        2: "link 1→2 on 2.43 GHz 90 dB",
        3: "link 1-2 down, link 2-3 weak",
        6: "node 1 down, node 2 down, node 3 down",
        7: "node 1 up, node 2 up, node 3 up and 1 more",
    }


def test_the_busiest_radios_time_is_split_as_by_hand(tmp_path):
    run = Run(
        tmp_path, [flow(1, 3)], {"radio.turnaround_ms": 10, "radio.frame_gap_ms": 4, "radio.retune_ms": 50}
    )
    for t_s in (0.5, 2, 10):
        run.frame(1, 2, t_s, "RTS", 0.1)
        run.frame(1, 2, t_s + 0.5, "DATA", 0.5)
    run.frame(2, 1, 2.2, "CTS", 0.2)
    run.sent(1, 3, "DATA", 0.5, 2)
    run.frame(2, 3, 5, "DATA", 0.5)
    run.heard(1, 5.5, "DATA", 0.5, 2)
    run.frame(2, 3, 6, "DATA", 0.5)
    run.sent(2, 7, "DATA", 0.5, 3)
    run.heard(2, 9, "DATA", 0.5, 3, addressed=False)
    phases = [
        ("negotiation", 1),
        ("negotiation", 1),
        ("receiving", 0),
        ("receiving", 0),
        ("idle", 2),
        ("sending", 1),
    ]
    for t_s, (phase, channel) in enumerate([*phases, ("sending", 1), ("queue_exchange", 0)]):
        run.phase(2, t_s, t_s + 1, phase, channel)
    run.phase(3, 0, 9, "receiving", 2)
    found = time_use.bottleneck(run.logs, 2_000_000, 10_000_000)
    times_s = [1.5, 1, 0.3, 2 * 0.05 + 2 * 0.01 + 4 * 0.004]
    assert found.node == 2
    assert [8 * share for share in found.shares.values()] == pytest.approx([*times_s, 8 - sum(times_s)])
    assert time_use.bottleneck(run.logs, 8_000_000, 9_000_000) is None


def test_frames_that_a_node_was_not_in_a_burst_for_cost_it_no_time(tmp_path):
    run = Run(tmp_path, [flow(1, 3)])
    run.frame(1, 2, 1, "DATA", 1)
    run.sent(1, 3, "DATA", 1, 2)
    run.sent(3, 3, "DATA", 1, 2)
    run.phase(2, 0, 2.25, "receiving")
    run.phase(2, 2.25, 10, "idle")
    assert time_use.bottleneck(run.logs, 1_000_000, 6_000_000).shares[time_use.REPEATS] == pytest.approx(0.05)


def busiest(useful, lost, waiting):
    return time_use.TimeUse(2, {time_use.USEFUL: useful, time_use.REPEATS: lost, time_use.WAITING: waiting})


def test_the_parts_of_the_rest_of_the_bound_add_up_to_it(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(3, 2)], bounds_pps=[1, 1])
    run.packet(1, 0, 1, 0.5)
    run.packet(1, 2, 4, 3)
    for _ in range(3):
        run.packet(2, 2, 4)
    # Of ten receptions, three serve the slowest rate, two the faster flow, one is a copy and four are detours.
    for event in ("duplicate", *["arrived"] * 5):
        run.event(2, 3, event, 1, 1, 3)
    figures = run.figures(from_s=2)
    assert list(shortfall(run.logs, figures, busiest(0.8, 0.05, 0.15)).values()) == pytest.approx(
        [0.05, 0.15, 0.08, 0.16, 0.32, 0.8 - 0.125 - 0.56]
    )
    assert list(shortfall(run.logs, figures, busiest(0.25, 0.05, 0.7)).values()) == pytest.approx(
        [0.05, 0.7, 0.025, 0.05, 0.05, 0]
    )
    assert list(shortfall(run.logs, figures, busiest(0.1, 0.2, 0.7)).values()) == pytest.approx([0.2, 0.675])
    assert list(shortfall(run.logs, figures, busiest(0.1, 0.89, 0.01)).values()) == pytest.approx([0.875, 0])


def test_a_packets_way_is_followed_back_from_its_end(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(1, 2, 3)], {"coding.enabled": False})
    run.packet(1, 1, 6, left_s=3)
    run.frame(1, 2, 2.5, "DATA", 0.5, channel=1)
    run.frame(2, 3, 5.75, "DATA", 0.25, channel=2)
    run.phase(1, 0, 1.5, "receiving")
    run.phase(1, 1.5, 2.25, "negotiation")
    run.phase(1, 2.25, 3, "sending")
    run.event(1, 1, "offered", 1, 1)
    run.event(2, 3, "arrived", 1, 1, 3)
    run.event(2, 10, "held", 1, 1, 3)
    run.event(1, 1, "offered", 1, 2)
    run.event(1, 1, "refused", 1, 2)
    run.event(1, 1, "offered", 1, 3)
    run.event(2, 3, "arrived", 1, 3, 3)
    run.event(1, 2, "offered", 2, 0)
    for node, t_s in ((2, 3), (3, 6)):
        run.event(2, 3, "arrived", 2, 0, node)
        run.event(node, t_s, "delivered", 2, 0, node)
    first, second = (
        Hop(1, 2, 1, 1_000_000, 750_000, 750_000, 500_000),
        Hop(2, 3, 2, 3_000_000, 0, 2_750_000, 250_000),
    )
    assert journeys(run.logs, [(1, seq) for seq in range(5)]) == [
        (1, 0, 3, None, 1_000_000, "delivered", [first, second]),
        (1, 1, 3, None, 1_000_000, "held", [first]),
        (1, 2, 3, None, 1_000_000, "refused", []),
        (1, 3, 3, None, 1_000_000, "lost", [first]),
    ]
    ways = [journeys(run.logs, [(2, 0)], destination)[0] for destination in (None, 2)]
    assert [(way.destination, way.hops[-1].until_us) for way in ways] == [(3, 6_000_000), (2, 3_000_000)]
