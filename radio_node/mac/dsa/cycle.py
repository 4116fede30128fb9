"""The order of the four phases (section III)."""

from collections.abc import Callable

from radio_node.event_log import MacEvent
from radio_node.frames import Cts, Rts
from radio_node.mac import data_receiving, data_sending, handshake
from radio_node.mac.base import Mac
from radio_node.mac.dsa import answering, broadcast, negotiation
from radio_node.mac.dsa.cyclic_hopping.scheme import CyclicHopping
from radio_node.mac.dsa.discovery import discover
from radio_node.mac.dsa.queue_exchange import exchange_queues
from radio_node.mac.dsa.random_hopping import RandomHopping
from radio_node.mac.dsa.rendezvous import Rendezvous
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps
from radio_node.mac.station import Equipment
from radio_node.network.backpressure import Decision

# By the value of mac.hopping.
_SCHEMES: dict[str, Callable[[DsaStation], Rendezvous]] = {"random": RandomHopping, "cyclic": CyclicHopping}


class Dsa(Mac):
    name = "dsa"
    _station: DsaStation

    @classmethod
    def _station_of(cls, equipment: Equipment) -> DsaStation:
        return DsaStation(equipment, _SCHEMES[equipment.settings.mac_hopping])

    def run(self) -> Steps[None]:
        return _cycle(self._station)


def _cycle(station: DsaStation) -> Steps[None]:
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
            granted = yield from handshake.recruit(station, outcome, broadcast.ask_partner)
            yield from data_sending.send(station, granted)
            if outcome.hold_ms:
                station.rendezvous.data_phase_ended(began_us, station.id)
        elif isinstance(outcome, Rts):
            agreed = yield from answering.respond(station, outcome)
            if agreed is not None:
                yield from data_receiving.receive(station, *agreed)
                station.rendezvous.data_phase_ended(began_us, outcome.sender)
