"""A burst of DATA frames at the sender, acknowledged a window at a time. It is the paper's phase 4 (section III-D)."""

from __future__ import annotations

from collections.abc import Sequence

from radio_node.actions import PowerOff
from radio_node.codec import encode_data
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import LAST_WINDOW, RETRY, WINDOW_END, Ack, Cts
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.messages import Grant, Offer
from radio_node.network.backpressure import Decision, packets_to_move
from radio_node.network.bursts import Outbound
from radio_node.network.queues import Lane, Outgoing
from radio_node.transport.source import NEVER

# A frame has one byte for the number of its window.
_WINDOW_NUMBERS = 256


def send(
    station: Station, granted: Sequence[Cts], most_frames: int = NEVER, lane: Lane | None = None
) -> Steps[int]:
    """`granted` has a CTS per receiver, in the order of their ACKs. It gives the number of frames sent.

    `most_frames` limits the burst to the time of so many frames in the scheme that the RTS named.
    """
    first = granted[0]
    if first.is_refusal:
        return 0
    station.radio.enter(Phase.SENDING)
    yield from station.radio.tune(first.channel)
    started_us = station.radio.now_us
    burst = station.router.begin(started_us, first.flow, {cts.sender: cts.grants for cts in granted}, lane)
    packets = sum(grant.packets for grant in first.grants) if len(granted) == 1 else NEVER
    yield from _Sending(station, burst).run(most_frames, station.asked_scheme, packets)
    station.attempted(first.sender, first.channel, "sent", burst.frames, burst.acknowledged)
    for destination, node in burst.next_hops.items():
        if node != destination:
            # A relay will take as long to pass the burst on.
            station.neighbours.peers[node].availability.busy_until(2 * station.radio.now_us - started_us)
    return burst.frames


def send_direct(station: Station, decision: Decision, most_frames: int = NEVER) -> Steps[int | None]:
    """Send a burst with no RTS. The first frame goes alone, and its ACK stands for the CTS.

    It gives the number of frames that were acknowledged, or None if that ACK did not come.
    """
    station.radio.enter(Phase.SENDING)
    grants = [Grant(offer.destination, 0, offer.backlog) for offer in decision.offers]
    burst = station.router.begin(station.radio.now_us, decision.flow, {decision.neighbour: grants})
    sending = _Sending(station, burst, decision.offers)
    yield from sending.run(most_frames)
    if station.settings.mac_acks and sending.reported is None:
        station.no_answer(
            station.neighbours.peers[decision.neighbour],
            MacEvent.ACK_TIMEOUT,
            station.settings.mac_retry_limit,
        )
        return None
    return burst.acknowledged


def send_ack(
    station: Station,
    peer: int,
    window: int,
    flags: int,
    nav_ms: int,
    slots: int,
    backlog: int | None = None,
    answered_db: float | None = None,
) -> Steps[float]:
    """Send an ACK, or a request for one, and give its power."""
    channel = station.radio.channel
    power_dbm = station.neighbours.power_dbm(peer, channel)
    snr_db = station.neighbours.peers[peer].link.inbound_db(channel)
    yield from station.radio.send(
        Ack(station.id, power_dbm, peer, window, flags, snr_db, nav_ms, slots, backlog, answered_db),
        power_dbm,
    )
    return power_dbm


class _Sending:
    def __init__(self, station: Station, burst: Outbound, direct: Sequence[Offer] = ()) -> None:
        """A `direct` burst has no grant yet, only these offers."""
        self._station = station
        self._burst = burst
        self._direct = direct
        self._turns = burst.receivers
        # That of the present window, and the time from one of its frames to the next.
        self._scheme = station.timing.fastest
        self._frame_us = station.timing.usual_frame_us
        # That of the last frame that an ACK may answer.
        self._power_dbm = 0.0
        # The receiver's backlog, from its last ACK of a direct burst.
        self.reported: int | None = None

    def _is_probing(self) -> bool:
        return bool(self._direct) and self.reported is None

    def _choose_scheme(self) -> None:
        station = self._station
        self._scheme = station.neighbours.choose_scheme(
            station.radio.now_us, self._turns, station.radio.channel
        )
        self._frame_us = station.timing.frame_us(self._scheme, len(self._burst.next_hops), self._burst.coded)

    def run(self, most_frames: int, agreed: int | None = None, packets: int = NEVER) -> Steps[None]:
        """The receivers expect the times of so many `packets` in the `agreed` scheme, or else in that of the first frame."""
        station = self._station
        timing = station.timing
        acks = self._station.settings.mac_acks
        self._choose_scheme()
        agreed = self._scheme if agreed is None else agreed
        shape = len(self._burst.next_hops), self._burst.coded
        agreed_us = timing.frame_us(agreed, *shape)
        frames = min(most_frames, timing.burst_frames(agreed, *shape))
        # With no ACKs, the whole burst is one window to those who wait for it.
        window_us = min(frames, packets, timing.window_frames[agreed] or frames) * agreed_us
        left_us = frames * agreed_us if acks else window_us
        window = 0
        while batch := self._burst.take(station.radio.now_us, self._fitting(min(left_us, window_us))):
            left_us -= len(batch) * self._frame_us
            last = 0 if left_us >= self._frame_us and self._burst.wanted() else LAST_WINDOW
            receivers = self._receivers(batch)
            slots = dict.fromkeys(receivers, 0 if acks else 1)
            try:
                if not (yield from self._send_window(batch, window, last)):
                    station.spectrum.vacate()
                    slots = dict.fromkeys(receivers, 0)
                    last = LAST_WINDOW
                elif acks:
                    slots = yield from self._await_acks(receivers, window, last)
                    self._count(batch, slots)
            except PowerOff:
                self._settle(batch, slots)
                raise
            self._settle(batch, slots)
            if self.reported is not None:
                self._learn_backlog(self.reported)
            if last:
                break
            window = (window + 1) % _WINDOW_NUMBERS
            if acks:
                self._choose_scheme()
        if self._burst.close(station.radio.now_us):
            station.radio.note(MacEvent.GAVE_WAY)

    def _fitting(self, time_us: int) -> int:
        """Count the frames of the next window."""
        if self._is_probing():
            return 1
        return max(1, min(self._station.timing.window_frames[self._scheme], time_us // self._frame_us))

    def _receivers(self, batch: list[Outgoing]) -> list[int]:
        """Give the nodes that these frames are addressed to, in the order of their ACKs."""
        if len(self._turns) == 1:
            return self._turns
        addressed = {self._burst.next_hops[node] for outgoing in batch for node in outgoing.destinations}
        return [node for node in self._turns if node in addressed]

    def _learn_backlog(self, backlog: int) -> None:
        """Hold the burst to what a CTS would have granted. The receiver expects one frame more, at the least."""
        peer = self._station.neighbours.peers[self._turns[0]]
        relayed = [offer for offer in self._direct if offer.destination != peer.id]
        peer.told_backlogs(
            self._station.radio.now_us, self._burst.flow, {o.destination: backlog for o in relayed}
        )
        peer.liveness.forgive()
        room = self._station.settings.routing_queue_packets - backlog
        for offer in relayed if self._burst.frames == 1 else ():
            self._burst.limit(offer.destination, max(1, packets_to_move(offer, backlog, room)))

    def _send_window(self, batch: list[Outgoing], window: int, last: int) -> Steps[bool]:
        """Send a window's frames, and say whether all went. The first that mac.vacate_ms withholds ends it."""
        station = self._station
        radio = self._station.radio
        self._power_dbm = power_dbm = max(
            station.neighbours.data_power_dbm(radio.now_us, node, radio.channel, self._scheme)
            for node in self._turns
        )
        direct = bool(self._direct)
        coded = self._burst.coded
        frames = []
        served: Sequence[int] = ()
        hops: list[tuple[int, int]] = []
        receivers: list[int] = []
        for slot, each in enumerate(batch):
            if each.destinations != served:
                served = each.destinations
                receivers = [self._burst.next_hops[end] for end in served]
                hops = list(zip(receivers, served, strict=True))
            flags = last | RETRY * each.retry | WINDOW_END * (each is batch[-1])
            raw = encode_data(
                station.id, self._burst.flow, window, slot, flags, hops, each.body, direct, coded
            )
            frames.append((raw, receivers))
        return radio.send_all(frames, power_dbm, self._scheme, station.timing.patience_us)

    def _await_acks(self, receivers: list[int], window: int, last: int) -> Steps[dict[int, int]]:
        """Give the slots that arrived at each receiver, which are none where no ACK comes, even on request."""
        station = self._station
        radio = self._station.radio
        ack_us = self._station.timing.ack_us
        slots: dict[int, int] = {}

        def listen(until_us: int, awaited: int) -> Steps[None]:
            while awaited not in slots and (
                ack := (yield from radio.wait(until_us, lambda f: isinstance(f, Ack)))
            ):
                if isinstance(ack, Ack) and (ack.receiver, ack.window) == (station.id, window):
                    slots[ack.sender] = ack.slots
                    self.reported = ack.backlog
                    if ack.answered_db is not None:
                        at_full_db = ack.answered_db + station.settings.power_max_dbm - self._power_dbm
                        station.neighbours.peers[ack.sender].link.answered(
                            radio.now_us, radio.channel, at_full_db
                        )

        yield from listen(radio.now_us + (1 + self._turns.index(receivers[-1])) * ack_us, receivers[-1])
        if self._is_probing():
            return dict.fromkeys(receivers, 0)
        for node in receivers:
            for _ in range(station.settings.mac_ack_requests):
                if node not in slots:
                    self._power_dbm = yield from send_ack(station, node, window, WINDOW_END | last, 0, 0)
                    yield from listen(radio.now_us + ack_us, node)
            if node not in slots:
                radio.note(MacEvent.ACK_TIMEOUT, node)
                slots[node] = 0
            if slots[node]:
                station.neighbours.peers[node].link.window_arrived(radio.channel)
            else:
                station.neighbours.peers[node].link.window_lost(radio.now_us, radio.channel)
        return slots

    def _count(self, batch: list[Outgoing], slots: dict[int, int]) -> None:
        """Tell each link what became of the frames that were for it. To routing, a probe with no ACK was only a call."""
        next_hops = self._burst.next_hops
        station = self._station
        for node, bits in slots.items():
            frames = len(batch)
            if len(self._turns) > 1:
                frames = sum(any(next_hops[end] == node for end in each.destinations) for each in batch)
            station.neighbours.note_window(node, self._scheme, frames, bits.bit_count())
            if not self._is_probing():
                station.sent_window(station.neighbours.peers[node], self._scheme, frames, bits.bit_count())

    def _settle(self, batch: list[Outgoing], slots: dict[int, int]) -> None:
        station = self._station
        burst = self._burst
        now_us = station.radio.now_us
        station.acknowledged(max(bits.bit_count() for bits in slots.values()))
        for destination, packets in burst.settle(now_us, batch, slots).items():
            if packets and (node := burst.next_hops[destination]) != destination:
                station.neighbours.peers[node].took_packets(now_us, burst.flow, destination, packets)
        station.router.make_traffic(now_us)
