"""Spare radios as primary users and jammers, held to the software radios' own record of what was on the air."""

import json
import re

import numpy as np
import pytest

import tne
from channel_models.emulators import states
from radio_node.phy.measuring import sensed_dbm
from tests.harness import plan_of, scenario
from tests.rf.conftest import SETTINGS, ending
from tne.hosts.testbed import load
from tne.rf import emitters
from tne.rf.radios import refuse_unfit_plan
from topologies.dynamics.sites import emitters_of
from topologies.dynamics.world import World
from topologies.errors import BadInput

ONE_FLOW = [{"source": 1, "destinations": [2]}]
VACATE_S = 0.3


def spans_of(record, radio, ghz):
    """Give a radio's bursts on a channel, with those joined that are under a millisecond apart."""
    spans = []
    for sent in (sent for sent in record if sent.radio == radio and abs(sent.ghz - ghz) < 1e-4):
        if spans and sent.start_s - spans[-1][1] < 1e-3:
            spans[-1][1] = sent.end_s
        else:
            spans.append([sent.start_s, sent.end_s])
    return np.array(spans)


@pytest.mark.wall_clock
def test_emitters_play_on_time_at_the_scenarios_power_and_nodes_keep_their_promise(
    radios, tmp_path, open_report
):
    bursts_s = [[4.3 + 2.1 * turn, 5.2 + 2.1 * turn] for turn in range(5)]
    users = [{"channel_ghz": 2.41, "bursts_s": bursts_s, "received_dbm": -98}]
    jammers = [
        {"strategy": "sweep", "channels_ghz": [2.43, 2.46], "dwell_s": 1, "near": [2], "received_dbm": -80}
    ]
    settings = {"mac.protocol": "csma", "mac.cw_min_slots": 4, "mac.vacate_ms": 1e3 * VACATE_S}
    path = scenario(tmp_path, [(1, 2)], ONE_FLOW, primary_users=users, jammers=jammers, settings=settings)
    # The one emitter plays the primary user, and the host that has no node plays the jammer.
    process = radios.start(
        path, 15, emitters=1, settings=SETTINGS | {"radio.channels_ghz": [2.41, 2.43, 2.46]}
    )
    radios.wait_for_the_run(process)
    losses = radios.rack.losses()
    status, errors = ending(process)
    assert status == 0, errors
    radios.assert_at_rest()
    record, results = radios.on_air(), tne.load(tmp_path / "out")
    assert not any(sent.is_cut for sent in record)

    user = spans_of(record, 4, 2.41)
    zero_s = user[0, 0] - bursts_s[0][0]
    logged = results.events("occupancy")
    assert user - zero_s == pytest.approx(np.array(bursts_s), abs=1e-3)
    for number, radio, channel, ghz in ((1, 4, 0, 2.41), (2, 3, 1, 2.43), (2, 3, 2, 2.46)):
        own = (
            logged[(logged.occupant == number) & (logged.channel == channel)][["t_us", "end_us"]].to_numpy()
            / 1e6
        )
        assert own[-4:] == pytest.approx(spans_of(record, radio, ghz)[-4:] - zero_s, abs=3e-3)
    # A 256th of the noise's power lies on each carrier, and the scenario gives that of 200.
    for radio, node, dbm in ((4, 1, -98), (4, 2, -98), (3, 2, -80)):
        sent_dbm = np.median([sent.power_dbm for sent in record if sent.radio == radio])
        assert sent_dbm + 10 * np.log10(200 / 256) - losses[radio, node] == pytest.approx(dbm, abs=0.3)
    assert losses[3, 1] == 135

    frames = np.array([(sent.start_s, sent.end_s) for sent in record if sent.radio <= 2])
    overlaps_s = (np.minimum(frames[:, 1:], user[:, 1]) - np.maximum(frames[:, :1], user[:, 0])).clip(0)
    left_s = np.where(overlaps_s > 0, frames[:, 1:] - user[:, 0], 0)
    assert 0 < left_s.max() <= VACATE_S
    assert results.occupants.harm_share[0] == pytest.approx(overlaps_s.sum() / np.diff(user).sum(), abs=0.005)
    text = open_report(results.report).inner_text("main")
    assert re.search(r"The radio of jammer 2 sent for 9\d% of the time", text)
    assert "Primary user 1" in open_report(results.report).text_content("main")


def lab_with(tmp_path, rack, emitters=1, emulator=None):
    calibration = [{"ghz": 2.43, "tx_dbm": -8, "rx_dbm": -14}]
    hosts = {
        n: {"ssh": "127.0.0.1", "usrp": {"address": f"127.0.0.{n}", "calibration": calibration}}
        for n in (1, 2, 3)
    }
    data = {
        "emitters": {3: hosts.pop(3)} if emitters else {},
        "hosts": hosts,
        "emulator": emulator or rack.config(3),
    }
    (tmp_path / "lab.json").write_text(json.dumps(data))
    return load(tmp_path / "lab.json")


def planned(tmp_path, **occupants):
    return plan_of(scenario(tmp_path, [(1, 2)], ONE_FLOW, **occupants), channel="rf", duration=20)


@pytest.mark.parametrize(
    ("occupants", "says"),
    [
        ({"primary_users": [{"channel_ghz": 2.41}, {"channel_ghz": 2.43}]}, "on one channel at a time"),
        ({"jammers": [{"strategy": "sweep", "dwell_s": 0.05}]}, "Make dwell_s 0.08 or more"),
        ({"jammers": [{"strategy": "react", "dwell_s": 1}]}, "acts on what it hears"),
        ({"primary_users": [{"channel_ghz": 2.41, "busy_s": 0.002, "idle_s": 0.002}]}, "bursts a second"),
        (
            {"primary_users": [{"channel_ghz": 2.41, "received_dbm": -20}]},
            "damages a radio.* plays primary user 1. .* lower its received_dbm",
        ),
        ({"primary_users": [{"channel_ghz": 2.41, "received_dbm": -48}]}, "would clip"),
    ],
)
def test_what_an_emitter_cannot_do_is_refused(tmp_path, rack, occupants, says):
    with pytest.raises(BadInput, match=says):
        refuse_unfit_plan(lab_with(tmp_path, rack), planned(tmp_path, **occupants))


def test_a_command_plays_only_bursts_that_it_can_follow(tmp_path, rack):
    lab = lab_with(tmp_path, rack, 0, {"driver": "command", "command": "true", "can": ["events", "noise"]})
    refuse_unfit_plan(lab, planned(tmp_path, primary_users=[{"channel_ghz": 2.41, "busy_s": 1, "idle_s": 1}]))
    with pytest.raises(BadInput, match="least_burst_s"):
        refuse_unfit_plan(
            lab, planned(tmp_path, primary_users=[{"channel_ghz": 2.41, "busy_s": 0.02, "idle_s": 1}])
        )


def test_the_rack_gives_each_node_the_power_of_a_user_with_a_place(tmp_path, rack):
    places = [{"node": 1, "x_m": 100, "y_m": 0}, {"node": 2, "x_m": 300, "y_m": 0}]
    user = {"channel_ghz": 2.41, "x_m": 0, "y_m": 0, "power_dbm": 10}
    (case,) = planned(tmp_path, positions=places, primary_users=[user]).cases
    world = World(case.scenario, 1)
    (radio,) = played = emitters.cast(lab_with(tmp_path, rack), case, world)
    (state,) = states.states(world, {1: 1, 2: 2}, played)
    (emitter,) = emitters_of(world)
    samples = emitters.waveform_of(case, emitter)[: 200 * 640]
    for link in (link for link in state.links if link.sender == 3):
        heard_dbm = sensed_dbm(samples) + radio.output_dbm - link.loss_db[0]
        assert heard_dbm == pytest.approx(10 * np.log10(emitter.received_mw(link.receiver, 0, 0)), abs=0.1)
    assert (len(state.links), state.noise) == (6, ())
