"""What a user asks to have run. The command line and the Python API each only build one of these."""

import shlex
from dataclasses import dataclass

from tne.errors import InputError

PROFILES = ("fast", "paper", "adaptive")
CHANNELS = ("packet", "mesh", "rf")
MOST_SEED = 10**15
# How a line starts that says whom a request waits for.
WAITING = "Waiting for "
# These say what is run. The other fields say only where, and so are no part of the command that repeats it.
_REPEATED = ("topology", "repeat", "seed", "duration", "profile", "channel", "testbed", "plugin", "capture")


@dataclass(frozen=True, kw_only=True)
class Request:
    """Each field is the `tne run` option of that name. The values of settings are text, as a user writes them."""

    topology: tuple[str, ...]
    repeat: int = 1
    seed: int = 1
    duration: str | None = None
    profile: str = "fast"
    channel: str = "packet"
    testbed: str | None = None
    set: tuple[str, ...] = ()
    sweep: tuple[str, ...] = ()
    plugin: tuple[str, ...] = ()
    capture: str | None = None
    pcap: bool = False
    redraw: bool = False
    realtime: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    gnuradio_python: str | None = None
    wait: bool = False

    def __post_init__(self) -> None:
        faults = {
            "Missing option '--topology'.": not self.topology,
            f"--repeat {self.repeat}: make it 1 or more.": self.repeat < 1,
            f"--jobs {self.jobs}: make it 1 or more.": self.jobs is not None and self.jobs < 1,
            f"--seed {self.seed}: make it 0 to {MOST_SEED}.": not 0 <= self.seed <= MOST_SEED,
            f"--profile {self.profile!r}: use one of {', '.join(PROFILES)}.": self.profile not in PROFILES,
            f"--channel {self.channel!r}: use one of {', '.join(CHANNELS)}.": self.channel not in CHANNELS,
            "--testbed and --scheduler each say where to run. Keep one of them.": self.testbed
            and self.scheduler,
            "--channel rf needs --testbed, with the radios and the emulator.": self.channel == "rf"
            and not self.testbed,
            "--realtime runs on this machine. Remove --scheduler.": self.realtime and self.scheduler,
            "The mesh cannot keep to the wall clock. Use --realtime with --channel packet.": self.realtime
            and self.channel == "mesh",
        }
        for fault in (fault for fault, holds in faults.items() if holds):
            raise InputError(fault)

    @property
    def keeps_wall_clock(self) -> bool:
        return self.realtime or self.channel == "rf"

    @property
    def needs_workers(self) -> bool:
        """Whether it has several runs to share among processes on this machine."""
        has_several = self.repeat > 1 or len(self.topology) > 1 or bool(self.sweep)
        return has_several and not (self.jobs == 1 or self.testbed or self.scheduler or self.realtime)

    def command(self) -> str:
        """Give the `tne run` that repeats it."""
        words = ["tne", "run"]
        for name in (*_REPEATED, "set", "sweep"):
            given = getattr(self, name)
            for value in given if isinstance(given, tuple) else () if given is None else (given,):
                words += [f"--{name}", str(value)]
        words += [f"--{flag}" for flag in ("redraw", "pcap", "realtime") if getattr(self, flag)]
        return shlex.join(words).encode(errors="replace").decode()
