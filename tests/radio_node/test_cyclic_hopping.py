"""The agenda, the announcer and the choice of a home channel, each fed events and checked after every one."""

from types import SimpleNamespace

import pytest

from radio_node.frames import SENDING, LinkReport
from radio_node.mac.dsa.cyclic_hopping.agenda import Agenda
from radio_node.mac.dsa.cyclic_hopping.announcing import Announcer, quiet_channels
from radio_node.mac.dsa.cyclic_hopping.home import best_home, channel_weights
from radio_node.mac.dsa.signalling import Timers
from radio_node.mac.spectrum import ChannelState
from radio_node.mac.station import Bulletin
from radio_node.network.backpressure import Candidate
from radio_node.seeds import Dice
from radio_node.settings import NodeSettings
from radio_node.transport.source import NEVER
from tests.radio_node.bench import peer, rts, syn
from tests.radio_node.test_network import holding

TIMING = Timers(NodeSettings(), looks_first=True)
SECOND = 1_000_000


def dice(draw=0.5):
    """With a half, `about` gives its mean and `shuffled` keeps the order."""
    return Dice(SimpleNamespace(random=lambda: draw, randrange=None))


def channels():
    return [ChannelState(TIMING.usual_frame_us, 3 * SECOND) for _ in range(3)]


@pytest.fixture
def peers():
    return {node: peer(node) for node in (2, 3)}


def agenda_of(peers):
    return Agenda(peers, holding({}), TIMING, dice(), list)


def options(peers, *rates_pps):
    pressures = holding({(1, 9): 10}).decide(0, [*peers.values()], 0)
    return pressures, [
        Candidate(each, 0, rate_pps) for each, rate_pps in zip(peers.values(), rates_pps, strict=True)
    ]


def test_a_busy_neighbour_is_waited_for_unless_a_free_one_is_good_enough(peers):
    agenda = agenda_of(peers)
    assert agenda.choose(0, options(peers, 100, 30), None).neighbour == 2
    assert agenda.choose(0, options(peers, 100, 1), peers[3]) is None
    peers[2].availability.busy_until(SECOND)
    assert agenda.choose(0, options(peers, 100, 30), None).neighbour == 3
    assert agenda.choose(0, options(peers, 100, 29), None) is None
    assert agenda.due_us == SECOND
    assert agenda.choose(SECOND - TIMING.call_us, options(peers, 100, 99), None) is None


def test_calls_without_an_answer_come_ever_more_seldom_until_the_neighbour_is_heard(peers):
    agenda = agenda_of(peers)
    for gap_us in (18_000, 36_000, 72_000, 144_000, TIMING.burst_us // 5, TIMING.burst_us // 5):
        agenda.missed(0, 2)
        assert agenda.choose(0, options(peers, 100, 1), None) is None
        assert agenda.due_us == pytest.approx(gap_us, abs=1)
    agenda.heard_free(2)
    assert agenda.choose(0, options(peers, 100, 1), None).neighbour == 2


def test_a_neighbour_that_could_not_call_is_invited_and_then_ever_more_seldom(peers):
    agenda = agenda_of(peers)
    assert agenda.choose(0, None, None) is None
    assert agenda.due_us == NEVER
    agenda.data_phase_ended(TIMING.burst_us, sender=2)
    assert agenda.choose(0, None, None) is peers[3]
    for bursts in (1, 2, 4, 4):
        agenda.invited_in_vain(0, 3, answered=True)
        for _ in range(bursts):
            assert agenda.choose(0, None, None) is None
            agenda.data_phase_ended(TIMING.burst_us, sender=2)
        assert agenda.choose(0, None, None) is peers[3]
    agenda.called(rts(3, 1, 5.0))
    assert agenda.choose(0, None, None) is None
    agenda.poll_soon(0, 2)
    assert agenda.choose(2 * TIMING.call_us, None, None) is peers[2]


def test_rounds_follow_news_at_once_and_slow_down_as_it_ages():
    bulletin = Bulletin()
    announcer = Announcer(bulletin, TIMING, dice())
    assert announcer.round_due_us() == TIMING.dwell_us
    announcer.round_began()
    assert not announcer.has_news
    for now_s, due_s in ((1, 2), (2, 4), (4, 7)):
        announcer.round_ended(now_s * SECOND)
        assert announcer.round_due_us() == due_s * SECOND
    bulletin.note_news(5 * SECOND)
    assert announcer.round_due_us() == 4 * SECOND + 1.5 * TIMING.dwell_us


def test_a_routine_round_waits_for_an_idle_gap_but_not_for_ever():
    announcer = Announcer(Bulletin(), TIMING, dice())
    announcer.round_began()
    announcer.round_ended(SECOND)
    announcer.data_phase_ended(2 * SECOND)
    assert announcer.round_due_us() == 2 * SECOND + 10 * TIMING.call_us
    announcer.data_phase_ended(20 * SECOND)
    assert announcer.round_due_us() == 8 * SECOND


def test_a_neighbour_is_behind_if_it_echoes_an_old_round():
    announcer = Announcer(Bulletin(seq=7), TIMING, dice())
    beacons = [syn(2, links) for links in ([LinkReport(1, 0, 20, seq=7)], [LinkReport(1, 0, 20, seq=6)], [])]
    assert [announcer.is_behind(beacon, 1) for beacon in beacons] == [False] * 3
    announcer.round_began()
    assert [announcer.is_behind(beacon, 1) for beacon in beacons] == [False, True, True]


def test_routine_beacons_spare_the_channels_that_neighbours_receive_on():
    spectrum = channels()
    for expected, state in zip(([1, 2], [2], [0]), spectrum, strict=True):
        state.receiver_us = 0
        assert quiet_channels(1, spectrum, dice()) == expected


def test_a_home_is_the_channel_that_neighbours_disturb_least(peers):
    spectrum = channels()
    assert best_home(0, 0, {}, spectrum, dice()) == 0
    assert best_home(0, 0, peers, spectrum, dice()) == 1
    assert best_home(0, 0, peers, spectrum, dice(0.49)) == 0
    peers[2].heard_beacon(0, syn(2, [LinkReport(4, 1, 20, SENDING)]), 0, our_id=1, our_seq=1)
    assert best_home(0, 0, peers, spectrum, dice()) == 2
    spectrum[2].received_window(0, share_lost=1)
    assert best_home(0, 2, peers, spectrum, dice()) == 0


def test_data_keeps_off_a_channel_that_is_in_use_or_blocked():
    spectrum = channels()
    assert channel_weights(0, spectrum, TIMING) == dict.fromkeys(range(3), (1.5, 1))
    spectrum[0].found_busy(0, TIMING.call_us)
    assert channel_weights(TIMING.call_us, spectrum, TIMING)[0] == pytest.approx((0.3, 0.2))
    for _ in range(2):
        spectrum[2].sensed(0, SECOND, energy=True)
    assert 2 not in channel_weights(0, spectrum, TIMING)


@pytest.mark.parametrize(("answers", "invitations"), [(False, 3), (True, 1)])
def test_a_neighbour_that_has_missed_the_news_is_invited_until_it_answers_or_three_times(
    peers, answers, invitations
):
    agenda = agenda_of(peers)
    agenda.poll_soon(0, 2)
    invited = []
    for now_us in range(SECOND, 10 * SECOND, SECOND):
        if guest := agenda.choose(now_us, None, None):
            invited.append(guest.id)
            agenda.invited_in_vain(now_us, guest.id, answers)
    assert invited == [2] * invitations
