"""Making the driver that a testbed file names."""

import json
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from channel_models.emulators.command import Command, CommandConfig
from channel_models.emulators.manual import Manual, ManualConfig
from channel_models.emulators.minicircuits import Rack, RackConfig, RackPath
from channel_models.emulators.seam import Emulator
from topologies.errors import BadInput, shown, suggestion
from topologies.files.document import Document
from topologies.files.validation import validate
from topologies.model.scenario import printable

_GROUP = "tne.emulators"
_BUILT_IN: dict[str, tuple[Any, Any]] = {
    "minicircuits": (RackConfig, Rack),
    "command": (CommandConfig, Command),
    "manual": (ManualConfig, Manual),
}


def make(document: Document, folder: Path) -> Emulator:
    """Make the driver that a document's `emulator` names. Nothing is contacted yet."""
    given = document.root["emulator"]
    where = document.location(["emulator", "driver"])
    keys = {"driver": given} if isinstance(given, str) else given
    name = str(keys.get("driver") or "").strip().lower()
    others = entry_points(group=_GROUP)
    if not name:
        raise BadInput(f"{where}: the emulator has no 'driver'. Add one of: {', '.join(_BUILT_IN)}.")
    if name in _BUILT_IN:
        model, driver = _BUILT_IN[name]
        emulator: Emulator = driver(
            validate(document, model, {"paths": RackPath}, ("emulator",), keys), folder
        )
    elif name in others.names:
        try:
            emulator = others[name].load()(json.loads(json.dumps(keys)), folder)
        except (Exception, SystemExit) as error:
            raise BadInput(f"{where}: the driver {shown(name)} failed: {printable(str(error))}") from error
    else:
        raise BadInput(
            f"{where}: no emulator driver is named {shown(name)}. "
            f"{suggestion(name, [*_BUILT_IN, *others.names])} 'command' can drive any."
        )
    return emulator
