"""A Mini-Circuits mesh rack, over HTTP. The commands are those of public clients, not of the vendor's manual."""

import http.client
import os
import re
import socket
import threading
import time
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from channel_models.emulators.seam import EmulatorError, Losses, State
from topologies.errors import shown
from topologies.model.scenario import LossDb, Model, Pair
from topologies.model.values import AS_WHOLE, AS_WORD

MOST_DB = 95.0
_STEP_DB = 0.25
_ANSWER_S = 3
_DONE = "1"
_CLAMPED = "2"


def _address(text: str) -> str:
    match = re.fullmatch(r"(?:http://)?(\w[\w.-]*(?::(\d{1,5}))?)/?", text.strip(), re.ASCII | re.IGNORECASE)
    if not match or int(match[2] or 80) > 65_535:
        raise ValueError(f"{shown(text)} is not an address. Write its host, or host:port.")
    return match[1]


class RackPath(Model):
    """The attenuator between two hosts. `fixed_db` is the loss from radio to radio when it is at 0 dB."""

    between: Pair
    block: Annotated[int, Field(ge=1, le=99), AS_WHOLE]
    channel: Annotated[int, Field(ge=1, le=8), AS_WHOLE]
    fixed_db: LossDb


class RackConfig(Model):
    driver: Annotated[Literal["minicircuits"], AS_WORD]
    address: Annotated[str, AfterValidator(_address)]
    password_env: Annotated[str, AfterValidator(lambda name: name.lstrip("$"))] | None = None
    paths: Annotated[tuple[RackPath, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        seen: set[object] = set()
        for path in self.paths:
            for key in (frozenset(path.between), (path.block, path.channel)):
                if key in seen or path.between[0] == path.between[1]:
                    raise ValueError(
                        "path {}-{} repeats a host, a pair or an attenuator. Correct it.".format(
                            *path.between
                        )
                    )
                seen.add(key)
        return self


class Rack:
    can = frozenset({"events"})

    def __init__(self, config: RackConfig, folder: Path) -> None:
        self._config = config
        self._name = f"the rack at {config.address}"
        self._paths = {frozenset(path.between): path for path in config.paths}
        self._read_db: dict[RackPath, float] = {}
        self._hosts: set[int] = set()
        self._just_set = False

    def _attenuations(self, state: State) -> dict[RackPath, float]:
        losses = {frozenset((link.sender, link.receiver)): link.loss_db[0] for link in state.links}
        wanted = dict.fromkeys(self._config.paths, MOST_DB)
        for a, b in combinations(state.hosts, 2):
            if (path := self._paths.get(frozenset((a, b)))) is None:
                raise EmulatorError(
                    f"{self._name} has no path between hosts {a} and {b}. Add it to 'paths', or use fewer nodes."
                )
            loss_db = losses.get(frozenset((a, b)))
            most_db = path.fixed_db + MOST_DB
            if loss_db is not None and path.fixed_db - _STEP_DB / 2 <= loss_db <= most_db:
                wanted[path] = round((loss_db - path.fixed_db) / _STEP_DB) * _STEP_DB
            elif (loss_db is not None and loss_db < path.fixed_db) or most_db < state.unheard_db:
                asked = (
                    f"at least {state.unheard_db:g} dB, to cut it," if loss_db is None else f"{loss_db:g} dB"
                )
                raise EmulatorError(
                    f"between hosts {a} and {b}, {asked} is outside the rack's range of {path.fixed_db:g} to "
                    f"{most_db:g} dB. Change the loss, or the fixed attenuators."
                )
        return wanted

    def check(self, state: State) -> None:
        self._password()
        self._attenuations(state)

    def _password(self) -> str:
        if (name := self._config.password_env) is None:
            return ""
        if not re.fullmatch(r"[!-:<-~]+", os.environ.get(name, "")):
            raise EmulatorError(
                f"${name} does not hold the rack's password. Set it, with no space or semicolon."
            )
        return f"PWD={os.environ[name]};"

    def _ask(self, path: RackPath, command: str) -> str:
        """Send a command with http.client, which keeps a final '?' and asks no proxy."""
        request = f"/{self._password()}:{path.block:02}:CHAN:{path.channel}:{command}"
        connection = http.client.HTTPConnection(self._config.address, timeout=_ANSWER_S)
        # The socket's own time-out would let an answer trickle for ever.
        deadline = threading.Timer(_ANSWER_S, _cut, [connection])
        due_s = time.monotonic() + _ANSWER_S
        deadline.start()
        try:
            connection.request("GET", request)
            answer = connection.getresponse()
            status = answer.status
            text = answer.read(200).decode(errors="replace").strip()
        except (OSError, http.client.HTTPException, OverflowError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or (
                "it hung up" if time.monotonic() < due_s else f"no answer within {_ANSWER_S} s"
            )
            raise ConnectionError(
                f"{self._name} cannot be reached ({reason}). Check its power, cable and address."
            ) from error
        finally:
            deadline.cancel()
            connection.close()
        if status != http.HTTPStatus.OK or not (
            match := re.fullmatch(rf":?{path.block:02}:(\d+(\.\d*)?)", text)
        ):
            raise EmulatorError(
                f"{self._name} answered {shown(text)} (HTTP {status}). Check the password, and block {path.block}."
            )
        return match[1]

    def _set(self, path: RackPath, db: float) -> None:
        self._read_db.pop(path, None)
        where = f"{db:g} dB on block {path.block}, channel {path.channel}"
        status = self._ask(path, f"SETATT:{db:g}")
        if status == _CLAMPED:
            raise EmulatorError(
                f"{self._name} clamped {where}. Check that its attenuators reach {MOST_DB:g} dB."
            )
        if status != _DONE:
            raise EmulatorError(f"{self._name} refused {where}. Check that 'paths' fits this model.")
        if abs((read_db := float(self._ask(path, "ATT?"))) - db) > _STEP_DB:
            raise EmulatorError(
                f"{self._name} has {read_db:g} dB instead of {where}. Check that nothing else is driving it."
            )
        self._read_db[path] = read_db

    def program(self, state: State) -> None:
        """Losses rise before others fall, so that no radio gets more on the way than it does before or after."""
        wanted = self._attenuations(state)
        self._hosts = set(state.hosts)
        self._just_set = True
        try:
            for path in sorted(wanted, key=lambda path: self._read_db.get(path, 0) - wanted[path]):
                if self._read_db.get(path) != wanted[path]:
                    self._set(path, wanted[path])
        except ConnectionError as error:
            raise EmulatorError(str(error)) from error

    def read_back(self) -> Losses:
        """Right after `program`, each has just been read as it was set."""
        try:
            for path in () if self._just_set else self._read_db:
                self._read_db[path] = float(self._ask(path, "ATT?"))
        except ConnectionError as error:
            raise EmulatorError(str(error)) from error
        self._just_set = False
        used = [(path, db) for path, db in self._read_db.items() if self._hosts.issuperset(path.between)]
        return {way: path.fixed_db + db for path, db in used for way in (path.between, path.between[::-1])}

    def inspect(self) -> str:
        try:
            found_db = [float(self._ask(path, "ATT?")) for path in self._config.paths]
        except ConnectionError as error:
            raise EmulatorError(str(error)) from error
        open_now = sum(db < MOST_DB for db in found_db)
        return f"The rack at {self._config.address} answers on {len(found_db)} paths, of which {open_now} are not cut."

    def make_safe(self) -> None:
        """Cut every link, going on past an attenuator that fails, and past a rack that is silent twice."""
        faults: list[Exception] = []
        for path in self._config.paths:
            try:
                self._set(path, MOST_DB)
            except (EmulatorError, ConnectionError) as error:
                faults.append(error)
                if sum(isinstance(fault, ConnectionError) for fault in faults) > 2:
                    break
        if faults:
            raise EmulatorError(str(faults[0]))


def _cut(connection: http.client.HTTPConnection) -> None:
    with suppress(OSError, AttributeError):
        connection.sock.shutdown(socket.SHUT_RDWR)
