"""When and where SYNs are sent: in rounds for all neighbours, and singly to invite one."""

from radio_node.event_log import MacEvent
from radio_node.frames import MOST_ROWS, Dis, Syn
from radio_node.mac.dsa import beacons
from radio_node.mac.dsa.cyclic_hopping.home import best_home, cares_about_home, shuffled_channels
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.mac.station import nothing
from radio_node.settings import microseconds
from radio_node.transport.source import NEVER


def quiet_channels(station: DsaStation) -> list[int]:
    """For a routine beacon. It would cost a frame where a neighbour is receiving from someone out of earshot."""
    channels = shuffled_channels(station)
    return [c for c in channels if not station.spectrum[c].has_receiver(station.radio.now_us)] or channels[:1]


class Announcer:
    def __init__(self, station: DsaStation) -> None:
        self._station, self._interval_us = station, microseconds(station.settings.mac_syn_interval_s)
        # A neighbour that is waiting for this node calls within the first. After the second, none is likely to.
        self._patience_us = 2 * station.timing.call_us
        self._idle_gap_us = 5 * self._patience_us
        # The sequence number of the last round. Any other is news.
        self._announced_seq = 0
        # The earliest time for a round with news, and the time for one without.
        self._announced_us = self._routine_us = 0
        # When its last data phase ended.
        self._freed_us = 0
        # Those that get a SYN of their own, and when the first does.
        self.to_invite: list[Peer] = []
        self._invite_us = 0

    def in_an_idle_gap_us(self, due_us: int) -> int:
        """One node's pause holds up a whole chain of relays. So routine work waits for a gap, but not for ever."""
        if due_us >= self._freed_us + self._idle_gap_us:
            return due_us
        return min(self._freed_us + self._idle_gap_us, due_us + 2 * self._interval_us)

    def round_due_us(self) -> int:
        if self._announced_seq != self._station.seq:
            return self._announced_us + self._station.timing.dwell_us
        return self.in_an_idle_gap_us(self._routine_us)

    def invitation_due_us(self) -> int:
        return self._invite_us if self.to_invite else NEVER

    def hurry_round(self) -> None:
        self._routine_us = -NEVER

    def send_round(self) -> Steps[None]:
        """A SYN on each channel, since the neighbours are spread over them."""
        station, radio = self._station, self._station.radio
        channels = (
            quiet_channels(station) if self._announced_seq == station.seq else shuffled_channels(station)
        )
        self._announced_seq = station.seq
        if cares_about_home(station, self._interval_us) and (home := best_home(station)) != station.home:
            station.home = home
            radio.note(MacEvent.HOME_CHANGE)
            station.note_news()
        for channel in channels:
            yield from self._syn_on(channel)
        self.to_invite = []
        self._announced_us = radio.now_us + station.up_to(station.timing.dwell_us)
        # The gap grows with the age of the news, as a Trickle timer's does (RFC 6206).
        gap_us = min(self._interval_us, max(2 * self._idle_gap_us, radio.now_us - station.news_us))
        self._routine_us = radio.now_us + station.about(gap_us)

    def heard_beacon(self, peer: Peer, beacon: Dis | Syn) -> None:
        station = self._station
        echoes = [link.seq for link in beacon.links if link.node == station.id]
        is_behind = echoes != [station.seq] and (echoes or len(beacon.links) < MOST_ROWS)
        if is_behind and self._announced_seq == station.seq and peer not in self.to_invite:
            # It is free now, which a busy node seldom is when a round goes out.
            self.to_invite.append(peer)
            self._invite_us = station.radio.now_us + station.about(self._patience_us)

    def data_phase_ended(self, began_us: int) -> None:
        now_us, timing = self._station.radio.now_us, self._station.timing
        self._freed_us, self._invite_us = now_us, now_us + self._patience_us
        # After a short one, a caller is about to try again anyway.
        if now_us - began_us > 4 * timing.rts_interval_us:
            # A neighbour that called within the last few bursts may well have more.
            since_us, until_us = max(0, now_us - 8 * timing.data_us), began_us - self._patience_us
            callers = [peer for peer in self._station.neighbours if since_us < peer.called_us < until_us]
            self.to_invite = sorted(callers, key=lambda peer: peer.called_us)

    def invite(self) -> Steps[None]:
        """Of two that wait for each other, the one that is free last speaks up. The other then need not keep asking."""
        station, radio, peer = self._station, self._station.radio, self.to_invite[0]
        channel, until_us = station.rendezvous.meeting_channel(peer, peer.home)
        if until_us - radio.now_us < station.timing.call_us:
            self._invite_us = until_us
            return
        self.to_invite.pop(0)
        yield from self._syn_on(channel)
        if radio.busy_until_us == radio.now_us:  # it was sent
            self._invite_us = radio.now_us + self._patience_us
        elif radio.now_us < max(self._freed_us, peer.heard_us) + 2 * self._idle_gap_us:
            self.to_invite.append(peer)
            self._invite_us = min(until_us, radio.now_us + station.timing.dwell_us)

    def _syn_on(self, channel: int) -> Steps[None]:
        station = self._station
        yield from station.radio.tune(channel)
        yield from beacons.broadcast(station, beacons.syn, station.timing.contention_us // 4, nothing)
