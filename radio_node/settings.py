"""The node's settings. Each is declared once, with its value in each profile, its unit and its range.

The field `mac_dwell_s` is the key `mac.dwell_s`. Defaults are the `fast` profile.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

from radio_node.phy.energy_detector import for_detection_db, for_false_alarms_db
from radio_node.phy.schemes import LADDER, NAMES, SchemeName
from radio_node.phy.waveform import SYMBOL_US

# On the wall clock, the share of the turnaround time that goes to decoding. The rest is for sending.
LAG_SHARE = 0.55


def setting(
    fast: Any,
    unit: str,
    meaning: str,
    within: tuple[float, float] | None = None,
    *,
    paper: Any = None,
    adaptive: Any = None,
    advanced: bool = False,
) -> Any:
    """Declare a setting. An `advanced` one is a constant of the protocol, which `tne settings` lists last."""
    about = {"unit": unit, "meaning": meaning, "within": within, "advanced": advanced}
    others = {"paper": paper, "adaptive": adaptive}
    return field(
        default=fast, metadata=about | {key: fast if own is None else own for key, own in others.items()}
    )


def microseconds(seconds: float) -> int:
    return round(seconds * 1e6)


@dataclass(frozen=True)
class NodeSettings:
    radio_channels_ghz: tuple[float, ...] = setting(
        (2.41, 2.43, 2.46), "GHz", "Centre frequencies that the radios share", (0.03, 6)
    )
    radio_modulation: Literal[SchemeName] = setting(
        "bpsk",
        "",
        "The scheme of control frames, and of DATA unless rate.control or rate.scheme gives another",
        adaptive="bpsk_1/2",
    )
    radio_sample_rate_ksps: int = setting(
        1000,
        "kS/s",
        "1000, 500, 250 or 200. A lower one stretches every frame; the mesh has only 1000",
        (200, 1000),
    )
    radio_noise_dbm: float = setting(-110.0, "dBm", "Noise power in the occupied band", (-150, -30))
    radio_retune_ms: float = setting(1.0, "ms", "Time that a radio is deaf while it retunes", (0, 1000))
    radio_turnaround_ms: float = setting(
        0.2, "ms", "Time from the decision to send until the frame is on the air", (0.01, 1000)
    )
    radio_frame_gap_ms: float | None = setting(
        None,
        "ms",
        "Gap between a node's own frames with no ACK between them; none is radio.turnaround_ms",
        (0.01, 1000),
    )
    radio_sense_margin_db: float = setting(
        4.0, "dB", "A channel is busy when its power is this far above the noise", (-10, 100)
    )
    radio_sensing_ms: float | None = setting(
        None, "ms", "Time of one look at a channel, rounded to whole symbols; none is one symbol", (0.01, 500)
    )
    radio_false_alarm_rate: float | None = setting(
        None,
        "",
        "In place of radio.sense_margin_db: the share of looks at noise that find it busy",
        (1e-9, 0.999),
    )
    radio_detection_rate: float | None = setting(
        None,
        "",
        "In place of radio.sense_margin_db: the share of looks that detect a signal",
        (0.001, 1 - 1e-9),
    )
    radio_detection_snr_db: float = setting(
        -10.0, "dB", "SNR of the signal that radio.detection_rate is for", (-40, 40)
    )
    radio_noise_uncertainty_db: float = setting(
        0.0, "dB", "The noise that a detector meets is up to this far from radio.noise_dbm", (0, 10)
    )

    rate_control: Literal["fixed", "snr", "thompson"] = setting(
        "fixed", "", "What chooses the scheme of DATA to each neighbour; --plugin adds more", adaptive="snr"
    )
    rate_scheme: Literal[SchemeName] | None = setting(
        None, "", "The scheme of DATA when rate.control is fixed; none is radio.modulation"
    )
    rate_margin_db: float = setting(
        8.0,
        "dB",
        "With rate control, the SNR above the fastest scheme's need that power control leaves it",
        (0, 60),
    )

    power_min_dbm: float = setting(-15.0, "dBm", "Lowest transmit power", (-60, 30))
    power_max_dbm: float = setting(-5.0, "dBm", "Highest transmit power", (-60, 30))
    power_target_snr_db: float = setting(
        20.0, "dB", "SNR that power control aims for, but for DATA under rate control", (0, 60)
    )
    power_policy: Literal["target_snr", "full"] = setting(
        "target_snr", "", "What sets the power towards a neighbour; --plugin adds more"
    )

    mac_protocol: Literal["dsa", "csma", "common_channel", "tdma"] = setting(
        "dsa", "", "The paper's MAC, or a baseline; --plugin adds more"
    )
    mac_channel_policy: Literal["default", "random"] = setting(
        "default", "", "What picks the channel for DATA, in dsa and common_channel; --plugin adds more"
    )
    mac_vacate_ms: float | None = setting(
        None,
        "ms",
        "A node that can detect a primary user stops sending on its channel within this time",
        (1, 60_000),
    )
    mac_rts_cts: bool = setting(True, "", "In csma, send an RTS before each burst")
    # Those of 802.11's OFDM PHY, which writes them as 15 and 1,023.
    mac_cw_min_slots: int = setting(
        16, "slots", "First contention window, in csma and common_channel", (1, 65_536)
    )
    mac_cw_max_slots: int = setting(
        1024, "slots", "Widest contention window, in csma and common_channel", (1, 65_536)
    )
    mac_hopping: Literal["cyclic", "random"] = setting(
        "cyclic",
        "",
        "How a waiting node hops: in a cycle that its neighbours can follow, or at random",
        paper="random",
    )
    mac_start_spread_s: float = setting(
        0.1, "s", "Nodes start at seeded times up to this late", (0, 3600), paper=10.0
    )
    mac_dwell_s: float = setting(
        0.035,
        "s",
        "Time on one channel while hopping; at least four retunes and RTSs",
        (0.01, 600),
        paper=2.0,
    )
    mac_discovery_s: float = setting(0.03, "s", "Length of phase 1, discovery", (0.01, 3600), paper=60.0)
    mac_discovery_period_s: float = setting(
        10.0, "s", "Mean time between discoveries, once a node has settled", (0.1, 100_000), paper=900.0
    )
    mac_neighbour_timeout_s: float = setting(
        30.0, "s", "A neighbour that is silent for this long is dropped", (0.1, 100_000), paper=600.0
    )
    mac_link_timeout_s: float = setting(
        2.0,
        "s",
        "Routes avoid a neighbour that has ignored RTSs this long; at least two bursts",
        (0.01, 100_000),
        paper=100_000.0,
    )
    mac_joining_s: float = setting(
        0.6, "s", "A node that has just started listens this long before it sends DATA", (0, 3600), paper=0.0
    )
    mac_syn_s: float = setting(
        0.0, "s", "Least time in phase 2, queue exchange, before a decision", (0, 3600), paper=20.0
    )
    mac_syn_interval_s: float = setting(
        3.0, "s", "Mean time between SYNs once there is no news, unless a node hops at random", (0.01, 600)
    )
    mac_negotiation_s: float = setting(
        0.2, "s", "Longest phase 3, negotiation (the paper's TDT)", (0.02, 3600), paper=60.0
    )
    mac_rts_interval_s: float = setting(
        0.006, "s", "Mean time before an unanswered RTS is repeated", (0.001, 600), paper=2.0
    )
    mac_contention_ms: float = setting(
        6.0, "ms", "Longest random back-off before a control frame", (0.1, 10_000), paper=100.0
    )
    mac_decision_ms: float = setting(
        0.0, "ms", "Time that a receiver waits for conflicting RTSs before its CTS", (0, 10_000), paper=200.0
    )
    mac_data_s: float = setting(1.5, "s", "Longest phase 4, data", (0.001, 60), paper=30.0)
    mac_acks: bool = setting(True, "", "Acknowledge DATA on each link, and resend what is lost", paper=False)
    mac_ack_window_frames: int | None = setting(
        None,
        "frames",
        "DATA frames covered by one ACK; none is as few as keep ACKs to mac.ack_share",
        (1, 32),
        paper=16,
    )
    mac_ack_share: float = setting(
        0.02,
        "",
        "Most of the time that ACKs take, unless mac.ack_window_frames is set",
        (0.001, 1),
        advanced=True,
    )
    # Asking costs far less than sending a window again. After two tries the receiver has most likely left.
    mac_ack_requests: int = setting(
        2, "", "Times that a sender asks for a missing ACK", (0, 16), advanced=True
    )
    # It is 802.11's short retry limit.
    mac_retry_limit: int = setting(
        7,
        "",
        "Failures after which the contention window starts again, in csma and common_channel",
        (1, 16),
        advanced=True,
    )
    # Among busy nodes, half as many often go unanswered.
    mac_link_least_rts: int = setting(
        12, "", "Fewest ignored RTSs with which a link is lost", (1, 1000), advanced=True
    )
    # It follows a change within a few frames, and evens out a fade.
    mac_snr_smoothing: float = setting(
        0.25, "", "Weight of a new measurement in a link's SNR", (0.001, 1), advanced=True
    )
    # Below it a node waits, or two busy nodes would never be free at once.
    mac_second_best_share: float = setting(
        0.3,
        "",
        "Share of a busy neighbour's utility at which a free one is taken instead",
        (0, 1),
        advanced=True,
    )
    mac_poll_bursts: int = setting(
        4,
        "bursts",
        "With cyclic hopping, every neighbour is invited at least once in so many bursts",
        (1, 1000),
        advanced=True,
    )
    mac_home_weight: float = setting(
        1.5,
        "",
        "With cyclic hopping, what the receiver's home is worth beside another channel",
        (0.01, 100),
        advanced=True,
    )
    # Each look wakes the node.
    mac_sense_interval_s: float = setting(
        3.0,
        "s",
        "With cyclic hopping, time between long looks at a quiet channel",
        (0.01, 3600),
        advanced=True,
    )

    routing_protocol: Literal["distance_vector", "aodv", "olsr"] = setting(
        "distance_vector", "", "What finds the routes; --plugin adds more"
    )
    routing_policy: Literal["paper", "hop_bias", "rate_bias", "min_resource", "shortest_path"] = setting(
        "min_resource", "", "What is added to the differential backlog; --plugin adds more", paper="paper"
    )
    routing_bias_packets: float = setting(
        150.0, "packets", "Backlog that one hop towards the destination is worth", (0, 10_000)
    )
    routing_most_lead: float | None = setting(
        2.0,
        "",
        "A source gives way once it is served so many times as much as a flow that finds no free channel",
        (1, 1000),
    )
    routing_together: bool = setting(
        True,
        "",
        "Keep a multicast flow's destinations together for as long as they share a shortest way",
        paper=False,
    )
    routing_queue_packets: int = setting(
        64, "packets", "Capacity of a queue, per flow and destination", (1, 10_000), paper=2000
    )
    routing_aging_s: float = setting(
        15.0,
        "s",
        "A flow's past service counts against it for about this long, so that none starves; 0 is off",
        (0, 100_000),
        paper=0.0,
    )
    routing_loop_memory_s: float = setting(
        10.0, "s", "How long a flow's return counts in the loop penalty", (0, 100_000), paper=100_000.0
    )

    aodv_hello_interval_s: float = setting(
        1.0, "s", "Time between the hellos of a node on an active route", (0.01, 3600), advanced=True
    )
    aodv_allowed_hello_loss: int = setting(
        2, "", "Hello intervals of silence after which a link is lost", (1, 1000), advanced=True
    )
    aodv_active_route_timeout_s: float = setting(
        3.0, "s", "Life of a route that is not used", (0.01, 100_000), advanced=True
    )
    aodv_node_traversal_ms: float = setting(
        40.0, "ms", "Time that a request or reply may take for one hop", (1, 600_000), advanced=True
    )
    aodv_net_diameter: int = setting(35, "hops", "Farthest that a request goes", (1, 254), advanced=True)
    aodv_rreq_retries: int = setting(
        2,
        "",
        "Repeats of a request through the whole network before its packets are dropped",
        (0, 16),
        advanced=True,
    )

    olsr_hello_interval_s: float = setting(
        2.0, "s", "Time between HELLO messages", (0.01, 3600), advanced=True
    )
    olsr_tc_interval_s: float = setting(5.0, "s", "Time between TC messages", (0.01, 3600), advanced=True)
    olsr_hold_intervals: float = setting(
        3.0, "", "Intervals for which what a HELLO or TC message says is held", (1, 1000), advanced=True
    )
    olsr_duplicate_hold_s: float = setting(
        30.0, "s", "Time for which a flooded message is remembered", (0.01, 100_000), advanced=True
    )

    coding_enabled: bool | Literal["auto"] = setting(
        "auto", "", "Network coding; auto codes the multicast flows"
    )
    coding_block_size: int = setting(12, "packets", "Packets in a generation", (1, 64), paper=4)
    coding_field_bits: int = setting(8, "bits", "m, for the field GF(2^m)", (1, 8), paper=4)
    coding_coefficients: Literal["dense", "triangular"] = setting(
        "dense", "", "Whether a generation's k-th frame mixes all its packets, or the first k"
    )
    coding_decoder: Literal["full_rank", "earliest", "rank_deficient"] = setting(
        "earliest", "", "When a destination decodes; rank_deficient is earliest, and also logs a guess"
    )
    coding_repair: bool = setting(True, "", "Send more of a generation until it is decoded", paper=False)
    coding_repair_timeout_s: float = setting(
        10.0,
        "s",
        "Least wait before a generation's missing frames are written off",
        (0.01, 100_000),
        paper=1800.0,
    )
    coding_flush: bool = setting(True, "", "Send a part-filled block after coding.flush_s", paper=False)
    coding_flush_s: float = setting(
        0.5, "s", "Longest wait for a block to fill", (0.001, 100_000), paper=60.0
    )
    coding_broadcast: bool = setting(
        True, "", "Let one frame of a multicast flow, coded or not, reach several neighbours", paper=False
    )
    coding_window_packets: int = setting(
        2048,
        "packets",
        "Most packets from the oldest undecoded one on; two blocks at least",
        (2, 16_384),
        paper=16_384,
    )
    # Each must be found and asked while the others wait, and adds an ACK to every window.
    coding_most_partners: int = setting(
        3, "", "Most receivers of a broadcast beside the first", (0, 7), advanced=True
    )

    traffic_packet_bytes: int = setting(500, "bytes", "Payload of a full packet", (1, 3000))

    def is_coded(self, destinations: int) -> bool:
        """Say whether a flow with this many destinations is coded."""
        return destinations > 1 if self.coding_enabled == "auto" else bool(self.coding_enabled)

    @property
    def sample_us(self) -> int:
        return 1000 // self.radio_sample_rate_ksps

    @property
    def control_scheme(self) -> int:
        return NAMES.index(self.radio_modulation)

    @property
    def data_schemes(self) -> tuple[int, ...]:
        """The schemes that DATA may use, from the slowest to the fastest."""
        if self.rate_control == "fixed":
            return (NAMES.index(self.rate_scheme or self.radio_modulation),)
        return LADDER

    @property
    def sensing_symbols(self) -> int:
        return max(1, round(1000 * (self.radio_sensing_ms or 0) / (SYMBOL_US * self.sample_us)))

    @property
    def sensing_us(self) -> int:
        return self.sensing_symbols * SYMBOL_US * self.sample_us

    @property
    def busy_dbm(self) -> float:
        """The energy detector's threshold."""
        detector = (self.sensing_symbols, self.radio_noise_uncertainty_db)
        margin_db = self.radio_sense_margin_db
        if self.radio_false_alarm_rate is not None:
            margin_db = for_false_alarms_db(self.radio_false_alarm_rate, *detector)
        if self.radio_detection_rate is not None:
            margin_db = for_detection_db(self.radio_detection_rate, self.radio_detection_snr_db, *detector)
        return self.radio_noise_dbm + margin_db

    @property
    def vacate_us(self) -> int | None:
        return None if self.mac_vacate_ms is None else microseconds(self.mac_vacate_ms / 1000)

    @property
    def retune_us(self) -> int:
        return microseconds(self.radio_retune_ms / 1000)

    @property
    def turnaround_us(self) -> int:
        return microseconds(self.radio_turnaround_ms / 1000)

    @property
    def frame_gap_us(self) -> int:
        return microseconds((self.radio_frame_gap_ms or self.radio_turnaround_ms) / 1000)

    @property
    def most_lead(self) -> float | None:
        """Giving way compares what flows were served, which is not counted with no aging."""
        return self.routing_most_lead if self.routing_aging_s else None
