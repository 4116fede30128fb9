"""Running the evaluation, and putting its report together."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from reports.campaign import Campaign
from reports.group import Group
from reports.headlines import BOUND_SHARE, COSTS, ENERGY, THROUGHPUT
from reports.html import charts, sweeps
from reports.html.article import Article, Section
from reports.html.differences import change_table, side_by_side
from reports.html.figure import Chart, axis, figure
from reports.html.tables import Table
from reports.html.topology import topology
from reports.verdicts.comparison import Comparison
from tne.errors import RunError
from tne.paper.claims import NO, UNSURE, YES, claims
from tne.plan import Plan, make_plan
from tne.settings import Given, parse_sweep
from tne.store import files
from tne.studies import study
from topologies.errors import BadInput

_UNICAST, _SIZE = ("line", "ring", "grid"), "coding.block_size"
_STUDIES = ("field-size", "preconditioning", "decoding")
_PARTS = ("unicast", "butterfly", "fast")
_CAVEAT = (
    "The paper's figures were not available, so the topologies are reconstructed from its text, and nothing is tuned to "
    "its claims. A claim that is not reproduced may differ for that reason, or because this is a model and not its testbed."
)


def _by_size(groups: list[Group], key: str, title: str, unit: str) -> Chart:
    sizes = [group.case.swept[_SIZE] for group in groups]
    traces = [
        sweeps.curve(f"node {node['id']}", sizes, [group.over_runs("nodes", row, key) for group in groups])
        for row, node in enumerate(groups[0].complete[0]["nodes"])
    ]
    return Chart(title, "", figure(traces, axis("Block size (packets)"), axis(f"{title} ({unit})")))


def _map(group: Group) -> list[Chart]:
    return [topology(group, group.first.world, 100)] if group.first else []


def evaluate(
    folder: Path, repeat: int, duration: str | None, command: str, run: Callable[[Plan, Path], Campaign]
) -> Article:
    """`duration` replaces the paper profile's."""
    if folder.exists() and (
        folder.is_file() or (any(folder.iterdir()) and not (folder / "unicast/campaign.json").exists())
    ):
        raise BadInput(f"{folder}: holds other files. Choose a new or empty folder for --out.")
    overrides = [] if duration is None else [Given("run.duration_s", duration, "--duration")]
    sizes = [parse_sweep(f"{_SIZE}={','.join(map(str, range(2, 11)))}")]
    plans = [
        make_plan(_UNICAST, repeat=repeat, profile="paper", overrides=overrides),
        make_plan(["butterfly"], repeat=repeat, profile="paper", overrides=overrides, sweeps=sizes),
        make_plan([*_UNICAST, "butterfly"], repeat=repeat, profile="fast"),
    ]
    unicast, butterfly, fast = results = [
        run(plan, folder / part) for plan, part in zip(plans, _PARTS, strict=True)
    ]
    if failed := [
        f"{each['name']} failed: {each['error']}" for result in results for each in result.unfinished()
    ]:
        raise RunError("\n".join(failed[:10]))
    studies = {name: study.compute(name, seed=1) for name in _STUDIES}
    by_size = {group.case.swept[_SIZE]: group for group in butterfly.groups}
    found = claims(
        {group.case.label: group for group in unicast.groups},
        by_size,
        {name: s.data for name, s in studies.items()},
    )

    counts = Counter(claim.verdict for claim in found)
    method = (
        f"Each ordering is tested on the differences within {repeat} seeded runs. It is reproduced if every 95% interval is "
        "above zero, and not reproduced if one is clearly below."
    )
    sections = [
        Section(
            "The paper's claims",
            [method],
            tables=[Table("Claims", ["Subject", "Claim", "Verdict", "Evidence"], found, prose=True)],
        )
    ]
    sections += [
        Section(f"The {g.case.label}", charts=_map(g) + charts.per_node(g, 7)[:3], columns="thirds")
        for g in unicast.groups
    ]
    by_block = [
        sweeps.chart(butterfly.groups, _SIZE, THROUGHPUT),
        _by_size(butterfly.groups, "energy_mj", "Energy", "mJ"),
        _by_size(butterfly.groups, "backlog_mean", "Backlog", "packets"),
    ]
    sections.append(
        Section("The butterfly, by block size", charts=_map(by_size[4]) + by_block, columns="thirds")
    )
    sections.append(
        Section(
            "The butterfly over time, with blocks of 4", charts=charts.over_time(by_size[4]), columns="thirds"
        )
    )
    for done in studies.values():
        first, *rest = done.article.sections
        sections += [
            replace(
                first,
                heading=f"{done.article.title}: {first.heading}",
                text=[*done.article.findings, *first.text],
            ),
            *rest[:1],
        ]

    # The default block size is 4, so that case is the paper profile's butterfly.
    plain = replace(by_size[4], case=by_size[4].case.model_copy(update={"label": "butterfly", "swept": {}}))
    profiles = Comparison([replace(unicast, groups=[*unicast.groups, plain]), fast], ["paper", "fast"])
    sections.append(
        Section(
            "The fast profile against the paper's",
            ["Before is paper, and after is fast.", *profiles.warnings],
            [side_by_side(profiles, metric) for metric in (THROUGHPUT, BOUND_SHARE, ENERGY)],
            [
                change_table(
                    [row for row in profiles.sides[0].differences if row.metric in (THROUGHPUT, *COSTS)]
                )
            ],
            "thirds",
        )
    )

    summary = "Of {} claims, {} are reproduced, {} are not, and {} are inconclusive.".format(
        len(found), *map(counts.__getitem__, (YES, NO, UNSURE))
    )
    article = Article("The paper's evaluation", [summary, _CAVEAT], sections, command)
    files.write(
        folder / "claims.json", files.as_json({"format": 1, "claims": [claim._asdict() for claim in found]})
    )
    files.write(folder / "report.html", article.render().encode())
    return article
