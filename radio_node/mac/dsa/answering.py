"""Phase 3 at the receiver: weigh the RTSs, and answer with a CTS (section III-C)."""

from collections.abc import Sequence

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import MOST_PROGRESS_IN_CTS, Cts, Grant, Rts
from radio_node.mac.dsa.beacons import some
from radio_node.mac.dsa.conflicts import Claim
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import Steps


def respond(station: DsaStation, rts: Rts) -> Steps[tuple[Rts, Cts] | None]:
    """Hear out the rivals of an RTS, and answer the best. Returns both frames if anything was granted."""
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


def send_cts(station: DsaStation, rts: Rts) -> Steps[Cts]:
    radio, timing = station.radio, station.timing
    grants = station.router.grant(rts, timing.burst_frames(len(rts.offers), rts.coded))
    if any(station.router.distances.is_cut_off(offer.destination) for offer in rts.offers):
        station.note_news()  # the sender has missed that
    progress = some(
        station, station.router.queues[rts.flow].progress(), min(len(grants), MOST_PROGRESS_IN_CTS)
    )
    power_dbm = station.neighbours.power_dbm(rts.sender, radio.channel)
    snr_db = station.neighbours.peers[rts.sender].inbound.on(radio.channel)
    addressing = (station.id, power_dbm, station.rendezvous.home, rts.sender, rts.channel)
    hold = hold_ms(station, rts, grants, radio.retune_us + rts.later * timing.recruit_us)
    cts = Cts(*addressing, rts.flow, snr_db, hold, grants, progress)
    yield from radio.send(cts, power_dbm)
    return cts


def hold_ms(station: DsaStation, rts: Rts, grants: Sequence[Grant], lead_us: int = 0) -> int:
    """How long the neighbours should keep quiet: until the next ACK or, with none, to the end. 0 for a refusal."""
    timing, receivers = station.timing, 1 + rts.turn + rts.later
    packets, frames = sum(grant.packets for grant in grants), timing.burst_frames(len(grants), rts.coded)
    if not packets:
        return 0
    if receivers == 1:  # else some frames may be for the others only
        frames = min(frames, packets)
    if station.settings.mac_acks:
        frames = min(frames, station.settings.mac_ack_window_frames)
    frame_us = timing.frame_us(len(grants) + receivers - 1, rts.coded)
    return min(
        0xFFFF,
        (
            lead_us
            + timing.turnaround_us
            - station.settings.frame_gap_us
            + frames * frame_us
            + receivers * timing.ack_us
        )
        // 1000
        + 1,
    )
