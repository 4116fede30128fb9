"""Verdicts as JUnit XML: those of the gate, and those of requirements."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from reports.verdicts.difference import REGRESSED, Difference
from reports.verdicts.gate import Gate
from reports.verdicts.requirements import MET, NOT_MET, Finding
from topologies.model.scenario import printable


class _Test(NamedTuple):
    """`tag` is empty for one that passed."""

    group: str
    name: str
    tag: str
    text: str


def _of_faults(faults: Sequence[str]) -> list[_Test]:
    return [_Test("runs", f"fault {number}", "error", text) for number, text in enumerate(faults, 1)]


def _of_requirements(found: Sequence[Finding], if_undecided: str) -> list[_Test]:
    tags = {MET: "", NOT_MET: "failure"}
    return [_Test(each.case, each.title, tags.get(each.verdict, if_undecided), str(each)) for each in found]


def _xml(suite_name: str, tests: Sequence[_Test]) -> bytes:
    counts = {
        name: str(sum(test.tag == tag for test in tests))
        for name, tag in (("errors", "error"), ("failures", "failure"), ("skipped", "skipped"))
    }
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", counts, name=suite_name, tests=str(len(tests)))
    for group, name, tag, text in tests:
        case = ElementTree.SubElement(suite, "testcase", classname=printable(group), name=printable(name))
        message = {"message": printable(text)} if tag else {}
        ElementTree.SubElement(case, tag or "system-out", message).text = printable(text)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def junit(gate: Gate, strict: bool) -> bytes:
    """Write the gate's result. What is undecided is skipped or, if `strict`, fails."""
    doubts = {id(doubt.row): f"undecided: {doubt}" for doubt in gate.doubts}
    if_undecided = "failure" if strict else "skipped"

    def outcome(row: Difference) -> tuple[str, str]:
        if id(row) in doubts:
            return if_undecided, doubts[id(row)]
        return "failure" if row.verdict == REGRESSED else "", row.sentence

    changes = [_Test(row.subject, row.metric.title, *outcome(row)) for row in gate.differences]
    return _xml(
        "tne regress", _of_faults(gate.faults) + _of_requirements(gate.requirements, if_undecided) + changes
    )


def requirements_junit(found: Sequence[Finding], faults: Sequence[str]) -> bytes:
    """Write a campaign's requirements, and its runs that are at fault. What is undecided is skipped."""
    return _xml("tne requirements", _of_faults(faults) + _of_requirements(found, "skipped"))
