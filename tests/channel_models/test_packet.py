import math
from random import Random

import numpy as np
import pytest
from scipy import special, stats

from channel_models.air import RadioMisuse
from channel_models.packet import PacketChannel
from channel_models.propagation import Path
from radio_node.actions import Hop
from radio_node.settings import NodeSettings
from tests.harness import world_of
from topologies.dynamics.fading import Doppler, Fading

FRAME = bytes(522)  # 16 ms
BPSK = 0


def air(*links, **more_keys):
    links = [{"between": (a, b), "loss_db": loss_db, **dict(*more)} for a, b, loss_db, *more in links]
    world = world_of(links=links, **more_keys)
    channel = PacketChannel(world, NodeSettings())
    for node in world.nodes:
        channel.tune(0, node, 0)
    return channel


def intact(channel, sent):
    return [reception.receiver for reception in channel.finish(sent) if reception.content == sent.content]


def success_rate(channel, *others, frame=FRAME, trials=3000):
    """Of frames from 1 to 2, while each of `others` sends at the same time."""
    arrived = 0
    for trial in range(1, trials + 1):
        sent = channel.transmit(trial * 50_000, 1, frame, -5, BPSK)
        for node in others:
            channel.transmit(trial * 50_000, node, frame, -5, BPSK)
        arrived += 2 in intact(channel, sent)
    return arrived / trials


def theory(sinr_db, frame_bytes=522):
    """Ideal BPSK, which the PHY comes within 0.05 dB of."""
    return stats.norm.cdf(math.sqrt(2 * 10 ** (sinr_db / 10))) ** (8 * frame_bytes)


@pytest.mark.parametrize(("snr_db", "size"), [(9.5, 522), (8.5, 522), (6, 20), (20, 522), (3, 522)])
def test_loss_follows_snr_and_length(snr_db, size):
    assert success_rate(air((1, 2, 105 - snr_db)), frame=bytes(size)) == pytest.approx(
        theory(snr_db, size), abs=0.03
    )


def test_interference_from_hidden_nodes_adds_up():
    links = (1, 2, 65), (3, 2, 76.5), (4, 2, 76.5)
    assert success_rate(air(*links), 3) == pytest.approx(theory(11.5), abs=0.02)
    assert success_rate(air(*links), 3, 4) == pytest.approx(theory(8.49), abs=0.03)


@pytest.mark.parametrize(("offset_us", "survives"), [(15_000, False), (16_000, True)])
def test_only_an_overlap_collides(offset_us, survives):
    channel = air((1, 2, 75), (3, 2, 75))
    sent = channel.transmit(1000, 1, FRAME, -5, BPSK)
    channel.transmit(1000 + offset_us, 3, FRAME, -5, BPSK)
    assert (intact(channel, sent) == [2]) == survives


def test_a_short_early_frame_still_counts_after_many_later_ones():
    channel = air((1, 2, 75), (3, 2, 75), (4, 2, 200))
    sent = channel.transmit(1000, 1, bytes(3000), -5, BPSK)
    channel.transmit(2000, 3, bytes(10), -5, BPSK)
    for index in range(20):
        channel.transmit(6000 + 3000 * index, 4, bytes(10), -5, BPSK)
    assert intact(channel, sent) == []


def test_another_channel_and_an_unlinked_node_neither_hear_nor_disturb():
    channel = air((1, 2, 75), (3, 2, 60), (1, 3, 75), (4, 5, 75))
    channel.tune(1000, 3, 1)
    sent = channel.transmit(2000, 1, FRAME, -5, BPSK)
    channel.transmit(2000, 3, FRAME, -5, BPSK)
    channel.transmit(2000, 4, FRAME, -5, BPSK)
    assert channel.finish(sent) == [(2, FRAME, pytest.approx(-80), BPSK)]


def test_a_radio_is_deaf_while_it_sends():
    channel = air((1, 2, 75))
    sent = channel.transmit(1000, 1, FRAME, -5, BPSK)
    channel.transmit(5000, 2, bytes(10), -5, BPSK)
    assert channel.finish(sent) == []
    with pytest.raises(RadioMisuse):
        channel.transmit(9000, 1, FRAME, -5, BPSK)


@pytest.mark.parametrize(("send_us", "heard"), [(1700, []), (1800, [2])])
def test_a_radio_is_deaf_while_it_retunes(send_us, heard):
    channel = air((1, 2, 75))
    channel.tune(1000, 2, 0)
    assert intact(channel, channel.transmit(send_us, 1, FRAME, -5, BPSK)) == heard


def mean_reading(channel, t_us, node):
    return 10 * np.log10(np.mean([10 ** (channel.sense(t_us, node) / 10) for _ in range(2000)]))


def test_sensing_measures_what_is_on_the_air():
    channel = air((1, 2, 75))
    sent = channel.transmit(1000, 1, FRAME, -5, BPSK)
    readings = [
        mean_reading(channel, t_us, 2)
        for t_us in (sent.start_us, sent.start_us + 320, 9000, sent.end_us + 640)
    ]
    # A frame fills 200 of the 215 carriers that are measured.
    assert readings == pytest.approx([-110, -83.31, -80.31, -110], abs=0.03)


@pytest.mark.parametrize("k_factor", [0, 4])
def test_fading_has_the_rician_distribution(k_factor):
    fading = Fading(Doppler([10]), k_factor, Random(1))
    gains = np.array([fading.gain(t_us) for t_us in range(0, 500_000_000, 100_003)])
    expected = stats.rice(math.sqrt(2 * k_factor), scale=math.sqrt(0.5 / (1 + k_factor)))
    assert gains.mean() == pytest.approx(1, abs=0.04)
    assert stats.kstest(np.sqrt(gains), expected.cdf).statistic < 0.025


@pytest.mark.parametrize("lag_us", [10_000, 38_000, 61_000])
def test_fading_decorrelates_as_clarke_says(lag_us):
    fading = Fading(Doppler([10]), 0, Random(2))
    pairs = np.array([(fading.gain(t), fading.gain(t + lag_us)) for t in range(0, 500_000_000, 100_003)])
    assert np.corrcoef(pairs.T)[0, 1] == pytest.approx(
        special.j0(2 * math.pi * 10 * lag_us / 1e6) ** 2, abs=0.07
    )


def test_slow_rayleigh_fading_loses_the_frames_that_fall_in_a_fade():
    gains = stats.expon.ppf(np.linspace(0.0005, 0.9995, 1000))
    expected = np.mean([theory(15 + 10 * math.log10(gain)) for gain in gains])
    channel = air((1, 2, 90, {"fading": "rayleigh", "doppler_hz": 1}))
    assert success_rate(channel) == pytest.approx(expected, abs=0.04)


def test_a_link_follows_its_events_by_direction():
    events = [
        {"at_s": 1, "link": (1, 2), "one_way": True, "state": "down"},
        {"at_s": 2, "link": (1, 2), "loss_db": 80},
    ]
    channel, heard = air((1, 2, 75), events=events), []
    for t_us, node in [(500_000, 1), (1_500_000, 1), (1_600_000, 2), (2_500_000, 1)]:
        heard.append(
            [round(r.power_dbm) for r in channel.finish(channel.transmit(t_us, node, FRAME, -5, BPSK))]
        )
    assert heard == [[-80], [], [-80], [-85]]


def test_a_jammer_is_noise_for_those_near_it_while_it_lasts():
    jammer = {"channel_ghz": 2.41, "near": [2], "received_dbm": -89.5, "until_s": 200}
    channel = air((1, 2, 75), (1, 3, 75), jammers=[jammer])
    assert [mean_reading(channel, 9000, node) for node in (2, 3)] == pytest.approx([-89.46, -110], abs=0.03)
    assert success_rate(channel) == pytest.approx(theory(9.46), abs=0.03)
    assert mean_reading(channel, 200_000_320, 2) == pytest.approx(-92.43, abs=0.03)
    assert intact(channel, channel.transmit(201_000_000, 1, FRAME, -15, BPSK)) == [2, 3]


@pytest.mark.parametrize(("send_us", "heard"), [(3000, [2]), (20_000, []), (90_700, []), (90_800, [2])])
def test_a_hopping_radio_hears_what_fits_in_a_dwell_on_that_channel(send_us, heard):
    channel = air((1, 2, 75))
    channel.hop(1000, 2, Hop(0, 30_000, 3))
    assert intact(channel, channel.transmit(send_us, 1, FRAME, -5, BPSK)) == heard


def test_each_channel_fades_by_itself_and_both_directions_alike():
    world = world_of(links=[{"between": [1, 2], "fading": "rayleigh", "doppler_hz": 5}])
    there, back, other = (
        [path.gain(t_us) for t_us in range(0, 100_000_000, 100_000)]
        for path in (Path(world, 1, 2, 0), Path(world, 2, 1, 0), Path(world, 1, 2, 1))
    )
    assert there == back
    assert abs(np.corrcoef(there, other)[0, 1]) < 0.15


def test_an_echo_costs_what_the_bit_errors_of_its_carriers_add_up_to():
    channel = air((1, 2, 92, {"multipath": [{"delay_us": 5, "gain_db": -6}]}))
    direct, echo = Path(channel.world, 1, 2, 0).echoes.amplitudes
    carriers = np.abs(direct + echo * np.exp(-2j * np.pi * 5 * np.arange(-100, 101) / 512)) ** 2
    expected = (1 - stats.norm.sf(np.sqrt(2 * 10**1.3 * carriers)).mean()) ** (8 * 522)
    assert 0.1 < expected < 0.7
    assert success_rate(channel) == pytest.approx(expected, abs=0.06)


def test_fading_follows_the_speed_of_the_moment_unless_a_shift_is_given():
    def crossings(world, from_s):
        path = Path(world, 1, 2, 0)
        gains = np.array(
            [path.echoes.gain(t_us) for t_us in range(from_s * 10**6, (from_s + 4) * 10**6, 200)]
        )
        return np.count_nonzero(np.diff(gains > 1)) / 2 / 4

    moving = {
        "positions": [{"node": 1, "x_m": 0, "y_m": 0}, {"node": 2, "x_m": 10, "y_m": 0}],
        "events": [{"at_s": 5, "node": 2, "x_m": 160, "speed_mps": 30}],
    }
    world = world_of(links=[{"between": [1, 2], "fading": "rayleigh"}], **moving)
    # Rice's rate of crossing the mean power, at the Doppler shift of 30 m/s at 2.41 GHz.
    assert crossings(world, 5) == pytest.approx(math.sqrt(2 * math.pi) * 241 / math.e, rel=0.15)
    assert max(crossings(world, 0), crossings(world, 11)) < 2
    given = world_of(links=[{"between": [1, 2], "fading": "rayleigh", "doppler_hz": 1}], **moving)
    assert crossings(given, 5) < 2
