"""The local topology database: the neighbours that have been heard, and the power that each needs."""

from collections.abc import Iterator
from functools import partial

from radio_node.event_log import EventLog, MacEvent
from radio_node.frames import Ack, Cts, Dis, LinkReport, Routing, Rts, Syn
from radio_node.mac.peer import LinkEstimate, Liveness, Peer
from radio_node.mac.power_control import Link, PowerPolicy, by_policy, next_power_dbm
from radio_node.phy.error_model import ErrorModel
from radio_node.settings import NodeSettings, microseconds


class Neighbours:
    def __init__(
        self, node: int, settings: NodeSettings, data_bytes: int, log: EventLog, policy: PowerPolicy | None
    ) -> None:
        self._node = node
        self._settings = settings
        self._log = log
        self._power_policy = policy
        self._success_at = partial(ErrorModel(settings.radio_modulation).frame, frame_bytes=data_bytes)
        self._timeout_us = microseconds(settings.mac_neighbour_timeout_s)
        self._expiry_us = 0  # none is silent for long enough before this
        self.peers: dict[int, Peer] = {}

    def __iter__(self) -> Iterator[Peer]:
        return iter(self.peers.values())

    def hear(
        self,
        now_us: int,
        frame: Dis | Syn | Rts | Cts | Ack | Routing,
        channel: int,
        snr_db: float,
        our_seq: int,
    ) -> bool:
        """Learn from a control frame, and say whether its link may have changed with it."""
        peer = self.peers.get(frame.sender)
        was_confirmed = peer is not None and peer.is_confirmed
        peer = peer or self.add(now_us, frame.sender, channel)
        peer.liveness.heard(now_us)
        headroom_db = self._settings.power_max_dbm - frame.power_dbm
        peer.link.heard(now_us, channel, snr_db + headroom_db)
        if isinstance(frame, (Dis, Syn)):
            peer.heard_beacon(now_us, frame, channel, self._node, our_seq)
            return True
        if not isinstance(frame, Routing):
            peer.heard_exchange(now_us, frame, channel, frame.receiver == self._node)
        return was_confirmed != peer.is_confirmed

    def add(self, now_us: int, node: int, channel: int) -> Peer:
        link = LinkEstimate(self._settings, self._success_at)
        self.peers[node] = Peer(node, channel, link, Liveness(now_us, self._settings.mac_link_least_rts))
        self._log.mac(now_us, MacEvent.NEIGHBOUR_FOUND, node, channel)
        return self.peers[node]

    def we_were_away(self, from_us: int, until_us: int) -> None:
        for peer in self:
            peer.liveness.we_were_away(from_us, until_us)

    def expire(self, now_us: int, channel: int) -> bool:
        """Drop the neighbours that have been silent for too long, and say whether there were any."""
        if now_us <= self._expiry_us:
            return False
        silent = [peer.id for peer in self if now_us - peer.liveness.heard_us > self._timeout_us]
        for node in silent:
            del self.peers[node]
            self._log.mac(now_us, MacEvent.NEIGHBOUR_LOST, node, channel)
        self._expiry_us = min([peer.liveness.heard_us for peer in self], default=now_us) + self._timeout_us
        return bool(silent)

    def reports(self, now_us: int, channel: int) -> list[LinkReport]:
        return [
            LinkReport(
                peer.id, peer.home, peer.link.inbound_db(channel), peer.availability.use(now_us), peer.seq
            )
            for peer in self
        ]

    def power_dbm(self, node: int, channel: int) -> float:
        settings = self._settings
        peer = self.peers.get(node)
        if peer is not None and self._power_policy is not None:
            limits_dbm = settings.power_min_dbm, settings.power_max_dbm
            link = Link(node, channel, peer.link.outbound_db(channel), peer.liveness.unanswered, *limits_dbm)
            return by_policy(self._power_policy, link, settings)
        if peer is None or peer.liveness.needs_full_power:
            return settings.power_max_dbm
        return next_power_dbm(settings.power_max_dbm, peer.link.cautious_db(channel), settings)

    def broadcast_power_dbm(self, channel: int) -> float:
        """Give the power that the weakest neighbour needs."""
        return max((self.power_dbm(peer.id, channel) for peer in self), default=self._settings.power_max_dbm)
