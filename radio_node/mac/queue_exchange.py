"""Phase 2: exchange queue lengths, and run the backpressure algorithm (section III-B)."""

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Frame
from radio_node.mac import beacons
from radio_node.mac.choice import decide
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision
from radio_node.transport.source import NEVER


def exchange_queues(station: Station) -> Steps[Decision | Frame | None]:
    """Ends with a decision, with a neighbour's RTS or late CTS, or with None when discovery is due."""
    radio, timing, hopping = station.radio, station.timing, station.hopping
    radio.enter(Phase.QUEUE_EXCHANGE)
    if station.cts_due_us > radio.now_us and (
        call := (yield from radio.wait(station.cts_due_us, station.is_call))
    ):
        return call
    decide_us = max(radio.now_us + timing.syn_us, station.started_us + timing.joining_us)
    hop_us = radio.now_us
    while radio.now_us < station.discovery_due_us:
        station.forget_silent_neighbours()
        if radio.now_us >= _announcement_us(station):
            yield from _announce(station)
            hop_us = radio.now_us
        choice = decide(station) if radio.now_us >= decide_us else None
        if isinstance(choice, Decision):
            return choice
        reconsider_us = decide_us if radio.now_us < decide_us else _reconsider_us(station, choice)
        if radio.now_us >= hop_us:
            channel, hop_us = hopping.waiting_place(radio.now_us)
            yield from radio.tune(channel)
            if not hopping.predictable:
                call = yield from beacons.broadcast(
                    station, beacons.syn, timing.contention_us, station.is_call
                )
                if call is not None:
                    return call
        until_us = min(hop_us, reconsider_us, station.discovery_due_us, _announcement_us(station))
        frame = yield from radio.wait(max(until_us, radio.now_us), lambda frame: True)
        if frame is not None and station.is_call(frame):
            return frame
    return None


def _reconsider_us(station: Station, awaited: Peer | None) -> int:
    """When a decision may become possible with nothing new heard."""
    if awaited is not None:
        return awaited.away_until_us
    if station.router.has_backlog():
        return station.radio.now_us + max(2 * station.timing.frame_us(), station.timing.syn_us // 10)
    return station.router.next_traffic_us()


def _announcement_us(station: Station) -> int:
    if not station.hopping.predictable:
        return NEVER  # it sends a SYN on every channel that it comes to
    return (
        station.announced_us + station.timing.dwell_us if station.announcements_owed else station.syn_due_us
    )


def _announce(station: Station) -> Steps[None]:
    """Send a SYN on every channel, since the neighbours are spread over them."""
    radio, hopping = station.radio, station.hopping
    station.announcements_owed = max(0, station.announcements_owed - 1)
    if hopping.settle(station.neighbours):
        radio.note(MacEvent.HOME_CHANGE)
        station.has_news()
    for channel in hopping.tour():
        yield from radio.tune(channel)
        yield from beacons.broadcast(station, beacons.syn, station.timing.contention_us // 4, beacons.nothing)
    station.announced_us = radio.now_us + station.up_to(station.timing.dwell_us)
    station.syn_due_us = radio.now_us + station.about(station.timing.syn_interval_us)
