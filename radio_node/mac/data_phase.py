"""Phase 4: send or receive a burst of DATA frames (section III-D), acknowledged a window at a time."""

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import LAST_WINDOW, RETRY, WINDOW_END, Ack, Cts, Data, Frame, Rts
from radio_node.mac.negotiation import hold_ms, send_cts
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.queues import Fate, Outgoing, PacketQueues

_ACK_REQUESTS = 2


def send(station: Station, cts: Cts) -> Steps[None]:
    radio, acks = station.radio, station.settings.mac_acks
    station.asked, station.cts_due_us = None, 0
    quotas = {grant.destination: grant.packets for grant in cts.grants if grant.packets}
    if not quotas:
        return
    radio.enter(Phase.SENDING)
    yield from radio.tune(cts.channel)
    queues = station.router.queues(cts.flow)
    frames_left, window = station.timing.burst_frames(len(cts.grants)), 0
    window_frames = station.settings.mac_ack_window_frames if acks else 1
    while batch := _take(queues, quotas, min(frames_left, window_frames)):
        frames_left -= len(batch)
        last = 0 if frames_left and _wanted(queues, quotas) else LAST_WINDOW
        power_dbm = station.neighbours.power_dbm(cts.sender, radio.channel)
        for slot, outgoing in enumerate(batch):
            flags = last | (WINDOW_END if slot == len(batch) - 1 else 0) | (RETRY if outgoing.retry else 0)
            hops = [(cts.sender, destination) for destination in outgoing.destinations]
            yield from radio.send(
                Data(station.id, cts.flow, window, slot, flags, hops, outgoing.body), power_dbm
            )
        slots = (yield from _await_ack(station, cts.sender, window, last)) if acks else 1
        _settle(station, cts, batch, slots, quotas)
        # A window that is lost whole means that someone else has the channel.
        if last or not slots:
            return
        window = (window + 1) % 256


def _wanted(queues: PacketQueues, quotas: dict[int, int]) -> list[int]:
    """The destinations that may still be served, the one with most to go first."""
    wanted = [destination for destination, quota in quotas.items() if quota and queues.ready(destination)]
    return wanted if len(wanted) < 2 else sorted(wanted, key=lambda destination: -quotas[destination])


def _take(queues: PacketQueues, quotas: dict[int, int], most: int) -> list[Outgoing]:
    batch: list[Outgoing] = []
    while len(batch) < most and (wanted := _wanted(queues, quotas)):
        batch.append(queues.take(wanted))
        for destination in batch[-1].destinations:
            quotas[destination] -= 1
    return batch


def _settle(station: Station, cts: Cts, batch: list[Outgoing], slots: int, quotas: dict[int, int]) -> None:
    now_us, queues = station.radio.now_us, station.router.queues(cts.flow)
    peer = station.neighbours.peers[cts.sender]
    gone = Fate.ACKNOWLEDGED if station.settings.mac_acks else Fate.RELEASED
    # Backwards, so that what goes back to the head of a queue keeps its order.
    for slot in reversed(range(len(batch))):
        fate = gone if slots >> slot & 1 else Fate.UNACKNOWLEDGED
        for destination in batch[slot].destinations:
            queues.settle(now_us, batch[slot], destination, fate)
            if fate is Fate.UNACKNOWLEDGED:
                quotas[destination] += 1
            elif destination != peer.id:
                peer.backlogs[cts.flow, destination] = peer.backlogs.get((cts.flow, destination), 0) + 1
    peer.backlogs_us = now_us
    station.router.make_traffic(now_us)


def _await_ack(station: Station, receiver: int, window: int, last: int) -> Steps[int]:
    """The slots that arrived; none if no ACK comes, even on request."""
    radio = station.radio

    def is_ack(frame: Frame) -> bool:
        return isinstance(frame, Ack) and (frame.sender, frame.receiver, frame.window) == (
            receiver,
            station.id,
            window,
        )

    for attempt in range(1 + _ACK_REQUESTS):
        if attempt:
            yield from _send_ack(station, receiver, window, WINDOW_END | last, 0, 0)
        ack = yield from radio.wait(radio.now_us + station.timing.ack_us, is_ack)
        if isinstance(ack, Ack):
            return ack.slots
    radio.note(MacEvent.ACK_TIMEOUT, receiver)
    return 0


def _send_ack(station: Station, peer: int, window: int, flags: int, hold: int, slots: int) -> Steps[None]:
    channel = station.radio.channel
    power_dbm = station.neighbours.power_dbm(peer, channel)
    snr_db = station.neighbours.peers[peer].inbound.on(channel)
    yield from station.radio.send(
        Ack(station.id, power_dbm, peer, window, flags, snr_db, hold, slots), power_dbm
    )


def receive(station: Station, cts: Cts) -> Steps[None]:
    """Stay until the last frame, or until the sender has been silent for longer than the reservation."""
    radio, timing, acks = station.radio, station.timing, station.settings.mac_acks
    radio.enter(Phase.RECEIVING)
    yield from radio.tune(cts.channel)
    queues, peer = station.router.queues(cts.flow), station.neighbours.peers[cts.receiver]
    patience_us = 1000 * cts.hold_ms + 2 * _ACK_REQUESTS * timing.ack_us
    timer = SetTimer(radio.now_us + patience_us)
    window, slots, returned = 0, 0, False
    while (frame := (yield timer)) is not None:
        if frame.sender != peer.id:
            continue
        if isinstance(frame, Rts) and (frame.receiver, frame.flow, frame.channel) == (
            station.id,
            cts.flow,
            cts.channel,
        ):
            # The CTS was lost.
            again = yield from send_cts(station, frame)
            if again is None:
                break
            cts, window, slots = again, 0, 0
            patience_us = 1000 * cts.hold_ms + 2 * _ACK_REQUESTS * timing.ack_us
            timer = SetTimer(radio.now_us + patience_us)
            continue
        if isinstance(frame, Data):
            ours = [destination for next_hop, destination in frame.hops if next_hop == station.id]
            if not ours or frame.flow != cts.flow:
                break
        elif not (isinstance(frame, Ack) and frame.receiver == station.id):
            break  # the sender has moved on
        if frame.window != window:
            window, slots = frame.window, 0
        if isinstance(frame, Data):
            slots |= 1 << frame.slot
            returned |= queues.accept(radio.now_us, ours, frame.body) and not frame.flags & RETRY
            for destination in ours:
                key = (cts.flow, destination)
                peer.backlogs[key] = max(0, peer.backlogs.get(key, 0) - 1)
        if frame.flags & WINDOW_END:
            done = frame.flags & LAST_WINDOW or not slots
            if acks:
                yield from _send_ack(
                    station, peer.id, window, 0, 0 if done else hold_ms(station, cts.grants), slots
                )
                timer = SetTimer(radio.now_us + patience_us)
            if done:
                break
    queues.promised = {}
    if returned:
        station.router.returns.add(radio.now_us, cts.flow)
        radio.note(MacEvent.FLOW_RETURNED, peer.id)
