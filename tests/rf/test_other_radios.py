"""What is particular to a B200 and an X310, against stand-ins for gr-uhd's blocks."""

import json

import pytest

import tne
from tests.harness import cli, scenario
from tests.rf.conftest import SETTINGS, ending

SLOW = SETTINGS | {"radio.turnaround_ms": 110, "radio.retune_ms": 90}
CALIBRATION = [{"ghz": 2.43, "tx_dbm": -8, "rx_dbm": -14}]
X310 = {"args": "type=x300,addr=127.0.0.1", "subdev": "B:0", "calibration": CALIBRATION}
B200 = {"args": "type=b200,serial=3A2", "rx_gain_db": 40, "calibration": [CALIBRATION[0] | {"tx_dbm": -78}]}
BOTH = {1: X310, 2: B200}


@pytest.mark.wall_clock
def test_an_x310_and_a_b200_on_one_reference_deliver(stand_ins, tmp_path):
    usrps = {1: X310 | {"clock": "gpsdo"}, 2: B200 | {"clock": "external"}}
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "packets": 8}])
    status, errors = ending(stand_ins.start(path, 12, hosts=2, usrps=usrps, settings=SLOW))
    assert status == 0, errors
    assert tne.load(tmp_path / "out").flows.delivered[0] == 8
    hosts = json.loads(next(tmp_path.glob("out/runs/*/run.json")).read_text())["hosts"]
    assert [(host["usrp"], host["tx_gain_db"]) for host in hosts] == [("127.0.0.1", 17), ("3A2", 87)]
    assert [host["offset_ppm"] for host in hosts] == pytest.approx([0, 0], abs=0.15)


@pytest.mark.parametrize(
    ("usrps", "fault", "says"),
    [
        (
            BOTH | {1: X310 | {"subdev": "A:0"}},
            "",
            "has no antenna port RX2. Set rx_antenna to one of AB, or check subdev",
        ),
        (BOTH, "coerced rate", "sample rate of 250,000, and has 249,376"),
        (BOTH, "no device", "uhd_images_downloader"),
    ],
)
def test_a_fault_ends_with_its_cause_and_cure_and_nothing_is_sent(stand_ins, usrps, fault, says):
    (stand_ins.air / "fault2").write_text(fault)
    status, errors = ending(stand_ins.start("line:2", 30, hosts=2, usrps=usrps, settings=SLOW))
    assert (status, says in errors, list(stand_ins.air.glob("sent?"))) == (1, True, []), errors


def test_an_x310_that_opens_slowly_and_silently_is_waited_for(stand_ins):
    (stand_ins.air / "fault1").write_text("slow to open")
    status, errors = ending(stand_ins.start("line:2", 1, hosts=2, usrps=BOTH, settings=SLOW))
    assert status == 0, errors


def test_check_looks_for_the_images_of_a_b200(stand_ins, tmp_path):
    program = stand_ins.python.read_text()
    stand_ins.python.write_text(program.replace("STAND_IN_AIR=", f"UHD_IMAGES_DIR={tmp_path} STAND_IN_AIR="))
    done = cli("testbed", "check", stand_ins.file(hosts=2, usrps=BOTH))
    assert (done.returncode, done.stderr.count("not its image usrp_b200_fw.hex")) == (1, 1)
    (tmp_path / "usrp_b200_fw.hex").touch()
    assert cli("testbed", "check", stand_ins.file(hosts=2, usrps=BOTH)).returncode == 0


@pytest.mark.parametrize(
    ("settings", "is_refused"),
    [
        ({"radio.channels_ghz": [2.38, 2.48]}, False),
        ({"radio.channels_ghz": [2.41, 2.52]}, True),
        ({"radio.channels_ghz": [2.41, 2.52], "radio.retune_ms": 375}, False),
    ],
)
def test_a_b200_needs_time_to_tune_over_100_mhz(stand_ins, settings, is_refused):
    file = stand_ins.file(hosts=2, usrps=BOTH, settings=SLOW | settings)
    done = cli("run", "--channel", "rf", "--topology", "line:2", "--testbed", file, "--dry-run")
    assert done.returncode == 2 * is_refused, done.stderr
    assert ("set radio.retune_ms to 375" in done.stderr) == is_refused
