"""What every frame that is heard teaches a node, whatever phase it is in."""

from radio_node.frames import (
    BROADCAST,
    LAST_WINDOW,
    MOST_ROWS,
    WINDOW_END,
    Ack,
    Cts,
    Data,
    Dis,
    Frame,
    Rts,
    Syn,
)
from radio_node.mac.conflicts import Claim
from radio_node.mac.station import Station

_BURST_END = LAST_WINDOW | WINDOW_END


def understands(station: Station, frame: Frame) -> bool:
    """False for a frame that names a channel which this node lacks, or that claims to be its own."""
    if frame.sender == station.id or frame.sender == BROADCAST:
        return False
    if isinstance(frame, (Data, Ack)):
        return True
    if isinstance(frame, (Rts, Cts)):
        return max(frame.home, frame.channel) < station.channels
    return max([frame.home, *[link.home for link in frame.links]]) < station.channels


def learn(station: Station, frame: Frame, frame_bytes: int, addressed: bool, snr_db: float) -> None:
    now_us, channel, timing = station.radio.now_us, station.radio.channel, station.timing
    here = station.spectrum[channel]
    here.unexplained, station.heard_us = 0, now_us
    if isinstance(frame, Data):
        if peer := station.neighbours.peers.get(frame.sender):
            peer.heard_us, peer.ignored = now_us, 0
            if frame.flags & _BURST_END == _BURST_END:
                peer.away_until_us = now_us + timing.ack_us
            elif (later_us := now_us + timing.ack_us + 2 * here.frame_us) > peer.away_until_us:
                peer.away_until_us = later_us
        if not addressed:
            here.reserve(frame.sender, now_us + timing.ack_us)
            here.found_busy(now_us - here.frame_us, now_us)
        return
    for state in station.spectrum:
        if state.reserved_until_us > now_us:
            state.release(frame.sender)  # whatever it had reserved, it has moved on
    if station.neighbours.hear(now_us, frame, channel, snr_db):
        station.update_routes()
    if isinstance(frame, (Syn, Cts)) and frame.progress:
        station.router.hear_progress(now_us, frame.progress)
    if isinstance(frame, (Dis, Syn)):
        _learn_beacon(station, frame, now_us - timing.airtime_us(frame_bytes) - timing.turnaround_us)
    elif isinstance(frame, Rts):
        station.claims[frame.sender] = Claim.of(frame), now_us + timing.cts_us(len(frame.offers), frame.coded)
    elif not addressed:
        if isinstance(frame, Ack):
            here.receiver_us = now_us
        reserved = here if isinstance(frame, Ack) else station.spectrum[frame.channel]
        reserved.reserve(frame.sender, now_us + 1000 * frame.hold_ms)


def _learn_beacon(station: Station, beacon: Dis | Syn, made_us: int) -> None:
    peer, agenda = station.neighbours.peers[beacon.sender], station.agenda
    peer.phase, peer.phase_us = beacon.phase, made_us
    editions = [link.edition for link in beacon.links if link.node == station.id]
    is_behind = editions != [agenda.edition] and (editions or len(beacon.links) < MOST_ROWS)
    if is_behind and station.hopping.predictable and not agenda.has_news and peer not in agenda.to_invite:
        # It is free now, which a busy node seldom is when a round goes out.
        agenda.to_invite.append(peer)
        agenda.invite_us = station.radio.now_us + station.about(station.timing.patience_us)
