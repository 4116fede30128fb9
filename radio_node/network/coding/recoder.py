"""Making coded packets of one generation, at its source or at a relay (section V-A)."""

from collections.abc import Sequence
from random import Random

from radio_node.network.coding.echelon import Echelon, combine
from radio_node.network.coding.field import Field

# In GF(2), a vector that is new to several destinations at once may be rare or not exist.
_DRAWS = 32


class Recoder:
    def __init__(self, field: Field, size: int, triangular: bool) -> None:
        self._field = field
        self.size = size
        self._triangular = triangular
        self._span = Echelon(field, size)
        # The innovative rows as they came. That order is what keeps triangular coefficients triangular.
        self._rows: list[bytes] = []
        self._sent: dict[int, list[bytes]] = {}
        self._sent_spans: dict[int, Echelon] = {}

    @property
    def rank(self) -> int:
        return len(self._rows)

    def add(self, row: bytes) -> bool:
        innovative = self._span.add(row[: self.size])
        if innovative:
            self._rows.append(row)
        return innovative

    def _sent_span(self, destination: int) -> Echelon:
        if destination not in self._sent_spans:
            span = self._sent_spans[destination] = Echelon(self._field, self.size)
            for vector in self._sent.setdefault(destination, []):
                span.add(vector)
        return self._sent_spans[destination]

    def make(self, destinations: Sequence[int], rng: Random) -> bytes:
        """A random combination that is not zero and, if possible, not in the span already sent for any destination."""
        spans = [self._sent_span(destination) for destination in destinations]
        rows = self._rows[: 1 + max(span.rank for span in spans)] if self._triangular else self._rows
        vectors = [row[: self.size] for row in rows]
        open_spans = [span for span in spans if span.rank < self.rank]
        best = []
        fewest = len(spans) + 1
        for _ in range(_DRAWS):
            weights = [0]
            while not any(weights):
                weights = [rng.getrandbits(self._field.bits) for _ in rows]
            vector = combine(self._field, weights, vectors, self.size)
            stale = sum(span.spans(vector) for span in open_spans)
            if stale < fewest:
                best = weights
                fewest = stale
            if not stale:
                break
        row = combine(self._field, best, rows, len(rows[0]))
        for destination, span in zip(destinations, spans, strict=True):
            if span.add(row[: self.size]):
                self._sent[destination].append(row[: self.size])
        return row

    def unsend(self, destination: int, vector: bytes) -> None:
        """That packet was lost, so what it said is news again."""
        if vector in self._sent[destination]:
            self._sent[destination].remove(vector)
            self._sent_spans.pop(destination, None)
