"""A burst of DATA frames at a receiver. It is the paper's phase 4 (section III-D)."""

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import LAST_WINDOW, RETRY, WINDOW_END, Ack, Cts, Data, Frame, Rts
from radio_node.mac.data_sending import send_ack
from radio_node.mac.handshake import lead_us, nav_ms, send_cts
from radio_node.mac.radio import Steps, Window
from radio_node.mac.station import Station
from radio_node.messages import Grant


def receive_direct(station: Station, first: Data) -> Steps[None]:
    """Receive a burst that began with no RTS, as if one had asked for as much as may be."""
    station.router.open(first.flow, first.coded)
    grants = [
        Grant(node, 0, station.timing.burst_frames(len(first.hops), first.coded)) for _, node in first.hops
    ]
    rts = Rts(first.sender, 0, 0, station.id, station.radio.channel, first.flow, 0, (), first.coded)
    yield from receive(
        station, rts, Cts(station.id, 0, 0, first.sender, rts.channel, rts.flow, 0, 0, grants), first
    )


def receive(station: Station, rts: Rts, cts: Cts, first: Data | None = None) -> Steps[None]:
    station.radio.enter(Phase.RECEIVING)
    yield from station.radio.tune(cts.channel)
    reception = _Reception(station, rts, cts)
    try:
        yield from reception.run(first)
    finally:
        station.radio.in_window = None
    station.router.queues[rts.flow].promised = {}
    if any(grant.destination == station.id for grant in cts.grants):
        station.router.service.add(station.radio.now_us, rts.flow, reception.frames)
    if reception.flow_returned:
        station.router.returns.add(station.radio.now_us, rts.flow)
        station.radio.note(MacEvent.FLOW_RETURNED, rts.sender)


class _Reception:
    def __init__(self, station: Station, rts: Rts, cts: Cts) -> None:
        self._station = station
        self._queues = station.router.queues[rts.flow]
        self._peer = station.neighbours.peers[rts.sender]
        self.flow_returned = False
        self.frames = 0
        self._begin(rts, cts)

    def _begin(self, rts: Rts, cts: Cts) -> None:
        self._rts = rts
        self._cts = cts
        self._window = 0
        self._slots = 0
        self._stay(nav_ms(self._station, rts, cts.grants, lead_us(self._station, rts)))

    def _stay(self, quiet_ms: int) -> None:
        """Stay for the NAV, and for the time that the sender may spend asking for ACKs."""
        requests = self._station.settings.mac_ack_requests * (1 + self._rts.turn + self._rts.later)
        asking_us = requests * 2 * self._station.timing.ack_us + self._station.timing.patience_us
        self._timer = SetTimer(self._station.radio.now_us + 1000 * quiet_ms + asking_us)
        self._station.radio.in_window = Window(self._timer, self._peer.id, self._rts.flow, self._take)

    def run(self, first: Data | None) -> Steps[None]:
        self._is_direct = first is not None
        if first is not None and not (yield from self._handle(first)):
            return
        while (frame := (yield self._timer)) is not None:
            if frame.sender == self._peer.id and not (yield from self._handle(frame)):
                return
        if self.frames:
            self._station.received_window(1.0)

    def _handle(self, frame: Frame) -> Steps[bool]:
        """Say whether the burst goes on."""
        station = self._station
        rts = self._rts
        if isinstance(frame, Data) and frame.flow == rts.flow:
            self._take(frame, frame.body)
            return not frame.flags & WINDOW_END or (yield from self._end_window(frame, asked=False))
        if isinstance(frame, Ack):
            if frame.window != self._window:
                self._window = frame.window
                self._slots = 0
            return frame.receiver != station.id or (yield from self._end_window(frame, asked=True))
        if isinstance(frame, Rts) and frame.flow == rts.flow:
            if frame.receiver != station.id:
                return frame.turn > rts.turn  # it is asking a partner
            # The CTS was lost.
            frame = frame._replace(channel=rts.channel)
            self._begin(frame, (yield from send_cts(station, frame)))
            return not self._cts.is_refusal
        return False

    def _take(self, header: Data, body: bytes) -> bool:
        """Say whether the frame was for this node."""
        station = self._station
        _, flow, window, slot, flags, hops, _, direct, _ = header
        # A burst with no RTS may be a new one, whose first window has the same number.
        if window != self._window or (direct and not slot):
            self._window = window
            self._slots = 0
        ours = []
        for next_hop, destination in hops:
            self._peer.sent_packet(flow, destination)
            if next_hop == station.id:
                ours.append(destination)
        if ours and not (direct and station.settings.mac_acks and any(map(self._refuses, ours))):
            self.frames += 1
            self._slots |= 1 << slot
            if self._queues.accept(station.radio.now_us, ours, body) and not flags & RETRY:
                self.flow_returned = True
        return bool(ours)

    def _refuses(self, destination: int) -> bool:
        """No CTS has held the sender back. What is not acknowledged stays with it."""
        is_cut_off = self._station.router.distances.is_cut_off(destination)
        return (self._queues.room(destination) <= 0 or is_cut_off) and destination != self._station.id

    def _end_window(self, frame: Data | Ack, asked: bool) -> Steps[bool]:
        station = self._station
        radio = self._station.radio
        done = bool(frame.flags & LAST_WINDOW) or ((asked or self._is_direct) and not self._slots)
        if station.settings.mac_acks:
            sent = max(self._slots.bit_length(), 1 if isinstance(frame, Ack) else frame.slot + 1)
            if self._rts.turn + self._rts.later == 0:  # else some frames were for the others
                self._station.received_window(1 - self._slots.bit_count() / sent)
            quiet_ms = nav_ms(station, self._rts, self._cts.grants)
            if asked or self._slots or self._is_direct:
                if not asked and self._rts.turn:
                    yield from radio.sleep(radio.now_us + self._rts.turn * station.timing.ack_us)
                backlog = max(self._queues.backlogs.values(), default=0) if self._is_direct else None
                yield from send_ack(
                    station, self._peer.id, self._window, 0, 0 if done else quiet_ms, self._slots, backlog
                )
            self._stay(quiet_ms)
            if done:
                # Those that were asked later have yet to acknowledge, and could not be asked again.
                station.spectrum[radio.channel].reserve(
                    self._peer.id, radio.now_us + self._rts.later * station.timing.ack_us
                )
        return not done
