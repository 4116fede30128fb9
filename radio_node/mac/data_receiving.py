"""A burst of DATA frames at a receiver. It is the paper's phase 4 (section III-D)."""

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import LAST_WINDOW, RETRY, WINDOW_END, Ack, Data, Frame, Rts
from radio_node.mac.data_sending import send_ack
from radio_node.mac.handshake import Agreement, lead_us, nav_ms, send_cts
from radio_node.mac.radio import Steps, Window
from radio_node.mac.station import Station


def receive_direct(station: Station, first: Data) -> Steps[None]:
    """Receive a burst that began with no RTS, and so may be as long as any."""
    scheme = station.radio.heard_scheme
    most_packets = station.timing.burst_frames(scheme, len(first.hops), first.coded)
    burst = station.router.admit(
        first.sender, first.flow, first.coded, [node for _, node in first.hops], most_packets
    )
    yield from receive(station, Agreement(burst, station.radio.channel, scheme), first)


def receive(station: Station, agreement: Agreement, first: Data | None = None) -> Steps[None]:
    station.radio.enter(Phase.RECEIVING)
    yield from station.radio.tune(agreement.channel)
    reception = _Reception(station, agreement)
    try:
        yield from reception.run(first)
    finally:
        station.radio.in_window = None
    reception.close()


class _Reception:
    def __init__(self, station: Station, agreement: Agreement) -> None:
        self._station = station
        self._peer = station.neighbours.peers[agreement.burst.sender]
        self._has_frames = False
        self._begin(agreement)

    def _begin(self, agreement: Agreement) -> None:
        self._agreement = agreement
        self._burst = agreement.burst
        self._is_open = True
        self._window = 0
        self._slots = 0
        self._stay(nav_ms(self._station, agreement, lead_us(self._station, agreement)))

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._has_frames |= bool(self._burst.frames)
            self._burst.close(self._station.radio.now_us)
            if self._burst.has_returned:
                self._station.radio.note(MacEvent.FLOW_RETURNED, self._peer.id)

    def _stay(self, quiet_ms: int) -> None:
        """Stay for the NAV, and for the time that the sender may spend asking for ACKs."""
        receivers = 1 + self._agreement.turn + self._agreement.later
        requests = self._station.settings.mac_ack_requests * receivers
        asking_us = requests * 2 * self._station.timing.ack_us + self._station.timing.patience_us
        self._timer = SetTimer(self._station.radio.now_us + 1000 * quiet_ms + asking_us)
        self._station.radio.in_window = Window(self._timer, self._peer.id, self._burst.flow, self._take)

    def run(self, first: Data | None) -> Steps[None]:
        self._is_direct = first is not None
        if first is not None and not (yield from self._handle(first)):
            return
        while (frame := (yield self._timer)) is not None:
            if frame.sender == self._peer.id and not (yield from self._handle(frame)):
                return
        if self._has_frames or self._burst.frames:
            self._station.received_window(1.0)

    def _handle(self, frame: Frame) -> Steps[bool]:
        """Say whether the burst goes on."""
        station = self._station
        agreement = self._agreement
        if isinstance(frame, Data) and frame.flow == self._burst.flow:
            self._take(frame, frame.body)
            return not frame.flags & WINDOW_END or (yield from self._end_window(frame, asked=False))
        if isinstance(frame, Ack):
            if frame.window != self._window:
                self._window = frame.window
                self._slots = 0
            return frame.receiver != station.id or (yield from self._end_window(frame, asked=True))
        if isinstance(frame, Rts) and frame.flow == self._burst.flow:
            if frame.receiver != station.id:
                return frame.turn > agreement.turn  # it is asking a partner
            self._peer.link.reply_was_lost()
            self.close()
            if again := (yield from send_cts(station, frame._replace(channel=agreement.channel))):
                self._begin(again)
            return again is not None
        return False

    def _take(self, header: Data, body: bytes) -> bool:
        """Say whether the frame was for this node."""
        station = self._station
        # A burst with no RTS may be a new one, whose first window has the same number.
        if header.window != self._window or (header.direct and not header.slot):
            self._window = header.window
            self._slots = 0
        ours = []
        for next_hop, destination in header.hops:
            self._peer.sent_packet(header.flow, destination)
            if next_hop == station.id:
                ours.append(destination)
        # With no RTS, no CTS has held the sender back. What is not acknowledged then stays with it.
        may_refuse = header.direct and station.settings.mac_acks
        if ours and (not may_refuse or all(map(self._burst.takes, ours))):
            self._slots |= 1 << header.slot
            self._burst.accept(station.radio.now_us, ours, body, header.flags & RETRY > 0)
        return bool(ours)

    def _end_window(self, frame: Data | Ack, asked: bool) -> Steps[bool]:
        station = self._station
        radio = self._station.radio
        done = bool(frame.flags & LAST_WINDOW) or ((asked or self._is_direct) and not self._slots)
        if station.settings.mac_acks:
            sent = max(self._slots.bit_length(), 1 if isinstance(frame, Ack) else frame.slot + 1)
            if self._agreement.turn + self._agreement.later == 0:  # else some frames were for the others
                self._station.received_window(1 - self._slots.bit_count() / sent)
            quiet_ms = nav_ms(station, self._agreement)
            snr_db = radio.heard_snr_db if station.neighbours.has_rate_control else None
            if asked or self._slots or self._is_direct:
                if not asked and self._agreement.turn:
                    yield from radio.sleep(radio.now_us + self._agreement.turn * station.timing.ack_us)
                backlog = self._burst.backlog if self._is_direct else None
                yield from send_ack(
                    station,
                    self._peer.id,
                    self._window,
                    0,
                    0 if done else quiet_ms,
                    self._slots,
                    backlog,
                    snr_db,
                )
            self._stay(quiet_ms)
            if done:
                # Those that were asked later have yet to acknowledge, and could not be asked again.
                station.spectrum[radio.channel].reserve(
                    self._peer.id, radio.now_us + self._agreement.later * station.timing.ack_us
                )
        return not done
