"""Spare radios as a scenario's primary users and jammers: which plays each, at what power, and what it then sent."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from channel_models.emulators.command import Command
from channel_models.emulators.states import Played
from radio_node.phy.measuring import Samples
from radio_node.phy.usrp.levels import PEAKS_DB
from radio_node.phy.waveform import FFT_LENGTH, OCCUPIED_CARRIERS
from tne.hosts.link import AgentLink
from tne.hosts.remote_nodes import send_content
from tne.hosts.testbed import Testbed
from tne.planning.plan import Case
from tne.planning.recordings import recorded_samples
from tne.rf import clocks
from topologies.dynamics.occupancy import Edges, timetables
from topologies.dynamics.sites import Emitter, emitters_of
from topologies.dynamics.world import World
from topologies.errors import BadInput

# The noise is flat over so many carriers, which covers the sensed band even on a radio that is not aligned.
_NOISE_CARRIERS = 256
_NOISE_SAMPLES = 1 << 17
# An emitter's output is at most this far under power.max_dbm, which leaves its samples ten bits or so.
_MOST_BACK_OFF_DB = 40
_MOST_BURSTS_A_SECOND = 100
# The share of an occupant's time that may be lost or wrong before a run is refused, and before it gets a note.
_MOST_UNFOLLOWED = 0.25
_MOST_UNPLAYED = 0.02


def name_of(emitter: Emitter) -> str:
    return f"{'primary user' if emitter.is_primary else 'jammer'} {emitter.number}"


def hosts_for(testbed: Testbed, case: Case) -> list[int]:
    """Give the host that plays each occupant: the emitters, and then the hosts with no node. With no emitters, none does."""
    if not testbed.emitters:
        return []
    taken = {*testbed.assign(case.scenario.nodes, case.label).values(), *testbed.emitters}
    spare = [*testbed.emitters, *(n for n, host in testbed.hosts.items() if host.usrp and n not in taken)]
    if (needed := len(case.scenario.occupants)) > len(spare):
        raise BadInput(
            f"{testbed.path}: {case.label} has {needed} primary users and jammers, and {len(spare)} of the radios "
            "are spare. A radio plays one of them, on one channel at a time. Add 'emitters', or use fewer."
        )
    return spare[:needed]


@cache
def _noise(seed: int) -> Samples:
    """Give noise that repeats without a seam, and has a power of 1 in the occupied band."""
    spectrum = np.random.default_rng(seed).standard_normal(2 * _NOISE_SAMPLES).view(np.complex128)
    spectrum[np.abs(np.fft.fftfreq(_NOISE_SAMPLES, 1 / FFT_LENGTH)) > _NOISE_CARRIERS / 2] = 0
    samples = np.fft.ifft(spectrum)
    scale = math.sqrt(_NOISE_CARRIERS / OCCUPIED_CARRIERS / np.mean(np.abs(samples) ** 2))
    return (samples * scale).astype(np.complex64)


def waveform_of(case: Case, emitter: Emitter) -> Samples:
    """Give what an occupant sends, in which a squared magnitude of 1 has the scenario's power."""
    recorded = recorded_samples(
        case, emitter.occupant, 1000 * case.scenario.settings["radio.sample_rate_ksps"]
    )
    return _noise(emitter.number) if recorded is None else recorded


def _output_dbm(case: Case, emitter: Emitter) -> float:
    """Choose a power that keeps to a node's limits, and puts the emitter's best link at about a strong link's loss."""
    settings = case.scenario.settings
    powers = np.abs(waveform_of(case, emitter)) ** 2
    over_db = 10 * math.log10(max(1, powers.mean(), powers.max() / 10 ** (PEAKS_DB / 10)))
    strongest_mw = max(emitter.received_mw(node, emitter.channels[0], 0) for node in emitter.reached)
    wanted_dbm = 10 * math.log10(max(strongest_mw, 1e-30)) + settings["channel.strong_loss_db"]
    most_dbm: float = settings["power.max_dbm"]
    return round(float(min(most_dbm - over_db, max(wanted_dbm, most_dbm - _MOST_BACK_OFF_DB))), 2)


def cast(testbed: Testbed, case: Case, world: World) -> list[Played]:
    hosts = hosts_for(testbed, case)
    return [
        Played(host, _output_dbm(case, emitter))
        for emitter, host in zip(emitters_of(world), hosts, strict=False)
    ]


def who_plays(world: World, played: Sequence[Played]) -> str:
    """Explain the hosts and losses that a scenario does not name itself."""
    parts = [
        f"host {radio.host} plays {name_of(own)}"
        for own, radio in zip(emitters_of(world), played, strict=False)
    ]
    cure = "To raise the losses from such a host, lower its received_dbm or power_dbm."
    return f"Here {', '.join(parts)}. {cure}" if parts else ""


def _rows(edges: Edges) -> list[tuple[int, int, int]]:
    """Give the start, end and channel of each burst, in order."""
    return sorted(
        (*span, channel) for channel, own in edges.items() for span in zip(own[::2], own[1::2], strict=True)
    )


def _unplayable(rows: Sequence[tuple[int, int, int]], change_us: float, duration_s: float) -> str | None:
    """Say why a radio cannot play some bursts, if it needs so long to change its channel."""
    if len(rows) > _MOST_BURSTS_A_SECOND * duration_s:
        return (
            f"has over {_MOST_BURSTS_A_SECOND} bursts a second, which no host keeps up with. Make them longer"
        )
    lost_us = sum(
        min(end_us - start_us, max(0, before[1] + change_us - start_us))
        for before, (start_us, end_us, channel) in pairwise(rows)
        if channel != before[2]
    )
    if lost_us > _MOST_UNFOLLOWED * sum(end_us - start_us for start_us, end_us, _ in rows):
        least_s = change_us / 1e6 / _MOST_UNFOLLOWED
        return (
            f"changes its channel too often for a radio, which needs {change_us / 1e3:g} ms for that. "
            f"Make dwell_s {least_s:g} or more"
        )
    return None


def _unfollowable(rows: Sequence[tuple[int, int, int]], least_s: float) -> str | None:
    """Say why a program that is run for each start and end cannot follow some bursts."""
    lengths_us = [end_us - start_us for start_us, end_us, _ in rows]
    pauses_us = [after[0] - before[1] for before, after in pairwise(rows)]
    for own_us in (lengths_us, pauses_us):
        if sum(us for us in own_us if us < 1e6 * least_s) > _MOST_UNFOLLOWED * sum(own_us):
            return (
                f"has bursts or pauses shorter than the emulator's least_burst_s of {least_s:g} s. "
                "Make them longer, or list spare radios as 'emitters'"
            )
    return None


def refuse_unfit_bursts(testbed: Testbed, case: Case, world: World) -> None:
    settings = case.scenario.settings
    for emitter, edges in zip(
        emitters_of(world), timetables(world.scenario, world.seed or 0, world.duration_us), strict=True
    ):
        fault = None
        if testbed.emitters:
            fault = _unplayable(
                _rows(edges), 1e3 * settings["radio.turnaround_ms"], settings["run.duration_s"]
            )
        elif isinstance(testbed.emulator, Command):
            fault = _unfollowable(_rows(edges), testbed.emulator.least_burst_s)
        if fault:
            raise BadInput(f"{testbed.path}: {case.label}: {name_of(emitter)} {fault}.")


def brief(link: AgentLink, case: Case, emitter: Emitter, edges: Edges, radio: Played, end_us: int) -> None:
    rows = np.array(_rows(edges), "<i8")
    send_content(link, rows.tobytes() + waveform_of(case, emitter).astype("<c8").tobytes())
    link.ask("node_ready_to_play", bursts=len(rows), power_dbm=radio.output_dbm, end_us=end_us)


def played_by(link: AgentLink, gain: float, lead_s: float, end_us: int) -> Edges:
    """Give what an emitter's radio reported as sent, on the controller's clock."""
    link.request("node_played")
    rows = np.frombuffer(link.reply()[1], "<i8").reshape(-1, 3)
    edges: Edges = defaultdict(list)
    for span_us, channel in zip(
        clocks.corrected_us(rows[:, :2], gain, lead_s).clip(0, end_us), rows[:, 2].tolist(), strict=True
    ):
        edges[channel] += span_us.tolist()
    return edges


def shortfalls(world: World, played: Sequence[Edges]) -> Iterator[str]:
    planned = timetables(world.scenario, world.seed or 0, world.duration_us)
    for emitter, *sides in zip(emitters_of(world), planned, played, strict=False):
        wanted_us, sent_us = (sum(end - start for start, end, _ in _rows(edges)) for edges in sides)
        if sent_us < (1 - _MOST_UNPLAYED) * wanted_us:
            yield (
                f"The radio of {name_of(emitter)} sent for {sent_us / wanted_us:.0%} of the time that the scenario asks "
                "for, as it had to retune or its host was late. The figures are of what it sent."
            )
