"""The report of the paper's evaluation."""

from collections import Counter
from dataclasses import replace
from typing import Literal

from reports.html import charts, sweeps
from reports.html.article import Article, Section
from reports.html.differences import change_table
from reports.html.figure import Chart, axis, figure
from reports.html.tables import BAD, GOOD, UNSURE, Cell, Table
from reports.html.topology import layout, topology
from reports.statistics import interval
from reports.summary.curves import curves
from reports.summary.group import Group
from reports.summary.headlines import BOUND_SHARE, ENERGY, THROUGHPUT
from reports.verdicts.comparison import Comparison
from tne.studies.paper import claims, reconstructions
from tne.studies.paper.evaluation import SIZE, Evaluation, by_size

_TONES = {claims.YES: GOOD, claims.NO: BAD, claims.UNSURE: UNSURE}
_ASSUMPTIONS = (
    "The paper's figures were not available, so these are assumptions: the topologies and which of their links are weak, "
    "a saturated source, the RTS interval, and that its rankings leave out the source. A claim that is not reproduced may "
    "differ for one of those reasons, or because this is a model and not its testbed. One rule was chosen to fit the "
    "paper's figures, and its claim is marked as fitted."
)


def _findings(done: Evaluation) -> list[str]:
    counts = Counter(claim.verdict for claim in done.claims)
    order = (claims.YES, claims.NO, claims.UNSURE, claims.FITTED, claims.NOT_TESTED)
    found = [f"Of {len(done.claims)} claims: {', '.join(f'{counts[word]} {word}' for word in order)}."]
    if done.varied:
        held = [numbers for claim in done.claims if (numbers := done.holding(claim)) is not None]
        found.append(
            f"Of the {len(held)} claims that runs can test, {sum(map(bool, held))} hold in at least one of "
            f"{len(done.varied)} reconstructions, and {sum(2 * len(some) > len(done.varied) for some in held)} in most."
        )
    return [*found, _ASSUMPTIONS + ("" if done.varied else " --vary N tries other assumptions.")]


def _claims(done: Evaluation) -> Section:
    method = (
        f"Each ordering is tested on the differences within {len(done.unicast.groups[0].runs)} seeded runs. It is "
        "reproduced if every 95% interval is above zero, and not reproduced if one is clearly not."
    )
    heads = ["Subject", "Claim", "Verdict", *(["Holds in"] if done.varied else []), "Evidence"]
    rows = []
    for claim in done.claims:
        numbers = done.holding(claim)
        share = "–" if numbers is None else f"{len(numbers) / len(done.varied):.0%}"
        verdict = Cell(claim.verdict, _TONES.get(claim.verdict, ""))
        rows.append([claim.subject, claim.text, verdict, *([share] if done.varied else []), claim.evidence])
    return Section("The paper's claims", [method], tables=[Table("Claims", heads, rows, prose=True)])


def _reconstructions(done: Evaluation) -> Section:
    names = list(done.varied[0][0].scenarios)
    rows = [
        [
            *(
                guess.number,
                f"{guess.rate_pps:g}" if guess.rate_pps else "saturated",
                f"{guess.rts_interval_s:g}",
            ),
            *(", ".join(guess.weak_links(name)) or "none" for name in names),
            sum(bool(claim.holds) for claim in found),
        ]
        for guess, found in done.varied
    ]
    heads = [
        "Number",
        "Load (packets/s)",
        "RTS interval (s)",
        *(f"Weak in the {n}" for n in names),
        "Claims that hold",
    ]
    text = [
        f'"Holds in" is the share of these {len(rows)} in which the claim is true. {reconstructions.METHOD}',
        "Their scenario files and results are under reconstructions/, and claims.json lists those in which each holds.",
    ]
    return Section(
        "The reconstructions", text, tables=[Table("Reconstructions", heads, rows, prose=True)], folded=True
    )


def _of_nodes(groups: list[Group], key: Literal["energy_mj", "backlog_mean"], title: str, unit: str) -> Chart:
    sizes = [group.case.swept[SIZE] for group in groups]
    traces = [
        sweeps.curve(
            f"node {node['id']}",
            sizes,
            [interval(run["nodes"][row][key] for run in group.complete) for group in groups],
        )
        for row, node in enumerate(groups[0].complete[0]["nodes"])
    ]
    return Chart(title, "", figure(traces, axis("Block size (packets)"), axis(f"{title} ({unit})")))


def _map(group: Group) -> list[Chart]:
    return [topology(group, group.first.world, *layout(group.first.world), 100)] if group.first else []


def _runs(done: Evaluation) -> list[Section]:
    groups = done.butterfly.groups
    four = by_size(done.butterfly.groups)[4]
    by_block = [
        sweeps.chart(THROUGHPUT.title, curves({"": groups}, SIZE, THROUGHPUT)),
        _of_nodes(groups, "energy_mj", "Radiated energy", "mJ"),
        _of_nodes(groups, "backlog_mean", "Backlog", "packets"),
    ]
    parts = {
        f"The {group.case.label}": _map(group) + charts.per_node(group, 7)[:3]
        for group in done.unicast.groups
    }
    parts["The butterfly, by block size"] = _map(four) + by_block
    parts["The butterfly over time, with blocks of 4"] = [
        charts.flows_over_time(four),
        *charts.nodes_over_time(four),
    ]
    return [Section(heading, charts=drawn, columns="thirds") for heading, drawn in parts.items()]


def _studies(done: Evaluation) -> list[Section]:
    sections = []
    for article in (study.article for study in done.studies.values()):
        first, *rest = article.sections
        heading = f"{article.title}: {first.heading}"
        sections += [replace(first, heading=heading, text=[*article.findings, *first.text]), *rest[:1]]
    return sections


def _profiles(done: Evaluation) -> Section:
    # The default block size is 4, so that case is the paper profile's butterfly.
    four = by_size(done.butterfly.groups)[4]
    plain = replace(four, case=four.case.model_copy(update={"label": "butterfly", "swept": {}}))
    profiles = Comparison(
        [replace(done.unicast, groups=[*done.unicast.groups, plain]), done.fast], ["paper", "fast"]
    )
    return Section(
        "The fast profile against the paper's",
        ["Before is paper, and after is fast.", *profiles.warnings],
        [sweeps.chart(metric.title, profiles.curves(metric)) for metric in (THROUGHPUT, BOUND_SHARE, ENERGY)],
        [
            change_table(
                [row for row in profiles.sides[0].differences if row.metric.is_steady and row.metric.is_gated]
            )
        ],
        "thirds",
    )


def article(done: Evaluation, command: str) -> Article:
    varied = [_reconstructions(done)] if done.varied else []
    sections = [_claims(done), *varied, *_runs(done), *_studies(done), _profiles(done)]
    return Article("The paper's evaluation", _findings(done), sections, command)
