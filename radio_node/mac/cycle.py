"""The order of the four phases (section III)."""

from radio_node.event_log import MacEvent
from radio_node.frames import Cts, Rts
from radio_node.mac import answering, data_receiving, data_sending, negotiation
from radio_node.mac.discovery import discover
from radio_node.mac.queue_exchange import exchange_queues
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision


def cycle(station: Station) -> Steps[None]:
    station.agenda.started_us = station.agenda.news_us = station.radio.now_us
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
            granted = yield from negotiation.recruit(station, outcome)
            yield from data_sending.send(station, granted)
            if outcome.hold_ms:
                station.data_phase_ended(began_us)
        elif isinstance(outcome, Rts):
            agreed = yield from answering.respond(station, outcome)
            if agreed is not None:
                yield from data_receiving.receive(station, *agreed)
                station.data_phase_ended(began_us)
