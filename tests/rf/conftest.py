import json
import shlex
import time
from pathlib import Path

import pytest

from tests.harness import need_gnuradio, wait_for
from tests.rf.stand_in_rack import Rack

CHANNELS = [2.41, 2.46]
# Two cores carry every host, every radio and the air, so the hosts are given far more time than real ones need.
SETTINGS = {
    "radio.sample_rate_ksps": 250,
    "radio.channels_ghz": CHANNELS,
    "radio.turnaround_ms": 110,
    "radio.retune_ms": 90,
}


class RadioLab:
    """The SSH hosts, each with a stand-in radio, and a stand-in rack between them."""

    def __init__(self, folder, lab, rack):
        self.folder, self.lab, self.rack, self.python = folder, lab, rack, folder / "python"
        program = shlex.join([need_gnuradio(), "-I", str(Path(__file__).with_name("stand_in_uhd.py"))])
        self.python.write_text(f'#!/bin/sh\nSTAND_IN_AIR={shlex.quote(str(rack.air))} exec {program} "$@"\n')
        self.python.chmod(0o755)
        for log in lab.workdir(1).glob("logs/*"):
            log.unlink()

    def file(self, hosts=3, uncalibrated=(), settings=SETTINGS, usrps=None):
        """`usrps` has keys for some of the radios."""
        calibration = [{"ghz": 2.43, "tx_dbm": -8, "rx_dbm": -14}]
        listed = {
            n: {"ssh": f"radio{n}", "python": str(self.python)}
            | {"usrp": {"address": f"127.0.0.{n}", "calibration": [] if n in uncalibrated else calibration}}
            for n in range(1, hosts + 1)
        }
        for n, keys in (usrps or {}).items():
            if "args" in keys:
                del listed[n]["usrp"]["address"]
            listed[n]["usrp"] |= keys
        data = {"ssh_config": str(self.lab.folder / "ssh_config"), "hosts": listed, "settings": settings}
        (self.folder / "lab.json").write_text(json.dumps(data | {"emulator": self.rack.config(hosts)}))
        return self.folder / "lab.json"

    def last_burst_s(self):
        """On the monotonic clock; 0 if nothing was ever sent."""
        return max(
            (float(path.read_text() or time.monotonic()) for path in self.rack.air.glob("sent?")), default=0
        )

    def wait_for_the_run(self, process):
        """Until its first frame. The nodes open their logs after the frames that align the radios."""
        wait_for(lambda: any(self.lab.workdir(1).glob("logs/*")) or process.poll() is not None)
        since_s = time.monotonic()
        wait_for(lambda: self.last_burst_s() > since_s or process.poll() is not None)
        assert process.poll() is None, process.communicate()[1]

    def assert_at_rest(self):
        self.lab.assert_clean()
        assert self.rack.is_safe()


@pytest.fixture
def rack(tmp_path):
    (tmp_path / "air/bursts").mkdir(parents=True)
    server = Rack(tmp_path / "air")
    yield server
    server.end()


@pytest.fixture
def radios(tmp_path, lab, rack):
    return RadioLab(tmp_path, lab, rack)
