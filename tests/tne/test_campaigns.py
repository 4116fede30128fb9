"""Sweeps, comparisons, the gate, the nightly history and the cluster."""

import csv
import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from xml.etree import ElementTree

import pytest

import tne
from tests.harness import ROOT, TNE, changed_code, cli, run, scenario, wait_for

pytestmark = pytest.mark.slow

NAME = "=a_b & <i>$x$ \\input{y}"


def test_a_sweep_crosses_its_settings_with_paired_seeds(tmp_path, open_report):
    sweep = {"traffic.rate_pps": [20, 5], "radio.channels_ghz": [[2.41], [2.41, 2.43]]}
    results = tne.run(
        ["line:2", "line:3"],
        repeat=2,
        duration=3,
        settings={"traffic.rate_pps": 1},
        sweep=sweep,
        out=tmp_path,
    )
    assert len(set(results.runs.run)) == 16
    offered = results.flows.groupby(["traffic.rate_pps", "seed"]).offered
    assert (offered.nunique() == 1).all()
    assert offered.mean()[20].min() > offered.mean()[5].max()
    plotted = open_report(results.report).eval_on_selector(
        "[aria-label=Throughput]", "chart => chart.data[0]"
    )
    assert plotted["x"] == [5, 20]
    assert len(plotted["error_y"]["array"]) == 2


def test_a_dry_run_lists_the_plan_and_makes_nothing(tmp_path):
    result = cli(
        "run",
        "--topology",
        "grid",
        "--sweep",
        "coding.block_size=2,4",
        "--repeat",
        2,
        "--dry-run",
        cwd=tmp_path,
    )
    assert result.stdout.splitlines()[2:] == [
        "grid, coding.block_size=4, seed 1",
        "grid, coding.block_size=4, seed 2",
        "4 runs",
    ]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("sweep", "says"),
    [("coding.blok_size=1", "Did you mean"), ("mac.acks=true,yes", "twice"), ("mac.acks", "KEY=V1")],
)
def test_a_bad_sweep_is_refused(sweep, says):
    result = cli("run", "--topology", "grid", "--sweep", sweep, "--dry-run")
    assert result.returncode == 2
    assert says in result.stderr


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    path = scenario(folder, [(1, 2)], [{"source": 1, "destinations": [2]}], name=NAME)
    made = {
        "base": run(folder, [path, "line:3"], duration=6, repeat=4),
        "slow": run(folder, [path, "line:3"], {"radio.turnaround_ms": 6}, duration=6, repeat=4),
        "part": run(folder, path, duration=6, repeat=4),
        "other": run(folder, "ring:3", duration=1),
    }
    return {name: results.path.rename(folder / name) for name, results in made.items()}


def test_a_comparison_of_moved_folders_gives_a_verdict_and_exports(folders, tmp_path, open_report):
    result = cli("compare", folders["base"], folders["slow"], "--out", tmp_path / "c.html")
    assert "slow against base: " in result.stdout
    assert "worse in throughput" in result.stdout
    assert "radio.turnaround_ms\t0.2\t6" in open_report(tmp_path / "c.html").locator("main").inner_text()
    with (tmp_path / "c-export/changes.csv").open(encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    before, after = (tne.load(folders[name]).runs.throughput_pps[:4].mean() for name in ("base", "slow"))
    assert row["case"] == "'" + NAME
    assert row["paired"] == "True"
    assert float(row["change"]) == pytest.approx(after - before)
    assert (
        r"=a\_b \& \textless{}i\textgreater{}\$x\$ \textbackslash{}input\{y\}"
        in (tmp_path / "c-export/changes.tex").read_text()
    )
    assert ElementTree.parse(tmp_path / "c-export/throughput.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("current", "status", "says"),
    [
        ("base", 0, "identical"),
        ("slow", 1, "throughput: regressed"),
        ("part", 1, "missing here"),
        ("other", 1, "Nothing is in common"),
    ],
)
def test_the_gate(folders, tmp_path, open_report, current, status, says):
    result = cli(
        "regress",
        folders[current],
        "--baseline",
        folders["base"],
        "--junit",
        tmp_path / "j.xml",
        "--out",
        tmp_path / "g.html",
    )
    assert result.returncode == status
    assert says in result.stdout + result.stderr
    suite = ElementTree.parse(tmp_path / "j.xml").getroot()[0]
    assert bool(int(suite.get("failures")) + int(suite.get("errors"))) == bool(status)
    assert says in open_report(tmp_path / "g.html").locator("main").inner_text()


def test_a_damaged_or_missing_run_fails_the_gate_and_a_newer_format_is_refused(folders, tmp_path):
    copy = shutil.copytree(folders["base"], tmp_path / "copy")
    (copy / "runs/line-3-seed1/packets.parquet").write_bytes(b"")
    shutil.rmtree(copy / "runs/line-3-seed2")
    result = cli("regress", copy, "--baseline", folders["base"])
    assert result.returncode == 1
    assert all(
        text in result.stderr for text in ("line-3-seed1/packets.parquet: damaged", "line-3-seed2: missing")
    )
    (copy / "campaign.json").write_text('{"format": 99}')
    result = cli("compare", folders["base"], copy, "--out", tmp_path / "c.html")
    assert result.returncode == 2
    assert "Upgrade tne" in result.stderr


DROPS_ONE_IN_FIVE = """
_enqueue = PacketQueues._enqueue


def _leaky(self, now_us, seq, body, destination):
    if self.source_of or seq % 5:
        return _enqueue(self, now_us, seq, body, destination)
    self._log.packet(now_us, PacketEvent.OVERFLOW, self.flow, seq, destination, 0)
    return True


PacketQueues._enqueue = _leaky
"""


def test_a_leaky_relay_turns_the_nightly_red_and_only_accept_moves_the_baseline(tmp_path, open_report):
    faulty, history = (
        changed_code(tmp_path, "radio_node/network/packet_queues.py", DROPS_ONE_IN_FIVE),
        tmp_path / "history",
    )

    def night(*more, env=None):
        suite = [
            "--channel",
            "packet",
            "--topology",
            "line:3",
            "--duration",
            20,
            "--set",
            "traffic.rate_pps=15",
            "--jobs",
            1,
            "--repeat",
            5,
        ]
        return cli("nightly", "--history", history, *suite, *more, env=env, cwd=tmp_path)

    results = [night(), night(), night(env=faulty), night(env=faulty)]
    assert [result.returncode for result in results] == [0, 0, 1, 1]
    assert "throughput: regressed" in results[2].stderr
    first_bad = json.loads((history / "history.json").read_text())["nights"][2]
    text = open_report(history / "index.html").locator("main").inner_text()
    assert f"The first bad night was {first_bad['name']}." in text
    assert first_bad["changed"] == ["the code (radio_node/network/packet_queues.py)"]
    assert [night("--accept", env=faulty).returncode, night(env=faulty).returncode] == [0, 0]


def test_a_cluster_gives_the_local_digests_though_a_worker_dies_and_refuses_other_code(tmp_path):
    address_file = tmp_path / "scheduler.json"
    quiet = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False", "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    with ExitStack() as stack:

        def start(program, *arguments, env=None):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.{program}",
                "--host",
                "127.0.0.1",
                "--no-dashboard",
            ]
            command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", address_file, *arguments]
            log = stack.enter_context((tmp_path / "dask.log").open("a"))
            process = stack.enter_context(
                subprocess.Popen(command, env=os.environ | quiet | (env or {}), stderr=log, cwd=tmp_path)
            )
            stack.callback(process.kill)
            return process

        def workers(count):
            wait_for(lambda: (tmp_path / "dask.log").read_text().count("Registered to") == count)

        start("dask_scheduler", "--port", "0")
        victim, _ = (start("dask_worker", "--nthreads", "1", "--no-nanny") for _ in range(2))
        workers(2)
        arguments = [
            "run",
            "--topology",
            "grid",
            "--repeat",
            "8",
            "--duration",
            "15",
            "--scheduler",
            json.loads(address_file.read_text())["address"],
        ]
        with subprocess.Popen([*TNE, *arguments, "--out", tmp_path / "far"]) as campaign:
            wait_for(lambda: list(tmp_path.glob("far/runs/grid*")))
            victim.kill()
            assert len(list(tmp_path.glob("far/runs/grid*"))) < 8
        assert campaign.returncode == 0
        start(
            "dask_worker",
            "--nthreads",
            "1",
            "--no-nanny",
            env=changed_code(tmp_path, "radio_node/node.py", "# other"),
        )
        workers(3)
        refused = cli(*arguments, cwd=tmp_path)
    assert refused.returncode == 2
    assert "have other code" in refused.stderr
    assert (
        tne.load(tmp_path / "far").runs.digest.tolist()
        == run(tmp_path, "grid", duration=15, repeat=8).runs.digest.tolist()
    )


def test_a_stored_result_of_format_1_still_opens_whole(tmp_path):
    copy = shutil.copytree(ROOT / "tests/data/result-format-1", tmp_path / "old")
    stored = tne.load(copy)
    assert cli("report", copy).returncode == cli("regress", copy, "--baseline", copy).returncode == 0
    for table in ("runs", "flows", "nodes", "links", "channels"):
        old = getattr(stored, table).dropna(axis="columns", how="all")  # its bounds were null
        assert getattr(tne.load(copy), table)[old.columns].round(9).equals(old.round(9))
    assert tne.load(copy).flows.bound_share.between(0, 1).all()
