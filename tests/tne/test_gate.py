"""The verdicts of the gate, the nightly and comparisons, on real runs."""

import json
import shutil
from xml.etree import ElementTree

import pytest

import tne
from tests.harness import ROOT, changed_code, cli, run, scenario

pytestmark = pytest.mark.slow

SUITE = ["line", "ring", "grid", "butterfly"]


def regress(after, before, *options):
    result = cli("regress", after.path, "--baseline", before.path, "--json", *options)
    return result.returncode, json.loads(result.stdout)


def verdicts(found):
    return {row["metric"]: row["verdict"] for row in found["changes"] if not row["flow"]}


def nightly(history, *options, env=None):
    result = cli(
        "nightly",
        "--history",
        history,
        "--channel",
        "packet",
        "--json",
        "--jobs",
        1,
        *options,
        env=env,
        cwd=history.parent,
    )
    assert result.returncode in (0, 1), result.stderr
    return result.returncode, json.loads(result.stdout)


def test_a_flow_that_falls_to_nothing_fails_by_name_even_in_one_run(tmp_path):
    flows = [{"source": 1, "destinations": [3]}, {"source": 1, "destinations": [3], "rate_pps": 0.3}]
    path = scenario(tmp_path, [(1, 2), (2, 3)], flows)
    for repeat in (5, 1):
        before, after = (
            run(tmp_path, path, s, duration=20, repeat=repeat) for s in ({}, {"routing.aging_s": 0})
        )
        status, found = regress(after, before)
        assert status == 1
        assert found["verdict"] == "regressed"
        assert all(text in found["reasons"][0] for text in ("flow 2 (1 → 3)", "gets nothing"))


def test_flows_are_matched_by_their_ends_and_a_missing_one_fails(tmp_path):
    flows = [
        {"source": 1, "destinations": [2], "rate_pps": 20},
        {"source": 2, "destinations": [1], "rate_pps": 5},
    ]
    both, swapped, one = (
        run(tmp_path, scenario(tmp_path, [(1, 2)], some), duration=20, repeat=3)
        for some in (flows, flows[::-1], flows[:1])
    )
    assert regress(swapped, both)[1]["reasons"] == []
    assert "flow 2 (2 → 1): in the baseline, but missing" in regress(one, both)[1]["reasons"][0]


def test_more_throughput_passes_as_improved_and_less_is_never_better(tmp_path):
    slow, fast = (run(tmp_path, "line:2", {"radio.turnaround_ms": ms}, repeat=5) for ms in (2, 0.2))
    status, found = regress(fast, slow, "--strict")
    assert status == 0
    assert found["verdict"] == "passed"
    assert verdicts(found)["steady.throughput_pps"] == "improved"
    compared = json.loads(cli("compare", fast.path, slow.path, "--json", "--out", tmp_path / "c.html").stdout)
    rows = verdicts(compared["comparisons"][0])
    assert rows["throughput_pps"] == "regressed"
    assert rows["energy_mj"] == "lower, with less carried"
    assert "improved" not in rows.values()


def test_losses_that_no_case_shows_alone_turn_the_nightly_red(tmp_path):
    history, short = tmp_path / "history", ("--duration", 10, "--repeat", 5)
    short += tuple(word for name in SUITE for word in ("--topology", name))
    first, second = nightly(history, *short), nightly(history, *short, "--set", "radio.turnaround_ms=3")
    assert first[0] == 0
    assert first[1]["accepted"]
    assert first[1]["runs"] == 20
    assert second[0] == 1
    assert second[1]["verdict"] == "regressed"
    assert second[1]["runs"] == 20
    assert any(reason.startswith("all 4 cases: throughput") for reason in second[1]["reasons"])
    assert second[1]["changed"] == ["a setting (radio.turnaround_ms: 0.2 → 3)"]
    folders = [history / "nights" / night[1]["night"] for night in (first, second)]
    said = cli("compare", *folders, "--out", tmp_path / "c.html").stdout
    assert "worse in throughput" in said
    assert "better in" not in said


def test_an_undecided_gate_says_what_could_hide_and_is_not_green(tmp_path, open_report):
    before, after = (run(tmp_path, "grid", duration=10, repeat=3, seed=seed) for seed in (1, 11))
    status, found = regress(after, before)
    assert status == 0
    assert found["verdict"] == "undecided"
    assert found["runs_needed"] > 3
    assert max(doubt["hidden_percent"] for doubt in found["undecided"]) > 10
    page = open_report(after.path / "gate.html")
    assert page.locator(".good").count() == 0
    assert "could hide" in page.locator(".warning").inner_text()
    assert int(ElementTree.parse(after.path / "junit.xml").getroot()[0].get("skipped")) == len(
        found["undecided"]
    )
    assert regress(after, before, "--strict")[0] == 1
    assert regress(after, before, "--margin", 100)[1]["verdict"] == "passed"


def test_one_run_passes_only_if_it_is_identical(tmp_path):
    base, other = (run(tmp_path, "line:3", duration=5, seed=seed) for seed in (1, 2))
    assert [regress(after, base)[1]["verdict"] for after in (base, other)] == ["passed", "undecided"]


def test_both_sides_are_cut_alike(tmp_path):
    early, late = (
        run(tmp_path, "line:3", {"run.warmup_s": from_s}, duration=20, repeat=3) for from_s in (2, 9)
    )
    row = regress(late, early)[1]["changes"][0]
    assert row["from_s"] == 9
    assert row["before"] == pytest.approx(late.runs["steady.throughput_pps"].mean())


def test_the_nightly_adds_runs_only_where_it_must(tmp_path):
    history = tmp_path / "history"
    suite = ("--topology", "line:2", "--topology", "grid", "--duration", 8, "--max-repeat", 20)

    def runs(night):
        return (
            tne.load(history / "nights" / night["night"]).runs.groupby("topology", sort=False).size().tolist()
        )

    first, same, other = (nightly(history, *suite, *more)[1] for more in ((), (), ("--seed", 400)))
    assert first["accepted"]
    assert min(runs(first)) >= 10
    assert runs(first)[1] == 20
    assert same["verdict"] == "passed"
    assert runs(same) == [5, 5]
    assert other["reasons"] == []
    assert runs(other)[1] > 5


def test_the_trend_page_colours_and_links_its_nights_and_names_what_changed(tmp_path, open_report):
    history, suite = tmp_path / "history", ("--topology", "line:2", "--duration", 8, "--repeat", 3)
    slower = changed_code(tmp_path, "radio_node/settings.py", "")
    settings = tmp_path / "site/radio_node/settings.py"
    start, _, end = settings.read_text().partition("radio_turnaround_ms")
    settings.write_text(f"{start}radio_turnaround_ms{end.replace('0.2,', '6.0,', 1)}")
    nights = [nightly(history, *suite)[1], nightly(history, *suite)[1]]
    nights += [
        nightly(history, *suite, "--repeat", 1, "--seed", 9)[1],
        nightly(history, *suite, env=slower)[1],
    ]
    assert nights[-1]["changed"] == ["the defaults (radio.turnaround_ms: 0.2 → 6)"]
    page = open_report(history / "index.html")
    badges = page.eval_on_selector_all(
        ".badge", "all => all.map(badge => [badge.innerText, badge.classList[1]])"
    )
    assert badges == [["first bad night", "bad"], ["undecided", "unsure"], ["green", "good"]]
    links = page.eval_on_selector_all("td a", "all => all.map(link => link.getAttribute('href'))")
    assert len(links) == 7
    assert all((history / link).is_file() for link in links)


def test_the_values_of_a_swept_setting_are_compared_inside_a_campaign(tmp_path):
    sweep = {"radio.turnaround_ms": [0.2, 6], "routing.queue_packets": [100, 200]}
    folder = tne.run("line:2", repeat=3, duration=6, sweep=sweep, out=tmp_path / "swept", jobs=1).path
    result = cli("compare", folder, "--by", "radio.turnaround_ms", "--json", "--out", tmp_path / "c.html")
    found, (side,) = json.loads(result.stdout), json.loads(result.stdout)["comparisons"]
    assert found["reference"] == "radio.turnaround_ms=0.2"
    assert side["name"] == "radio.turnaround_ms=6"
    assert side["finding"].startswith("worse in throughput,")
    assert {row["case"] for row in side["changes"]} == {
        *(f"line:2, routing.queue_packets={size}" for size in (100, 200)),
        "all 2 cases",
    }
    refused = cli("compare", folder, "--by", "mac.acks", "--out", tmp_path / "c.html")
    assert refused.returncode == 2
    assert "routing.queue_packets" in refused.stderr


def test_a_released_result_keeps_its_figures_gains_the_new_ones_and_is_a_baseline(tmp_path):
    copy = shutil.copytree(ROOT / "tests/data/result-8b055f3", tmp_path / "old")
    stored = tne.load(copy)
    again = run(tmp_path, copy / "runs/sample-seed1/scenario.json", repeat=3)
    status, found = regress(again, stored)
    assert status == 0
    assert found["changes"][0]["metric"] == "steady.throughput_pps"
    assert cli("report", copy).returncode == 0
    for table in ("runs", "flows", "nodes", "links", "channels"):
        old = getattr(stored, table).drop(columns=["bound_pps", "bound_share"], errors="ignore")
        assert getattr(tne.load(copy), table)[old.columns].equals(old)
    flows = tne.load(copy).flows
    assert flows[["steady.from_s", "steady.throughput_pps", "steady.delay_s.mean"]].notna().all(axis=None)
    assert flows.bound_pps.equals(again.flows.bound_pps)
    assert again.flows.bound_pps[0] < stored.flows.bound_pps[0]


def test_a_result_of_the_latest_release_keeps_its_figures_and_gains_the_new_ones(tmp_path):
    copy = shutil.copytree(ROOT / "tests/data/result-46b1fa7", tmp_path / "old")
    stored = tne.load(copy)
    assert cli("report", copy).returncode == 0
    for table in ("runs", "flows", "nodes", "links", "channels", "recoveries", "occupants"):
        # Its bound left out the primary user, and it was not said to be too short.
        old = getattr(stored, table).filter(regex="^(?!.*(bound|settled))")
        assert getattr(tne.load(copy), table)[old.columns].equals(old)
    new = ["goodput_kbps", "primary_overlap_share", "drawn_energy_mj", "steady.delay_p95_s"]
    assert tne.load(copy).runs[new].notna().all(axis=None)


def test_a_released_history_goes_on(tmp_path, open_report):
    history = shutil.copytree(ROOT / "tests/data/history-8b055f3", tmp_path / "history")
    before = json.loads((history / "history.json").read_text())["nights"]
    status, night = nightly(history, "--topology", "line:2", "--duration", 6)
    assert status == 0
    assert night["reasons"] == []
    assert night["accepted"] is False
    for old, new in zip(before, json.loads((history / "history.json").read_text())["nights"], strict=False):
        assert {key: new[key] for key in old if key != "figures"} | {"figures": old["figures"]} == old
        assert old["figures"]["line:2"].items() < new["figures"]["line:2"].items()
    assert (
        "a setting (radio.turnaround_ms: 0.2 → 6)"
        in open_report(history / "index.html").locator("main").inner_text()
    )
