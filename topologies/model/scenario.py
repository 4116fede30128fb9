"""The scenario model: the network, its flows, and what changes. docs/scenarios.md describes the file."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self
from unicodedata import category

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from topologies.errors import shown
from topologies.model.recording import Recording
from topologies.model.values import AS_LIST, AS_NUMBER, AS_WHOLE, AS_WORD

MOST_NODES = 1000
MOST_FLOWS = 10_000
MOST_RATE_PPS = 10_000
MOST_EVENTS = 100_000
MOST_SPEED_MPS = 1e5
MOST_OCCUPANTS = 1000
MOST_REQUIREMENTS = 1000

NodeId = Annotated[int, Field(ge=1, le=65_534), AS_WHOLE]


Quality = Annotated[Literal["strong", "weak", "down"], AS_WORD]
LossDb = Annotated[float, Field(ge=0, le=300), AS_NUMBER]
Ghz = Annotated[float, Field(gt=0), AS_NUMBER]
_Seconds = Annotated[float, Field(ge=0, le=1e9), AS_NUMBER]
_Metres = Annotated[float, Field(ge=-1e8, le=1e8), AS_NUMBER]
# What a pair of nodes has in both directions and on every channel.
MOST_DOPPLER_HZ = 1000
PAIR_KEYS = frozenset({"fading", "doppler_hz", "k_factor_db", "delay_us", "offset_hz", "multipath"})


def printable(text: str) -> str:
    return " ".join("".join(" " if category(c) in ("Cc", "Cs") else c for c in text).split())


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @field_validator("*", mode="before")
    @classmethod
    def _not_blank(cls, value: Any, info: ValidationInfo) -> Any:
        """A blank loss or rate must not pass for the default."""
        if value is None and info.field_name not in ("name", "settings"):
            raise ValueError("it has no value. Give it one, or remove the key.")
        return (
            cls.model_fields[str(info.field_name)].get_default(call_default_factory=True)
            if value is None
            else value
        )


def _two(nodes: list[Any]) -> list[Any]:
    if len(nodes) != 2:
        raise ValueError(f"a link joins two nodes, not {len(nodes)}. Write it as [1, 2].")
    return nodes


Pair = Annotated[tuple[NodeId, NodeId], BeforeValidator(_two), AS_LIST]


def _address(value: Any) -> str:
    """Write an address as host:port. A port alone is on loopback."""
    host, colon, port = str(value).strip().rpartition(":")
    if not re.fullmatch(r"\d{1,5}", port, re.ASCII) or not 0 < int(port) < 65_536:
        raise ValueError(f"{shown(value)} has no port from 1 to 65535. Write it as 5000 or 127.0.0.1:5000.")
    if colon and not re.fullmatch(r"\w[\w.-]{0,252}", host, re.ASCII):
        raise ValueError(f"{shown(host)} is not a host. Write a name or an IPv4 address.")
    return f"{host.lower() or '127.0.0.1'}:{int(port)}"


_Address = Annotated[str, BeforeValidator(_address)]


class Echo(Model):
    delay_us: Annotated[int, Field(ge=1, le=500), AS_WHOLE]
    gain_db: Annotated[float, Field(ge=-60, le=20), AS_NUMBER]


class Link(Model):
    between: Pair
    one_way: Annotated[bool, AS_WORD] = False
    channel_ghz: Ghz | None = None
    quality: Quality | None = None
    loss_db: LossDb | None = None
    fading: Annotated[Literal["none", "rayleigh", "rician"], AS_WORD] = "none"
    doppler_hz: Annotated[float, Field(ge=0, le=MOST_DOPPLER_HZ), AS_NUMBER] = 1.0
    k_factor_db: Annotated[float, Field(ge=-30, le=60), AS_NUMBER] = 6.0
    delay_us: Annotated[int, Field(ge=0, le=100), AS_WHOLE] = 0
    offset_hz: Annotated[float, Field(ge=-50_000, le=50_000), AS_NUMBER] = 0.0
    multipath: Annotated[tuple[Echo, ...], Field(max_length=16)] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.between[0] == self.between[1]:
            raise ValueError(f"node {self.between[0]} is linked to itself. Name two different nodes.")
        if self.quality is not None and self.loss_db is not None:
            raise ValueError("both quality and loss_db are given. Keep one of them.")
        if "doppler_hz" in self.model_fields_set and self.fading == "none":
            raise ValueError("doppler_hz has no effect without fading. Add 'fading: rayleigh', or remove it.")
        if "k_factor_db" in self.model_fields_set and self.fading != "rician":
            raise ValueError("k_factor_db needs 'fading: rician'. Add that, or remove it.")
        if self.channel_ghz is not None and (keys := sorted(self.model_fields_set & PAIR_KEYS)):
            raise ValueError(f"{keys[0]} holds on every channel. Move it to an entry with no channel_ghz.")
        return self

    @property
    def scope(self) -> tuple[tuple[int, ...], bool, float | None]:
        """What it gives the loss of. No two entries have the same."""
        return self.between if self.one_way else tuple(sorted(self.between)), self.one_way, self.channel_ghz


class Position(Model):
    node: NodeId
    x_m: _Metres
    y_m: _Metres
    z_m: _Metres = 0.0


class Event(Model):
    at_s: _Seconds
    link: Pair | None = None
    node: NodeId | None = None
    one_way: Annotated[bool, AS_WORD] = False
    channel_ghz: Ghz | None = None
    quality: Quality | None = None
    loss_db: LossDb | None = None
    state: Annotated[Literal["up", "down"], AS_WORD] | None = None
    x_m: _Metres | None = None
    y_m: _Metres | None = None
    z_m: _Metres | None = None
    speed_mps: Annotated[float, Field(ge=0, le=MOST_SPEED_MPS), AS_NUMBER] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.link is None) == (self.node is None):
            raise ValueError("an event changes a link or a node. Give it either 'link' or 'node'.")
        given = self.model_fields_set - {"at_s", "link", "node"}
        moving = {"x_m", "y_m", "z_m", "speed_mps"}
        if foreign := sorted(given & moving if self.link else given - moving - {"state"}):
            raise ValueError(f"a {'link' if self.link else 'node'} has no {foreign[0]}. Remove it.")
        if self.link and self.link[0] == self.link[1]:
            raise ValueError(f"node {self.link[0]} is linked to itself. Name two different nodes.")
        if self.link and len(given & {"quality", "loss_db", "state"}) != 1:
            raise ValueError("a link's event needs one of quality, loss_db and state. Give it just one.")
        if self.node and (self.state is None) != bool(given & moving):
            raise ValueError("a node's event needs either a state, or a place to move to (x_m, y_m).")
        if given == {"speed_mps"} and self.speed_mps:
            raise ValueError("a speed needs a place to move to. Add x_m and y_m.")
        return self

    @property
    def at_us(self) -> int:
        return round(self.at_s * 1e6)

    @property
    def moves(self) -> bool:
        return self.node is not None and self.state is None


class Receiver(Model):
    """A primary user's receiver. With no `limit_dbm`, it bears interference up to 6 dB under the noise."""

    x_m: _Metres
    y_m: _Metres
    z_m: _Metres = 0.0
    limit_dbm: Annotated[float, Field(ge=-200, le=0), AS_NUMBER] | None = None


_Span = Annotated[tuple[_Seconds, _Seconds], AS_LIST]
_Lasting = Annotated[float, Field(ge=0.001, le=1e9), AS_NUMBER]
# The strategies that follow a timetable. Any other acts on what it hears.
TIMETABLED = ("fixed", "sweep", "hop")
REACT = "react"


class Occupant(Model):
    """A primary user or a jammer. With neither `near` nor a place, it reaches every node."""

    channel_ghz: Ghz | None = None
    near: Annotated[tuple[NodeId, ...], Field(min_length=1, max_length=MOST_NODES), AS_LIST] | None = None
    busy_s: _Lasting | None = None
    idle_s: _Seconds | None = None
    duty_cycle: Annotated[float, Field(ge=1e-6, le=1), AS_NUMBER] | None = None
    from_s: _Seconds = 0.0
    until_s: _Seconds | None = None
    received_dbm: Annotated[float, Field(ge=-150, le=0), AS_NUMBER] = -70.0
    activity: Annotated[Literal["exponential", "periodic"], AS_WORD] = "exponential"
    bursts_s: Annotated[tuple[_Span, ...], Field(max_length=MOST_EVENTS, fail_fast=True)] | None = None
    repeat_s: _Lasting | None = None
    x_m: _Metres | None = None
    y_m: _Metres | None = None
    z_m: _Metres = 0.0
    power_dbm: Annotated[float, Field(ge=-100, le=100), AS_NUMBER] | None = None
    fading: Annotated[Literal["none", "rayleigh", "rician"], AS_WORD] = "none"
    doppler_hz: Annotated[float, Field(ge=0, le=MOST_DOPPLER_HZ), AS_NUMBER] = 1.0
    k_factor_db: Annotated[float, Field(ge=-30, le=60), AS_NUMBER] = 6.0
    receiver: Receiver | None = None
    strategy: Annotated[str, Field(max_length=60), AS_WORD] = "fixed"
    channels_ghz: Annotated[tuple[Ghz, ...], Field(min_length=1, max_length=1000), AS_LIST] | None = None
    dwell_s: _Lasting | None = None
    delay_s: _Seconds = 0.001
    recording: Annotated[str, Field(min_length=1)] | None = None

    @property
    def recording_name(self) -> str:
        """The name of its recording's file, without the folder."""
        return printable((self.recording or "").rpartition("/")[2])

    @property
    def is_placed(self) -> bool:
        return self.power_dbm is not None

    @property
    def off_s(self) -> float | None:
        """The mean time between its bursts, whether `idle_s` or `duty_cycle` gives it."""
        return self.busy_s * (1 / self.duty_cycle - 1) if self.busy_s and self.duty_cycle else self.idle_s

    @property
    def pauses(self) -> bool:
        """Whether it may be off any of its channels, or weaker, at some time between `from_s` and `until_s`."""
        return bool(self.off_s or self.recording) or self.bursts_s is not None or self.strategy != "fixed"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        place = given & {"x_m", "y_m", "power_dbm"}
        edges_s = [edge_s for span in self.bursts_s or () for edge_s in span]
        is_fixed = self.strategy == "fixed"
        faults = {
            "'channel_ghz' is missing. Add it.": is_fixed and self.channel_ghz is None,
            "idle_s needs busy_s, the mean time for which it is on. Add that.": self.idle_s
            and self.busy_s is None,
            "duty_cycle needs busy_s, the mean time for which it is on. Add that.": self.duty_cycle
            and not self.busy_s,
            "idle_s and duty_cycle each say how long it is off. Keep one of them.": given
            >= {"idle_s", "duty_cycle"},
            "busy_s needs idle_s, the mean time for which it is off, or duty_cycle. Add one; an idle_s of 0 is never.": (
                self.busy_s and self.off_s is None
            ),
            "until_s is not after from_s. Correct one of them.": self.until_s is not None
            and self.until_s <= self.from_s,
            "activity needs busy_s and idle_s. Add them.": "activity" in given and not self.busy_s,
            "bursts_s and busy_s each say when it is on. Keep one of them.": self.bursts_s is not None
            and self.busy_s,
            "list bursts_s in order, each as [from, until], with none overlapping.": edges_s
            != sorted(edges_s),
            "repeat_s needs bursts_s that end within it.": self.repeat_s
            and (self.bursts_s is None or max(edges_s, default=0) > self.repeat_s),
            "x_m, y_m and power_dbm go together. Give all three.": 0 < len(place) < 3,
            "its place says which nodes it reaches, and how strongly. Remove near and received_dbm.": (
                place and given & {"near", "received_dbm"}
            ),
            "z_m, fading and a receiver need a place. Add x_m, y_m and power_dbm.": (
                not place and given & {"z_m", "fading", "receiver"}
            ),
            "doppler_hz needs fading, and k_factor_db needs 'fading: rician'.": (
                ("doppler_hz" in given and self.fading == "none")
                or ("k_factor_db" in given and self.fading != "rician")
            ),
            "channels_ghz and dwell_s need a strategy, such as 'strategy: sweep'.": (
                is_fixed and given & {"channels_ghz", "dwell_s"}
            ),
            "with a strategy, give either channel_ghz or channels_ghz.": given
            >= {"channel_ghz", "channels_ghz"},
            f"'strategy: {printable(self.strategy)}' needs dwell_s, its time on a channel. Add that.": (
                self.strategy in ("sweep", "hop", REACT) and self.dwell_s is None
            ),
            "it would never leave channel_ghz. Remove that key, or list several as channels_ghz.": (
                self.strategy in ("sweep", "hop") and self.channel_ghz is not None
            ),
            "delay_s is for 'strategy: react'. Remove it.": "delay_s" in given and self.strategy != REACT,
            "its strategy says when it is on. Remove busy_s, idle_s and bursts_s.": (
                self.strategy not in TIMETABLED and given & {"busy_s", "idle_s", "bursts_s"}
            ),
        }
        for fault in (fault for fault, holds in faults.items() if holds):
            raise ValueError(fault)
        return self


_TIMING = ("arrivals", "start_s", "stop_s", "on_s", "off_s")


class Flow(Model):
    source: NodeId
    destinations: Annotated[tuple[NodeId, ...], Field(min_length=1, max_length=200), AS_LIST]
    rate_pps: Annotated[float, Field(gt=0, le=MOST_RATE_PPS), AS_NUMBER] | None = None
    packets: Annotated[int, Field(ge=1, le=1_000_000_000), AS_WHOLE] | None = None
    file: str | None = None
    arrivals: Annotated[Literal["poisson", "constant"], AS_WORD] = "poisson"
    start_s: _Seconds = 0.0
    stop_s: _Seconds | None = None
    on_s: Annotated[float, Field(ge=0.001, le=1e9), AS_NUMBER] | None = None
    off_s: Annotated[float, Field(ge=0.001, le=1e9), AS_NUMBER] | None = None
    udp_in: _Address | None = None
    udp_out: Annotated[tuple[_Address, ...], Field(min_length=1), AS_LIST] | None = None
    ip: Annotated[bool, AS_WORD] = False
    deadline_s: Annotated[float, Field(gt=0, le=1e9), AS_NUMBER] | None = None

    @property
    def is_real(self) -> bool:
        """Whether it carries a program's own traffic."""
        return self.ip or self.udp_in is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.source in self.destinations:
            raise ValueError(f"node {self.source} is its own destination. Remove it from destinations.")
        if len(set(self.destinations)) < len(self.destinations):
            raise ValueError("a destination is listed twice. Keep one of them.")
        if self.file is not None and self.packets is not None:
            raise ValueError("a file sets its own number of packets. Remove 'packets'.")
        if self.stop_s is not None and self.stop_s <= self.start_s:
            raise ValueError("stop_s is not after start_s. Both count from the start of the run.")
        if (self.on_s is None) != (self.off_s is None):
            raise ValueError("on_s and off_s go together. Give both.")
        if (self.udp_in is None) != (self.udp_out is None):
            raise ValueError("udp_in and udp_out go together. Give both.")
        if self.ip and (self.udp_in or len(self.destinations) > 1):
            raise ValueError("a flow with ip has one destination, and no udp_in. Make a flow for each.")
        if self.is_real and (
            keys := sorted(self.model_fields_set & {"rate_pps", "packets", "file", *_TIMING})
        ):
            raise ValueError(
                f"a flow with {'ip' if self.ip else 'udp_in'} sends what arrives there. Remove '{keys[0]}'."
            )
        if self.udp_out and len(self.udp_out) not in (1, len(self.destinations)):
            raise ValueError("give udp_out one address, or one for each destination.")
        return self


# A number with its unit, such as `90%`. Only the figure can tell what it means.
_Limit = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) in (int, float) else v), Field(max_length=60)
]


class Requirement(Model):
    """A limit that the mean of a figure must keep."""

    figure: Annotated[str, Field(min_length=1, max_length=200)]
    at_least: _Limit | None = None
    at_most: _Limit | None = None
    title: Annotated[str, Field(max_length=200), AfterValidator(printable)] = ""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("give it either at_least or at_most. For a range, list two requirements.")
        return self


Requirements = Annotated[tuple[Requirement, ...], Field(max_length=MOST_REQUIREMENTS, fail_fast=True)]


class Scenario(Model):
    name: Annotated[str, Field(max_length=200)] = ""
    links: Annotated[tuple[Link, ...], Field(fail_fast=True)] = ()
    positions: Annotated[tuple[Position, ...], Field(fail_fast=True)] = ()
    flows: Annotated[tuple[Flow, ...], Field(min_length=1, fail_fast=True)]
    events: Annotated[tuple[Event, ...], Field(fail_fast=True)] = ()
    primary_users: Annotated[tuple[Occupant, ...], Field(fail_fast=True)] = ()
    jammers: Annotated[tuple[Occupant, ...], Field(fail_fast=True)] = ()
    requirements: Requirements = ()
    settings: dict[str, Any] = {}
    _recordings: Mapping[str, Recording] = PrivateAttr(default_factory=dict)

    @field_validator("name")
    @classmethod
    def _one_printable_line(cls, name: str) -> str:
        return printable(name)

    @property
    def nodes(self) -> list[int]:
        linked = {node for link in self.links for node in link.between}
        return sorted(linked | {position.node for position in self.positions})

    @property
    def occupants(self) -> tuple[Occupant, ...]:
        return self.primary_users + self.jammers

    @property
    def recordings(self) -> Mapping[str, Recording]:
        """The content of each recording, by the name that its occupants have for it. It is no part of `as_data`."""
        return self._recordings

    def with_recordings(self, recordings: Mapping[str, Recording]) -> Self:
        """Give a copy that has those of some recordings that it names."""
        copy = self.model_copy()
        copy._recordings = {o.recording: recordings[o.recording] for o in self.occupants if o.recording}
        return copy

    def as_data(self) -> dict[str, Any]:
        """Give the content of a scenario file that gives this scenario."""
        data = self.model_dump(mode="json", exclude_defaults=True)
        for link, entry in zip(self.links, data.get("links", ()), strict=True):
            # Even at their defaults, these overrule channel.fading and channel.doppler_hz.
            entry.update(
                {key: getattr(link, key) for key in ("fading", "doppler_hz") if key in link.model_fields_set}
            )
        return data
