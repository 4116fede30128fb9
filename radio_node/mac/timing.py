"""The times of frames and bursts in microseconds, derived from the settings and the waveform."""

import math

from radio_node import frames
from radio_node.network.coding.queues import layout_of
from radio_node.phy.waveform import SENSING_US, SYMBOL_US, airtime_us
from radio_node.settings import NodeSettings, microseconds
from radio_node.transport.datagram import HEADER_BYTES

# A short window finds a collision sooner. The default is the shortest of which neither the ACK nor the turnaround before
# it takes more than this share. With their sum, a faster radio would spend part of its gain on more ACKs.
_ACK_SHARE = 0.02
# An ACK has a bit for each.
_MOST_SLOTS = 32


class Timing:
    def __init__(self, settings: NodeSettings) -> None:
        self._modulation, self._sample_us = settings.radio_modulation, settings.sample_us
        self.sensing_us = SENSING_US * self._sample_us
        body_bytes = HEADER_BYTES + settings.traffic_packet_bytes
        self._body_bytes = {
            False: body_bytes,
            True: layout_of(settings).body_bytes(settings.coding_block_size),
        }
        self.data_bytes = frames.data_bytes(body_bytes)
        self._gap_us, self.turnaround_us = settings.frame_gap_us, settings.turnaround_us
        self._usual_frame_us = self._gap_us + self.airtime_us(self.data_bytes)
        # What a receiver takes before its CTS.
        self.decision_us = 0
        self.data_us = microseconds(settings.mac_data_s)
        # A burst is no longer than a queue.
        self.burst_us = min(self.data_us, settings.routing_queue_packets * self._usual_frame_us)
        # To assess another channel and come back.
        self.look_us = 2 * settings.retune_us + self.sensing_us if len(settings.radio_channels_ghz) > 1 else 0
        self.ack_us = self.reply_us(frames.ACK_BYTES)
        self.link_rate_pps = 1e6 / self.airtime_us(self.data_bytes)
        # A neighbour may be deaf for one burst that it receives, and one that it sends on.
        self.link_timeout_us = max(microseconds(settings.mac_link_timeout_s), 2 * self.burst_us)
        # A channel that was found busy is left alone for so long.
        self.avoid_us = self.frame_us()
        # To ask one more receiver of a coded broadcast.
        self.recruit_us = self.rts_us(1) + self.cts_us(1, True)
        longer_us = max(self.ack_us - self.turnaround_us, self.turnaround_us)
        fitting = min(_MOST_SLOTS, math.ceil(longer_us / (_ACK_SHARE * self._usual_frame_us)))
        self.window_frames = (settings.mac_ack_window_frames or fitting) if settings.mac_acks else 0

    def airtime_us(self, frame_bytes: int) -> int:
        return airtime_us(frame_bytes, self._modulation) * self._sample_us

    def reply_us(self, frame_bytes: int) -> int:
        """How long to wait for an immediate answer, with a symbol to spare."""
        return self.turnaround_us + self.airtime_us(frame_bytes) + SYMBOL_US * self._sample_us

    def rts_us(self, destinations: int) -> int:
        return self.turnaround_us + self.airtime_us(frames.rts_bytes(destinations))

    def cts_us(self, destinations: int, coded: bool) -> int:
        return self.decision_us + self.reply_us(frames.cts_bytes(destinations, coded))

    def frame_us(self, destinations: int = 1, coded: bool = False) -> int:
        """From one full DATA frame of a burst to the next."""
        if destinations == 1 and not coded:
            return self._usual_frame_us
        return self._gap_us + self.airtime_us(frames.data_bytes(self._body_bytes[coded], destinations))

    def burst_frames(self, destinations: int, coded: bool) -> int:
        """The most DATA frames in one data phase."""
        return max(1, self.data_us // self.frame_us(destinations, coded))
