"""Phase 3 of a coded broadcast, which the paper does not have: asking more neighbours to join the first."""

from dataclasses import replace

from radio_node.event_log import Phase
from radio_node.frames import Cts
from radio_node.mac.dsa.negotiation import is_clear, send_rts
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision


def recruit(station: DsaStation, first: Cts) -> Steps[list[Cts]]:
    """While the first receiver waits on the data channel, ask the partners to join it there."""
    decision, granted = station.asked, [first]
    partners = list(decision.partners) if decision and first.hold_ms else []
    while decision and partners:
        node, offers = partners.pop(0)
        if node in station.neighbours.peers:
            asking = replace(
                decision, neighbour=node, channel=first.channel, offers=offers, partners=tuple(partners)
            )
            cts = yield from _ask_partner(station, asking, len(granted))
            granted += [cts] if cts and cts.hold_ms else []
            if cts is None and station.neighbours.peers[node].unanswered == 1:
                # What goes without it now is sent twice, so send little, and ask again.
                most = station.settings.mac_ack_window_frames
                granted[0] = first._replace(
                    grants=[g._replace(packets=min(g.packets, most)) for g in first.grants]
                )
    station.asked, station.cts_due_us = None, 0
    return granted


def _ask_partner(station: DsaStation, decision: Decision, turn: int) -> Steps[Cts | None]:
    radio, timing, peer = station.radio, station.timing, station.neighbours.peers[decision.neighbour]
    radio.enter(Phase.NEGOTIATION)
    last_us = radio.now_us + timing.search_us
    while radio.now_us < last_us:
        channel, until_us = station.rendezvous.meeting_channel(peer, decision.channel)
        if until_us - radio.now_us >= timing.call_us and (yield from is_clear(station, channel)):
            yield from send_rts(station, decision, turn)
            cts = yield from radio.wait(
                station.cts_due_us, lambda f: isinstance(f, Cts) and station.is_call(f)
            )
            if isinstance(cts, Cts):
                return cts
            until_us = radio.now_us + station.up_to(timing.rts_interval_us)
        yield from radio.sleep(max(radio.now_us, min(until_us, last_us)))
    peer.away_until_us = radio.now_us
    station.unanswered(peer)
    return None
