"""Coded flows: what became of each generation, and what coding cost and gained."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reports.metrics.axes import BINS, Axes
from reports.metrics.figures import CodingFigures
from reports.stored import RunLogs

NEVER = 1 << 62
_NUMBERS = 1 << 16
_EVENTS = (
    *("encoded", "sent", "innovative", "redundant", "rank", "decoded", "repair"),
    *(
        "bits",
        "bits_certain",
        "bits_guessed",
        "bits_zero",
        "released",
        "arrived",
        "overflow",
        "abandoned",
        "held",
        "dropped",
        "no_route",
        "link_failed",
        "expired",
    ),
)
_CODE = {name: code for code, name in enumerate(_EVENTS)}
# Evidence about a generation and a destination, and what each event adds to it.
_EVIDENCE = {
    "held": {"held": 1},
    "relay_full": {"overflow": 1},
    "on_air": {"released": 1, "arrived": -1},
    "node_down": {"dropped": 1},
    "no_route": {"no_route": 1},
    "link_failed": {"link_failed": 1},
    "expired": {"expired": 1},
    "not_innovative": {"redundant": 1},
    "out_of_window": {"abandoned": 1},
}


class Generations:
    """One coded flow. The log's generation numbers wrap, so each is read as the latest made by then."""

    def __init__(self, destinations: tuple[int, ...], encoded: NDArray[np.int64], axes: Axes) -> None:
        """`encoded` has the time, generation number and sequence number of each packet that entered a block."""
        self._axes = axes
        self._destinations = np.array(sorted(destinations))
        t_us, number, self._seqs = encoded[np.argsort(encoded[:, 2])].T
        starts = np.diff(number, prepend=-1) != 0
        self._generation_of = np.cumsum(starts) - 1
        self._made_us = t_us[starts]
        self._evidence = {
            cause: np.zeros((len(self._made_us), len(destinations)), np.int32) for cause in _EVIDENCE
        }
        self._left_us = np.full(len(self._made_us), NEVER)
        self._arrivals = np.zeros(len(self._made_us))
        self._counts: Counter[str] = Counter()
        self._sums: Counter[str] = Counter()
        self._decoding_us: list[NDArray[np.int64]] = [np.zeros(0, np.int64)]
        self._by_bin = {name: np.zeros(BINS) for name in ("frames", "rank")}

    def enter(
        self,
        event: NDArray[Any],
        t_us: NDArray[Any],
        number: NDArray[Any],
        node: NDArray[Any],
        value: NDArray[Any],
    ) -> None:
        latest = np.searchsorted(self._made_us, t_us, side="right") - 1
        generation = latest - (latest - number) % _NUMBERS
        column = np.searchsorted(self._destinations, node)
        for name, code in _CODE.items():
            self._counts[name] += int((event == code).sum())
            self._sums[name] += int(value[event == code].sum())
        for cause, weights in _EVIDENCE.items():
            for name, weight in weights.items():
                rows = (event == _CODE[name]) & (node > 0)
                np.add.at(self._evidence[cause], (generation[rows], column[rows]), weight)
        arrived = np.isin(event, [_CODE["innovative"], _CODE["redundant"]])
        np.minimum.at(self._left_us, generation[arrived], t_us[arrived])
        np.add.at(self._arrivals, generation[arrived], 1)
        self._decoding_us.append(value[event == _CODE["decoded"]])
        at_destination = arrived & (node > 0)
        self._by_bin["frames"] += np.bincount(self._axes.bin(t_us[at_destination]), minlength=BINS)
        self._by_bin["rank"] += np.bincount(self._axes.bin(t_us[event == _CODE["rank"]]), minlength=BINS)

    def per_packet(self, evidence: str, packets: int) -> NDArray[np.bool_]:
        """Say for each packet and destination whether its generation has this evidence."""
        found = np.zeros((packets, len(self._destinations)), dtype=bool)
        found[self._seqs] = self._evidence[evidence][self._generation_of] > 0
        return found

    def left_us(self, packets: int) -> NDArray[np.int64]:
        """Give for each packet the time at which a frame of its generation first reached another node."""
        found = np.full(packets, NEVER)
        found[self._seqs] = self._left_us[self._generation_of]
        return found

    def hops(self, packets: int) -> NDArray[np.float64]:
        """Give for each packet the frames of its generation that any node received, per packet and destination."""
        found = np.zeros(packets)
        sizes = np.bincount(self._generation_of, minlength=len(self._made_us)) * len(self._destinations)
        found[self._seqs] = (self._arrivals / sizes)[self._generation_of]
        return found

    def rank_series(self) -> list[float]:
        """Three running totals, end to end: packets encoded, and frames received and rank per destination."""
        encoded = np.bincount(self._axes.bin(self._made_us[self._generation_of]), minlength=BINS)
        rows = [encoded, *(self._by_bin[name] / len(self._destinations) for name in ("frames", "rank"))]
        return [float(total) for row in rows for total in np.cumsum(row)]

    def figures(self) -> CodingFigures:
        counts = self._counts
        sums = self._sums
        delay_s = np.concatenate(self._decoding_us) / 1e6
        at_destinations = int(self._by_bin["frames"].sum())

        def share(part: float, whole: float) -> float | None:
            return part / whole if whole else None

        guessed = counts["bits_guessed"] > 0
        return {
            "generations": len(self._made_us),
            "not_innovative_share": share(counts["redundant"], counts["innovative"] + counts["redundant"]),
            "not_innovative_share_at_destinations": share(
                int(self._evidence["not_innovative"].sum()), at_destinations
            ),
            "overhead_bytes": sums["sent"],
            "overhead_bytes_per_frame": share(sums["sent"], counts["sent"]),
            "repair_credits": sums["repair"],
            "decoding_delay_s": {
                "mean": float(delay_s.mean()) if len(delay_s) else None,
                "p95": float(np.percentile(delay_s, 95)) if len(delay_s) else None,
            },
            "bits_before_full_rank": {
                "certain": share(sums["bits_certain"], sums["bits"]),
                "guessed": share(sums["bits_guessed"], sums["bits"]) if guessed else None,
                "guessing_zero": share(sums["bits_zero"], sums["bits"]) if guessed else None,
            },
        }


def coded_flows(logs: RunLogs, axes: Axes) -> dict[int, Generations]:
    enabled = logs.scenario.settings["coding.enabled"]
    flows = dict(enumerate(logs.scenario.flows, 1))
    encoded: dict[int, list[NDArray[np.int64]]] = {
        number: [np.zeros((0, 3), np.int64)]
        for number, flow in flows.items()
        if (len(flow.destinations) > 1 if enabled == "auto" else enabled)
    }
    for batch in logs.batches("coding"):
        chosen = batch.has("event", "encoded")
        rows = np.column_stack([batch[name][chosen] for name in ("t_us", "generation", "value")])
        for number in np.unique(batch["flow"][chosen]).tolist():
            encoded[number].append(rows[batch["flow"][chosen] == number])
    coded = {
        n: Generations(flows[n].destinations, np.concatenate(parts), axes) for n, parts in encoded.items()
    }
    for batch in logs.batches("coding"):
        columns = [
            batch.codes("event", _EVENTS),
            *(batch[name] for name in ("t_us", "generation", "destination", "value")),
        ]
        for number in np.unique(flow := batch["flow"]).tolist():
            coded[number].enter(*(column[flow == number] for column in columns))
    return coded
