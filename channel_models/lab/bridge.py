"""An emulator for devices in network namespaces: a bridge whose nftables rules drop frames.

It is a program for the `command` driver, and runs in the namespace that has the bridge.
"""

import json
import subprocess
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from radio_node.phy.error_model import USUAL_FRAME_BYTES, errors_of
from radio_node.phy.schemes import NAMES

_DRAWS = 1_000_000


def port_of(host: int) -> str:
    return f"host{host}"


def delivery(snr_db: float) -> float:
    """Give the share of frames that cross a link: that of tne's own DATA frames in BPSK, whatever a frame's length."""
    return errors_of(NAMES.index("bpsk")).frame(snr_db, USUAL_FRAME_BYTES)


def rules(links: Iterable[Mapping[str, Any]], unheard_db: float) -> str:
    """Write the rules that replace all earlier ones at once. A broadcast is drawn for each receiver by itself."""
    lines = ["add table bridge air", "flush table bridge air"]
    # Where the kernel has br_netfilter, that takes IP frames past every chain of priority 0.
    lines.append("add chain bridge air links { type filter hook forward priority -200; policy drop; }")
    for link in links:
        if kept := round(_DRAWS * delivery(unheard_db - link["loss_db"][0])):
            ends = f'iifname "{port_of(link["sender"])}" oifname "{port_of(link["receiver"])}"'
            draw = f"numgen random mod {_DRAWS} < {kept}" if kept < _DRAWS else ""
            lines.append(f"add rule bridge air links {ends} {draw} accept")
    return "\n".join(lines) + "\n"


def main() -> None:
    (nft,) = sys.argv[1:]
    request = json.load(sys.stdin)
    text = rules(request.get("links", ()), request.get("unheard_db", 0))
    sys.exit(subprocess.run([nft, "-f", "-"], input=text.encode()).returncode)
