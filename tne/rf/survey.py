"""`tne testbed survey`: each radio sends in turn, and the measured losses are held against the programmed ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, count, permutations
from random import Random
from typing import Any

from channel_models.emulators import states
from channel_models.emulators.seam import RadioLink, State
from tne.hosts.bundle import bundle
from tne.hosts.connections import all_or_raise, on_each
from tne.hosts.link import AgentLink, close_all
from tne.hosts.testbed import Testbed
from tne.planning.plan import make_plan
from tne.planning.settings import Given, for_radios
from tne.rf.emitters import cast
from tne.rf.emulation import emulator_of, executor_for, refuse_unfit, safe_around
from tne.rf.offsets import LEAST_SNR_DB, Way, align, probe
from tne.rf.radios import open_radio
from topologies.dynamics.world import World
from topologies.errors import BadInput

# The pattern has four losses in such steps, from the lowest on, unless the emulator's range forces them closer.
_LOWEST_DB = 66
_STEP_DB = 8


def levels_db(
    testbed: Testbed, hosts: Sequence[int], settings: Mapping[str, Any], tolerance_db: float
) -> list[float]:
    """Choose losses that the emulator can make, that are above the noise, and that can be told apart."""
    highest_db = math.floor(
        settings["power.max_dbm"] - settings["radio.noise_dbm"] - LEAST_SNR_DB - tolerance_db
    )
    faults = []
    for lowest_db in range(min(_LOWEST_DB, highest_db - 3 * _STEP_DB), highest_db + 1):
        try:
            flat = dict.fromkeys(map(frozenset, combinations(hosts, 2)), lowest_db)
            refuse_unfit(testbed, "the survey", settings, [_state(hosts, settings, flat)])
        except BadInput as fault:
            faults.append(fault)
            continue
        # Two hosts have no swap to show, and any number can be told apart with three losses.
        for steps in (3, 2) if len(hosts) > 2 else (0,):
            step_db = min(_STEP_DB, (highest_db - lowest_db) // max(1, steps))
            if step_db > tolerance_db or not steps:
                return [lowest_db + step_db * step for step in range(steps + 1)]
        raise BadInput(
            f"{testbed.path}: the emulator's least loss is {lowest_db} dB, and the radios hear through about "
            f"{highest_db} dB. That leaves no room for losses that differ by more than --tolerance. "
            "Raise power.max_dbm with --set, lower --tolerance, or give a --topology."
        )
    raise faults[-1]


def pattern(hosts: Sequence[int], settings: Mapping[str, Any], levels: Sequence[float]) -> State:
    """Give losses under which no two hosts look alike, so that any two swapped cables show."""
    for seed in count():
        rng = Random(seed)
        losses = {frozenset(pair): rng.choice(levels) for pair in combinations(hosts, 2)}
        if len(hosts) < 3 or all(
            any(losses[frozenset((a, c))] != losses[frozenset((b, c))] for c in hosts if c not in (a, b))
            for a, b in combinations(hosts, 2)
        ):
            break
    return _state(hosts, settings, losses)


def _state(
    hosts: Sequence[int], settings: Mapping[str, Any], losses: Mapping[frozenset[int], float]
) -> State:
    channels = tuple(settings["radio.channels_ghz"])
    links = tuple(
        RadioLink(a, b, (losses[frozenset((a, b))],) * len(channels), {}) for a, b in permutations(hosts, 2)
    )
    return State(
        0, tuple(hosts), channels, links, (), settings["power.max_dbm"] - settings["radio.noise_dbm"]
    )


@dataclass(frozen=True)
class Survey:
    """Losses have an entry per channel: None where a link is cut, or nothing was heard."""

    state: State
    measured: dict[Way, list[float | None]]
    uncalibrated: list[int]
    tolerance_db: float
    # What was heard while every link was cut.
    leaks: Mapping[Way, float] = field(default_factory=dict)
    # From the radios' mean frequency. The losses were measured with these corrected.
    offsets_ppm: Mapping[int, float] = field(default_factory=dict)
    clipped: Sequence[int] = ()
    software: Sequence[int] = ()

    def programmed(self, way: Way) -> Sequence[float | None]:
        found = (link.loss_db for link in self.state.links if (link.sender, link.receiver) == way)
        return next(found, [None] * len(self.state.channels_ghz))

    def _agree(self, asked_db: float | None, got_db: float | None) -> bool:
        if asked_db is None or got_db is None:
            return got_db is None and (asked_db is None or asked_db > self.state.unheard_db - LEAST_SNR_DB)
        return abs(asked_db - got_db) <= self.tolerance_db

    def wrong(self, swapped: Mapping[int, int] | None = None) -> list[Way]:
        ports = {host: host for host in self.state.hosts} | dict(swapped or {})
        return [
            (a, b)
            for (a, b), found in self.measured.items()
            if not all(map(self._agree, self.programmed((ports[a], ports[b])), found))
        ]

    def findings(self) -> list[str]:
        """Nothing if all is as programmed."""
        leaks = [
            f"With every link cut, host {b} hears {a} through {loss_db:g} dB. Check the shielding and the terminations."
            for (a, b), loss_db in self.leaks.items()
        ]
        clipping = [
            f"Host {host}'s receiver clips, which spoils its measurements. Lower its rx_gain_db, or check its attenuators."
            for host in self.clipped
        ]
        return clipping + self._mismatches() + leaks

    def unmeasured(self) -> list[Way]:
        """Links so weak that their silence says nothing."""
        wrong = self.wrong()
        return [
            way
            for way, found in self.measured.items()
            if way not in wrong and any(self.programmed(way)) and not any(found)
        ]

    def _mismatches(self) -> list[str]:
        if not (wrong := self.wrong()):
            return []
        found = [
            f"{len(wrong)} of {len(self.measured)} losses are more than {self.tolerance_db:g} dB from those programmed."
        ]
        if swaps := [(a, b) for a, b in combinations(self.state.hosts, 2) if not self.wrong({a: b, b: a})]:
            return found + [f"The cables of hosts {a} and {b} look swapped." for a, b in swaps]
        suspects = [host for host in self.state.hosts if all(host in way for way in wrong)]
        where = f"host {' or '.join(map(str, suspects))}" if suspects else "the marked paths"
        return [*found, f"Check the cables, the fixed losses and the calibration of {where}."]

    def rows(self) -> list[list[str]]:
        wrong = self.wrong()

        def cell(way: Way) -> str:
            pairs = zip(self.programmed(way), self.measured[way], strict=True)
            asked_db, got_db = max(
                pairs, key=lambda pair: (not self._agree(*pair), abs((pair[0] or 0) - (pair[1] or 0)))
            )
            asked = "cut" if asked_db is None else f"{asked_db:g}"
            got = "silent" if got_db is None else f"{got_db:.1f}"
            return f"{'! ' if way in wrong else ''}{got} ({asked})"

        return [
            [str(a), *(cell((a, b)) if a != b else "" for b in self.state.hosts)] for a in self.state.hosts
        ]

    def as_data(self) -> dict[str, Any]:
        wrong = self.wrong()
        links = [
            {
                "sender": a,
                "receiver": b,
                "programmed_db": self.programmed((a, b)),
                "measured_db": found,
                "agrees": (a, b) not in wrong,
            }
            for (a, b), found in self.measured.items()
        ]
        about = {
            "channels_ghz": self.state.channels_ghz,
            "uncalibrated": self.uncalibrated,
            "software": self.software,
            "unmeasured": self.unmeasured(),
            "offsets_ppm": self.offsets_ppm,
        }
        return {**about, "links": links, "findings": self.findings()}


def survey_of(
    testbed: Testbed,
    topology: str | None,
    overrides: Sequence[Given],
    tolerance_db: float,
    wait: bool = False,
) -> Survey:
    """Survey a topology's links at its start, or else a pattern over every host that has a radio."""
    if topology is None:
        settings = for_radios("fast", [*testbed.rig.settings, *overrides])
        hosts = [number for number, host in testbed.hosts.items() if host.usrp]
        state = pattern(hosts, settings, levels_db(testbed, hosts, settings, tolerance_db))
    else:
        case = make_plan([topology], channel="rf", overrides=overrides, rig=testbed.rig).cases[0]
        settings = case.scenario.settings
        placement = testbed.assign(case.scenario.nodes, case.label)
        world = World(case.scenario, 1)
        state = replace(next(states.states(world, placement, cast(testbed, case, world))), noise=())
    return _survey(testbed, state, settings, tolerance_db, wait)


def _survey(
    testbed: Testbed, state: State, settings: Mapping[str, Any], tolerance_db: float, wait: bool
) -> Survey:
    if len(state.hosts) < 2:
        raise BadInput(f"{testbed.path}: a survey needs two hosts that have a 'usrp'. Add them.")
    all_cut = replace(state, links=())
    refuse_unfit(testbed, "the survey", settings, [state, all_cut])
    (executor, hosts) = executor_for(testbed, {"survey": {host: host for host in state.hosts}}, wait)
    emulator = emulator_of(testbed)
    links: dict[int, AgentLink] = {}

    def get_ready(host: int) -> dict[str, Any]:
        link = links[host] = hosts.link(host)
        link.ask("register", token="survey")
        link.ask("load", hash=bundle().hash, radio=True)
        return open_radio(link, testbed, host, settings)

    with executor, safe_around(emulator):
        try:
            opened = all_or_raise(on_each(state.hosts, get_ready))
            offsets_ppm = align(links, emulator, [state])
            power_dbm = settings["power.max_dbm"]
            found = [_losses_db(links, channel, power_dbm) for channel in range(len(state.channels_ghz))]
            states.apply(emulator, all_cut)
            leaks = _losses_db(links, 0, power_dbm)
            clipped = [host for host in state.hosts if links[host].ask("node_health")["clipped"]]
        finally:
            close_all(links.values())
    measured = {way: [losses.get(way) for losses in found] for way in permutations(state.hosts, 2)}
    uncalibrated = [host for host in state.hosts if not opened[host]["calibrated"]]
    software = [host for host in state.hosts if opened[host]["is_software"]]
    return Survey(state, measured, uncalibrated, tolerance_db, leaks, offsets_ppm, clipped, software)


def _losses_db(links: Mapping[int, AgentLink], channel: int, power_dbm: float) -> dict[Way, float]:
    """Measure the loss of each way that is heard."""
    for link in links.values():
        link.ask("node_tune", channel=channel)
    heard = probe(links, "node_heard")
    return {way: round(power_dbm - found["dbm"], 1) for way, found in heard if found["dbm"] is not None}
