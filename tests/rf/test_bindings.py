"""The driver against the installed gr-uhd, with no device. The stand-ins also check each call as it is made."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from tests.harness import ROOT, need_gnuradio

PROGRAM = """
import json, runpy, sys
sys.path.insert(0, sys.argv[1])
stand_in = runpy.run_path(sys.argv[2])
from gnuradio import uhd
from radio_node.phy.usrp import device

library = next(line.split()[-1] for line in open("/proc/self/maps") if "libgnuradio-uhd" in line)
words = (device.RX_TIME, device.TX_TIME, device.ASYNC_PORT, device._EVENT_CODE, device.TOO_LATE, *device.STARVED)
sides, checked = stand_in["REAL"], []
try:
    stand_in["Source"].set_gain(stand_in["Source"].__new__(stand_in["Source"]), "loud", 0)
except AssertionError:
    checked.append("set_gain")
request, stamp = uhd.tune_request(2.41e9, 2e6), uhd.time_spec(3.25)
print(json.dumps({
    "missing words": [word for word in words if word.encode() + b"\\0" not in open(library, "rb").read()],
    "methods": {side: dir(block) for side, block in sides.items()},
    "module": dir(uhd),
    "caught": checked,
    "values": [request.rf_freq, stamp.get_full_secs(), stamp.get_frac_secs(), device.from_tag(device.as_tag(7_000_001))],
}))
"""


def test_every_call_and_tag_is_in_the_installed_bindings():
    command = [need_gnuradio(), "-I", "-c", PROGRAM, ROOT, Path(__file__).with_name("stand_in_uhd.py")]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    sources = {path: path.read_text() for path in (ROOT / "radio_node").rglob("*.py")}
    driver = ROOT / "radio_node/phy/usrp/device.py"
    assert [
        name for name, text in sources.items() if re.search(r"^from gnuradio import .*uhd", text, re.M)
    ] == [driver]
    for side, methods in found["methods"].items():
        assert set() < set(re.findall(rf"\b(?:block|{side})\.(\w+)\(", sources[driver])) <= set(methods)
    assert set(re.findall(r"\buhd\.(\w+)\(", sources[driver])) <= set(found["module"])
    assert found["missing words"] == []
    assert found["caught"] == ["set_gain"]
    assert found["values"] == [2.412e9, 3, 0.25, 7_000_001]


def test_an_idle_receiver_takes_many_packets_at_once_and_detects_nothing_in_dc():
    program = Path(__file__).with_name("idle_receiver.py")
    found = json.loads(
        subprocess.run([need_gnuradio(), "-I", program, "2"], capture_output=True, check=True).stdout
    )
    assert 2000 < found["samples_per_call"] <= 4096
    assert found["headers"] == 0
    assert found["noise_dbm"] == pytest.approx(-110, abs=0.5)


def test_a_sample_of_a_b200_waits_for_about_half_of_the_19_ms_that_decoding_has():
    command = [need_gnuradio(), "-I", Path(__file__).with_name("idle_receiver.py"), "3", "b200"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["longest_wait_ms"] < 10
