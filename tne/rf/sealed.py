"""Network namespaces with no way out, in which a lab is rehearsed."""

import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from radio_node.host import namespace
from topologies.errors import BadInput


class Sealed(NamedTuple):
    """A namespace: the process that holds it, and the words that run a command in it."""

    pid: int
    entry: list[str]


@contextmanager
def child(command: Sequence[str], **options: Any) -> Iterator[tuple[int, socket.socket]]:
    """Run a program that ends with its standard input, and give its id and the other end of that."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True, **options)
    with process, ours:
        yield process.pid, ours


@contextmanager
def sealed(outer: Sequence[str] = ()) -> Iterator[Sealed]:
    """Make a network namespace that has only loopback, from within the one that `outer` enters."""
    if sys.platform != "linux":
        raise BadInput("Software radios and devices need Linux's network namespaces.")
    with child([*outer, *namespace.command("seal")]) as (pid, line):
        if (said := line.recv(1000)) != namespace.READY:
            raise BadInput(
                f"The lab cannot get a network namespace ({said.decode() or 'its helper failed'}), and must not "
                f"run without. That needs {namespace.HOW_TO_ALLOW}"
            )
        yield Sealed(pid, namespace.command("enter", pid, namespace.identity(pid)))
