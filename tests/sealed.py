"""A pytest plugin that moves the whole session into a network namespace with no way out, where the system allows that.

It is loaded first, as only a process with no threads can get a user namespace.
"""

import os
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path


def is_sealed():
    return [name for _, name in socket.if_nameindex()] == ["lo"]


def _seal():
    from radio_node.host import namespace

    user, group = os.geteuid(), os.getegid()
    # Root needs no user namespace, and its sshd would not work in one.
    namespace._call("unshare", namespace._NEWNET | (namespace._NEWUSER if user else 0))
    maps = {"setgroups": "deny", "uid_map": f"{user} {user} 1", "gid_map": f"{group} {group} 1"}
    for name, text in maps.items() if user else ():
        Path("/proc/self", name).write_text(text)
    namespace._configure(b"lo", namespace._SIOCSIFFLAGS, struct.pack("H", namespace._IFF_UP))
    namespace._configure(b"lo:1", namespace._SIOCSIFADDR, namespace._sockaddr("127.0.0.254"))


if sys.platform == "linux" and not is_sealed():
    with suppress(OSError):
        _seal()
