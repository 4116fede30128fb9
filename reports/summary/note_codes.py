"""A note on a case has a code, which gives its rank among the others."""

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import NamedTuple

_MOST_NAMED = 4


class Code(IntEnum):
    """The kinds of note, with the gravest first. Where there is no room for all, the last are left out."""

    GOT_NOTHING = auto()
    CORRUPT = auto()
    OVERLOAD = auto()
    SOFTWARE_RADIOS = auto()
    # What was noticed while a run went on.
    OF_THE_RUN = auto()
    PRIMARY_USER = auto()
    UNLIKE_SIDES = auto()
    NOT_SETTLED = auto()
    UNFINISHED_TRANSFER = auto()
    LOWER_LIMIT = auto()
    MISSING_RUNS = auto()
    PARTIAL_DELAY = auto()
    SCENARIO = auto()
    PROTOCOL = auto()
    UNLIKE_FLOWS = auto()
    ABOVE_BOUND = auto()


class Note(NamedTuple):
    code: Code
    text: str

    def __str__(self) -> str:
        return self.text


def ranked(notes: Iterable[Note]) -> list[Note]:
    """Give each note once, with the gravest first."""
    return sorted(dict.fromkeys(notes), key=lambda note: note.code)


def once_each(found: Iterable[tuple[str, Note]]) -> list[str]:
    """Give each note once, with the gravest first, after the labels of the cases that it holds for."""
    cases: dict[Note, dict[str, None]] = {}
    for label, note in found:
        cases.setdefault(note, {})[label] = None
    return [
        f"{'; '.join(cases[note]) if len(cases[note]) <= _MOST_NAMED else f'{len(cases[note])} cases'}: {note}"
        for note in ranked(cases)
    ]
