"""Schemes and rate control in whole runs."""

import pytest

import tne
import tne.learn
from benchmarks.rates import one_link
from radio_node.phy.schemes import NAMES
from radio_node.phy.waveform import airtime_us
from reports.metrics.links import SCHEMES
from tests.harness import cli, run, scenario

STEPS = """
from radio_node.plugin import RateControl


class Steps(RateControl):
    name = "steps"

    def __init__(self):
        self.windows = 0

    def choose(self, snr_db):
        return {choice}

    def learn(self, rate, frames, acknowledged):
        self.windows += 1
        self.record(f"to_{{self.neighbour}}", acknowledged)
"""
MIXED = [(1, 2), {"between": (2, 3), "loss_db": 97}, {"between": (3, 4), "loss_db": 91}]


def flow(source, *destinations, **more):
    return {"source": source, "destinations": destinations, **more}


def carried(data, settings=(), duration=13):
    settings = {"run.warmup_s": 3, **dict(settings)}
    return tne.simulate(data, profile="adaptive", settings=settings, duration=duration)[
        "steady.throughput_pps"
    ]


def test_reports_know_every_scheme_in_the_order_of_speed():
    assert sorted(NAMES, key=lambda name: -airtime_us(522, NAMES.index(name))) == list(SCHEMES)


@pytest.mark.parametrize("control", ["snr", "thompson"])
@pytest.mark.parametrize(("snr_db", "best"), [(5, "qpsk_1/2"), (14, "16qam_3/4"), (30, "64qam_3/4")])
def test_rate_control_nearly_matches_the_best_fixed_scheme(control, snr_db, best):
    fixed = carried(one_link(snr_db), {"rate.control": "fixed", "rate.scheme": best})
    assert fixed > 0.85e6 / airtime_us(522, NAMES.index(best))
    assert carried(one_link(snr_db), {"rate.control": control}) > 0.85 * fixed


def test_a_link_that_drops_by_10_db_is_back_within_two_seconds(tmp_path):
    drop = one_link(20) | {"events": [{"at_s": 4, "link": [1, 2], "loss_db": 95}]}
    results = tne.run(drop, profile="adaptive", duration=8, repeat=1, out=tmp_path)
    arrivals_us = results.events("packets").query("event == 'delivered'").t_us
    assert arrivals_us.between(6e6, 8e6).sum() / 2 > 0.85 * carried(one_link(10))


def test_only_the_fastest_scheme_is_sent_at_less_than_full_power(tmp_path):
    path = scenario(tmp_path, MIXED[:2], [flow(1, 3)])
    data = run(tmp_path, path, profile="adaptive", duration=6).events("sent").query("kind == 'DATA'")
    usual = data.groupby("node").agg(lambda column: column.mode()[0])
    assert list(usual.scheme) == ["64qam_3/4", "qpsk_3/4"]
    # 30 dB at full power, less the 17.9 dB that the scheme needs and the margin of 8.
    assert list(usual.power_dbm) == [-9, -5]


@pytest.mark.parametrize("protocol", ["dsa", "csma", "common_channel", "tdma"])
def test_links_of_several_rates_stay_under_the_bound_that_their_airtimes_give(tmp_path, protocol):
    path = scenario(tmp_path, MIXED, [flow(1, 4)])
    results = run(
        tmp_path, path, {"mac.protocol": protocol, "run.warmup_s": 5}, profile="adaptive", duration=25
    )
    # Node 3 receives at 8 dB and sends at 14 dB, one after the other.
    by_hand = 1e6 / sum(airtime_us(522, NAMES.index(name)) for name in ("qpsk_3/4", "16qam_3/4"))
    assert results.flows.bound_pps[0] == pytest.approx(by_hand, rel=0.01)
    assert {"tdma": 0.8, "csma": 0.55}.get(protocol, 0.65) < results.runs["steady.bound_share"][0] < 1


def test_two_fast_hops_are_taken_before_one_slow_one(tmp_path):
    path = scenario(
        tmp_path, [(1, 2), (2, 3), {"between": (1, 3), "loss_db": 103}], [flow(1, 3, rate_pps=20)]
    )
    assert run(tmp_path, path, profile="adaptive", duration=10).runs.hops[0] > 1.9


def test_a_broadcast_goes_at_the_rate_of_its_weakest_receiver(tmp_path):
    path = scenario(tmp_path, [(1, 2), {"between": (1, 3), "loss_db": 97}], [flow(1, 2, 3)])
    results = run(tmp_path, path, profile="adaptive", duration=10)
    assert (results.links["scheme_share.qpsk_3/4"] > 0.8).all()
    assert (results.links.data_sent >= results.links.data_received).all()
    assert 0.7 < results.runs.bound_share[0] < 1


def test_a_links_figures_are_those_of_its_logs_and_can_be_plotted(tmp_path):
    path = scenario(tmp_path, [{"between": (1, 2), "loss_db": 93}], [flow(1, 2)])
    sweep = {"rate.scheme": ["qpsk", "16QAM-3/4"]}
    results = tne.run(
        path, settings={"power.policy": "full"}, sweep=sweep, duration=6, repeat=1, out=tmp_path / "out"
    )
    for _, link in results.links.iterrows():
        sent = len(results.events("sent", link.run).query("kind == 'DATA' and t_us < 6e6"))
        heard = len(results.events("heard", link.run).query("kind == 'DATA'"))
        assert (link.id, link.snr_db) == ("1-2", 12)
        assert link.frame_loss_share == pytest.approx(1 - heard / sent)
        assert 0.05 < link.frame_loss_share < 0.4
    plot = cli("plot", results.path, "--y", "links.1-2.frame_loss_share", "--out", tmp_path / "loss.svg")
    assert plot.returncode == 0, plot.stderr


def test_a_plugin_has_its_own_state_for_each_neighbour_and_may_change_rate_within_a_burst(tmp_path):
    (plugin := tmp_path / "steps.py").write_text(STEPS.format(choice="self.windows % len(self.rates)"))
    path = scenario(tmp_path, [(1, 2), (1, 3)], [flow(1, 2), flow(1, 3)])
    results = tne.run(
        path,
        settings={"rate.control": "steps"},
        profile="adaptive",
        plugin=plugin,
        duration=10,
        repeat=1,
        out=tmp_path / "out",
    )
    assert (results.links.filter(like="scheme_share") > 0).all(axis=None)
    # A receiver that had left a window early would have missed frames.
    assert (results.links.frame_loss_share < 0.03).all()
    assert "ack_timeout" not in set(results.events("mac").event)
    told = results.events("values").groupby("name", observed=True).value.sum()
    assert list(told) == pytest.approx(list(results.links.data_received), abs=32)


def test_a_rate_that_is_not_offered_fails_the_run_with_the_plugins_line(tmp_path):
    (plugin := tmp_path / "steps.py").write_text(STEPS.format(choice="7"))
    with pytest.raises(
        tne.RunError, match=r"steps.py line 11: choose\(\) gave 7, not a whole number from 0 to 6"
    ):
        tne.simulate("line:2", plugin=plugin, settings={"rate.control": "steps"}, duration=2)


def test_an_agent_chooses_the_rate():
    def reward(action):
        env = tne.learn.make(one_link(10), action="rate", profile="adaptive", duration=4)
        env.reset(seed=1)
        total, is_over = 0, False
        while not is_over:
            observation, gained, _, is_over, _ = env.step(action)
            total += gained
        assert (env.action_space.n, observation[0]) == (7, 0.25)
        return total

    slowest, suited, too_fast = map(reward, (0, 3, 6))
    assert suited > 2.5 * slowest > 0 == too_fast


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rate.control": "snr", "rate.scheme": "qpsk"}, "chooses the scheme itself"),
        ({"rate.control": "thompson", "mac.acks": False}, "learns from ACKs"),
        ({"rate.scheme": "16qam"}, "Did you mean '16qam_"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(tne.InputError, match=cause):
        tne.simulate("line", settings=settings)


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ({"fading": "rayleigh", "doppler_hz": 300}, "Doppler shift of over 250 Hz"),
        ({"multipath": [{"delay_us": 200, "gain_db": -20}]}, "later than the prefix"),
        ({"offset_hz": 20_000}, "which it ignores"),
        ({"fading": "rayleigh", "doppler_hz": 250, "multipath": [{"delay_us": 128, "gain_db": -3}]}, None),
    ],
)
def test_a_link_beyond_what_the_packet_channel_was_held_to_gets_a_note(link, words):
    notes = [
        note for note in tne.simulate(one_link(30, **link), duration=1)["notes"] if "not been held" in note
    ]
    assert [words in note for note in notes] == [True] * bool(words)


def test_an_echo_that_lets_nothing_through_is_named_and_coding_gets_past_it():
    strong = one_link(17, multipath=[{"delay_us": 5, "gain_db": -1}])
    assert any("the echoes of link 1-2" in note for note in tne.simulate(strong, duration=5)["notes"])
    assert carried(strong) > 80


def test_the_delay_past_the_source_has_the_airtime_of_the_scheme_that_was_used():
    figures = tne.simulate(one_link(2), profile="adaptive", settings={"traffic.rate_pps": 3}, duration=10)
    assert figures["steady.network_delay_s"] == pytest.approx(airtime_us(522, NAMES.index("bpsk_1/2")) / 1e6)


def test_tdma_gives_a_link_the_channel_on_which_it_is_fast():
    links = [{"between": [1, 2]}, {"between": [1, 2], "channel_ghz": 2.41, "loss_db": 103}]
    assert carried({"links": links, "flows": [flow(1, 2)]}, {"mac.protocol": "tdma"}, 6) > 150


@pytest.mark.parametrize(
    ("there_db", "back_db", "settings", "least_pps"),
    [
        (75, 102, {"mac.protocol": "tdma"}, 150),
        (102, 75, {"mac.protocol": "common_channel", "mac.acks": False}, 25),
    ],
)
def test_a_link_that_is_much_weaker_one_way_carries_data(there_db, back_db, settings, least_pps):
    links = [
        {"between": ends, "loss_db": db, "one_way": True}
        for ends, db in (([1, 2], there_db), ([2, 1], back_db))
    ]
    assert carried({"links": links, "flows": [flow(1, 2)]}, settings, 8) > least_pps


def test_a_longer_run_is_not_advised_where_frames_do_not_get_through(tmp_path):
    (plugin := tmp_path / "steps.py").write_text(STEPS.format(choice="6"))
    too_fast = tne.simulate(
        one_link(15), profile="adaptive", plugin=plugin, settings={"rate.control": "steps"}, duration=5
    )
    assert any("DATA frames, and none of them arrived" in note for note in too_fast["notes"])
    too_weak = tne.simulate(one_link(2), settings={"rate.control": "snr"}, duration=60)
    assert any("too weak for radio.modulation=bpsk" in note for note in too_weak["notes"])


def test_a_plot_says_that_a_link_over_which_nothing_arrived_has_no_snr(tmp_path):
    results = tne.run(one_link(20), sweep={"links.1.loss_db": [85, 110]}, duration=3, repeat=1, out=tmp_path)
    notes = results.plot(x="links.1-2.snr_db", y="goodput").notes
    assert "1 of the 2 points have no links.1-2.snr_db, and so are not drawn." in notes
