"""What a run does differently where the nodes are other makers' devices."""

import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from channel_models.emulators.manual import Manual
from channel_models.emulators.seam import Emulator
from tne.engine.errors import HostError
from tne.hosts.connections import all_or_raise, on_each
from tne.hosts.device import Device
from tne.hosts.link import AgentLink
from tne.hosts.remote_run import output_of
from tne.hosts.testbed import Testbed
from tne.planning.plan import Case
from tne.planning.settings import is_of_own_node
from tne.rf.emulation import make_safe
from topologies.errors import BadInput

_BEHIND_S = 0.05
_PROBE_S = 0.3


def _unfit(case: Case) -> Iterator[str]:
    settings = case.scenario.settings
    for number, flow in enumerate(case.scenario.flows, 1):
        if flow.is_real:
            yield f"flow {number} carries a program's traffic, but tne sends only its own through devices. Give it rate_pps."
        if len(flow.destinations) > 1:
            yield f"flow {number} is multicast, and devices get only unicast. Make a flow for each destination."
        if not (flow.rate_pps or settings["traffic.rate_pps"]):
            yield f"flow {number} has no rate, and a device does not say when it has room. Give it rate_pps."
    if case.plugins or settings["run.pcap"] or case.profile != "fast":
        yield "--plugin, --pcap and --profile are for tne's own node, which devices replace. Leave them out."
    for key in (key for key, origin in case.given.items() if origin == "option" and is_of_own_node(key)):
        yield f"{key} is a setting of tne's own node, and changes no device. Change the device's start command."


def refuse_unfit(testbed: Testbed, case: Case) -> None:
    for fault in _unfit(case):
        raise BadInput(f"{testbed.path}: {case.label}: {fault}")


def start(
    devices: Mapping[int, Device], links: Mapping[int, AgentLink], logs: Mapping[int, str]
) -> dict[int, dict[str, Any]]:
    """Start the devices, let them settle, and give what a result keeps of each. All three are by node.

    The commands are not kept, since they may hold a password.
    """
    addresses = [(node, device.address, device.port) for node, device in devices.items()]
    run_number = secrets.randbits(32)

    def start_one(node: int) -> dict[str, Any]:
        device = devices[node]
        commands = device.model_dump(include={"start", "stop", "interface"})
        output = output_of(logs[node])
        links[node].ask("node_open", addresses=addresses, run_number=run_number, output=output, **commands)
        return {"device": device.name, "address": device.address, "is_software": device.is_software}

    facts = all_or_raise(on_each(devices, start_one))
    time.sleep(max(device.settle_s for device in devices.values()))
    return facts


def refuse_leaks(links: Sequence[AgentLink], emulator: Emulator) -> None:
    """Cut every link, and fail if a flow's packets still arrive. They may then have gone round the emulator all along."""
    if isinstance(emulator, Manual):
        return
    make_safe(emulator)
    for link in links:
        link.ask("node_probe")
    time.sleep(_PROBE_S)
    if reached := [link.name for link in links if link.ask("node_heard")["probe"]]:
        raise HostError(
            f"{', '.join(reached)}: packets still arrive when every link is cut, so the run's figures are not of the "
            "scenario's links. Check the emulator and the shielding, and give each device its 'interface'."
        )


def notes(hosts: Sequence[Mapping[str, Any]]) -> list[str]:
    if behind := [str(host["node"]) for host in hosts if host["behind_s"] > _BEHIND_S]:
        return [
            f"The hosts of nodes {', '.join(behind)} fell over {1e3 * _BEHIND_S:g} ms behind, which their packets' delays "
            "include. Free them of other work, or lower the rates."
        ]
    return []
