"""Steady figures, finite flows, and the notes that go with them."""

import numpy as np
import pytest

import tne
from tests.harness import cli, run, scenario
from topologies.catalogue import find


def case_of(results):
    return results.summary["topologies"][0]


def notes_of(results):
    return " ".join(case_of(results)["notes"])


def test_the_line_has_one_steady_figure_or_says_that_it_has_not_settled(tmp_path, open_report):
    short, middle, long = (
        run(tmp_path, "line", duration=s, repeat=n) for s, n in ((10, 2), (60, 3), (240, 1))
    )
    assert case_of(short)["steady"]["settled"] is False
    assert "not settled" in notes_of(short)
    steady, whole = (
        [results.flows[key].mean() for results in (middle, long)]
        for key in ("steady.throughput_pps", "throughput_pps")
    )
    assert steady[0] == pytest.approx(steady[1], rel=0.05)
    assert whole[0] < 0.93 * whole[1]
    page = open_report(middle.report)
    assert f"{steady[0]:.1f} ±" in page.locator(".card").first.inner_text()
    shade = page.eval_on_selector("[aria-label='Backlog over time']", "chart => chart.layout.shapes[0]")
    assert shade["x0"] == 0
    assert shade["x1"] == middle.flows["steady.from_s"][0]


def test_steady_figures_are_those_of_the_logs_after_the_warm_up(tmp_path):
    flows = [{"source": 1, "destinations": [3]}, {"source": 3, "destinations": [2], "rate_pps": 5}]
    results = run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3)], flows), {"run.warmup_s": 7.3}, duration=20)
    packets, sent, found = (
        results.events("packets"),
        results.events("sent").query("t_us >= 7.3e6"),
        results.runs.iloc[0],
    )
    offered = packets.query("event == 'offered'").set_index(["flow", "seq"]).t_us
    done = packets.query("event == 'delivered' and t_us >= 7.3e6").set_index(["flow", "seq"]).t_us
    rates = []
    for _, flow in results.flows.iterrows():
        delay_s = (done[flow.id] - offered[flow.id][done[flow.id].index]) / 1e6
        rates.append(len(delay_s) / 12.7)
        assert flow[
            [f"steady.{key}" for key in ("from_s", "throughput_pps", "delay_s.mean", "jitter_s")]
        ].tolist() == (
            pytest.approx([7.3, rates[-1], delay_s.mean(), delay_s.sort_index().diff().abs().mean()])
        )
        assert flow["steady.source_delay_s"] + flow["steady.network_delay_s"] == pytest.approx(delay_s.mean())
    energy_mj = (10 ** (sent.power_dbm / 10) * sent.airtime_us / 1e6).sum()
    keys = ("slowest_flow_pps", "jain_index", "control_frames_per_packet", "energy_per_packet_mj")
    jain = sum(rates) ** 2 / (2 * np.square(rates).sum())
    assert [found[f"steady.{key}"] for key in keys] == pytest.approx(
        [min(rates), jain, (sent.kind != "DATA").sum() / len(done), energy_mj / len(done)], rel=1e-4
    )


def test_a_saturated_sources_own_queue_is_given_apart(tmp_path):
    found = run(tmp_path, "line:2", duration=20).runs.iloc[0]
    # One hop takes one frame of 16 ms; the queue of 64 packets takes a second.
    assert found["steady.delay_s"] > 0.9
    assert found["steady.network_delay_s"] == pytest.approx(0.016, abs=0.004)


def test_a_backlog_that_still_grows_is_not_settled_and_delay_says_what_it_covers(tmp_path):
    results = run(
        tmp_path, "line:2", {"traffic.rate_pps": 75, "routing.queue_packets": 5000}, duration=30, repeat=3
    )
    assert case_of(results)["steady"]["settled"] is False
    assert all(text in notes_of(results) for text in ("still grows", "Delay covers only"))
    calm = run(tmp_path, "line:2", {"traffic.rate_pps": 20}, duration=30, repeat=3)
    assert case_of(calm)["steady"]["settled"]
    assert notes_of(calm) == ""


def test_a_scenario_with_events_keeps_its_whole_run_figures(tmp_path):
    events = [{"at_s": 8, "node": 2, "state": "down"}, {"at_s": 11, "node": 2, "state": "up"}]
    path = scenario(tmp_path, [(1, 2), (2, 3)], [{"source": 1, "destinations": [3]}], events=events)
    flow = run(tmp_path, path, duration=30).flows.iloc[0]
    assert flow["steady.from_s"] == 0
    assert flow["steady.throughput_pps"] == pytest.approx(flow.throughput_pps)


def test_a_finite_flow_has_its_completion_time_and_its_rate_until_then(tmp_path):
    results = run(
        tmp_path, scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "packets": 100}])
    )
    flow, last_s = (
        results.flows.iloc[0],
        results.events("packets").query("event == 'delivered'").t_us.max() / 1e6,
    )
    assert [flow.completion_s, flow["steady.throughput_pps"], flow.throughput_pps] == pytest.approx(
        [last_s, 100 / last_s, 100 / 60]
    )
    assert "Completion time (s)" in cli("report", results.path).stdout


def test_a_file_that_does_not_arrive_says_how_much_did_and_its_cure_works(tmp_path):
    (tmp_path / "big.bin").write_bytes(bytes(500_000))
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "file": "big.bin"}])
    cut = run(tmp_path, path, duration=5)
    share = cut.flows.delivered[0] / 1000
    assert cut.runs.completed_share[0] == share
    assert f"Only {100 * share:g}% of it arrived" in notes_of(cut)
    whole = run(tmp_path, path, duration=notes_of(cut).partition("--duration ")[2].rstrip("."))
    assert whole.runs.completed_share[0] == 1
    assert notes_of(whole) == ""


def test_the_duration_that_is_advised_for_a_coded_transfer_completes_it():
    butterfly = find("butterfly").scenario
    transfer = {
        "links": [{"between": list(link.between)} for link in butterfly.links],
        "flows": [{"source": 1, "destinations": [6, 7], "packets": 1000}],
    }
    advice = " ".join(tne.simulate(transfer, duration=25)["notes"]).partition("try --duration ")[2]
    assert tne.simulate(transfer, duration=int(advice.partition(".")[0]))["completed_share"] == 1


def test_aging_is_advised_only_where_flows_share_a_node(tmp_path):
    alone = run(tmp_path, "line", {"routing.aging_s": 0}, duration=3)
    assert "got nothing" in notes_of(alone)
    assert "aging" not in notes_of(alone)
    flows = [{"source": 1, "destinations": [3]}, {"source": 1, "destinations": [3], "rate_pps": 0.3}]
    shared = run(tmp_path, scenario(tmp_path, [(1, 2), (2, 3)], flows), {"routing.aging_s": 0}, duration=20)
    assert "Set routing.aging_s above 0" in notes_of(shared)
