"""A network namespace, as small programs: `hold` or `seal` makes one and keeps it, and `enter` runs a command in it.

It has no name and no file, and ends with its last process. Its only devices are its own loopback and, for a node's IP,
a TUN device.
"""

import ctypes
import fcntl
import os
import signal
import socket
import struct
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

# From Linux's sched.h, if_tun.h, sockios.h, if.h and route.h.
_NEWUSER = 0x10000000
_NEWNET = 0x40000000
_TUNSETIFF = 0x400454CA
_IFF_TUN = 0x1
_IFF_NO_PI = 0x1000
_SIOCADDRT = 0x890B
_SIOCSIFFLAGS = 0x8914
_SIOCSIFADDR = 0x8916
_SIOCSIFMTU = 0x8922
_IFF_UP = 0x1
_RTF_UP = 0x1
_RTF_HOST = 0x4
_DEVICE = b"tne0"
READY = b"ready"
HOW_TO_ALLOW = (
    "either user namespaces or root (CAP_SYS_ADMIN and CAP_NET_ADMIN). "
    "On Ubuntu: sysctl kernel.apparmor_restrict_unprivileged_userns=0. In Docker: --privileged."
)


def command(*arguments: object, module: str = __name__) -> list[str]:
    """Give the command that runs a module's `main` from the same code, be that a folder or a zipapp."""
    program = f"import sys;sys.path.insert(0,sys.argv.pop(1));from {module} import main;main()"
    return [sys.executable, "-I", "-c", program, str(Path(__file__).parents[2]), *map(str, arguments)]


def identity(pid: int | str, kind: str = "net") -> int | None:
    """Give the number of a process's namespace, or None once the process has ended."""
    try:
        return Path(f"/proc/{pid}/ns/{kind}").stat().st_ino
    except OSError:
        return None


def _call(name: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _unshare() -> None:
    user = os.geteuid()
    group = os.getegid()
    try:
        _call("unshare", _NEWUSER | _NEWNET)
    except OSError:
        _call("unshare", _NEWNET)
    else:
        for name, text in (("setgroups", "deny"), ("uid_map", f"0 {user} 1"), ("gid_map", f"0 {group} 1")):
            Path("/proc/self", name).write_text(text)


def _sockaddr(address: str) -> bytes:
    return struct.pack("HH4s8x", socket.AF_INET, 0, socket.inet_aton(address))


def _configure(device: bytes, request: int, value: bytes) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        fcntl.ioctl(control, request, struct.pack("16s24s", device, value))


def _make_device(mtu: int, address: str, peers: Sequence[str]) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, _TUNSETIFF, struct.pack("16sH22x", _DEVICE, _IFF_TUN | _IFF_NO_PI))
    _configure(_DEVICE, _SIOCSIFADDR, _sockaddr(address))
    _configure(_DEVICE, _SIOCSIFMTU, struct.pack("i", mtu))
    _configure(_DEVICE, _SIOCSIFFLAGS, struct.pack("H", _IFF_UP))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as control:
        # A route to each peer alone, so that any other address is unreachable at once.
        text = ctypes.create_string_buffer(_DEVICE)
        for peer in peers:
            route = (0, _sockaddr(peer), b"", b"", _RTF_UP | _RTF_HOST, 0, 0, 0, 0, ctypes.addressof(text))
            fcntl.ioctl(control, _SIOCADDRT, struct.pack("L16s16s16sHhLPhP24x", *route))
    return device


def _end_programs(namespace: int | None) -> None:
    """End what `enter` started in a namespace. The caller must keep that alive, lest its number pass to another."""

    def inside() -> list[int]:
        pids = (int(path.name) for path in Path("/proc").glob("[0-9]*"))
        return [pid for pid in pids if pid != os.getpid() and namespace and identity(pid) == namespace]

    for number in (signal.SIGTERM, signal.SIGKILL):
        for pid in inside():
            with suppress(OSError):
                os.kill(pid, number)
        deadline = time.monotonic() + 1
        while inside() and time.monotonic() < deadline:
            time.sleep(0.02)


def _keep(prepare: Callable[[], list[int]]) -> None:
    """Standard input is a socket. It is sent the prepared devices, and its end, however that comes, is this program's."""
    parent = socket.socket(fileno=0)
    try:
        _unshare()
        _configure(b"lo", _SIOCSIFFLAGS, struct.pack("H", _IFF_UP))
        devices = prepare()
    except OSError as error:
        parent.sendall(f"{error.filename or 'a network namespace'}: {error.strerror}".encode())
        return
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        socket.send_fds(parent, [READY], devices)
        for device in devices:
            os.close(device)
        parent.recv(1)
    finally:
        _end_programs(identity("self"))


def hold(mtu: str, address: str, *peers: str) -> None:
    _keep(lambda: [_make_device(int(mtu), address, peers)])


def seal() -> None:
    """Keep a namespace that has only loopback, and so no way out."""

    def prepare() -> list[int]:
        # UHD asks glibc for configured addresses only, and 127.0.0.1 does not count as one.
        _configure(b"lo:1", _SIOCSIFADDR, _sockaddr("127.0.0.254"))
        return []

    _keep(prepare)


def _watch(holder: int, namespace: int) -> None:
    """Watch the holder from another process, since one that is killed outright cannot end the command."""
    program = os.getpid()
    if child := os.fork():
        os.waitpid(child, 0)
        return
    if not os.fork():
        os.setsid()
        os.closerange(0, 3)
        while identity(program) and identity(holder) == namespace:
            time.sleep(0.2)
        if identity(holder) != namespace:
            _end_programs(namespace)
    os._exit(0)


def enter(holder: str, namespace: str, *words: str) -> None:
    try:
        user, net = (os.open(f"/proc/{holder}/ns/{kind}", os.O_RDONLY) for kind in ("user", "net"))
    except FileNotFoundError:
        net = None
    if net is None or os.fstat(net).st_ino != int(namespace):
        sys.exit("Error: the run is over.")
    _watch(int(holder), int(namespace))
    if os.fstat(user).st_ino != identity("self", "user"):
        _call("setns", user, _NEWUSER)
    _call("setns", net, _NEWNET)
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores them, and the command would inherit that
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvp(words[0], words)
    except OSError as error:
        print(f"Error: {words[0]} cannot be run ({error.strerror}).", file=sys.stderr)
        sys.exit(127)


def main() -> None:
    programs: dict[str, Callable[..., None]] = {"hold": hold, "seal": seal, "enter": enter}
    programs[sys.argv[1]](*sys.argv[2:])
