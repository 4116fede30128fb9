"""Attenuators that someone sets by hand."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from channel_models.emulators.seam import EmulatorError, State
from topologies.model.scenario import Model
from topologies.model.values import AS_WORD


class ManualConfig(Model):
    driver: Annotated[Literal["manual"], AS_WORD]


class Manual:
    can = frozenset[str]()

    def __init__(self, config: ManualConfig, folder: Path) -> None:
        self._confirmed: State | None = None

    def check(self, state: State) -> None:
        """A person can set any loss."""

    def program(self, state: State) -> None:
        """Ask a person to set the losses, but only if they have changed, so that repeats run unattended."""
        if state == self._confirmed:
            return
        losses = {(link.sender, link.receiver): f"{link.loss_db[0]:g}" for link in state.links}
        rows: list[list[object]] = [["host", *state.hosts]]
        rows += [
            [a, *(losses.get((a, b), "" if a == b else "cut") for b in state.hosts)] for a in state.hosts
        ]
        table = "\n".join("".join(f"{cell!s:>7}" for cell in row) for row in rows)
        print(
            f"Set these losses in dB, from radio to radio. Cut is over {state.unheard_db:g}.", file=sys.stderr
        )
        print(f"{table}\nThen press Enter.", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise EmulatorError(
                "nobody confirmed the losses, as standard input has ended. Run this in a terminal."
            )
        self._confirmed = state

    def read_back(self) -> None:
        return None

    def make_safe(self) -> None:
        """Do nothing, since nobody may be there to cut the links. The radios fall silent by themselves."""
