"""When and where SYNs are sent: in rounds for all neighbours, and singly to invite one."""

from radio_node.event_log import MacEvent
from radio_node.frames import MOST_ROWS, Dis, Syn
from radio_node.mac.dsa import beacons
from radio_node.mac.dsa.cyclic_hopping.home import best_home, cares_about_home, shuffled_channels
from radio_node.mac.dsa.station import DsaStation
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

    def in_an_idle_gap_us(self, due_us: int) -> int:
        """One node's pause holds up a whole chain of relays. So routine work waits for a gap, but not for ever."""
        if due_us >= self._freed_us + self._idle_gap_us:
            return due_us
        return min(self._freed_us + self._idle_gap_us, due_us + 2 * self._interval_us)

    def round_due_us(self) -> int:
        if self._announced_seq != self._station.seq:
            return self._announced_us + self._station.timing.dwell_us
        return self.in_an_idle_gap_us(self._routine_us)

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
        self._announced_us = radio.now_us + station.up_to(station.timing.dwell_us)
        # The gap grows with the age of the news, as a Trickle timer's does (RFC 6206).
        gap_us = min(self._interval_us, max(2 * self._idle_gap_us, radio.now_us - station.news_us))
        self._routine_us = radio.now_us + station.about(gap_us)

    def is_behind(self, beacon: Dis | Syn) -> bool:
        """Its sender has missed this node's last round."""
        station = self._station
        echoes = [link.seq for link in beacon.links if link.node == station.id]
        is_behind = echoes != [station.seq] and bool(echoes or len(beacon.links) < MOST_ROWS)
        return is_behind and self._announced_seq == station.seq

    def data_phase_ended(self) -> None:
        self._freed_us = self._station.radio.now_us

    def _syn_on(self, channel: int) -> Steps[None]:
        station = self._station
        yield from station.radio.tune(channel)
        yield from beacons.broadcast(station, beacons.syn, station.timing.contention_us // 4, nothing)
