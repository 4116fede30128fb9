"""Harm that is not a loss of saturated throughput, as the gate and the nightly meet it in real runs."""

import json
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.faults.__main__ import LIBRARY, faults_in
from benchmarks.patched import patch
from tests.harness import ROOT, TNE, changed_code, cli, run, wait_for
from tests.tne.test_gate import nightly, regress, verdicts
from topologies.names import SUITE

pytestmark = pytest.mark.slow

CASES = ROOT / "tests/data/figures"
FAULTS = {
    fault["name"]: fault
    for file in ("library.yaml", "aside.yaml", "blind.yaml")
    for fault in faults_in(LIBRARY.with_name(file))
}
SHORT = ("--topology", "line:3", "--duration", 10)


def with_fault(folder, name):
    patch(folder / "site", *(FAULTS[name][key] for key in ("file", "old", "new")))
    return {"PYTHONPATH": str(folder / "site")}


def test_each_fault_of_the_library_still_applies():
    assert [
        name for name, fault in FAULTS.items() if (ROOT / fault["file"]).read_text().count(fault["old"]) != 1
    ] == []


def test_sending_over_a_primary_user_is_a_regression_whatever_it_gains(tmp_path):
    before, after = (
        run(tmp_path, CASES / "primary.yaml", own, duration=20, repeat=3)
        for own in ({}, {"radio.sense_margin_db": 10})
    )
    status, found = regress(after, before)
    assert status == 1
    assert verdicts(found)["primary_overlap_share"] == verdicts(found)["harm_share"] == "regressed"
    assert after.runs["steady.throughput_pps"].mean() > before.runs["steady.throughput_pps"].mean()
    assert "Harm to primary users (%)" in cli("report", after.path).stdout


@pytest.mark.parametrize(
    ("fault", "case", "figure"),
    [
        ("newest-packet-first", ("line",), "95th percentile of delay"),
        ("link-timeout-1000-times", ("suite:relay-dies",), "recovery time"),
        ("idle-source-wakes-late", ("suite:light", "--duration", 20), "delay"),
    ],
)
def test_a_slip_that_costs_no_throughput_turns_the_nightly_red(tmp_path, fault, case, figure):
    options = ("--topology", *case, "--repeat", 5)
    nightly(tmp_path / "history", *options)
    status, night = nightly(tmp_path / "history", *options, env=with_fault(tmp_path, fault))
    assert status == 1
    assert any(f"{figure}: regressed" in reason for reason in night["reasons"])
    assert verdicts(night)["steady.delay_s"] != "improved"


@pytest.mark.parametrize(("seeds", "folder"), [("config.seed == 9", "runs"), ("config.seed > 1000", "fresh")])
def test_a_collapse_in_a_seed_past_the_first_five_is_red_and_can_be_replayed(tmp_path, seeds, folder):
    stops = f"iter([(1_500_000, NEVER)] if config.id == 2 and {seeds} else config.outages)"
    patch(tmp_path / "site", "radio_node/node.py", "iter(config.outages)", stops)
    env = {"PYTHONPATH": str(tmp_path / "site")}
    nightly(tmp_path / "history", *SHORT)
    status, night = nightly(tmp_path / "history", *SHORT, env=env)
    words = shlex.split(night["reasons"][-1].partition("To see it again: tne ")[2])
    assert status == 1
    assert words[0] == "replay"
    assert folder in Path(words[1]).parts
    assert cli(*words, env=env, cwd=tmp_path).returncode == 0


def test_each_night_of_changed_code_tries_seeds_of_its_own(tmp_path):
    history, env = tmp_path / "history", changed_code(tmp_path, "radio_node/seeds.py", "UNUSED = 1")
    states = [nightly(history, *SHORT, env=own)[1]["verdict"] for own in (None, None, env, env)]
    seeds = [night["fresh_seeds"] for night in json.loads((history / "history.json").read_text())["nights"]]
    assert states == ["passed"] * 4
    assert list(map(len, seeds)) == [0, 0, 3, 3]
    assert len({*seeds[2], *seeds[3]}) == 6


def test_a_plugin_that_exits_fails_the_command_and_names_its_line(tmp_path):
    plugin = tmp_path / "leaves.py"
    source = (
        "import os, sys\nfrom radio_node.plugin import PowerPolicy\n\n\nclass Leaves(PowerPolicy):\n    name = 'leaves'\n"
        "    def power_dbm(self, *arguments):\n        return sys.exit(0) if os.environ.get('LEAVE') else -5.0\n"
    )
    plugin.write_text(source)
    options = ("--topology", "line:2", "--duration", 2, "--plugin", plugin, "--set", "power.policy=leaves")
    assert cli("run", *options, "--out", tmp_path / "good").returncode == 0
    for command in (
        ("run", *options, "--out", tmp_path / "out"),
        ("nightly", *options, "--channel", "packet", "--repeat", 1, "--history", tmp_path / "history"),
        ("replay", next((tmp_path / "good/runs").iterdir()), "--plugin", plugin),
    ):
        result = cli(*command, env={"LEAVE": "1"})
        assert (result.returncode > 0, "leaves.py line 8: SystemExit" in result.stderr) == (True, True), (
            command
        )
    plugin.write_text("import sys\nsys.exit(0)\n")
    assert cli("run", *options, "--out", tmp_path / "other").returncode == 2


def test_a_released_history_takes_up_the_new_cases_with_a_note_and_stays_green(tmp_path):
    history = shutil.copytree(ROOT / "tests/data/history-46b1fa7", tmp_path / "history")
    options = ("--topology", "line", "--duration", 6, "--repeat", 3)
    more = ("--topology", "suite:light")
    first = nightly(history, *options, *more)[1]
    shutil.rmtree(history / "nights" / first["night"])
    second, without = nightly(history, *options, *more)[1], nightly(history, *options)[1]
    assert [night["verdict"] for night in (first, second, without)] == ["passed"] * 3
    assert "Added to the baseline, and judged from the next night on: suite:light." in first["findings"]
    assert "suite:light" in {row["case"] for row in second["changes"]}


def test_the_default_suite_leaves_out_the_cases_that_the_options_do_not_suit(tmp_path):
    options = ("--duration", 1, "--repeat", 1, "--set", "radio.channels_ghz=2.45")
    status, night = nightly(tmp_path / "history", *options)
    assert status == 0
    unfit = [finding.split()[0] for finding in night["findings"] if "is left out" in finding]
    assert unfit == ["suite:primary-user", "suite:taken-in-turn", "suite:common-channel"]
    assert night["runs"] == 4 + len(SUITE) - len(unfit)
    assert nightly(tmp_path / "paper", *options, "--profile", "paper")[1]["runs"] == 4


def test_the_trend_keeps_an_unsettled_night_off_the_line_and_shows_one_that_was_killed(tmp_path, open_report):
    history, line = tmp_path / "history", ("--topology", "line:3", "--repeat", 1)
    nightly(history, *line, "--duration", 30)
    command = [
        *TNE,
        "nightly",
        "--history",
        history,
        "--channel",
        "packet",
        "--jobs",
        "1",
        "--topology",
        "line",
    ]
    with subprocess.Popen([*command, "--duration", "9000"], stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: len(list(history.glob("nights/*/campaign.json"))) == 2)
        process.kill()
    assert "unfinished" in open_report(history / "index.html").locator(".badge").all_inner_texts()
    nightly(history, *line, "--duration", 4)
    traces = open_report(history / "index.html").eval_on_selector(
        "[aria-label='Overhead per packet']",
        "chart => chart.data.map(t => [t.name, t.y.map(y => y !== null)])",
    )
    assert traces == [["line:3", [True, False, False]], ["line:3, not settled", [False, False, True]]]
