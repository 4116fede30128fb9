"""Phase 2: exchange queue lengths, and run the backpressure algorithm (section III-B)."""

from collections.abc import Iterator

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Frame
from radio_node.mac import beacons
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision, Link
from radio_node.network.distances import LEAST_SUCCESS
from radio_node.transport.source import NEVER

# DATA leaves the receiver's home channel only for one that is this much better.
_HOME_PREFERENCE = 1.5


def exchange_queues(station: Station, unanswered: bool) -> Steps[Decision | Frame | None]:
    """Ends with a decision, with a neighbour's RTS or late CTS, or with None when discovery is due.

    After an `unanswered` negotiation the node first shows itself, since neighbours may be waiting for it.
    """
    radio, timing, hopping = station.radio, station.timing, station.hopping
    radio.enter(Phase.QUEUE_EXCHANGE)
    if station.cts_due_us > radio.now_us and (
        call := (yield from radio.wait(station.cts_due_us, station.is_call))
    ):
        return call
    decide_us = NEVER if unanswered else radio.now_us + timing.syn_us
    hop_us = syn_us = radio.now_us
    while radio.now_us < station.discovery_due_us:
        station.forget_silent_neighbours()
        if radio.now_us >= _announcement_us(station):
            yield from _announce(station)
            hop_us = syn_us = radio.now_us
        if radio.now_us >= decide_us and (decision := decide(station)):
            return decision
        if radio.now_us >= hop_us:
            yield from radio.tune(hopping.next_channel())
            hop_us = NEVER if hopping.stays_home else radio.now_us + timing.dwell_us
            syn_us = radio.now_us
        if radio.now_us >= syn_us:
            backoff_us = timing.contention_us // 4
            sent = yield from beacons.broadcast(station, beacons.syn, backoff_us, station.is_call)
            if not isinstance(sent, bool):
                return sent
            syn_us = radio.now_us + station.about(timing.syn_interval_us if sent else timing.frame_us())
            if decide_us == NEVER:
                # Those who waited for this SYN get their turn to call.
                decide_us = radio.now_us + timing.contention_us + 2 * timing.ack_us + timing.syn_us
        until_us = min(hop_us, syn_us, station.discovery_due_us, _announcement_us(station))
        until_us = min(until_us, _reconsider_us(station, decide_us))
        frame = yield from radio.wait(max(until_us, radio.now_us), lambda frame: True)
        if frame is not None and station.is_call(frame):
            return frame
    return None


def _reconsider_us(station: Station, decide_us: int) -> int:
    """When a decision may become possible with nothing new heard."""
    now_us = station.radio.now_us
    if decide_us > now_us:
        return decide_us
    if station.router.has_backlog():
        return now_us + max(2 * station.timing.frame_us(), station.timing.syn_us // 10)
    return station.router.next_traffic_us()


def _announcement_us(station: Station) -> int:
    return station.announcement_due_us if station.announcements_owed and station.hopping.stays_home else NEVER


def _announce(station: Station) -> Steps[None]:
    """Carry a SYN to the other channels, where the neighbours wait."""
    radio, hopping = station.radio, station.hopping
    station.announcements_owed -= 1
    if hopping.settle(station.neighbours):
        radio.note(MacEvent.HOME_CHANGE)
        station.has_news()
    homes = {peer.home for peer in station.neighbours}
    for channel in hopping.tour():
        if channel != hopping.home and channel in homes:
            yield from radio.tune(channel)
            yield from beacons.broadcast(station, beacons.syn, station.timing.contention_us, beacons.nothing)
    station.announcement_due_us = radio.now_us + station.about(station.timing.syn_interval_us // 4)


def decide(station: Station) -> Decision | None:
    if not station.router.has_backlog():
        return None
    # A relay spends at most half its time sending.
    return station.router.decide(station.radio.now_us, _links(station), station.timing.link_rate_pps / 2)


def _links(station: Station) -> Iterator[Link]:
    """Each neighbour on its best free channel. Equal ones are in random order, which breaks ties."""
    now_us, hopping, rng = station.radio.now_us, station.hopping, station.rng
    free = [channel for channel in range(station.channels) if station.shunned_until_us[channel] <= now_us]
    for peer in sorted(station.neighbours, key=lambda _: rng.random()):
        options = [
            (
                peer.success[c] * (_HOME_PREFERENCE if hopping.stays_home and c == meeting else 1),
                rng.random(),
                c,
            )
            for c in free
            if peer.success[c] >= LEAST_SUCCESS and (meeting := hopping.meeting_channel(peer, c)) in free
        ]
        if options:
            channel = max(options)[2]
            # The rate is empirical: a neighbour that does not answer carries less.
            rate_pps = station.timing.link_rate_pps * peer.success[channel] / (1 + peer.unanswered)
            yield Link(peer, channel, rate_pps)
