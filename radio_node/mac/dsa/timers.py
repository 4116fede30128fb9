"""The lengths of the four phases and of their waits, in microseconds (Table I)."""

from radio_node.mac.timing import Timing
from radio_node.settings import NodeSettings, microseconds


class Timers(Timing):
    def __init__(self, settings: NodeSettings) -> None:
        super().__init__(settings)
        self.discovery_us = microseconds(settings.mac_discovery_s)
        self.discovery_period_us = microseconds(settings.mac_discovery_period_s)
        self.joining_us = microseconds(settings.mac_joining_s)
        self.syn_us = microseconds(settings.mac_syn_s)
        self.negotiation_us = microseconds(settings.mac_negotiation_s)
        self.rts_interval_us = microseconds(settings.mac_rts_interval_s)
        self.contention_us = microseconds(settings.mac_contention_ms / 1000)
        self.rivals_us = microseconds(settings.mac_decision_ms / 1000)
        # With cyclic hopping, a receiver also looks at the data channel before its CTS.
        self.decision_us = self.rivals_us + self.look_us * (settings.mac_hopping == "cyclic")
        self.avoid_us += self.syn_us
        # To get to a channel and finish an RTS there.
        self.call_us = settings.retune_us + 2 * self.ack_us
        # With room for four calls, most of a dwell is of use to a caller.
        self.dwell_us = max(microseconds(settings.mac_dwell_s), 4 * self.call_us)
        # A neighbour must have come by a few times before its silence says anything.
        self.link_timeout_us = max(self.link_timeout_us, 8 * self.dwell_us)
        # A partner in a coded broadcast is looked for this long, and the others are asked to wait that long.
        self.search_us = min(8 * self.dwell_us, self.burst_us // 3)
        self.recruit_us = self.search_us + self.call_us + self.cts_us(1, True) + settings.retune_us
