"""The whole `rf` path: real sshd, wall-clock nodes and GNU Radio, with stand-ins for the radios and the rack."""

import json
import signal
import socket
import subprocess
import time
from random import Random

import numpy as np
import pytest

import tne
from radio_node import codec
from radio_node.host.radio_server import QUIET_AFTER_S
from tests.harness import TNE, cli, free_udp_port, scenario
from tests.rf.conftest import SETTINGS
from tests.rf.stand_in_rack import PATHS
from tne.store import pcap

LINE = [(1, 2), (2, 3)]


def start(radios, topology, duration, **options):
    command = ["run", "--channel", "rf", "--topology", topology, "--testbed", radios.file(**options)]
    command += ["--duration", duration, "--out", radios.folder / "out"]
    return subprocess.Popen(
        [*TNE, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def ending(process):
    errors = process.communicate(timeout=120)[1]
    return process.returncode, errors


@pytest.mark.wall_clock
def test_a_line_delivers_a_file_and_a_datagram_until_an_event_cuts_it(radios, tmp_path, open_report):
    content, datagram, inlet = Random(1).randbytes(1800), Random(2).randbytes(700), free_udp_port()
    (tmp_path / "photo").write_bytes(content)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as outlet:
        outlet.bind(("127.0.0.1", 0))
        loads = [{"file": "photo"}, {"udp_in": inlet, "udp_out": outlet.getsockname()[1]}]
        flows = [{"source": 1, "destinations": [3], **load} for load in loads]
        flows.append({"source": 2, "destinations": [3], "rate_pps": 1})
        path = scenario(tmp_path, LINE, flows, events=[{"at_s": 24, "link": (2, 3), "quality": "down"}])
        process = start(radios, path, 29, uncalibrated=[3])
        radios.wait_for_the_run(process)
        outlet.sendto(datagram, ("127.0.0.1", inlet))
        status, errors = ending(process)
        assert status == 0, errors
        assert outlet.recv(9999, socket.MSG_DONTWAIT) == datagram
    radios.assert_at_rest()
    assert [db for where, db in radios.rack.commands if where == PATHS[2, 3]] == [95, 35, 95, 95]

    results = tne.load(tmp_path / "out")
    assert [file.read_bytes() for file in results.path.glob("runs/*/received/*/photo")] == [content]
    sent, heard = results.events("sent"), results.events("heard").query("kind != 'damaged'")
    assert (
        15e6 < heard.query("node == 3").t_us.max() < 24.5e6 < sent.query("node == 2 and peer == 3").t_us.max()
    )
    # The radios' clocks are a thousand seconds apart, and yet a frame is heard to end when it does.
    ends_us = (sent.t_us + sent.airtime_us).to_numpy()
    assert np.median([abs(ends_us - t_us).min() for t_us in heard.t_us]) < 5000
    assert heard.query("node == 2 and peer == 1 and kind == 'DATA'").power_dbm.median() == pytest.approx(
        -90, abs=1
    )
    hosts = json.loads(next(results.path.glob("runs/*/run.json")).read_text())["hosts"]
    # Radios 1 and 2 are 25 carriers apart, and a receiver follows 8. The mean of 2.5, -2.5 and 1 is a third.
    assert [host["offset_ppm"] + 1 / 3 for host in hosts] == pytest.approx([2.5, -2.5, 1], abs=0.25)
    text = open_report(results.report).inner_text("main")
    assert "Uncalibrated: the powers and energies of nodes 3 " in text
    assert "Clock (ms)" in text


@pytest.mark.wall_clock
def test_the_survey_finds_two_swapped_cables(radios):
    radios.rack.ports |= {2: 3, 3: 2}
    radios.rack.leaks = {"3-1": 93}
    result = cli("testbed", "survey", radios.file(), "--json")
    assert (result.returncode, "cables of hosts 2 and 3 look swapped" in result.stderr) == (1, True), (
        result.stderr
    )
    assert "host 1 hears 3 through 93" in result.stderr
    links = {(link["sender"], link["receiver"]): link for link in json.loads(result.stdout)["links"]}
    assert links[1, 2]["measured_db"] == pytest.approx(links[1, 3]["programmed_db"], abs=1)
    assert [way for way, link in links.items() if link["agrees"]] == [(2, 3), (3, 2)]
    offsets_ppm = json.loads(result.stdout)["offsets_ppm"]
    assert offsets_ppm["1"] - offsets_ppm["2"] == pytest.approx(5, abs=0.25)
    radios.assert_at_rest()


@pytest.mark.parametrize(
    ("where", "fault", "cause", "cure"),
    [
        ("radio", "no device", "No devices found", "Check its power"),
        ("radio", "no lock", "did not lock to 2.41 GHz", "daughterboard is seated"),
        ("radio", "coerced rate", "sample rate of 250,000, and has 249,376", "radio.sample_rate_ksps"),
        ("rack", "clamps", "clamped 35 dB on block 1", "Check that its attenuators"),
        ("rack", "refuses", "refused 35 dB on block 1", "Check that 'paths'"),
        ("rack", "hangs", "no answer within 3 s", "Check its power"),
    ],
)
def test_a_fault_ends_with_its_cause_and_cure_and_nothing_is_sent(radios, where, fault, cause, cure):
    if where == "rack":
        radios.rack.fault = fault
    else:
        (radios.rack.air / "fault2").write_text(fault)
    status, errors = ending(start(radios, "line:2", 30, hosts=2))
    assert (status, cause in errors, cure in errors) == (1, True, True), errors
    assert (where == "radio") == ("host 2 (radio2)" in errors)
    assert radios.last_burst_s() == 0
    radios.assert_at_rest()


@pytest.mark.parametrize("ended_by", ["Ctrl-C", "the rack", "someone else"])
def test_a_run_that_is_cut_short_leaves_the_rack_safe(radios, tmp_path, ended_by):
    events = [{"at_s": 4, "link": (1, 2), "loss_db": 80}] if ended_by == "the rack" else []
    process = start(
        radios,
        scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2]}], events=events),
        2 if ended_by == "someone else" else 100,
        hosts=2,
    )
    radios.wait_for_the_run(process)
    if ended_by == "Ctrl-C":
        process.send_signal(signal.SIGINT)
    elif ended_by == "someone else":
        radios.rack.db[PATHS[1, 2]] = 50
    else:
        radios.rack.fault = "refuses"
    assert ending(process)[0] == (130 if ended_by == "Ctrl-C" else 1)
    radios.assert_at_rest()


def test_radios_fall_silent_without_their_controller(radios):
    process = start(radios, "line:2", 100, hosts=2)
    try:
        radios.wait_for_the_run(process)
        process.send_signal(signal.SIGSTOP)
        stopped_s = time.monotonic()
        time.sleep(QUIET_AFTER_S + 4)
        assert stopped_s < radios.last_burst_s() < stopped_s + QUIET_AFTER_S + 1
    finally:
        process.send_signal(signal.SIGCONT)
    status, errors = ending(process)
    assert (status, "heard nothing from the controller" in errors) == (1, True), errors
    radios.assert_at_rest()


def test_a_host_that_stalls_is_reported_as_overload(radios):
    (radios.rack.air / "fault1").write_text("still claimed")
    process = start(radios, "line:2", 6, hosts=2)
    radios.wait_for_the_run(process)
    with radios.lab.frozen(2):
        time.sleep(1.5)
    assert ending(process)[0] == 0
    results = tne.load(radios.folder / "out")
    assert results.nodes["overloads.overflow"][1]
    assert results.nodes["overloads.late_timer"][1]
    assert "Host overload" in results.report.read_text()


def test_stop_cuts_the_links_that_a_killed_controller_left(radios):
    radios.rack.db[PATHS[1, 2]] = 35
    done = cli("testbed", "stop", radios.file(hosts=2))
    assert (done.returncode, "cut every link" in done.stderr) == (0, True), done.stderr
    assert radios.rack.is_safe()


def test_stop_claims_no_cut_of_links_that_are_set_by_hand(radios):
    file = radios.file(hosts=2)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"emulator": {"driver": "manual"}}))
    done = cli("testbed", "stop", file)
    assert (done.returncode, "cut every link" in done.stderr) == (0, False), done.stderr


@pytest.mark.wall_clock
@pytest.mark.parametrize("protocol", ["csma", "common_channel"])
def test_a_baseline_delivers_over_radios(radios, tmp_path, protocol):
    settings = {"mac.protocol": protocol, "mac.cw_min_slots": 4, "run.pcap": True}
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "packets": 8}], settings=settings)
    status, errors = ending(start(radios, path, 10, hosts=2))
    assert status == 0, errors
    assert tne.load(tmp_path / "out").flows.delivered[0] == 8
    (capture,), sent = tmp_path.glob("out/runs/*/capture.pcapng"), tne.load(tmp_path / "out").events("sent")
    assert [(one.t_us, codec.decode(one.frame).sender) for one in pcap.read(capture)] == list(
        zip(sent.t_us, sent.node, strict=True)
    )
    assert "it ran on radios" in cli("replay", tmp_path / "out").stderr
    assert "1 → 2" in cli("trace", tmp_path / "out", "--packet", 0).stdout
    radios.assert_at_rest()


@pytest.mark.wall_clock
def test_a_b200_and_an_x310_on_one_reference_deliver(radios, tmp_path):
    calibration = [{"ghz": 2.43, "tx_dbm": -78, "rx_dbm": -14}]
    usrps = {
        1: {
            "args": "type=b200,serial=3A1",
            "rx_gain_db": 40,
            "clock": "external",
            "calibration": calibration,
        },
        2: {"args": "type=x300,addr=127.0.0.2", "subdev": "B:0", "clock": "gpsdo"},
    }
    path = scenario(tmp_path, [(1, 2)], [{"source": 1, "destinations": [2], "packets": 8}])
    status, errors = ending(start(radios, path, 12, hosts=2, usrps=usrps))
    assert status == 0, errors
    assert tne.load(tmp_path / "out").flows.delivered[0] == 8
    hosts = json.loads(next(tmp_path.glob("out/runs/*/run.json")).read_text())["hosts"]
    assert [(host["usrp"], host["tx_gain_db"]) for host in hosts] == [("3A1", 87), ("127.0.0.2", 17)]
    assert [host["offset_ppm"] for host in hosts] == pytest.approx([0, 0], abs=0.15)


@pytest.mark.parametrize(
    ("keys", "settings", "says"),
    [
        (
            {},
            {"radio.channels_ghz": [5.8]},
            "cannot tune to 5.8 GHz. Keep radio.channels_ghz from 0.4 to 4.4",
        ),
        ({}, {"power.max_dbm": 15}, "Lower power.max_dbm to 9"),
        ({"rx_gain_db": 32}, {}, "Its gains are 0 to 31.5 dB, in steps of 0.5. Set rx_gain_db"),
        (
            {"args": "type=x300,addr=127.0.0.2"},
            {},
            "has no antenna RX2. Set rx_antenna to one of AB, or check subdev",
        ),
        ({"clock": "external"}, {}, "is not locked to its external reference"),
    ],
)
def test_what_the_device_cannot_do_is_refused_before_it_sends(radios, keys, settings, says):
    (radios.rack.air / "unplugged").touch()
    status, errors = ending(
        start(radios, "line:2", 30, hosts=2, usrps={2: keys}, settings=SETTINGS | settings)
    )
    assert (status, says in errors, radios.last_burst_s()) == (1, True, 0), errors


def test_a_reference_that_is_lost_during_a_run_fails_it(radios):
    process = start(radios, "line:2", 3, hosts=2, usrps={2: {"clock": "external"}})
    radios.wait_for_the_run(process)
    (radios.rack.air / "unplugged").touch()
    status, errors = ending(process)
    assert (status, "host 2 (radio2): the USRP 127.0.0.2 is not locked" in errors) == (1, True), errors


def test_a_host_too_slow_for_its_samples_is_overloaded_and_no_cable_is_blamed(radios):
    process = start(radios, "line:2", 10, hosts=2)
    radios.wait_for_the_run(process)
    (radios.rack.air / "slow2").touch()
    status, errors = ending(process)
    assert status == 0, errors
    results = tne.load(radios.folder / "out")
    assert results.nodes["overloads.overflow"][1] > 10
    assert "Host overload" in results.report.read_text()


@pytest.mark.wall_clock
def test_the_survey_names_a_receiver_that_clips(radios):
    radios.rack.leaks = {"1-2": 30}
    result = cli("testbed", "survey", radios.file(hosts=2))
    assert (result.returncode, "Host 2's receiver clips" in result.stderr) == (1, True), result.stderr
    assert "Host 1's" not in result.stderr


def test_check_asks_the_emulator_and_changes_no_link(radios):
    radios.rack.db[PATHS[1, 2]] = 35
    done = cli("testbed", "check", radios.file())
    assert (done.returncode, "3 paths, of which 1 are not cut" in done.stdout) == (0, True), done.stderr
    radios.rack.password = "unknown to tne"
    done = cli("testbed", "check", radios.file())
    assert done.returncode == 1
    assert "Check the password" in done.stderr
    assert radios.rack.commands == []


def test_a_radio_that_opens_slowly_and_silently_is_waited_for(radios):
    (radios.rack.air / "fault2").write_text("slow to open")
    status, errors = ending(start(radios, "line:2", 1, hosts=2))
    assert status == 0, errors


B200 = {2: {"args": "type=b200,serial=3A2"}}


def test_a_b200_that_is_not_found_may_lack_its_images(radios, tmp_path):
    (radios.rack.air / "fault2").write_text("no device")
    assert "uhd_images_downloader" in ending(start(radios, "line:2", 1, hosts=2, usrps=B200))[1]
    radios.python.write_text(
        radios.python.read_text().replace("STAND_IN_AIR=", f"UHD_IMAGES_DIR={tmp_path} STAND_IN_AIR=")
    )
    done = cli("testbed", "check", radios.file(hosts=2, usrps=B200))
    assert done.stderr.count("not its image usrp_b200_fw.hex") == 1
    assert done.returncode == 1
    (tmp_path / "usrp_b200_fw.hex").touch()
    assert cli("testbed", "check", radios.file(hosts=2, usrps=B200)).returncode == 0


@pytest.mark.parametrize(
    ("settings", "is_refused"),
    [
        ({"radio.channels_ghz": [2.38, 2.48]}, False),
        ({"radio.channels_ghz": [2.41, 2.52]}, True),
        ({"radio.channels_ghz": [2.41, 2.52], "radio.retune_ms": 375}, False),
    ],
)
def test_a_b200_needs_time_to_tune_over_100_mhz(radios, settings, is_refused):
    file = radios.file(hosts=2, usrps=B200, settings=SETTINGS | settings)
    done = cli("run", "--channel", "rf", "--topology", "line:2", "--testbed", file, "--dry-run")
    assert done.returncode == 2 * is_refused, done.stderr
    assert ("set radio.retune_ms to 375" in done.stderr) == is_refused
