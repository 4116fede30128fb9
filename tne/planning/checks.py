"""Whether a scenario, with its settings, can run on a channel."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from radio_node.extensions.base import Agent
from radio_node.settings import microseconds
from radio_node.transport import fragments
from tne.planning.central import planner_of
from tne.planning.settings import CATALOGUE, Setting, for_node
from topologies.dynamics import occupancy
from topologies.dynamics.playback import playback_of
from topologies.dynamics.world import World
from topologies.errors import BadInput, shown, suggestion
from topologies.files.references import named_channels
from topologies.model.scenario import REACT, TIMETABLED, Scenario
from topologies.model.values import written

# Each is a process of some 150 MB.
_MOST_MESH_NODES = 64


def check_channel(scenario: Scenario, seed: int, channel: str, realtime: bool) -> None:
    if planner := planner_of(scenario):
        planner.check(World(scenario, seed), channel)
    _check_mesh(scenario, channel)
    _check_real_traffic(scenario, realtime, channel == "rf")


def _check_mesh(scenario: Scenario, channel: str) -> None:
    if channel == "mesh" and len(scenario.nodes) > _MOST_MESH_NODES:
        raise BadInput(
            f"{scenario.name}: over the mesh's limit of {_MOST_MESH_NODES} nodes. Use --channel packet."
        )
    if channel == "mesh" and scenario.settings["radio.sample_rate_ksps"] != 1000:
        raise BadInput(
            f"{scenario.name}: the mesh runs at 1,000 kS/s only. Leave radio.sample_rate_ksps at that."
        )
    if (captured := scenario.settings["run.capture_node"]) and channel != "mesh":
        raise BadInput("--capture: only the mesh keeps its samples. Add --channel mesh.")
    if captured and captured not in scenario.nodes:
        raise BadInput(f"--capture: {scenario.name} has no node {captured}. Name one of its nodes.")


def _check_real_traffic(scenario: Scenario, realtime: bool, on_radios: bool) -> None:
    for number, flow in ((number, flow) for number, flow in enumerate(scenario.flows, 1) if flow.is_real):
        which = f"{scenario.name}: flow {number}"
        if flow.udp_in in (flow.udp_out or ()) and not on_radios:
            raise BadInput(f"{which} would feed itself. Give udp_out another port than udp_in.")
        key = "ip" if flow.ip else "udp_in"
        if not realtime and not on_radios:
            raise BadInput(f"{which} has {key}, which needs the wall clock. Add --realtime.")
        if scenario.settings["traffic.packet_bytes"] <= fragments.HEADER_BYTES:
            raise BadInput(f"{which} has {key}. Make traffic.packet_bytes over {fragments.HEADER_BYTES}.")


def check_strategies(scenario: Scenario, of_plugins: Sequence[str]) -> None:
    known = [*TIMETABLED, REACT, *of_plugins]
    for strategy in (jammer.strategy for jammer in scenario.jammers if jammer.strategy not in known):
        raise BadInput(
            f"{scenario.name}: no jammer has the strategy {shown(strategy)}. {suggestion(strategy, known)} "
            "One of your own needs --plugin."
        )


def check_recordings(scenario: Scenario) -> None:
    for jammer in (jammer for jammer in scenario.jammers if jammer.strategy not in TIMETABLED):
        if (playback := playback_of(scenario, jammer)) and playback.on_share < 1:
            raise BadInput(
                f"{scenario.name}: {jammer.recording_name} has silences, but the strategy {shown(jammer.strategy)} "
                "says when its jammer is on. Use a recording without them."
            )


def check_deadlines(scenario: Scenario) -> None:
    for number, flow in enumerate(scenario.flows, 1):
        if flow.deadline_s and not (flow.is_real or flow.rate_pps or scenario.settings["traffic.rate_pps"]):
            raise BadInput(
                f"{scenario.name}: flow {number} has a deadline and no rate. A saturated source offers nothing while it "
                "is held up, so an outage would hardly make a packet late. Give it rate_pps."
            )


def check_agents(scenario: Scenario, added: Iterable[Setting]) -> None:
    for key in (about.key for about in added if about.meaning == Agent.node.meaning):
        if (node := scenario.settings[key]) and node not in scenario.nodes:
            raise BadInput(f"{key}: {scenario.name} has no node {node}. Name one of its nodes, or 0 for all.")


def check_spectrum(scenario: Scenario, channel_locations: Mapping[float, str]) -> None:
    channels = scenario.settings["radio.channels_ghz"]
    for ghz in named_channels(scenario):
        if ghz not in channels:
            cure = (
                "raise radio.channel_count"
                if scenario.settings["radio.channel_count"]
                else "add it to radio.channels_ghz"
            )
            location = channel_locations.get(ghz, scenario.name)
            raise BadInput(
                f"{location}: the radios have no channel at {ghz:g} GHz. Name one of {written(channels)}, "
                f"or {cure}."
            )
    if (
        occupancy.expected_bursts(scenario, microseconds(scenario.settings["run.duration_s"]))
        > occupancy.MOST_BURSTS
    ):
        raise BadInput(
            f"{scenario.name}: its primary users and jammers would pass the limit of {occupancy.MOST_BURSTS:,} "
            "bursts in a run. Raise busy_s, idle_s or dwell_s, or shorten the run."
        )


def without_effect(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Warn of each setting that was changed, but that these scenarios do not use as it was given."""
    models = {scenario.settings["mobility.model"] for scenario in scenarios}
    fades = any(
        scenario.settings["channel.fading"] != "none" or any(link.fading != "none" for link in scenario.links)
        for scenario in scenarios
    )
    needs = {key: "mobility.model" for key in CATALOGUE if key.startswith("mobility.") and models == {"none"}}
    needs |= {} if "random_waypoint" in models else {"mobility.pause_s": "mobility.model=random_waypoint"}
    needs |= {} if "gauss_markov" in models else {"mobility.memory": "mobility.model=gauss_markov"}
    needs |= {} if fades else {"channel.doppler_hz": "channel.fading"}
    if not any(scenario.settings["radio.detection_rate"] for scenario in scenarios):
        needs["radio.detection_snr_db"] = "radio.detection_rate"
    if all(scenario.settings["rate.control"] == "fixed" for scenario in scenarios):
        needs["rate.margin_db"] = "a rate.control"
    if not any(scenario.positions for scenario in scenarios):
        needs |= dict.fromkeys(
            ("channel.shadowing_db", "channel.path_loss", "channel.range_m"), "nodes that have positions"
        )
    looks_ms = {
        own["radio.sensing_ms"]: for_node(own).sensing_us / 1000
        for own in (each.settings for each in scenarios)
    }
    for asked_ms, real_ms in looks_ms.items():
        if asked_ms != CATALOGUE["radio.sensing_ms"].fast and abs(real_ms - asked_ms) > 0.01 * real_ms:
            yield f"radio.sensing_ms={asked_ms:g} gives looks of {real_ms:g} ms, as a look is whole symbols."
    for key, need in needs.items():
        if any(scenario.settings[key] != CATALOGUE[key].fast for scenario in scenarios):
            yield f"{key} has no effect without {need}."
