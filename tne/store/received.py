"""The files that arrive at a flow's destinations."""

from collections import Counter
from pathlib import Path, PurePosixPath

from radio_node.actions import Deliver
from radio_node.transport.flow import packets_in
from tne.planning.plan import Case


class ReceivedFiles:
    """A file keeps the ending `.incomplete`, with zeros for what is missing, until its last packet is in."""

    def __init__(self, run_folder: Path, case: Case) -> None:
        self._folder = run_folder / "received"
        self._case = case
        self._counts: Counter[tuple[int, int]] = Counter()

    def deliver(self, node: int, packet: Deliver) -> None:
        scenario = self._case.scenario
        name = scenario.flows[packet.flow - 1].file or ""
        packet_bytes = scenario.settings["traffic.packet_bytes"]
        whole = self._folder / f"flow{packet.flow}-node{node}" / PurePosixPath(name).name
        partial = whole.with_name(whole.name + ".incomplete")
        if not self._counts[packet.flow, node]:
            whole.parent.mkdir(parents=True)
            partial.touch()
        with partial.open("r+b") as file:
            file.seek(packet.seq * packet_bytes)
            file.write(packet.payload)
        self._counts[packet.flow, node] += 1
        if self._counts[packet.flow, node] == packets_in(len(self._case.files[name]), packet_bytes):
            partial.rename(whole)
