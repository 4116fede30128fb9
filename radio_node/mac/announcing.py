"""SYNs with cyclic hopping: in rounds for all neighbours, and singly to invite one."""

from radio_node.event_log import MacEvent
from radio_node.mac import beacons
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station


def send_round(station: Station) -> Steps[None]:
    """A SYN on each channel, since the neighbours are spread over them."""
    radio, agenda, timing = station.radio, station.agenda, station.timing
    tour = station.hopping.tour() if agenda.has_news else station.harmless_tour()
    agenda.has_news = False
    trouble = [state.share_lost(radio.now_us) for state in station.spectrum]
    if _cares_about_home(station) and station.hopping.settle(radio.now_us, station.neighbours, trouble):
        radio.note(MacEvent.HOME_CHANGE)
        agenda.note_news(radio.now_us)
    for channel in tour:
        yield from _syn_on(station, channel)
    agenda.to_invite = []
    agenda.announced_us = radio.now_us + station.up_to(timing.dwell_us)
    # The gap grows with the age of the news.
    gap_us = min(timing.syn_interval_us, max(2 * timing.lull_us, radio.now_us - agenda.news_us))
    agenda.syn_due_us = radio.now_us + station.about(gap_us)


def _cares_about_home(station: Station) -> bool:
    """A move is news, which costs the neighbours frames. An idle node that has settled in spares them that."""
    now_us = station.radio.now_us
    return (
        now_us - station.agenda.started_us < station.timing.syn_interval_us
        or station.spectrum[station.hopping.home].is_blocked
        or any(peer.receiving_until_us > now_us for peer in station.neighbours)
    )


def invite(station: Station) -> Steps[None]:
    """Of two that wait for each other, the one that is free last speaks up. The other then need not keep asking."""
    radio, agenda, timing = station.radio, station.agenda, station.timing
    peer = agenda.to_invite[0]
    channel, until_us = station.hopping.meeting_place(radio.now_us, peer, peer.home)
    if until_us - radio.now_us < timing.call_us:
        agenda.invite_us = until_us
        return
    agenda.to_invite.pop(0)
    yield from _syn_on(station, channel)
    if radio.busy_until_us == radio.now_us:  # it was sent
        agenda.invite_us = radio.now_us + timing.patience_us
    elif radio.now_us < max(agenda.freed_us, peer.heard_us) + 2 * timing.lull_us:
        agenda.to_invite.append(peer)
        agenda.invite_us = min(until_us, radio.now_us + timing.dwell_us)


def _syn_on(station: Station, channel: int) -> Steps[None]:
    yield from station.radio.tune(channel)
    yield from beacons.broadcast(station, beacons.syn, station.timing.contention_us // 4, beacons.nothing)
