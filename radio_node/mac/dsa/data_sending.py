"""Phase 4 at the sender (section III-D): a burst of DATA frames, acknowledged a window at a time."""

from collections.abc import Sequence

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import LAST_WINDOW, RETRY, WINDOW_END, Ack, Cts, Data
from radio_node.mac.dsa.station import DsaStation
from radio_node.mac.radio import PowerOff, Steps
from radio_node.network.queues import Fate, Outgoing

# Asking costs far less than sending a window again. After two tries the receiver has most likely left.
ACK_REQUESTS = 2


def send(station: DsaStation, granted: Sequence[Cts]) -> Steps[None]:
    """`granted` has a CTS per receiver, in the order of their ACKs."""
    if granted[0].hold_ms:
        station.radio.enter(Phase.SENDING)
        yield from station.radio.tune(granted[0].channel)
        started_us = station.radio.now_us
        burst = _Burst(station, granted)
        yield from burst.run()
        station.router.served(granted[0].flow)
        for destination, node in burst.next_hops.items():
            if node != destination:
                # A relay will take as long to pass the burst on.
                station.neighbours.peers[node].away_until_us = 2 * station.radio.now_us - started_us


def send_ack(
    station: DsaStation, peer: int, window: int, flags: int, hold_ms: int, slots: int
) -> Steps[None]:
    channel = station.radio.channel
    power_dbm = station.neighbours.power_dbm(peer, channel)
    snr_db = station.neighbours.peers[peer].inbound.on(channel)
    yield from station.radio.send(
        Ack(station.id, power_dbm, peer, window, flags, snr_db, hold_ms, slots), power_dbm
    )


class _Burst:
    def __init__(self, station: DsaStation, granted: Sequence[Cts]) -> None:
        self._station, self._flow = station, granted[0].flow
        self._queues = station.router.queues[self._flow]
        self._turns = [cts.sender for cts in granted]
        # By destination. A partner was asked because it is the better way, so its grant replaces the first's.
        self.next_hops = {g.destination: cts.sender for cts in granted for g in cts.grants if g.packets}
        self._quotas = {g.destination: g.packets for cts in granted for g in cts.grants if g.packets}

    def run(self) -> Steps[None]:
        station, acks = self._station, self._station.settings.mac_acks
        frames_left, window = station.timing.burst_frames(len(self._quotas), self._queues.coded), 0
        while batch := self._take(min(frames_left, station.settings.mac_ack_window_frames if acks else 1)):
            frames_left -= len(batch)
            last = 0 if frames_left and self._wanted() else LAST_WINDOW
            addressed = {self.next_hops[node] for outgoing in batch for node in outgoing.destinations}
            receivers = [node for node in self._turns if node in addressed]
            slots = dict.fromkeys(receivers, 0 if acks else 1)
            try:
                yield from self._send_window(batch, window, last)
                if acks:
                    slots = yield from self._await_acks(receivers, window, last)
            except PowerOff:
                self._settle(batch, slots)
                raise
            self._settle(batch, slots)
            if last:
                return
            window = (window + 1) % 256

    def _send_window(self, batch: list[Outgoing], window: int, last: int) -> Steps[None]:
        station, radio = self._station, self._station.radio
        power_dbm = max(station.neighbours.power_dbm(node, radio.channel) for node in self._turns)
        for slot, outgoing in enumerate(batch):
            flags = last | (WINDOW_END if slot == len(batch) - 1 else 0) | (RETRY if outgoing.retry else 0)
            hops = [(self.next_hops[destination], destination) for destination in outgoing.destinations]
            yield from radio.send(
                Data(station.id, self._flow, window, slot, flags, hops, outgoing.body), power_dbm
            )

    def _wanted(self) -> list[int]:
        """The destinations that may still be served."""
        return [
            destination
            for destination, quota in self._quotas.items()
            if quota and self._queues.ready(destination)
        ]

    def _take(self, most: int) -> list[Outgoing]:
        batch: list[Outgoing] = []
        while len(batch) < most and (wanted := self._wanted()):
            batch.append(self._queues.take(self._station.radio.now_us, wanted))
            for destination in batch[-1].destinations:
                self._quotas[destination] -= 1
        return batch

    def _await_acks(self, receivers: list[int], window: int, last: int) -> Steps[dict[int, int]]:
        """The slots that arrived at each receiver; none where no ACK comes, even on request."""
        station, radio, ack_us = self._station, self._station.radio, self._station.timing.ack_us
        slots: dict[int, int] = {}

        def listen(until_us: int, awaited: int) -> Steps[None]:
            while awaited not in slots and (
                ack := (yield from radio.wait(until_us, lambda f: isinstance(f, Ack)))
            ):
                if isinstance(ack, Ack) and (ack.receiver, ack.window) == (station.id, window):
                    slots[ack.sender] = ack.slots

        yield from listen(radio.now_us + (1 + self._turns.index(receivers[-1])) * ack_us, receivers[-1])
        for node in receivers:
            for _ in range(ACK_REQUESTS):
                if node not in slots:
                    yield from send_ack(station, node, window, WINDOW_END | last, 0, 0)
                    yield from listen(radio.now_us + ack_us, node)
            if node not in slots:
                radio.note(MacEvent.ACK_TIMEOUT, node)
                slots[node] = 0
            station.neighbours.peers[node].note_window(radio.now_us, radio.channel, bool(slots[node]))
        return slots

    def _settle(self, batch: list[Outgoing], slots: dict[int, int]) -> None:
        station, now_us = self._station, self._station.radio.now_us
        gone = Fate.ACKNOWLEDGED if station.settings.mac_acks else Fate.RELEASED
        # Backwards, so that what goes back to the head of a queue keeps its order.
        for slot in reversed(range(len(batch))):
            for destination in batch[slot].destinations:
                peer = station.neighbours.peers[self.next_hops[destination]]
                fate = gone if slots[peer.id] >> slot & 1 else Fate.UNACKNOWLEDGED
                self._queues.settle(now_us, batch[slot], destination, fate)
                if fate is Fate.UNACKNOWLEDGED:
                    self._quotas[destination] += 1
                elif destination != peer.id:
                    peer.backlogs[self._flow, destination] = (
                        peer.backlogs.get((self._flow, destination), 0) + 1
                    )
                    peer.backlogs_us = now_us
        for destination, node in self.next_hops.items():
            # A window that is lost whole means that someone else has the channel there.
            if slots.get(node) == 0:
                self._quotas[destination] = 0
        station.router.make_traffic(now_us)
