"""Whole runs on the mesh."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf

import tne
from tests.harness import cli, descendants, plan_of, run, scenario
from tne.engine.backends import VirtualTimeBackend
from tne.engine.execute import execute
from tne.hosts.subprocesses import SubprocessExecutor
from topologies.names import BUILT_IN


@pytest.mark.parametrize("topology", BUILT_IN)
def test_every_topology_delivers_as_on_the_packet_channel(tmp_path, topology):
    settings = {"traffic.rate_pps": 8}
    mesh = tne.run(topology, channel="mesh", duration=6, settings=settings, out=tmp_path / "mesh").flows.iloc[
        0
    ]
    packet = run(tmp_path, topology, settings, duration=6).flows.iloc[0]
    assert mesh.offered == packet.offered
    assert mesh.lost == 0
    assert mesh.corrupt == 0
    assert mesh.delivered == pytest.approx(packet.delivered, rel=0.3)
    assert ("coding.generations" in mesh) == (topology == "butterfly")


def test_one_seed_gives_one_digest_beside_a_cpu_hog_and_over_ssh(tmp_path, lab):
    links = [{"between": (1, 2), "quality": "weak"}, {"between": (2, 3), "loss_db": 88, "fading": "rayleigh"}]
    path = scenario(tmp_path, links, [{"source": 1, "destinations": [3]}])

    def digest(name, **options):
        return tne.run(path, channel="mesh", duration=3, out=tmp_path / name, **options).runs.digest[0]

    alone = digest("alone")
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as hog:
        try:
            assert digest("loaded") == alone
        finally:
            hog.kill()
    assert digest("ssh", testbed=lab.file) == alone
    assert digest("other", seed=2) != alone


def test_a_capture_is_valid_sigmf_and_the_report_draws_it(tmp_path, open_report):
    path = scenario(tmp_path, [{"between": (1, 2), "offset_hz": 9000}], [{"source": 1, "destinations": [2]}])
    settings = {"run.capture_s": 0.3, "radio.modulation": "qpsk"}
    results = tne.run(path, channel="mesh", duration=1.5, capture=2, settings=settings, out=tmp_path / "out")
    recording = sigmf.fromfile(next(results.path.glob("runs/*/capture.sigmf-meta")))
    recording.validate()
    assert 250_000 < len(recording.read_samples()) <= 300_000
    ends_us = {
        c["core:global_index"] + 320 + a["core:sample_count"]
        for c, a in zip(recording.get_captures(), recording.get_annotations(), strict=True)
    }
    assert results.events("heard").query("node == 2").t_us.iloc[0] in ends_us
    points = open_report(results.report).eval_on_selector(
        "[aria-label=Constellation]", "chart => chart.data[0]"
    )
    assert (
        np.mean((np.array(points["x"]) + 1j * np.array(points["y"]))[400:] ** 4).real > 0.7
    )  # four clusters


def test_without_gnu_radio_the_mesh_is_refused_with_the_install_command(tmp_path):
    result = cli(
        "run",
        "--topology",
        "line",
        "--channel",
        "mesh",
        cwd=tmp_path,
        env={"TNE_GNURADIO_PYTHON": "/bin/false"},
    )
    assert result.returncode == 2
    assert "apt install" in result.stderr
    assert not (tmp_path / "runs").exists()


def test_adaptive_carries_on_the_mesh_what_it_does_on_the_packet_channel(tmp_path):
    echo = {"between": (2, 3), "loss_db": 90, "multipath": [{"delay_us": 5, "gain_db": -1}]}
    path = scenario(tmp_path, [(1, 2), echo], [{"source": 1, "destinations": [3]}])
    packet, mesh = (
        run(tmp_path, path, profile="adaptive", duration=8, channel=channel) for channel in ("packet", "mesh")
    )
    assert mesh.runs.throughput_pps[0] == pytest.approx(packet.runs.throughput_pps[0], rel=0.2)
    assert mesh.runs.throughput_pps[0] > 30
    assert mesh.links["scheme_share.64qam_3/4"][0] > 0.9


def test_twenty_runs_leave_no_process_descriptor_or_shared_memory(tmp_path, python):
    def held():
        creators = [int(line.split()[4]) for line in Path("/proc/sysvipc/shm").read_text().splitlines()[1:]]
        orphans = [pid for pid in creators if not Path(f"/proc/{pid}").exists()]
        return descendants(os.getpid()), len(list(Path("/proc/self/fd").iterdir())), orphans

    runs = list(plan_of("line:2", duration=0.2, repeat=21, channel="mesh").runs())
    at_first = descendants(os.getpid())
    with SubprocessExecutor(python) as executor:
        execute(runs[0], tmp_path, VirtualTimeBackend(executor), float)
        before = held()
        for each in runs[1:]:
            execute(each, tmp_path, VirtualTimeBackend(executor), float)
        assert held() == before
    assert descendants(os.getpid()) == at_first
    assert [json.loads(path.read_text())["status"] for path in tmp_path.glob("*/run.json")] == [
        "complete"
    ] * 21
    assert not list(tmp_path.glob(".*"))


def test_a_run_on_nodes_that_have_served_another_gives_the_digest_of_new_ones(tmp_path, python):
    lossy = {"duration": 2, "channel": "mesh", "settings": {"links.*.loss_db": 96}}
    second = run(tmp_path, "line:3", repeat=2, **lossy).runs.digest.iloc[1]
    assert run(tmp_path, "line:3", seed=2, **lossy).runs.digest.tolist() == [second]


@pytest.mark.parametrize("protocol", ["csma", "common_channel", "tdma"])
def test_every_baseline_delivers_as_on_the_packet_channel(tmp_path, protocol):
    settings = {"traffic.rate_pps": 10, "mac.protocol": protocol}
    mesh = tne.run("line:3", channel="mesh", duration=4, settings=settings, out=tmp_path / "mesh").flows
    assert mesh.delivered[0] == pytest.approx(
        run(tmp_path, "line:3", settings, duration=4).flows.delivered[0], abs=3
    )
    assert mesh.delivered[0] > 15


def test_a_plugins_error_gives_its_line_and_no_traceback(tmp_path):
    (tmp_path / "bad.py").write_text(
        "from radio_node.plugin import Policy\n"
        "class Bad(Policy):\n"
        "    name = 'bad'\n"
        "    def weight(self, step): return 1 / 0\n"
    )
    options = ("--channel", "mesh", "--duration", 2, "--plugin", "bad.py", "--set", "routing.policy=bad")
    result = cli("run", "--topology", "line:2", *options, cwd=tmp_path)
    assert "bad.py line 4: ZeroDivisionError" in result.stderr
    assert "Traceback" not in result.stderr
