"""The SYN, which tells the neighbours of a node's links, routes and queues, and when a MAC on one channel sends it."""

from typing import TypeVar

from radio_node.frames import MOST_ROWS, Syn, encode
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.settings import microseconds

T = TypeVar("T")

# A progress report can be 70 bytes, and a SYN should stay shorter than a DATA frame.
_MOST_PROGRESS = 4
# The routine SYNs of a node and its neighbours take no more than this share of the air.
_SHARE = 0.01


def some(station: Station, rows: list[T], most: int = MOST_ROWS) -> list[T]:
    return rows if len(rows) <= most else sorted(rows, key=lambda _: station.rng.random())[:most]


def syn(station: Station, power_dbm: float, hop_phase: int = 0) -> Syn:
    now_us, router = station.radio.now_us, station.router
    return Syn(
        station.id,
        power_dbm,
        station.home,
        hop_phase,
        some(station, station.neighbours.reports(now_us, station.radio.channel)),
        some(station, list(router.distances.routes.values())),
        router.reports(now_us)[:MOST_ROWS],
        some(
            station,
            [report for queues in router.queues.values() for report in queues.progress()],
            _MOST_PROGRESS,
        ),
        station.seq,
    )


class Trickle:
    """A SYN soon after news, and then at gaps that grow with the age of the news (after RFC 6206)."""

    def __init__(self, station: Station) -> None:
        self._station, self._seq = station, station.seq
        self._least_us = 2 * station.timing.frame_us()
        self._due_us = station.radio.now_us + station.up_to(self._least_us)

    def due_us(self) -> int:
        if self._seq != self._station.seq:
            self._seq = self._station.seq
            self.send_by(self._station.news_us + self._station.up_to(self._least_us))
        return self._due_us

    def send_by(self, due_us: int) -> None:
        self._due_us = min(self._due_us, due_us)

    def send(self) -> Steps[None]:
        """At full power, so that it also finds neighbours."""
        station, settings = self._station, self._station.settings
        frame, self._seq = syn(station, settings.power_max_dbm), station.seq
        yield from station.radio.send(frame, frame.power_dbm)
        everyones_us = (1 + len(station.neighbours.peers)) * station.timing.airtime_us(len(encode(frame)))
        routine_us = max(microseconds(settings.mac_syn_interval_s), int(everyones_us / _SHARE))
        # A neighbour may miss two in a row and still keep this node.
        routine_us = min(routine_us, microseconds(settings.mac_neighbour_timeout_s) // 3)
        self._least_us = max(2 * station.timing.frame_us(), 2 * everyones_us)
        gap_us = min(routine_us, 2 * (station.radio.now_us - station.news_us))
        self._due_us = station.radio.now_us + station.about(max(self._least_us, gap_us))
