"""What a night says of the changed code that its cases did not run."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.machinery import EXTENSION_SUFFIXES

from reports.summary.campaign import Campaign
from tne.planning.provenance import ROOT, code_hash, event_code
from tne.request import Request

# The trace is of one process, on the packet channel and in virtual time. A night that runs otherwise may use these too.
_WORKERS = ("tne/workers.py",)
_CLUSTER = ("tne/campaigns/dask_cluster.py",)
_HOSTS = ("radio_node/host/", "tne/hosts/")
_WALL_CLOCK = ("radio_node/host/", "radio_node/transport/", "tne/engine/real_time.py")
_MESH = (*_HOSTS, "channel_models/mesh.py", "radio_node/phy/")
_RADIOS = ("channel_models/emulators/", "channel_models/lab/", "radio_node/phy/usrp/", "tne/rf/")
_PACKET_CHANNEL = "channel_models/packet.py"


def notes_on_changed_code(request: Request, baseline: Campaign) -> list[str]:
    """Name each file that can change a run and differs from the baseline's, by whether a case of the request runs it."""
    if not baseline.record.event_code:
        hashes = {record.get("code_hash") for group in baseline.groups for record in group.provenance}
        note = "The code has changed, but the baseline is too old to say in which files. --accept makes a newer one."
        return [] if hashes == {code_hash()} else [note]
    changed = [name for name in baseline.record.other_code(event_code()) if name in event_code()]
    unused = [name for name in changed if _is_ruled_out(name, request)]
    traced = [name for name in changed if name not in unused]
    missed = _missed_by_a_trace(request, traced) if traced else []
    unknown = traced if missed is None else [name for name in missed if _is_out_of_sight(name, request)]
    unused += [name for name in missed or () if name not in unknown]
    groups = {
        "Changed, but run by no case, so the night says nothing of them": unused,
        "Changed, and it is not known whether a case ran them": unknown,
        "Changed, and run at least in part": [name for name in changed if name not in unused + unknown],
    }
    return [f"{words}: {', '.join(sorted(names))}." for words, names in groups.items() if names]


def _is_ruled_out(name: str, request: Request) -> bool:
    """Say whether a file belongs to a channel that the request does not use."""
    if name == _PACKET_CHANNEL:
        return request.channel != "packet"
    return name.startswith(_RADIOS) and request.channel != "rf"


def _is_out_of_sight(name: str, request: Request) -> bool:
    """Say whether the night may have run a file where the trace cannot see it, as it cannot see compiled code."""
    ways = {
        _WORKERS: request.jobs != 1,
        _CLUSTER: request.scheduler,
        _HOSTS: request.testbed,
        _WALL_CLOCK: request.keeps_wall_clock,
        _MESH: request.channel != "packet",
        _RADIOS: request.channel == "rf",
    }
    is_compiled = any((ROOT / name).with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES)
    return is_compiled or any(name.startswith(files) for files, is_used in ways.items() if is_used)


def _missed_by_a_trace(request: Request, names: Sequence[str]) -> list[str] | None:
    """Give the files that one run of each case does not run, or None if the packet channel cannot run the cases."""
    here = replace(
        request, repeat=1, channel="packet", capture=None, realtime=False, testbed=None, scheduler=None
    )
    # It must import this very code, whatever the working folder holds.
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    trace = subprocess.run(
        [sys.executable, "-P", "-m", "tne.campaigns.tracing"],
        input=json.dumps([asdict(here), names]),
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    # A plugin may have printed before the last line.
    return None if trace.returncode else list(json.loads(trace.stdout.splitlines()[-1]))
