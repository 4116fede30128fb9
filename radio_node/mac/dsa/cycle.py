"""The order of the four phases (section III), and the first two: discovery and the exchange of queues."""

from __future__ import annotations

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Frame, Routing, Rts
from radio_node.mac import announcements, choice, data_receiving, data_sending, handshake
from radio_node.mac.base import Mac
from radio_node.mac.dsa import negotiation
from radio_node.mac.dsa.cyclic_hopping.scheme import CyclicHopping
from radio_node.mac.dsa.random_hopping import RandomHopping
from radio_node.mac.dsa.rendezvous import DataPhaseEnded, Rendezvous, WaitingBegan
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps, nothing
from radio_node.mac.station import Equipment
from radio_node.network.backpressure import Decision

# By the value of mac.hopping.
_SCHEMES: dict[str, type[Rendezvous]] = {"random": RandomHopping, "cyclic": CyclicHopping}
# A node that has just joined knows least, so it discovers again after only so many discoveries' length.
_FIRST_GAP_DISCOVERIES = 5
# A neighbour's backlog needs a few frames, or a part of phase 2, to drain by anything that matters.
_POLL_FRAMES = 4
_POLLS_IN_A_PHASE = 10


class Dsa(Mac):
    name = "dsa"
    _station: DsaStation

    @classmethod
    def _station_of(cls, equipment: Equipment) -> DsaStation:
        return DsaStation(equipment, _SCHEMES[equipment.settings.mac_hopping])

    def run(self) -> Steps[None]:
        station = self._station
        yield from discover(station)
        while True:
            outcome = yield from exchange_queues(station)
            if outcome is None:
                yield from discover(station)
            elif isinstance(outcome, Cts):
                station.radio.note(MacEvent.LATE_CTS, outcome.sender)
            elif isinstance(outcome, Decision):
                outcome = yield from negotiation.request(station, outcome)

            began_us = station.radio.now_us
            if isinstance(outcome, Cts):
                granted = yield from handshake.recruit(station, outcome, negotiation.ask_partner)
                yield from data_sending.send(station, granted)
                if not outcome.is_refusal:
                    station.rendezvous.notice(DataPhaseEnded(began_us, station.id))
            elif isinstance(outcome, Rts) and (agreed := (yield from negotiation.respond(station, outcome))):
                yield from data_receiving.receive(station, agreed)
                station.rendezvous.notice(DataPhaseEnded(began_us, outcome.sender))


def discover(station: DsaStation) -> Steps[None]:
    """Phase 1 (section III-A): hop, send a DIS on each channel and listen. What is heard is learned by itself."""
    radio = station.radio
    timing = station.timing
    radio.enter(Phase.DISCOVERY)
    dwell_us = min(timing.dwell_us, timing.discovery_us // len(station.spectrum))
    # The DIS goes in the first half of a dwell, so that it ends within it.
    backoff_us = min(timing.contention_us, dwell_us // 2)
    for channel in station.rendezvous.discovery_channels(round(timing.discovery_us / dwell_us)):
        yield from radio.tune(channel)
        leave_us = radio.now_us + dwell_us
        yield from station.signalling.broadcast(station.signalling.dis, backoff_us, nothing)
        yield from radio.sleep(max(leave_us, radio.now_us))
    age_us = radio.now_us - station.bulletin.started_us
    gap_us = min(timing.discovery_period_us, max(_FIRST_GAP_DISCOVERIES * timing.discovery_us, age_us))
    station.discovery_due_us = radio.now_us + station.dice.about(gap_us)


def spread(station: DsaStation, frame: Routing) -> Steps[None]:
    """Send a routing frame on each channel where one of its receivers may be waiting."""
    for channel in station.rendezvous.channels_to_reach(frame.receiver):
        yield from station.radio.tune(channel)
        yield from station.signalling.send_when_clear(frame)


def exchange_queues(station: DsaStation) -> Steps[Decision | Frame | None]:
    """Phase 2 (section III-B): it ends with a decision, an RTS or a late CTS, or with None when discovery is due."""
    radio = station.radio
    timing = station.timing
    radio.enter(Phase.QUEUE_EXCHANGE)
    if station.cts_due_us > radio.now_us and (
        call := (yield from radio.wait(station.cts_due_us, station.is_call))
    ):
        return call
    decide_us = max(radio.now_us + timing.syn_us, station.bulletin.started_us + timing.joining_us)
    poll_us = max(_POLL_FRAMES * timing.usual_frame_us, timing.syn_us // _POLLS_IN_A_PHASE)

    def options(weights: choice.Weights) -> choice.Options | None:
        return choice.options(station, weights) if radio.now_us >= decide_us else None

    def until_us() -> int:
        if radio.now_us < decide_us:
            return min(discovery_us, decide_us, station.router.message_due_us)
        return min(discovery_us, station.router.next_decision_us(radio.now_us, poll_us))

    station.rendezvous.notice(WaitingBegan())
    while True:
        station.expire_neighbours()
        if routing := announcements.routing_frame(station):
            yield from spread(station, routing)
        if radio.now_us >= (discovery_us := station.rendezvous.routine_us(station.discovery_due_us)):
            return None
        if decision := (yield from station.rendezvous.choose(options)):
            return decision
        frame = yield from station.rendezvous.wait(until_us)
        if frame is not None and station.is_call(frame):
            return frame
