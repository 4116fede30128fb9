"""The backend of `--channel rf`: every node has its own host, with a USRP or another device, and runs on the wall clock."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from channel_models.emulators import states
from channel_models.emulators.seam import State
from radio_node.actions import Deliver
from radio_node.host.agent import LOADING_S
from radio_node.host.steps import unpack_steps
from radio_node.node import Status
from radio_node.phy.usrp.setup import SOFTWARE_NAME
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
from tne.rf import clocks, devices, emitters
from tne.rf.emulation import Changes, emulator_of, refuse_unfit, safe_around
from tne.rf.offsets import align
from tne.store.logs import LogWriter
from tne.store.received import ReceivedFiles
from topologies.dynamics.occupancy import Edges, timetables
from topologies.dynamics.sites import emitters_of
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
        if case.has_devices:
            devices.refuse_unfit(testbed, case)
        for host in (*(() if case.has_devices else placement.values()), *emitters.hosts_for(testbed, case)):
            _refuse_slow_retune(testbed, host, scenario.settings)
        by_seed = scenario.settings["channel.shadowing_db"] or scenario.occupants
        for seed in plan.seeds if by_seed else plan.seeds[:1]:
            world = World(scenario, seed)
            played = emitters.cast(testbed, case, world)
            planned = states.states(world, placement, played, case.has_devices)
            hint = (
                emitters.who_plays(world, played)
                + " A device counts as putting out its output_dbm." * case.has_devices
            )
            refuse_unfit(testbed, case.label, scenario.settings, planned, hint.strip())
            emitters.refuse_unfit_bursts(testbed, case, world)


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


def open_radio(
    link: AgentLink, testbed: Testbed, host: int, settings: Mapping[str, Any], is_emitter: bool = False
) -> dict[str, Any]:
    usrp = testbed.usrp(host)
    link.request(
        "node_open",
        setup=usrp.setup,
        is_emitter=is_emitter,
        calibration=usrp.points,
        rx_gain_db=usrp.rx_gain_db,
        settings=asdict(for_node(settings)),
    )
    found, _ = link.reply(silent_s=LOADING_S)
    found["is_software"] = found.pop("name") == SOFTWARE_NAME
    return {"usrp": usrp.setup.name, "calibration": usrp.points, "rx_gain_db": usrp.rx_gain_db, **found}


class RadioBackend:
    is_exclusive = True

    def __init__(self, executor: SshExecutor, testbed: Testbed, view: View) -> None:
        self._executor = executor
        self._testbed = testbed
        self._view = view

    def run(self, run: Run, folder: Path, logs: LogWriter, progress: Progress, metadata: RunMetadata) -> None:
        remote = self._executor.remote_run(run)
        lab = _RadioRun(run, self._testbed, remote.placement)

        def store(node: int, drained: dict[str, bytes]) -> None:
            drift = lab.drifts.get(remote.placement[node], (0, 0))
            logs.add(node, clocks.retimed(drained, *drift, run.duration_us))

        try:
            # The radios fall silent first, and then the emulator is made safe.
            with (
                safe_around(emulator_of(self._testbed)),
                remote.agents(run, folder, store) as (links, names),
                remote.other_agents(run, [radio.host for radio in lab.played]) as spare,
            ):
                lab.open({remote.placement[node]: link for node, link in links.items()} | spare, names)
                entries = lab.brief(names)
                with lab.running() as changes, offered(folder.parents[1], entries):
                    for line in invitation(run, folder.parents[1]):
                        self._view.say(line)
                    self._watch(run, lab, ReceivedFiles(folder, run.case), changes, progress)
                metadata.played = lab.conclude()
                if run.case.has_devices:
                    devices.refuse_leaks([*links.values()], emulator_of(self._testbed))
                logs.put("emulator", {"t_us": "i8", "end_us": "i8"}, changes.made_us)
        finally:
            metadata.hosts = [
                facts | lab.facts.get(host, {}) for host, facts in remote.facts_by_host().items()
            ]
        metadata.notes = _notes(
            metadata.hosts, run.case.scenario.settings["radio.noise_dbm"], changes.latest_s
        )
        metadata.notes += emitters.shortfalls(lab.world, metadata.played)

    def _watch(
        self, run: Run, lab: "_RadioRun", files: ReceivedFiles, changes: Changes, progress: Progress
    ) -> None:
        nodes = {host: node for node, host in lab.placement.items()}
        running = dict(lab.links)
        while running:
            time.sleep(_POLL_S)
            changes.raise_any_failure()
            statuses = {}
            for host, link in list(running.items()):
                link.request("node_poll")
                fields, blob = link.reply()
                if fields["status"]:
                    statuses[nodes[host]] = Status(*fields["status"])
                for packet in unpack_steps(fields["steps"], blob)[0]:
                    if isinstance(packet, Deliver):
                        files.deliver(nodes[host], packet)
                if fields["over"]:
                    del running[host]
            now_s = min(max(0, time.monotonic() - lab.zero_s), run.duration_us / 1e6)
            self._view.show(run, now_s, statuses.copy)
            progress(min(0.999, 1e6 * now_s / run.duration_us))


class _RadioRun:
    """The steps of one run, which the radios of nodes and of emitters go through alike. All is by host."""

    def __init__(self, run: Run, testbed: Testbed, placement: dict[int, int]) -> None:
        self._run = run
        self._testbed = testbed
        self.placement = placement
        self.world = World(run.case.scenario, run.seed)
        self.played = emitters.cast(testbed, run.case, self.world)
        self.links: dict[int, AgentLink] = {}
        self.facts: dict[int, dict[str, Any]] = {}
        # What each radio's clock gains in a second, and how long before the start it was right.
        self.drifts: dict[int, tuple[float, float]] = {}
        self._clocks: dict[int, clocks.Offset] = {}
        self.zero_s = 0.0

    def _states(self) -> Iterator[State]:
        return states.states(self.world, self.placement, self.played, self._run.case.has_devices)

    def open(self, links: dict[int, AgentLink], logs: dict[int, str]) -> None:
        """Open the USRPs, put the emulator in the run's first state, and then start any other devices."""

        def open_one(host: int) -> dict[str, Any]:
            is_emitter = host not in self.placement.values()
            return open_radio(links[host], self._testbed, host, self._run.case.scenario.settings, is_emitter)

        self.links = links
        emulator = emulator_of(self._testbed)
        hosts = self._testbed.hosts
        self.facts = all_or_raise(on_each([host for host in links if hosts[host].usrp], open_one))
        if others := {
            node: device for node, host in self.placement.items() if (device := hosts[host].device)
        }:
            states.apply(emulator, next(self._states()))
            started = devices.start(
                others, {node: links[host] for node, host in self.placement.items()}, logs
            )
            self.facts |= {self.placement[node]: facts for node, facts in started.items()}
            return
        offsets_ppm = align(links, emulator, self._states())
        for host, facts in self.facts.items():
            facts["offset_ppm"] = offsets_ppm.get(host)

    def brief(self, logs: dict[int, str]) -> dict[int, Entry]:
        """Tell each what to do, and give the ways into the nodes that carry IP. `logs` has each node's name for its log."""
        run = self._run
        configs = {config.id: config for config in node_configs(run)}

        def get_ready(node: int) -> Entry | None:
            link = self.links[self.placement[node]]
            send_config(link, "node_ready", configs[node], run.duration_us, logs[node])
            if not (words := link.reply()[0]["entry"]):
                return None
            hops = route(self._testbed.hosts[self.placement[node]].ssh, self._testbed.ssh_config)
            return Entry(words, command_for(hops))

        planned = timetables(self.world.scenario, run.seed, run.duration_us)
        for emitter, edges, radio in zip(emitters_of(self.world), planned, self.played, strict=False):
            emitters.brief(self.links[radio.host], run.case, emitter, edges, radio, run.duration_us)
            self.facts[radio.host] |= {"plays": emitters.name_of(emitter), "output_dbm": radio.output_dbm}
        return {node: entry for node, entry in all_or_raise(on_each(configs, get_ready)).items() if entry}

    @contextmanager
    def running(self) -> Iterator[Changes]:
        """Start all radios at one time, and change the emulator on time during the block."""

        def start(host: int) -> None:
            self.links[host].ask("node_go", zero_us=round(1e6 * (self.zero_s + self._clocks[host].offset_s)))

        self._clocks = {host: clocks.measure(link) for host, link in self.links.items()}
        self.zero_s = time.monotonic() + _LEAD_S
        all_or_raise(on_each(self.links, start))
        planned = self._states()
        end_s = self.zero_s + self._run.duration_us / 1e6
        changes = Changes(emulator_of(self._testbed), next(planned), planned, self.zero_s, end_s)
        try:
            yield changes
        except BaseException:
            for link in self.links.values():
                link.close()  # before the wait for an emulator that may be hanging
            raise
        finally:
            changes.stop()
        changes.confirm()

    def conclude(self) -> list[Edges]:
        """Measure the clocks again, and give what the emitters sent."""
        for host, link in self.links.items():
            before = self._clocks[host]
            after = clocks.measure(link)
            self.drifts[host] = clocks.drift(before, after), self.zero_s - before.at_s
            self.facts[host] |= link.ask("node_health") | {
                "clock_offset_s": [before.offset_s, after.offset_s],
                "clock_uncertainty_s": max(before.uncertainty_s, after.uncertainty_s),
            }
        return [
            emitters.played_by(self.links[radio.host], *self.drifts[radio.host], self._run.duration_us)
            for radio in self.played
        ]


def _notes(hosts: list[dict[str, Any]], noise_dbm: float, latest_s: float | None) -> list[str]:
    notes = [
        f"Uncalibrated: the power of {host['plays']} rests on a guess at its radio."
        for host in hosts
        if "plays" in host and not host["calibrated"]
    ]
    notes += devices.notes([host for host in hosts if "device" in host])
    hosts = [host for host in hosts if "plays" not in host and "usrp" in host]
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
