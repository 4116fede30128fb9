"""Building and broadcasting DIS and SYN frames."""

from collections.abc import Callable
from typing import TypeVar

from radio_node.frames import MOST_ROWS, Dis, Frame, Syn
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps

T = TypeVar("T")

# A progress report can be 70 bytes, and a SYN should stay shorter than a DATA frame.
_MOST_PROGRESS = 4


def some(station: DsaStation, rows: list[T], most: int = MOST_ROWS) -> list[T]:
    return rows if len(rows) <= most else sorted(rows, key=lambda _: station.rng.random())[:most]


def dis(station: DsaStation) -> Dis:
    """At full power, to reach neighbours that are not known yet."""
    links = some(station, station.neighbours.reports(station.radio.now_us, station.radio.channel))
    return Dis(
        station.id,
        station.settings.power_max_dbm,
        station.rendezvous.home,
        station.rendezvous.hop_phase(),
        links,
    )


def syn(station: DsaStation) -> Syn:
    channel, router = station.radio.channel, station.router
    return Syn(
        station.id,
        station.neighbours.broadcast_power_dbm(channel),
        station.rendezvous.home,
        station.rendezvous.hop_phase(),
        some(station, station.neighbours.reports(station.radio.now_us, channel)),
        some(station, list(router.distances.routes.values())),
        router.reports(station.radio.now_us)[:MOST_ROWS],
        some(
            station,
            [report for queues in router.queues.values() for report in queues.progress()],
            _MOST_PROGRESS,
        ),
        station.seq,
    )


def broadcast(
    station: DsaStation,
    build: Callable[[DsaStation], Dis | Syn],
    backoff_us: int,
    wanted: Callable[[Frame], bool],
) -> Steps[Frame | None]:
    """Back off, sense, and send if the channel is clear. A wanted frame ends it early, and is returned."""
    radio = station.radio
    heard = yield from radio.wait(
        radio.now_us + station.timing.sensing_us + station.up_to(backoff_us), wanted, sense=True
    )
    if heard is None and not station.channel_is_busy():
        beacon = build(station)
        yield from radio.send(beacon, beacon.power_dbm)
    return heard


def nothing(frame: Frame) -> bool:
    return False
