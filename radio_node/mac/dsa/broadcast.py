"""Phase 3 of a coded broadcast, which the paper does not have: finding one more neighbour to join the first."""

from radio_node.event_log import Phase
from radio_node.frames import Cts
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.handshake import ask_once
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision


def ask_partner(station: DsaStation, decision: Decision, turn: int) -> Steps[Cts | None]:
    radio, timing, peer = station.radio, station.timing, station.neighbours.peers[decision.neighbour]
    radio.enter(Phase.NEGOTIATION)
    last_us = radio.now_us + timing.search_us
    while radio.now_us < last_us:
        channel, until_us = station.rendezvous.meeting_channel(peer, decision.channel)
        if until_us - radio.now_us >= timing.call_us and (yield from station.is_clear(channel)):
            if cts := (yield from ask_once(station, decision, turn)):
                return cts
            until_us = radio.now_us + station.up_to(timing.rts_interval_us)
        yield from radio.sleep(max(radio.now_us, min(until_us, last_us)))
    return None
