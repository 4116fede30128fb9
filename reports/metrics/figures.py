"""The types of what is measured in a run, as summary.json stores it.

A record that several functions work out has a base class for the part of each. The manual's reference is made from the
definition under each key, and a key that has none means what it does where it is first defined.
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
    """The 95th percentile of the delay. A packet that is still queued counts with at least its age (Kaplan and Meier)."""
    delay_censored: bool
    """Whether over 5% of the packets were still waiting at the end, so that the delays are only lower limits."""


class Shares(TypedDict):
    delivery_ratio: float | None
    """The delivered packets, as a share of those that were delivered, lost or overdue."""
    loss_share: float | None
    """The lost packets, as a share of those that were delivered or lost. A blocked flow's pending packets count as lost."""
    in_flight_share: float | None
    """The pending packets, as a share of those that were offered. A blocked flow has none."""


class DecodingDelay(TypedDict):
    mean: float | None
    p95: float | None


class EarlyBits(TypedDict):
    certain: float | None
    guessed: float | None
    guessing_zero: float | None


class CodingFigures(TypedDict):
    generations: int
    """The blocks that the source made."""
    not_innovative_share: float | None
    """The share of all received frames that added nothing to a relay's buffer or a destination's decoder."""
    not_innovative_share_at_destinations: float | None
    """The share of the frames at destinations that added nothing."""
    overhead_bytes: int
    """The bytes of generation numbers, sizes, coding vectors and padding markers in all frames sent."""
    overhead_bytes_per_frame: float | None
    """The mean of those bytes in one frame."""
    repair_credits: int
    """The frames that the source added to make up for lost or useless ones."""
    decoding_delay_s: DecodingDelay
    """The time at a destination from a generation's first frame until it is decoded."""
    bits_before_full_rank: EarlyBits
    """The shares of a generation's bits that were certain before its last frame, were guessed right, and would be
    right by guessing zero."""


class OnTimeAndOutage(TypedDict):
    on_time: float | None
    """The share of the due packets that arrived within the flow's `deadline_s`. A run has that of its worst flow."""
    longest_outage_s: float | None
    """The longest time in which a flow had packets to deliver and none arrived. A run has that of its worst flow."""
    outage_censored: bool
    """Whether that outage never ended, or the flow never recovered from a change. The length is then only a lower limit."""


class Timeliness(OnTimeAndOutage):
    due: int | None
    """The offered packets whose deadline lies within the run."""


class FlowCounts(TypedDict):
    id: int
    """The number of the row's flow, node, primary user or jammer."""
    source: int
    """The node that the flow starts at."""
    destinations: list[int]
    """The nodes that the flow goes to."""
    offered: int
    """The packets that the source made, including those that its full queue refused."""
    delivered: int
    """The packets that reached every destination with the bytes that were sent."""
    pending: int
    """The packets that were still queued at the end, for every destination that lacks them."""
    lost: int
    """The packets that were neither delivered nor pending."""
    corrupt: int
    """The packets that reached a destination with other bytes."""
    lost_by_cause: dict[str, int]
    """The lost packets, with a column for each [cause](../figures.md#why-packets-are-lost)."""
    throughput_pps: float
    """The packets delivered in a second."""
    bound_pps: float | None
    """The flow's [capacity bound](../bound.md)."""
    bound_share: float | None
    """The throughput as a share of the bound. A run has that of its slowest flow."""
    delay_s: Delays
    """The time from a packet's offer until its last destination has it, for the packets that were delivered."""
    hops: float | None
    """The mean hops of the delivered packets. A multicast packet counts its longest way."""
    last_delivery_s: float | None
    """The time at which the flow's last packet arrived."""
    delivered_by_destination: list[int]
    """The packets that each destination got. This shows what the others got after one has died."""
    overdue: int
    """The pending packets that have [waited too long](../figures.md#delivery) to count as merely on their way."""
    blocked: bool
    """Whether the flow delivered nothing, for a cause that a longer run would not remove."""


class MeasuredFlow(FlowCounts, Shares, Timeliness):
    notes: list[str]
    """Why a destination got nothing, or what else a reader must know of the flow."""
    coding: CodingFigures | None
    """The figures of a coded flow."""


class WholeFlow(MeasuredFlow):
    """A flow's figures over the whole run, with those of what it had to send."""

    payload_bytes: float | None
    """The mean payload of a packet. It is not known for a real program's traffic."""
    goodput_kbps: float | None
    """The payload delivered in a second."""
    packets: int | None
    """The packets that a finite flow has to send."""
    start_s: float
    """The time at which the flow starts."""
    ended_s: float | None
    """The time at which the flow had nothing left to send or to wait for."""
    completion_s: float | None
    """The time from the start of a finite flow until all of it had arrived. A run's covers all its finite flows."""
    completed_share: float | None
    """The delivered packets, as a share of all that a finite flow had to send. For an endless flow, it is a share
    of those offered."""


class FlowArrivals(TypedDict):
    from_s: float
    """The start of the time that is measured."""
    until_s: float
    """The end of the time that is measured."""
    delivered: int
    throughput_pps: float | None
    delay_s: Delays
    source_delay_s: float | None
    """The part of the mean delay that was spent in the source's own queue."""
    network_delay_s: float | None
    """The rest of the mean delay."""
    jitter_s: float | None
    """The mean difference between the delays of one packet and the next."""


class SteadyFlow(FlowArrivals, TailDelay):
    tapered_pps: float | None
    """The slope of a straight line through the packets delivered over time, which hardly depends on where bursts
    are cut."""
    goodput_kbps: float | None
    bound_share: float | None
    backlog_mean: float | None
    """The packets held in queues, as a mean over time. A run's is the sum over its nodes."""
    backlog_growth_pps: float | None
    """The rate at which the flow's backlog grows."""


class FlowFigures(WholeFlow):
    steady: SteadyFlow
    """The flow's figures after the warm-up."""


class RadioFigures(TypedDict):
    control_frames: int
    """The frames other than DATA that were sent."""
    data_frames: int
    """The DATA frames that were sent."""
    energy_mj: float
    """The radiated energy, which is transmit power times airtime."""
    control_energy_mj: float
    """The radiated energy of the control frames."""
    control_airtime_s: float
    """The time spent sending control frames."""
    data_airtime_s: float
    """The time spent sending DATA."""
    damaged_frames: int
    """The frames that were heard with a wrong checksum."""
    unknown_frames: int
    """The frames that were heard intact, but are of a network with other settings."""
    control_by_type: dict[str, int]
    """The control frames, with a column for each kind."""
    phase_s: dict[str, float]
    """The time spent in each phase."""
    mac_events: dict[str, int]
    """The count of each [event of the MAC](../logs.md#the-mac-log)."""
    overloads: dict[str, int]
    """The times that a host [fell behind its radio](../logs.md#the-overload-log)."""


class NodeFigures(RadioFigures):
    id: int
    backlog_mean: float
    drawn_energy_mj: float
    """The radiated energy, plus what the radio [draws](../figures.md#overhead-and-energy) to send, receive and listen."""


class LinkFigures(TypedDict):
    id: str
    """The link's two nodes, as in `1-2`."""
    sender: int
    """The node that sends."""
    receiver: int
    """The node that receives."""
    data_sent: int
    """The DATA frames that were sent over the link."""
    data_received: int
    """The DATA frames that arrived."""
    frame_loss_share: float | None
    """The share of the DATA frames that did not arrive."""
    snr_db: float | None
    """The mean SNR of the DATA frames that arrived."""
    scheme_share: dict[str, float | None]
    """The share of the DATA frames that went in each scheme."""


class ChannelFigures(TypedDict):
    ghz: float
    """The channel's frequency."""
    data_frames: int
    control_frames: int
    airtime_s: float
    """The time for which frames were sent on the channel."""


class RecoveryTimes(TypedDict):
    recovery_s: float | None
    """The time from a change until a packet is delivered that left its source after it."""
    pause_s: float | None
    """The longest time without a delivery until the flow had recovered."""
    least_recovery_s: float | None
    """The recovery time, without any time in which the source had nothing to send. It lasts until the run's end if
    the flow never recovered."""


class RecoveryFigures(RecoveryTimes):
    at_s: float
    """The time of the change."""
    change: str
    """What changed."""
    flow: int
    """The number of the flow."""


class Leaving(TypedDict):
    leave_s: float | None
    """The mean time from a primary user's return until the end of the last frame that a nearby node sent during its
    burst."""
    longest_leave_s: float | None
    """The longest of those times."""
    leave_censored: bool
    """Whether nodes went on sending until a burst ended, so that the times to leave are only lower limits."""


class OccupantOverlap(Leaving):
    id: int
    kind: Literal["primary_user", "jammer"]
    """Whether it is a primary user or a jammer."""
    ghz: float | None
    busy_s: float
    """The time for which it was on the air."""
    overlap_s: float
    """The airtime that nearby nodes used on its channel while it was on."""
    overlap_share: float | None
    """The share of its time on the air in which a nearby node was sending on its channel."""
    harm_share: float | None
    """The share of a primary user's time on the air in which it was [harmed](../figures.md#harm). A run has that of
    the worst-hit one."""


class OccupantFigures(OccupantOverlap):
    detection_rate: float | None
    """The share of the nodes' looks that found a channel busy, while a primary user and nothing else was on it."""
    hidden_from: list[int]
    """The nodes that harmed a primary user, and missed it in most of their looks."""


class BoundFigures(TypedDict):
    link_rate_pps: float
    link_rates: float
    exact: bool
    of: str


class TrafficTotals(Shares):
    throughput_pps: float
    bound_share: float | None
    delivered_share: float | None
    """The delivered packets, as a share of all that were offered."""
    delay_s: float | None
    hops: float | None
    lost_by_cause: dict[str, int]


class NodeTotals(TypedDict):
    control_frames: int | None
    routing_frames_per_packet: float | None
    """The ROUTING frames that were sent for each packet delivered."""
    control_airtime_share: float | None
    """The share of all airtime that control frames took."""
    energy_mj: float | None
    drawn_energy_mj: float | None
    backlog_mean: float | None
    overloads: int | None


class OverlapTotals(Leaving):
    primary_overlap_s: float | None
    """The airtime that overlapped any primary user, with each frame counted once."""
    primary_overlap_share: float | None
    """The share of all primary users' time on the air that was overlapped."""
    primary_harm_share: float | None
    """The share of all primary users' time on the air that was harmed. Users that the network never meets dilute it."""
    harm_share: float | None


class SensingTotals(TypedDict):
    detection_rate: float | None
    false_alarm_rate: float | None
    """The share of the nodes' looks that found an empty channel busy."""


class RecoveryTotals(TypedDict):
    least_recovery_s: float | None
    recovery_censored: bool
    """Whether some flow never recovered, so that the recovery time is only a lower limit."""


class MeasuredTotals(
    TrafficTotals, OnTimeAndOutage, NodeTotals, OverlapTotals, SensingTotals, RecoveryTotals
):
    pass


class Totals(MeasuredTotals):
    """A run's totals also have a key for each figure that a plugin declares, which only a `Headline` looks up."""

    completion_s: float | None
    goodput_kbps: float | None
    completed_share: float | None


class AmongFlows(TypedDict):
    bound_share: float | None
    slowest_flow_pps: float | None
    """The throughput of the run's slowest flow."""
    jain_index: float | None
    """Jain's index of the flows' throughputs, which is 1 if all are equal."""


class MeanDelays(TypedDict):
    delay_s: float | None
    source_delay_s: float | None
    network_delay_s: float | None
    jitter_s: float | None


class Costs(TypedDict):
    control_frames_per_packet: float | None
    """The control frames of all nodes, for each packet delivered."""
    control_frames_per_byte: float | None
    """The control frames of all nodes, for each byte delivered."""
    energy_per_packet_mj: float | None
    """The radiated energy of all nodes, for each packet delivered."""
    energy_per_byte_mj: float | None
    """The radiated energy of all nodes, for each byte delivered."""
    drawn_energy_per_packet_mj: float | None
    """The drawn energy of all nodes, for each packet delivered."""
    drawn_energy_per_byte_mj: float | None
    """The drawn energy of all nodes, for each byte delivered."""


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
