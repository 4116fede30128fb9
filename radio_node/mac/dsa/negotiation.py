"""Phase 3 at the sender: ask for a transmission with RTS (section III-C)."""

from dataclasses import replace

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Frame, Rts, Syn
from radio_node.mac.dsa.conflicts import Claim
from radio_node.mac.dsa.rendezvous import Failure
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps
from radio_node.network.backpressure import Decision


def request(station: DsaStation, decision: Decision) -> Steps[Frame | None]:
    """Ends with the neighbour's CTS, with an RTS that this node yields to, or with None."""
    radio, rendezvous, peer = station.radio, station.rendezvous, station.neighbours.peers[decision.neighbour]
    channel, until_us = rendezvous.meeting_channel(peer, decision.channel)
    if rendezvous.defers(peer, channel, until_us):
        return None
    decision = station.on_chosen_channel(decision, range(station.channels))
    channel = rendezvous.meeting_channel(peer, decision.channel)[0]
    radio.enter(Phase.NEGOTIATION)
    outcome: Frame | Failure = Failure.CHANNEL_BUSY
    is_clear = channel == decision.channel or (yield from station.is_clear(decision.channel))
    if not is_clear and rendezvous.is_awaited():
        decision, is_clear = replace(decision, channel=channel), True
    if is_clear:
        yield from radio.tune(channel)
        outcome = yield from rendezvous.ask(decision)
    else:
        radio.note(MacEvent.CHANNEL_CHANGE, peer.id)
    if outcome is Failure.NO_ANSWER:
        station.unanswered(peer)
    if isinstance(outcome, Failure):
        # The meeting may have been on another channel, and failed there.
        is_busy = outcome is Failure.CHANNEL_BUSY and radio.channel == decision.channel
        station.attempted(peer.id, decision.channel, "busy" if is_busy else "no_answer")
        rendezvous.failed(peer, outcome)
        return None
    if isinstance(outcome, Cts) and not outcome.hold_ms:
        station.attempted(peer.id, decision.channel, "refused")
        rendezvous.failed(peer, Failure.REFUSED)
    elif isinstance(outcome, Cts) and outcome.channel != decision.channel:
        station.attempted(peer.id, decision.channel, "busy")
    return outcome


def give_up_channel(station: DsaStation, decision: Decision) -> Failure:
    station.avoid(station.radio.channel)
    station.radio.note(MacEvent.CHANNEL_CHANGE, decision.neighbour)
    return Failure.CHANNEL_BUSY


def claim(station: DsaStation, decision: Decision) -> Claim:
    return Claim(station.id, decision.neighbour, decision.channel, decision.utility)


def backoff_end_us(station: DsaStation, window_us: int) -> int:
    return (
        max(station.radio.now_us, station.cts_due_us) + station.timing.sensing_us + station.up_to(window_us)
    )


def repeat_us(station: DsaStation) -> int:
    """When the last RTS is to be repeated, if it gets no answer."""
    return station.cts_due_us + station.about(station.timing.rts_interval_us)


def contend(station: DsaStation, decision: Decision, try_us: int, deadline_us: int) -> Steps[Frame | None]:
    """Listen and sense until the next try, which comes sooner if the neighbour is heard to be here.

    Its CTS ends the wait, and so does an RTS that this node yields to.
    """
    while station.radio.now_us < deadline_us and (
        frame := (yield SetTimer(min(try_us, deadline_us), sense=True))
    ):
        if station.is_call(frame) and (isinstance(frame, Cts) or station.loses(claim(station, decision))):
            return frame
        if frame.sender == decision.neighbour and isinstance(frame, (Syn, Rts)):
            try_us = backoff_end_us(station, station.timing.contention_us)
    return None
