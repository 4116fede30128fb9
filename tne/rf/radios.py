"""The backend of `--channel rf`: every node has its own host and radio, and runs on the wall clock."""

import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from channel_models.emulators import states
from radio_node.actions import Deliver
from radio_node.host.agent import LOADING_S
from radio_node.host.steps import unpack_steps
from radio_node.node import Status
from tne.engine.assembly import node_configs
from tne.engine.backends import Progress, RunMetadata, View
from tne.engine.entries import Entry, invitation, offered
from tne.hosts.connections import all_or_raise, on_each
from tne.hosts.link import AgentLink
from tne.hosts.openssh import command_for
from tne.hosts.remote_nodes import send_config
from tne.hosts.ssh_config import route
from tne.hosts.ssh_executor import SshExecutor
from tne.hosts.testbed import Testbed
from tne.planning.plan import Plan, Run
from tne.planning.settings import for_node, usual_retune_ms
from tne.rf import clocks
from tne.rf.emulation import Changes, emulator_of, refuse_unfit, safe_around
from tne.rf.offsets import align
from tne.store.logs import LogWriter
from tne.store.received import ReceivedFiles
from topologies.dynamics.world import World
from topologies.errors import BadInput

# From the order to start until the start.
_LEAD_S = 0.5
_POLL_S = 0.2
_LATE_CHANGE_S = 0.5
_NOISIER_DB = 6
# A B200 recalibrates when it tunes further than this. Each of its two oscillators then takes up to three steps of 50 ms.
_B200_REACH_GHZ = 0.1
_B200_RECALIBRATION_MS = 300


def refuse_unfit_plan(testbed: Testbed, plan: Plan) -> None:
    """Refuse a plan that the testbed cannot run, before any host is contacted."""
    for case in plan.cases:
        placement = testbed.assign(case.scenario.nodes, case.label)
        scenario = case.scenario
        for host in placement.values():
            _refuse_slow_retune(testbed, host, scenario.settings)
        by_seed = scenario.settings["channel.shadowing_db"] or scenario.occupants
        for seed in plan.seeds if by_seed else plan.seeds[:1]:
            refuse_unfit(
                testbed, case.label, scenario.settings, states.states(World(scenario, seed), placement)
            )


def _refuse_slow_retune(testbed: Testbed, host: int, settings: Mapping[str, Any]) -> None:
    channels_ghz = settings["radio.channels_ghz"]
    span_ghz = round(max(channels_ghz) - min(channels_ghz), 9)
    needed_ms = usual_retune_ms(settings["radio.turnaround_ms"]) + _B200_RECALIBRATION_MS
    if (
        testbed.usrp(host).kind == "b200"
        and span_ghz > _B200_REACH_GHZ
        and settings["radio.retune_ms"] < needed_ms
    ):
        raise BadInput(
            f"{testbed.path}: {testbed.name(host)} has a B200, which stops to recalibrate when it tunes over 100 MHz, "
            f"and the channels span {1e3 * span_ghz:g} MHz. Bring them closer, or set radio.retune_ms to {needed_ms}."
        )


def open_radio(link: AgentLink, testbed: Testbed, host: int, settings: Mapping[str, Any]) -> dict[str, Any]:
    usrp = testbed.usrp(host)
    link.request(
        "node_open",
        setup=usrp.setup,
        calibration=usrp.points,
        rx_gain_db=usrp.rx_gain_db,
        settings=asdict(for_node(settings)),
    )
    found, _ = link.reply(silent_s=LOADING_S)
    return {"usrp": usrp.setup.name, "calibration": usrp.points, "rx_gain_db": usrp.rx_gain_db, **found}


class RadioBackend:
    is_exclusive = True

    def __init__(self, executor: SshExecutor, testbed: Testbed, view: View) -> None:
        self._executor = executor
        self._testbed = testbed
        self._emulator = emulator_of(testbed)
        self._view = view

    def run(self, run: Run, folder: Path, logs: LogWriter, progress: Progress, metadata: RunMetadata) -> None:
        remote = self._executor.remote_run(run)
        settings = run.case.scenario.settings
        world = World(run.case.scenario, run.seed)
        planned = states.states(world, remote.placement)
        drifts: dict[int, tuple[float, float]] = {}

        def store(node: int, drained: dict[str, bytes]) -> None:
            logs.add(node, clocks.retimed(drained, *drifts.get(node, (0, 0)), run.duration_us))

        try:
            # The radios fall silent first, and then the emulator is made safe.
            with safe_around(self._emulator), remote.agents(run, folder, store) as (links, names):
                configs = {config.id: config for config in node_configs(run)}
                hosts = remote.placement
                opened = all_or_raise(
                    on_each(links, lambda n: open_radio(links[n], self._testbed, hosts[n], settings))
                )
                by_host = {hosts[node]: link for node, link in links.items()}
                offsets_ppm = align(by_host, self._emulator, states.states(world, hosts))

                def get_ready(node: int) -> Entry | None:
                    remote.facts[node] |= opened[node] | {"offset_ppm": offsets_ppm.get(hosts[node])}
                    send_config(links[node], "node_ready", configs[node], run.duration_us, names[node])
                    if not (words := links[node].reply()[0]["entry"]):
                        return None
                    hops = route(self._testbed.hosts[hosts[node]].ssh, self._testbed.ssh_config)
                    return Entry(words, command_for(hops))

                entries = {n: entry for n, entry in all_or_raise(on_each(links, get_ready)).items() if entry}
                before = {node: clocks.measure(link) for node, link in links.items()}
                zero_s = time.monotonic() + _LEAD_S
                all_or_raise(
                    on_each(
                        links,
                        lambda n: links[n].ask("node_go", zero_us=round(1e6 * (zero_s + before[n].offset_s))),
                    )
                )
                changes = Changes(
                    self._emulator, next(planned), planned, zero_s, zero_s + run.duration_us / 1e6
                )
                try:
                    with offered(folder.parents[1], entries):
                        for line in invitation(run, folder.parents[1]):
                            self._view.say(line)
                        self._watch(run, links, ReceivedFiles(folder, run.case), changes, zero_s, progress)
                except BaseException:
                    for link in links.values():
                        link.close()  # before the wait for an emulator that may be hanging
                    raise
                finally:
                    changes.stop()
                changes.confirm()
                for node, link in links.items():
                    after = clocks.measure(link)
                    drifts[node] = clocks.drift(before[node], after), zero_s - before[node].at_s
                    remote.facts[node] |= link.ask("node_health") | {
                        "clock_offset_s": [before[node].offset_s, after.offset_s],
                        "clock_uncertainty_s": max(before[node].uncertainty_s, after.uncertainty_s),
                    }
        finally:
            metadata.hosts = remote.hosts()
        metadata.notes = _notes(metadata.hosts, settings["radio.noise_dbm"], changes.latest_s)

    def _watch(
        self,
        run: Run,
        links: dict[int, AgentLink],
        files: ReceivedFiles,
        changes: Changes,
        zero_s: float,
        progress: Progress,
    ) -> None:
        running = dict(links)
        while running:
            time.sleep(_POLL_S)
            changes.raise_any_failure()
            statuses = {}
            for node, link in list(running.items()):
                link.request("node_poll")
                fields, blob = link.reply()
                statuses[node] = Status(*fields["status"])
                for packet in unpack_steps(fields["steps"], blob)[0]:
                    if isinstance(packet, Deliver):
                        files.deliver(node, packet)
                if fields["over"]:
                    del running[node]
            now_s = min(max(0, time.monotonic() - zero_s), run.duration_us / 1e6)
            self._view.show(run, now_s, statuses.copy)
            progress(min(0.999, 1e6 * now_s / run.duration_us))


def _notes(hosts: list[dict[str, Any]], noise_dbm: float, latest_s: float | None) -> list[str]:
    notes = []
    if uncalibrated := [str(host["node"]) for host in hosts if not host["calibrated"]]:
        notes.append(
            f"Uncalibrated: the powers and energies of nodes {', '.join(uncalibrated)} rest on a guess at their radios."
        )
    if noisy := [
        str(h["node"]) for h in hosts if h["calibrated"] and max(h["noise_dbm"]) > noise_dbm + _NOISIER_DB
    ]:
        notes.append(f"The noise at nodes {', '.join(noisy)} is over {_NOISIER_DB} dB above radio.noise_dbm.")
    if clipped := [str(host["node"]) for host in hosts if host["clipped"]]:
        notes.append(
            f"The receivers of nodes {', '.join(clipped)} clipped, which loses frames. Lower their rx_gain_db."
        )
    if unaligned := [str(host["node"]) for host in hosts if host["offset_ppm"] is None]:
        notes.append(
            f"No other radio heard nodes {', '.join(unaligned)} before the run, so their frequencies are not corrected. "
            "If they should have links, run `tne testbed survey`."
        )
    if latest_s and latest_s > _LATE_CHANGE_S:
        notes.append(
            f"The emulator was up to {latest_s:.1f} s late with a change, which the times to recover include."
        )
    return notes
