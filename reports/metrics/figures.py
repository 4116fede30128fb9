"""The types of what is measured in a run, as summary.json stores it. docs/results.md defines the keys.

A record that several functions work out has a base class for the part of each.
"""

from typing import Literal, TypedDict, TypeVar, cast

T = TypeVar("T")


def absent(kind: type[T]) -> T:
    """Give a record with none of its figures, for a run in which they could not be seen."""
    return cast(T, dict.fromkeys(kind.__annotations__))


class Delays(TypedDict):
    mean: float | None
    p50: float | None
    p95: float | None


class TailDelay(TypedDict):
    delay_p95_s: float | None
    delay_censored: bool


class Shares(TypedDict):
    delivery_ratio: float | None
    loss_share: float | None
    in_flight_share: float | None


class DecodingDelay(TypedDict):
    mean: float | None
    p95: float | None


class EarlyBits(TypedDict):
    certain: float | None
    guessed: float | None
    guessing_zero: float | None


class CodingFigures(TypedDict):
    generations: int
    not_innovative_share: float | None
    not_innovative_share_at_destinations: float | None
    overhead_bytes: int
    overhead_bytes_per_frame: float | None
    repair_credits: int
    decoding_delay_s: DecodingDelay
    bits_before_full_rank: EarlyBits


class OnTimeAndOutage(TypedDict):
    on_time: float | None
    longest_outage_s: float | None
    outage_censored: bool


class Timeliness(OnTimeAndOutage):
    due: int | None


class FlowCounts(TypedDict):
    id: int
    source: int
    destinations: list[int]
    offered: int
    delivered: int
    pending: int
    lost: int
    corrupt: int
    lost_by_cause: dict[str, int]
    throughput_pps: float
    bound_pps: float | None
    bound_share: float | None
    delay_s: Delays
    hops: float | None
    last_delivery_s: float | None
    delivered_by_destination: list[int]
    overdue: int
    blocked: bool


class MeasuredFlow(FlowCounts, Shares, Timeliness):
    notes: list[str]
    coding: CodingFigures | None


class WholeFlow(MeasuredFlow):
    """A flow's figures over the whole run, with those of what it had to send."""

    payload_bytes: float | None
    goodput_kbps: float | None
    packets: int | None
    start_s: float
    ended_s: float | None
    completion_s: float | None
    completed_share: float | None


class FlowArrivals(TypedDict):
    from_s: float
    until_s: float
    delivered: int
    throughput_pps: float | None
    delay_s: Delays
    source_delay_s: float | None
    network_delay_s: float | None
    jitter_s: float | None


class SteadyFlow(FlowArrivals, TailDelay):
    tapered_pps: float | None
    goodput_kbps: float | None
    bound_share: float | None
    backlog_mean: float | None
    backlog_growth_pps: float | None


class FlowFigures(WholeFlow):
    steady: SteadyFlow


class RadioFigures(TypedDict):
    control_frames: int
    data_frames: int
    energy_mj: float
    control_energy_mj: float
    control_airtime_s: float
    data_airtime_s: float
    damaged_frames: int
    unknown_frames: int
    control_by_type: dict[str, int]
    phase_s: dict[str, float]
    mac_events: dict[str, int]
    overloads: dict[str, int]


class NodeFigures(RadioFigures):
    id: int
    backlog_mean: float
    drawn_energy_mj: float


class LinkFigures(TypedDict):
    id: str
    sender: int
    receiver: int
    data_sent: int
    data_received: int
    frame_loss_share: float | None
    snr_db: float | None
    scheme_share: dict[str, float | None]


class ChannelFigures(TypedDict):
    ghz: float
    data_frames: int
    control_frames: int
    airtime_s: float


class RecoveryTimes(TypedDict):
    recovery_s: float | None
    pause_s: float | None
    least_recovery_s: float | None


class RecoveryFigures(RecoveryTimes):
    at_s: float
    change: str
    flow: int


class Leaving(TypedDict):
    leave_s: float | None
    longest_leave_s: float | None
    leave_censored: bool


class OccupantOverlap(Leaving):
    id: int
    kind: Literal["primary_user", "jammer"]
    ghz: float | None
    busy_s: float
    overlap_s: float
    overlap_share: float | None
    harm_share: float | None


class OccupantFigures(OccupantOverlap):
    detection_rate: float | None
    hidden_from: list[int]


class BoundFigures(TypedDict):
    link_rate_pps: float
    link_rates: float
    exact: bool
    of: str


class TrafficTotals(Shares):
    throughput_pps: float
    bound_share: float | None
    delivered_share: float | None
    delay_s: float | None
    hops: float | None
    lost_by_cause: dict[str, int]


class NodeTotals(TypedDict):
    control_frames: int | None
    routing_frames_per_packet: float | None
    control_airtime_share: float | None
    energy_mj: float | None
    drawn_energy_mj: float | None
    backlog_mean: float | None
    overloads: int | None


class OverlapTotals(Leaving):
    primary_overlap_s: float | None
    primary_overlap_share: float | None
    primary_harm_share: float | None
    harm_share: float | None


class SensingTotals(TypedDict):
    detection_rate: float | None
    false_alarm_rate: float | None


class RecoveryTotals(TypedDict):
    least_recovery_s: float | None
    recovery_censored: bool


class MeasuredTotals(
    TrafficTotals, OnTimeAndOutage, NodeTotals, OverlapTotals, SensingTotals, RecoveryTotals
):
    pass


class Totals(MeasuredTotals):
    """It also has a key for each figure that a plugin declares, which only a `Headline` looks up."""

    completion_s: float | None
    goodput_kbps: float | None
    completed_share: float | None


class AmongFlows(TypedDict):
    bound_share: float | None
    slowest_flow_pps: float | None
    jain_index: float | None


class MeanDelays(TypedDict):
    delay_s: float | None
    source_delay_s: float | None
    network_delay_s: float | None
    jitter_s: float | None


class Costs(TypedDict):
    control_frames_per_packet: float | None
    control_frames_per_byte: float | None
    energy_per_packet_mj: float | None
    energy_per_byte_mj: float | None
    drawn_energy_per_packet_mj: float | None
    drawn_energy_per_byte_mj: float | None


class Steady(AmongFlows, MeanDelays, TailDelay, Costs):
    from_s: float
    until_s: float
    throughput_pps: float
    tapered_pps: float | None
    goodput_kbps: float | None
    backlog_mean: float | None
    primary_harm_share: float | None


class NetworkFigures(TypedDict):
    """The figures of a run that nothing is added to once they are measured."""

    frames: int | None
    bound: BoundFigures | None
    nodes: list[NodeFigures]
    links: list[LinkFigures]
    channels: list[ChannelFigures]
    recoveries: list[RecoveryFigures]
    occupants: list[OccupantFigures]


class MeasuredRun(NetworkFigures):
    """The figures that a run's metrics.json holds."""

    totals: MeasuredTotals
    flows: list[MeasuredFlow]


class WholeRun(NetworkFigures):
    """All the figures of a run that do not depend on a warm-up."""

    totals: Totals
    flows: list[WholeFlow]


class SteadyRun(NetworkFigures):
    """All the figures of a run, with the steady ones from some time on."""

    totals: Totals
    flows: list[FlowFigures]
    steady: Steady
