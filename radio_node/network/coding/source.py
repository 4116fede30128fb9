"""A coded flow at its source: filling blocks, the flush, and making credits."""

from collections.abc import Sequence
from random import Random

from radio_node.event_log import CodingEvent, EventLog, PacketEvent
from radio_node.messages import Progress
from radio_node.network.coding.queues import CodedQueues
from radio_node.network.coding.repair import Repair
from radio_node.network.queues import Fate, Loss, Outgoing
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.datagram import seq_of
from radio_node.transport.flow import Flow
from radio_node.transport.source import NEVER


class CodedSource(CodedQueues):
    def __init__(self, flow: Flow, settings: NodeSettings, rng: Random, log: EventLog) -> None:
        super().__init__(flow.source, flow.id, settings, rng, log)
        self.source_of = flow.destinations
        self._block: list[bytes] = []
        self._flush_us = NEVER
        self._next = 0
        self._repair = Repair(flow.destinations, microseconds(settings.coding_repair_timeout_s))
        # The packets of each generation that repair may still need, oldest first.
        self._kept: dict[int, list[int]] = {}

    def has_room(self, now_us: int) -> bool:
        """Say whether a packet fits. One that comes after its block was due to close begins the next generation."""
        self._flush_if_due(now_us)
        return super().has_room(now_us) and self._next - next(iter(self._kept), self._next) < self._window

    def admit(self, now_us: int, packet: bytes) -> None:
        if not self._block and self._settings.coding_flush:
            self._flush_us = now_us + microseconds(self._settings.coding_flush_s)
        self._block.append(packet)
        self._log.backlog(now_us, self.flow, 1)
        if len(self._block) == self._settings.coding_block_size:
            self._close_block(now_us)

    def _flush_if_due(self, now_us: int) -> None:
        if self._flush_us <= now_us:
            self._close_block(self._flush_us)

    def _close_block(self, now_us: int) -> None:
        number = self._next
        packets = self._block
        size = len(self._block)
        self._latest = number
        self._next = number + 1
        self._block = []
        self._flush_us = NEVER
        recoder = self._generation(now_us, number, size).recoder
        for packet, row in zip(packets, self._layout.source_rows(packets), strict=True):
            self._note(now_us, CodingEvent.ENCODED, number, 0, seq_of(packet))
            recoder.add(row)
        self._log.backlog(now_us, self.flow, -size)
        for destination in self.source_of:
            self._credit(now_us, number, destination, size)
        if self._settings.coding_repair:
            self._repair.begin(number, size)
            self._kept[number] = [seq_of(packet) for packet in packets]

    def due_us(self) -> int:
        return min(self._flush_us, self._repair.due_us)

    def advance(self, now_us: int) -> None:
        self._flush_if_due(now_us)
        if self._repair.due_us <= now_us:
            for number, destination, credits in self._repair.overdue(now_us):
                self._mend(now_us, number, destination, credits)

    def _mend(self, now_us: int, number: int, destination: int, credits: int) -> None:
        self._note(now_us, CodingEvent.REPAIR, number, destination, credits)
        self._credit(now_us, number, destination, credits)

    def _free_if_idle(self, number: int) -> None:
        if number not in self._kept:
            super()._free_if_idle(number)

    def _settle(self, now_us: int, outgoing: Outgoing, destination: int, fate: Fate) -> None:
        generation = self.generations[outgoing.key]
        super()._settle(now_us, outgoing, destination, fate)
        if not generation.credits[destination]:
            self._repair.left(now_us, outgoing.key, destination)

    def discard(self, now_us: int, destination: int, loss: Loss, came_by_us: int) -> None:
        """Give up credits, unless there is repair, for which a source keeps every generation until it is decoded."""
        if not self._settings.coding_repair:
            super().discard(now_us, destination, loss, came_by_us)

    def progress(self) -> list[Progress]:
        return []

    def hear_progress(self, now_us: int, progress: Progress) -> bool:
        if not super().hear_progress(now_us, progress):
            return False
        done, credits = self._repair.hear(now_us, progress)
        for number, count in credits.items():
            self._mend(now_us, number, progress.destination, count)
        for number in done:
            if not self._repair.owed(number):
                del self._kept[number]
                self._free_if_idle(number)
        return True

    def log_held(self, now_us: int) -> None:
        super().log_held(now_us)
        held: list[tuple[Sequence[int], Sequence[int]]] = [(list(map(seq_of, self._block)), self.source_of)]
        held += [(seqs, self._repair.owed(number)) for number, seqs in self._kept.items()]
        for seqs, destinations in held:
            for seq in seqs:
                for destination in destinations:
                    self._log.packet(now_us, PacketEvent.HELD, self.flow, seq, destination, 0)
