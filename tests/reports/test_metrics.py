"""Metrics from logs that are written by hand."""

import json

import pytest
from scipy import stats

from radio_node.event_log import EventLog, PacketEvent
from radio_node.frames import ACK, DATA, DIS, RTS
from reports.metrics.axes import Axes
from reports.metrics.ledger import BrokenLogs
from reports.metrics.recorded import recorded
from reports.statistics import interval
from reports.stored import RunLogs
from tests.harness import plan_of, scenario
from tests.reports.by_hand import Run, flow
from tne.store.logs import LogWriter
from tne.store.metrics import from_logs


@pytest.fixture
def figures(tmp_path):
    """Ten seconds on 1-2-3, with a flow from 1 to 2 and 3."""
    path = scenario(tmp_path, [(1, 2), (2, 3)], [{"source": 1, "destinations": [2, 3]}])
    path.write_text(
        json.dumps(
            plan_of(path, {"mac.acks": False, "coding.enabled": False}, duration=10)
            .cases[0]
            .scenario.as_data()
        )
    )

    def measure(log, packets=()):
        for t_s, event, seq, destination, *fingerprint in packets:
            log.packet(round(t_s * 1e6), PacketEvent[event.upper()], 1, seq, destination, *fingerprint or [7])
        with LogWriter(tmp_path) as writer:
            writer.add(1, log.drain())
        return from_logs(RunLogs.open(tmp_path, 1))["figures"]

    return measure


def test_energy_overhead_and_backlog_match_a_hand_worked_case(figures):
    log = EventLog()
    log.sent(1_000_000, DIS, 0, 0, 9, 2560, 0.0, 0)  # 1 mW for 2.56 ms
    log.sent(2_000_000, RTS, 2, 1, 24, 3200, -10.0, 0)  # 0.1 mW for 3.2 ms
    log.sent(3_000_000, DATA, 2, 1, 522, 16_000, -10.0, 0)  # 0.1 mW for 16 ms
    log.sent(4_000_000, ACK, 2, 1, 19, 2560, -20.0, 0)  # 0.01 mW for 2.56 ms
    log.sent(10_000_100, DATA, 2, 1, 522, 16_000, 0.0, 0)  # after the end
    for t_us, change in [(1_000_000, 1), (2_050_000, 1), (4_000_000, -1)]:
        log.backlog(t_us, 1, change)  # one packet for 3 s, and one for 7.95 s
    result = figures(log)
    node = result["nodes"][0]
    assert node["energy_mj"] == pytest.approx(0.00256 + 0.00032 + 0.0016 + 0.0000256)
    assert node["control_frames"] == 3
    assert node["data_frames"] == 1
    assert result["frames"] == 4
    assert node["control_by_type"] == {"DIS": 1, "SYN": 0, "RTS": 1, "CTS": 0, "ACK": 1, "ROUTING": 0}
    assert node["backlog_mean"] == pytest.approx(1.095)
    assert [channel["data_frames"] for channel in result["channels"]] == [0, 1, 0]
    assert result["flows"][0]["delay_s"] == {"mean": None, "p50": None, "p95": None}


def test_each_fate_is_found_from_its_own_evidence(figures):
    packets = [(1, "offered", seq, 0) for seq in range(6)]
    packets += [(2, "delivered", 0, 2), (4, "delivered", 0, 3)]
    packets += [(2, "delivered", 1, 2), (10, "held", 1, 3)]
    packets += [(1, "refused", 2, 0)]
    packets += [(2, "delivered", 3, 2), (3, "released", 3, 3)]
    packets += [(2, "delivered", 4, 2), (3, "delivered", 4, 3, 8)]
    packets += [(2, "overflow", 5, 3), (10, "held", 5, 2)]
    flow = figures(EventLog(), packets)["flows"][0]
    assert [flow[key] for key in ("offered", "delivered", "pending", "lost", "corrupt")] == [6, 1, 1, 4, 1]
    assert {cause for cause, count in flow["lost_by_cause"].items() if count == 1} == {
        "source_full",
        "on_air",
        "corrupt",
        "relay_full",
    }
    assert flow["throughput_pps"] == 0.1
    assert flow["delay_s"]["mean"] == 3
    assert flow["delivered_by_destination"] == [4, 1]


@pytest.mark.parametrize(
    ("events", "says"),
    [
        ([(2, "delivered", 0, 2)], "not delivered, held or lost"),
        (
            [(2, "delivered", 0, 2), (2, "released", 0, 3), (2, "arrived", 0, 3)],
            "not delivered, held or lost",
        ),
        ([(2, "delivered", 0, 2), (3, "delivered", 0, 2), (3, "delivered", 0, 3)], "twice"),
        ([(2, "delivered", 1, 2)], "no source offered"),
    ],
)
def test_logs_that_do_not_add_up_give_no_figures(figures, events, says):
    with pytest.raises(BrokenLogs, match=says):
        figures(EventLog(), [(1, "offered", 0, 0), *events])


def test_the_interval_is_students():
    values = [31.2, 28.4, 40.1, 29.9, 30.0]
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert interval([*values, None]) == pytest.approx(((low + high) / 2, (high - low) / 2, 5))


@pytest.mark.parametrize(
    ("values", "text"),
    [([], "–"), ([0.012345], "0.0123"), ([1200, 1300], "1,250 ± 635"), ([72.01, 72.02], "72.02 ± 0.06")],
)
def test_an_interval_is_written_to_a_sensible_precision(values, text):
    assert str(interval(values)) == text


def test_recorded_values_are_counted_and_summed_in_each_bin_over_all_nodes(tmp_path):
    run = Run(tmp_path, [flow(1, 3)], {"run.duration_s": 60})
    run.value(1, 0.5, "queue", 2)
    run.value(1, 7.5, "power", -3)
    run.value(2, 0.9, "queue", 5)
    run.value(3, 59.5, "queue", 1)
    found = {
        name: {at: pair for at, pair in enumerate(zip(*rows, strict=True)) if pair[0]}
        for name, rows in recorded(run.logs, Axes(run.logs)).items()
    }
    assert found == {"recorded:power": {7: (1, -3)}, "recorded:queue": {0: (2, 7), 59: (1, 1)}}
