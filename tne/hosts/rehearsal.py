"""Real OpenSSH servers on loopback, to rehearse on and to test against."""

import ctypes
import getpass
import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from radio_node.host import processes
from tne.errors import RunError
from tne.store import outputs
from tne.store.folder import locked
from topologies.errors import BadInput

_FILES = ("testbed.yaml", "ssh_config", "known_hosts", "emulator.sh")
_IN_A_HOME = ("authorized_keys", "host_key", "host_key.pub", "sshd_config", "user_key", "user_key.pub")
_PR_SET_PDEATHSIG = 1


def _quoted(value: object, tokens: bool = True) -> str:
    """Quote a value for an OpenSSH config file, where most paths have % tokens."""
    text = str(value).replace("\\", "\\\\").replace('"', '\\"')
    return f'"{text.replace("%", "%%") if tokens else text}"'


def _new_key(path: Path) -> str:
    with TemporaryDirectory() as scratch:
        key = Path(scratch, path.name)
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "tne", "-f", key], check=True)
        outputs.write("testbed", {path.with_name(made.name): made for made in Path(scratch).iterdir()})
    path.chmod(0o600)
    return path.with_name(path.name + ".pub").read_text()


def _hosts_python() -> str:
    """The system's, as on a lab host, if it will do."""
    probe = "import sys, numpy; sys.exit(sys.version_info < (3, 10))"
    system = shutil.which("python3", path=os.defpath)
    usable = system and subprocess.run([system, "-I", "-c", probe], capture_output=True).returncode == 0
    return str(system) if usable else sys.executable


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _start(sshd: str, home: Path, port: int, entry: Sequence[str]) -> subprocess.Popen[bytes]:
    lines = [
        f"ListenAddress 127.0.0.1:{port}",
        f"HostKey {_quoted(home / 'host_key', tokens=False)}",
        f"AuthorizedKeysFile {_quoted(home / 'authorized_keys')}",
        "SetEnv "
        + " ".join(_quoted(pair, tokens=False) for pair in (f"HOME={home}", f"TNE_LOCK={home / 'lock'}")),
        "AuthenticationMethods publickey",
        "PermitOpen 127.0.0.1:*",
        "PermitListen none",
        "PermitUserRC no",
        "StrictModes no",
        "PidFile none",
    ]
    if entry:
        asked = ["/bin/sh", "-c", 'eval "${SSH_ORIGINAL_COMMAND:-exec $SHELL}"']
        lines.append(f"ForceCommand exec {shlex.join([*entry, *asked])}")
    outputs.write("testbed", {home / "sshd_config": ("\n".join(lines) + "\n").encode()})
    with (home / "sshd.log").open("wb") as log:
        command = [sshd, "-D", "-e", "-f", str(home / "sshd_config")]
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, preexec_fn=_die_with_parent
        )


def _is_listening(server: subprocess.Popen[bytes], home: Path) -> bool:
    deadline = time.monotonic() + 10
    while server.poll() is None and time.monotonic() < deadline:
        if "Server listening" in (home / "sshd.log").read_text(errors="replace"):
            return True
        time.sleep(0.02)
    return False


def _serve(sshd: str, home: Path, entry: Sequence[str], stack: ExitStack) -> int:
    """Another program may take a free port before sshd does."""
    for _ in range(3):
        port = _free_port()
        server = stack.enter_context(_start(sshd, home, port, entry))
        stack.callback(server.terminate)
        if _is_listening(server, home):
            stack.callback(processes.stop, home / ".tne")
            return port
    raise RunError(f"sshd did not start: {(home / 'sshd.log').read_text(errors='replace').strip()}")


def _outputs(folder: Path, homes: Sequence[Path]) -> list[Path]:
    return [*(folder / name for name in _FILES), *(home / name for home in homes for name in _IN_A_HOME)]


def _clear(folder: Path) -> None:
    """Remove what a rehearsal made in a folder, with what its hosts kept, and nothing else."""
    homes = [ledger.parent for ledger in folder.glob(f"radio*/{outputs.LEDGER}")]
    outputs.remove(_outputs(folder, homes))
    for home in homes:
        shutil.rmtree(home / ".tne", ignore_errors=True)
        for radio_lock in home.glob("lock.127.*"):
            radio_lock.unlink()
        for name in ("lock", "lock.device", "sshd.log"):
            (home / name).unlink(missing_ok=True)
    for place in (*homes, folder):
        if not any((place / name).exists() for name in outputs.ledger(place)):
            (place / outputs.LEDGER).unlink(missing_ok=True)
    for home in (home for home in homes if not any(home.iterdir())):
        home.rmdir()


def _describe(hosts: dict[int, str]) -> str:
    return "hosts:\n" + "".join(f"  {number}: {{{keys}}}\n" for number, keys in hosts.items())


@contextmanager
def rehearsal(
    folder: Path,
    hosts: int = 7,
    python: str | None = None,
    entry: Callable[[int], Sequence[str]] = lambda host: (),
    describe: Callable[[dict[int, str]], str] = _describe,
) -> Iterator[Path]:
    """Start the hosts, and give their testbed file. On the way out, end them and remove what was made.

    `entry` gives the words that go before every command of a host. `describe` gives the file's text from each host's keys.
    """
    sshd = shutil.which("sshd") or shutil.which("sshd", path="/usr/sbin:/usr/local/sbin")
    if sshd is None or shutil.which("ssh-keygen") is None:
        raise BadInput("This needs an SSH server, and there is none. Install it: apt install openssh-server")
    folder = folder.absolute()
    if not str(folder).isprintable() or "${" in str(folder):
        raise BadInput(f"{folder}: OpenSSH's config cannot name this folder. Choose another.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{folder}: cannot be used as a folder ({error.strerror}). Choose another.") from error
    homes = [folder / f"radio{number}" for number in range(1, hosts + 1)]
    with locked(folder), ExitStack() as stack:
        _clear(folder)
        outputs.refuse_foreign([*_outputs(folder, homes), *(home / "sshd.log" for home in homes)])
        stack.callback(_clear, folder)
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(
                exist_ok=True
            )  # sshd needs it only as root, and it is gone after a reboot
        config = []
        known = []
        listed = {}
        python = python or _hosts_python()
        for number, home in enumerate(homes, 1):
            home.mkdir(mode=0o700, exist_ok=True)
            host_key = _new_key(home / "host_key")
            outputs.write("testbed", {home / "authorized_keys": _new_key(home / "user_key").encode()})
            port = _serve(sshd, home, entry(number), stack)
            known.append(f"[127.0.0.1]:{port} {host_key}")
            config.append(f"Host radio{number}\n  Port {port}\n  IdentityFile {_quoted(home / 'user_key')}\n")
            listed[number] = f"ssh: radio{number}, python: {json.dumps(python, ensure_ascii=False)}"
        user = _quoted(getpass.getuser(), tokens=False)
        shared = f"Host radio*\n  HostName 127.0.0.1\n  User {user}\n  IdentitiesOnly yes\n"
        texts = {
            "known_hosts": "".join(known),
            "ssh_config": f"{''.join(config)}{shared}  UserKnownHostsFile {_quoted(folder / 'known_hosts')}\n",
            # It comes last, as its presence says that all is ready.
            "testbed.yaml": "ssh_config: ssh_config\n" + describe(listed),
        }
        outputs.write("testbed", {folder / name: text.encode() for name, text in texts.items()})
        yield folder / "testbed.yaml"
