"""Building and broadcasting DIS and SYN frames."""

from collections.abc import Callable

from radio_node.frames import Dis, Frame, Syn
from radio_node.mac import announcements
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps


def dis(station: DsaStation) -> Dis:
    """At full power, to reach neighbours that are not known yet."""
    links = announcements.some(
        station, station.neighbours.reports(station.radio.now_us, station.radio.channel)
    )
    return Dis(
        station.id,
        station.settings.power_max_dbm,
        station.home,
        station.rendezvous.hop_phase(),
        links,
    )


def syn(station: DsaStation) -> Syn:
    power_dbm = station.neighbours.broadcast_power_dbm(station.radio.channel)
    return announcements.syn(station, power_dbm, station.rendezvous.hop_phase())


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
