"""Building and broadcasting DIS and SYN frames."""

from collections.abc import Callable
from typing import TypeVar

from radio_node.frames import Dis, Frame, Syn
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.phy.waveform import SENSING_US

T = TypeVar("T")

# Keeps a beacon about as short as a DATA frame, however large the network.
_MOST_ROWS = 32


def _some(station: Station, rows: list[T]) -> list[T]:
    return rows if len(rows) <= _MOST_ROWS else sorted(rows, key=lambda _: station.rng.random())[:_MOST_ROWS]


def dis(station: Station) -> Dis:
    """At full power, to reach neighbours that are not known yet."""
    links = _some(station, station.neighbours.reports(station.radio.channel))
    return Dis(station.id, station.settings.power_max_dbm, station.hopping.home, links)


def syn(station: Station) -> Syn:
    channel, router = station.radio.channel, station.router
    return Syn(
        station.id,
        station.neighbours.broadcast_power_dbm(channel),
        station.hopping.home,
        _some(station, station.neighbours.reports(channel)),
        _some(station, list(router.distances.routes.values())),
        router.reports(station.radio.now_us)[:_MOST_ROWS],
    )


def broadcast(
    station: Station, build: Callable[[Station], Dis | Syn], backoff_us: int, wanted: Callable[[Frame], bool]
) -> Steps[Frame | bool]:
    """Back off, sense, and send if the channel is clear. Returns whether it sent, or a wanted frame."""
    radio = station.radio
    heard = yield from radio.wait(radio.now_us + SENSING_US + station.up_to(backoff_us), wanted, sense=True)
    if heard is not None:
        return heard
    if station.channel_is_busy():
        return False
    beacon = build(station)
    yield from radio.send(beacon, beacon.power_dbm)
    return True


def nothing(frame: Frame) -> bool:
    return False
