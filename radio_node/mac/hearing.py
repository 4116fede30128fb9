"""What every frame that is heard teaches a node, whatever its MAC is doing."""

from radio_node.frames import BROADCAST, LAST_WINDOW, WINDOW_END, Ack, Cts, Data, Frame, Message, Rts, Syn
from radio_node.mac.station import Station

_BURST_END = LAST_WINDOW | WINDOW_END


def understands(station: Station, frame: Frame) -> bool:
    """False for a frame that names a channel which this node lacks, or that claims to be its own."""
    if frame.sender == station.id or frame.sender == BROADCAST:
        return False
    if isinstance(frame, (Data, Ack, Message)):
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
        elif addressed and frame.direct:
            station.neighbours.meet(now_us, frame.sender, channel, snr_db)
        if not addressed:
            here.reserve(frame.sender, now_us + timing.ack_us)
            here.found_busy(now_us - here.frame_us, now_us)
        return
    if isinstance(frame, Message):
        return
    for state in station.spectrum:
        if state.reserved_until_us > now_us:
            state.release(frame.sender)  # whatever it had reserved, it has moved on
    if station.neighbours.hear(now_us, frame, channel, snr_db):
        station.update_routes()
    if isinstance(frame, (Syn, Cts)) and frame.progress:
        station.router.hear_progress(now_us, frame.progress)
    if not isinstance(frame, Ack):
        station.overhear(frame, frame_bytes)
    if not addressed and isinstance(frame, (Cts, Ack)):
        if isinstance(frame, Ack):
            here.receiver_us = now_us
        reserved = here if isinstance(frame, Ack) else station.spectrum[frame.channel]
        reserved.reserve(frame.sender, now_us + 1000 * frame.hold_ms)
