"""The ways between the nodes and a primary user, its receiver, or a jammer."""

from functools import cached_property
from random import Random

from topologies.dynamics.fading import Doppler, Fading
from topologies.dynamics.movement import Track
from topologies.dynamics.occupancy import channels_of, names_of
from topologies.dynamics.path_loss import Separation
from topologies.dynamics.playback import Playback, playback_of
from topologies.dynamics.world import World
from topologies.model.scenario import Occupant, Position, Receiver

# A receiver is commonly protected to an interference of this much under the noise.
_PROTECTION_DB = 6


class Site:
    """A fixed place, whose way to each node has path loss, shadowing and the occupant's fading."""

    def __init__(self, world: World, occupant: Occupant, place: Occupant | Receiver, name: str) -> None:
        self._world = world
        self._occupant = occupant
        self._name = name
        start = Position(node=1, x_m=place.x_m or 0, y_m=place.y_m or 0, z_m=place.z_m)
        self._track = Track(start, (), world.duration_us)
        self._separations: dict[int, Separation] = {}
        self._fading: dict[tuple[int, int], Fading] = {}
        self._still_gains: dict[tuple[int, int], float] = {}

    def _separation(self, node: int) -> Separation:
        if node not in self._separations:
            world = self._world
            seed = None if world.seed is None else f"{world.seed}/shadowing/{self._name}/{node}"
            self._separations[node] = Separation(
                self._track, world.tracks[node], world.scenario.settings, seed
            )
        return self._separations[node]

    def loss_range_db(self, node: int, channel: int) -> list[float]:
        return self._separation(node).range_db(self._world.channels_ghz[channel])

    def gain(self, node: int, channel: int, t_us: float) -> float:
        if (gain := self._still_gains.get((node, channel))) is None:
            gain = 10 ** (-self._separation(node).loss_db(self._world.channels_ghz[channel], t_us) / 10)
            if not self._separation(node).moves:
                self._still_gains[node, channel] = gain
        if (occupant := self._occupant).fading == "none":
            return gain
        if (node, channel) not in self._fading:
            k_factor = 10 ** (occupant.k_factor_db / 10) if occupant.fading == "rician" else 0.0
            rng = Random(f"{self._world.seed}/fading/{self._name}/{node}/{channel}")
            self._fading[node, channel] = Fading(Doppler([occupant.doppler_hz]), k_factor, rng)
        return gain * self._fading[node, channel].gain(t_us)


class Emitter:
    """One of a scenario's occupants as a run has it. `number` counts them from 1, primary users first."""

    def __init__(self, world: World, number: int, name: str) -> None:
        self._world = world
        self.number = number
        self.name = name
        self.occupant = occupant = world.scenario.occupants[number - 1]
        self.is_primary = number <= len(world.scenario.primary_users)
        self.channels = channels_of(occupant, world.scenario)
        # The nodes that its signal gets to, however faintly.
        self.reached = sorted(set(occupant.near or world.nodes))
        self.site = Site(world, occupant, occupant, name) if occupant.is_placed else None
        receiver = occupant.receiver
        self.receiver = Site(world, occupant, receiver, f"{name}/receiver") if receiver else self.site
        usual_dbm = world.scenario.settings["radio.noise_dbm"] - _PROTECTION_DB
        self.limit_dbm: float = (
            receiver.limit_dbm if receiver and receiver.limit_dbm is not None else usual_dbm
        )
        self._power_mw: float = 10 ** (
            (occupant.received_dbm if occupant.power_dbm is None else occupant.power_dbm) / 10
        )

    @cached_property
    def playback(self) -> Playback | None:
        """The recording that it plays. Its powers here are then the mean while it is on."""
        return playback_of(self._world.scenario, self.occupant)

    def received_mw(self, node: int, channel: int, t_us: float) -> float:
        return self._power_mw * self.site.gain(node, channel, t_us) if self.site else self._power_mw

    def least_received_mw(self, node: int, channel: int) -> float:
        """Give a power that a node gets from it at all times, which under fading is none."""
        if self.site is None:
            return self._power_mw
        return (
            self._power_mw
            * 10 ** (-self.site.loss_range_db(node, channel)[1] / 10)
            * (self.occupant.fading == "none")
        )

    @cached_property
    def near(self) -> list[int]:
        """The nodes that count as overlapping it. If it has a place, their full power can pass its receiver's limit."""
        if self.receiver is None:
            return self.reached
        most_db = self._world.scenario.settings["power.max_dbm"] - self.limit_dbm
        return [
            n
            for n in self.reached
            if any(self.receiver.loss_range_db(n, c)[0] < most_db for c in self.channels)
        ]


def emitters_of(world: World) -> list[Emitter]:
    return [Emitter(world, number, name) for number, name in enumerate(names_of(world.scenario), 1)]
