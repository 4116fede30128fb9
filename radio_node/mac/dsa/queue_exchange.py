"""Phase 2: exchange queue lengths, and run the backpressure algorithm (section III-B)."""

from radio_node.event_log import Phase
from radio_node.frames import Frame
from radio_node.mac.choice import options, reconsider_us
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision


def exchange_queues(station: DsaStation) -> Steps[Decision | Frame | None]:
    """Ends with a decision, with a neighbour's RTS or late CTS, or with None when discovery is due."""
    radio, timing, rendezvous = station.radio, station.timing, station.rendezvous
    radio.enter(Phase.QUEUE_EXCHANGE)
    if station.cts_due_us > radio.now_us and (
        call := (yield from radio.wait(station.cts_due_us, station.is_call))
    ):
        return call
    decide_us = max(radio.now_us + timing.syn_us, station.started_us + timing.joining_us)
    # A neighbour's backlog needs a few frames' time to drain by anything that matters.
    poll_us = max(4 * timing.frame_us(), timing.syn_us // 10)

    def until_us() -> int:
        return min(
            discovery_us, decide_us if radio.now_us < decide_us else reconsider_us(station, None, poll_us)
        )

    rendezvous.begin_waiting()
    while True:
        station.expire_neighbours()
        if radio.now_us >= (discovery_us := rendezvous.discovery_due_us()):
            return None
        yield from rendezvous.announce()
        found = options(station, rendezvous.channel_weights) if radio.now_us >= decide_us else None
        if decision := rendezvous.choose(*found or (None, ())):
            return decision
        frame = yield from rendezvous.wait(until_us)
        if frame is not None and station.is_call(frame):
            return frame
