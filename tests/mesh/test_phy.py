"""The real GNU Radio paths, in a child process."""

import subprocess
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest
from scipy import stats

from channel_models.mesh import Mesh, noise
from radio_node.phy.error_model import ErrorModel
from radio_node.phy.measuring import Meter, sensed_dbm
from radio_node.phy.waveform import BITS_PER_CARRIER, LEAD_US, TAIL_US
from radio_node.settings import NodeSettings
from tests.harness import world_of
from tne.studies.phy import demodulate, modem, modulate, trial

RNG = np.random.default_rng(1)
FRAME, OTHER = RNG.bytes(522), RNG.bytes(522)


@pytest.fixture(scope="module")
def phy(python):
    with modem(python, "bpsk") as link:
        yield link


def stock(python, direction, modulation, data):
    command = [
        python,
        "-I",
        Path(__file__).with_name("stock.py"),
        direction,
        str(BITS_PER_CARRIER[modulation]),
    ]
    return subprocess.run(command, input=data, capture_output=True, check=True, timeout=60).stdout


@pytest.mark.parametrize("modulation", BITS_PER_CARRIER)
def test_stock_gnu_radio_and_this_phy_understand_each_other(python, modulation):
    payload = FRAME[:500]
    frame = payload + crc32(payload).to_bytes(4, "little")
    with modem(python, modulation) as link:
        ours = np.pad(modulate(link, frame), 20_000)
        assert (
            stock(
                python, "rx", modulation, (ours + noise(np.random.default_rng(1), len(ours), 1e-3)).tobytes()
            )
            == payload
        )
        theirs = np.frombuffer(stock(python, "tx", modulation, payload), np.complex64)
        assert demodulate(link, np.pad(theirs, (LEAD_US, TAIL_US))) == frame


def test_every_length_arrives_at_a_strong_links_snr(phy):
    rng = np.random.default_rng(2)
    assert [size for size in [*range(9, 105), 4095] if trial(phy, size, 20, 3, rng)["intact"] < 3] == []


def test_a_data_frame_needs_no_more_than_10_5_db(phy):
    assert trial(phy, 522, 10.5, 200, np.random.default_rng(3))["intact"] >= 180


@pytest.mark.parametrize(
    ("modulation", "size", "snr_db"),
    [("bpsk", 24, 7.0), ("bpsk", 522, 8.5), ("bpsk", 522, 9.5), ("qpsk", 522, 12.6)],
)
def test_the_packet_channels_table_has_not_drifted_from_the_phy(python, modulation, size, snr_db):
    """If it has, run `tne study phy --adopt`."""
    with modem(python, modulation) as link:
        found = stats.binomtest(
            trial(link, size, snr_db, 400, np.random.default_rng(4))["intact"], 400
        ).proportion_ci(0.99)
    model = ErrorModel(modulation)
    assert model.frame(snr_db - 0.15, size) <= found.high
    assert model.frame(snr_db + 0.15, size) >= found.low


def mesh(*links, **more):
    world = world_of(links=links, **more)
    air = Mesh(world, NodeSettings())
    for node in world.nodes:
        air.tune(0, node, 0)
    return air


def send(phy, air, now_us, node, frame):
    return air.transmit(
        now_us, node, (modulate(phy, frame)[LEAD_US:-TAIL_US] * np.float32(10**-0.25)).tobytes(), -5
    )


def heard_at_2(air, sent):
    return next(np.frombuffer(r.content, np.complex64) for r in air.finish(sent) if r.receiver == 2)


@pytest.mark.parametrize(
    "link",
    [
        {"offset_hz": 12_000},
        {"offset_hz": -12_000, "delay_us": 100},
        {"multipath": [{"delay_us": 3, "gain_db": -6}, {"delay_us": 40, "gain_db": -10}]},
        {"multipath": [{"delay_us": 110, "gain_db": -5}], "offset_hz": 12_000},
        {"fading": "rician", "k_factor_db": 12, "doppler_hz": 20},
    ],
    ids=str,
)
def test_frames_survive_offset_delay_multipath_and_mild_fading(phy, link):
    air = mesh({"between": (1, 2), "loss_db": 82, **link})
    arrived = [
        demodulate(phy, heard_at_2(air, send(phy, air, 50_000 * k, 1, FRAME))) == FRAME for k in range(1, 21)
    ]
    assert sum(arrived) >= 19


@pytest.mark.parametrize(
    ("loss_db", "offset_us", "winner"),
    [(75, 5000, None), (90, 5000, FRAME), (60, 5000, OTHER), (75, 16_200, "both")],
)
def test_collision_and_capture_come_from_adding_samples(phy, loss_db, offset_us, winner):
    air = mesh({"between": (1, 2)}, {"between": (3, 2), "loss_db": loss_db})
    first, second = send(phy, air, 2000, 1, FRAME), send(phy, air, 2000 + offset_us, 3, OTHER)
    intact = {demodulate(phy, heard_at_2(air, sent)) for sent in (first, second)} & {FRAME, OTHER}
    assert intact == ({FRAME, OTHER} if winner == "both" else {winner} - {None})


def test_power_snr_and_sensing_are_measured_from_the_samples(phy):
    air, meter = mesh({"between": (1, 2), "loss_db": 90}), Meter(noise_dbm=-110)
    quiet = [sensed_dbm(np.frombuffer(air.sense(2000 + 1000 * k, 2), np.complex64)) for k in range(150)]
    assert np.mean(quiet) == pytest.approx(-110, abs=0.1)
    sent = send(phy, air, 200_000, 1, FRAME)
    assert sensed_dbm(np.frombuffer(air.sense(205_000, 2), np.complex64)) == pytest.approx(-95.2, abs=0.5)
    assert meter.frame(heard_at_2(air, sent)[LEAD_US : LEAD_US + 1920]) == pytest.approx((-95, 15), abs=0.5)


def test_noise_and_cut_off_frames_do_not_upset_the_receiver(phy):
    rng, burst = np.random.default_rng(5), modulate(phy, FRAME)
    for _ in range(60):
        start, length = rng.integers(0, 2000), rng.integers(600, 14_000)
        junk = np.concatenate([noise(rng, start, 0.1), burst[:length]])
        assert demodulate(phy, junk + noise(rng, len(junk), 0.1)) is None
        assert demodulate(phy, burst) == FRAME


def test_a_node_that_is_still_sending_gets_no_preview(phy):
    air = mesh({"between": (1, 2)}, {"between": (1, 3)})
    busy = send(phy, air, 2000, 2, OTHER)
    assert [
        preview.receiver
        for preview in air.preview(busy.end_us - 100, send(phy, air, busy.end_us - 100, 1, FRAME))
    ] == [3]


def test_events_and_a_jammer_act_on_the_samples(phy):
    jammer = {"channel_ghz": 2.41, "near": [2], "from_s": 1, "until_s": 2}
    air = mesh({"between": (1, 2)}, jammers=[jammer], events=[{"at_s": 3, "link": (1, 2), "quality": "down"}])
    frame, heard = bytes(range(100)), []
    for t_us in (500_000, 1_500_000, 2_500_000, 3_500_000):
        sent = send(phy, air, t_us, 1, frame)
        heard.append(
            [demodulate(phy, np.frombuffer(r.content, np.complex64)) == frame for r in air.finish(sent)]
        )
    assert heard == [[True], [False], [True], []]
    sensed = [sensed_dbm(np.frombuffer(air.sense(1_900_000, node), np.complex64)) for node in (1, 2)]
    assert sensed == pytest.approx([-110, -70], abs=1)
