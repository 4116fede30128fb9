"""The figures that stand for a whole case, with their names and units."""

from typing import Any, NamedTuple


class Headline(NamedTuple):
    """`key` is its column in runs.csv. `factor` turns the stored value into `unit`."""

    key: str
    title: str
    unit: str
    meaning: str = ""
    factor: float = 1

    @property
    def is_steady(self) -> bool:
        return self.key.startswith("steady.")

    @property
    def more_is_better(self) -> bool:
        return self in (THROUGHPUT, WHOLE_THROUGHPUT, BOUND_SHARE, SLOWEST_FLOW, FAIRNESS, DELIVERED)

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})"

    def of(self, run: dict[str, Any]) -> float | None:
        part, _, name = self.key.rpartition(".")
        value: float | None = run[part or "totals"][name]
        return value

    def of_flow(self, flow: dict[str, Any]) -> float | None:
        part, _, name = self.key.rpartition(".")
        found = (flow[part] if part else flow)[name]
        value: float | None = found["mean"] if isinstance(found, dict) else found
        return value


def flow_ends(flow: dict[str, Any]) -> str:
    ends = flow["destinations"]
    listed = ", ".join(map(str, ends)) if len(ends) <= 4 else f"{len(ends)} nodes"
    return f"{flow['source']} → {listed}"


THROUGHPUT = Headline(
    "steady.throughput_pps", "Throughput", "packets/s", "reached every destination intact; all flows"
)
BOUND_SHARE = Headline(
    "steady.bound_share", "Share of bound", "%", "of the most that a protocol could carry; slowest flow", 100
)
SLOWEST_FLOW = Headline("steady.slowest_flow_pps", "Slowest flow", "packets/s", "the least that a flow got")
FAIRNESS = Headline("steady.jain_index", "Fairness", "Jain's index", "1 if all flows get the same throughput")
DELIVERED = Headline(
    "completed_share", "Delivered", "%", "of all that there was to send, over the whole run", 100
)
COMPLETION = Headline(
    "completion_s", "Completion time", "s", "until the last packet of the last finite flow arrived"
)
DELAY = Headline("steady.delay_s", "Delay", "s", "mean from offer to arrival, of the packets that arrived")
NETWORK_DELAY = Headline(
    "steady.network_delay_s", "Delay past the source", "s", "without the source's own queue"
)
JITTER = Headline("steady.jitter_s", "Jitter", "ms", "mean change in delay from one packet to the next", 1000)
OVERHEAD = Headline(
    "steady.control_frames_per_packet",
    "Overhead per packet",
    "frames",
    "control frames for each packet delivered",
)
ENERGY = Headline(
    "steady.energy_per_packet_mj", "Energy per packet", "µJ", "radiated for each packet delivered", 1000
)
BACKLOG = Headline("steady.backlog_mean", "Backlog", "packets", "time-weighted mean; all nodes")
HEADLINES = (
    *(THROUGHPUT, BOUND_SHARE, SLOWEST_FLOW, FAIRNESS, DELIVERED, COMPLETION),
    *(DELAY, NETWORK_DELAY, JITTER, OVERHEAD, ENERGY, BACKLOG),
)
COSTS = (DELAY, OVERHEAD, ENERGY)
# Those that there is room for where each case is a row.
BRIEF = (THROUGHPUT, BOUND_SHARE, DELIVERED, COMPLETION, *COSTS)

# From start to end, the warm-up included.
WHOLE_THROUGHPUT = Headline("throughput_pps", "Whole-run throughput", "packets/s")
WHOLE_DELAY = Headline("delay_s", "Whole-run delay", "s")
TOTAL_OVERHEAD = Headline("control_frames", "Overhead", "frames")
TOTAL_ENERGY = Headline("energy_mj", "Energy", "mJ")
WHOLE_BACKLOG = Headline("backlog_mean", "Whole-run backlog", "packets")
WHOLE_RUN = (WHOLE_THROUGHPUT, WHOLE_DELAY, TOTAL_OVERHEAD, TOTAL_ENERGY, WHOLE_BACKLOG)
