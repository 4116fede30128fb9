"""Building the nodes and the channel of a run. Each node is told only what it may know."""

from collections import defaultdict
from itertools import cycle

from channel_models.air import Air
from channel_models.mesh import Mesh, Tap
from channel_models.packet import PacketChannel
from radio_node.node import NodeConfig
from radio_node.transport.flow import Flow
from tne.planning.central import planner_of
from tne.planning.plan import Run
from tne.planning.settings import CATALOGUE, for_node
from topologies.dynamics.world import World


def node_configs(run: Run) -> list[NodeConfig]:
    scenario = run.case.scenario
    ends: defaultdict[int, list[Flow]] = defaultdict(list)
    for number, flow in enumerate(scenario.flows, 1):
        rate_pps = scenario.settings["traffic.rate_pps"] or flow.rate_pps
        content = None if flow.file is None else run.case.files[flow.file]
        timing = flow.model_dump(include={"arrivals", "start_s", "stop_s", "on_s", "off_s"})
        ends[flow.source].append(
            Flow(
                number,
                flow.source,
                flow.destinations,
                rate_pps,
                flow.packets,
                content,
                udp=flow.udp_in,
                ip=flow.ip,
                **timing,
            )
        )
        for node, udp in zip(flow.destinations, cycle(flow.udp_out or [None]), strict=False):
            hands_over = flow.file is not None or flow.is_real
            ends[node].append(
                Flow(number, flow.source, flow.destinations, hands_over=hands_over, udp=udp, ip=flow.ip)
            )
    settings = for_node(scenario.settings)
    world = World(scenario, run.seed)
    added = {key: value for key, value in scenario.settings.items() if key not in CATALOGUE}
    planner = planner_of(scenario)
    briefings = planner.briefings(world) if planner else {}
    return [
        NodeConfig(
            node,
            settings,
            ends[node],
            run.seed,
            world.outages(node),
            run.case.plugins,
            added,
            briefings.get(node),
            scenario.settings["run.pcap"],
        )
        for node in world.nodes
    ]


def air(run: Run, tap: Tap | None = None) -> Air:
    world = World(run.case.scenario, run.seed)
    settings = for_node(run.case.scenario.settings)
    plugins = run.case.plugins
    return (
        Mesh(world, settings, tap, plugins)
        if run.case.channel == "mesh"
        else PacketChannel(world, settings, plugins)
    )
