"""All that a plugin may import from tne. docs/plugins.md describes it. Names are added here, and never removed."""

from radio_node.extensions.agents import ChannelAgent, JammerAgent, Observation, PowerAgent, RateAgent
from radio_node.extensions.base import Setting
from radio_node.extensions.figure import Figure, Run
from radio_node.extensions.jammer import Jam, Jammer, Signal
from radio_node.extensions.loading import open_data
from radio_node.mac.base import ContentionMac, Heard, Mac
from radio_node.mac.power_control import Link, PowerPolicy
from radio_node.mac.radio import Steps
from radio_node.mac.rate_control import RateControl
from radio_node.mac.spectrum import Attempt, Channel, ChannelPolicy
from radio_node.network.policies import Policy, Step
from radio_node.network.routing.protocol import RoutingProtocol
from radio_node.phy.rates import Rate

__all__ = [
    "Attempt",
    "Channel",
    "ChannelAgent",
    "ChannelPolicy",
    "ContentionMac",
    "Figure",
    "Heard",
    "Jam",
    "Jammer",
    "JammerAgent",
    "Link",
    "Mac",
    "Observation",
    "Policy",
    "PowerAgent",
    "PowerPolicy",
    "Rate",
    "RateAgent",
    "RateControl",
    "RoutingProtocol",
    "Run",
    "Setting",
    "Signal",
    "Step",
    "Steps",
    "open_data",
]
