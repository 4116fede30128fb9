"""Slips of a user or a plugin cost no file, no campaign and no night."""

import json
import shutil
import signal
import subprocess
import threading
from xml.etree import ElementTree

import pytest

import tne
from reports.exports import plot
from reports.statistics import interval
from reports.summary.curves import Curves, Point
from tests.harness import TNE, cli, plan_of, run, wait_for
from tne.engine import entries
from tne.explain.replay import open_run, replayed
from tne.planning.bound import bound_of, world_at
from tne.store.folder import locked
from topologies.bound import schedules

POLICY = """
import sys
from radio_node.plugin import Policy
sys.stdout.write("loaded")
class Mine(Policy):
    name = "mine"
    def weight(self, step):
        sys.stdout.write("weighed")
        while {loops}:
            try: step.backlog
            except Exception: pass
        return step.backlog
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.mktemp("result"), "line:3", duration=20)


@pytest.mark.parametrize(
    ("theirs", "command"),
    [
        ("paper.tex", ["plot", "--out", "paper.pdf"]),
        ("runs.csv", ["plot", "--out", "runs.pdf"]),
        ("comparison.html", ["compare", "."]),
        ("a-export/delay.pdf", ["compare", ".", "--out", "a.html"]),
        ("junit.xml", ["regress", "--baseline", "."]),
    ],
)
@pytest.mark.slow
def test_no_command_replaces_a_file_that_is_not_its_own(result, tmp_path, theirs, command):
    folder = shutil.copytree(result.path, tmp_path / "copy")
    (folder / theirs).parent.mkdir(exist_ok=True)
    (folder / theirs).write_text("mine")
    before = set(folder.rglob("*"))
    assert "would replace it" in cli(*command, ".", cwd=folder).stderr
    assert set(folder.rglob("*")) == before
    assert (folder / theirs).read_text() == "mine"
    (folder / theirs).unlink()
    assert [cli(*command, ".", cwd=folder).returncode for _ in range(2)] == [0, 0]


def test_runs_that_were_asked_for_by_mistake_can_be_dropped(tmp_path):
    command = ["run", "--topology", "line:2", "--duration", "1", "--jobs", "1", "--out", "out", "--repeat"]
    with subprocess.Popen(
        [*TNE, *command, "3000"], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as process:
        wait_for((tmp_path / "out/runs/line-2-seed3").exists)
        process.send_signal(signal.SIGINT)
        advice = next(line for line in process.stderr if "To give up" in line).partition(": tne ")[2]
    assert cli(*advice.split(), cwd=tmp_path).returncode == 0
    kept = tne.load(tmp_path / "out")
    assert set(kept.runs.status) == {"complete"}
    assert f"--repeat {len(kept.runs)} " in kept.summary["command"]
    assert f"{3000 - len(kept.runs)} more runs were planned" in kept.report.read_text()
    assert cli("regress", "out", "--baseline", "out", cwd=tmp_path).returncode == 0
    assert cli(*command, len(kept.runs) + 1, cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("loops", [False, True])
def test_a_plugin_spoils_no_json_and_its_endless_loop_is_named(tmp_path, loops):
    (tmp_path / "mine.py").write_text(POLICY.format(loops=loops))
    options = ["--plugin", "mine.py", "--set", "routing.policy=mine", "--set", "run.plugin_timeout_s=1"]
    done = cli("run", "--topology", "line:2", "--duration", 2, "--json", *options, cwd=tmp_path)
    error = json.loads(done.stdout)["runs"][0]["error"]
    assert "weighed" in done.stderr
    assert any(f"mine.py line {line}: PluginHangs" in str(error) for line in (9, 10)) == loops


@pytest.mark.wall_clock
def test_a_plugins_endless_loop_on_a_host_is_named_too(lab, tmp_path):
    (tmp_path / "mine.py").write_text(POLICY.format(loops=True))
    options = ["--plugin", "mine.py", "--set", "routing.policy=mine", "--testbed", lab.file]
    assert (
        "mine.py line " in cli("run", "--topology", "line:2", "--duration", 2, *options, cwd=tmp_path).stderr
    )


def test_exec_waits_for_a_folder_that_is_not_there_yet(tmp_path):
    def start():
        (tmp_path / "out").mkdir()
        with locked(tmp_path / "out"), entries.offered(tmp_path / "out", {1: entries.Entry(["in"], [])}):
            done.wait(30)

    done = threading.Event()
    threading.Timer(0.5, start).start()
    try:
        assert entries.command_in(tmp_path / "out", 1, ["ping"]) == ["in", "ping"]
    finally:
        done.set()


def test_a_trace_replays_only_what_it_needs_of_a_run_that_was_copied_away(result, tmp_path):
    copy = shutil.copytree(result.path / "runs/line-3-seed1", tmp_path / "kept")
    with replayed(open_run(copy), [], None, until_s=2) as logs:
        assert logs.duration_us == 3_000_000
    way = json.loads(cli("trace", copy, "--packet", 5, "--json").stdout)
    assert [hop["retries"] for hop in way["hops"]] == [0, 0]
    assert cli("replay", copy).returncode == 0


def test_the_latest_warm_up_holds_for_every_case_of_a_folder(tmp_path):
    def add(rate_pps, **settings):
        results = tne.run(
            "line:2", duration=6, sweep={"traffic.rate_pps": [rate_pps]}, settings=settings, out=tmp_path
        )
        return results.runs["steady.from_s"].tolist(), set(results.runs["steady.rule"])

    add(5, **{"run.warmup_s": 1})
    assert add(6, **{"run.warmup_s": 3})[0] == [3, 3]
    assert "set" not in add(7)[1]


def test_a_run_takes_the_relaxation_after_a_counted_effort():
    case = plan_of("butterfly").cases[0]
    efforts = []
    hurried = bound_of(*world_at(case, 1, None), lambda effort, least, most: efforts.append(effort) or False)
    exact = bound_of(*world_at(case, 1, None), schedules.to_the_end)
    assert exact.exact
    assert not hurried.exact
    assert hurried.link_rates >= exact.link_rates
    assert len(efforts) == 1
    assert efforts[0] > 0


@pytest.mark.slow
def test_the_bound_of_many_flows_stops_within_its_effort(monkeypatch):
    efforts = []
    solve = schedules.Program.solve
    monkeypatch.setattr(
        schedules.Program, "solve", lambda self: (solve(self), efforts.append(self.effort))[0]
    )
    assert not bound_of(*world_at(plan_of("grid:5x6", {"traffic.random_flows": 30}).cases[0], 1, None)).exact
    assert max(efforts) < 4e8


def test_a_figure_has_room_for_its_legend_and_no_control_character(monkeypatch):
    point = {1: Point(interval([1, 2]))}
    curves = Curves("x\x07", "y", dict.fromkeys(["WWWW1", "WWWW2", "WWWW3", "WWWW4", "WWWW\x015"], point))
    pages, add_legend = [], plot._add_legend
    monkeypatch.setattr(
        plot, "_add_legend", lambda page, *rest: (pages.append(page), add_legend(page, *rest))
    )
    ElementTree.fromstring(plot.draw(curves, "svg", plot.Look("a\x0bb\x1b"))[0])
    box = pages[0].legends[0].get_window_extent()
    assert box.x0 >= 0
    assert box.x1 <= pages[0].bbox.width


DRAWING = """
import random
import numpy as np
from radio_node.plugin import Policy
class Mine(Policy):
    name = "mine"
    def weight(self, step):
        return step.backlog + {draw}()
"""


@pytest.mark.parametrize(
    ("draw", "is_noted"), [("random.random", True), ("np.random.rand", True), ("self.rng.random", False)]
)
def test_a_plugin_that_draws_outside_its_seed_is_noted(tmp_path, draw, is_noted):
    (tmp_path / "mine.py").write_text(DRAWING.format(draw=draw))
    options = ("--duration", 2, "--plugin", "mine.py", "--set", "routing.policy=mine", "--json")
    summary = json.loads(cli("run", "--topology", "line:2", *options, cwd=tmp_path).stdout)
    assert ("the seed does not fix this run" in " ".join(summary["topologies"][0]["notes"])) == is_noted
