"""Sensing that errs, primary users that can be harmed, and jammers that fight back."""

import json
import math

import numpy as np
import pytest
from scipy.stats import binomtest, gamma

import tne
from radio_node.settings import NodeSettings
from tests import invariants
from tests.harness import ROOT, cli, plan_of, run, scenario
from tne.studies import sensing
from topologies.dynamics.sites import emitters_of
from topologies.dynamics.world import World
from topologies.errors import BadInput
from topologies.exchange.spectrum import primary_users

ONE_CHANNEL = {"radio.channels_ghz": [2.41]}
PAIR = ([(1, 2)], [{"source": 1, "destinations": [2]}])
FOLLOWER = ROOT / "examples/follower.py"


@pytest.mark.parametrize("symbols", [1, 4, 16])
def test_the_thresholds_are_those_of_the_gamma_law(symbols):
    def threshold(**settings):
        return 10 ** ((NodeSettings(radio_sensing_ms=0.64 * symbols, **settings).busy_dbm + 110) / 10)

    samples = 215 * symbols
    for rate in (0.1, 1e-4):
        assert gamma.sf(samples * threshold(radio_false_alarm_rate=rate), samples) == pytest.approx(
            rate, rel=0.01
        )
    assert gamma.sf(samples * threshold(radio_detection_rate=0.9) / 1.1, samples) == pytest.approx(
        0.9, rel=0.001
    )


@pytest.mark.slow
def test_both_channels_follow_the_gamma_law_and_no_look_gets_past_the_wall(tmp_path, open_report):
    found = json.loads(cli("study", "sensing", "--json", "--out", tmp_path).stdout)
    rates = [point[name] for point in found["points"] for name in ("false_alarms", "detections")]
    assert len(rates) == 36
    for rate in rates:
        test = binomtest(round(rate["measured"] * sensing.LOOKS), sensing.LOOKS, rate["theory"])
        assert test.pvalue > 0.05 / len(rates)
    assert [point["false_alarms"]["theory"] for point in found["points"][1:5:3]] == pytest.approx(
        [0.46, 0.065], abs=0.005
    )
    assert found["mesh_from_packet_db"] < 0.5
    assert found["wall_db"] == pytest.approx(-3.3, abs=0.05)
    assert max(row["detections"] for row in found["wall"] if row["snr_db"] < -3.3) < 0.9
    assert found["wall"][-1]["detections"] == 1
    open_report(tmp_path / "report.html")


def faint(folder):
    users = [{"channel_ghz": 2.41, "busy_s": 1, "idle_s": 3, "received_dbm": -120}]
    return scenario(folder, *PAIR, primary_users=users, settings=ONE_CHANNEL)


def test_a_run_reports_its_rates_of_detection_and_false_alarm(tmp_path):
    results = run(
        tmp_path, faint(tmp_path), {"radio.detection_rate": 0.9, "mac.protocol": "csma"}, duration=20
    )
    assert results.runs.detection_rate[0] == pytest.approx(0.9, abs=0.02)
    assert results.runs.false_alarm_rate[0] == pytest.approx(0.46, abs=0.02)
    assert results.events("sensing").looks.sum() > 10_000


def test_throughput_rises_and_then_falls_with_the_sensing_time(tmp_path):
    held = {"radio.detection_rate": 0.9, "mac.vacate_ms": 100}
    short, best, long = (
        run(tmp_path, faint(tmp_path), held | {"radio.sensing_ms": ms}, duration=30).runs.throughput_pps[0]
        for ms in (0.64, 5.12, 30)
    )
    assert best > 1.3 * max(short, long)


@pytest.mark.parametrize("protocol", ["dsa", "csma", "common_channel"])
@pytest.mark.slow
def test_faint_primary_users_are_left_in_time_at_little_cost(tmp_path, protocol):
    users = [
        {"channel_ghz": ghz, "busy_s": 1, "idle_s": 3, "received_dbm": -98} for ghz in (2.41, 2.43, 2.46)
    ]
    path = scenario(tmp_path, [(1, 2), (2, 3)], [{"source": 1, "destinations": [3]}], primary_users=users)
    stays, leaves = (
        run(tmp_path, path, {"mac.protocol": protocol, "mac.vacate_ms": ms}) for ms in ("none", 60)
    )
    invariants.check_vacating(leaves, {"primary_users": users})
    assert leaves.runs.longest_leave_s[0] <= 0.06 < stays.runs.leave_s[0]
    assert leaves.runs.primary_overlap_share[0] < 0.02
    assert leaves.runs.throughput_pps[0] > 0.85 * stays.runs.throughput_pps[0]


def placed(folder, transmitter_m, receiver_m, **keys):
    positions = [{"node": 1, "x_m": 0, "y_m": 0}, {"node": 2, "x_m": 100, "y_m": 0}]
    user = {"channel_ghz": 2.41, "busy_s": 1, "idle_s": 1, "activity": "periodic", "from_s": 2, **keys}
    user |= {"x_m": transmitter_m, "y_m": 0, "power_dbm": 0, "receiver": {"x_m": receiver_m, "y_m": 0}}
    return scenario(folder, [], PAIR[1], positions=positions, primary_users=[user], settings=ONE_CHANNEL)


def test_a_hidden_primary_user_is_harmed_and_the_report_says_why(tmp_path, open_report):
    vacating = {"mac.vacate_ms": 60}
    heard, far, hidden = (
        run(tmp_path, placed(tmp_path, *places), vacating, duration=12)
        for places in ((900, 300), (9000, 9000), (9000, 300))
    )
    assert 0 < heard.runs.primary_harm_share[0] < 0.06
    assert far.runs.primary_harm_share[0] == 0
    assert hidden.runs.primary_harm_share[0] > 0.9
    assert hidden.runs.leave_censored[0]
    assert "hidden" not in str(heard.summary["topologies"][0]["notes"])
    text = open_report(hidden.report).inner_text("main")
    assert "Primary user 1 is hidden from node 1, 2" in text
    assert "The spectrum over time" in text


def test_harm_is_the_time_in_which_the_receiver_has_more_than_its_limit(tmp_path):
    # Node 1 is 2,000 m from the receiver, and node 2 is 1,900 m. Only frames at nearly full power pass the limit.
    results = run(
        tmp_path, placed(tmp_path, 9000, 2000), {"power.policy": "full", "power.max_dbm": -10.1}, duration=6
    )
    sent = results.events("sent")
    loss_db = 20 * np.log10(4 * math.pi * (2000 - 100 * (sent.node - 1)) * 2.41 / 0.2998)
    over = sent[sent.power_dbm - loss_db > -116]
    assert set(over.node) == {2}
    within_us = sum(
        ((over.t_us + over.airtime_us).clip(start, start + 1e6) - over.t_us.clip(start, start + 1e6)).sum()
        for start in (2e6, 4e6)
    )
    assert results.runs.primary_harm_share[0] == pytest.approx(within_us / 2e6)


def test_a_primary_user_fades_like_any_node(tmp_path):
    rates = [
        run(
            tmp_path, placed(tmp_path, 2200, 9000, **keys), {"mac.vacate_ms": 60}, duration=20
        ).runs.detection_rate[0]
        for keys in ({}, {"fading": "rayleigh", "doppler_hz": 20})
    ]
    assert rates[0] > 0.95
    # Nodes look more often while a channel is busy, so this is above the share of the time that is checked below.
    assert 0.45 < rates[1] < 0.75
    faded = plan_of(placed(tmp_path, 2200, 9000, fading="rayleigh", doppler_hz=20)).cases[0].scenario
    (user,) = emitters_of(World(faded, 1))
    snrs = np.array([user.received_mw(1, 0, t_us) for t_us in range(0, 60_000_000, 10_000)]) / 1e-11
    # It arrives 3.06 dB above the noise on average, and a look needs 1.8 dB.
    assert np.mean(snrs > 10**0.18) == pytest.approx(math.exp(-(10**-0.126)), abs=0.03)


def jammed(folder, **jammer):
    return scenario(folder, *PAIR, jammers=[jammer])


def test_one_entry_sweeps_or_hops(tmp_path):
    sweep = run(
        tmp_path,
        jammed(tmp_path, strategy="sweep", channels_ghz=[2.46, 2.41], dwell_s=0.5, from_s=1),
        duration=3,
    )
    done = sweep.events("occupancy")
    assert done[["t_us", "end_us", "channel"]].to_numpy().tolist() == [
        [1e6 + at * 5e5, 1.5e6 + at * 5e5, channel] for at, channel in enumerate([2, 0, 2, 0])
    ]
    hops = run(tmp_path, jammed(tmp_path, strategy="hop", dwell_s=0.01), duration=6).events("occupancy")
    assert (hops.end_us - hops.t_us).groupby(hops.channel).sum().tolist() == pytest.approx([2e6] * 3, rel=0.2)


@pytest.mark.parametrize(("delay_s", "gets_through"), [(0.001, False), (2, True)])
def test_a_reactive_jammer_starts_its_delay_after_a_frame(tmp_path, delay_s, gets_through):
    results = run(
        tmp_path, jammed(tmp_path, strategy="react", dwell_s=0.01, delay_s=delay_s, from_s=2), duration=8
    )
    done, sent = results.events("occupancy"), results.events("sent")
    assert len(done) > 1
    assert set(zip(done.t_us - 1e6 * delay_s, done.channel, strict=True)) <= set(
        zip(sent.t_us, sent.channel, strict=True)
    )
    assert (results.events("packets").query("event == 'delivered'").t_us.max() > 3e6) == gets_through


@pytest.mark.parametrize("channel", ["packet", "mesh"])
def test_jammers_and_vacating_give_the_same_events_over_ssh(tmp_path, lab, channel):
    jammers = [
        {"strategy": "follower", "channel_ghz": 2.41},
        {"strategy": "sweep", "dwell_s": 0.4, "near": [2]},
    ]
    jammers.append({"strategy": "react", "channel_ghz": 2.43, "dwell_s": 0.01, "from_s": 2})
    settings = {"mac.vacate_ms": 80, "radio.sensing_ms": 2.56, "follower.burst_s": 0.05}
    options = {"duration": 3, "plugin": FOLLOWER, "channel": channel, "settings": settings}
    path = scenario(tmp_path, *PAIR, jammers=jammers)
    here = tne.run(path, out=tmp_path / "here", **options)
    there = tne.run(path, out=tmp_path / "there", testbed=lab.file, **options)
    assert here.runs.digest[0] == there.runs.digest[0]
    assert here.events("occupancy").equals(there.events("occupancy"))
    followed = here.events("occupancy").query("occupant == 1")
    assert (followed.end_us - followed.t_us).median() == 50_000
    assert here.runs.throughput_pps[0] > 0


def test_a_plugins_jammer_that_returns_nonsense_is_named(tmp_path):
    (tmp_path / "mine.py").write_text(FOLLOWER.read_text().replace("Jam(signal.channel", "Jam(7"))
    done = cli(
        "run", "--topology", jammed(tmp_path, strategy="follower"), "--plugin", "mine.py", cwd=tmp_path
    )
    assert "mine.py line " in done.stderr
    assert "one of the channels [0, 1, 2]" in done.stderr


@pytest.mark.parametrize(
    ("keys", "settings", "says"),
    [
        ({"strategy": "swep", "dwell_s": 1}, {}, "Did you mean 'sweep'"),
        ({"strategy": "sweep", "dwell_s": 1, "channel_ghz": 2.41}, {}, "would never leave"),
        ({"strategy": "sweep"}, {}, "needs dwell_s"),
        ({"strategy": "hop", "dwell_s": 1, "channels_ghz": [2.5]}, {}, "no channel at 2.5 GHz"),
        ({"channel_ghz": 2.41, "x_m": 0, "y_m": 0, "power_dbm": 0}, {}, "node 1 has none"),
        ({"channel_ghz": 2.41, "bursts_s": [[3, 4], [1, 2]]}, {}, "in order"),
        ({"channel_ghz": 2.41}, {"mac.vacate_ms": 15}, "Make it 19 or more"),
        ({"channel_ghz": 2.41}, {"mac.vacate_ms": 60, "mac.protocol": "tdma"}, "cannot vacate"),
        (
            {"channel_ghz": 2.41},
            {"radio.false_alarm_rate": 0.1, "radio.detection_rate": 0.9},
            "each set the threshold",
        ),
    ],
)
def test_what_cannot_be_done_is_refused(tmp_path, keys, settings, says):
    with pytest.raises(BadInput, match=says):
        plan_of(jammed(tmp_path, **keys), settings)


def trace(step_s, repeats_last_bin):
    """Two rows to a sweep, the higher first. 602 to 604 MHz is 20 dB up in sweeps 2, 3 and 7 of 8."""
    rows = []
    for sweep in range(8):
        for low in (605, 600):
            levels = [
                -50 if low + at in (602, 603) and sweep in (2, 3, 7) else -70
                for at in range(5 + repeats_last_bin)
            ]
            seconds = int(sweep * step_s)
            when = f"2024-05-01, 10:{seconds // 60:02}:{seconds % 60:02}"
            rows.append(
                f"{when}, {low}000000, {low + 5}000000, 1000000.00, 20, {', '.join(map(str, levels))}\n"
            )
    return "".join(rows)


@pytest.mark.parametrize(
    ("step_s", "repeats_last_bin"), [(0.25, False), (10, True)], ids=["hackrf_sweep", "rtl_power"]
)
def test_a_measured_spectrum_becomes_bursts_that_repeat(tmp_path, step_s, repeats_last_bin):
    (tmp_path / "a.csv").write_text(trace(step_s, repeats_last_bin), encoding="utf-16")
    bands = ["--band", "2.43=602:604", "--band", "2.41=606:610"]
    command = ["topology", "import-spectrum", "a.csv", "--topology", "line:2", "--out", "a.yaml"]
    assert "Its bins are from 600.5 to 609.5 MHz" in cli(*command, cwd=tmp_path).stderr
    said = cli(*command, *bands, cwd=tmp_path).stdout
    assert "37.5% busy, in 2 bursts" in said
    assert ("too coarse" in said) == (step_s == 10)
    assert plan_of(tmp_path / "a.yaml").cases[0].scenario.primary_users[0].received_dbm == -90
    done = run(tmp_path, tmp_path / "a.yaml", {"traffic.rate_pps": 0.1}, duration=11 * step_s).events(
        "occupancy"
    )
    assert (done[["t_us", "end_us"]] / 1e6 / step_s).to_numpy().tolist() == [[2, 4], [7, 8], [10, 11]]
    assert set(done.channel) == {1}


def test_harm_covers_the_time_that_throughput_does(tmp_path):
    shares = [
        tne.simulate(placed(tmp_path, 9000, 300), settings={"flows.1.start_s": start_s}, duration=30)
        for start_s in (0, 15)
    ]
    assert shares[1]["primary_harm_share"] < 0.6 * shares[0]["primary_harm_share"]
    assert shares[1]["steady.primary_harm_share"] == pytest.approx(
        shares[0]["steady.primary_harm_share"], abs=0.02
    )


def test_a_band_whose_bursts_differ_in_strength_becomes_several_primary_users():
    levels_db = [-40, -40, -83, -83, -83, -90, -90, -90, -90, -90]
    rows = [
        f"2024-05-01, 12:00:{at:02}, 470e6, 472e6, 1e6, 1, {level}, {level}"
        for at, level in enumerate(levels_db)
    ]
    users, notes = primary_users("\n".join(rows), "a.csv", {2.41: (470, 478)}, 3, -90, -110)
    assert [(user["received_dbm"], user["bursts_s"]) for user in users] == [(-60, [[0, 2]]), (-104, [[2, 5]])]
    assert "Warning: the trace covers only 2 MHz of that band." in notes


def test_what_a_run_leaves_out_or_rounds_is_said(tmp_path):
    late = scenario(
        tmp_path, *PAIR, primary_users=[{"channel_ghz": 2.41, "bursts_s": [[60, 600]], "repeat_s": 600}]
    )
    said = " ".join(tne.simulate(late, settings={"radio.sensing_ms": 0.9}, duration=2)["notes"])
    assert "only the first 2 s of the 600 s" in said
    assert "Primary user 1 was never on" in said
    assert "looks of 0.64 ms" in said
