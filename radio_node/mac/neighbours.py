"""The local topology database: neighbours, and an estimate of the link to each on every channel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from radio_node.event_log import EventLog, MacEvent
from radio_node.frames import Ack, Cts, Dis, LinkReport, Rts, Syn
from radio_node.mac.power_control import next_power_dbm
from radio_node.network.neighbour import Neighbour
from radio_node.phy.error_model import ErrorModel
from radio_node.settings import NodeSettings, microseconds

_SMOOTHING = 0.25


class Estimate:
    """A smoothed SNR per channel, as it would be at full power."""

    def __init__(self) -> None:
        self.by_channel: dict[int, float] = {}

    def add(self, channel: int, snr_db: float) -> None:
        before = self.by_channel.get(channel, snr_db)
        self.by_channel[channel] = before + _SMOOTHING * (snr_db - before)

    def on(self, channel: int) -> float:
        """A channel that has not been measured is taken to be like the others."""
        known = self.by_channel
        return known[channel] if channel in known else math.fsum(known.values()) / len(known)


@dataclass
class Peer(Neighbour):
    home: int = 0
    heard_us: int = 0
    # How far round its hopping cycle it was, and when.
    phase: int = 0
    phase_us: int = 0
    inbound: Estimate = field(default_factory=Estimate)
    outbound: Estimate = field(default_factory=Estimate)
    # The home channels of its own neighbours.
    homes_around: dict[int, int] = field(default_factory=dict)
    # Until when it is thought to be in a data phase with someone else.
    away_until_us: int = 0

    def snr_db(self, channel: int) -> float:
        """What our frames reach there: as it reports, or else as we hear it."""
        reported = self.outbound.by_channel
        return reported[channel] if channel in reported else self.inbound.on(channel)


class Neighbours:
    def __init__(self, node: int, settings: NodeSettings, data_bytes: int, log: EventLog) -> None:
        self._node, self._settings, self._data_bytes, self._log = node, settings, data_bytes, log
        self._errors = ErrorModel(settings.radio_modulation)
        self._timeout_us = microseconds(settings.mac_neighbour_timeout_s)
        self._channels = range(len(settings.radio_channels_ghz))
        self.peers: dict[int, Peer] = {}

    def __iter__(self) -> Iterator[Peer]:
        return iter(self.peers.values())

    def hear(self, now_us: int, frame: Dis | Syn | Rts | Cts | Ack, channel: int, snr_db: float) -> None:
        peer = self.peers.get(frame.sender)
        if peer is None:
            peer = self.peers[frame.sender] = Peer(frame.sender, [], home=channel)
            self._log.mac(now_us, MacEvent.NEIGHBOUR_FOUND, peer.id, channel)
        peer.heard_us = now_us
        headroom_db = self._settings.power_max_dbm - frame.power_dbm
        peer.inbound.add(channel, snr_db + headroom_db)
        if not isinstance(frame, Ack):
            peer.home = frame.home
        if isinstance(frame, (Dis, Syn)):
            self._hear_links(peer, frame, channel)
        elif isinstance(frame, (Cts, Ack)) and frame.receiver == self._node:
            peer.outbound.add(channel, frame.snr_db)
        if isinstance(frame, Syn):
            peer.backlogs = {(queue.flow, queue.destination): queue.backlog for queue in frame.queues}
            peer.returns = {queue.flow: queue.returns for queue in frame.queues}
            peer.routes.update((route.destination, route) for route in frame.routes)
            peer.backlogs_us, peer.unanswered = now_us, 0
        elif isinstance(frame, (Rts, Cts)):
            for destination, backlog, _ in frame.offers if isinstance(frame, Rts) else frame.grants:
                peer.backlogs[frame.flow, destination] = backlog
            peer.backlogs_us, peer.unanswered = now_us, 0
        if isinstance(frame, (Cts, Ack)):
            peer.away_until_us = now_us + 1000 * frame.hold_ms
        elif not isinstance(frame, Dis):
            peer.away_until_us = now_us
        peer.success = [self._errors.frame(peer.snr_db(c), self._data_bytes) for c in self._channels]

    def _hear_links(self, peer: Peer, frame: Dis | Syn, channel: int) -> None:
        peer.homes_around = {link.node: link.home for link in frame.links if link.node != self._node}
        for link in frame.links:
            if link.node == self._node:
                peer.outbound.add(channel, link.snr_db)

    def expire(self, now_us: int, channel: int) -> bool:
        silent = [peer.id for peer in self if now_us - peer.heard_us > self._timeout_us]
        for node in silent:
            del self.peers[node]
            self._log.mac(now_us, MacEvent.NEIGHBOUR_LOST, node, channel)
        return bool(silent)

    def reports(self, channel: int) -> list[LinkReport]:
        return [LinkReport(peer.id, peer.home, peer.inbound.on(channel)) for peer in self]

    def power_dbm(self, node: int, channel: int) -> float:
        full_dbm, peer = self._settings.power_max_dbm, self.peers.get(node)
        return next_power_dbm(full_dbm, peer.snr_db(channel), self._settings) if peer else full_dbm

    def broadcast_power_dbm(self, channel: int) -> float:
        """Enough for the weakest neighbour."""
        return max((self.power_dbm(peer.id, channel) for peer in self), default=self._settings.power_max_dbm)
