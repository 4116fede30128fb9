"""The regression gate: a campaign against its baseline."""

from dataclasses import dataclass
from xml.etree import ElementTree

from reports.campaign import Campaign
from reports.difference import REGRESSED, TOO_FEW, Difference, differences, judge, matched, what_differs
from reports.html.article import Article, Section
from reports.html.differences import change_chart, change_table, conditions_table
from topologies.scenario import printable

TOLERANCE_PERCENT = 2.0


@dataclass(frozen=True)
class Gate:
    faults: list[str]
    differences: list[Difference]
    conditions: list[tuple[str, str, str]]
    tolerance_percent: float

    @property
    def reasons(self) -> list[str]:
        """Why it is red; none if it is green."""
        return self.faults + [_sentence(d) for d in self.differences if d.verdict == REGRESSED]

    @property
    def verdict(self) -> str:
        if self.reasons:
            return "The gate fails."
        unsure = sum(difference.verdict == TOO_FEW for difference in self.differences)
        return "The gate passes" + (
            f", but {unsure} comparisons had too few runs to tell. Use --repeat 5." if unsure else "."
        )

    def junit(self) -> bytes:
        cases: list[tuple[str, str, str, str]] = [
            ("runs", f"fault {n}", "error", text) for n, text in enumerate(self.faults, 1)
        ]
        outcomes = {REGRESSED: "failure", TOO_FEW: "skipped"}
        cases += [
            (d.case, d.metric.title, outcomes.get(d.verdict, ""), _sentence(d)) for d in self.differences
        ]
        counts = {
            name: str(sum(case[2] == outcome for case in cases))
            for name, outcome in (("errors", "error"), ("failures", "failure"), ("skipped", "skipped"))
        }
        root = ElementTree.Element("testsuites")
        suite = ElementTree.SubElement(root, "testsuite", counts, name="tne regress", tests=str(len(cases)))
        for group, name, outcome, text in cases:
            case = ElementTree.SubElement(suite, "testcase", classname=printable(group), name=name)
            ElementTree.SubElement(
                case, outcome or "system-out", {"message": printable(text)} if outcome else {}
            ).text = printable(text)
        ElementTree.indent(root)
        return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))

    def page(self) -> str:
        method = (
            "Each metric has a t-test, paired where the seeds match, with a correction for the number of tests. A change "
            f"also has to exceed {self.tolerance_percent:g}%. Intervals are 95%, and not corrected."
        )
        charts = (
            [change_chart(self.differences)]
            if any(d.percent.mean is not None for d in self.differences)
            else []
        )
        sections = [
            Section("Changes from the baseline", [method], charts, [change_table(self.differences)]),
            Section("What differs", tables=[conditions_table(self.conditions, "Baseline", "Now")]),
        ]
        return Article("Regression gate", [self.verdict], sections, warnings=self.reasons).render()


def _sentence(difference: Difference) -> str:
    change = "" if difference.percent.mean is None else f" ({difference.percent}%)"
    metric = difference.metric
    values = f"{difference.before.parts()[0]} → {difference.after.parts()[0]} {metric.unit}{change}"
    return f"{difference.case}: {metric.title.lower()}: {difference.verdict}, {values}"


def faults_of(campaign: Campaign, whose: str = "") -> list[str]:
    faults = [
        f"{whose}{run['name']}: {run['status']}. {run['error'] or ''}".strip()
        for run in campaign.unfinished()
    ]
    runs = (run for group in campaign.groups for run in group.complete)
    return faults + [
        f"{whose}{run['name']}: corrupt packets"
        for run in runs
        if any(flow["corrupt"] for flow in run["flows"])
    ]


def gate(baseline: Campaign, current: Campaign, tolerance_percent: float = TOLERANCE_PERCENT) -> Gate:
    pairs = matched(baseline, current)
    faults = faults_of(current) + faults_of(baseline, "baseline ")
    if not pairs:
        faults.append("Nothing is in common with the baseline: no topology with the same swept values.")
    else:
        present = {group.case.key for group in current.groups}
        faults += [
            f"{g.case.label}: in the baseline, but missing here"
            for g in baseline.groups
            if g.case.key not in present
        ]
    found = [difference for pair in pairs for difference in differences(*pair)]
    judge(found, tolerance_percent)
    return Gate(faults, found, what_differs(pairs), tolerance_percent)
