"""Phase 3 (section III-C): a sender asks with an RTS, and a receiver weighs the RTSs and answers with a CTS."""

import math
from dataclasses import replace

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Frame, Rts
from radio_node.mac.dsa.conflicts import Claim
from radio_node.mac.dsa.rendezvous import CallFailed, Failure
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.handshake import Agreement, ask_once, send_cts
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision

# A channel that is not a receiver's home counts as this share of a burst that it has missed there.
_AWAY = 0.3


def request(station: DsaStation, decision: Decision) -> Steps[Frame | None]:
    """Ask a neighbour to receive. It ends with the CTS, with an RTS that this node yields to, or with None."""
    radio = station.radio
    rendezvous = station.rendezvous
    peer = station.neighbours.peers[decision.neighbour]
    if rendezvous.defers(peer, rendezvous.meeting(peer, decision.channel)):
        return None
    if decision.partners:
        decision = replace(decision, channel=_for_all(station, decision))
    decision = station.on_chosen_channel(decision, range(len(station.spectrum)))
    channel = rendezvous.meeting(peer, decision.channel).channel
    radio.enter(Phase.NEGOTIATION)
    outcome: Frame | Failure = Failure.CHANNEL_BUSY
    is_clear = channel == decision.channel or (yield from station.spectrum.assess(decision.channel))
    if is_clear or rendezvous.meeting(peer, channel).is_invited:
        decision = decision if is_clear else replace(decision, channel=channel)
        yield from radio.tune(channel)
        outcome = yield from rendezvous.ask(decision)
    else:
        radio.note(MacEvent.CHANNEL_CHANGE, peer.id)
    if outcome is Failure.NO_ANSWER:
        station.no_answer(peer)
    if isinstance(outcome, Failure):
        # The meeting may have been on another channel, and failed there.
        is_busy = outcome is Failure.CHANNEL_BUSY and radio.channel == decision.channel
        station.attempted(peer.id, decision.channel, "busy" if is_busy else "no_answer")
        rendezvous.notice(CallFailed(peer, outcome))
        return None
    if isinstance(outcome, Cts) and outcome.is_refusal:
        station.attempted(peer.id, decision.channel, "refused")
        rendezvous.notice(CallFailed(peer, Failure.REFUSED))
    elif isinstance(outcome, Cts) and outcome.channel != decision.channel:
        station.attempted(peer.id, decision.channel, "busy")
    return outcome


def _for_all(station: DsaStation, decision: Decision) -> int:
    """Choose the channel of a broadcast. The first receiver's home may be where another has a hidden sender."""
    receivers = [station.neighbours.peers[node] for node in (decision.neighbour, *dict(decision.partners))]

    def cost(channel: int) -> float:
        trouble = math.fsum(peer.link.trouble(station.radio.now_us, channel) for peer in receivers)
        return trouble + _AWAY * sum(peer.home != channel for peer in receivers)

    return min([decision.channel, *station.spectrum.worth_trying()], key=cost)


def ask_partner(station: DsaStation, decision: Decision, turn: int) -> Steps[Cts | None]:
    """Find one more neighbour to join the first in a broadcast, which the paper does not have."""
    radio = station.radio
    peer = station.neighbours.peers[decision.neighbour]
    radio.enter(Phase.NEGOTIATION)
    last_us = radio.now_us + station.timing.search_us
    while radio.now_us < last_us:
        channel, until_us, _ = station.rendezvous.meeting(peer, decision.channel)
        if until_us - radio.now_us >= station.timing.call_us and (
            yield from station.spectrum.assess(channel)
        ):
            if cts := (yield from ask_once(station, decision, turn)):
                return cts
            until_us = radio.now_us + station.dice.up_to(station.timing.rts_interval_us)
        yield from radio.sleep(max(radio.now_us, min(until_us, last_us)))
    return None


def respond(station: DsaStation, rts: Rts) -> Steps[Agreement | None]:
    """Hear out the RTSs that conflict with one, and answer the best."""
    radio = station.radio
    radio.enter(Phase.NEGOTIATION)
    station.asked = None
    until_us = radio.now_us + station.timing.rivals_us
    while isinstance(other := (yield from radio.wait(until_us, station.is_call)), Rts):
        loser = other
        if Claim.of(other).beats(Claim.of(rts)):
            rts, loser = other, rts
        if loser.sender != rts.sender:
            radio.note(MacEvent.SAME_RECEIVER_CONFLICT, rts.sender)
    if station.signalling.loses(rts):
        return None
    if not rts.turn:
        channel = yield from station.rendezvous.data_channel(rts)
        is_taken = (
            station.spectrum[channel].is_blocked or station.spectrum[channel].reserved_until_us > radio.now_us
        )
        # The present channel has just carried the RTS.
        rts = rts._replace(channel=radio.channel if is_taken else channel)
    elif (yield from station.rendezvous.data_channel(rts)) != rts.channel:
        # The channel of a broadcast is settled, and a sender that the caller cannot hear has it.
        return None
    # In a broadcast, the data channel is reserved by those that were asked before.
    needed = {radio.channel} - {rts.channel} if rts.turn else {radio.channel, rts.channel}
    if any(station.spectrum[channel].reserved_until_us > radio.now_us for channel in needed):
        radio.note(MacEvent.BACKOFF, rts.sender)
        return None
    return (yield from send_cts(station, rts))
