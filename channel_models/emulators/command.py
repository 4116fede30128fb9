"""The lab's own program, which is given the links as JSON. docs/lab.md has the format."""

import json
import os
import shlex
import shutil
import signal
import subprocess
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryFile
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from channel_models.emulators.seam import EmulatorError, Losses, State
from topologies.model.scenario import Model, printable
from topologies.model.values import AS_LIST, AS_NUMBER, AS_WORD

Ability = Annotated[Literal["fading", "multipath", "one_way", "per_channel", "noise", "events"], AS_WORD]


def _words(command: Any) -> Any:
    words = shlex.split(command) if isinstance(command, str) else command
    if not isinstance(words, list):
        return words
    return [str(Path.home() / word[2:]) if str(word).startswith("~/") else word for word in words]


class CommandConfig(Model):
    driver: Annotated[Literal["command"], AS_WORD]
    command: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_words)]
    can: Annotated[tuple[Ability, ...], AS_LIST] = ("events",)
    least_loss_db: Annotated[float, Field(ge=0), AS_NUMBER] = 0.0
    timeout_s: Annotated[float, Field(gt=0, le=600), AS_NUMBER] = 10.0
    least_burst_s: Annotated[float, Field(ge=0), AS_NUMBER] = 0.1


class Command:
    def __init__(self, config: CommandConfig, folder: Path) -> None:
        self._config = config
        self._folder = folder
        self.can = frozenset[str](config.can)
        self.least_burst_s = config.least_burst_s
        self._name = f"the emulator's command `{printable(shlex.join(config.command))}`"
        self._answer = b""

    def check(self, state: State) -> None:
        for link in state.links:
            if (least_db := min(db for db in link.loss_db if db is not None)) < self._config.least_loss_db:
                raise EmulatorError(
                    f"from host {link.sender} to {link.receiver}, {least_db:g} dB is below the emulator's "
                    "least_loss_db. Raise the loss."
                )

    def _run(self, request: dict[str, Any]) -> bytes:
        """Run the program with no shell, in a process session of its own so that Ctrl-C cannot stop it halfway."""
        with TemporaryFile() as given, TemporaryFile() as out, TemporaryFile() as errors:
            given.write(json.dumps({"format": 1, **request}).encode() + b"\n")
            given.seek(0)
            try:
                process = subprocess.Popen(
                    self._config.command,
                    cwd=self._folder,
                    stdin=given,
                    stdout=out,
                    stderr=errors,
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:
                raise EmulatorError(f"{self._name} cannot be started ({error}). Check its path.") from error
            try:
                status = process.wait(self._config.timeout_s)
            except subprocess.TimeoutExpired:
                raise EmulatorError(
                    f"{self._name} did not end within {self._config.timeout_s:g} s. Check the emulator, or raise timeout_s."
                ) from None
            finally:
                if process.poll() is None:
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            if status:
                errors.seek(max(0, errors.seek(0, os.SEEK_END) - 2000))
                said = (
                    printable(errors.read().decode(errors="replace").strip().rpartition("\n")[2]) or "nothing"
                )
                raise EmulatorError(f"{self._name} ended with status {status}, and said: {said}")
            out.seek(0)
            return out.read(1 << 26)

    def program(self, state: State) -> None:
        self._answer = self._run({"action": "program", **asdict(state)})

    def read_back(self) -> Losses | None:
        if not self._answer.strip():
            return None
        try:
            links = [(k["sender"], k["receiver"], k["loss_db"][0]) for k in json.loads(self._answer)["links"]]
            return {(int(a), int(b)): float(loss_db) for a, b, loss_db in links if loss_db is not None}
        except (ValueError, LookupError, TypeError) as error:
            raise EmulatorError(
                f"{self._name} printed something other than the links as JSON. Send its messages to standard error."
            ) from error

    def inspect(self) -> str:
        """Check that the program is there, without running it, since any request may change a link."""
        program = self._config.command[0]
        if not shutil.which(self._folder / program if os.sep in program else program):
            raise EmulatorError(f"{self._name} is not a program that can be started. Check its path.")
        return "The emulator's command is there. It was not run, as that could change a link."

    def make_safe(self) -> None:
        self._run({"action": "make_safe"})
