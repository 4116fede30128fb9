"""What every class of a plugin has: a name, a seeded generator, and settings of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from random import Random
from typing import Any, Generic, TypeVar, overload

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


class Extension:
    # The value of the setting that selects it.
    name: str
    # Seeded by the run's seed and the node. It is there before `__init__` is called, and so are the settings.
    rng: Random


E = TypeVar("E", bound=Extension)


def settings_of(kind: type[Extension]) -> dict[str, Setting[Any]]:
    """Give a class's settings by attribute, with those that it inherits."""
    return {name: value for name in dir(kind) if isinstance(value := getattr(kind, name, None), Setting)}


def build(
    kind: type[E], values: Mapping[str, Any], attributes: Mapping[str, object], *arguments: object
) -> E:
    """`values` are the plugins' settings, by key."""
    made = kind.__new__(kind)
    vars(made).update(
        {name: values.get(f"{kind.name}.{name}", own.default) for name, own in settings_of(kind).items()}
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
