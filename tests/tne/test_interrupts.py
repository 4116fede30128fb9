"""A signal to stop ends a campaign, wherever in the code it lands."""

import os
import signal
import subprocess
import sys

import pytest

import tne
from tests.harness import TNE, alive, cli, descendants, wait_for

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

class Mine(Policy):
    name = "mine"
    def weight(self, step):
        {in_run}
        return step.backlog
"""


def stopped(folder, signal, in_run):
    (folder / "mine.py").write_text(PLUGIN.format(signal=signal, in_run=in_run))
    command = ["run", "--topology", "line:2", "--duration", 2, "--repeat", 20, "--jobs", 1, "--out", "out"]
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
@pytest.mark.parametrize("processes", [1, 2, 3, 4])
def test_an_interrupt_while_the_workers_start_is_not_lost(tmp_path, processes):
    command = [*TNE, "run", "--topology", "line:2", "--repeat", "500", "--jobs", "2", "--out", "out"]
    with subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        wait_for(lambda: len(descendants(process.pid)) >= processes)
        started = descendants(process.pid)
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Traceback" in said) == (130, False), said
    wait_for(lambda: not any(map(alive, started)), 10)


IN_AN_IMPORT = """
import signal, sys, time

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def interrupt(event, arguments):
    if event == "import" and arguments[0] == {module!r} and not sent:
        sent.append(True)
        {how}

sent = []
sys.addaudithook(interrupt)
from tne.__main__ import start
start()
"""


@pytest.mark.parametrize(
    ("module", "how"),
    [
        ("click", "signal.raise_signal(signal.SIGINT)"),
        ("galois", "Finaliser()"),
    ],
)
def test_one_interrupt_ends_a_study_at_any_time(tmp_path, module, how):
    program = IN_AN_IMPORT.format(module=module, how=how)
    done = subprocess.run(
        [sys.executable, "-c", program, "study", "field-size"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.strip()) == (130, "Interrupted.")
    assert not list(tmp_path.iterdir())


def test_nothing_is_imported_before_an_interrupt_can_be_answered():
    program = "import sys; before = set(sys.modules); import tne.__main__; print(*sorted(set(sys.modules) - before))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == [
        "tne",
        "tne.__main__",
    ]
