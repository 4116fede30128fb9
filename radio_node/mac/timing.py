"""The times of frames and bursts in microseconds, derived from the settings and the waveform."""

import math

from radio_node import codec
from radio_node.messages import PROGRESS_SPAN
from radio_node.network.coding.queues import layout_of
from radio_node.phy.rates import Ladder
from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import SYMBOL_US, airtime_us
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.datagram import HEADER_BYTES

# An ACK has a bit for each frame of its window.
_MOST_SLOTS = 32
# A relay that has refused a burst needs about this share of one to make room.
_MAKING_ROOM = 0.25
# A neighbour may be deaf for one burst that it receives, and one that it sends on.
_DEAF_BURSTS = 2
# The first frame that ends after a node has stopped sending began too early to be heard.
_PATIENT_FRAMES = 2
_USUAL_DESTINATIONS = 8


class Timing:
    """`looks_first` says that a receiver assesses the data channel before its CTS, after `rivals_us` of waiting."""

    def __init__(self, settings: NodeSettings, looks_first: bool = False, rivals_us: int = 0) -> None:
        self._sample_us = settings.sample_us
        self._control_scheme = settings.control_scheme
        self._gap_us = settings.frame_gap_us
        self.turnaround_us = settings.turnaround_us
        self.sensing_us = settings.sensing_us
        self._vacate_us = settings.vacate_us
        # With mac.vacate_ms, a node may have to look before it answers.
        self._reply_look_us = self.sensing_us if self._vacate_us else 0
        self._rival_bytes = codec.RIVAL_BYTES if settings.most_lead else 0
        self._scheme_bytes = codec.SCHEME_BYTES if len(settings.data_schemes) > 1 else 0
        self._body_bytes = HEADER_BYTES + settings.traffic_packet_bytes
        self._coded_bytes = layout_of(settings).body_bytes(settings.coding_block_size)
        self.data_bytes = codec.data_bytes(self._body_bytes)
        self.ladder = Ladder(settings.data_schemes, self.data_bytes, settings.sample_us)
        self.slowest = self.ladder.schemes[0]
        self.fastest = self.ladder.schemes[-1]
        self.link_rate_pps = 1e6 / self.ladder.frame_us
        # From one full DATA frame to the next: on a good link, and on the worst.
        self.usual_frame_us = self.frame_us(self.fastest)
        self.longest_frame_us = self.frame_us(self.slowest)
        # The time to assess another channel and come back.
        self.look_us = 2 * settings.retune_us + self.sensing_us if len(settings.radio_channels_ghz) > 1 else 0
        # A sender whose quiet gap is full of another's frames waits so long for a gap of theirs.
        self.patience_us = (
            _PATIENT_FRAMES * self.longest_frame_us + 2 * self.sensing_us if self._vacate_us else 0
        )
        self._decision_us = rivals_us + self.look_us * looks_first
        self.data_us = microseconds(settings.mac_data_s)
        # A burst is no longer than a queue.
        self.burst_us = min(self.data_us, settings.routing_queue_packets * self.usual_frame_us)
        self.making_room_us = int(_MAKING_ROOM * self.burst_us)
        self.ack_us = self.reply_us(codec.MOST_ACK_BYTES)
        longest_burst_us = min(self.data_us, settings.routing_queue_packets * self.longest_frame_us)
        self.link_timeout_us = max(microseconds(settings.mac_link_timeout_s), _DEAF_BURSTS * longest_burst_us)
        # A channel that was found busy is left alone for so long.
        self.avoid_us = self.usual_frame_us
        # The time to ask one more receiver of a coded broadcast.
        self.recruit_us = self.rts_us(1) + self.cts_us(1, coded=True)
        # A short window finds a collision sooner. The ACK and the turnaround are each held to the share, since with
        # their sum a faster radio would spend part of its gain on more ACKs.
        longer_us = max(self.ack_us - self.turnaround_us - self._reply_look_us, self.turnaround_us)
        # By scheme. It is 0 with no ACKs.
        self.window_frames = [0] * len(SCHEMES)
        for scheme in range(len(SCHEMES)) if settings.mac_acks else ():
            fitting = min(
                _MOST_SLOTS, math.ceil(longer_us / (settings.mac_ack_share * self.frame_us(scheme)))
            )
            self.window_frames[scheme] = settings.mac_ack_window_frames or fitting

    def airtime_us(self, frame_bytes: int) -> int:
        """Give the airtime of a control frame."""
        return airtime_us(frame_bytes, self._control_scheme, self._sample_us)

    def reply_us(self, frame_bytes: int) -> int:
        """Give how long to wait for an immediate answer, with a symbol to spare."""
        return (
            self._reply_look_us
            + self.turnaround_us
            + self.airtime_us(frame_bytes)
            + SYMBOL_US * self._sample_us
        )

    @property
    def least_vacate_us(self) -> int:
        data_bytes = codec.data_bytes(self._coded_bytes, _USUAL_DESTINATIONS)
        longest_us = max(
            airtime_us(data_bytes, self.slowest, self._sample_us), self.airtime_us(codec.MOST_SYN_BYTES)
        )
        return self.sensing_us + self.turnaround_us + longest_us

    def gaps_us(self, frames: int, frame_us: int) -> int:
        """Give the most time that the quiet gaps of mac.vacate_ms add to so many frames in a row."""
        if not self._vacate_us:
            return 0
        gap_us = self.sensing_us + self.turnaround_us - self._gap_us
        return gap_us * -(-frames // max(1, (self._vacate_us - gap_us) // frame_us))

    def rts_us(self, destinations: int) -> int:
        return self.turnaround_us + self.airtime_us(codec.rts_bytes(destinations) + self._scheme_bytes)

    def cts_us(self, destinations: int, coded: bool, generations: int = PROGRESS_SPAN) -> int:
        return self._decision_us + self.reply_us(
            codec.cts_bytes(destinations, coded, generations) + self._rival_bytes
        )

    def frame_us(self, scheme: int, destinations: int = 1, coded: bool = False) -> int:
        """Give the time from one full DATA frame of a burst to the next."""
        frame_bytes = codec.data_bytes(self._coded_bytes if coded else self._body_bytes, destinations)
        return self._gap_us + airtime_us(frame_bytes, scheme, self._sample_us)

    def burst_frames(self, scheme: int, destinations: int, coded: bool) -> int:
        """Count the most DATA frames in one data phase."""
        return max(1, self.data_us // self.frame_us(scheme, destinations, coded))
