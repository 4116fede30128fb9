"""Rates, delays, loss and costs, from logs that are written by hand."""

import numpy as np
import pytest

from reports.metrics.delivery import tail_delay
from reports.metrics.window import waits_us
from tests.reports.by_hand import Run, check, flow


def test_two_flows_have_the_figures_that_are_worked_out_by_hand(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(3, 1)], {"traffic.packet_bytes": 250}, bounds_pps=[2, 2])
    run.packet(1, 0, 1)
    for offered_s, left_s, done_s in ((1, 1.52, 2), (3, 4.02, 5), (4, 6.02, 8)):
        run.packet(1, offered_s, done_s, left_s)
    run.packet(2, 3, 9, 3.02)
    run.packet(2, 9, "held")
    run.packet(2, 9, "refused")
    for t_s, kind, airtime_s in ((1, "RTS", 0.01), (2, "RTS", 0.01), (3, "CTS", 0.02), (4, "DATA", 0.1)):
        run.sent(1, t_s, kind, airtime_s, dbm=10)
    for t_s, number, change in ((0, 1, 3), (6, 1, 4), (8, 2, 2)):
        run.backlog(2, t_s, number, change)
    found = run.figures(from_s=2)

    first, second = found["flows"]
    check(first, id=1, source=1, destinations=[3], throughput_pps=0.4, goodput_kbps=0.8, bound_pps=2)
    check(first, bound_share=0.2, last_delivery_s=8, payload_bytes=250, packets=None, ended_s=None)
    check(first, completion_s=None, completed_share=1, start_s=0, coding=None, blocked=False)
    check(second, delivery_ratio=0.5, loss_share=0.5, in_flight_share=1 / 3, completed_share=1 / 3)
    check(first["steady"], from_s=2, until_s=10, delivered=3, throughput_pps=3 / 8, goodput_kbps=0.75)
    check(first["steady"], delay_s={"mean": 7 / 3, "p50": 2, "p95": 3.8}, delay_p95_s=4, jitter_s=1.5)
    check(first["steady"], source_delay_s=3.5 / 3, network_delay_s=3.5 / 3, bound_share=3 / 16)
    # A step of 4 half way through 8 s has a least-squares slope of 1.5 × 4 / 8.
    check(first["steady"], backlog_mean=5, backlog_growth_pps=0.75)
    check(second["steady"], source_delay_s=0, network_delay_s=6, jitter_s=None, backlog_mean=0.5)

    steady = found["steady"]
    check(steady, from_s=2, until_s=10, throughput_pps=0.5, goodput_kbps=1, backlog_mean=5.5)
    check(steady, slowest_flow_pps=1 / 8, bound_share=1 / 16, jain_index=0.8)
    # Each packet weighs the same, so the flow with three counts three times.
    check(
        steady, delay_s=13 / 4, source_delay_s=3.5 / 4, network_delay_s=9.5 / 4, jitter_s=1.5, delay_p95_s=6
    )
    check(steady, control_frames_per_packet=0.5, control_frames_per_byte=0.002)
    check(steady, energy_per_packet_mj=1.3 / 4, energy_per_byte_mj=0.0013)
    drawn_mj = 1.3 + 1140 * 0.13 + 819 * (24 - 0.13)
    check(steady, drawn_energy_per_packet_mj=drawn_mj / 4, drawn_energy_per_byte_mj=drawn_mj / 1000)

    totals = found["totals"]
    check(totals, throughput_pps=0.5, goodput_kbps=1, bound_share=0.05, delay_s=14 / 5, backlog_mean=5)
    check(totals, delivered_share=5 / 7, completed_share=5 / 7, completion_s=None, least_recovery_s=None)
    check(totals, delivery_ratio=5 / 6, loss_share=1 / 6, in_flight_share=1 / 7)
    check(totals, control_frames=3, control_airtime_share=0.04 / 0.14, energy_mj=1.4, overloads=0)
    check(totals, drawn_energy_mj=1.4 + 1140 * 0.14 + 819 * (30 - 0.14), primary_overlap_share=None)
    assert found["bound"] == {"link_rate_pps": 50, "link_rates": 0.04, "exact": True, "of": "the network"}


def test_the_waits_are_the_delays_and_the_ages_of_the_packets_still_held(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(3, 1)])
    run.packet(1, 0, 1)
    run.packet(1, 3, 5)
    run.packet(2, 4, 7)
    run.packet(2, 9, "held")
    delays_us, ages_us = waits_us(run.logs, run.figures(), from_s=2)
    assert (sorted(delays_us), list(ages_us)) == ([2e6, 3e6], [1e6])


def test_a_run_in_which_nothing_arrives_has_no_delay_and_no_cost_per_packet(tmp_path):
    run = Run(tmp_path, [flow(1, 3)])
    run.packet(1, 1, "held")
    found = run.figures()
    check(
        found["steady"],
        throughput_pps=0,
        delay_s=None,
        delay_p95_s=9,
        energy_per_byte_mj=None,
        jain_index=None,
    )
    check(found["totals"], delay_s=None, delivery_ratio=0, in_flight_share=1)
    check(found["flows"][0], last_delivery_s=None)


@pytest.mark.parametrize(
    ("keys", "from_s", "span_s"),
    [
        ({"on_s": 1, "off_s": 2}, 0, (0, 9)),
        ({"on_s": 1, "off_s": 2}, 0.5, (3, 9)),
        ({"on_s": 1, "off_s": 2, "start_s": 0.5}, 3.5, (3.5, 9.5)),
        ({"on_s": 1, "off_s": 2, "start_s": 2}, 3, (5, 8)),
        ({"on_s": 1, "off_s": 2}, 7, (7, 10)),
        ({"on_s": 1, "off_s": 20}, 1, (1, 10)),
        ({"on_s": 1, "off_s": 2, "packets": 99}, 1, (1, 10)),
        ({"start_s": 4}, 1, (4, 10)),
        ({"start_s": 1, "stop_s": 8}, 2, (2, 8)),
        ({"start_s": 1, "stop_s": 7}, 2, (2, 7.5)),
    ],
)
def test_a_flow_is_measured_while_it_runs_and_over_whole_periods(tmp_path, keys, from_s, span_s):
    run = Run(tmp_path, [flow(1, 3, **keys)])
    run.packet(1, 7, 7.5)
    found = run.figures(from_s)
    for steady in (found["steady"], found["flows"][0]["steady"]):
        check(steady, from_s=span_s[0], until_s=span_s[1], throughput_pps=1 / (span_s[1] - span_s[0]))


def test_packets_past_the_last_whole_period_are_left_out(tmp_path):
    run = Run(tmp_path, [flow(1, 3, on_s=1, off_s=2)])
    for offered_s, fate in ((0, 0.5), (6, 6.25), (9, 9.9), (9, "held")):
        run.packet(1, offered_s, fate)
    run.sent(1, 9, "RTS", 0.01)
    check(run.figures()["steady"], throughput_pps=2 / 9, delay_p95_s=0.5, control_frames_per_packet=0)


def test_flows_with_unlike_periods_add_up_to_their_rates(tmp_path):
    run = Run(tmp_path, [flow(1, 3, on_s=1, off_s=3), flow(3, 1)])
    for t_s in (0, 4, 8):
        run.packet(1, t_s, t_s + 0.5)
    run.packet(2, 1, 2)
    check(run.figures()["steady"], throughput_pps=0.25 + 0.1, bound_share=0.05)


def test_flows_that_run_apart_have_no_share_of_the_bound_and_one_that_never_starts_is_ignored(tmp_path):
    flows = [flow(1, 3, start_s=1, stop_s=2), flow(3, 1, start_s=6), flow(2, 1, start_s=10)]
    run = Run(tmp_path, flows, bounds_pps=[2, 2, 0])
    run.packet(1, 1, 1.5)
    run.packet(2, 6, 9)
    # No flow runs from 2 s to 6 s.
    check(run.figures()["steady"], from_s=1, throughput_pps=2 / 5, bound_share=None, slowest_flow_pps=None)
    check(run.figures()["steady"], jain_index=None)
    late = run.figures(from_s=2)
    check(late["steady"], from_s=6, throughput_pps=0.25, delay_s=3, delay_p95_s=3)
    check(late["flows"][0]["steady"], from_s=1, until_s=2, throughput_pps=1)
    check(late["flows"][2]["steady"], throughput_pps=None, goodput_kbps=None, bound_share=None)
    check(late["totals"], bound_share=0.05)


def test_an_endless_flow_has_no_part_in_how_much_of_the_transfers_was_completed(tmp_path):
    run = Run(tmp_path, [flow(1, 3, packets=1), flow(3, 1)])
    run.packet(1, 1, 2)
    run.packet(2, 1, 3)
    run.packet(2, 9, "held")
    check(run.figures()["totals"], completed_share=1)
    check(run.figures()["steady"], throughput_pps=2 / 10, jain_index=None)


@pytest.mark.parametrize(
    ("first", "second", "slowest_pps", "index"),
    [
        ({}, {"start_s": 1}, 1 / 8, 1),
        ({}, {"start_s": 3}, None, None),
        ({}, {"stop_s": 6}, None, None),
        ({"packets": 1}, {"packets": 1}, 1 / 6, 0.9),
        ({"packets": 1}, {"packets": 1, "start_s": 1}, None, None),
    ],
)
def test_only_flows_that_are_set_to_run_together_have_a_fairness(tmp_path, first, second, slowest_pps, index):
    run = Run(tmp_path, [flow(1, 3, **first), flow(3, 1, **second)])
    run.packet(1, 3, 8)
    run.packet(2, 3, 5)
    check(run.figures(from_s=2)["steady"], slowest_flow_pps=slowest_pps, jain_index=index)


def test_a_late_flows_backlog_is_that_of_its_own_time(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(3, 1, start_s=5)])
    run.backlog(3, 5, 2, 64)
    found = run.figures()
    check(found["flows"][1]["steady"], backlog_mean=64, backlog_growth_pps=0)
    check(found["steady"], backlog_mean=32, tapered_pps=None)


@pytest.mark.parametrize(
    ("keys", "more", "expected"),
    [
        ({}, {}, (1.5 + 1.125) / 8),
        ({"on_s": 1, "off_s": 1}, {}, None),
        ({"stop_s": 9}, {}, None),
        ({}, {"events": [{"at_s": 1, "node": 2, "state": "down"}]}, None),
    ],
)
def test_the_tapered_rate_weighs_the_middle_of_an_even_flow_most(tmp_path, keys, more, expected):
    run = Run(tmp_path, [flow(1, 3, **keys)], **more)
    for done_s in (1, 2, 4, 6):
        run.packet(1, 0, done_s)
    check(run.figures(2)["steady"], tapered_pps=expected)


def test_a_warm_up_that_outlasts_every_flow_leaves_a_rate_of_nothing(tmp_path):
    run = Run(tmp_path, [flow(1, 3, packets=1)])
    run.packet(1, 0, 1)
    check(run.figures(4)["steady"], from_s=4, until_s=10, throughput_pps=0, delay_p95_s=None)


def test_transfers_end_and_complete_by_their_own_packets(tmp_path):
    (tmp_path / "inputs/hash").mkdir(parents=True)
    (tmp_path / "inputs/hash/file").write_bytes(bytes(600))
    run = Run(tmp_path, [flow(1, 3, file="hash/file", start_s=1), flow(3, 1, packets=1, start_s=2)])
    for number, done_s in ((1, 2), (1, 5), (2, 4)):
        run.packet(number, 2, done_s)
    found = run.figures()
    check(found["flows"][0], packets=2, payload_bytes=300, ended_s=5, completion_s=4, goodput_kbps=0.48)
    check(found["totals"], completion_s=4, completed_share=1, goodput_kbps=0.88)
    check(found["steady"], goodput_kbps=(600 + 500) * 8 / 4 / 1000)


@pytest.mark.parametrize(
    ("keys", "fate", "ended_s", "share"),
    [
        ({"packets": 2}, "refused", 3, 0.5),
        ({"packets": 2}, "held", None, 0.5),
        ({"packets": 4}, "refused", None, 0.25),
        ({"stop_s": 5}, "held", None, 0.5),
        ({"stop_s": 10}, "refused", None, 0.5),
    ],
)
def test_a_transfer_that_lacks_a_packet_has_no_completion_time(tmp_path, keys, fate, ended_s, share):
    run = Run(tmp_path, [flow(1, 3, **keys), flow(3, 1, packets=1)])
    run.packet(1, 1, 3)
    run.packet(1, 2, fate)
    run.packet(2, 1, 2)
    found = run.figures()
    check(found["flows"][0], ended_s=ended_s, completion_s=None, completed_share=share)
    check(found["totals"], completion_s=None if "packets" in keys else 2)


@pytest.mark.parametrize("keys", [{"file": "gone/file"}, {"ip": True}])
def test_packets_of_unknown_size_have_no_goodput(tmp_path, keys):
    run = Run(tmp_path, [flow(1, 3, **keys), flow(3, 1)])
    run.packet(1, 1, 2)
    run.packet(2, 1, 2)
    found = run.figures()
    check(found["totals"], goodput_kbps=None)
    check(found["steady"], goodput_kbps=None, energy_per_byte_mj=None, throughput_pps=0.2)


@pytest.mark.parametrize(
    ("delays_s", "age_s", "overdue"),
    [([1, 2, 3], 2.9, 0), ([1, 2, 3], 3.1, 1), ([0.1, 0.1, 8], 0.29, 0), ([0.1, 0.1, 8], 0.31, 1)],
)
def test_a_packet_that_has_waited_too_long_is_not_delivered(tmp_path, delays_s, age_s, overdue):
    run = Run(tmp_path, [flow(1, 3)])
    for delay_s in delays_s:
        run.packet(1, 0, delay_s)
    run.packet(1, 10 - age_s, "held")
    found = run.figures()["flows"][0]
    check(found, overdue=overdue, delivery_ratio=3 / (3 + overdue), in_flight_share=0.25, loss_share=0)


@pytest.mark.parametrize(
    ("last_arrival_s", "queued_at_s", "overdue"), [(4, [3, 9], 2), (9.5, [3, 9], 1), (4, [8.5, 9], 0)]
)
def test_a_young_packet_is_overdue_only_in_a_flow_that_has_stalled(
    tmp_path, last_arrival_s, queued_at_s, overdue
):
    run = Run(tmp_path, [flow(1, 3)])
    run.packet(1, 0, 2)
    run.packet(1, last_arrival_s - 2, last_arrival_s)
    for at_s in queued_at_s:
        run.packet(1, at_s, "held")
    check(run.figures()["flows"][0], overdue=overdue, delivery_ratio=2 / (2 + overdue))


@pytest.mark.parametrize(
    ("delays", "ages", "expected"),
    [
        (range(1, 101), [], 95),
        # Young packets say nothing of the tail, and do not pull it down.
        (range(1, 101), [0] * 100, 95),
        (range(1, 96), [500] * 5, 95),
        (range(1, 95), [400] * 5 + [500], 500),
        # Those that are seen to wait for 10 share out their chances among the 10 that took longer.
        ([1] * 80 + list(range(11, 21)), [10] * 10, 18),
        ([5] * 19, [5], 5),
        ([], [500], 500),
    ],
)
def test_the_tail_of_the_delay_counts_a_queued_packet_as_at_least_its_age(delays, ages, expected):
    times_us = (1_000_000 * np.array(list(each), dtype=np.int64) for each in (delays, ages))
    assert tail_delay(*times_us) == {"delay_p95_s": expected, "delay_censored": expected == 500}


def test_the_tail_of_the_delay_is_scipys_kaplan_meier():
    from scipy import stats

    rng = np.random.default_rng(1)
    delays, ages = (rng.integers(1, 10**6, count) for count in (300, 80))
    curve = stats.ecdf(stats.CensoredData(uncensored=delays, right=ages)).cdf
    assert tail_delay(delays, ages)["delay_p95_s"] == curve.quantiles[curve.probabilities >= 0.95][0] / 1e6


def test_the_series_for_the_charts_count_each_packet_in_its_bin(tmp_path):
    run = Run(tmp_path, [flow(1, 3), flow(3, 1)], {"run.duration_s": 30})
    for number, offered_s, done_s in ((1, 0, 1.2), (1, 1, 1.3), (2, 28, 30)):
        run.packet(number, offered_s, done_s)
    run.sent(2, 1, "DATA", 0.5)
    run.sent(2, 2, "DATA", 0.25)
    run.backlog(2, 1.25, 1, 4)
    series = {name: np.array(rows) for name, rows in run.measured()["series"].items()}

    def cells(name):
        return {
            tuple(at): pytest.approx(series[name][tuple(at)]) for at in np.argwhere(series[name]).tolist()
        }

    assert cells("throughput_pps") == {(0, 2): 4, (1, 59): 2}
    assert cells("arrivals") == {(0, 2): 2, (0, 59): 1, (1, 2): 1.5, (1, 59): 2}
    # Forty edges to a decade, from a millisecond on.

    assert series["energy_mj"][1, 1:6].tolist() == [0, 0.5, 0.5, 0.75, 0.75]
    assert series["backlog"][1, 1:4].tolist() == [0, 2, 4]
    assert series["ranks"].shape == (2, 180)
    assert not series["ranks"].any()
