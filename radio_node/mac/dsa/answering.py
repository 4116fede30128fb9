"""Phase 3 at the receiver: weigh the RTSs, and answer with a CTS (section III-C)."""

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Rts
from radio_node.mac.dsa.conflicts import Claim
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.handshake import send_cts
from radio_node.mac.radio import Steps


def respond(station: DsaStation, rts: Rts) -> Steps[tuple[Rts, Cts] | None]:
    """Hear out the rivals of an RTS, and answer the best. Returns both frames if anything was granted."""
    radio = station.radio
    radio.enter(Phase.NEGOTIATION)
    station.asked = None
    until_us = radio.now_us + station.timing.rivals_us
    while isinstance(rival := (yield from radio.wait(until_us, station.is_call)), Rts):
        loser = rival
        if Claim.of(rival).beats(Claim.of(rts)):
            rts, loser = rival, rts
        if loser.sender != rts.sender:
            radio.note(MacEvent.SAME_RECEIVER_CONFLICT, rts.sender)
    if station.loses(Claim.of(rts)):
        return None
    if not rts.turn:
        rts = rts._replace(channel=(yield from station.rendezvous.data_channel(rts)))
    wanted = station.spectrum[rts.channel]
    if not rts.turn and (wanted.is_blocked or wanted.reserved_until_us > radio.now_us):
        rts = rts._replace(channel=radio.channel)  # which has just carried the RTS
    # In a broadcast, the data channel is reserved by those that were asked before.
    needed = {radio.channel} - {rts.channel} if rts.turn else {radio.channel, rts.channel}
    if any(station.spectrum[channel].reserved_until_us > radio.now_us for channel in needed):
        radio.note(MacEvent.BACKOFF, rts.sender)
        return None
    cts = yield from send_cts(station, rts)
    return (rts, cts) if cts.hold_ms else None
