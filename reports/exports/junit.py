"""The gate's result as JUnit XML."""

from xml.etree import ElementTree

from reports.verdicts.difference import REGRESSED, Difference
from reports.verdicts.gate import Gate
from topologies.model.scenario import printable


def junit(gate: Gate, strict: bool) -> bytes:
    """What is undecided is skipped or, if `strict`, fails."""
    doubts = {id(doubt.row): f"undecided: {doubt}" for doubt in gate.doubts}

    def outcome(row: Difference) -> tuple[str, str]:
        if id(row) in doubts:
            return "failure" if strict else "skipped", doubts[id(row)]
        return "failure" if row.verdict == REGRESSED else "", row.sentence

    cases = [("runs", f"fault {n}", "error", text) for n, text in enumerate(gate.faults, 1)]
    cases += [(row.subject, row.metric.title, *outcome(row)) for row in gate.differences]
    counts = {
        name: str(sum(case[2] == tag for case in cases))
        for name, tag in (("errors", "error"), ("failures", "failure"), ("skipped", "skipped"))
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", counts, name="tne regress", tests=str(len(cases)))
    for group, name, tag, text in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=printable(group), name=name)
        message = {"message": printable(text)} if tag else {}
        ElementTree.SubElement(case, tag or "system-out", message).text = printable(text)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))
