"""What the user says that a file's columns are. A role is a name that the importers know, and replaces the column's own."""

import re
from collections.abc import Sequence

from topologies.errors import BadInput, shown, suggestion
from topologies.exchange.measures import DELIVERY, DROPS, KINDS

_OF_LINKS = ("source", "target", *KINDS, "status", "channel_ghz", "start", "end", "duration")
_OF_PLACES = ("id", "time", "x", "y", "z", "lat", "lon")
LINK_KEYS = (
    "loss_db",
    "quality",
    "one_way",
    "channel_ghz",
    "fading",
    "doppler_hz",
    "k_factor_db",
    "delay_us",
    "offset_hz",
)
LEFT_OUT = "-"
_IN_SI_UNITS = ("time", "start", "end", "duration", "x", "y", "z")
_OTHER_UNIT = re.compile(r"[\W_](ms|us|µs|ns|minutes|hours|km|cm|mm|ft|feet|miles)\W*$")
ADVICE = (
    " To say what a column is, add --column NAME=ROLE or, if the table has no header, --header ROLE,ROLE,... with "
    f"{LEFT_OUT} for a column to leave out. The roles are {', '.join(_OF_LINKS)} for links, and {', '.join(_OF_PLACES)} "
    "for positions, in seconds and metres or degrees."
)


def _role(text: str, option: str) -> str:
    roles = dict.fromkeys((*_OF_LINKS, *_OF_PLACES, *LINK_KEYS, LEFT_OUT))
    if (role := text.strip().lower()) not in roles:
        raise BadInput(f"{option}: {shown(text)} is not a role. {suggestion(role, roles)}")
    return role


class Roles:
    """The roles from --column or --header. `waiting` holds those whose column has not been met yet."""

    def __init__(self, columns: Sequence[str] = (), header: str | None = None) -> None:
        if columns and header:
            raise BadInput(
                "--column is for a table that has a header, and --header for one that has none. Keep one."
            )
        cells = re.split(r"\s*[,;]\s*|\s+", header.strip()) if header else []
        self.header = [_role(cell or LEFT_OUT, "--header") for cell in cells]
        self.waiting: dict[str, str] = {}
        for text in columns:
            name, _, role = text.rpartition("=")
            if not name.strip() or _folded(name) in self.waiting:
                raise BadInput(f"--column {shown(text)}: write it as NAME=ROLE, once for a column.")
            self.waiting[_folded(name)] = _role(role, f"--column {shown(text)}")

    def are_among(self, names: Sequence[str]) -> bool:
        return bool(self.waiting) and self.waiting.keys() <= set(map(_folded, names))

    def take(self, name: str) -> str:
        """Give a column's role, or else its own name. A share stays in percent if its name says that it is."""
        role = self.waiting.pop(_folded(name), name)
        if role != name and role in _IN_SI_UNITS and (unit := _OTHER_UNIT.search(name.casefold())):
            raise BadInput(
                f"--column {shown(name)}: its name says {unit[1]}, and {role} is in seconds or metres. "
                "Convert the column, and rename it."
            )
        is_percent = role in (DELIVERY, DROPS) and re.search("%|pct|percent", name.casefold())
        return f"{role} %" if is_percent else role


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
