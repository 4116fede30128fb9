"""The parts of a node that settings choose by name: built in, or from a researcher's own source."""

import math
import traceback
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from numbers import Real
from typing import Any

from radio_node.extensions.base import Agent, Context, Extension, bad_result, build, value_of
from radio_node.extensions.figure import Figure
from radio_node.extensions.guard import guarded
from radio_node.extensions.jammer import Jammer
from radio_node.extensions.loading import PLUGIN_MODULE, Plugins, Source, load, path_of
from radio_node.mac.base import ContentionMac, Mac
from radio_node.mac.baselines.common_channel import CommonChannel
from radio_node.mac.baselines.csma import Csma
from radio_node.mac.baselines.tdma import Tdma
from radio_node.mac.dsa.cycle import Dsa
from radio_node.mac.power_control import FullPower, PowerPolicy
from radio_node.mac.radio import Steps
from radio_node.mac.rate_control import BySnr, RateControl, Thompson
from radio_node.mac.spectrum import ChannelPolicy, RandomChannel
from radio_node.mac.station import Equipment, Station
from radio_node.network.policies import POLICIES, Paper, Policy, Step
from radio_node.network.routing.aodv.protocol import Aodv
from radio_node.network.routing.distance_vector import DistanceVector
from radio_node.network.routing.olsr.protocol import Olsr
from radio_node.network.routing.protocol import RoutingProtocol
from radio_node.seeds import stream
from radio_node.settings import NodeSettings

# An RTS carries the utility as a 32-bit float.
_MOST_WEIGHT = 1e15
# By the setting that chooses it: the base class, and the built-in ones. The defaults of the last three have no class.
KINDS: dict[str, tuple[type[Extension], Iterable[type[Extension]]]] = {
    "routing.protocol": (RoutingProtocol, (DistanceVector, Aodv, Olsr)),
    "routing.policy": (Policy, POLICIES.values()),
    "mac.protocol": (Mac, (Dsa, Csma, CommonChannel, Tdma)),
    "mac.channel_policy": (ChannelPolicy, (RandomChannel,)),
    "power.policy": (PowerPolicy, (FullPower,)),
    "rate.control": (RateControl, (BySnr, Thompson)),
}
# A scenario chooses a jammer, with this key of its entry.
STRATEGY = "jammers.*.strategy"
# Nothing chooses a figure: every one is worked out.
FIGURE = "figure"
_BASES = {key: base for key, (base, _) in KINDS.items()} | {STRATEGY: Jammer, FIGURE: Figure}
# While an agent is trained: the classes that take the place of parts, by their setting and their node or jammer.
STAND_INS: ContextVar[Mapping[tuple[str, int], type[Extension]]] = ContextVar("stand_ins")


class PluginError(Exception):
    """A plugin has failed, and the message names its line."""


class PluginHangs(BaseException):
    """The watchdog raises it in a plugin, whose `except Exception` does not catch it."""

    def __str__(self) -> str:
        return "it has not given control back for too long. If it is only slow, raise run.plugin_timeout_s"


# What a plugin's code may raise. Its `sys.exit` fails the run, and must not end the command.
FAULTS = (Exception, SystemExit, PluginHangs)


def classes_in(source: Source) -> list[tuple[str, type[Extension]]]:
    """Load a plugin afresh, and list its classes that have a name, each after the setting that chooses it."""
    module = load(source)
    kinds = dict.fromkeys(kind for kind in vars(module).values() if isinstance(kind, type))
    return [
        (key, kind)
        for kind in kinds
        for key, base in _BASES.items()
        if issubclass(kind, base) and kind.__module__.startswith(PLUGIN_MODULE) and "name" in vars(kind)
    ]


def plugin_line(error: BaseException, plugins: Plugins) -> tuple[str, int | None] | None:
    """Give the file and line of the last of the plugins' code that led to an error."""
    paths = {path_of(source.path, file) for source in plugins.values() for file in source.files}
    if isinstance(error, SyntaxError) and error.filename in paths:
        return str(error.filename), error.lineno
    frames = reversed(list(traceback.walk_tb(error.__traceback__)))
    return next(
        ((frame.f_code.co_filename, line) for frame, line in frames if frame.f_code.co_filename in paths),
        None,
    )


def blamed(error: BaseException, plugins: Plugins) -> BaseException:
    """Give the same error with the plugin's line that led to it, if one did."""
    if (own := plugin_line(error, plugins)) is None or isinstance(error, PluginError):
        return error if isinstance(error, Exception) else RuntimeError(f"{type(error).__name__}: {error}")
    return PluginError(f"{own[0].rpartition('/')[2]} line {own[1]}: {type(error).__name__}: {error}")


class _Checked(Policy):
    """A weight of NaN would otherwise pass for "send nothing"."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self.name = policy.name
        self.uses_distances = policy.uses_distances

    def link_cost(self, success: float) -> float:
        cost: object = self._policy.link_cost(success)
        if not isinstance(cost, Real) or not float(cost) > 0:
            raise bad_result(self._policy.link_cost, f"gave {cost!r} for {success:g}, not a number above 0.")
        return float(cost)

    def weight(self, step: Step) -> float:
        weight: object = self._policy.weight(step)
        if not isinstance(weight, Real) or not float(weight) < math.inf:
            raise bad_result(
                self._policy.weight,
                f"gave {weight!r} for {step}, not a finite number. Return 0 where a distance that it needs is infinite.",
            )
        return min(float(weight), _MOST_WEIGHT)


class Parts:
    """The parts of one node. `values` are the plugins' settings by key."""

    def __init__(
        self,
        node: int,
        seed: int,
        settings: NodeSettings,
        plugins: Plugins,
        values: Mapping[str, Any],
        context: Context,
    ) -> None:
        self._given = {"id": node, "_context": context}
        self._settings = settings
        self._values = values
        names = {key: getattr(settings, key.replace(".", "_")) for key in KINDS}
        known = [(key, kind) for key, (_, built_in) in KINDS.items() for kind in built_in]
        known += [found for source in plugins.values() for found in classes_in(source)]
        self.kinds: dict[str, Any] = {key: kind for key, kind in known if kind.name == names.get(key)}
        # An agent may be meant for one node, and the others then have the default.
        self.kinds = {
            key: kind
            for key, kind in self.kinds.items()
            if not issubclass(kind, Agent) or value_of(values, f"{kind.name}.node", 0) in (0, node)
        }
        self.kinds |= {
            key: kind for (key, own), kind in STAND_INS.get({}).items() if own == node and key in KINDS
        }
        if settings.rate_control != "fixed":
            # The network's timing is that of rate control, so those that an agent leaves out need one too.
            self.kinds.setdefault("rate.control", BySnr)
        self._rngs = {key: stream(seed, key, node) for key in self.kinds}

    def make(self, key: str, *arguments: object, **attributes: object) -> Any:
        """Make the part that a setting chooses, or give None for a default that has no class."""
        if key not in self.kinds:
            return None
        return build(
            self.kinds[key], self._values, {"rng": self._rngs[key], **self._given, **attributes}, *arguments
        )

    def new_station(self, equipment: Equipment) -> Station:
        kind: type[Mac] = self.kinds["mac.protocol"]
        return kind._station_of(equipment)

    def start_routing(
        self, station: Station, policy: Policy, is_destination: bool, has_restarted: bool
    ) -> None:
        """Start a new routing protocol, unless a central plan or a policy with no distances makes it needless."""
        is_needless = self.kinds["routing.protocol"].uses_policy and not policy.uses_distances
        if self.kinds["mac.protocol"]._is_routed and not is_needless:
            given = {"is_destination": is_destination, "has_restarted": has_restarted}
            station.router.start_routing(
                station.link_layer, lambda driver: self.make("routing.protocol", _services=driver, **given)
            )

    def run_mac(self, station: Station) -> Steps[None]:
        """Start a new MAC on a station that has just been switched on."""
        station.bulletin.started_us = station.bulletin.news_us = station.radio.now_us
        given = {
            "channels": len(station.spectrum),
            "frame_us": station.timing.usual_frame_us,
        }
        mac: Mac = self.make("mac.protocol", _station=station, **given)
        takes_public_steps = type(mac).__module__.startswith(PLUGIN_MODULE) or isinstance(mac, ContentionMac)
        return guarded(mac) if takes_public_steps else mac.run()

    def routing_policy(self) -> Policy:
        if not self.kinds["mac.protocol"]._is_routed:
            # Of the policies, this one exchanges no distances.
            return Paper(0)
        policy: Policy = self.make("routing.policy", self._settings.routing_bias_packets)
        return policy if policy.name in POLICIES else _Checked(policy)
