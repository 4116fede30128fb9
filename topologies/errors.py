"""The one error for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


class BadInput(Exception):
    """Input that cannot be used. Its text is a whole message: the location, the fault and the cure."""


def location(source: str, line: int | None) -> str:
    return f"{source}, line {line}" if line else source


def shown(value: object) -> str:
    """Give a user's value, quoted and cut short, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, valid: Iterable[str]) -> str:
    names = list(valid)
    word = word[:100].lower()
    nearest = get_close_matches(word, names, n=1, cutoff=0.6) or [name for name in names if word in name][:1]
    if not nearest and len(names) > 12:
        nearest = get_close_matches(word, names, n=1, cutoff=0)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(names)}."
