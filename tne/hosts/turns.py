"""Whose turn it is at hosts that several campaigns want.

A campaign that waits holds nothing while anyone who asked before it is in its way. Once only later comers are, it keeps
each host that falls free, so that small campaigns cannot starve a large one. Of several that each keep what
another needs, the latest sees an earlier one and lets go, so they cannot deadlock, however they number their hosts.
"""

import getpass
import socket
import sys
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from tne.request import WAITING
from topologies.model.scenario import printable

Holder = dict[str, Any]


class Turn:
    def __init__(self) -> None:
        self._who = f"{getpass.getuser()}@{socket.gethostname()}"
        self._asked = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S.%f")
        self._began_s = time.monotonic()
        self._named: set[tuple[str, str]] = set()

    def as_holder(self, token: str) -> Holder:
        since = datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
        return {"who": self._who, "since": since, "asked": self._asked, "token": token}

    def comes_after(self, holder: Holder) -> bool:
        return _place(holder) <= (self._asked, self._who)

    def wait_for(self, holders: Mapping[str, Holder]) -> None:
        """Name each new holder, given by its host's name, and pause. Whoever has waited longest looks most often."""
        for host, holder in holders.items():
            if _place(holder) not in self._named:
                self._named.add(_place(holder))
                print(f"{WAITING}{host}: {held_by(holder)}.", file=sys.stderr, flush=True)
        waited_s = time.monotonic() - self._began_s
        time.sleep(0.1 + 60 / (60 + waited_s))


def _place(holder: Holder) -> tuple[str, str]:
    """Give a holder's place in the queue. One of an earlier release never waits, and so asked when it locked."""
    return str(holder.get("asked") or holder.get("since")), str(holder.get("who"))


def held_by(holder: Holder) -> str:
    return printable(f"in use by {holder.get('who')} since {holder.get('since')}")
