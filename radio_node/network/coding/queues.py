"""A coded flow at a relay or destination. Its virtual queues hold credits: packets owed, not particular packets."""

from collections import Counter, OrderedDict
from collections.abc import Container, Sequence, Set
from random import Random

from radio_node.event_log import CodingEvent, EventLog
from radio_node.messages import Progress
from radio_node.network.coding.destination import Destination
from radio_node.network.coding.layout import GENERATIONS, Layout, nearest
from radio_node.network.coding.recoder import Recoder
from radio_node.network.coding.repair import is_done
from radio_node.network.queues import Fate, Lane, Loss, Outgoing, VirtualQueues
from radio_node.settings import NodeSettings
from radio_node.transport.datagram import HEADER_BYTES
from radio_node.transport.sink import Sink


def layout_of(settings: NodeSettings) -> Layout:
    return Layout(settings.coding_field_bits, HEADER_BYTES + settings.traffic_packet_bytes)


class Generation:
    def __init__(self, recoder: Recoder, came_us: int) -> None:
        self.recoder = recoder
        self.came_us = came_us
        # By destination, counting those that are sent but not settled.
        self.credits: Counter[int] = Counter()
        self.unsettled: Counter[int] = Counter()


class CodedQueues(VirtualQueues):
    coded = True

    def __init__(self, node: int, flow: int, settings: NodeSettings, rng: Random, log: EventLog) -> None:
        super().__init__(node, flow, settings.routing_queue_packets, log)
        self._settings = settings
        self._rng = rng
        self._layout = layout_of(settings)
        self._window = max(2, settings.coding_window_packets // settings.coding_block_size)
        self.generations: dict[int, Generation] = {}
        self._passed: dict[int, OrderedDict[int, int]] = {}
        self._latest = 0
        self._heard: dict[int, Progress] = {}
        self.destination: Destination | None = None

    def end_at(self, sink: Sink) -> None:
        kind = self._settings.coding_decoder
        self.destination = Destination(
            self._node, self.flow, self._layout, kind, self._window, sink, self._log
        )

    def _note(self, now_us: int, event: CodingEvent, number: int, destination: int, value: int = 1) -> None:
        self._log.coding(now_us, event, self.flow, number % GENERATIONS, destination, value)

    def _generation(self, now_us: int, number: int, size: int) -> Generation:
        if number not in self.generations:
            triangular = self._settings.coding_coefficients == "triangular"
            self.generations[number] = Generation(Recoder(self._layout.field, size, triangular), now_us)
        return self.generations[number]

    def _credit(self, now_us: int, number: int, destination: int, change: int) -> None:
        """A generation's backlog is the frames that it still needs, at the least: its most credits."""
        generation = self.generations[number]
        before = max(generation.credits.values(), default=0)
        generation.credits[destination] += change
        self.backlogs[destination] = self.backlogs.get(destination, 0) + change
        if backlog_change := max(generation.credits.values()) - before:
            self._log.backlog(now_us, self.flow, backlog_change)
        self._mark(number, destination)

    def _mark(self, number: int, destination: int) -> None:
        generation = self.generations[number]
        if generation.credits[destination] > generation.unsettled[destination]:
            self._waiting[destination][number] = None
        else:
            self._waiting[destination].pop(number, None)

    def _free_if_idle(self, number: int) -> None:
        """Free a generation that has no credit left, so that a relay never has more buffers than credits."""
        generation = self.generations[number]
        if not any(generation.credits.values()) and not any(generation.unsettled.values()):
            del self.generations[number]

    def accept(self, now_us: int, destinations: Sequence[int], body: bytes) -> bool:
        coded = self._layout.decode(body)
        if coded is None or not any(coded.row[: coded.size]):
            return False
        number = self._latest = nearest(coded.number, self._latest)
        generation = self._generation(now_us, number, coded.size)
        ends_here = self._node in destinations
        if generation.recoder.size != coded.size:
            return False
        innovative = generation.recoder.add(coded.row)
        if self.destination:
            raised_rank = self.destination.receive(now_us, coded, ends_here)
            innovative = raised_rank if ends_here else innovative
        event = CodingEvent.INNOVATIVE if innovative else CodingEvent.REDUNDANT
        self._note(now_us, event, number, self._node if ends_here else 0)
        for destination in destinations:
            if not self._settings.mac_acks:
                self._note(now_us, CodingEvent.ARRIVED, number, destination)
            if destination == self._node or (
                destination in self._heard and is_done(self._heard[destination], number)
            ):
                continue
            # A repair at the source may have used the room since it was promised.
            if self.room(destination) > 0 or self._promised.get(destination):
                self._credit(now_us, number, destination, 1)
            else:
                self._note(now_us, CodingEvent.OVERFLOW, number, destination)
        self._free_if_idle(number)
        returns = [self._came_back(number, coded.size, node) for node in destinations if node != self._node]
        return any(returns)

    def _came_back(self, number: int, size: int, destination: int) -> bool:
        """Credits have no identity, so a return shows as twice as many as their generation has."""
        counts = self._passed.setdefault(destination, OrderedDict())
        counts[number] = counts.get(number, 0) + 1
        if len(counts) > self._window:
            counts.popitem(last=False)
        return counts.get(number, 0) >= 2 * size

    def owed(self, key: int) -> Set[int]:
        return (+self.generations[key].credits).keys()

    def _first(self, destination: int, lane: Lane | None) -> int | None:
        waiting = self._waiting.get(destination, ())
        return min(
            (number for number in waiting if not lane or lane.allows(number, destination)), default=None
        )

    def take(
        self,
        now_us: int,
        destinations: Sequence[int],
        lane: Lane | None = None,
        in_reach: Container[int] = (),
    ) -> Outgoing:
        """Make a frame from the oldest generation that a destination waits for. It serves all with a credit there."""
        number, served = self._oldest(destinations, lane)
        generation = self.generations[number]
        # A destination whose last frames are still unsettled may yet need this one, and costs no frame of its own.
        # A plan may give a relay only a part of the generation, and then such a frame would mostly add nothing.
        size = generation.recoder.size
        for node, count in generation.unsettled.items():
            may_need = count and node in in_reach and node not in served
            if may_need and (not lane or (generation.recoder.rank == size and lane.allows(number, node))):
                served.append(node)
                if lane:
                    lane.count(number, node, 1)
        for destination in served:
            generation.unsettled[destination] += 1
            self._mark(number, destination)
        row = generation.recoder.make(served, self._rng)
        self._note(now_us, CodingEvent.SENT, number, 0, self._layout.overhead_bytes(size))
        return Outgoing(number, served, self._layout.encode(number, size, row), False, row[:size])

    def settle(
        self, now_us: int, frames: Sequence[Outgoing], destination: int, fate: Fate, lane: Lane | None = None
    ) -> None:
        for outgoing in frames:
            self._settle(now_us, outgoing, destination, fate)
            if lane and fate is Fate.UNACKNOWLEDGED:
                lane.count(outgoing.key, destination, -1)

    def _settle(self, now_us: int, outgoing: Outgoing, destination: int, fate: Fate) -> None:
        number = outgoing.key
        generation = self.generations[number]
        generation.unsettled[destination] -= 1
        if fate is Fate.UNACKNOWLEDGED:
            generation.recoder.unsend(destination, outgoing.vector)
            self._mark(number, destination)
            self._free_if_idle(number)
            return
        if fate is Fate.RELEASED:
            self._note(now_us, CodingEvent.RELEASED, number, destination)
        if generation.credits[destination]:
            self._credit(now_us, number, destination, -1)
        self._free_if_idle(number)

    def progress(self) -> list[Progress]:
        own = [self.destination.progress()] if self.destination and self._settings.coding_repair else []
        return own + list(self._heard.values())

    def hear_progress(self, now_us: int, progress: Progress) -> bool:
        """Keep the newest report of each destination, to pass on, and drop the credits that it no longer needs."""
        destination = progress.destination
        known = self._heard.get(progress.destination)
        if destination == self._node or (known and known.version >= progress.version):
            return False
        self._heard[destination] = progress
        self._latest = progress.base if abs(self._latest - progress.base) > self._window else self._latest
        for number in sorted(self._waiting.get(destination, ())):
            if is_done(progress, number):
                self._write_off(now_us, number, destination)
        return True

    def _write_off(self, now_us: int, number: int, destination: int) -> int:
        """Cancel the credits that are not on the air, and count them."""
        generation = self.generations[number]
        credits = generation.credits[destination] - generation.unsettled[destination]
        self._credit(now_us, number, destination, -credits)
        self._free_if_idle(number)
        return credits

    def discard(self, now_us: int, destination: int, loss: Loss, came_by_us: int) -> None:
        for number in sorted(self._waiting[destination]):
            if self.generations[number].came_us <= came_by_us:
                credits = self._write_off(now_us, number, destination)
                self._note(now_us, CodingEvent[loss.name], number, destination, credits)

    def forget(self, now_us: int) -> None:
        super().forget(now_us)
        for kept in (self.generations, self._passed, self._heard):
            kept.clear()

    def log_held(self, now_us: int) -> None:
        for number, generation in self.generations.items():
            for destination, credits in generation.credits.items():
                if credits:
                    self._note(now_us, CodingEvent.HELD, number, destination, credits)
