"""The driver of a node whose virtual clock is on the controller. Each `node_` method answers the message of its name."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from radio_node.actions import SetTimer, Train, Transmit, Tune
from radio_node.host.log_file import LogFile
from radio_node.host.plugin_files import outside_reads, placed
from radio_node.host.plugin_reads import libraries_used
from radio_node.host.steps import Step, pack_steps, unpack_config
from radio_node.host.watchdog import watch_all_threads
from radio_node.host.wire import Fields, Message
from radio_node.node import Node, NodeConfig

if TYPE_CHECKING:
    from radio_node.phy.ofdm.modem import Modem

_MOST_STEPS = 64
# After 10 s the controller would take the host for frozen.
_PLUGIN_S = 8


class NodeServer:
    def __init__(self, log_path: Callable[[str], Path]) -> None:
        self._log_path = log_path
        self._content = bytearray()
        self._log: LogFile | None = None
        self._modem: Modem | None = None
        self._held = ExitStack()

    def use_gnuradio(self, noise_dbm: float) -> str:
        """Take the air as samples and not as frames from now on, and give GNU Radio's version."""
        from radio_node.phy.ofdm.framing import VERSION
        from radio_node.phy.ofdm.modem import Modem

        self._modem = Modem(noise_dbm)
        return VERSION

    def node_modulate(self, fields: Fields, blob: bytes) -> Message:
        """Modulate a frame. With `node_demodulate`, this lets the PHY be measured without a node."""
        return {}, self._modem.modulate(blob, 0, fields["scheme"]) if self._modem else b""

    def node_demodulate(self, fields: Fields, blob: bytes) -> Message:
        frame = self._modem.demodulate(blob) if self._modem else None
        return {"found": frame is not None}, frame or b""

    def node_content(self, fields: Fields, blob: bytes) -> Message:
        self._content += blob
        return {}, b""

    def node_start(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        self._make_node(fields)
        return self._answer(0, self._node.start(0))

    def _make_node(self, fields: Fields) -> NodeConfig:
        config = unpack_config(fields["config"], bytes(self._content))
        self._content.clear()
        self._plugins = self._held.enter_context(placed(config.plugins))
        config = replace(config, plugins=self._plugins)
        self._node = Node(config, fields["end_us"] if self._takes_trains() else 0)
        if config.plugins:
            watch_all_threads(_PLUGIN_S)
        self._end_us = fields["end_us"]
        self._log = LogFile(self._log_path(fields["log"]), self._node.log)
        return config

    def _takes_trains(self) -> bool:
        """Samples go a frame at a time, so that the controller mixes one while the next is modulated."""
        return self._modem is None

    def node_offer(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        """Hand the node a program's datagram, and send no answer."""
        self._node.offer(fields["t"], fields["flow"], blob)
        return iter(())

    def node_status(self, fields: Fields, blob: bytes) -> Message:
        return {"status": self._node.status()}, b""

    def node_timer(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        sensed_dbm = self._modem.sense(blob) if self._modem and blob else fields["dbm"]
        return self._answer(fields["t"], self._node.on_timer(fields["t"], sensed_dbm))

    def node_frame(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        return self._answer(fields["t"], self._receive(fields, blob))

    def node_frame_in_burst(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        """Hand the node a frame from the middle of a window, and send no answer."""
        if actions := self._receive(fields, blob):
            raise RuntimeError(f"the node acted in the middle of a window: {actions}")
        return iter(())

    def _receive(self, fields: Fields, blob: bytes) -> Step:
        now_us = fields["t"]
        if self._modem is None:
            return self._node.on_frame(now_us, blob, fields["dbm"], fields["scheme"])
        if blob:
            self._modem.demodulate(blob)
        heard = self._modem.heard(now_us)
        return self._node.on_frame(now_us, *heard) if heard else []

    def node_preview(self, fields: Fields, blob: bytes) -> Iterator[Message]:
        """Decode samples in advance, and send no answer. A later `node_frame` with none says that these were right."""
        if self._modem:
            self._modem.demodulate(blob)
        return iter(())

    def node_stop(self, fields: Fields, blob: bytes) -> Message:
        self._node.stop(self._end_us)
        if self._log:
            self._log.write()
        used = {"libraries": libraries_used(), "plugin_files": outside_reads(self._plugins)}
        self.close()
        return used, b""

    def _answer(self, now_us: int, step: Step) -> Iterator[Message]:
        """Nothing can reach a radio while it sends or retunes, so the timer that ends that is run at once.

        A window of DATA frames then takes one round trip.
        """
        steps = [step]
        while len(steps) < _MOST_STEPS and any(
            isinstance(action, (Transmit, Train, Tune)) for action in steps[-1]
        ):
            timer = steps[-1][-1]
            if not isinstance(timer, SetTimer) or timer.at_us > min(
                self._node.busy_until_us, self._end_us - 1
            ):
                break
            steps.append(self._node.on_timer(timer.at_us))
        if self._log:
            self._log.write_if_due(now_us)
        frames = [action for step in steps for action in step if isinstance(action, Transmit)]
        if not (self._modem and frames):
            rows, blob = pack_steps(steps)
            yield {"steps": rows, "more": False, "burst": self._node.burst}, blob
            return
        # The controller gets on with the first burst while the next is modulated.
        modulate = self._modem.modulate
        for index, step in enumerate(steps, 1):
            rows, blob = pack_steps(
                [[a._replace(frame=modulate(*a)) if isinstance(a, Transmit) else a for a in step]]
            )
            sent = [action.frame.hex() for action in step if isinstance(action, Transmit)]
            yield {"steps": rows, "more": index < len(steps), "burst": self._node.burst, "sent": sent}, blob

    def close(self) -> None:
        self._held.close()
        if self._log is not None:
            self._log.close()
