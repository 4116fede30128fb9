"""Worker processes, on a machine that seems to have eight cores."""

import os
import signal
import subprocess
import sys

import pytest

import tne
from tests.harness import TNE, alive, cli, descendants, wait_for

pytestmark = pytest.mark.slow

# The first campaign has one run, so the controller solves its bound before any worker starts.
TWO_CAMPAIGNS = """
campaigns:
  first: {topology: line, duration: 3}
  second: {topology: [grid, ring, butterfly, "random:12"], duration: 3}
"""


def test_the_solver_starts_threads_there(eight_cores):
    program = (
        "import os; from scipy.optimize import milp; count = lambda: len(os.listdir('/proc/self/task'));"
        "before = count(); milp([1], integrality=[1]); print(count() - before)"
    )
    assert int(subprocess.check_output([sys.executable, "-c", program], env=os.environ | eight_cores)) > 0


def test_workers_that_start_after_a_bound_was_solved_finish(tmp_path, eight_cores):
    (tmp_path / "two.yaml").write_text(TWO_CAMPAIGNS)
    (tmp_path / "reports.py").write_text("raise SystemExit('this hides a package of tne')")
    done = cli("experiment", "two.yaml", "--out", "out", "--jobs", 8, cwd=tmp_path, env=eight_cores)
    assert done.returncode == 0, done.stderr
    assert list(tne.load(tmp_path / "out/campaigns/second").runs.status) == ["complete"] * 4


def test_a_worker_ends_on_sigterm_and_only_its_run_fails(tmp_path):
    command = [
        *TNE,
        "run",
        "--topology",
        "line:2",
        "--repeat",
        "4",
        "--duration",
        "300",
        "--jobs",
        "2",
        "--out",
        "out",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        partial = wait_for(lambda: list(tmp_path.glob("out/runs/.partial-*")))[0]
        worker = int(partial.name.split("-")[1])
        assert worker in descendants(process.pid)
        os.kill(worker, signal.SIGTERM)
        wait_for(lambda: not alive(worker), 5)
        assert "ended with status -15" in process.stderr.read()
    assert sorted(tne.load(tmp_path / "out").runs.status) == ["complete"] * 3 + ["failed"]
