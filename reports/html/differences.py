"""The pages of a comparison and of the gate, and their tables and charts of differences."""

from collections.abc import Sequence

from reports.html import sweeps
from reports.html.article import Article, Section
from reports.html.figure import Chart, axis, bars, categories, figure, label
from reports.html.tables import BAD, GOOD, UNSURE, Cell, Table
from reports.summary.conditions import Condition, against_baseline, causes
from reports.summary.headlines import PARTIAL
from reports.verdicts.comparison import Comparison
from reports.verdicts.difference import IDENTICAL, IMPROVED, INCOMPARABLE, REGRESSED, Difference
from reports.verdicts.gate import PASSED, UNDECIDED, Gate

_MOST_ROWS = 2000
_MOST_CASES = 40
TONES = {REGRESSED: BAD, IMPROVED: GOOD, PASSED: GOOD, UNDECIDED: UNSURE}
_BAR_COLOURS = {REGRESSED: "#d55e00", IMPROVED: "#009e73"}
_METHOD = (
    "Each side has the values of its own report. A change has a verdict if its 95% interval excludes zero, unless the "
    "side that looks better is flattered. So one unchanged figure in twenty has a verdict by chance."
)
_GATE_METHOD = (
    "The interval of each change is wider than 95%, by as much as the number of tests requires. A change has a verdict "
    "if that interval excludes zero, and the change exceeds {:g}%."
)


def change_table(differences: Sequence[Difference], verdicts: Sequence[str] = ()) -> Table:
    """`verdicts` replace the rows' own."""
    rows = [
        [
            d.subject,
            d.heading,
            "its own"
            if d.from_s is None and d.cases == 1
            else "–"
            if d.from_s is None
            else f"{d.from_s:.4g}",
            *d.shown(),
            d.percent,
            d.runs_in_words if d.lacks_runs else d.change.n,
            "yes" if d.paired else "no",
            Cell(verdict, TONES.get(verdict, "")),
        ]
        for d, verdict in zip(
            differences[:_MOST_ROWS], verdicts or [d.verdict for d in differences], strict=False
        )
    ]
    heads = ["Case", "Metric", "From (s)", "Before", "After", "Change (%)", "Runs", "Paired", "Verdict"]
    return Table("Changes", heads, rows, len(differences), "the output of --json")


def _change_charts(differences: Sequence[Difference]) -> list[Chart]:
    known = [
        d for d in differences if d.percent.mean is not None and not d.flow and d.verdict != INCOMPARABLE
    ]
    gated = [d for d in known if d.metric.is_gated]
    moved = dict.fromkeys(d.metric for d in gated if d.verdict != IDENTICAL)
    caption = "Red is shown to be worse, green to be better, and grey neither. A rise from zero has no bar."

    def chart(title: str, rows: Sequence[Difference], names: list[str]) -> Chart:
        trace = bars("change", list(map(label, names)), [d.percent for d in rows])
        colours = [_BAR_COLOURS.get(d.verdict, "#9aa3ad") for d in rows]
        trace |= {"x": trace["y"], "y": trace["x"], "orientation": "h", "marker": {"color": colours}}
        trace["error_x"] = trace.pop("error_y", {"visible": False}) | {"color": "#30363d"}
        y = categories("") | {"autorange": "reversed"}
        return Chart(title, caption, figure([trace], axis("Change (%)"), y, height=110 + 26 * len(rows)))

    if len({d.case for d in gated}) == 1:
        return [chart("Change", gated, [d.metric.title for d in gated])] if moved else []
    by_metric = {m: [d for d in gated if d.metric == m][:_MOST_CASES] for m in moved}
    return [
        chart(f"Change in {m.title.lower()}", rows, [d.case for d in rows]) for m, rows in by_metric.items()
    ]


def _conditions_table(conditions: Sequence[Condition], before: str, after: str) -> Table:
    rows = [condition.brief() for condition in conditions[:_MOST_ROWS]]
    return Table("What differs", ["What differs", before, after], rows or [("Nothing", "", "")])


def comparison_page(comparison: Comparison, command: str, campaigns: Sequence[Cell]) -> str:
    reference = comparison.reference
    sections = [
        Section(
            f"What differs in {side.name}", tables=[_conditions_table(side.conditions, reference, side.name)]
        )
        for side in comparison.sides
    ]
    for side in comparison.sides:
        rows = side.differences
        sections.append(
            Section(f"{side.name} against {reference}", [_METHOD], _change_charts(rows), [change_table(rows)])
        )
    charts = [sweeps.chart(metric.title, comparison.curves(metric)) for metric in comparison.charted]
    sections.append(Section("Side by side", charts=charts, columns="thirds"))
    findings = [
        " ".join([finding, *side.sizes()])
        for finding, side in zip(comparison.findings(), comparison.sides, strict=True)
    ]
    links = {
        f"Campaign {number}" if len(campaigns) > 1 else "Campaign": cell
        for number, cell in enumerate(campaigns, 1)
    }
    return Article("Comparison", findings, sections, command, comparison.warnings, links=links).render()


def gate_page(gate: Gate, baseline: Cell, now: Cell) -> str:
    method = _GATE_METHOD.format(gate.limits.tolerance_percent)
    # A figure that is no headline is shown only where it keeps the gate from passing.
    shown = [
        (row, verdict)
        for row, verdict in zip(gate.differences, gate.row_verdicts(), strict=True)
        if row.metric not in PARTIAL or verdict in (REGRESSED, UNDECIDED)
    ]
    rows = [row for row, _ in shown]
    table = change_table(rows, [verdict for _, verdict in shown])
    sections = [
        Section("What differs", tables=[_conditions_table(gate.conditions, "Baseline", "Now")]),
        Section("Changes from the baseline", [method], _change_charts(rows), [table]),
    ]
    differs = [against_baseline(causes(gate.conditions, pair.before, pair.after)) for pair in gate.pairs[:1]]
    findings = [*differs, gate.finding(), *gate.notes]
    warnings = gate.reasons or gate.open_questions
    return Article(
        "Regression gate",
        findings,
        sections,
        warnings=warnings,
        tone=TONES[gate.verdict],
        links={"Judged": now, "Baseline": baseline},
    ).render()
