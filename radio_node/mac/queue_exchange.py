"""Phase 2: exchange queue lengths, and run the backpressure algorithm (section III-B)."""

from radio_node.actions import SetTimer
from radio_node.event_log import Phase
from radio_node.frames import Data, Frame
from radio_node.mac import announcing, beacons
from radio_node.mac.choice import decide
from radio_node.mac.neighbours import Peer
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision


def exchange_queues(station: Station) -> Steps[Decision | Frame | None]:
    """Ends with a decision, with a neighbour's RTS or late CTS, or with None when discovery is due."""
    radio, timing, hopping = station.radio, station.timing, station.hopping
    radio.enter(Phase.QUEUE_EXCHANGE)
    if station.cts_due_us > radio.now_us and (
        call := (yield from radio.wait(station.cts_due_us, station.is_call))
    ):
        return call
    decide_us = max(radio.now_us + timing.syn_us, station.agenda.started_us + timing.joining_us)
    hop_us = radio.now_us
    while True:
        if station.neighbours.expire(radio.now_us, radio.channel):
            station.update_routes()
        discovery_us, round_us, invite_us = station.agenda.due_us()
        if radio.now_us >= discovery_us:
            return None
        if radio.now_us >= round_us:
            yield from announcing.send_round(station)
            _, round_us, invite_us = station.agenda.due_us()
        choice = decide(station) if radio.now_us >= decide_us else None
        if isinstance(choice, Decision):
            return choice
        if radio.now_us >= invite_us:
            yield from announcing.invite(station)
            _, round_us, invite_us = station.agenda.due_us()
        reconsider_us = decide_us if radio.now_us < decide_us else _reconsider_us(station, choice)
        until_us = min(reconsider_us, discovery_us, round_us, invite_us)
        if hopping.predictable:
            frame = yield from _listen(station, until_us)
        elif radio.now_us < hop_us:
            frame = yield SetTimer(max(radio.now_us, min(hop_us, until_us)))
        else:
            channel, hop_us = hopping.waiting_place(radio.now_us)
            yield from radio.tune(channel)
            frame = yield from beacons.broadcast(station, beacons.syn, timing.contention_us, station.is_call)
        if frame is not None and station.is_call(frame):
            return frame


def _listen(station: Station, until_us: int) -> Steps[Frame | None]:
    """Until a frame matters, the time is up, or a dwell ends on a channel that is due to be sensed."""
    radio, hop, dwell_us = station.radio, station.hopping.cycle, station.timing.dwell_us
    from_us = radio.now_us
    channel, end_us = hop.place(from_us) if hop else (0, from_us + dwell_us)
    while end_us <= until_us:
        here = station.spectrum[channel]
        if (here.unexplained or end_us >= here.look_us) and end_us - from_us >= dwell_us // 2:
            break
        channel, from_us, end_us = (channel + 1) % station.channels, end_us, end_us + dwell_us
    sense, until_us = end_us <= until_us, max(radio.now_us, min(end_us, until_us))
    agenda, had = station.agenda, (station.agenda.edition, len(station.agenda.to_invite))
    can_send = station.router.has_backlog() or station.router.sources

    def matters(frame: Frame) -> bool:
        if isinstance(frame, Data):
            return False
        return bool(can_send) or station.is_call(frame) or had != (agenda.edition, len(agenda.to_invite))

    frame = yield from (
        radio.hop(hop, until_us, matters, sense) if hop else radio.wait(until_us, matters, sense)
    )
    if frame is None and sense and station.heard_us <= from_us:
        station.spectrum[channel].looked(radio.now_us, end_us - from_us, radio.senses_energy())
    return frame


def _reconsider_us(station: Station, awaited: Peer | None) -> int:
    """When a decision may become possible with nothing new heard."""
    if awaited is not None:
        return awaited.away_until_us
    if station.router.has_backlog():
        return station.radio.now_us + max(4 * station.timing.frame_us(), station.timing.syn_us // 10)
    return station.router.next_traffic_us()
