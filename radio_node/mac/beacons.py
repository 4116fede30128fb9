"""Building and broadcasting DIS and SYN frames."""

from collections.abc import Callable
from typing import TypeVar

from radio_node.frames import MOST_ROWS, Dis, Frame, Syn
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station

T = TypeVar("T")

_MOST_PROGRESS = 4


def some(station: Station, rows: list[T], most: int = MOST_ROWS) -> list[T]:
    return rows if len(rows) <= most else sorted(rows, key=lambda _: station.rng.random())[:most]


def dis(station: Station) -> Dis:
    """At full power, to reach neighbours that are not known yet."""
    links = some(station, station.neighbours.reports(station.radio.now_us, station.radio.channel))
    return Dis(
        station.id,
        station.settings.power_max_dbm,
        station.hopping.home,
        station.hopping.phase(station.radio.now_us),
        links,
    )


def syn(station: Station) -> Syn:
    channel, router = station.radio.channel, station.router
    return Syn(
        station.id,
        station.neighbours.broadcast_power_dbm(channel),
        station.hopping.home,
        station.hopping.phase(station.radio.now_us),
        some(station, station.neighbours.reports(station.radio.now_us, channel)),
        some(station, list(router.distances.routes.values())),
        router.reports(station.radio.now_us)[:MOST_ROWS],
        some(
            station,
            [report for queues in router.queues.values() for report in queues.progress()],
            _MOST_PROGRESS,
        ),
        station.agenda.edition,
    )


def broadcast(
    station: Station, build: Callable[[Station], Dis | Syn], backoff_us: int, wanted: Callable[[Frame], bool]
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
