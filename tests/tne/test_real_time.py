"""Real datagrams across the packet channel."""

import os
import pty
import re
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tne
from radio_node.transport.fragments import Joiner, split
from tests.harness import TNE, cli, free_udp_port, need, scenario, wait_for
from topologies.catalogue import find

pytestmark = pytest.mark.slow


@given(st.lists(st.binary(max_size=60), max_size=6), st.integers(5, 30), st.randoms(use_true_random=False))
def test_datagrams_are_rejoined_from_packets_in_any_order(datagrams, packet_bytes, rng):
    packets = list(enumerate(packet for datagram in datagrams for packet in split(datagram, packet_bytes)))
    assert all(len(packet) <= packet_bytes for _, packet in packets)
    rng.shuffle(packets)
    joiner = Joiner()
    assert sorted(found for packet in packets if (found := joiner.add(*packet)) is not None) == sorted(
        datagrams
    )


@contextmanager
def running(*arguments):
    """It is entered once the port is open, and left once the run has ended well."""
    command = [*TNE, "run", "--realtime", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "takes datagrams on 127.0.0.1:" in process.stderr.readline()
        yield
        errors = process.stderr.read()
    assert process.returncode == 0, errors


def test_socat_sends_datagrams_across_the_line(tmp_path):
    socat, inlet, outlet, got = need("socat", "socat"), free_udp_port(), free_udp_port(), tmp_path / "got"
    flow = {"source": 1, "destinations": [7], "udp_in": inlet, "udp_out": f"localhost:{outlet}"}
    path = scenario(tmp_path, find("line").scenario.as_data()["links"], [flow])
    datagrams = [Random(size).randbytes(size) for size in (1, 496, 497, 9000)]
    with (
        got.open("wb") as file,
        subprocess.Popen(
            [socat, "-u", "-b65535", f"UDP4-RECV:{outlet},bind=127.0.0.1", "-"], stdout=file
        ) as receiver,
    ):
        try:
            with running("--topology", path, "--duration", 10, "--out", tmp_path / "out"):
                for datagram in datagrams:
                    (tmp_path / "one").write_bytes(datagram)
                    subprocess.run(
                        [socat, "-u", "-b65535", tmp_path / "one", f"UDP4-SENDTO:127.0.0.1:{inlet}"],
                        check=True,
                    )
            wait_for(lambda: got.stat().st_size == sum(map(len, datagrams)), 5)
        finally:
            receiver.terminate()
    assert all(datagram in got.read_bytes() for datagram in datagrams)
    results = tne.load(tmp_path / "out")
    assert (results.flows.offered[0], results.flows.delivered[0]) == (1 + 1 + 2 + 19,) * 2
    assert results.runs.wall_s[0] >= 10
    assert results.runs["steady.rule"][0] == "changing"


def test_a_coded_flow_on_hosts_reaches_each_destinations_address_and_a_flood_is_refused(tmp_path, lab):
    inlet, outlets = free_udp_port(), [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2)]
    with outlets[0], outlets[1]:
        for outlet in outlets:
            outlet.bind(("127.0.0.1", 0))
            outlet.settimeout(20)
        flow = {
            "source": 1,
            "destinations": [2, 3],
            "udp_in": inlet,
            "udp_out": [o.getsockname()[1] for o in outlets],
        }
        path = scenario(tmp_path, [(1, 2), (1, 3)], [flow])
        with running("--topology", path, "--duration", 5, "--testbed", lab.file, "--out", tmp_path / "out"):
            for datagram in [b"", *[bytes(60_000)] * 15]:
                outlets[0].sendto(datagram, ("127.0.0.1", inlet))
                time.sleep(0.02)
        assert [outlet.recv(99) for outlet in outlets] == [b"", b""]
    flow = tne.load(tmp_path / "out").flows.iloc[0]
    assert flow.pending > 700
    assert flow.lost == flow["lost_by_cause.source_full"] > 0


def test_the_pace_changes_no_event_and_a_terminal_shows_each_node(tmp_path):
    ours, theirs = pty.openpty()
    command = [
        *TNE,
        "run",
        "--topology",
        "line:3",
        "--duration",
        "2",
        "--realtime",
        "--out",
        tmp_path / "paced",
    ]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm", "NO_COLOR": "1"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError), os.fdopen(ours, "rb", buffering=0) as terminal:
            while more := terminal.read(9999):
                shown += more
    assert re.search(r"1 +sending +2\.4\d +[1-9]\d", re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode()))
    assert (
        tne.load(tmp_path / "paced").runs.digest[0]
        == tne.run("line:3", duration=2, out=tmp_path / "free").runs.digest[0]
    )


@pytest.mark.parametrize(
    ("options", "message"), [([], "Add --realtime"), (["--realtime"], "Address already in use")]
)
def test_a_port_that_cannot_be_served_is_bad_input(tmp_path, options, message):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        flow = {"source": 1, "destinations": [2], "udp_in": taken.getsockname()[1], "udp_out": 9}
        result = cli("run", "--topology", scenario(tmp_path, [(1, 2)], [flow]), *options, cwd=tmp_path)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr
