"""The table of requirements, with which a report opens."""

from collections.abc import Sequence

from reports.html.tables import BAD, GOOD, UNSURE, Cell, Table
from reports.verdicts.requirements import MET, NOT_MET, UNDECIDED, Finding

_TONES = {NOT_MET: BAD, UNDECIDED: UNSURE, MET: GOOD}
_MOST_ROWS = 500
_METHOD = (
    "A requirement is met if the worse of its two one-sided 95% confidence limits keeps to it, and not met if even the "
    "better does not. The margin is how far the mean is on the right side."
)


def tone(found: Sequence[Finding]) -> str:
    """Give the colour of the worst verdict."""
    verdicts = {each.verdict for each in found}
    return next((own for verdict, own in _TONES.items() if verdict in verdicts), "")


def table(found: Sequence[Finding]) -> Table:
    """List the requirements. Where there is no room for all, those that are met are left out first."""
    kept = set(map(id, sorted(found, key=lambda each: list(_TONES).index(each.verdict))[:_MOST_ROWS]))
    has_cases = len({each.case for each in found}) > 1
    has_reasons = any(each.reason for each in found)
    rows = [
        [
            *[each.case] * has_cases,
            each.title,
            Cell(each.verdict, _TONES[each.verdict]),
            *(cell.replace(" ", "\N{NO-BREAK SPACE}") for cell in each.cells()),
            *[each.reason] * has_reasons,
        ]
        for each in found
        if id(each) in kept
    ]
    heads = [
        *["Case"] * has_cases,
        "Requirement",
        "Verdict",
        "Mean",
        "95% limits",
        "Margin",
        *["Why"] * has_reasons,
    ]
    return Table("Requirements", heads, rows, len(found), "summary.json", prose=True, note=_METHOD)
