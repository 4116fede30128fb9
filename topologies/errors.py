"""The one error for bad input."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_CLOSE = 0.7
_MOST_LISTED = 25


class BadInput(Exception):
    """Input that cannot be used. Its text is a whole message: the location, the fault and the cure."""


def location(source: str, line: int | None) -> str:
    return f"{source}, line {line}" if line else source


def shown(value: object) -> str:
    """Give a user's value, quoted and cut short, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, valid: Iterable[str], otherwise: str = "Nothing has a name like it.") -> str:
    """Name the valid word that is close to a wrong one or, if none is and they are few, all of them."""
    names = list(valid)
    word = word[:100].lower()
    as_a_part = [name for name in names if word in re.split(r"[._:]", name)]
    if nearest := get_close_matches(word, names, n=1, cutoff=_CLOSE) or as_a_part:
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(names)}." if len(names) <= _MOST_LISTED else otherwise
