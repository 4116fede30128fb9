"""tne's figures of babeld, beside a packet capture and iperf3 on the same links at the same time.

Needs babeld, nftables, iproute2, tshark and iperf3.
"""

import json
import re
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import tne
from tne.rf.device_lab import Lab, address_of, device_lab
from tne.rf.sealed import sealed

RATE_PPS = 100
_BYTES = 500
_PORT = 17_400
# Of the payload, after the numbers of the run and the flow.
_SEQ = slice(12, 20)
# iperf3 gives up when its host has no route. So its client is behind the source, where no such error reaches it.
_AT_THE_SOURCE = """
ip link add name behind type veth peer name behind netns {pid}
ip address add 192.0.2.1/24 dev behind
ip link set dev behind up
nft 'add table ip behind; add chain ip behind out {{ type nat hook postrouting priority 100; }}'
nft 'add rule ip behind out ip saddr 192.0.2.2 masquerade'
"""
_BEHIND_IT = """
ip address add 192.0.2.2/24 dev behind
ip link set dev behind up
ip route add default via 192.0.2.1
nft 'add table ip quiet; add chain ip quiet in { type filter hook input priority 0; }'
nft 'add rule ip quiet in ip protocol icmp drop'
"""


class Figures(NamedTuple):
    offered: int
    delivered: int
    captured: int
    lost_percent: float
    iperf_lost_percent: float
    outage_s: float
    captured_gap_s: float
    recovery_s: float


def scenario(topology: str, hello_s: float) -> dict[str, Any]:
    """Give five nodes whose link 2-3 is cut. On the line it returns weak, and on the ring there is another way.

    That way opens only as the flow starts, or babeld might have settled on it.
    """
    start_s = 1 + 4 * hello_s
    cut_s = start_s + 2 + 4 * hello_s * (topology == "ring")
    stop_s = cut_s + 2 + 8 * hello_s
    links = [(1, 2), (2, 3), (3, 4), (4, 5)]
    events: list[dict[str, Any]] = [{"at_s": cut_s, "link": (2, 3), "state": "down"}]
    events += [{"at_s": cut_s + hello_s, "link": (2, 3), "quality": "weak"}] * (topology == "line")
    events += [{"at_s": start_s, "link": (5, 1), "quality": "strong"}] * (topology == "ring")
    timing = {"rate_pps": RATE_PPS, "arrivals": "constant", "start_s": start_s, "stop_s": stop_s}
    return {
        "name": topology,
        "links": [{"between": pair} for pair in links],
        "flows": [{"source": 1, "destinations": [3 if topology == "ring" else 5], **timing}],
        "events": events,
        "settings": {"run.duration_s": stop_s + 3},
    }


def with_hello(lab: Lab, hello_s: float) -> Path:
    path = lab.file.with_name(f"hello-{hello_s:g}.yaml")
    path.write_text(re.sub(r"-h \S+", f"-h {hello_s:g}", lab.file.read_text()))
    return path


def _shell(entry: Sequence[str], script: str) -> None:
    subprocess.run([*entry, "sh", "-ec", f"PATH=$PATH:/usr/sbin{script}"], check=True)


@contextmanager
def _running(entry: Sequence[str], command: str) -> Iterator[subprocess.Popen[str]]:
    words = [*entry, *shlex.split(command)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def measured(lab: Lab, topology: str, hello_s: float, out: Path) -> Figures:
    data = scenario(topology, hello_s)
    (flow,) = data["flows"]
    (end,) = flow["destinations"]
    capture = (
        f"tshark -l -n -i any -f 'udp dst port {_PORT} and dst host {address_of(end)}' -Y sll.pkttype==0 "
        "-T fields -e frame.time_epoch -e udp.payload"
    )
    length_s = flow["stop_s"] - flow["start_s"]
    client = f"iperf3 --json -u -c {address_of(end)} -b {8 * _BYTES * RATE_PPS} -l {_BYTES} -t {length_s:.0f}"
    with (
        sealed(lab.entries[1]) as behind,
        _running(lab.entries[end], capture) as tshark,
        _running(lab.entries[end], "iperf3 -s -1"),
        ThreadPoolExecutor() as pool,
    ):
        assert tshark.stdout
        assert tshark.stderr
        _shell(lab.entries[1], _AT_THE_SOURCE.format(pid=behind.pid))
        _shell(behind.entry, _BEHIND_IT)
        next(line for line in tshark.stderr if "Capture started" in line)
        run = pool.submit(tne.run, data, channel="rf", testbed=with_hello(lab, hello_s), out=out)
        run.add_done_callback(lambda _: tshark.terminate())
        first = tshark.stdout.readline()
        iperf = pool.submit(subprocess.check_output, [*behind.entry, *client.split()], timeout=120)
        rows = [line.split() for line in (first, *tshark.stdout)]
        results = run.result()
        iperf_lost_percent = json.loads(iperf.result())["end"]["sum"]["lost_percent"]
        _shell(lab.entries[1], "\nip link delete dev behind; nft delete table ip behind")
    own = results.flows.iloc[0]
    return Figures(
        own.offered,
        own.delivered,
        len({payload[_SEQ] for _, payload in rows}),
        100 * own.loss_share,
        iperf_lost_percent,
        own.longest_outage_s,
        float(np.diff([float(time_s) for time_s, _ in rows]).max()),
        results.recoveries.set_index("at_s").recovery_s[data["events"][0]["at_s"]],
    )


def main() -> None:
    with TemporaryDirectory() as folder, device_lab(Path(folder, "lab"), 5) as lab:
        cases = [("line", 1.0), ("ring", 0.5), ("ring", 1.0), ("ring", 2.0), ("ring", 4.0)]
        rows = [measured(lab, *case, Path(folder, str(at))) for at, case in enumerate(cases)]
    names = [f"{topology}, hello every {hello_s:g} s" for topology, hello_s in cases]
    print(pd.DataFrame(rows, index=names).round(3).to_string())


if __name__ == "__main__":
    main()
