"""Figures that could mislead, each on a scenario whose right value is known."""

import json

import pytest

from reports.summary.headlines import FIGURES
from tests.harness import ROOT, cli, run, scenario

CASES = ROOT / "tests/data/figures"


def case_of(results):
    return results.summary["topologies"][0]


def notes_of(results):
    return " ".join(case_of(results)["notes"])


def covers(figure, truth):
    return abs(figure["mean"] - truth) <= figure["half_width"]


def compared(tmp_path, before, after):
    found = json.loads(cli("compare", before.path, after.path, "--json", "--out", tmp_path / "c.html").stdout)
    (side,) = found["comparisons"]
    return side["finding"], {row["metric"]: row for row in side["changes"]}


@pytest.mark.slow
def test_a_modulation_is_not_better_for_losing_more_runs(tmp_path):
    bpsk, qpsk = (
        run(tmp_path, CASES / "unfinished-runs.yaml", {"radio.modulation": name}, duration=12, repeat=12)
        for name in ("bpsk", "qpsk")
    )
    finding, _ = compared(tmp_path, bpsk, qpsk)
    assert "better in" not in finding
    assert "completes in 9 of 12 against 11 of 12 runs" in finding
    assert "of only the 10 of 12 runs" in notes_of(qpsk)
    assert "longer --duration" not in notes_of(qpsk)
    assert "(10 of 12 runs)" in cli("report", qpsk.path).stdout
    plotted = cli(
        "plot",
        bpsk.path,
        qpsk.path,
        "--x",
        "radio.modulation",
        "--y",
        "completion_time",
        "--out",
        tmp_path / "p.svg",
    )
    assert "flatter" in plotted.stdout + plotted.stderr
    assert "dagger" in (tmp_path / "p.tex").read_text()


@pytest.mark.slow
def test_larger_packets_double_the_goodput_and_halve_the_energy_per_byte(tmp_path):
    small, large = (
        run(tmp_path, "line:2", {"traffic.packet_bytes": size}, duration=20, repeat=3) for size in (100, 1500)
    )
    finding, rows = compared(tmp_path, small, large)
    assert "better in goodput" in finding
    assert "throughput" not in finding
    assert rows["steady.goodput_kbps"]["change_percent"] == pytest.approx(110, abs=10)
    assert rows["steady.energy_per_byte_mj"]["change_percent"] == pytest.approx(-50, abs=5)
    assert large.runs.goodput_kbps.tolist() == pytest.approx((large.runs.throughput_pps * 12).tolist())


@pytest.mark.slow
def test_a_source_that_is_on_for_a_quarter_of_the_time_has_a_quarter_of_its_rate(tmp_path):
    steady = case_of(run(tmp_path, CASES / "on-off.yaml", repeat=20))["steady"]
    assert covers(steady["throughput_pps"], 5)
    assert steady["settled"]


@pytest.mark.slow
def test_equal_flows_have_the_share_of_the_bound_that_their_mean_has(tmp_path):
    results = run(tmp_path, "star:6", duration=30, repeat=20)
    truth = results.flows["steady.bound_share"].mean()
    assert case_of(results)["steady"]["bound_share"]["mean"] == pytest.approx(truth, abs=0.05)
    assert results.runs["steady.bound_share"].mean() < truth - 0.1


@pytest.mark.parametrize("more", ["", "events: [{at_s: 1, link: [1, 2], loss_db: 76}]"])
def test_neither_a_late_start_nor_an_event_hides_that_a_run_is_too_short(tmp_path, more):
    (tmp_path / "late.yaml").write_text((CASES / "late.yaml").read_text() + more)
    results = run(tmp_path, tmp_path / "late.yaml", duration=15)
    assert case_of(results)["steady"]["settled"] is False
    assert "not settled" in notes_of(results)


@pytest.mark.slow
@pytest.mark.parametrize(("repeat", "says"), [(3, "Tests show only: dsa > "), (2, "No order is tested")])
def test_only_tested_orders_are_claimed(tmp_path, repeat, says):
    options = (
        "--topology",
        CASES / "fade.yaml",
        "--repeat",
        repeat,
        "--duration",
        40,
        "--out",
        tmp_path / "out",
    )
    said = cli("run", *options, "--sweep", "mac.protocol=dsa,csma,common_channel").stdout
    assert says in said
    assert "csma (-" in said
    assert ("interval of their gap excludes zero" in (tmp_path / "out/report.html").read_text()) == (
        repeat > 2
    )


def test_the_bound_counts_the_time_that_a_primary_user_leaves(tmp_path):
    results = run(tmp_path, CASES / "mostly-taken.yaml")
    free_share = 1 - results.occupants.busy_s[0] / 60
    assert results.flows.bound_pps[0] == pytest.approx(62.5 * free_share, rel=0.05)
    assert results.summary["runs"][0]["bound"]["exact"] is False


def test_pairs_that_are_far_apart_may_send_at_once_in_the_bound(tmp_path):
    results = run(tmp_path, CASES / "far.yaml", duration=10)
    assert results.flows.bound_pps.tolist() == pytest.approx([62.5, 62.5], rel=0.01)
    assert (results.flows["steady.bound_share"] <= 1).all()


def test_a_note_gives_the_true_shares_of_what_got_through_and_what_is_queued(tmp_path):
    results = run(tmp_path, CASES / "mostly-queued.yaml", duration=30)
    flow = results.flows.iloc[0]
    queued, lost = (f"{flow[key] / flow.offered:.0%}" for key in ("pending", "lost"))
    assert flow.pending > flow.offered / 2
    assert f"Of all that were offered, {queued} were still queued and {lost} were lost" in notes_of(results)


@pytest.mark.parametrize("size", [100, 3000])
def test_the_delivery_ratio_is_whole_where_nothing_is_lost(tmp_path, size):
    found = run(tmp_path, "line:4", {"traffic.packet_bytes": size}, duration=20).runs.iloc[0]
    assert found.delivery_ratio > 0.999
    assert found.in_flight_share == pytest.approx(1 - found.delivered_share)
    assert found.in_flight_share > 0.02


@pytest.mark.parametrize(
    ("name", "duration_s", "expected"),
    [
        ("last-instant", 20, {"delivered_share": 1}),
        ("thirds", 10, {"offered": 3, "steady.throughput_pps": 3}),
        ("before-boot", 30, {"offered": 20, "steady.throughput_pps": 1}),
        ("flow-after-end", 30, {"offered": 200, "steady.throughput_pps": 10, "steady.slowest_flow_pps": 10}),
    ],
)
def test_sources_keep_to_the_scenarios_own_arithmetic(tmp_path, name, duration_s, expected):
    results = run(tmp_path, CASES / f"{name}.yaml", duration=duration_s)
    found = {**results.flows.iloc[0], **results.runs.iloc[0]}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=0.002)


def test_a_mac_that_cannot_use_the_links_is_the_cause(tmp_path):
    notes = notes_of(run(tmp_path, CASES / "other-channels.yaml", {"mac.protocol": "csma"}, duration=10))
    assert "got nothing: csma uses only the first channel" in notes
    assert "--duration" not in notes


def test_on_the_butterfly_the_parts_add_up_to_the_missing_share_of_the_bound(tmp_path, open_report):
    # Each destination then keeps to its shortest way, and nodes 4 and 5 stay idle.
    results = run(tmp_path, "butterfly", {"routing.together": False}, duration=30)
    chart = "[aria-label='Where the rest of the bound went']"
    parts = dict(
        zip(
            *open_report(results.report).eval_on_selector(chart, "c => [c.data[0].y, c.data[0].x]"),
            strict=True,
        )
    )
    assert sum(parts.values()) == pytest.approx(100 * (1 - results.runs["steady.bound_share"][0]), abs=0.1)
    assert parts["copies of what was there"] + parts["detours"] + parts["relays left unused"] > 25


def test_a_window_that_catches_one_burst_too_many_is_not_settled(tmp_path):
    results = run(tmp_path, "line:3", duration=16, repeat=3)
    assert results.runs["steady.bound_share"].mean() > 1
    assert results.runs["steady.tapered_pps"].mean() == pytest.approx(29.5, rel=0.02)
    assert case_of(results)["steady"]["settled"] is False
    assert "too high" in notes_of(results)


def test_a_flow_that_never_recovers_has_lower_limits(tmp_path):
    events = [{"at_s": 12, "link": [1, 2], "state": "down"}]
    flows = [{"source": 1, "destinations": [2], "rate_pps": 3, "arrivals": "constant"}]
    results = run(tmp_path, scenario(tmp_path, [(1, 2)], flows, events=events), duration=20)
    lines = cli("report", results.path).stdout.splitlines()
    assert [line.split(" (")[0] for line in lines if "≥" in line] == [
        "Delay",
        "95th percentile of delay",
        "Longest outage",
        "Recovery time",
    ]
    assert results.plot(y="recovery").data.lower_limit.tolist() == [True]


def test_listening_is_most_of_the_energy_under_light_load(tmp_path):
    free, usual = (
        run(tmp_path, CASES / "light.yaml", own, duration=10) for own in ({"energy.idle_w": 0}, {})
    )
    assert free.runs.drawn_energy_mj[0] < 0.2 * usual.runs.drawn_energy_mj[0]
    assert free.runs.energy_mj[0] == usual.runs.energy_mj[0]
    assert free.runs.digest[0] == usual.runs.digest[0]


def test_every_figure_is_a_column(tmp_path):
    columns = run(tmp_path, "line:2", duration=1).runs.columns
    assert [figure.key for figure in FIGURES if figure.key not in columns] == []


def test_a_share_of_the_bound_that_only_some_runs_have_says_so(tmp_path):
    flows = [{"source": 1, "destinations": [2], "packets": 60}, {"source": 3, "destinations": [4]}]
    path = scenario(tmp_path, [(1, 2), (3, 4)], flows)
    ends_s = sorted(run(tmp_path, path, duration=5, repeat=4).flows.query("id == 1").ended_s)
    # The first flow now ends in two runs of the four.
    result = cli(
        "run", "--topology", path, "--repeat", 4, "--duration", round(sum(ends_s[1:3]) / 2, 4), cwd=tmp_path
    )
    said = " ".join((result.stdout + result.stderr).split())
    assert "(2 of 4 runs)" in next(line for line in result.stdout.splitlines() if "Share of bound" in line)
    assert "In 2 of 4 runs there is no share of the bound" in said
