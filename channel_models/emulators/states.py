"""A scenario as the states that an emulator goes through, and the checks that come before anything transmits."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, Protocol

from channel_models.emulators.seam import Emulator, EmulatorError, Losses, Noise, RadioLink, State
from radio_node.phy.usrp.levels import PEAKS_DB
from topologies.dynamics import occupancy
from topologies.dynamics.sites import Emitter, emitters_of
from topologies.dynamics.world import DOWN, World
from topologies.model.scenario import PAIR_KEYS, TIMETABLED

MOST_INPUT_DBM = -15.0
_FADING_GAIN_DB = 10
_MOVEMENT_STEP_US = 1_000_000
_TOLERANCE_DB = 0.5
_NEEDS = {
    "fading": "fading",
    "multipath": "a link's delay, offset or echoes",
    "one_way": "a loss that differs by direction",
    "per_channel": "a loss that differs by channel",
    "noise": "primary users or jammers",
    "events": "changes during a run",
}


class Played(NamedTuple):
    """The host whose radio plays a primary user or jammer, and the power that it sends."""

    host: int
    output_dbm: float


class Receiver(Protocol):
    """What is known of a radio's levels."""

    @property
    def calibrated(self) -> bool: ...

    @property
    def full_scale_dbm(self) -> float: ...


def states(
    world: World, hosts: Mapping[int, int], played: Sequence[Played] = (), cuts_outages: bool = False
) -> Iterator[State]:
    """Give the state at each time that something changes. `hosts` has each node's.

    A node goes down by itself, unless the emulator `cuts_outages`: then it has no links meanwhile.
    The scenario's occupants are either all `played` by radios, which then have links, or all the emulator's own noise.
    """
    scenario = world.scenario
    channels = range(len(world.channels_ghz))
    ways = [way for pair in sorted(world.pairs()) for way in (pair, pair[::-1])]
    losses = {way: [world.loss(*way, channel) for channel in channels] for way in ways}
    emitters = emitters_of(world)
    if any(each.occupant.strategy not in TIMETABLED or each.occupant.fading != "none" for each in emitters):
        raise EmulatorError(
            "no emulator can play a jammer that acts on what it hears, or fade a primary user or jammer. "
            "Take that out of the scenario, or use --channel mesh."
        )
    timetables = [] if played else occupancy.timetables(scenario, world.seed or 0, world.duration_us)
    times_us = {0, *(event.at_us for event in world.events)}
    times_us.update(t_us for own in timetables for edges_us in own.values() for t_us in edges_us)
    times_us.update(range(0, world.moving_until_us + _MOVEMENT_STEP_US, _MOVEMENT_STEP_US))
    outages = {node: world.outages(node) for node in hosts if cuts_outages}
    before = None
    for t_us in sorted(t_us for t_us in times_us if t_us < world.duration_us):
        links = []
        down = {node for node, own in outages.items() if any(start <= t_us < end for start, end in own)}
        for (a, b), by_channel in losses.items():
            values = [round(loss.at(t_us), 2) for loss in by_channel]
            if all(loss.is_by_distance for loss in by_channel) and max(values) - min(values) < 1:
                values = values[:1] * len(values)  # one band
            details = world.details(a, b)
            effects = (
                details.model_dump(mode="json", include=set(PAIR_KEYS), exclude_defaults=True)
                if details
                else {}
            )
            if min(values) < DOWN and down.isdisjoint((a, b)):
                links.append(
                    RadioLink(hosts[a], hosts[b], tuple(v if v < DOWN else None for v in values), effects)
                )
        for emitter, radio in zip(emitters, played, strict=False):
            links += _links_of(emitter, radio, hosts, len(channels), t_us)
        noise = [
            Noise(world.channels_ghz[channel], tuple(hosts[node] for node in nodes), level_dbm)
            for emitter, own in zip(emitters, timetables, strict=False)
            for channel, edges_us in own.items()
            if bisect_right(edges_us, t_us) % 2
            for level_dbm, nodes in _by_level(emitter, channel, t_us).items()
        ]
        if (links, noise) != before:
            before = (links, noise)
            unheard_db = scenario.settings["power.max_dbm"] - scenario.settings["radio.noise_dbm"]
            used = tuple(sorted([*hosts.values(), *(radio.host for radio in played)]))
            yield State(t_us / 1e6, used, tuple(world.channels_ghz), tuple(links), tuple(noise), unheard_db)


def _links_of(
    emitter: Emitter, radio: Played, hosts: Mapping[int, int], channels: int, t_us: int
) -> Iterator[RadioLink]:
    """Give the links that bring an occupant's radio to each node at the scenario's power. A rack's go both ways."""
    for node in emitter.reached:
        powers_mw = {channel: emitter.received_mw(node, channel, t_us) for channel in emitter.channels}
        if all(powers_mw.values()):
            own_db = {
                channel: round(radio.output_dbm - 10 * math.log10(mw), 2) for channel, mw in powers_mw.items()
            }
            first_db = own_db[emitter.channels[0]]
            is_one_band = max(own_db.values()) - min(own_db.values()) < 1
            loss_db = tuple(
                first_db if is_one_band else own_db.get(channel, first_db) for channel in range(channels)
            )
            yield RadioLink(radio.host, hosts[node], loss_db, {})
            yield RadioLink(hosts[node], radio.host, loss_db, {})


def _by_level(emitter: Emitter, channel: int, t_us: int) -> dict[float, list[int]]:
    """Group the nodes that an occupant reaches by its power there, in dBm."""
    found: dict[float, list[int]] = {}
    for node in emitter.reached:
        if power_mw := emitter.received_mw(node, channel, t_us):
            found.setdefault(round(10 * math.log10(power_mw), 2), []).append(node)
    return found


def _peak_dbm(state: State, host: int, output_dbm: Callable[[int], float]) -> float:
    """Give the power that reaches a host when every radio sends at once."""
    levels_dbm = [noise.received_dbm + PEAKS_DB for noise in state.noise if host in noise.hosts]
    for link in (link for link in state.links if link.receiver == host):
        least_db = min(loss_db for loss_db in link.loss_db if loss_db is not None)
        levels_dbm.append(
            output_dbm(link.sender) - least_db + (_FADING_GAIN_DB if "fading" in link.effects else 0)
        )
    return 10 * math.log10(sum(10 ** (dbm / 10) for dbm in levels_dbm)) if levels_dbm else -math.inf


def check(
    emulator: Emulator,
    state: State,
    most_dbm: float,
    radios: Mapping[int, Receiver],
    full_dbm: Mapping[int, float],
) -> None:
    """Safety first, then what the emulator can do, and then what the receivers can.

    A radio with no calibration counts as putting out its `full_dbm`.
    """
    when = f"at {state.at_s:g} s, " if state.at_s else ""
    peaks_dbm = most_dbm + PEAKS_DB
    for host in state.hosts:
        worst_dbm = _peak_dbm(
            state, host, lambda n: peaks_dbm if radios[n].calibrated else max(peaks_dbm, full_dbm[n])
        )
        if worst_dbm > MOST_INPUT_DBM:
            cure = "lower power.max_dbm"
            if guessed := [full_dbm[n] for n in state.hosts if not radios[n].calibrated]:
                cure = f"calibrate the radios, which otherwise count as {max(guessed):+g} dBm"
            raise EmulatorError(
                f"{when}host {host} could receive peaks of {worst_dbm:.1f} dBm, "
                f"and over {MOST_INPUT_DBM:g} dBm damages a radio. Raise the losses to it, or {cure}."
            )
    if lacking := sorted(state.needs() - emulator.can):
        what = " or ".join(_NEEDS[name] for name in lacking)
        spare = "List spare radios as 'emitters' to play them. Or take" if "noise" in lacking else "Take"
        raise EmulatorError(
            f"{when}the emulator cannot do {what}. {spare} that out of the scenario, or use --channel mesh."
        )
    try:
        emulator.check(state)
    except EmulatorError as error:
        raise EmulatorError(f"{when}{error}") from error
    for host in state.hosts:
        if (excess_db := _peak_dbm(state, host, lambda _: peaks_dbm) - radios[host].full_scale_dbm) > 0:
            raise EmulatorError(
                f"{when}host {host}'s receiver would clip by {excess_db:.1f} dB. "
                "Raise the losses to it, or lower its rx_gain_db."
            )


def apply(emulator: Emulator, state: State) -> None:
    emulator.program(state)
    confirm(emulator, state)


def confirm(emulator: Emulator, state: State) -> None:
    """Hold what it says against what was asked."""
    if (found := emulator.read_back()) is None:
        return
    asked: Losses = {(k.sender, k.receiver): k.loss_db[0] for k in state.links if k.loss_db[0] is not None}
    for pair in sorted({*asked, *found}):
        wanted_db, got_db = (min(state.unheard_db, losses.get(pair, DOWN)) for losses in (asked, found))
        if not abs(wanted_db - got_db) <= _TOLERANCE_DB:
            wanted, got = (
                f"{losses[pair]:g} dB" if pair in losses else "no link" for losses in (asked, found)
            )
            raise EmulatorError(
                f"from host {pair[0]} to {pair[1]}, the emulator was asked for {wanted} and has {got}. "
                "Check its range, and that nothing else is driving it."
            )
