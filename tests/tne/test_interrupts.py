"""A signal to stop ends a campaign, wherever in the code it lands."""

import pytest

import tne
from tests.harness import cli

PLUGIN = """
import os, signal
from radio_node.plugin import Policy

def send():
    if not os.environ.get("SENT"):
        os.environ["SENT"] = "yes"
        signal.raise_signal(signal.{signal})

class Finaliser:
    def __del__(self):
        send()

def swallow():
    try: send()
    except: pass

def disguise():
    try: send()
    except KeyboardInterrupt: raise ImportError("initialization failed") from None

{on_load}

class Mine(Policy):
    name = "mine"
    def weight(self, step):
        {in_run}
        return step.backlog
"""


def stopped(folder, jobs=1, signal="SIGINT", on_load="", in_run=""):
    (folder / "mine.py").write_text(PLUGIN.format(signal=signal, on_load=on_load, in_run=in_run))
    command = ["run", "--topology", "line:2", "--duration", 2, "--repeat", 20, "--jobs", jobs, "--out", "out"]
    done = cli(*command, "--plugin", "mine.py", "--set", "routing.policy=mine", cwd=folder, env={})
    assert done.returncode == 130, done.stderr
    assert "Traceback" not in done.stderr
    statuses = tne.load(folder / "out").runs.status.tolist()
    assert statuses.count("interrupted") >= 19
    assert "failed" not in statuses


@pytest.mark.slow
@pytest.mark.parametrize(
    ("in_run", "signal"),
    [
        ("Finaliser()", "SIGINT"),
        ("Finaliser()", "SIGTERM"),
        ("swallow()", "SIGINT"),
        ("disguise()", "SIGINT"),
    ],
)
def test_an_interrupt_that_is_dropped_or_disguised_still_stops_the_campaign(tmp_path, in_run, signal):
    stopped(tmp_path, signal=signal, in_run=in_run)


@pytest.mark.slow
def test_an_interrupt_while_a_worker_starts_is_not_lost(tmp_path):
    stopped(tmp_path, jobs=2, on_load="os.register_at_fork(after_in_parent=send)")
