"""The whole `rf` path through the real UHD and gr-uhd, with software N210s and the software rack."""

import json
import re
import shlex
import signal
import subprocess
import time
from pathlib import Path
from random import Random

import numpy as np
import pytest

import tne
from channel_models.lab.n210 import Faults
from radio_node import codec
from radio_node.host.paced_server import QUIET_AFTER_S
from radio_node.phy.usrp.setup import BUFFER_BYTES
from tests.harness import ROOT, TNE, alive, cli, descendants, need_gnuradio, scenario, wait_for
from tests.rf.conftest import SETTINGS, ending
from tne.rf.software_lab import unit
from tne.store import pcap

pytestmark = pytest.mark.wall_clock

ONE_FLOW = [{"source": 1, "destinations": [2]}]
ECHO = """
import socket, sys
line = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
line.bind(("127.0.0.1", 7002))
line.settimeout(25)
line.sendto(sys.stdin.buffer.read(), ("127.0.0.1", 7001))
sys.stdout.buffer.write(line.recv(9999))
"""


def on_host(radios, number, program, **options):
    command = ["ssh", "-F", radios.lab.folder / "ssh_config", f"radio{number}"]
    return subprocess.run(
        [*command, shlex.join([need_gnuradio(), "-I", "-c", program])], capture_output=True, **options
    )


def test_the_command_starts_a_lab_that_has_no_way_out_and_leaves_nothing(software, tmp_path):
    with subprocess.Popen([*TNE, "testbed", "local", tmp_path, "--radios", "--hosts", "2"]) as server:
        try:
            wait_for((tmp_path / "testbed.yaml").exists)
            check = cli("testbed", "check", tmp_path / "testbed.yaml")
            survey = cli("testbed", "survey", tmp_path / "testbed.yaml", "--set", "radio.channels_ghz=2.43")
            shown = "readlink /proc/self/ns/net; tail -n +3 /proc/net/dev | cut -d: -f1"
            inside = subprocess.check_output(
                ["ssh", "-nF", tmp_path / "ssh_config", "radio3", shown], text=True
            )
            started = descendants(server.pid)
        finally:
            server.send_signal(signal.SIGINT)
    assert (check.returncode, "3 paths, of which 0 are not cut" in check.stdout) == (0, True), check.stderr
    assert (survey.returncode, "hosts 1, 2, 3 are software" in survey.stdout) == (0, True), survey.stderr
    assert inside.split()[0] != str(Path("/proc/self/ns/net").readlink())
    assert inside.split()[1:] == ["lo"]
    assert not any(map(alive, started))
    assert [path for path in tmp_path.glob("**/[!.]*") if path.is_file() and "/." not in str(path)] == []


def test_a_line_delivers_a_file_and_a_datagram_until_an_event_cuts_it(radios, tmp_path, open_report):
    content, datagram = Random(1).randbytes(1800), Random(2).randbytes(700)
    (tmp_path / "photo").write_bytes(content)
    flows = [
        {"source": 1, "destinations": [3], **load}
        for load in ({"file": "photo"}, {"udp_in": 7001, "udp_out": 7002})
    ]
    flows.append({"source": 2, "destinations": [3], "rate_pps": 1})
    path = scenario(
        tmp_path, [(1, 2), (2, 3)], flows, events=[{"at_s": 16, "link": (2, 3), "quality": "down"}]
    )
    # The top 6.5 dB of a receiver's gain are digital.
    process = radios.start(path, 21, uncalibrated=[3], usrps={2: {"rx_gain_db": 37.3}})
    radios.wait_for_the_run(process)
    assert on_host(radios, 1, ECHO, input=datagram).stdout == datagram
    status, errors = ending(process)
    assert status == 0, errors
    radios.assert_at_rest()
    assert [db for place, db in radios.rack.commands if place == radios.rack.places[2, 3]] == [95, 35, 95, 95]
    assert not any(sent.is_cut for sent in radios.on_air())

    results = tne.load(tmp_path / "out")
    assert [file.read_bytes() for file in results.path.glob("runs/*/received/*/photo")] == [content]
    sent, heard = results.events("sent"), results.events("heard").query("kind != 'damaged'")
    assert 10e6 < heard.query("node == 3").t_us.max() < 16.5e6 < sent.query("node == 2").t_us.max()
    # The radios' clocks are thousands of seconds apart, and yet a frame is heard to end when it does.
    ends_us = (sent.t_us + sent.airtime_us).to_numpy()
    assert np.median([abs(ends_us - t_us).min() for t_us in heard.t_us]) < 2000
    assert heard.query("node == 2 and peer == 1 and kind == 'DATA'").power_dbm.median() == pytest.approx(
        -90, abs=1
    )
    hosts = json.loads(next(results.path.glob("runs/*/run.json")).read_text())["hosts"]
    truths_ppm = np.array([unit(n).offset_ppm for n in (1, 2, 3)])
    assert [host["offset_ppm"] for host in hosts] == pytest.approx(truths_ppm - truths_ppm.mean(), abs=0.25)
    assert hosts[1]["noise_dbm"] == pytest.approx([-110.1] * 2, abs=0.3)
    text = open_report(results.report).inner_text("main")
    assert "Uncalibrated: the powers and energies of nodes 3 " in text
    assert "The radios were software" in text
    assert any("software" in note for note in results.plot(x="topology").notes)


def test_the_survey_finds_two_swapped_cables_and_a_leak(radios):
    radios.rack.ports = {2: 3, 3: 2}
    radios.rack.leaks = {(3, 1): 93}
    result = cli("testbed", "survey", radios.file(hosts=2, emitters=1), "--json")
    assert (result.returncode, "cables of hosts 2 and 3 look swapped" in result.stderr) == (1, True), (
        result.stderr
    )
    assert "host 1 hears 3 through 93" in result.stderr
    links = {(link["sender"], link["receiver"]): link for link in json.loads(result.stdout)["links"]}
    assert links[1, 2]["measured_db"] == pytest.approx(links[1, 3]["programmed_db"], abs=0.6)
    assert [way for way, link in links.items() if link["agrees"]] == [(2, 3), (3, 2)]
    radios.assert_at_rest()


def test_the_survey_names_a_receiver_that_clips(radios):
    radios.rack.leaks = {(1, 2): 30}
    result = cli("testbed", "survey", radios.file(hosts=2), "--set", "radio.channels_ghz=2.41")
    assert (result.returncode, "Host 2's receiver clips" in result.stderr) == (1, True), result.stderr
    assert "Host 1's" not in result.stderr


def test_lost_packets_are_logged_whatever_their_number_and_the_node_keeps_time(radios):
    process = radios.start("line:2", 14, hosts=2, settings=SETTINGS | {"radio.channels_ghz": [2.41]})
    radios.wait_for_the_run(process)
    for packets in (160, 161, 16):
        radios.radios.set_faults(2, Faults(loses_packets=packets))
        time.sleep(0.6)
    with radios.lab.frozen(2):
        time.sleep(1)
    status, errors = ending(process)
    assert status == 0, errors
    results = tne.load(radios.folder / "out")
    *lost_us, frozen_us = results.events("overload").query("node == 2 and event == 'overflow'").late_us
    # A packet has 360 samples of 4 µs, and UHD's buffer holds 0.3 s.
    assert lost_us == pytest.approx([160 * 1440, 161 * 1440, 16 * 1440], abs=10)
    assert frozen_us == pytest.approx(0.7e6, abs=0.06e6)
    sent = results.events("sent").query("kind == 'DATA' and t_us > 7e6 and t_us < 13e6")
    heard = results.events("heard").query("kind == 'DATA' and t_us > 7e6")
    ends_us = (sent.t_us + sent.airtime_us).to_numpy()
    assert len(ends_us) > 25
    assert np.mean([abs(heard.t_us - end_us).min() < 2000 for end_us in ends_us]) > 0.9
    assert "Host overload" in results.report.read_text()


def test_a_radio_that_falls_silent_ends_the_run_and_is_named(radios):
    process = radios.start("line:2", 100, hosts=2)
    radios.wait_for_the_run(process)
    radios.radios.set_faults(2, Faults(is_unplugged=True))
    status, errors = ending(process)
    assert (status, "host 2 (radio2)" in errors, "It has fallen silent" in errors) == (1, True, True), errors
    radios.assert_at_rest()


def test_a_radio_that_another_program_takes_ends_the_run_and_the_cause_is_named(radios):
    process = radios.start("line:2", 100, hosts=2)
    radios.wait_for_the_run(process)
    opens = "from gnuradio import uhd; uhd.usrp_source('type=usrp2,addr=127.0.0.2', uhd.stream_args('fc32'))"
    on_host(radios, 2, opens, stdin=subprocess.DEVNULL)
    status, errors = ending(process)
    assert (status, "host 2 (radio2)" in errors, "another program has taken it" in errors) == (
        1,
        True,
        True,
    ), errors
    radios.assert_at_rest()


PRIMARY = {"primary_users": [{"channel_ghz": 2.46, "received_dbm": -90}]}


def test_a_killed_controller_leaves_nothing_sending_and_stop_cuts_the_links(radios, tmp_path):
    process = radios.start(scenario(tmp_path, [(1, 2)], ONE_FLOW, **PRIMARY), 100, hosts=2, emitters=1)
    radios.wait_for_the_run(process)
    wait_for(lambda: any(sent.radio == 3 for sent in radios.on_air()))
    process.kill()
    ending(process)
    radios.lab.assert_clean()
    assert not radios.rack.is_safe()
    done = cli("testbed", "stop", radios.file(hosts=2, emitters=1))
    assert (done.returncode, "cut every link" in done.stderr) == (0, True), done.stderr
    radios.assert_at_rest()


def test_radios_fall_silent_without_their_controller(radios, tmp_path):
    process = radios.start(scenario(tmp_path, [(1, 2)], ONE_FLOW, **PRIMARY), 100, hosts=2, emitters=1)
    try:
        radios.wait_for_the_run(process)
        process.send_signal(signal.SIGSTOP)
        stopped_s = time.monotonic()
        time.sleep(QUIET_AFTER_S + 2)
        assert stopped_s < radios.last_burst_s() < stopped_s + QUIET_AFTER_S + 1
    finally:
        process.send_signal(signal.SIGCONT)
    status, errors = ending(process)
    assert (status, "heard nothing from the controller" in errors) == (1, True), errors
    radios.assert_at_rest()


@pytest.mark.parametrize(
    ("faults", "usrps", "settings", "says"),
    [
        (
            {1: Faults(is_unplugged=True), 2: Faults(never_locks=True), 3: Faults(lacks_reference=True)},
            {3: {"clock": "external"}, 4: {"rx_antenna": "CAL"}, 5: {"rx_gain_db": 39}},
            {},
            [
                r"host 1 .*No devices found.*Check its power",
                r"host 2 .*did not lock to 2.41 GHz",
                r"host 3 .*is not locked to its external reference",
                r"host 4 .*has no antenna port CAL. Set rx_antenna to one of TX/RX, RX2,",
                r"host 5 .*Its gains are 0 to 38 dB",
            ],
        ),
        (
            {},
            {},
            {"radio.channels_ghz": [5.8]},
            ["cannot tune to 5.8 GHz. Keep radio.channels_ghz from 0.3.* to 4.4"],
        ),
        ({}, {}, {"power.max_dbm": 15}, ["Lower power.max_dbm to 9"]),
    ],
)
def test_what_a_radio_cannot_do_is_named_before_anything_is_sent(radios, faults, usrps, settings, says):
    for number, own in faults.items():
        radios.radios.set_faults(number, own)
    hosts = max(2, len(says))
    status, errors = ending(
        radios.start(f"line:{hosts}", 30, hosts=hosts, usrps=usrps, settings=SETTINGS | settings)
    )
    assert (status, [text for text in says if not re.search(text, errors)]) == (1, []), errors
    assert radios.on_air() == []
    assert radios.rack.is_safe()


@pytest.mark.parametrize(
    ("ended_by", "says"),
    [
        ("Ctrl-C", "Interrupted"),
        ("the rack", "refused 40 dB"),
        ("someone else", "nothing else is driving it"),
        ("the reference", "127.0.0.2 is not locked"),
    ],
)
def test_a_run_that_is_cut_short_leaves_the_rack_safe(radios, tmp_path, ended_by, says):
    events = [{"at_s": 2.5, "link": (1, 2), "loss_db": 80}] if ended_by == "the rack" else []
    path = scenario(tmp_path, [(1, 2)], ONE_FLOW, events=events)
    process = radios.start(path, 3, hosts=2, usrps={2: {"clock": "external"}})
    radios.wait_for_the_run(process)
    if ended_by == "Ctrl-C":
        process.send_signal(signal.SIGINT)
    elif ended_by == "someone else":
        radios.rack.attenuations_db[radios.rack.places[1, 2]] = 50
    elif ended_by == "the reference":
        radios.radios.set_faults(2, Faults(lacks_reference=True))
    else:
        radios.rack.fault = "refuses"
    status, errors = ending(process)
    assert (status, says in errors) == (130 if ended_by == "Ctrl-C" else 1, True), errors
    radios.assert_at_rest()


@pytest.mark.parametrize("protocol", ["csma", "common_channel"])
def test_a_baseline_delivers_over_radios(radios, tmp_path, protocol):
    settings = {"mac.protocol": protocol, "mac.cw_min_slots": 4, "run.pcap": True}
    path = scenario(tmp_path, [(1, 2)], [ONE_FLOW[0] | {"packets": 8}], settings=settings)
    status, errors = ending(radios.start(path, 7, hosts=2))
    assert status == 0, errors
    assert tne.load(tmp_path / "out").flows.delivered[0] == 8
    (capture,), sent = tmp_path.glob("out/runs/*/capture.pcapng"), tne.load(tmp_path / "out").events("sent")
    assert [(one.t_us, codec.decode(one.frame).sender) for one in pcap.read(capture)] == list(
        zip(sent.t_us, sent.node, strict=True)
    )
    assert "it ran on radios" in cli("replay", tmp_path / "out").stderr
    assert "1 → 2" in cli("trace", tmp_path / "out", "--packet", 0).stdout


def test_uhd_does_not_warn_of_its_buffers(radios):
    opens = (
        f"import os, sys; sys.path.insert(0, {str(ROOT)!r}); from radio_node.phy.usrp import device, levels, setup;"
        "from radio_node.settings import NodeSettings as S;"
        "s = setup.Setup('', 'type=usrp2,addr=127.0.0.1', 'RX2', 'TX/RX', None, 'internal');"
        "device.Device(s, S(radio_sample_rate_ksps=200), levels.Levels([], [2.41], 25), 'length'); os._exit(0)"
    )
    done = on_host(radios, 1, opens, stdin=subprocess.DEVNULL)
    if int(Path("/proc/sys/net/core/wmem_max").read_text()) < BUFFER_BYTES:
        pytest.skip("this machine's socket buffers are smaller than the manual asks for")
    assert (done.returncode, b"buff" in done.stderr) == (0, False), done.stderr


def test_adaptive_gives_each_link_its_own_scheme(radios, tmp_path):
    links = [(1, 2), {"between": (2, 3), "loss_db": 97}]
    path = scenario(tmp_path, links, [{"source": 1, "destinations": [3], "packets": 60}])
    status, errors = ending(radios.start(path, 18, profile="adaptive"))
    assert status == 0, errors
    results = tne.load(tmp_path / "out")
    strong, weak = (results.links.set_index("id").loc[link] for link in ("1-2", "2-3"))
    assert results.flows.delivered[0] > 30
    assert strong["scheme_share.64qam_3/4"] > 0.5
    assert weak["scheme_share.qpsk_1/2"] + weak["scheme_share.qpsk_3/4"] > 0.5
    assert weak.snr_db == pytest.approx(8, abs=1)
