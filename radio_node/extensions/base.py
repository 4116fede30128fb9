"""What every class of a plugin has: a name, a seeded generator, the time, a log, and settings of its own."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from random import Random
from typing import Any, Generic, NamedTuple, TypeVar, overload

from radio_node.event_log import MOST_NAME_BYTES, EventLog

_VALUE_NAME = re.compile(rf"[a-z][a-z0-9_]{{0,{MOST_NAME_BYTES - 1}}}")
# A plugin's setting whose key a later release has given to one of tne's own is stored with this before it.
SHADOWING = "plugin."
V = TypeVar("V", bool, int, float)


@dataclass(frozen=True)
class Setting(Generic[V]):
    """As the attribute `x` of a class named "mine", it is the setting `mine.x`. An instance has its value as `x`.

    Its type is that of the default: bool, int or float.
    """

    default: V
    meaning: str = ""
    within: tuple[float, float] = (-1e18, 1e18)
    unit: str = ""

    @overload
    def __get__(self, instance: None, owner: type) -> "Setting[V]": ...

    @overload
    def __get__(self, instance: object, owner: type) -> V: ...

    def __get__(self, instance: object, owner: type) -> "Setting[V] | V":
        """`build` gives an instance its own value, which hides this."""
        return self if instance is None else self.default


class Context(NamedTuple):
    """What ties an extension to its run: the clock, and the log."""

    now_us: Callable[[], int]
    log: EventLog


class _Clock:
    """Gives the time as an attribute. Unlike a property, it lets a plugin use that name for something of its own."""

    def __get__(self, instance: "Extension | None", owner: type) -> int:
        return instance._context.now_us() if instance else 0


class Extension:
    # The value of the setting that selects it.
    name: str
    # Seeded by the run's seed and the node. It is there before `__init__` is called, and so are the settings.
    rng: Random
    # The id of its node.
    id: int = 0
    now_us = _Clock()
    _context: Context

    def record(self, name: str, value: float) -> None:
        """Log a value of your own at the present time. It changes nothing in the run."""
        if not isinstance(name, str) or not _VALUE_NAME.fullmatch(name):
            raise ValueError(
                f"{name!r} will not do as the name of a value. Use up to {MOST_NAME_BYTES} of a-z, digits and _."
            )
        if not math.isfinite(value):
            raise ValueError(f"the value of {name} is {value}, and not a finite number.")
        self._context.log.value(self._context.now_us(), name.encode(), value)

    def _note_window(self, frames: int) -> None:
        """A part that an agent can be is told how many frames of each window were acknowledged."""


class Agent(Extension):
    """A part whose decisions are made from a vector of numbers, and so can be learned."""

    node = Setting(0, "The only node that it decides for; 0 is all", within=(0, 65_534))


E = TypeVar("E", bound=Extension)


def settings_of(kind: type[Extension]) -> dict[str, Setting[Any]]:
    """Give a class's settings by attribute, with those that it inherits."""
    return {name: value for name in dir(kind) if isinstance(value := getattr(kind, name, None), Setting)}


def value_of(values: Mapping[str, Any], key: str, default: Any) -> Any:
    return values.get(SHADOWING + key, values.get(key, default))


def build(
    kind: type[E], values: Mapping[str, Any], attributes: Mapping[str, object], *arguments: object
) -> E:
    """`values` are the plugins' settings, by key."""
    made = kind.__new__(kind)
    vars(made).update(
        {
            name: value_of(values, f"{kind.name}.{name}", own.default)
            for name, own in settings_of(kind).items()
        }
    )
    vars(made).update(attributes)
    kind.__init__(made, *arguments)
    return made


def bad_result(method: Any, text: str) -> ValueError:
    """Make the error for a method that returned something unfit. It has ended, so no traceback shows its line."""
    code = method.__code__
    return ValueError(
        f"{code.co_filename.rpartition('/')[2]} line {code.co_firstlineno}: {code.co_name}() {text}"
    )
