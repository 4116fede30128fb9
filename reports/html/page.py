"""Putting the report together, within its size."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs, get_plotlyjs_version

from reports.html import (
    capture,
    changes,
    charts,
    coding,
    explanation,
    link_use,
    requirements,
    spectrum,
    sweeps,
    tables,
    window,
)
from reports.html.figure import Chart
from reports.html.player import player
from reports.html.timeline import timeline
from reports.html.topology import layout, topology
from reports.stored import RunLogs
from reports.summary.campaign import Campaign
from reports.summary.group import Group, headlines_of
from reports.summary.note_codes import once_each
from reports.summary.notes import notes, what_sets_apart
from reports.summary.reading import columns_of
from reports.summary.series import over_time, recorded_names
from reports.verdicts.ranking import rankings
from reports.verdicts.requirements import findings, reach, tally

# plotly.js takes half of the page's 10 MB. The cases that are shown in detail share the rest.
_DETAILED_CASES = 16
_PLAYER_NUMBERS = 400_000
_STRETCHES = 30_000
_LINKS = 12_000
_ROWS = 400
_RECORDED = 9
_RANKED_CASES = 500

# A heading, its charts and tables, and the class that lays the charts out.
_Part = tuple[str, Sequence[Chart], Sequence[tables.Table], str]


def _brief_section(group: Group) -> dict[str, Any]:
    return {
        "group": group,
        "window": window.in_words(group),
        "notes": notes(group),
        "figures": tables.figures(group),
    }


def _section(group: Group, sharing: int) -> dict[str, Any]:
    rows = min(50, _ROWS // sharing)
    section: dict[str, Any] = {
        "group": group,
        "headlines": headlines_of(group),
        "window": window.in_words(group),
        "notes": notes(group),
        "details": [tables.runs(group, rows), tables.settings(group)],
        "parts": [],
        "player": None,
    }
    if group.first is None:
        return section
    listed = tables.runs(group, rows)
    recorded = [
        window.shaded(sweeps.chart(name, over_time({"": [group]}, name)), group)
        for name in recorded_names([group])[:_RECORDED]
    ]
    parts, section["player"] = _parts(group.alike, group.first, sharing, rows)
    section["parts"] = [*parts, ("Recorded by plugins", recorded, [], "thirds")]
    of_nodes = (
        [] if group.is_from_outside else [tables.channels(group.alike), tables.coordination(group.alike)]
    )
    section["details"] = [*of_nodes, listed, tables.settings(group)]
    return section


def _parts(
    group: Group, first: RunLogs, sharing: int, rows: int
) -> tuple[list[_Part], dict[str, Any] | None]:
    """Give the parts of a case's section, and the data of its player. Devices have only those of their flows."""
    at, pairs = layout(first.world)
    network: _Part = ("Network", [topology(group, first.world, at, pairs, _LINKS // sharing)], [], "wide")
    flows = (
        "Flows",
        charts.per_flow(group),
        [tables.flows(group, rows), tables.packets(group, rows)],
        "thirds",
    )

    def in_time(more: Sequence[Chart]) -> _Part:
        marked = [
            changes.mark(window.shaded(chart, group), group)
            for chart in (charts.flows_over_time(group), *more)
        ]
        return "Over time", marked, changes.tables(group, rows), "thirds" if more else "wide"

    if group.is_from_outside:
        return [
            ("Devices and hosts", [], [tables.devices(group, rows)], "wide"),
            network,
            flows,
            in_time([]),
        ], None
    coded = coding.coded_rows(group)
    parts: list[_Part] = [
        ("Radios and hosts", [], [tables.radios(group, rows)] if group.case.channel == "rf" else [], "wide"),
        network,
        ("Sharing the spectrum", spectrum.charts(first), spectrum.tables(group, rows), "wide"),
        ("Losses and delay", explanation.charts(group, first), [], "halves"),
        flows,
        *(
            [("Network coding", coding.charts(group, coded), [coding.table(group, coded)], "halves")]
            if coded
            else []
        ),
        ("Nodes", charts.per_node(group, rows), [tables.nodes(group, rows)], "halves"),
        (
            "Links",
            link_use.charts(group) if sharing <= 4 else [],
            [link_use.table(group, first, rows)],
            "thirds",
        ),
        in_time([*charts.nodes_over_time(group), timeline(group, first, _STRETCHES // max(3, sharing))]),
        ("Captured samples", capture.charts(first.folder) if sharing <= 4 else [], [], "halves"),
    ]
    return parts, player(first, at, pairs[: _LINKS // sharing], _PLAYER_NUMBERS // sharing)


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


def plotly_file() -> tuple[str, str]:
    return f"plotly-{get_plotlyjs_version()}.js", get_plotlyjs()


def with_plotly_from(page: str, address: str) -> str:
    """Make a page load plotly.js from a file nearby, in place of holding it."""
    page = page.replace(f"<script>{get_plotlyjs()}</script>", f'<script src="{address}"></script>')
    return page.replace("script-src 'unsafe-inline'", "script-src 'unsafe-inline' 'self' file:", 1)


def _spread(groups: Sequence[Group]) -> list[Group]:
    """Choose the cases to show in detail, so that each topology and each swept value has about its share."""
    facts = [[*map(str, group.case.swept.items()), group.case.topology] for group in groups]
    # Of equals, those that are evenly spread over the campaign come first, starting with its two ends.
    even = [at * (len(groups) - 1) // (_DETAILED_CASES - 1) for at in range(_DETAILED_CASES)]
    left = list(dict.fromkeys([len(groups) - 1, *even, *range(len(groups))]))
    shown = Counter[str]()
    chosen: list[int] = []
    while left and len(chosen) < _DETAILED_CASES:
        chosen.append(at := min(left, key=lambda at: sum(shown[fact] for fact in facts[at])))
        left.remove(at)
        shown.update(facts[at])
    return [groups[at] for at in sorted(chosen)]


def _warnings(groups: Sequence[Group]) -> list[str]:
    """Give the notes for the top of the page, with those first that set a protocol apart."""
    return once_each(
        (g.case.label, note) for of in (what_sets_apart, notes) for g in groups for note in of(g)
    )


def render(campaign: Campaign) -> str:
    groups = campaign.groups
    ranked = rankings(groups[:_RANKED_CASES])
    detailed = {id(group) for group in _spread(groups)}
    names = list({group.case.topology: None for group in groups})
    several = len(groups) > 1
    required = findings(groups)
    return (
        environment()
        .get_template("run.html")
        .render(
            title=", ".join(names) if len(names) <= 4 else f"{len(names)} topologies",
            campaign=campaign,
            unfinished=campaign.unfinished(),
            requirements=requirements.table(required) if required else None,
            verdicts=[tally(required), *reach(groups, required)[:_ROWS]],
            tone=requirements.tone(required),
            ranking=tables.ranking(ranked, columns_of(*groups)) if ranked else None,
            warnings=_warnings(groups) if several else [],
            overview=tables.overview(groups) if several else None,
            comparison=sweeps.charts(groups) if several else [],
            sections=[
                _section(group, len(detailed)) if id(group) in detailed else _brief_section(group)
                for group in groups
            ],
            detailed=len(detailed),
            provenance=tables.provenance(groups),
            hosts=tables.hosts(groups),
        )
    )
