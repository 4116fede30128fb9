"""A destination's end of a coded flow: a window of decoders, and the progress that it reports."""

from dataclasses import dataclass, field

from radio_node.event_log import CodingEvent, EventLog
from radio_node.messages import MOST_GAPS, PROGRESS_SPAN, Gap, Progress
from radio_node.network.coding.decoder import Decoder, matching_bits
from radio_node.network.coding.layout import GENERATIONS, Coded, Layout, nearest
from radio_node.network.coding.padding import unpad
from radio_node.transport.datagram import HEADER_BYTES
from radio_node.transport.sink import Sink


@dataclass
class _Open:
    decoder: Decoder
    first_us: int
    credits: int = 0
    # The last guess, which is scored once the truth is known.
    guesses: dict[int, bytes] = field(default_factory=dict)


class Destination:
    def __init__(
        self, node: int, flow: int, layout: Layout, kind: str, window: int, sink: Sink, log: EventLog
    ) -> None:
        self._node = node
        self._flow = flow
        self._layout = layout
        self._kind = kind
        self._window = window
        self._sink = sink
        self._log = log
        self._open: dict[int, _Open] = {}
        # Every generation below the base is over. Bit k of `_done` is generation base + k.
        self._base = 0
        self._done = 0
        self._version = 0

    @property
    def open_generations(self) -> int:
        return len(self._open)

    def _note(self, now_us: int, event: CodingEvent, generation: int, value: int) -> None:
        self._log.coding(now_us, event, self._flow, generation % GENERATIONS, self._node, value)

    def receive(self, now_us: int, coded: Coded, credited: bool) -> bool:
        """Say whether the packet was innovative. One that only passes through is used too, but not `credited`."""
        generation = nearest(coded.number, self._base)
        self._version += 1
        self._slide_to(now_us, generation - self._window + 1)
        if generation < self._base or self._done >> generation - self._base & 1:
            return False
        if generation not in self._open:
            self._open[generation] = _Open(Decoder(self._layout.field, coded.size, self._kind), now_us)
        state = self._open[generation]
        decoder = state.decoder
        if coded.size != decoder.size:
            return False
        state.credits += credited
        rank = decoder.rank
        known = len(decoder.decoded)
        for padded in decoder.add(coded.row):
            self._sink.receive(now_us, unpad(padded) or padded)
        if decoder.rank == rank:
            return False
        self._note(now_us, CodingEvent.RANK, generation, decoder.rank)
        if decoder.rank == decoder.size:
            self._complete(now_us, generation, known)
        elif decoder.rank == decoder.size - 1:
            state.guesses = decoder.guesses()
        return True

    def _complete(self, now_us: int, generation: int, known_before: int) -> None:
        state = self._open.pop(generation)
        # Bits are counted in the application's bytes, not in headers and padding, which are easy to guess.
        payloads = {at: (unpad(padded) or b"")[HEADER_BYTES:] for at, padded in state.decoder.decoded.items()}
        scores = {
            CodingEvent.DECODED: now_us - state.first_us,
            CodingEvent.BITS: 8 * sum(map(len, payloads.values())),
            CodingEvent.BITS_CERTAIN: 8 * sum(map(len, list(payloads.values())[:known_before])),
        }
        if state.guesses:
            pairs = [
                (guess[HEADER_BYTES:][: len(payloads[at])], payloads[at])
                for at, guess in state.guesses.items()
            ]
            scores[CodingEvent.BITS_GUESSED] = sum(matching_bits(guess, truth) for guess, truth in pairs)
            scores[CodingEvent.BITS_ZERO] = sum(matching_bits(b"", truth) for _, truth in pairs)
        for event, value in scores.items():
            self._note(now_us, event, generation, value)
        self._done |= 1 << generation - self._base
        self._slide_to(now_us, self._base)

    def _slide_to(self, now_us: int, base: int) -> None:
        """Give up the generations below `base`, and pass those that are done."""
        while self._base < base or self._done & 1:
            if not self._done & 1:
                self._open.pop(self._base, None)
                self._note(now_us, CodingEvent.ABANDONED, self._base, 1)
            self._base = self._base + 1
            self._done = self._done >> 1

    def progress(self) -> Progress:
        gaps = [
            Gap(generation - self._base, state.decoder.rank, min(255, state.credits))
            for generation, state in self._open.items()
            if generation - self._base < PROGRESS_SPAN
        ]
        # Those that have wasted a credit are sure to need another.
        gaps.sort(key=lambda gap: (gap.credits <= gap.rank, gap.offset))
        done = self._done & (1 << PROGRESS_SPAN) - 1
        return Progress(self._flow, self._node, self._version, self._base, done, gaps[:MOST_GAPS])
