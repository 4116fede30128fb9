"""What multicast gains from sharing routes, from broadcasting and from mixing, measured beside the theory."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from radio_node.mac.timing import Timing
from radio_node.phy.error_model import errors_of
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, bars, figure
from reports.html.tables import Table
from reports.statistics import Interval, interval
from tne.campaigns.single import Simulation
from tne.planning.bound import bound_of, routing_bound
from tne.planning.plan import Plan, make_plan
from tne.planning.settings import Given, for_node, resolve
from tne.studies.study import Study
from topologies.catalogue import find
from topologies.dynamics.world import World
from topologies.files.scenario_file import Loaded
from topologies.model.scenario import Flow, Link, Scenario

_REPEAT = 3
_DURATION_S = 60
_WARMUP_S = 15
# Each star's leaves, and the share of DATA frames that each loses.
_STARS = ((4, 0.0), (2, 0.3), (4, 0.1), (4, 0.3), (4, 0.5))
# Each step adds one freedom to the last.
_STEPS: dict[str, dict[str, Any]] = {
    "A flow for each destination": {"coding.enabled": False},
    "Routing": {"coding.enabled": False, "coding.broadcast": False},
    "Broadcast": {"coding.enabled": False},
    "Mixing": {},
}


class _Network(NamedTuple):
    name: str
    scenario: Scenario
    protocol: str = "dsa"


def _star(leaves: int, loss: float) -> _Network:
    settings = for_node(resolve("fast", []))
    timing = Timing(settings)
    snr_db = errors_of(timing.fastest).snr_db(1 - loss, timing.data_bytes) if loss else 30
    ends = tuple(range(2, leaves + 2))
    links = tuple(
        Link(between=(1, leaf), loss_db=settings.power_max_dbm - settings.radio_noise_dbm - snr_db)
        for leaf in ends
    )
    return _Network(
        f"Star of {leaves}, {loss:.0%} loss",
        Scenario(links=links, flows=(Flow(source=1, destinations=ends),)),
    )


def _plan(network: _Network, step: int, seed: int) -> Plan:
    scenario = network.scenario
    if step == 0:
        (flow,) = scenario.flows
        apart = tuple(Flow(source=flow.source, destinations=(end,)) for end in flow.destinations)
        scenario = scenario.model_copy(update={"flows": apart})
    values = {"run.duration_s": _DURATION_S, "run.warmup_s": _WARMUP_S, "mac.protocol": network.protocol}
    overrides = [
        Given(key, value, network.name) for key, value in (values | list(_STEPS.values())[step]).items()
    ]
    return make_plan(
        [network.name],
        repeat=_REPEAT,
        seed=seed,
        overrides=overrides,
        at_hand={network.name: Loaded(scenario)},
    )


def _theory_pps(plan: Plan, step: int) -> float | None:
    world = World(plan.cases[0].scenario)
    bound = bound_of(world)
    rate = routing_bound(world) if 0 < step < len(_STEPS) - 1 else bound.link_rates
    return rate and rate * bound.link_rate_pps


def _measured(network: _Network, seed: int) -> dict[str, Any]:
    plans = [_plan(network, step, seed) for step in range(len(_STEPS))]
    # Where each destination has its own flow, a packet counts once, as it does in a multicast flow.
    rates_pps = [
        [
            Simulation(run).figures()["steady.throughput_pps"] / len(run.case.scenario.flows)
            for run in plan.runs()
        ]
        for plan in plans
    ]
    theory_pps = [_theory_pps(plan, step) for step, plan in enumerate(plans)]
    gains = {
        name.lower(): {
            "measured": interval(b / a for a, b in zip(*runs, strict=True))._asdict(),
            "theory": theory[1] / theory[0] if theory[0] and theory[1] else None,
        }
        for name, runs, theory in zip(
            list(_STEPS)[1:], pairwise(rates_pps), pairwise(theory_pps), strict=True
        )
    }
    steps = [
        {"name": name, "measured_pps": interval(own)._asdict(), "theory_pps": theory}
        for name, own, theory in zip(_STEPS, rates_pps, theory_pps, strict=True)
    ]
    return {"network": network.name, "steps": steps, "gains": gains}


def _cell(measured: dict[str, Any], theory: float | None) -> str:
    return f"{Interval(**measured)} ({'–' if theory is None else f'{theory:.3g}'})"


def _sections(rows: Sequence[dict[str, Any]]) -> list[Section]:
    names = [row["network"] for row in rows]
    traces = [
        bars(step, names, [Interval(**row["steps"][at]["measured_pps"]) for row in rows])
        for at, step in enumerate(_STEPS)
    ]
    chart = Chart(
        "Throughput at each step",
        "",
        figure(traces, axis("", type="category"), axis("Throughput (packets/s)")),
    )
    gains = [
        [row["network"], *(_cell(gain["measured"], gain["theory"]) for gain in row["gains"].values())]
        for row in rows
    ]
    rates = [
        [row["network"], *(_cell(step["measured_pps"], step["theory_pps"]) for step in row["steps"])]
        for row in rows
    ]
    method = (
        "The start is a unicast flow to each destination. Routing lets destinations share a packet along a common way. "
        "Broadcast lets one frame reach several neighbours, and resends what each lacks. Mixing is network coding. "
        f"Each figure is of {_REPEAT} runs of {_DURATION_S} s, less the first {_WARMUP_S} s. In brackets is the theory: "
        "the exact bound with those freedoms, which has no overhead, and blocks of any length."
    )
    return [
        Section(
            "Gain of each step over the last",
            [method],
            tables=[Table("Gains", ["Network", *list(_STEPS)[1:]], gains)],
        ),
        Section(
            "Packets a second",
            charts=[chart],
            tables=[Table("Throughput", ["Network", *_STEPS], rates)],
            columns="wide",
        ),
    ]


def _finding(row: dict[str, Any]) -> str:
    gain = row["gains"]["mixing"]
    measured = Interval(**gain["measured"])
    is_shown = abs((measured.mean or 0) - 1) > (measured.half_width or 0)
    doubt = "" if is_shown else ", which these runs cannot tell from no change"
    return (
        f"{row['network']}: mixing gives {measured} times the throughput of routing with broadcast{doubt}. "
        f"In theory it could give {gain['theory']:.2f} times."
    )


def compute(seed: int) -> Study:
    butterfly = find("butterfly").scenario
    networks = [_Network(f"Butterfly, {protocol}", butterfly, protocol) for protocol in ("dsa", "tdma")]
    rows = [_measured(network, seed) for network in (*networks, *(_star(*star) for star in _STARS))]
    findings = [_finding(row) for row in rows if row["gains"]["mixing"]["theory"]]
    return Study({"networks": rows}, Article("What network coding gains", findings, _sections(rows)))
