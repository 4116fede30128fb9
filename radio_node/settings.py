"""The node's settings. Each is declared once, with its value in both profiles, its unit and its range.

The field `mac_dwell_s` is the key `mac.dwell_s`. Defaults are the `fast` profile.
"""

from dataclasses import dataclass, field
from typing import Any, Literal


def setting(
    fast: Any, unit: str, meaning: str, within: tuple[float, float] | None = None, *, paper: Any = None
) -> Any:
    about = {"unit": unit, "meaning": meaning, "within": within, "paper": fast if paper is None else paper}
    return field(default=fast, metadata=about)


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


@dataclass(frozen=True)
class NodeSettings:
    radio_channels_ghz: tuple[float, ...] = setting(
        (2.41, 2.43, 2.46), "GHz", "Centre frequencies that the radios share", (0.03, 6)
    )
    radio_noise_dbm: float = setting(-110.0, "dBm", "Noise power in the occupied band", (-150, -30))
    radio_retune_ms: float = setting(1.0, "ms", "Time that a radio is deaf while it retunes", (0, 1000))
    radio_turnaround_ms: float = setting(
        0.2, "ms", "Time from the decision to send until the frame is on the air", (0.01, 100)
    )
    radio_sense_margin_db: float = setting(
        4.0, "dB", "A channel is busy when its power is this far above the noise", (0.5, 100)
    )

    power_min_dbm: float = setting(-15.0, "dBm", "Lowest transmit power", (-60, 30))
    power_max_dbm: float = setting(-5.0, "dBm", "Highest transmit power", (-60, 30))
    power_target_snr_db: float = setting(20.0, "dB", "SNR that power control aims for", (0, 60))

    mac_hopping: Literal["home", "random"] = setting(
        "home",
        "",
        "Where a node waits: on a home channel that it picks and announces, or on random ones",
        paper="random",
    )
    mac_start_spread_s: float = setting(
        0.1, "s", "Nodes start at seeded times up to this late", (0, 3600), paper=10.0
    )
    mac_dwell_s: float = setting(0.015, "s", "Time on one channel while hopping", (0.01, 600), paper=2.0)
    mac_discovery_s: float = setting(0.045, "s", "Length of phase 1, discovery", (0.01, 3600), paper=60.0)
    mac_discovery_period_s: float = setting(
        5.0, "s", "Mean time between discoveries, once a node has settled", (0.1, 100_000), paper=900.0
    )
    mac_neighbour_timeout_s: float = setting(
        15.0, "s", "A neighbour that is silent for this long is dropped", (0.1, 100_000), paper=600.0
    )
    mac_syn_s: float = setting(
        0.0, "s", "Least time in phase 2, queue exchange, before a decision", (0, 3600), paper=20.0
    )
    mac_syn_interval_s: float = setting(
        0.4, "s", "Mean time between the SYNs of a node that is waiting", (0.01, 600), paper=2.0
    )
    mac_negotiation_s: float = setting(
        0.2, "s", "Longest phase 3, negotiation (the paper's TDT)", (0.02, 3600), paper=60.0
    )
    mac_rts_interval_s: float = setting(
        0.2, "s", "Mean time before an unanswered RTS is repeated", (0.001, 600), paper=2.0
    )
    mac_contention_ms: float = setting(
        6.0, "ms", "Longest random back-off before a control frame", (0.1, 10_000), paper=100.0
    )
    mac_decision_ms: float = setting(
        3.5, "ms", "Time that a receiver waits for rival RTSs before its CTS", (0, 10_000), paper=200.0
    )
    mac_data_s: float = setting(0.4, "s", "Longest phase 4, data", (0.001, 60), paper=30.0)
    mac_acks: bool = setting(True, "", "Acknowledge DATA on each link, and resend what is lost", paper=False)
    mac_ack_window_frames: int = setting(6, "frames", "DATA frames covered by one ACK", (1, 32))

    routing_policy: Literal["paper", "hop_bias", "rate_bias", "shortest_path"] = setting(
        "rate_bias", "", "What is added to the differential backlog", paper="paper"
    )
    routing_bias_packets: float = setting(
        48.0, "packets", "Backlog that one hop towards the destination is worth", (0, 10_000)
    )
    routing_queue_packets: int = setting(
        72, "packets", "Capacity of a queue, per flow and destination", (1, 10_000), paper=2000
    )
    routing_loop_memory_s: float = setting(
        10.0, "s", "How long a flow's return counts in the loop penalty", (0, 100_000), paper=100_000.0
    )

    traffic_packet_bytes: int = setting(500, "bytes", "Payload of a full packet", (1, 3000))
