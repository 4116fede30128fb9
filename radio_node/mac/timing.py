"""The MAC's times in microseconds, derived from the settings and the waveform."""

from radio_node import frames
from radio_node.phy.waveform import SYMBOL_US, airtime_us
from radio_node.settings import NodeSettings, microseconds


class Timing:
    def __init__(self, settings: NodeSettings, body_bytes: int) -> None:
        self._body_bytes = body_bytes
        self._gap_us = microseconds(settings.radio_turnaround_ms / 1000)
        self.dwell_us = microseconds(settings.mac_dwell_s)
        self.discovery_us = microseconds(settings.mac_discovery_s)
        self.discovery_period_us = microseconds(settings.mac_discovery_period_s)
        self.syn_us = microseconds(settings.mac_syn_s)
        self.syn_interval_us = microseconds(settings.mac_syn_interval_s)
        self.negotiation_us = microseconds(settings.mac_negotiation_s)
        self.rts_interval_us = microseconds(settings.mac_rts_interval_s)
        self.contention_us = microseconds(settings.mac_contention_ms / 1000)
        self.decision_us = microseconds(settings.mac_decision_ms / 1000)
        self.data_us = microseconds(settings.mac_data_s)
        self.ack_us = self.reply_us(frames.ACK_BYTES)
        self.link_rate_pps = 1e6 / airtime_us(frames.data_bytes(body_bytes))

    def reply_us(self, frame_bytes: int) -> int:
        """How long to wait for an immediate answer, with a symbol to spare."""
        return self._gap_us + airtime_us(frame_bytes) + SYMBOL_US

    def cts_us(self, destinations: int) -> int:
        return self.decision_us + self.reply_us(frames.cts_bytes(destinations))

    def frame_us(self, destinations: int = 1) -> int:
        """From one full DATA frame of a burst to the next."""
        return self._gap_us + airtime_us(frames.data_bytes(self._body_bytes, destinations))

    def burst_frames(self, destinations: int) -> int:
        """The most DATA frames in one data phase."""
        return max(1, self.data_us // self.frame_us(destinations))
