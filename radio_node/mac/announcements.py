"""What a node tells its neighbours: the SYN and routing's messages, and when a MAC on one channel sends them."""

from radio_node.codec import encode
from radio_node.frames import Routing, Syn
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.messages import MOST_ROWS
from radio_node.settings import microseconds

# A progress report can be 70 bytes, and a SYN should stay shorter than a DATA frame.
_MOST_PROGRESS = 4
# The routine SYNs of a node and its neighbours take no more than this share of the air.
_SHARE = 0.01
# So many SYNs fit in a neighbour's time-out, so that it may miss two in a row and still keep this node.
_SYNS_IN_A_TIMEOUT = 3


def syn(station: Station, power_dbm: float, hop_phase: int = 0) -> Syn:
    now_us = station.radio.now_us
    routes, queues, progress = station.router.beacon(now_us)
    links = station.dice.some(station.neighbours.reports(now_us, station.radio.channel), MOST_ROWS)
    lists = (links, routes, queues[:MOST_ROWS], station.dice.some(progress, _MOST_PROGRESS))
    return Syn(station.id, power_dbm, station.bulletin.home, hop_phase, *lists, station.bulletin.seq)


def routing_frame(station: Station) -> Routing | None:
    """Take the message that routing has ready, if any. It goes at full power, as it may have to find neighbours."""
    message = station.router.take_message()
    return Routing(station.id, station.settings.power_max_dbm, message) if message else None


class Trickle:
    """A trickle sends a SYN soon after news, and then at gaps that grow with the age of the news (after RFC 6206)."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._seq = station.bulletin.seq
        self._least_us = 2 * station.timing.usual_frame_us
        self._due_us = station.radio.now_us + station.dice.up_to(self._least_us)

    def due_us(self) -> int:
        if self._seq != (bulletin := self._station.bulletin).seq:
            self._seq = bulletin.seq
            self.send_by(bulletin.news_us + self._station.dice.up_to(self._least_us))
        return min(self._due_us, self._station.router.message_due_us)

    def send_by(self, due_us: int) -> None:
        self._due_us = min(self._due_us, due_us)

    def send(self) -> Steps[None]:
        """Send routing's next message or else a SYN, at full power so that it also finds neighbours."""
        station = self._station
        settings = station.settings
        if routing := routing_frame(station):
            yield from station.radio.send(routing, routing.power_dbm)
            return
        frame = syn(station, settings.power_max_dbm)
        self._seq = frame.seq
        yield from station.radio.send(frame, frame.power_dbm)
        everyones_us = (1 + len(station.neighbours.peers)) * station.timing.airtime_us(len(encode(frame)))
        routine_us = max(microseconds(settings.mac_syn_interval_s), int(everyones_us / _SHARE))
        routine_us = min(routine_us, microseconds(settings.mac_neighbour_timeout_s) // _SYNS_IN_A_TIMEOUT)
        self._least_us = 2 * max(station.timing.usual_frame_us, everyones_us)
        gap_us = min(routine_us, 2 * (station.radio.now_us - station.bulletin.news_us))
        self._due_us = station.radio.now_us + station.dice.about(max(self._least_us, gap_us))
