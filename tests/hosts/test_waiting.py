"""Queueing for hosts that someone else holds, against real sshd."""

import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from queue import Queue
from types import SimpleNamespace

import pytest

import tne
from tests.harness import TNE, cli
from tne.cli.gate import nightly
from tne.engine.errors import HostError
from tne.hosts import testbed, turns
from tne.hosts.connections import SshHosts
from tne.hosts.ssh_executor import SshExecutor


def hold(file, *numbers, wait=False):
    return SshExecutor(SshHosts(testbed.load(file)), {"": {n: n for n in numbers}}, wait)


def test_a_waiter_names_its_holder_once_holds_nothing_and_then_runs(lab, tmp_path):
    arguments = ["run", "--topology", "line:2", "--duration", "1", "--testbed", str(lab.file)]
    call = f"import tne; tne.run('line:3', duration=1, testbed={str(lab.file)!r}, wait=True, out='out')"
    with ExitStack() as started:

        def start(*words):
            process = subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
            started.enter_context(process)
            started.callback(process.terminate)
            return process

        with hold(lab.file, 2, 3):
            waiter, leaver = start(sys.executable, "-c", call), start(*TNE, *arguments, "--wait")
            for process in (waiter, leaver):
                assert "host 2 (radio2): in use by" in process.stderr.readline()
            refused = cli(*arguments, cwd=tmp_path)
            assert (refused.returncode, "--wait" in refused.stderr) == (1, True)
            leaver.send_signal(signal.SIGINT)
            assert "Traceback" not in leaver.stderr.read()
            assert leaver.wait() == 130
            with hold(lab.file, 1):
                assert waiter.poll() is None
        assert not re.search("radio[23]", waiter.stderr.read())
        assert waiter.wait() == 0
    assert tne.load(tmp_path / "out").runs.status.tolist() == ["complete"]
    assert not (tmp_path / "runs").exists()
    lab.assert_clean()


def test_the_earlier_of_two_waiters_goes_first_however_they_number_the_hosts(lab, tmp_path, monkeypatch):
    """Both are overtaken, and each keeps a host that the other needs."""
    (tmp_path / "own").mkdir()
    files = [lab.file, lab.variant(tmp_path / "own", hosts="{1: radio3, 2: radio2, 3: radio1}")]
    steps = {}
    pauses = {}

    def pause(seconds):
        pauses[threading.get_ident()].put("waits")
        steps[threading.get_ident()].get(timeout=60)

    def waiter(file, go, said):
        steps[threading.get_ident()], pauses[threading.get_ident()] = go, said
        with hold(file, 1, 2, 3, wait=True):
            said.put("runs")
            go.get(timeout=60)
        said.put("ended")

    def step(number):
        queues[number][0].put(None)
        return queues[number][1].get(timeout=60)

    monkeypatch.setattr(turns, "time", SimpleNamespace(sleep=pause, monotonic=lambda: 0))
    queues = [(Queue(), Queue()) for _ in files]
    with ThreadPoolExecutor(2) as pool, ExitStack() as late_on_2, ExitStack() as late_on_3:
        with hold(lab.file, 1):
            for file, (go, said) in zip(files, queues, strict=True):
                pool.submit(waiter, file, go, said)
                assert said.get(timeout=60) == "waits"
            late_on_2.enter_context(hold(lab.file, 2))
            late_on_3.enter_context(hold(lab.file, 3))
        assert step(1) == "waits"  # and keeps radio1
        late_on_3.close()
        assert step(0) == "waits"  # and keeps radio3
        with pytest.raises(HostError, match="in use"), hold(lab.file, 3):
            pass
        late_on_2.close()
        assert [step(n) for n in (1, 0, 1, 0, 1, 1)] == ["waits", "runs", "waits", "ended", "runs", "ended"]
    lab.assert_clean()


def test_the_nightly_waits_unless_told_not_to():
    given = ([], ["--no-wait"])
    contexts = [nightly.make_context("nightly", ["--history", "h", *words]) for words in given]
    assert [context.params["wait"] for context in contexts] == [True, False]
