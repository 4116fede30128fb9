"""A scenario as it unfolds in one run: the loss from node to node on each channel, and when nodes are down."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

from topologies.dynamics.fading import Doppler
from topologies.dynamics.movement import Track, maybe_within
from topologies.dynamics.path_loss import MOST_DEVIATIONS, Separation, path_loss_db, reach_m
from topologies.model.scenario import MOST_DOPPLER_HZ, PAIR_KEYS, Event, Link, Scenario

DOWN = math.inf
# A signal this far below the noise adds 1% to it, and is left out where only distance makes the link.
NEGLIGIBLE_DB = 20
# What moves around them fades even the link of two nodes that stand still.
_STILL_HZ = 1.0
_LIGHT_M_PER_NS = 0.299792458


class _Rule(NamedTuple):
    """`loss_db` is None where the distance gives it, and "up" to undo a going down."""

    at_us: int
    is_event: bool
    channel_ghz: float | None
    loss_db: float | Literal["up"] | None


class Loss:
    """The loss from one node to another on one channel, before fading. It is `DOWN` where there is no link."""

    def __init__(self, steps: dict[int, float | None], separation: Separation | None, ghz: float) -> None:
        self.times_us = list(steps)
        self._steps = list(steps.values())
        self._separation = separation
        self._ghz = ghz
        self.is_by_distance = separation is not None and None in self._steps
        self.moves = self.is_by_distance and separation is not None and separation.moves
        self.changes = self.moves or len(set(self._steps)) > 1

    def at(self, t_us: int) -> float:
        loss_db = self._steps[bisect_right(self.times_us, t_us) - 1]
        if loss_db is not None:
            return loss_db
        return self._separation.loss_db(self._ghz, t_us) if self._separation else DOWN

    def range_db(self) -> tuple[float, float]:
        """Limits that it keeps within for the whole run."""
        values = [loss_db for loss_db in self._steps if loss_db is not None]
        if None in self._steps:
            values += self._separation.range_db(self._ghz) if self._separation else [DOWN]
        return min(values), max(values)


class World:
    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        """The scenario has every setting. With no seed there is no shadowing."""
        self.scenario = scenario
        self.seed = seed
        self._settings = scenario.settings
        self.nodes = scenario.nodes
        # A run that was stored without positions may lack their settings.
        is_drawn = seed is not None and bool(scenario.positions)
        self._shadowing_db: float = self._settings["channel.shadowing_db"] if is_drawn else 0
        self.channels_ghz: list[float] = self._settings["radio.channels_ghz"]
        self.duration_us = round(self._settings["run.duration_s"] * 1e6)
        self.events = sorted(
            (e for e in scenario.events if e.at_us < self.duration_us), key=lambda e: e.at_us
        )
        self._of_node: defaultdict[int | None, list[Event]] = defaultdict(list)
        for event in self.events:
            self._of_node[event.node].append(event)
        self.tracks = {
            start.node: Track(start, (e for e in self._of_node[start.node] if e.moves), self.duration_us)
            for start in scenario.positions
        }
        self._rules: defaultdict[tuple[int, int], list[_Rule]] = defaultdict(list)
        # The narrower entry comes later, and so wins.
        for link in sorted(scenario.links, key=lambda link: (link.channel_ghz is not None, link.one_way)):
            self._add(link.between, 0, link)
        for event in self.events:
            if event.link:
                self._add(event.link, event.at_us, event)
        self._details = {
            frozenset(link.between): link for link in scenario.links if link.model_fields_set & PAIR_KEYS
        }
        self._separations: dict[tuple[int, int], Separation] = {}

    def _add(self, pair: tuple[int, int], at_us: int, entry: Link | Event) -> None:
        word = entry.quality or (entry.state if isinstance(entry, Event) else None)
        rule = _Rule(at_us, isinstance(entry, Event), entry.channel_ghz, entry.loss_db)
        if word == "up":
            rule = rule._replace(loss_db="up")
        elif word is not None:
            rule = rule._replace(
                loss_db=DOWN if word == "down" else self._settings[f"channel.{word}_loss_db"]
            )
        elif entry.loss_db is None:
            rule = rule._replace(loss_db=self._usual_db(*pair))
        for ends in [pair] if entry.one_way else [pair, pair[::-1]]:
            self._rules[ends].append(rule)

    def _usual_db(self, a: int, b: int) -> float | None:
        return None if a in self.tracks and b in self.tracks else self._settings["channel.strong_loss_db"]

    def _separation(self, a: int, b: int) -> Separation | None:
        if a not in self.tracks or b not in self.tracks:
            return None
        pair = (a, b) if a < b else (b, a)
        if pair in self._separations:
            return self._separations[pair]
        separation = self._new_separation(*pair)
        if separation.moves:  # whose extremes are slow to find
            self._separations[pair] = separation
        return separation

    def _new_separation(self, low: int, high: int) -> Separation:
        seed = f"{self.seed}/shadowing/{low}/{high}" if self._shadowing_db else None
        return Separation(self.tracks[low], self.tracks[high], self._settings, seed)

    def loss_by_distance_db(self, a: int, b: int, ghz: float, t_us: int) -> float:
        """Give the loss between two placed nodes that no entry names. It keeps nothing, as there may be a million."""
        if self._shadowing_db:
            return self._new_separation(min(a, b), max(a, b)).loss_db(ghz, t_us)
        return path_loss_db(math.dist(self.tracks[a].at(t_us), self.tracks[b].at(t_us)), ghz, self._settings)

    def loss(self, sender: int, receiver: int, channel: int) -> Loss:
        ghz = self.channels_ghz[channel]
        steps: dict[int, float | None] = {0: None}
        # What it is, what "up" would make it, and whether an event has taken it down.
        now_db: float | None = None
        up_db = now_db
        is_out = False
        for at_us, is_event, channel_ghz, loss_db in self._rules.get((sender, receiver), ()):
            if channel_ghz not in (None, ghz):
                continue
            if isinstance(loss_db, str):
                now_db = up_db
                is_out = False
            elif loss_db != DOWN:
                now_db = loss_db
                up_db = loss_db
                is_out = False
            elif is_event:
                now_db, up_db, is_out = DOWN, up_db if is_out else now_db, True
            else:
                now_db = DOWN
                up_db = self._usual_db(sender, receiver)
            steps[at_us] = now_db
        return Loss(steps, self._separation(sender, receiver), ghz)

    def two_way_loss_db(self, a: int, b: int) -> float:
        """The worse direction's, at the best time, on the channel where that is least. A CTS comes on its RTS's."""
        channels = range(len(self.channels_ghz))
        return min(max(self.loss(*ends, c).range_db()[0] for ends in ((a, b), (b, a))) for c in channels)

    def details(self, a: int, b: int) -> Link | None:
        """Give an entry with the pair's fading and echoes, if it has any. The settings fill in what its own leaves out."""
        own = self._details.get(frozenset((a, b)))
        if own is None:
            return self._usual_details
        fading = (
            own.fading if "fading" in own.model_fields_set else self._settings.get("channel.fading", "none")
        )
        if fading == "none":
            return own
        given = {} if "doppler_hz" in own.model_fields_set else self._usual_doppler
        return own.model_copy(update={"fading": fading, **given})

    @cached_property
    def _usual_doppler(self) -> dict[str, Any]:
        shift_hz = self._settings.get("channel.doppler_hz")
        return {} if shift_hz is None else {"doppler_hz": shift_hz}

    @cached_property
    def _usual_details(self) -> Link | None:
        if (fading := self._settings.get("channel.fading", "none")) == "none":
            return None
        return Link(between=(1, 2), fading=fading, **self._usual_doppler)

    def doppler(self, a: int, b: int, channel: int) -> Doppler:
        """Give a fading link's Doppler shift: the one that is given, or else that of its ends' speeds."""
        details = self.details(a, b)
        if details and "doppler_hz" in details.model_fields_set:
            return Doppler([details.doppler_hz])
        tracks = [self.tracks[node] for node in (a, b) if node in self.tracks]
        times_us = sorted({0.0}.union(*(track.times_us for track in tracks)))
        hz_per_mps = self.channels_ghz[channel] / _LIGHT_M_PER_NS
        # The spreads that two moving ends cause add as powers.
        speeds_mps = (math.hypot(*(track.speed_mps(t_us) for track in tracks)) for t_us in times_us)
        shifts_hz = [min(MOST_DOPPLER_HZ, max(_STILL_HZ, hz_per_mps * speed)) for speed in speeds_mps]
        return Doppler(shifts_hz, times_us)

    def most_loss_db(self, margin_db: float = NEGLIGIBLE_DB) -> float:
        """Give the loss that leaves a signal at full power this far below the noise."""
        return float(self._settings["power.max_dbm"] - self._settings["radio.noise_dbm"] + margin_db)

    def pairs(self, margin_db: float = NEGLIGIBLE_DB) -> Iterator[tuple[int, int]]:
        """Give the pairs that an entry names, and those whose distance ever leaves less than this below the noise."""
        named = {(min(pair), max(pair)) for pair in self._rules}
        yield from named
        if not self.tracks:
            return
        most_db = self.most_loss_db(margin_db)
        ghz = min(self.channels_ghz)
        shadowing_db = MOST_DEVIATIONS * self._shadowing_db
        for pair in maybe_within(self.tracks, reach_m(most_db + shadowing_db, ghz, self._settings)):
            if pair not in named and (apart := self._separation(*pair)) and apart.comes_within(most_db, ghz):
                yield pair

    def neighbours(self, margin_db: float = NEGLIGIBLE_DB) -> dict[int, list[int]]:
        """Each node's `pairs`, in an order that the file's does not affect."""
        found: dict[int, list[int]] = {node: [] for node in self.nodes}
        for a, b in sorted(self.pairs(margin_db)):
            found[a].append(b)
            found[b].append(a)
        return found

    @cached_property
    def moving_until_us(self) -> int:
        return math.ceil(max((track.resting_us for track in self.tracks.values()), default=0))

    def outages(self, node: int) -> list[tuple[int, int]]:
        """When it goes down, and when it is up again or the run ends."""
        states = {e.at_us: e.state for e in self._of_node[node] if e.state}
        edges_us: list[int] = []
        for at_us, state in states.items():
            if (state == "down") == (len(edges_us) % 2 == 0):
                edges_us.append(at_us)
        return list(zip(edges_us[::2], [*edges_us[1::2], self.duration_us], strict=False))

    def gone_s(self, node: int) -> float | None:
        """Give the time at which a node goes down, if no event brings it up again, even after the run's end."""
        if not (outages := self.outages(node)):
            return None
        down_s = outages[-1][0] / 1e6
        returns = any(e.node == node and e.state == "up" and e.at_s >= down_s for e in self.scenario.events)
        return None if returns else down_s
