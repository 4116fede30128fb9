"""A central schedule on a shared clock. Unlike every other MAC, it is told things that it has not heard.

The schedule also says where each flow goes, so no routing policy has a part, and no beacon is sent.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Rts
from radio_node.mac import data_receiving, data_sending, handshake
from radio_node.mac.base import Mac
from radio_node.mac.baselines.lanes import Move, Quotas, Trees
from radio_node.mac.radio import Steps
from radio_node.mac.timing import Timing
from radio_node.messages import MOST_COUNT, Offer
from radio_node.network.backpressure import Decision
from radio_node.network.queues import Queued
from radio_node.transport.source import NEVER

# A slot has room for a CTS whose reports speak of so many generations. After a longer one, fewer frames may fit.
_USUAL_GENERATIONS = 8


class Slot(NamedTuple):
    """A stretch of the cycle. A node that has no `moves` in it receives."""

    start_us: int
    end_us: int
    channel: int
    moves: Sequence[Move]


def turn_us(timing: Timing, scheme: int, frames: int, receivers: int, destinations: int, coded: bool) -> int:
    """Give the time for the handshakes and a burst with its ACKs. The CTS makes a full relay hold its neighbour back."""
    handshake_us = timing.rts_us(destinations) + timing.cts_us(destinations, coded, _USUAL_GENERATIONS)
    window_frames = timing.window_frames[scheme]
    acks = -(-frames // window_frames) * receivers if window_frames else 0
    return (
        receivers * handshake_us
        + frames * timing.frame_us(scheme, destinations, coded)
        + acks * timing.ack_us
    )


class Tdma(Mac):
    name = "tdma"
    _is_routed = False

    def __init__(self) -> None:
        self._cycle_us, slots = self._station.briefing
        self._slots = [
            Slot(start, end, channel, [Move(*move)._replace(owed=tuple(move[-1])) for move in moves])
            for start, end, channel, moves in slots
        ]
        self._frames: Counter[Move] = Counter()
        self._lanes: dict[int, Quotas | Trees | None] = {}

    def _lane(self, queues: Queued, moves: Sequence[Move]) -> Quotas | Trees | None:
        """Give what holds a flow's queues to the plan for these moves."""
        flow = moves[0].flow
        settings = self._station.settings
        if flow not in self._lanes:
            own = [move for slot in self._slots for move in slot.moves if move.flow == flow]
            if queues.coded:
                self._lanes[flow] = Quotas(
                    own, settings.coding_block_size, lambda: self.now_us / self._cycle_us
                )
            elif any(move.owed for move in own):
                self._lanes[flow] = Trees(own, queues, settings.routing_queue_packets)
            else:
                self._lanes[flow] = None
        if lane := self._lanes[flow]:
            lane.moves = {move.destination: move for move in moves}
        return lane

    def _is_ready(self, move: Move) -> bool:
        queues = self._station.router.queued(move.flow)
        return queues is not None and queues.ready(move.destination, self._lane(queues, [move]))

    def run(self) -> Steps[None]:
        radio = self._station.radio
        cycle_us = self.now_us // self._cycle_us * self._cycle_us
        radio.enter(Phase.IDLE)
        yield from radio.tune(0)
        while self._slots:
            for slot in (slot for slot in self._slots if cycle_us + slot.end_us > self.now_us):
                yield from radio.sleep(max(self.now_us, cycle_us + slot.start_us))
                yield from radio.tune(slot.channel)
                if slot.moves:
                    yield from radio.sleep(max(self.now_us, cycle_us + slot.start_us + radio.retune_us))
                while self.now_us < cycle_us + slot.end_us:
                    yield from (self._send if slot.moves else self._receive)(slot, cycle_us + slot.end_us)
                    radio.enter(Phase.IDLE)
            cycle_us += self._cycle_us
        yield from radio.sleep(NEVER)

    def _receive(self, slot: Slot, end_us: int) -> Steps[None]:
        station = self._station
        rts = yield from station.radio.wait(
            end_us, lambda frame: isinstance(frame, Rts) and station.is_call(frame)
        )
        if isinstance(rts, Rts) and (
            agreement := (yield from handshake.send_cts(station, rts, is_planned=True))
        ):
            yield from data_receiving.receive(station, agreement)

    def _send(self, slot: Slot, end_us: int) -> Steps[None]:
        """Give a turn to each flow that has packets, or else wait for some."""
        station = self._station
        router = self._station.router
        began_us = self.now_us
        ready = [move for move in slot.moves if self._is_ready(move)]
        # Those that are furthest behind their share come first.
        flows: dict[tuple[int, int], dict[int, Move]] = {}
        for move in sorted(ready, key=lambda move: self._frames[move] / move.share):
            flows.setdefault((move.flow, move.turn), {}).setdefault(move.destination, move)
        shares = [max(move.share for move in moves.values()) for moves in flows.values()]
        has_sent = False
        for at, moves in enumerate(flows.values()):
            has_sent |= yield from self._turn(
                slot, list(moves.values()), end_us, shares[at] / sum(shares[at:])
            )
        if not has_sent:
            retry_us = self.now_us + self.frame_us if ready else router.next_traffic_us()
            yield from station.radio.sleep(max(self.now_us, min(end_us, max(began_us + 1, retry_us))))

    def _fitting(self, time_us: int, scheme: int, receivers: int, destinations: int, coded: bool) -> int:
        """Count the frames of the longest turn that fits in a time."""
        timing = self._station.timing
        frames = timing.burst_frames(scheme, destinations, coded)
        while frames and turn_us(timing, scheme, frames, receivers, destinations, coded) > time_us:
            frames -= 1
        return frames

    def _turn(self, slot: Slot, moves: list[Move], end_us: int, portion: float) -> Steps[bool]:
        station = self._station
        flow = moves[0].flow
        if (queues := station.router.queued(flow)) is None:
            return False
        lane = self._lane(queues, moves)
        if not (moves := [move for move in moves if queues.ready(move.destination, lane)]):
            return False
        offers = dict[int, list[Offer]]()
        for move in moves:
            # Its level is so high that only the receiver's room limits a grant.
            offer = Offer(move.destination, queues.backlogs[move.destination], MOST_COUNT)
            offers.setdefault(move.receiver, []).append(offer)
        shape = (len(offers), len(moves), queues.coded)
        scheme = station.neighbours.last_scheme(list(offers))
        frames = self._fitting(end_us - self.now_us, scheme, *shape)
        granted: list[Cts] = []
        waiting = list(offers.items()) if frames else []
        while waiting:
            receiver, own = waiting.pop(0)
            decision = Decision(receiver, slot.channel, flow, 0, own, tuple(waiting))
            # A broadcast that goes on without one receiver must be sent again for it, so each has a second chance.
            for _ in range(2 if len(offers) > 1 else 1):
                if (cts := (yield from handshake.ask_once(station, decision, len(granted)))) is not None:
                    break
                station.radio.note(MacEvent.NEGOTIATION_TIMEOUT, receiver)
            granted += [cts] if cts and not cts.is_refusal else []
        if granted:
            scheme = station.asked_scheme
            left_us = end_us - self.now_us + turn_us(station.timing, scheme, 0, *shape)
            frames = min(frames, self._fitting(left_us, scheme, *shape))
            sent = yield from data_sending.send(station, granted, max(1, round(frames * portion)), lane)
            self._frames.update(dict.fromkeys(moves, sent))
        return bool(granted)
