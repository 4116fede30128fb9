"""Every setting by its key: the profiles, validation, and the order in which values apply."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import Field, TypeAdapter, ValidationError

from radio_node.extensions.base import SHADOWING
from radio_node.mac.timing import Timing
from radio_node.settings import LAG_SHARE, NodeSettings, setting
from reports.metrics.draw import DEFAULT_DRAW_W
from tne.planning.option_text import swept_values
from topologies.errors import BadInput, shown, suggestion
from topologies.files.document import parse
from topologies.files.paths import PARTS, is_path
from topologies.files.paths import Given as Given
from topologies.files.scenario_file import Loaded
from topologies.model.scenario import MOST_DOPPLER_HZ, MOST_FLOWS, MOST_NODES, MOST_RATE_PPS
from topologies.model.values import AS_LIST, AS_NUMBER, AS_WHOLE, AS_WORD, explain, first_fault

_MOST_CHANNELS = 64
_CHANNEL_STEP_GHZ = 0.01
_TUNING_MS = 14
_LEAST_RUN_S = 0.001
# A mapping, or a list that is empty or holds more than plain values. Other text is read by its field.
_YAML = re.compile(r"""\s*(\{|\[\s*\]|\[.*[\[{"'])""", re.DOTALL)
_RANGE = re.compile(r"\s*[-+]?\d{1,15}([.,]\d{1,15})?(:[-+]?\d{1,15}([.,]\d{1,15})?){1,2}\s*", re.ASCII)
_MOST_IN_A_RANGE = 10_000

Settings = dict[str, Any]


@dataclass(frozen=True)
class _ControllerSettings:
    """The settings that a node is not told."""

    run_duration_s: float = setting(
        60.0, "s", "Length of a run; also --duration", (_LEAST_RUN_S, 100_000), paper=3600.0
    )
    run_warmup_s: float | None = setting(
        None,
        "s",
        "Time at the start that steady figures leave out; none finds it from the runs",
        (0, 100_000),
    )
    run_capture_node: int = setting(
        0, "", "On the mesh, save what this node hears; 0 is none. Also --capture", (0, 65_534)
    )
    run_capture_s: float = setting(
        2.0, "s", "Most samples in a capture, which takes 8 MB a second", (0.01, 100)
    )
    run_pcap: bool = setting(False, "", "Save every frame for Wireshark, and each decision. Also --pcap")
    run_plugin_timeout_s: float = setting(
        20.0, "s", "Longest that a plugin may take over one event; on a host or the mesh, 8 s", (0.5, 100_000)
    )
    run_redraw: bool = setting(
        False, "", "Give each repeat its own random network, flows and movement. Also --redraw"
    )
    topology_nodes: int | None = setting(
        None, "", "Number of nodes, in place of the size of a generator such as random:N", (2, MOST_NODES)
    )
    radio_channel_count: int | None = setting(
        None,
        "",
        "Use so many of radio.channels_ghz; any more lie above those, 10 MHz apart",
        (1, _MOST_CHANNELS),
    )
    mobility_model: Literal["none", "random_waypoint", "gauss_markov"] = setting(
        "none", "", "Replace the nodes' positions and moves by those of this model"
    )
    mobility_speed_mps: float = setting(10.0, "m/s", "Mean of the speeds that are drawn", (0, 10_000))
    mobility_speed_spread: float = setting(
        0.5, "", "Speeds are drawn evenly within this share of the mean, either way", (0, 0.99)
    )
    mobility_pause_s: float = setting(0.0, "s", "Rest at each waypoint of random_waypoint", (0, 100_000))
    mobility_memory: float = setting(
        0.75, "", "How much of its speed and heading a gauss_markov node keeps for a second", (0, 1)
    )
    mobility_width_m: float = setting(1500.0, "m", "Width of the area in which nodes move", (1, 1e7))
    mobility_height_m: float = setting(1500.0, "m", "Height of the area in which nodes move", (1, 1e7))
    mobility_seed: int = setting(
        1, "", "Which movement; every repeat has the same, unless --redraw", (0, 10**15)
    )
    energy_send_w: float = setting(
        DEFAULT_DRAW_W["energy.send_w"],
        "W",
        "A radio's draw while it sends, beside what it radiates",
        (0, 1000),
    )
    energy_receive_w: float = setting(
        DEFAULT_DRAW_W["energy.receive_w"], "W", "A radio's draw while a frame comes in", (0, 1000)
    )
    energy_idle_w: float = setting(
        DEFAULT_DRAW_W["energy.idle_w"], "W", "A radio's draw while it listens or retunes", (0, 1000)
    )
    traffic_rate_pps: float | None = setting(
        None, "packets/s", "Rate of every flow; none keeps each flow's own", (1e-6, MOST_RATE_PPS)
    )
    traffic_random_flows: int = setting(
        0,
        "flows",
        "Replace the scenario's flows by so many between random nodes; 0 keeps them",
        (0, MOST_FLOWS),
    )
    traffic_random_flows_seed: int = setting(
        1, "", "Which random flows; every repeat has the same, unless --redraw", (0, 10**15)
    )
    channel_strong_loss_db: float = setting(75.0, "dB", "Loss of a strong link", (0, 300))
    channel_weak_loss_db: float = setting(95.5, "dB", "Loss of a weak link", (0, 300))
    channel_path_loss: Literal["free_space", "log_distance"] = setting(
        "free_space", "", "How loss grows with the distance between nodes that have positions"
    )
    channel_path_loss_exponent: float = setting(
        3.0, "", "Path-loss exponent of log_distance; free space has 2", (1, 8)
    )
    channel_reference_distance_m: float = setting(
        1.0, "m", "Distance up to which log_distance has the loss of free space", (0.1, 100_000)
    )
    channel_range_m: float | None = setting(
        None,
        "m",
        "In place of channel.path_loss: a strong link up to this distance, and nothing beyond",
        (0.001, 1e7),
    )
    channel_fading: Literal["none", "rayleigh", "rician"] = setting(
        "none", "", "Fading of every link that does not give its own"
    )
    channel_doppler_hz: float | None = setting(
        None,
        "Hz",
        "Doppler of every fading link that does not give its own; none follows the nodes' speeds",
        (0, MOST_DOPPLER_HZ),
    )
    channel_shadowing_db: float = setting(
        0.0, "dB", "Standard deviation of the shadowing that is added to the loss by distance", (0, 30)
    )
    channel_shadowing_distance_m: float = setting(
        20.0, "m", "A link's shadowing is drawn anew each time its ends have moved this far", (0.1, 100_000)
    )


@dataclass(frozen=True)
class Setting:
    key: str
    type: Any
    fast: Any
    paper: Any
    unit: str
    meaning: str
    within: tuple[float, float] | None
    advanced: bool = False
    adaptive: Any = None

    def value_in(self, profile: str) -> Any:
        own = getattr(self, profile)
        return self.fast if own is None else own

    @property
    def choices(self) -> tuple[str, ...]:
        parts = get_args(self.type) if get_origin(self.type) in (Union, UnionType) else (self.type,)
        words = [get_args(part) for part in parts if get_origin(part) is Literal]
        return (*(("true", "false") if bool in parts else ()), *(word for some in words for word in some))


def _key(field_name: str) -> str:
    return field_name.replace("_", ".", 1)


CATALOGUE = {
    _key(field.name): Setting(_key(field.name), field.type, field.default, **field.metadata)
    for field in sorted(
        [*fields(_ControllerSettings), *fields(NodeSettings)], key=lambda field: field.name.partition("_")[0]
    )
}


class Additions(NamedTuple):
    """What plugins add: values for the settings that choose a class, as pairs of key and value, and settings."""

    choices: Sequence[tuple[str, str]] = ()
    settings: Mapping[str, Setting] = {}


_NONE = Additions()
_OPEN_CHOICES = (
    "routing.protocol",
    "routing.policy",
    "mac.protocol",
    "mac.channel_policy",
    "power.policy",
    "rate.control",
)


@cache
def _adapter(about: Setting) -> TypeAdapter[Any]:
    if about.within is None:
        word: Any = Annotated[about.type, AS_WORD]
        return TypeAdapter(word)
    within = Field(ge=about.within[0], le=about.within[1])
    number: Any = (
        Annotated[int, within, AS_WHOLE]
        if about.type in (int, int | None)
        else Annotated[float, within, AS_NUMBER]
    )
    if get_origin(about.type) is tuple:
        return TypeAdapter(Annotated[list[number], Field(min_length=1, max_length=_MOST_CHANNELS), AS_LIST])
    return TypeAdapter(number)


def _checked(given: Given, plugins: Additions) -> Any:
    key, value, location = given
    added = [name for own, name in plugins.choices if own == key]
    known = CATALOGUE | dict(plugins.settings)
    if (word := str(value).strip().lower().replace("-", "_")) in added:
        return word
    if key not in known:
        paths = [f"{part}.{key.partition('.')[2]}" for part in PARTS if key.count(".") > 1]
        cure = suggestion(key, [*known, *paths], "`tne settings` lists them.")
        raise BadInput(f"{location}: unknown setting {shown(key)}. {cure}")
    is_optional = known[key].fast is None or NoneType in get_args(known[key].type)
    if is_optional and str(value).strip().lower() in ("none", "null"):
        return None
    if value is None:
        raise BadInput(f"{location}: {key} has no value. Give it one, or remove it.")
    try:
        return _adapter(known[key]).validate_python(value)
    except ValidationError as error:
        if choices := [*known[key].choices, *added]:
            own = " One of your own needs --plugin." if key in _OPEN_CHOICES and not added else ""
            raise BadInput(
                f"{location}: {key} cannot be {shown(value)}. {suggestion(str(value), choices)}{own}"
            ) from error
        raise BadInput(f"{location}: {explain(first_fault(error), key)}") from error


def given_in(loaded: Loaded) -> list[Given]:
    return [
        Given(key, value, loaded.setting_locations[key]) for key, value in loaded.scenario.settings.items()
    ]


def _given(key: str, text: str, option: str) -> Given:
    key = key.strip().lower()
    value = parse(text, f"{option} {shown(key)}").root if _YAML.match(text) else text
    return Given(key, value, option)


def parse_assignment(text: str) -> Given:
    key, equals, value = text.partition("=")
    if not equals:
        raise BadInput(f"--set {shown(text)}: write it as KEY=VALUE. `tne settings` lists the keys.")
    return _given(key, value, "--set")


def resolve(profile: str, givens: Iterable[Given], plugins: Additions = _NONE) -> Settings:
    """Give the profile's values, with each given one applied in turn."""
    settings = {
        key: about.value_in(profile) for key, about in (*CATALOGUE.items(), *plugins.settings.items())
    }
    locations: dict[str, str] = {}
    for given in givens:
        settings[given.key] = _checked(given, plugins)
        locations[given.key] = given.location
    channels = settings["radio.channels_ghz"] = list(settings["radio.channels_ghz"])
    if len(set(channels)) < len(channels):
        raise BadInput(
            f"{locations['radio.channels_ghz']}: radio.channels_ghz lists a channel twice. Keep one."
        )
    if count := settings["radio.channel_count"]:
        above = (round(max(channels) + step * _CHANNEL_STEP_GHZ, 9) for step in range(1, count))
        settings["radio.channels_ghz"] = [*channels, *above][:count]
    if 1000 % settings["radio.sample_rate_ksps"]:
        raise BadInput(
            f"{locations['radio.sample_rate_ksps']}: make radio.sample_rate_ksps 1000, 500, 250 or 200."
        )
    if (settings["run.warmup_s"] or 0) > settings["run.duration_s"] - _LEAST_RUN_S / 2:
        raise BadInput(
            f"{locations['run.warmup_s']}: run.warmup_s ({settings['run.warmup_s']:g}) leaves nothing of a run of "
            f"{settings['run.duration_s']:g} s. Lower it, or use a longer --duration."
        )
    _check_mac(settings, locations)
    _check_rates(settings, locations)
    _check_sensing(settings, locations)
    if settings["power.min_dbm"] > settings["power.max_dbm"]:
        location = locations.get("power.min_dbm") or locations["power.max_dbm"]
        raise BadInput(
            f"{location}: power.min_dbm ({settings['power.min_dbm']:g}) is above power.max_dbm "
            f"({settings['power.max_dbm']:g}). Set both."
        )
    return settings


def _check_mac(settings: Settings, locations: Mapping[str, str]) -> None:
    protocol = settings["mac.protocol"]
    faults = {
        "mac.cw_min_slots is above mac.cw_max_slots. Set both.": settings["mac.cw_min_slots"]
        > settings["mac.cw_max_slots"],
        "common_channel needs a second channel for its DATA. Add one to radio.channels_ghz.": (
            protocol == "common_channel" and len(settings["radio.channels_ghz"]) < 2
        ),
        "with neither a CTS nor an ACK, csma cannot notice a collision. Set mac.acks or mac.rts_cts to true.": (
            protocol == "csma" and not (settings["mac.acks"] or settings["mac.rts_cts"])
        ),
        "tdma's schedule has its own routes. Leave routing.protocol as it is, or choose another MAC.": (
            protocol == "tdma" and settings["routing.protocol"] != CATALOGUE["routing.protocol"].fast
        ),
    }
    for fault in (fault for fault, holds in faults.items() if holds):
        given = (locations.get(key) for key in ("mac.protocol", "mac.cw_min_slots", "mac.cw_max_slots"))
        raise BadInput(f"{next(filter(None, given))}: {fault}")


def _check_rates(settings: Settings, locations: Mapping[str, str]) -> None:
    control = settings["rate.control"]
    if control != "fixed" and settings["rate.scheme"]:
        raise BadInput(
            f"{locations['rate.scheme']}: rate.control={control} chooses the scheme itself. Set rate.control=fixed "
            "too, or leave rate.scheme out."
        )
    if control == "thompson" and not settings["mac.acks"]:
        raise BadInput(f"{locations['rate.control']}: thompson learns from ACKs. Set mac.acks to true.")


def _check_sensing(settings: Settings, locations: Mapping[str, str]) -> None:
    if None not in (settings["radio.false_alarm_rate"], settings["radio.detection_rate"]):
        raise BadInput(
            f"{locations['radio.detection_rate']}: radio.detection_rate and radio.false_alarm_rate each set the "
            "threshold. Make one of them none."
        )
    if settings["mac.vacate_ms"] is None:
        return
    if settings["mac.protocol"] == "tdma":
        raise BadInput(
            f"{locations['mac.vacate_ms']}: tdma keeps to its schedule, and cannot vacate. Make mac.vacate_ms none."
        )
    if settings["mac.vacate_ms"] < (least_ms := math.ceil(Timing(for_node(settings)).least_vacate_us / 1000)):
        raise BadInput(
            f"{locations['mac.vacate_ms']}: mac.vacate_ms must hold one look and the longest frame. Make it "
            f"{least_ms} or more, or lower radio.sensing_ms or traffic.packet_bytes."
        )


def usual_retune_ms(turnaround_ms: float) -> int:
    """Give the time that a host needs to learn that it must retune, and its radio to do so."""
    return math.ceil(round(LAG_SHARE * turnaround_ms, 6)) + _TUNING_MS


def for_radios(profile: str, givens: Sequence[Given], plugins: Additions = _NONE) -> Settings:
    """Resolve settings with defaults that a host can keep. The receive path takes longer at a lower sample rate."""
    settings = resolve(profile, givens, plugins)
    stretch = 1000 // settings["radio.sample_rate_ksps"]
    chosen = any(given.key == "radio.turnaround_ms" for given in givens)
    turnaround_ms = settings["radio.turnaround_ms"] if chosen else 15 + 5 * stretch
    retune_ms = usual_retune_ms(turnaround_ms)
    times = {
        "radio.turnaround_ms": turnaround_ms,
        "radio.retune_ms": retune_ms,
        "radio.frame_gap_ms": 2 * stretch,
    }
    times["mac.contention_ms"] = max(settings["mac.contention_ms"], 40 * stretch)
    if profile != "paper":
        # A handshake takes ten times as long as in virtual time, so bursts and the queues that hold them are longer.
        times |= {"mac.data_s": 3.0, "routing.queue_packets": 128, "routing.bias_packets": 300}
    defaults = [Given(key, value, "--channel rf") for key, value in times.items()]
    settings = resolve(profile, [*defaults, *givens], plugins)
    if settings["radio.retune_ms"] <= LAG_SHARE * turnaround_ms:
        location = next(given.location for given in reversed(givens) if given.key == "radio.retune_ms")
        raise BadInput(
            f"{location}: no host can retune so soon. Make radio.retune_ms about {retune_ms}, or leave it out."
        )
    return settings


# Of a node's settings, these also shape the traffic, the emulator's links or the emitters.
_ALSO_OF_THE_LAB = (
    *("traffic.packet_bytes", "radio.channels_ghz", "radio.noise_dbm", "power.max_dbm"),
    *("radio.sample_rate_ksps", "radio.turnaround_ms"),
)
_OF_A_NODE = {_key(field.name) for field in fields(NodeSettings)}.difference(_ALSO_OF_THE_LAB)


def is_of_own_node(key: str) -> bool:
    """Say whether a setting concerns only tne's own node, and so means nothing to another device."""
    return key in _OF_A_NODE or key.startswith("energy.")


def for_node(settings: Mapping[str, Any]) -> NodeSettings:
    values = {field.name: settings[_key(field.name)] for field in fields(NodeSettings)}
    values["radio_channels_ghz"] = tuple(values["radio_channels_ghz"])
    return NodeSettings(**values)


def _in_range(text: str) -> list[str]:
    """Give the values of FIRST:LAST or FIRST:LAST:STEP, or else the text itself."""
    if not _RANGE.fullmatch(text):
        return [text]
    first, last, step = [*(Decimal(part.replace(",", ".")) for part in text.split(":")), Decimal(1)][:3]
    steps = (last - first) / step if step else 0
    if not 1 <= steps < _MOST_IN_A_RANGE:
        raise BadInput(
            f"--sweep: the range {shown(text)} must have 2 to {_MOST_IN_A_RANGE:,} values. "
            "Write it as FIRST:LAST:STEP, such as 10:50:5 or 50:10:-5."
        )
    return [f"{first + count * step:f}" for count in range(int(steps) + 1)]


def parse_sweep(text: str, plugins: Additions = _NONE) -> list[Given]:
    """Semicolons part the values if there are any, so that a value may be a list or have a decimal comma."""
    key, equals, listed = text.partition("=")
    values = [value for each in swept_values(listed) for value in _in_range(each)]
    if not equals or not values:
        raise BadInput(
            f"--sweep {shown(text)}: write it as KEY=V1,V2 or KEY=FIRST:LAST:STEP. `tne settings` lists the keys."
        )
    if (shadowing := SHADOWING + key.strip().lower()) in plugins.settings:
        key = shadowing
    givens = [_given(key, value, "--sweep") for value in values]
    # The values of a scenario are checked when it is known.
    if not is_path(givens[0].key) and len({repr(_checked(given, plugins)) for given in givens}) < len(givens):
        raise BadInput(
            f"--sweep {shown(text)}: a value is given twice. Keep one; with decimal commas, part them with ';'."
        )
    return givens
