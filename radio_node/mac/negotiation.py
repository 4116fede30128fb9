"""Phase 3: negotiate a transmission decision with RTS and CTS (section III-C)."""

from collections.abc import Sequence

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Frame, Grant, Rts, Syn
from radio_node.mac.conflicts import Claim
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision
from radio_node.phy.waveform import SENSING_US

# A node gives up a channel that it finds busy this many times in a row.
_BUSY_LIMIT = 4
# After a sign that the neighbour is there, silence means a collision, so this many RTSs follow quickly.
_QUICK_TRIES = 3


def request(station: Station, decision: Decision) -> Steps[Frame | None]:
    """Ends with the neighbour's CTS, with an RTS that this node yields to, or with None."""
    radio, timing = station.radio, station.timing
    radio.enter(Phase.NEGOTIATION)
    peer = station.neighbours.peers[decision.neighbour]
    ours = Claim(station.id, peer.id, decision.channel, decision.utility)
    yield from radio.tune(station.hopping.meeting_channel(peer, decision.channel))
    deadline_us = radio.now_us + timing.negotiation_us - station.up_to(timing.negotiation_us // 4)

    def soon_us(backoff_us: int = timing.contention_us) -> int:
        return max(radio.now_us, station.cts_due_us) + SENSING_US + station.up_to(backoff_us)

    try_us, busy, quick_tries = soon_us(timing.contention_us // 4), 0, 0
    while radio.now_us < deadline_us:
        frame = yield SetTimer(min(try_us, deadline_us), sense=True)
        if frame is not None:
            if station.is_call(frame):
                if isinstance(frame, Cts) or station.loses(ours):
                    return frame
                try_us = min(try_us, soon_us())
            elif isinstance(frame, Syn) and frame.sender == peer.id:
                try_us, quick_tries = soon_us(), _QUICK_TRIES
        elif radio.now_us >= deadline_us:
            break
        elif station.channel_is_busy():
            busy += 1
            if busy == _BUSY_LIMIT:
                station.shunned_until_us[radio.channel] = radio.now_us + timing.syn_us + 3 * timing.frame_us()
                radio.note(MacEvent.CHANNEL_CHANGE, peer.id)
                return None
            try_us = soon_us(2 * timing.frame_us())
        elif station.loses(ours):
            try_us = soon_us() + timing.cts_us(len(decision.offers))
        else:
            yield from _send_rts(station, decision)
            busy, quick_tries = 0, quick_tries - 1
            try_us = (
                soon_us(2 * timing.contention_us)
                if quick_tries > 0
                else (station.cts_due_us + station.about(timing.rts_interval_us))
            )
    peer.unanswered += 1
    radio.note(MacEvent.NEGOTIATION_TIMEOUT, peer.id)
    return None


def _send_rts(station: Station, decision: Decision) -> Steps[None]:
    radio = station.radio
    power_dbm = station.neighbours.power_dbm(decision.neighbour, radio.channel)
    addressing = (station.id, power_dbm, station.hopping.home, decision.neighbour, decision.channel)
    yield from radio.send(Rts(*addressing, decision.flow, decision.utility, decision.offers), power_dbm)
    station.asked = decision
    station.cts_due_us = radio.now_us + station.timing.cts_us(len(decision.offers))


def respond(station: Station, rts: Rts) -> Steps[Cts | None]:
    """Hear out the rivals of an RTS, and answer the best. Returns the CTS if it granted anything."""
    radio = station.radio
    radio.enter(Phase.NEGOTIATION)
    station.asked = None
    until_us = radio.now_us + station.timing.decision_us
    while isinstance(rival := (yield from radio.wait(until_us, station.is_call)), Rts):
        loser = rival
        if Claim.of(rival).beats(Claim.of(rts)):
            rts, loser = rival, rts
        if loser.sender != rts.sender:
            radio.note(MacEvent.SAME_RECEIVER_CONFLICT, rts.sender)
    if station.loses(Claim.of(rts)):
        return None
    if max(station.reserved_until_us[c] for c in (radio.channel, rts.channel)) > radio.now_us:
        radio.note(MacEvent.BACKOFF, rts.sender)
        return None
    return (yield from send_cts(station, rts))


def send_cts(station: Station, rts: Rts) -> Steps[Cts | None]:
    radio = station.radio
    grants = station.router.grant(rts, station.timing.burst_frames(len(rts.offers)))
    power_dbm = station.neighbours.power_dbm(rts.sender, radio.channel)
    snr_db = station.neighbours.peers[rts.sender].inbound.on(radio.channel)
    addressing = (station.id, power_dbm, station.hopping.home, rts.sender, rts.channel)
    cts = Cts(*addressing, rts.flow, snr_db, hold_ms(station, grants), grants)
    yield from radio.send(cts, power_dbm)
    return cts if cts.hold_ms else None


def hold_ms(station: Station, grants: Sequence[Grant]) -> int:
    """How long the neighbours should keep quiet: until the next ACK or, with none, to the end."""
    timing = station.timing
    frames = min(sum(grant.packets for grant in grants), timing.burst_frames(len(grants)))
    if not frames:
        return 0
    if station.settings.mac_acks:
        frames = min(frames, station.settings.mac_ack_window_frames)
    return min(
        0xFFFF, (frames * timing.frame_us(len(grants)) + timing.ack_us + station.radio.retune_us) // 1000 + 1
    )
