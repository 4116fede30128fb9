"""Runs each test of inside.py in an outer network namespace, which has no way out."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.harness import ROOT, cli, need, plan_of, scenario
from topologies.errors import BadInput

INSIDE = Path(__file__).with_name("inside.py")
IP = {"source": 1, "destinations": [2], "ip": True}


@pytest.mark.wall_clock
@pytest.mark.parametrize("name", re.findall(r"^def (test_\w+)", INSIDE.read_text(), re.MULTILINE))
def test_in_a_sealed_namespace(name):
    for program, package in (("ping", "iputils-ping"), ("iperf3", "iperf3"), ("ip", "iproute2")):
        need(program, package)
    as_user = [] if os.geteuid() == 0 else ["--user", "--map-current-user", "--keep-caps"]
    command = [need("unshare", "util-linux"), *as_user, "--net", sys.executable, "-m", "pytest", "-q", "-s"]
    done = subprocess.run([*command, f"{INSIDE}::{name}"], cwd=ROOT, capture_output=True, text=True)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    if "skipped" in done.stdout:
        pytest.skip(done.stdout)


def test_the_ways_back_come_last_and_only_once(tmp_path):
    flows = [
        IP,
        {"source": 2, "destinations": [3]},
        IP | {"source": 3},
        IP | {"source": 2, "destinations": [3]},
    ]
    planned = plan_of(scenario(tmp_path, [(1, 2), (2, 3)], flows), realtime=True).cases[0].scenario.flows
    assert [(flow.source, *flow.destinations) for flow in planned] == [(1, 2), (2, 3), (3, 2), (2, 3), (2, 1)]


@pytest.mark.parametrize(
    ("flows", "says"),
    [
        ([IP], "needs the wall clock. Add --realtime"),
        ([IP, IP], "two flows carry IP from node 1 to 2"),
        ([IP | {"destinations": [2, 3]}], "has one destination"),
        ([IP | {"rate_pps": 3}], "Remove 'rate_pps'"),
    ],
)
def test_a_flow_that_cannot_carry_ip_is_refused(tmp_path, flows, says):
    with pytest.raises(BadInput, match=re.escape(says)):
        plan_of(scenario(tmp_path, [(1, 2), (2, 3)], flows))


@pytest.mark.slow
def test_exec_refuses_what_is_no_result_folder(tmp_path):
    done = cli("exec", tmp_path, 1, "--", "touch", tmp_path / "ran")
    assert done.returncode == 2
    assert "not a result folder" in done.stderr
    assert [*tmp_path.iterdir()] == []
