import pytest

from radio_node.frames import (
    LAST_WINDOW,
    RETRY,
    WINDOW_END,
    Ack,
    Cts,
    Data,
    Dis,
    LinkReport,
    QueueReport,
    Rts,
    Syn,
)
from radio_node.mac.power_control import next_power_dbm
from radio_node.settings import NodeSettings
from radio_node.transport import datagram
from radio_node.transport.flow import Flow
from tests.radio_node.bench import Bench, cts, of_kind, rts, syn

THREE = (2.41, 2.43, 2.46)


def settled(*flows, **settings):
    """A node that has been up for long enough to stay in phase 2 for a while."""
    bench = Bench(
        flows=flows,
        **{"mac_discovery_period_s": 1000, "mac_discovery_s": 3, "mac_decision_ms": 3.5} | settings,
    )
    bench.run(3.5)
    bench.until(Syn)
    bench.run(0.02)
    return bench


def asking(packets=10, **settings):
    """A source that has just sent node 2 an RTS."""
    bench = settled(Flow(1, 1, (9,), packets=packets), **settings)
    bench.hear(syn(2))
    return bench, bench.until(Rts)


def data(sender, seq, flags=WINDOW_END | LAST_WINDOW, slot=0):
    return Data(sender, 1, 0, slot, flags, [(1, 9)], datagram.wrap(1, seq, b"x"))


def test_discovery_visits_every_channel_and_recurs():
    bench = Bench(radio_channels_ghz=THREE)
    bench.run(30)
    visits = [(at_us, channel) for at_us, channel, frame, _ in bench.sent if isinstance(frame, Dis)]
    assert {channel for _, channel in visits[:3]} == {0, 1, 2}
    assert {channel for at_us, channel in visits if at_us > 20e6} == {0, 1, 2}


def test_a_link_is_estimated_per_channel_from_received_power():
    bench = Bench(radio_channels_ghz=THREE)
    for _ in range(3):
        bench.until(Dis)
        bench.hear(syn(2), loss_db=75 + 5 * bench.channel)
    bench.forget()
    bench.run(1)
    reported = {channel: frame.links[0].snr_db for _, channel, frame, _ in bench.sent}
    assert reported == {0: 30, 1: 25, 2: 20}


def test_the_channel_with_the_best_link_is_chosen():
    bench = Bench(
        flows=[Flow(1, 1, (9,))],
        radio_channels_ghz=THREE,
        mac_hopping="random",
        mac_discovery_s=1,
        mac_link_timeout_s=99,
    )
    for _ in range(30):
        bench.until(Dis)
        bench.hear(syn(2), loss_db=75 if bench.channel == 2 else 96)
    assert {bench.until(Rts).channel for _ in range(5)} == {2}


def test_a_silent_neighbour_is_dropped_and_found_again():
    bench = settled(mac_neighbour_timeout_s=2)
    bench.hear(syn(2))
    assert [link.node for link in bench.until(Syn).links] == [2]
    bench.run(3)
    assert bench.until(Syn).links == []
    bench.hear(syn(2))
    assert bench.logged("mac", "event") == ["neighbour_found", "neighbour_lost", "neighbour_found"]


def test_half_duplex_conflict_goes_to_the_higher_utility():
    bench, ours = asking()
    bench.hear(rts(2, 1, ours.utility - 1))
    assert not of_kind(bench.run(0.012), Cts)

    bench, ours = asking()
    bench.hear(rts(2, 1, ours.utility + 1))
    assert [frame.receiver for frame in of_kind(bench.run(0.012), Cts)] == [2]
    assert "half_duplex_conflict" in bench.logged("mac", "event")


@pytest.mark.parametrize(("utilities", "winner"), [((5, 9), 3), ((9, 5), 2), ((5, 5), 2)])
def test_a_receiver_answers_the_best_of_two_senders(utilities, winner):
    bench = settled()
    bench.hear(rts(2, 1, utilities[0]))
    bench.run(0.003)
    bench.hear(rts(3, 1, utilities[1]))
    assert [frame.receiver for frame in of_kind(bench.run(0.02), Cts)] == [winner]
    assert "same_receiver_conflict" in bench.logged("mac", "event")


@pytest.mark.parametrize(("utility", "channel", "answered"), [(9, 0, False), (1, 0, True), (9, 1, True)])
def test_a_receiver_yields_to_a_better_hidden_sender_on_its_channel(utility, channel, answered):
    bench = settled(radio_channels_ghz=THREE)
    bench.hear(rts(2, 1, 5))
    bench.hear(rts(3, 4, utility, channel=channel))
    assert bool(of_kind(bench.run(0.02), Cts)) == answered
    assert ("hidden_node_conflict" in bench.logged("mac", "event")) != answered


def test_a_late_cts_still_starts_the_data_phase():
    bench, request = asking(mac_syn_s=0.4)
    while "negotiation_timeout" not in bench.logged("mac", "event"):
        bench.step()
    bench.run(0.1)
    bench.hear(cts(request, 3))
    assert len(of_kind(bench.run(0.05), Data)) == 3
    assert "late_cts" in bench.logged("mac", "event")


def test_a_cts_that_was_never_asked_for_is_ignored():
    bench, request = asking()
    bench.hear(cts(request._replace(receiver=3), 3))
    assert not of_kind(bench.run(0.1), Data)


def test_nothing_is_sent_on_a_busy_channel_and_another_is_used():
    bench = settled(Flow(1, 1, (9,)), radio_channels_ghz=THREE, mac_hopping="random")
    bench.busy = {0, 1}
    bench.hear(syn(2))
    bench.forget()
    assert of_kind(bench.run(5), Rts)
    assert {channel for _, channel, _, _ in bench.sent} == {2}
    assert {"backoff", "channel_change"} <= set(bench.logged("mac", "event"))


def test_an_overheard_cts_silences_the_channel_for_its_time():
    bench = settled(Flow(1, 1, (9,)))
    bench.hear(syn(2))
    bench.hear(cts(rts(5, 2, 1), 3)._replace(nav_ms=500))
    assert bench.run(0.499) == []
    bench.until(Rts)


@pytest.mark.parametrize(
    ("achieved_db", "expected_dbm"), [(20, -10), (23, -13), (17.2, -7), (40, -15), (0, -5)]
)
def test_power_follows_the_papers_update_within_its_range(achieved_db, expected_dbm):
    assert next_power_dbm(-10, achieved_db, NodeSettings(power_target_snr_db=20)) == expected_dbm


def test_power_follows_what_the_neighbour_reports_not_what_is_heard_from_it():
    bench = settled(Flow(1, 1, (9,)))
    bench.hear(syn(2, links=[LinkReport(1, 0, 24)]), loss_db=60)
    assert bench.until(Rts).power_dbm == -9


def test_only_the_unacknowledged_frame_is_sent_again():
    bench, request = asking(mac_ack_window_frames=3)
    bench.hear(cts(request, 5))
    first = [bench.until(Data) for _ in range(3)]
    bench.hear(Ack(2, -5, 1, 0, 0, 30, 0, 0b101))
    second = [bench.until(Data) for _ in range(3)]
    assert [datagram.seq_of(frame.body) for frame in first + second] == [0, 1, 2, 1, 3, 4]
    assert [bool(frame.flags & RETRY) for frame in second] == [True, False, False]


def test_with_no_ack_a_sender_asks_and_then_keeps_its_packets():
    bench, request = asking()
    bench.hear(cts(request, 2))
    assert [type(frame) for frame in bench.run(0.045)] == [Data, Data, Ack, Ack]
    assert bench.until(Rts).offers[0].backlog == 10


def test_a_relay_grants_no_more_than_its_room():
    bench = settled(routing_queue_packets=2)
    bench.hear(rts(2, 1, 5))
    assert bench.until(Cts).grants[0].packets == 2
    bench.hear(data(2, 0, flags=0))
    bench.hear(data(2, 1, slot=1))
    assert bench.until(Ack).slots == 0b11
    bench.hear(rts(3, 1, 1e9))
    assert bench.until(Cts).grants[0].packets == 0


def test_the_loop_penalty_counts_returns_and_not_use():
    bench = settled(mac_syn_s=0.05)

    def pass_through(seq):
        bench.hear(rts(2, 1, 5, backlog=1))
        bench.until(Cts)
        bench.hear(data(2, seq))
        bench.hear(cts(bench.until(Rts), 1))
        bench.until(Data)
        bench.hear(Ack(2, -5, 1, 0, 0, 30, 0, 1))
        return bench.until(Syn).queues

    assert [pass_through(seq) for seq in (0, 1, 2)] == [[], [], []]
    assert pass_through(1) == [QueueReport(1, 9, 0, 1)]


def test_a_neighbour_that_never_answers_is_given_up_until_it_echoes_a_new_syn():
    bench, _ = asking()
    bench.run(3)
    assert "link_lost" in bench.logged("mac", "event")
    bench.hear(syn(2))
    assert not of_kind(bench.run(1), Rts)
    seq = bench.until(Syn).seq
    bench.hear(syn(2, links=[LinkReport(1, 0, 30, 0, seq - 1)]))
    assert not of_kind(bench.run(1), Rts)
    bench.hear(syn(2, links=[LinkReport(1, 0, 30, 0, bench.until(Syn).seq)]))
    bench.until(Rts)


@pytest.mark.parametrize("is_behind", [True, False])
def test_a_neighbour_that_has_missed_the_news_is_told_at_once(is_behind):
    bench = settled(mac_syn_interval_s=100)
    bench.run(20)
    seq = bench.until(Syn, within_s=200).seq
    bench.hear(syn(2, links=[LinkReport(1, 0, 30, 0, seq - is_behind)]))
    assert bool(of_kind(bench.run(0.05), Syn)) == is_behind


def test_an_invitation_is_answered_at_once_with_an_rts_or_else_a_syn():
    bench, _ = asking()
    bench.run(1)
    invitation = syn(2, links=[LinkReport(1, 0, 30, 0, bench.node._station.bulletin.seq)])._replace(
        receiver=1
    )
    bench.hear(invitation)
    assert [type(frame) for frame in bench.run(0.002)] == [Rts]

    bench = settled()
    bench.hear(invitation)
    assert [type(frame) for frame in bench.run(0.002)] == [Syn]


def test_a_sender_leaves_a_neighbour_that_refused_alone_until_it_is_heard_again():
    bench, request = asking()
    bench.hear(cts(request, 0))
    assert of_kind(bench.run(0.1), Rts) == []
    latest = of_kind([frame for _, _, frame, _ in bench.sent], Syn)[-1]
    bench.hear(syn(2, [LinkReport(1, 0, 30, 0, latest.seq)]))
    assert of_kind(bench.run(0.1), Rts)
