"""Emulators and testbed files, with no host."""

import io
import json
import re
import signal
import sys

import numpy as np
import pytest

from channel_models.emulators import states
from channel_models.emulators.seam import EmulatorError
from radio_node.event_log import EventLog
from tests.harness import ROOT, cli, plan_of, scenario, world_of
from tne.engine.errors import HostError
from tne.hosts.testbed import load
from tne.planning.plan import make_plan
from tne.rf import clocks
from tne.rf.emulation import safe_around
from tne.rf.radios import refuse_unfit_plan
from tne.rf.survey import Survey, pattern
from topologies.errors import BadInput

CALIBRATION = [{"ghz": 2.43, "tx_dbm": -8, "rx_dbm": -14}]
HOSTS = {n: n for n in (1, 2, 3)}


def lab_with(folder, emulator, calibration=CALIBRATION):
    hosts = {
        n: {
            "ssh": "127.0.0.1",
            "usrp": {"address": f"127.0.0.{n}", "calibration": calibration, "rx_gain_db": 0},
        }
        for n in range(1, 5)
    }
    (folder / "lab.json").write_text(json.dumps({"hosts": hosts, "emulator": emulator}, indent=1))
    return load(folder / "lab.json")


def first_state(*links):
    return next(states.states(world_of(links=links), HOSTS))


@pytest.mark.parametrize(
    ("link", "more", "message"),
    [
        ({"fading": "rayleigh"}, {}, "cannot do fading"),
        ({"one_way": True}, {}, "cannot do a loss that differs by direction"),
        ({"channel_ghz": 2.41}, {}, "cannot do a loss that differs by channel"),
        (
            {},
            {"jammers": [{"channel_ghz": 2.41, "from_s": 3}]},
            "at 3 s, the emulator cannot do primary users",
        ),
        ({"between": (3, 4)}, {}, "no path between hosts 1 and 4"),
        ({"loss_db": 30}, {}, "30 dB is outside the rack's range of 40 to 135 dB"),
        (
            {},
            {"events": [{"at_s": 9, "link": (1, 2), "loss_db": 9}]},
            "at 9 s, host 1 could receive peaks of -2.0 dBm",
        ),
        ({}, {"settings": {"radio.retune_ms": 1}}, "Make radio.retune_ms about 25"),
    ],
)
def test_what_a_rack_cannot_do_is_refused_before_it_is_touched(tmp_path, rack, link, more, message):
    path = scenario(
        tmp_path, [(1, 2), {"between": (2, 3), **link}], [{"source": 1, "destinations": [2]}], **more
    )
    with pytest.raises(BadInput, match=re.escape(message)):
        refuse_unfit_plan(lab_with(tmp_path, rack.config(3)), plan_of(path, channel="rf"))
    assert rack.commands == []


@pytest.mark.parametrize(
    ("loss_db", "calibration", "fine"), [(26, CALIBRATION, True), (24, CALIBRATION, False), (37, [], False)]
)
def test_the_input_limit_counts_every_sender_and_distrusts_an_uncalibrated_one(
    tmp_path, loss_db, calibration, fine
):
    links = [{"between": (n, 2), "loss_db": loss_db} for n in (1, 3)]
    plan = plan_of(scenario(tmp_path, links, [{"source": 1, "destinations": [3]}]), channel="rf")
    try:
        refuse_unfit_plan(lab_with(tmp_path, "manual", calibration), plan)
    except BadInput as error:
        assert not fine
        assert "host 2 could receive" in str(error)
    else:
        assert fine


def test_a_rack_is_set_less_its_fixed_loss_and_raises_losses_first(tmp_path, rack, monkeypatch):
    rack.password = "s3cret"
    monkeypatch.setenv("RACK", rack.password)
    emulator = lab_with(tmp_path, rack.config(3) | {"password_env": "RACK"}).emulator
    states.apply(
        emulator, first_state({"between": (2, 3), "loss_db": 82.6}, {"between": (1, 2), "quality": "down"})
    )
    rack.commands.clear()
    states.apply(emulator, first_state({"between": (1, 2)}, {"between": (2, 3), "quality": "down"}))
    assert rack.commands == [(rack.places[2, 3], 95), (rack.places[1, 2], 35)]
    monkeypatch.setenv("RACK", "wrong")
    with pytest.raises(EmulatorError, match="Check the password") as error:
        emulator.make_safe()
    assert "wrong" not in str(error.value)


def test_a_rack_that_says_yes_and_does_nothing_is_caught(tmp_path, rack):
    rack.fault = "ignores"
    with pytest.raises(EmulatorError, match=r"has 95\.25 dB instead of 35 dB"):
        states.apply(
            lab_with(tmp_path, rack.config(3)).emulator, first_state({"between": (1, 2)}, {"between": (2, 3)})
        )


def test_a_rack_that_cannot_be_made_safe_says_so_beside_the_first_fault(tmp_path, rack):
    emulator = lab_with(tmp_path, rack.config(2)).emulator
    with (
        pytest.raises(HostError, match=r"(?s)first fault.*could not be made safe.*by hand"),
        safe_around(emulator),
    ):
        rack.fault = "dead"
        raise RuntimeError("first fault")


def test_ctrl_c_during_a_cut_waits_for_it_and_then_stops_the_run(tmp_path):
    # An interrupted wait for a process gives it a quarter of a second more, which must not be what saves it.
    command = ["sh", "-c", "kill -INT $PPID; sleep 0.6; touch cut"]
    emulator = lab_with(tmp_path, {"driver": "command", "command": command}).emulator
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), safe_around(emulator):
            pytest.fail("the run began")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (tmp_path / "cut").exists()


def test_another_calibration_is_another_campaign(tmp_path):
    rigs = [lab_with(tmp_path, "manual", calibration).rig for calibration in (CALIBRATION, CALIBRATION, [])]
    first, same, other = (
        make_plan(["line:2"], channel="rf", rig=rig).cases[0].input_hashes() for rig in rigs
    )
    assert first == same != other


def test_the_documented_command_gets_the_links_and_its_answer_is_checked(tmp_path):
    source = re.search(r"```python\n(# set_links.py\n.*?)```", (ROOT / "docs/lab.md").read_text(), re.DOTALL)[
        1
    ]
    (tmp_path / "set_links.py").write_text(source)
    emulator = lab_with(tmp_path, {"driver": "command", "command": [sys.executable, "set_links.py"]}).emulator
    states.apply(
        emulator, first_state({"between": (1, 2), "loss_db": 80}, {"between": (2, 3), "one_way": True})
    )
    assert (tmp_path / "links.txt").read_text() == "1 2 80.0\n2 1 80.0\n2 3 75.0\n"
    with pytest.raises(EmulatorError, match="asked for 20 dB and has 30 dB"):
        states.apply(emulator, first_state({"between": (1, 2), "loss_db": 20}, {"between": (2, 3)}))
    emulator.make_safe()
    assert (tmp_path / "links.txt").read_text() == ""


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sh -c 'echo no licence >&2; exit 3'", "status 3, and said: no licence"),
        ("sleep 60", "did not end within 0.5 s"),
        ("echo done; touch ran", "something other than the links"),
        ("./missing", "cannot be started"),
    ],
)
def test_a_command_that_fails_is_named(tmp_path, command, message):
    emulator = lab_with(tmp_path, {"driver": "command", "command": command, "timeout_s": 0.5}).emulator
    with pytest.raises(EmulatorError, match=message):
        states.apply(emulator, first_state({"between": (1, 2)}, {"between": (2, 3)}))
    assert not (tmp_path / "ran").exists()


def test_by_hand_it_prints_the_table_and_waits_once(tmp_path, monkeypatch, capsys):
    emulator, state = (
        lab_with(tmp_path, "manual").emulator,
        first_state({"between": (1, 2)}, {"between": (2, 3)}),
    )
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n"))
    states.apply(emulator, state)
    states.apply(emulator, state)
    assert ["1", "75", "cut"] in [line.split() for line in capsys.readouterr().err.splitlines()]
    with pytest.raises(EmulatorError, match="nobody confirmed"):
        states.apply(emulator, first_state({"between": (1, 3)}, {"between": (2, 3)}))


def test_another_package_adds_a_driver(tmp_path, monkeypatch):
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info/METADATA").write_text("Name: theirs\nVersion: 1\n")
    (tmp_path / "theirs-1.dist-info/entry_points.txt").write_text("[tne.emulators]\nbox = theirs:Box\n")
    (tmp_path / "theirs.py").write_text(
        "class Box:\n    def __init__(self, keys, folder):\n        self.keys = keys"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert lab_with(tmp_path, {"driver": "box", "port": 7}).emulator.keys == {"driver": "box", "port": "7"}
    with pytest.raises(BadInput, match=r"line \d+: no emulator driver is named 'boxx'. Did you mean 'box'"):
        lab_with(tmp_path, {"driver": "boxx"})


def test_the_lab_guides_file_can_run_the_papers_topologies(tmp_path):
    (tmp_path / "lab.yaml").write_text(
        re.search(r"```yaml\n(# lab.yaml\n.*?)```", (ROOT / "docs/lab.md").read_text(), re.DOTALL)[1]
    )
    testbed = load(tmp_path / "lab.yaml")
    refuse_unfit_plan(testbed, plan_of(["line", "ring", "grid", "butterfly"], channel="rf"))
    assert len(testbed.hosts) == 7


def test_radios_need_a_testbed():
    result = cli("run", "--topology", "line", "--channel", "rf")
    assert result.returncode == 2
    assert "needs --testbed" in result.stderr


def test_an_unknown_front_end_counts_as_stronger_than_an_sbx(tmp_path):
    plan = plan_of(
        scenario(tmp_path, [{"between": (1, 2), "loss_db": 38}], [{"source": 1, "destinations": [2]}]),
        channel="rf",
    )
    refuse_unfit_plan(lab_with(tmp_path, "manual", []), plan)
    text = (tmp_path / "lab.json").read_text().replace('"address": "', '"args": "type=x300,addr=')
    (tmp_path / "lab.json").write_text(text)
    with pytest.raises(BadInput, match=r"peaks of -13.0 dBm.* count as \+25 dBm"):
        refuse_unfit_plan(load(tmp_path / "lab.json"), plan)


def test_a_clock_that_gains_is_corrected():
    log = EventLog()
    log.phase(10_001_100, 60_000_000, 0, 0)
    gain = clocks.drift(clocks.Offset(0, 5.0, 100), clocks.Offset(0, 5.0062, 162))
    rows = clocks.retimed(log.drain(), gain, lead_s=1, end_us=60_000_000)["phases"]
    assert np.frombuffer(rows[:16], np.int64).tolist() == [10_000_000, 60_000_000]


@pytest.mark.parametrize("hosts", [3, 7, 20])
def test_the_surveys_pattern_shows_any_swap(hosts):
    settings = {"radio.channels_ghz": [2.41], "power.max_dbm": -5, "radio.noise_dbm": -110}
    state = pattern(range(1, hosts + 1), settings, [66, 74, 82])
    survey = Survey(state, {(link.sender, link.receiver): list(link.loss_db) for link in state.links}, [], 3)
    assert survey.findings() == []
    assert all(survey.wrong({a: b, b: a}) for a in state.hosts[:4] for b in state.hosts if a < b)


def test_a_sweeping_jammer_is_a_series_of_states_and_a_reactive_one_is_refused():
    def planned(strategy):
        world = world_of(
            {"run.duration_s": 3}, links=[{"between": (1, 2)}], jammers=[{"strategy": strategy, "dwell_s": 1}]
        )
        return list(states.states(world, {1: 1, 2: 2}))

    assert [[noise.channel_ghz for noise in state.noise] for state in planned("sweep")] == [
        [2.41],
        [2.43],
        [2.46],
    ]
    with pytest.raises(EmulatorError, match="acts on what it hears"):
        planned("react")


@pytest.mark.parametrize(
    ("fault", "says"),
    [
        ("clamps", "clamped 35 dB on block 1.*Check that its attenuators"),
        ("refuses", "refused 35 dB on block 1.*Check that 'paths'"),
        ("hangs", "no answer within 3 s.*Check its power"),
    ],
)
def test_a_fault_of_the_rack_has_its_cause_and_cure_and_leaves_it_safe(tmp_path, rack, fault, says):
    emulator = lab_with(tmp_path, rack.config(3)).emulator
    rack.fault = fault
    with pytest.raises(HostError, match=says), safe_around(emulator):
        states.apply(emulator, first_state({"between": (1, 2)}, {"between": (2, 3)}))
    assert rack.is_safe()


def test_check_asks_the_emulator_and_changes_no_link(stand_ins, rack):
    rack.attenuations_db[rack.places[1, 2]] = 35
    done = cli("testbed", "check", stand_ins.file(hosts=2))
    assert (done.returncode, "1 paths, of which 1 are not cut" in done.stdout) == (0, True), done.stderr
    rack.password = "unknown to tne"
    done = cli("testbed", "check", stand_ins.file(hosts=2))
    assert (done.returncode, "Check the password" in done.stderr, rack.commands) == (1, True, [])


def test_stop_claims_no_cut_of_links_that_are_set_by_hand(stand_ins):
    file = stand_ins.file(hosts=2)
    file.write_text(json.dumps(json.loads(file.read_text()) | {"emulator": {"driver": "manual"}}))
    done = cli("testbed", "stop", file)
    assert (done.returncode, "cut every link" in done.stderr) == (0, False), done.stderr
