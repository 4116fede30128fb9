"""Phase 1: neighbourhood discovery and channel estimation (section III-A)."""

from radio_node.event_log import Phase
from radio_node.mac.dsa import beacons
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps
from radio_node.mac.station import nothing


def discover(station: DsaStation) -> Steps[None]:
    """Hop, send a DIS on each channel and listen. What is heard goes into the database by itself."""
    radio, timing = station.radio, station.timing
    radio.enter(Phase.DISCOVERY)
    dwell_us = min(timing.dwell_us, timing.discovery_us // station.channels)
    for channel in station.rendezvous.discovery_channels(round(timing.discovery_us / dwell_us)):
        yield from radio.tune(channel)
        leave_us = radio.now_us + dwell_us
        backoff_us = min(timing.contention_us, dwell_us // 2)
        yield from beacons.broadcast(station, beacons.dis, backoff_us, nothing)
        yield from radio.sleep(max(leave_us, radio.now_us))
    # A node that has just joined knows least, so the gap grows with its age, from five discoveries' length to the period.
    gap_us = min(timing.discovery_period_us, max(5 * timing.discovery_us, radio.now_us - station.started_us))
    station.discovery_due_us = radio.now_us + station.about(gap_us)
