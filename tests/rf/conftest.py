import json
import shlex
import subprocess
import time
from pathlib import Path

import pytest

from channel_models.lab.n210 import Faults
from tests.harness import TNE, missing, need, need_gnuradio, wait_for
from tests.rehearsal import Lab
from tests.rf.faulty_rack import FaultyRack
from tests.sealed import is_sealed
from tne.rf.software_lab import software_lab, unit

CHANNELS = [2.41, 2.46]
# Two cores carry every host, every radio and the air, so the hosts are given more time than real ones need.
SETTINGS = {"radio.sample_rate_ksps": 250, "radio.channels_ghz": CHANNELS, "radio.turnaround_ms": 70}
RADIOS = 5


class RadioLab:
    """SSH hosts with radios, and a rack between them, as one test uses them."""

    def __init__(self, folder, lab, rack):
        self.folder, self.lab, self.rack, self.python = folder, lab, rack, need_gnuradio()
        for log in lab.workdir(1).glob("logs/*"):
            log.unlink()

    def file(self, hosts=3, emitters=0, uncalibrated=(), settings=SETTINGS, usrps=None):
        """`usrps` has keys for some of the radios."""
        listed = {}
        for n in range(1, hosts + emitters + 1):
            calibration = [{"ghz": 2.43, "tx_dbm": unit(n).tx_dbm, "rx_dbm": unit(n).rx_dbm}]
            own = (usrps or {}).get(n, {})
            usrp = {} if "args" in own else {"address": unit(n).address}
            usrp |= {"calibration": [] if n in uncalibrated else calibration} | own
            listed[n] = {"ssh": f"radio{n}", "python": str(self.python), "usrp": usrp}
        data = {
            "ssh_config": str(self.lab.folder / "ssh_config"),
            "hosts": {n: listed[n] for n in listed if n <= hosts},
            "emitters": {n: listed[n] for n in listed if n > hosts},
            "emulator": self.rack.config(hosts + emitters),
            "settings": settings,
        }
        (self.folder / "lab.json").write_text(json.dumps(data))
        return self.folder / "lab.json"

    def start(self, topology, duration, profile="fast", **options):
        command = [
            "run",
            "--profile",
            profile,
            "--channel",
            "rf",
            "--topology",
            topology,
            "--testbed",
            self.file(**options),
        ]
        command += ["--duration", duration, "--out", self.folder / "out"]
        return subprocess.Popen(
            [*TNE, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )

    def assert_at_rest(self):
        self.lab.assert_clean()
        assert self.rack.is_safe()


class N210Lab(RadioLab):
    """The real UHD, with software radios."""

    def __init__(self, folder, software):
        super().__init__(folder, Lab(software.file.parent, RADIOS), software.rack)
        self.radios, self.since_s = software.radios, time.monotonic()
        software.rack.mend()
        for n in range(1, RADIOS + 1):
            self.radios.set_faults(n, Faults())

    def on_air(self):
        """A sink that stops may send one sample of silence, which is left out."""
        return [sent for sent in self.radios.record(self.since_s) if sent.power_dbm > -200]

    def last_burst_s(self):
        """On the monotonic clock; 0 if nothing was sent."""
        return max((sent.end_s for sent in self.on_air()), default=0)

    def wait_for_the_run(self, process):
        """Until its first frame. The nodes open their logs after the frames that align the radios."""
        wait_for(lambda: any(self.lab.workdir(1).glob("logs/*")) or process.poll() is not None)
        self.since_s = time.monotonic()
        wait_for(lambda: self.last_burst_s() or process.poll() is not None)
        assert process.poll() is None, process.communicate()[1]

    def assert_at_rest(self):
        super().assert_at_rest()
        rested_s = time.monotonic()
        time.sleep(0.6)
        assert self.last_burst_s() < rested_s + 0.3


def ending(process):
    errors = process.communicate(timeout=120)[1]
    return process.returncode, errors


@pytest.fixture
def rack(tmp_path):
    """A rack that tells its losses to the stand-ins for a B200 and an X310."""
    (tmp_path / "air/bursts").mkdir(parents=True)

    def publish(losses):
        (tmp_path / "air/losses.new").write_text(
            json.dumps({f"{a}-{b}": db for (a, b), db in losses.items()})
        )
        (tmp_path / "air/losses.new").replace(tmp_path / "air/losses.json")

    with FaultyRack(range(1, 8), publish) as server:
        yield server


@pytest.fixture
def stand_ins(tmp_path, lab, rack):
    radios = RadioLab(tmp_path, lab, rack)
    program = shlex.join([need_gnuradio(), "-I", str(Path(__file__).with_name("stand_in_uhd.py"))])
    radios.air, radios.python = tmp_path / "air", tmp_path / "python"
    radios.python.write_text(f'#!/bin/sh\nSTAND_IN_AIR={shlex.quote(str(radios.air))} exec {program} "$@"\n')
    radios.python.chmod(0o755)
    return radios


@pytest.fixture(scope="session")
def software(tmp_path_factory):
    need("sshd", "openssh-server")
    need_gnuradio()
    if not is_sealed():
        missing("network namespaces")
    with software_lab(tmp_path_factory.mktemp("radios"), RADIOS - 1, rack_of=FaultyRack) as lab:
        yield lab


@pytest.fixture
def radios(tmp_path, software):
    return N210Lab(tmp_path, software)
