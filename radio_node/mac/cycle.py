"""The order of the four phases (section III)."""

from radio_node.event_log import MacEvent
from radio_node.frames import Cts, Rts
from radio_node.mac import data_phase, negotiation
from radio_node.mac.discovery import discover
from radio_node.mac.queue_exchange import exchange_queues
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision


def cycle(station: Station) -> Steps[None]:
    started_us, unanswered = station.radio.now_us, False
    yield from discover(station, started_us)
    while True:
        outcome = yield from exchange_queues(station, unanswered)
        unanswered = False
        if outcome is None:
            yield from discover(station, started_us)
        elif isinstance(outcome, Cts):
            station.radio.note(MacEvent.LATE_CTS, outcome.sender)
        elif isinstance(outcome, Decision):
            outcome = yield from negotiation.request(station, outcome)
            unanswered = outcome is None

        if isinstance(outcome, Cts):
            yield from data_phase.send(station, outcome)
        elif isinstance(outcome, Rts):
            cts = yield from negotiation.respond(station, outcome)
            if cts is not None:
                yield from data_phase.receive(station, cts)
