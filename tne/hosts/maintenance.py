"""What `tne testbed check`, `deploy`, `status` and `stop` do on each host."""

import re
import time
from collections.abc import Callable
from typing import Any

from radio_node.phy.usrp.setup import BUFFER_BYTES
from tne.engine.errors import HostError
from tne.hosts.bundle import bundle
from tne.hosts.connections import SshHosts, deploy, on_each
from tne.hosts.link import AgentLink, close_all
from tne.hosts.testbed import Host, Testbed
from tne.hosts.turns import held_by

Row = dict[str, Any]
_LEAST_FREE_BYTES = 200_000_000
_MOST_OFFSET_S = 1.0
_BUFFERS = dict.fromkeys(("rmem_max", "wmem_max"), BUFFER_BYTES)


def on_hosts(testbed: Testbed, task: Callable[[AgentLink, Host], Row]) -> list[Row]:
    """Do the work on each host, and give a row for each. `faults` stop a run; `notes` do not."""
    hosts = SshHosts(testbed)

    def visit(number: int) -> Row:
        link = hosts.link(number)
        try:
            return task(link, testbed.hosts[number])
        finally:
            close_all([link])

    try:
        outcomes = on_each(testbed.hosts, visit)
    finally:
        hosts.close()
    return [
        {"node": number, "host": hosts.label(number), "reachable": True, "faults": [], "notes": []}
        | ({"reachable": False, "faults": [str(outcome)]} if isinstance(outcome, HostError) else outcome)
        for number, outcome in outcomes.items()
    ]


def _clock_offset_s(link: AgentLink) -> float:
    """Estimate a host's clock offset from the quickest of a few round trips."""
    trips = []
    for _ in range(5):
        before = time.time()
        theirs = link.ask("clock")["time"]
        after = time.time()
        trips.append((after - before, theirs - (before + after) / 2))
    return float(min(trips)[1])


def _release(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


def check(link: AgentLink, host: Host) -> Row:
    row: Row = link.ask("probe") | {"clock_offset_s": _clock_offset_s(link)}
    row |= {name: link.ask("version", of=name)["version"] for name in ("numpy", "gnuradio", "uhd")}
    old_gnuradio = row["gnuradio"] and _release(row["gnuradio"])[:2] != (3, 10)
    upgrade = (
        f"has GNU Radio {row['gnuradio']}, and radios and the mesh need 3.10, as in Debian 12 or Ubuntu 22.04"
    )
    firmware = host.usrp and host.usrp.firmware
    faults = {
        f"has a radio on USB, but not its image {firmware}. Fetch UHD's images: sudo uhd_images_downloader": firmware
        and not link.ask("has_image", name=firmware)["has"],
        "needs numpy. Install it: apt install python3-numpy": not row["numpy"],
        f"has numpy {row['numpy']}, and needs 1.21 or later. Set 'python' to one that has it, or upgrade the system.": (
            row["numpy"] and _release(row["numpy"]) < (1, 21)
        ),
        upgrade: old_gnuradio and host.usrp,
        f"cannot write to {row['workdir']}. Set another workdir in the testbed file.": not row["writable"],
        "has under 200 MB of disk for logs. Free some, or set another workdir.": row["free_bytes"]
        < _LEAST_FREE_BYTES,
        "has a usrp, but no gr-uhd. Install it: apt install gnuradio python3-uhd": host.usrp
        and not row["uhd"],
    }
    small = [name for name, least in _BUFFERS.items() if row.get(name, least) < least]
    notes = {
        upgrade: old_gnuradio and not (host.usrp or host.device),
        "has socket buffers that a USRP may overflow. To raise them: sysctl -w "
        + " ".join(f"net.core.{name}={_BUFFERS[name]}" for name in small): host.usrp
        and "addr=" in host.usrp.setup.args
        and small,
        "has a radio with no calibration, so its powers are a guess": host.usrp and not host.usrp.calibration,
        "has no GNU Radio, which the mesh needs. For it: apt install gnuradio": not (
            row["gnuradio"] or host.device
        ),
        "has no UHD, which only a USRP needs. For it: apt install gnuradio python3-uhd": not (
            row["uhd"] or host.usrp or host.device
        ),
        "has a clock that is over a second off, which no run depends on. To set it: timedatectl set-ntp true": (
            abs(row["clock_offset_s"]) > _MOST_OFFSET_S
        ),
    }
    found = {"faults": faults, "notes": notes}
    return row | {
        kind: [f"{link.name} {text}" for text, holds in texts.items() if holds]
        for kind, texts in found.items()
    }


def deploy_code(link: AgentLink, host: Host) -> Row:
    return {"hash": bundle().hash, "uploaded_bytes": deploy(link)}


def status(link: AgentLink, host: Host) -> Row:
    row = link.ask("status")
    holder = row.pop("holder")
    return row | {
        "lock": held_by(holder) if holder else "free",
        "deployed": link.ask("has", hash=bundle().hash)["has"],
    }


def stop(link: AgentLink, host: Host) -> Row:
    return link.ask("stop", token="")
