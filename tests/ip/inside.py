"""Real IP programs across the network. test_ip.py runs these, in a namespace of their own."""

import json
import os
import re
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import tne
from radio_node.host.namespace import identity
from tests.harness import TNE, alive, cli, descendants, need, scenario, wait_for
from tests.rf.conftest import rack, radios, software  # noqa: F401


def own_network():
    return [subprocess.check_output([need("ip", "iproute2"), what]) for what in ("address", "route")]


@pytest.fixture(scope="session", autouse=True)
def sealed():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is not a namespace of the test's own"
    subprocess.run([need("ip", "iproute2"), "link", "set", "lo", "up"], check=True)
    before = own_network()
    yield
    assert own_network() == before


def line(folder, nodes, **more):
    flow = {"source": nodes[0], "destinations": nodes[-1:], "ip": True}
    return scenario(folder, [nodes[at : at + 2] for at in range(len(nodes) - 1)], [flow], **more)


@contextmanager
def running(out, *arguments):
    command = [*TNE, "run", "--out", str(out), *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "carry IP" in (said := process.stderr.readline()), said + process.stderr.read()
            yield process
        finally:
            process.terminate()


def answered(output):
    return {int(number) for number in re.findall(r"bytes from .* icmp_seq=(\d+)", output)}


def test_ping_crosses_the_line_and_back_except_while_a_link_is_down(tmp_path):
    events = [{"at_s": 8, "link": (3, 4), "state": "down"}, {"at_s": 14, "link": (3, 4), "state": "up"}]
    path, out = line(tmp_path, [1, 2, 3, 4, 5, 6, 300], events=events), tmp_path / "out"
    with running(out, "--topology", path, "--realtime", "--duration", 21) as run:
        began = cli("exec", out, 1, "--", "date", "+%s.%N").stdout
        pinged = cli("exec", out, 1, "--", "ping", "-D", "-i", 0.5, "10.77.1.44")
        assert run.wait() == 0
    # The run's end has ended ping.
    assert pinged.returncode == -signal.SIGTERM
    times_s = [float(time) - float(began) for time in re.findall(r"\[([\d.]+)\] 64 bytes", pinged.stdout)]
    assert sum(time < 8 for time in times_s) >= 6
    assert sum(time > 13 for time in times_s) >= 6
    assert not [time for time in times_s if 8.5 < time < 12]
    flows = tne.load(out).flows
    assert flows.source.tolist() == [1, 300]
    assert flows.delivered.min() >= len(times_s)
    refused = cli("exec", out, 1, "--", "true")
    assert refused.returncode == 2
    assert "its run is over" in refused.stderr


def test_iperf3_moves_tcp_across_three_nodes(tmp_path):
    path, out = line(tmp_path, [1, 2, 3]), tmp_path / "out"
    with running(out, "--topology", path, "--realtime", "--duration", 60):
        assert cli("exec", out, 3, "--", "iperf3", "--server", "--daemon").returncode == 0
        assert "Name one of 1, 3" in cli("exec", out, 2, "--", "true").stderr
        assert "unreachable" in cli("exec", out, 1, "--", "ping", "-c", 1, "10.77.0.2").stderr
        assert cli("exec", out, 1, "--", "sh", "-c", "exit 7").returncode == 7
        moved = cli("exec", out, 1, "--", "iperf3", "--client", "10.77.0.3", "--time", 8, "--json")
    # Two hops carry at most 31.25 packets of 500 bytes a second.
    assert 30_000 < json.loads(moved.stdout)["end"]["sum_received"]["bits_per_second"] < 125_000


@pytest.mark.parametrize("victims", ["the controller", "its helpers too"])
def test_nothing_is_left_after_kill_9(tmp_path, victims):
    path, out = line(tmp_path, [1, 2]), tmp_path / "out"
    with running(out, "--topology", path, "--realtime", "--duration", 60) as run:
        helpers = descendants(run.pid)
        namespaces = {identity(pid) for pid in helpers}
        stubborn = "trap '' TERM; setsid sleep 100 & echo in; exec sleep 100"
        with subprocess.Popen(
            [*TNE, "exec", out, "2", "--", "sh", "-c", stubborn], stdout=subprocess.PIPE
        ) as program:
            program.stdout.readline()
            inside = [
                int(path.name) for path in Path("/proc").glob("[0-9]*") if identity(path.name) in namespaces
            ]
            assert len(namespaces) == 2
            assert len(inside) == 4
            for pid in [*(helpers if victims == "its helpers too" else []), run.pid]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            wait_for(lambda: not any(map(alive, inside)), 10)
    assert "its run is over" in cli("exec", out, 1, "--", "true").stderr


def test_a_system_that_allows_no_namespace_is_told_what_is_needed(tmp_path):
    # The limit is that of a user namespace made for this.
    script = 'echo 0 > /proc/sys/user/max_net_namespaces && exec "$@"'
    command = [*TNE, "run", "--topology", line(tmp_path, [1, 2]), "--realtime", "--out", tmp_path / "out"]
    done = subprocess.run(
        ["unshare", "-r", "sh", "-c", script, "sh", *command], capture_output=True, text=True
    )
    assert (done.returncode, "user namespaces or root" in done.stderr) == (2, True), done.stderr


def test_on_radios_the_device_is_on_the_nodes_host(radios, tmp_path):  # noqa: F811
    out, where = tmp_path / "out", ["--channel", "rf", "--testbed", radios.file(hosts=2)]
    with running(out, "--topology", line(tmp_path, [1, 2]), *where, "--duration", 60):
        home = cli("exec", out, 2, "--", "sh", "-c", 'echo "$HOME" "$1"', "sh", "$(it's) text").stdout
        pinged = cli("exec", out, 1, "--", "ping", "-c", 2, "-w", 30, "10.77.0.2")
    assert home == f"{radios.lab.folder}/radio2 $(it's) text\n"
    assert len(answered(pinged.stdout)) >= 2, pinged.stdout + pinged.stderr
    radios.assert_at_rest()
