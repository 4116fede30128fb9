"""Putting the report together, within its size."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from reports.html import capture, changes, charts, coding, sweeps, tables
from reports.html.timeline import timeline
from reports.html.topology import topology
from reports.summary.campaign import Campaign
from reports.summary.group import Group, headlines_of
from reports.summary.notes import about_protocol, coverage, notes, once_each
from reports.verdicts.ranking import rankings

# plotly.js takes half of the page's 10 MB. The cases that are shown in detail share the rest.
_DETAILED_CASES, _DETAILED_IN_A_SWEEP, _DETAILED_IN_A_RANKING = 16, 2, 6
_STRETCHES = 30_000
_LINKS = 12_000
_ROWS = 400
_OVERVIEW_ROWS = 500


def _section(group: Group, sharing: int) -> dict[str, Any]:
    rows = min(50, _ROWS // sharing)
    section: dict[str, Any] = {
        "group": group,
        "headlines": headlines_of(group),
        "coverage": coverage(group),
        "notes": notes(group),
        "details": [tables.runs(group, rows), tables.settings(group)],
        "parts": [],
    }
    if group.first is None:
        return section
    world = group.first.world
    over_time = [*charts.over_time(group), timeline(group, group.first, _STRETCHES // max(3, sharing))]
    section["parts"] = [
        ("Network", [topology(group, world, _LINKS // sharing)], [], "wide"),
        ("Flows", charts.per_flow(group), [tables.flows(group, rows), tables.packets(group, rows)], "thirds"),
        ("Nodes", charts.per_node(group, rows), [tables.nodes(group, rows)], "halves"),
        (
            "Over time",
            [changes.mark(chart, group) for chart in over_time],
            changes.tables(group, rows),
            "thirds",
        ),
    ]
    if coded := coding.coded_rows(group):
        section["parts"].insert(
            2, ("Network coding", coding.charts(group, coded), [coding.table(group, coded)], "halves")
        )
    if group.case.channel == "rf":
        section["parts"].insert(0, ("Radios and hosts", [], [tables.radios(group, rows)], "wide"))
    if sharing <= 4 and (heard := capture.charts(group.first.folder)):
        section["parts"].append(("Captured samples", heard, [], "halves"))
    section["details"] = [
        tables.links(group, world, rows),
        tables.channels(group),
        tables.coordination(group),
        tables.runs(group, rows),
        tables.settings(group),
    ]
    return section


def environment() -> Environment:
    templates = Environment(
        loader=PackageLoader("reports.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.globals["plotly_js"] = get_plotlyjs
    return templates


def render(campaign: Campaign) -> str:
    groups = campaign.groups
    swept = bool(groups[0].case.swept)
    ranked = rankings(groups[:_OVERVIEW_ROWS])
    detailed = groups[
        : _DETAILED_IN_A_RANKING if ranked else _DETAILED_IN_A_SWEEP if swept else _DETAILED_CASES
    ]
    names = list({group.case.topology: None for group in groups})
    several = len(groups) > 1
    return (
        environment()
        .get_template("run.html")
        .render(
            title=", ".join(names) if len(names) <= 4 else f"{len(names)} topologies",
            campaign=campaign,
            unfinished=campaign.unfinished(),
            ranking=tables.ranking(ranked, headlines_of(*groups)) if ranked else None,
            protocols=once_each((g.case.label, note) for g in groups for note in about_protocol(g)),
            overview=tables.overview(groups[:_OVERVIEW_ROWS]) if several else None,
            comparison=sweeps.charts(groups) if swept else charts.comparison(detailed) if several else [],
            sections=[_section(group, len(detailed)) for group in detailed],
            provenance=tables.provenance(groups),
            hosts=tables.hosts(groups),
        )
    )
