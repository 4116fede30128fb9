"""Radios in the testbed file, their levels and their frequency offsets, with no host."""

import json

import numpy as np
import pytest

from channel_models.emulators import states
from radio_node.phy.offset import offset_carriers
from radio_node.phy.usrp.levels import Levels, Output, Point, Range
from radio_node.phy.waveform import DATA_CARRIERS, PILOTS
from tests.harness import world_of
from tne.hosts import maintenance
from tne.hosts.testbed import Host, load
from tne.planning.settings import for_radios
from tne.rf.offsets import align, fit
from tne.rf.survey import levels_db
from topologies.errors import BadInput

SBX, B200 = Range(0, 31.5, 0.5), Range(0, 89.75, 0.25)


def radio(folder, usrp):
    (folder / "lab.json").write_text(json.dumps({"hosts": {1: {"ssh": "127.0.0.1", "usrp": usrp}}}))
    return load(folder / "lab.json").usrp(1)


@pytest.mark.parametrize(
    "usrp",
    [
        "type=b200",
        "type=b200,serial=",
        "serial=31A5F2C",
        "addr=127.0.0.2",
        "type=x300,serial=31A5F2C",
        "type=x300,name=left",
        "type=x300,addr=255.255.255.255",
        "type=x300,addr=127.0.0.2,addr1=127.0.0.3",
        "type=b200,serial=1,type=x300",
        "0.0.0.0",
        {"rx_gain_db": 20},
        {"address": "127.0.0.2", "args": "type=b200,serial=1"},
    ],
)
def test_a_radio_that_uhd_would_search_for_is_refused(tmp_path, usrp):
    with pytest.raises(BadInput, match=r"lab\.json"):
        radio(tmp_path, usrp)


def test_device_arguments_may_be_typed_loosely(tmp_path):
    typed = radio(
        tmp_path, {"args": " Type = B200; serial=31A5F2C, ", "rx_antenna": "tx/rx", "clock": "GPSDO"}
    )
    assert typed.setup == ("31A5F2C", "type=b200,serial=31A5F2C", "TX/RX", "TX/RX", None, "gpsdo")


def test_an_n210_is_the_same_radio_as_in_stored_results(tmp_path):
    assert radio(tmp_path, "127.0.0.2").identity() == {
        "address": "127.0.0.2",
        "rx_gain_db": 25,
        "calibration": (),
    }


def test_power_becomes_a_gain_and_an_amplitude():
    levels = Levels([Point(2.4, -8, -14), Point(2.47, -9.2, -15)], [2.41, 2.46], 25)
    output = Output(levels, -5, SBX)
    # −5 dBm at an amplitude of 0.2, which is −14 dB, needs 18.2 dB on the weaker channel.
    assert levels.calibrated
    assert output.gain_db == 18.5
    assert [20 * np.log10(output.amplitude(channel, -15)) for channel in (0, 1)] == pytest.approx(
        [-25.5, -24.3]
    )
    assert levels.to_root_mw(1) == pytest.approx(0.01)
    assert not Levels([Point(2.4, -8, -14)], [2.41, 2.46], 25).calibrated


def test_an_uncalibrated_radio_stays_as_far_below_its_highest_gain_as_an_sbx():
    assert [gains.most - Output(Levels([], [2.41], 25), -5, gains).gain_db for gains in (SBX, B200)] == [
        12.5,
        12.5,
    ]


def frames_in_noise(carriers, snr_db, seed):
    rng, spectra = np.random.default_rng(seed), np.zeros((4, 512))
    spectra[:, [*DATA_CARRIERS]], spectra[:, [*PILOTS]] = rng.choice([-1, 1], (4, 190)), [1, -1] * 5
    symbols = np.fft.ifft(spectra) * 512**0.5 * 10 ** (snr_db / 20)
    frame = np.concatenate([np.hstack([symbols[:, -128:], symbols]).ravel(), np.zeros(4000)])
    signal = np.concatenate([np.zeros(20_000), *[frame] * 5])
    noise = rng.standard_normal(2 * len(signal)).view(complex) / 2**0.5
    return (signal * np.exp(2j * np.pi * carriers / 512 * np.arange(len(signal))) + noise).astype(
        np.complex64
    )


@pytest.mark.parametrize("snr_db", [5, 40])
def test_an_offset_far_beyond_the_receivers_reach_is_measured_to_a_carrier(snr_db):
    truths = np.linspace(-140, 140, 30)
    errors = [
        offset_carriers(frames_in_noise(truth, snr_db, seed)) - truth for seed, truth in enumerate(truths)
    ]
    assert np.abs(errors).max() < 1.1
    assert np.median(np.abs(errors)) < 0.05


def test_noise_has_no_offset_and_nor_has_a_burst_of_it():
    samples = frames_in_noise(0, -100, 1)
    assert offset_carriers(samples) is None
    samples[30_000:] *= 10
    assert offset_carriers(samples) is None


def test_offsets_are_from_the_mean_of_each_connected_piece():
    assert fit({(1, 2): 5.1, (2, 1): -4.9, (3, 2): 1, (8, 9): 3}) == {1: 3, 2: -2, 3: -1, 8: 1.5, 9: -1.5}


def test_radios_that_meet_only_later_are_aligned_too():
    class Bench:
        """The emulator, and the air."""

        def __init__(self):
            self.programmed = []

        def program(self, state):
            self.programmed.append({(link.sender, link.receiver) for link in state.links})

        def read_back(self):
            return None

    class Radio:
        def __init__(self, number):
            self.number = number

        def ask(self, do, **fields):
            pass

        def request(self, do, id):
            self.heard = 2 * (id - self.number) if (id, self.number) in bench.programmed[-1] else None

        def reply(self):
            return {"ppm": self.heard}, b""

    events = [{"at_s": 3, "link": (1, 2), "loss_db": 80}, {"at_s": 5, "link": (2, 3), "quality": "strong"}]
    world = world_of(links=[{"between": (1, 2)}, {"between": (2, 3), "quality": "down"}], events=events)
    bench, hosts = Bench(), {1: 1, 2: 2, 3: 3}
    assert align({n: Radio(n) for n in hosts}, bench, states.states(world, hosts)) == {1: -2, 2: 0, 3: 2}
    assert list(map(len, bench.programmed)) == [2, 4, 2]


@pytest.mark.parametrize(
    ("numpy", "gnuradio", "fault"),
    [
        ("1.21.5", "3.10.1.1", ""),
        ("2.0.0rc1", "v3.10.9.2-12-gabc", ""),
        ("1.19.5", "3.10.5.1", "has numpy 1.19.5, and needs 1.21"),
        ("1.24.2", "3.8.2.0", "has GNU Radio 3.8.2.0, and radios and the mesh need 3.10"),
    ],
)
def test_check_takes_the_versions_of_ubuntu_22_04_and_no_older(numpy, gnuradio, fault):
    class Link:
        name = "host 1"

        def ask(self, do, of=None):
            version = {"numpy": numpy, "gnuradio": gnuradio, "uhd": "4.1.0.5"}.get(of)
            return {"version": version, "time": 0, "workdir": "", "writable": True, "free_bytes": 1e9}

    faults = maintenance.check(Link(), Host(ssh="127.0.0.1", usrp="127.0.0.2"))["faults"]
    assert [fault in text for text in faults] == ([True] if fault else [])


def survey_levels(folder, fixed_db):
    paths = [
        {"between": pair, "block": 1, "channel": channel, "fixed_db": fixed_db if channel == 2 else 50}
        for channel, pair in enumerate([(1, 2), (1, 3), (2, 3)], 1)
    ]
    hosts = {n: {"ssh": "127.0.0.1", "usrp": f"127.0.0.{n}"} for n in (1, 2, 3)}
    rack = {"driver": "minicircuits", "address": "127.0.0.1:9", "paths": paths}
    (folder / "lab.json").write_text(json.dumps({"hosts": hosts, "emulator": rack}))
    return levels_db(load(folder / "lab.json"), [1, 2, 3], for_radios("fast", []), 3)


@pytest.mark.parametrize(
    ("fixed_db", "levels"), [(50, [66, 74, 82, 90]), (71.5, [72, 79, 86, 93]), (85, [85, 90, 95])]
)
def test_the_survey_takes_its_losses_from_the_racks_range(tmp_path, fixed_db, levels):
    assert survey_levels(tmp_path, fixed_db) == levels


def test_a_rack_that_leaves_the_survey_no_room_is_refused_with_the_cure(tmp_path):
    with pytest.raises(BadInput, match=r"least loss is 89 dB.* Raise power\.max_dbm"):
        survey_levels(tmp_path, 89)
