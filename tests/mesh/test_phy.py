"""The real GNU Radio paths, in a child process."""

import subprocess
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest
from scipy import stats

from benchmarks import links
from channel_models.mesh import Mesh, noise
from radio_node.phy.error_model import errors_of
from radio_node.phy.measuring import Meter, sensed_dbm
from radio_node.phy.schemes import NAMES
from radio_node.phy.waveform import DATA_CARRIERS, LEAD_US, TAIL_US
from radio_node.settings import NodeSettings
from tests.harness import world_of
from tne.studies import phy as study
from tne.studies.modem import demodulate, modem, modulate, random_frame
from tne.studies.phy import Point, ideal_db, trial

RNG = np.random.default_rng(1)
FRAME, OTHER = random_frame(RNG, 522), random_frame(RNG, 522)
BPSK = NAMES.index("bpsk")
# The Es/N0 for 10% loss in white noise and on three paths, of a simulated receiver that knows the channel and has a
# Viterbi decoder in floating point.
IDEAL_DB = {
    "bpsk_1/2": (0.3, 2.4),
    "qpsk_1/2": (3.4, 5.4),
    "qpsk_3/4": (6.0, 10.4),
    "16qam_1/2": (9.1, 11.2),
    "16qam_3/4": (12.3, 16.5),
    "64qam_2/3": (16.5, 19.4),
    "64qam_3/4": (18.0, 21.6),
}


@pytest.fixture(scope="module")
def phy(python):
    with modem(python) as link:
        yield link


def stock(python, what, data):
    command = [python, "-I", Path(__file__).with_name("stock.py"), str(what)]
    return subprocess.run(command, input=data, capture_output=True, check=True, timeout=60).stdout


@pytest.mark.parametrize(("name", "bits"), [("bpsk", 1), ("qpsk", 2)])
def test_an_uncoded_frame_is_stock_gnu_radios_but_for_its_header(python, phy, name, bits):
    payload = FRAME[:471]  # which fills whole symbols
    frame = payload + crc32(payload).to_bytes(4, "little")
    ours = modulate(phy, frame, NAMES.index(name))[LEAD_US:-TAIL_US].reshape(-1, 640) * np.sqrt(200)
    theirs = np.frombuffer(stock(python, bits, payload), np.complex64).reshape(-1, 640)
    our_points, their_points = (np.fft.fft(np.delete(own, 2, 0)[:, 128:]) / 512 for own in (ours, theirs))
    # Stock QPSK has twice the amplitude of its pilots.
    their_points[2:, list(DATA_CARRIERS)] /= bits
    assert np.abs(our_points - their_points).max() < 1e-4


def test_the_encoder_is_gnu_radios(python):
    bits = np.random.default_rng(1).integers(0, 2, 800, np.uint8)
    theirs, ours = np.frombuffer(stock(python, "encode", bits.tobytes()), np.uint8).reshape(2, -1)
    assert len(ours) == 2 * 806
    assert (ours == theirs).all()


@pytest.mark.parametrize("scheme", range(len(NAMES)), ids=NAMES)
def test_every_length_arrives_at_a_strong_links_snr(phy, scheme):
    rng = np.random.default_rng(2)
    sizes = [*range(5, 112), 4095]
    assert [size for size in sizes if not trial(phy, Point(scheme, size, False, 28, 1), rng).intact] == []


@pytest.mark.parametrize("has_echoes", [False, True])
@pytest.mark.parametrize("name", IDEAL_DB)
def test_each_scheme_is_within_a_decibel_of_the_ideal_receiver_and_so_is_the_theory(phy, name, has_echoes):
    scheme, snr_db = NAMES.index(name), IDEAL_DB[name][has_echoes]
    assert trial(phy, Point(scheme, 522, has_echoes, snr_db + 1, 80), np.random.default_rng(3)).intact >= 72
    assert ideal_db(scheme, 522, has_echoes) == pytest.approx(snr_db, abs=0.6)


@pytest.mark.parametrize(
    ("name", "size", "snr_db"),
    [
        ("bpsk", 24, 6.0),
        ("bpsk", 522, 8.5),
        ("qpsk", 522, 11.6),
        ("bpsk_1/2", 24, -1.5),
        ("16qam_3/4", 1500, 12.4),
    ],
)
def test_the_packet_channels_table_has_not_drifted_from_the_phy(phy, name, size, snr_db):
    """If it has, run `tne study phy --adopt`."""
    scheme = NAMES.index(name)
    intact = trial(phy, Point(scheme, size, False, snr_db, 400), np.random.default_rng(4)).intact
    found = stats.binomtest(intact, 400).proportion_ci(0.99)
    assert errors_of(scheme).frame(snr_db - 0.15, size) <= found.high
    assert errors_of(scheme).frame(snr_db + 0.15, size) >= found.low


@pytest.mark.parametrize("number", [13, 16, 17, 18, 41, 43])
def test_the_packet_channel_loses_what_the_mesh_does_under_echoes_and_fading(python, number):
    case = links.draw(number)
    arrived = links.on_mesh(python, case, 100)
    assert 10 < sum(arrived) < 90
    assert links.agrees(case, arrived)


def test_the_study_draws_the_ladder_beside_the_theory(python, monkeypatch):
    monkeypatch.setattr(study, "FRAMES", 12)
    done = study.compute(1, python)
    assert [row["modulation"] for row in done.data["thresholds"]] == list(NAMES)
    assert all(abs(row["measured_db"] - row["ideal_db"]) < 1 for row in done.data["thresholds"])
    assert "On three paths" in done.article.render()
    assert '"64qam_3/4": {"tenth_db": 1' in done.files["calibration.py"]


def mesh(*links, **more):
    world = world_of(links=links, **more)
    air = Mesh(world, NodeSettings())
    for node in world.nodes:
        air.tune(0, node, 0)
    return air


def send(phy, air, now_us, node, frame):
    burst = modulate(phy, frame, BPSK)[LEAD_US:-TAIL_US] * np.float32(10**-0.25)
    return air.transmit(now_us, node, burst.tobytes(), -5, BPSK)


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
        {"fading": "rician", "k_factor_db": 12, "doppler_hz": 200},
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
    [(75, 5000, None), (90, 5000, FRAME), (60, 5000, OTHER), (75, 14_300, OTHER), (75, 16_200, "both")],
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
    rng, burst = np.random.default_rng(5), modulate(phy, FRAME, BPSK)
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
