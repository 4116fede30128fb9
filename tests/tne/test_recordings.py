"""Primary users and jammers that play recordings."""

import json
import pickle
import shutil

import numpy as np
import pytest

import tne
from channel_models.mesh import Mesh
from channel_models.packet import PacketChannel
from radio_node.phy.measuring import sensed_dbm
from radio_node.phy.waveform import FFT_LENGTH, OCCUPIED_CARRIERS
from reports.stored import RunLogs
from tests.harness import cli, plan_of, run, run_here, scenario
from tne.campaigns.requests import plan_for
from tne.experiments.experiment_file import load
from tne.planning.bound import bound_of
from tne.planning.recordings import recorded_samples
from tne.planning.settings import for_node
from tne.store.metrics import from_logs
from topologies.dynamics.occupancy import timetables
from topologies.dynamics.playback import BAND_SHARE
from topologies.dynamics.world import World
from topologies.errors import BadInput

FLOWS = [{"source": 1, "destinations": [2]}]
ONE_CHANNEL = {"radio.channels_ghz": [2.41]}


def tone(rate=2_400_000, hz=50_000, seconds=0.05):
    return np.exp(2j * np.pi * hz / rate * np.arange(round(rate * seconds)))


def ofdm(symbols=960):
    """For 1.92 MS/s: 20 carriers of QPSK in an FFT of 128, with a prefix of 32. 960 symbols last 80 ms."""
    carriers = np.zeros((symbols, 128), complex)
    carriers[:, np.r_[-10:0, 1:11]] = 1j ** np.random.default_rng(1).integers(4, size=(symbols, 20))
    useful = np.fft.ifft(carriers) * 128 / np.sqrt(20)
    return np.hstack([useful[:, -32:], useful]).ravel()


def hiss(count):
    return np.random.default_rng(2).normal(size=(count, 2)) @ [1, 1j] / np.sqrt(2)


def saved(folder, samples, rate, datatype="cf32_le", name="signal", **facts):
    parts = np.column_stack([samples.real, samples.imag])
    kind, scale, zero = {
        "ci16_le": ("<i2", 4000, 0),
        "ci16_be": (">i2", 4000, 0),
        "cu8": ("u1", 30, 128),
    }.get(datatype, ("<f4", 1, 0))
    (parts if kind == "<f4" else np.round(parts * scale + zero)).astype(kind).tofile(
        folder / f"{name}.sigmf-data"
    )
    facts = {"core:datatype": datatype, "core:sample_rate": rate, "core:version": "1.0.0"} | facts
    (folder / f"{name}.sigmf-meta").write_text(
        json.dumps({"global": facts, "captures": [], "annotations": []})
    )
    return folder / f"{name}.sigmf-meta"


def with_user(folder, **keys):
    user = {"channel_ghz": 2.41, "recording": "signal.sigmf-meta"} | keys
    return scenario(folder, [(1, 2)], FLOWS, primary_users=[user], settings=ONE_CHANNEL)


def case_of(folder, settings=None, duration=1, **keys):
    return plan_of(with_user(folder, **keys), settings, duration=duration).cases[0]


def looks(kind, case, times_us):
    air = kind(World(case.scenario, 1), for_node(case.scenario.settings))
    air.tune(0, 1, 0)
    found = [air.sense(t_us, 1) for t_us in times_us]
    return np.array([np.frombuffer(one, np.complex64) if kind is Mesh else one for one in found])


def bursty(folder, floor=0.0):
    """It is on from 20 ms to 100 ms of every 400."""
    samples = np.concatenate([np.zeros(38_400), ofdm(), np.zeros(576_000)])
    return saved(folder, samples + floor * hiss(len(samples)), 1_920_000)


def test_the_band_is_that_of_the_waveform():
    assert BAND_SHARE == OCCUPIED_CARRIERS / FFT_LENGTH


@pytest.mark.parametrize(
    ("samples", "rate", "datatype"),
    [
        (tone(), 2_400_000, "cf32_le"),
        (1e-30 * tone(48_000, 1000), 48_000, "cf32_le"),
        (tone(), 2_400_000, "cu8"),
        (ofdm(), 1_920_000, "ci16_le"),
        (ofdm(), 1_920_000, "ci16_be"),
        (hiss(400_000), 20_000_000, "cf32_le"),
    ],
)
def test_a_node_gets_the_scenarios_power(tmp_path, samples, rate, datatype):
    saved(tmp_path, samples, rate, datatype)
    case = case_of(tmp_path, received_dbm=-80)
    times_us = range(10_000, 500_000, 1237)
    heard = looks(Mesh, case, times_us)
    assert 10 * np.log10(np.mean(np.abs(heard) ** 2)) == pytest.approx(-80, abs=0.1)
    readings_dbm = [sensed_dbm(one) for one in heard]
    assert looks(PacketChannel, case, times_us).mean() == pytest.approx(np.mean(readings_dbm), abs=0.1)


@pytest.mark.parametrize("rate", [1_000_000, 500_000, 250_000, 200_000])
def test_a_tone_keeps_its_phase_at_each_rate_and_nothing_aliases(tmp_path, rate):
    saved(tmp_path, 3 * (tone(hz=-30_000) + tone(hz=1_010_000)), 2_400_000)
    case = case_of(tmp_path, {"radio.sample_rate_ksps": rate // 1000})
    samples = recorded_samples(case, case.scenario.primary_users[0], rate)
    at = np.arange(7 * rate, 8 * rate, 17)
    assert samples.dtype == np.complex64
    assert np.abs(samples[at % len(samples)] - np.exp(-2j * np.pi * 30_000 * at / rate)).max() < 1e-3


@pytest.mark.parametrize("floor", [0, 0.5])
def test_silences_are_off_on_both_channels(tmp_path, floor):
    bursty(tmp_path, floor)
    case = case_of(tmp_path, received_dbm=-98, from_s=0.05)
    (edges,) = timetables(case.scenario, 1, 1_000_000)
    assert edges[0] == pytest.approx([50_000, 100_000, 420_000, 500_000, 820_000, 900_000], abs=320)
    times_us = np.arange(12_500, 1_000_000, 5000)
    is_on = (times_us > 50_000) & (times_us % 400_000 > 20_000) & (times_us % 400_000 < 100_000)
    heard = looks(Mesh, case, times_us.tolist())
    busy_dbm = for_node(case.scenario.settings).busy_dbm
    assert [sensed_dbm(one) > busy_dbm for one in heard] == is_on.tolist()
    assert (looks(PacketChannel, case, times_us.tolist()) > busy_dbm).tolist() == is_on.tolist()
    signal_mw = np.mean(np.abs(heard[is_on]) ** 2) - np.mean(np.abs(heard[~is_on]) ** 2)
    assert 10 * np.log10(signal_mw) == pytest.approx(-98, abs=0.2)


@pytest.mark.parametrize("ksps", [250, 1000])
def test_a_gap_of_two_milliseconds_is_a_silence_at_any_sample_rate(tmp_path, ksps):
    pulses = tone(500_000, 10_000, 0.4) * (np.arange(200_000) % 2000 < 1000)
    saved(tmp_path, pulses, 500_000)
    (edges,) = timetables(case_of(tmp_path, {"radio.sample_rate_ksps": ksps}).scenario, 1, 1_000_000)
    assert np.diff(edges[0])[::2].sum() / 1e6 == pytest.approx(0.5, abs=0.1)


def test_the_packet_channel_follows_the_power_within_a_burst(tmp_path):
    saved(tmp_path, np.concatenate([tone(), 2 * tone()]), 2_400_000)
    weak_dbm, strong_dbm = (
        looks(PacketChannel, case_of(tmp_path), range(25_000, 1_000_000, 50_000)).reshape(-1, 2).T
    )
    assert strong_dbm.mean() - weak_dbm.mean() == pytest.approx(6.02, abs=0.4)


@pytest.mark.parametrize("duration", [4, 1600])
def test_the_bound_has_the_silences(tmp_path, duration):
    bursty(tmp_path)
    case = case_of(tmp_path, duration=duration, received_dbm=-30)
    assert bound_of(World(case.scenario, 1)).link_rates == pytest.approx(0.8, abs=0.01)


def test_figures_are_those_of_the_same_bursts_of_noise(tmp_path):
    recorded = with_user(tmp_path, recording=str(bursty(tmp_path)), received_dbm=-98)
    done = run(tmp_path, recorded, duration=4)
    assert done.occupants.busy_s[0] == pytest.approx(0.8, abs=0.005)
    assert "power over time" in " ".join(done.summary["topologies"][0]["notes"])
    given = json.loads(recorded.read_text())
    figures = tne.simulate(given, duration=4)
    assert figures["digest"] == done.runs.digest[0]
    assert "power over time" in " ".join(figures["notes"])
    given["primary_users"] = [
        {"channel_ghz": 2.41, "received_dbm": -98, "bursts_s": [[0.02, 0.1]], "repeat_s": 0.4}
    ]
    (harm,) = (key for key in figures if key.endswith("primary_harm_share") and "steady" not in key)
    assert figures[harm] > 0
    assert tne.simulate(given, duration=4)[harm] == pytest.approx(figures[harm], abs=0.02)


def test_a_result_keeps_its_recordings(tmp_path):
    (own := tmp_path / "own").mkdir()
    bursty(own)
    plan = plan_of(with_user(own), duration=1)
    run_here(pickle.loads(pickle.dumps(plan)), out := tmp_path / "out")
    assert "recording: signal.sigmf-meta" in cli("topology", "show", own / "scenario.json").stdout
    assert sorted(path.read_bytes() for path in out.glob("inputs/*/*")) == sorted(
        path.read_bytes() for path in own.glob("signal.*")
    )
    bursty(own, floor=0.01)
    with pytest.raises(BadInput, match="primary_users of scenario differ"):
        run_here(plan_of(own / "scenario.json", duration=1, repeat=2), out)
    shutil.rmtree(own)
    for command in (["reproduce", out, "--out", tmp_path / "again", "--jobs", 1], ["replay", out]):
        done = cli(*command, cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
    (stored,) = out.glob("runs/*")
    bound = json.loads((stored / "bound.json").read_text())
    (stored / "bound.json").write_text(json.dumps(bound | {"edition": 0, "link_rates": 0}))
    logs = RunLogs.open(stored, 1)
    assert from_logs(logs)["figures"]["bound"]["link_rates"] == bound["link_rates"]


def test_options_and_experiments_name_recordings(tmp_path, monkeypatch):
    (own := tmp_path / "own").mkdir()
    bursty(own)
    saved(own, tone(), 2_400_000, name="a tone")
    monkeypatch.chdir(own)
    given = {"links": [{"between": [1, 2]}], "flows": FLOWS}
    given["primary_users"] = [{"channel_ghz": 2.41, "recording": "a tone.sigmf-meta"}]
    sweep = {"primary_users.1.recording": ["a tone.sigmf-meta", own / "signal.sigmf-meta", None]}
    done = tne.run(given, duration=0.8, sweep=sweep, jobs=1, out=tmp_path / "out")
    assert done.occupants.busy_s.tolist() == pytest.approx([0.8, 0.16, 0.8], abs=0.002)
    campaign = {"topology": "line", "set": {"jammers": given["primary_users"]}}
    campaign["sweep"] = {"jammers.1.recording": "signal.sigmf-meta, a tone.sigmf-meta"}
    (own / "study.json").write_text(json.dumps({"campaigns": {"one": campaign}}))
    monkeypatch.chdir(tmp_path)
    cases = plan_for(load(own / "study.json", {}).requests["one"]).cases
    assert [case.scenario.jammers[0].recording_name for case in cases] == [
        "signal.sigmf-meta",
        "a-tone.sigmf-meta",
    ]


@pytest.mark.parametrize(
    ("samples", "facts", "cause"),
    [
        (0 * tone(), {}, "zero"),
        (np.append(tone(), np.nan), {}, "NaN"),
        (tone()[:0], {}, "whole samples"),
        (tone(hz=600_000) + 0.1 * hiss(120_000), {}, "within the channel"),
        (tone(), {"core:sample_rate": 1000}, "limit of 20 s"),
        (tone(), {"core:sample_rate": None}, "core:sample_rate"),
        (tone(), {"core:datatype": "rf32_le"}, "complex"),
        (tone(), {"core:num_channels": 2}, "core:num_channels"),
        (tone(), {"core:sha512": "00"}, "core:sha512"),
    ],
)
def test_a_recording_that_has_no_right_level_is_refused(tmp_path, samples, facts, cause):
    saved(tmp_path, samples, 2_400_000, **facts)
    with pytest.raises(BadInput, match=rf"signal\.sigmf.*{cause}"):
        case_of(tmp_path)


def test_a_jammer_that_reacts_needs_a_recording_without_silences(tmp_path):
    jammer = {"strategy": "react", "dwell_s": 0.01, "recording": "signal.sigmf-meta"}
    file = scenario(tmp_path, [(1, 2)], FLOWS, jammers=[jammer])
    with pytest.raises(BadInput, match=r"signal\.sigmf-meta: cannot be read"):
        plan_of(file)
    bursty(tmp_path)
    with pytest.raises(BadInput, match="has silences"):
        plan_of(file)
    saved(tmp_path, tone(), 2_400_000)
    assert run(tmp_path, file, duration=2).occupants.busy_s.sum() > 0
