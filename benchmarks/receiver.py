"""An idle receiver on a stand-in radio, beside one that takes each of the radio's packets on its own."""

import json
import subprocess
from pathlib import Path

from benchmarks.measuring import show
from tne.hosts.subprocesses import gnuradio_python


def cores(*options: str) -> float:
    program = Path(__file__).parent.parent / "tests/rf/idle_receiver.py"
    done = subprocess.run(
        [gnuradio_python(None), "-I", program, "10", *options], check=True, capture_output=True
    )
    return float(json.loads(done.stdout)["cores"])


if __name__ == "__main__":
    show(
        "Idle receiver at 1 MS/s, tne / a packet a call",
        cores(),
        cores("one-packet"),
        "cores",
        "under half a core",
    )
