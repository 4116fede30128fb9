"""The local topology database: the neighbours that have been heard, and the power and the scheme that each needs."""

from collections.abc import Callable, Iterator, Sequence
from numbers import Integral

from radio_node.event_log import EventLog, MacEvent
from radio_node.extensions.base import bad_result
from radio_node.frames import Ack, Cts, Dis, LinkReport, Routing, Rts, Syn
from radio_node.mac.neighbours.link_estimate import LinkEstimate
from radio_node.mac.neighbours.liveness import Liveness
from radio_node.mac.neighbours.peer import Peer
from radio_node.mac.power_control import Link, PowerPolicy, by_policy, for_snr_dbm, next_power_dbm
from radio_node.mac.rate_control import RateControl
from radio_node.phy.rates import Ladder
from radio_node.settings import NodeSettings, microseconds


class Neighbours:
    def __init__(
        self,
        node: int,
        settings: NodeSettings,
        ladder: Ladder,
        log: EventLog,
        policy: PowerPolicy | None,
        rate_control: Callable[..., RateControl],
    ) -> None:
        self._node = node
        self._settings = settings
        self._log = log
        self._power_policy = policy
        self._ladder = ladder
        self._new_rate_control = rate_control
        self.has_rate_control = len(ladder.schemes) > 1
        # By neighbour that DATA has gone to: its rate control, and the scheme that this chose last.
        self._rate_controls: dict[int, RateControl] = {}
        self._schemes: dict[int, int] = {}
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
        link = LinkEstimate(self._settings, self._ladder.success)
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
            self._rate_controls.pop(node, None)
            self._schemes.pop(node, None)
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

    def data_power_dbm(self, now_us: int, node: int, channel: int, scheme: int) -> float:
        """Give the power for DATA. With rate control, only the fastest scheme has any to spare."""
        if not self.has_rate_control or self._power_policy is not None:
            return self.power_dbm(node, channel)
        if scheme != self._ladder.schemes[-1]:
            return self._settings.power_max_dbm
        target_db = self._ladder.rates[-1].snr_db + self._settings.rate_margin_db
        link = self.peers[node].link
        return for_snr_dbm(
            target_db, min(link.latest_db(now_us, channel), link.cautious_db(channel)), self._settings
        )

    def rate_control(self, node: int) -> RateControl:
        if node not in self._rate_controls:
            self._rate_controls[node] = self._new_rate_control(neighbour=node, rates=self._ladder.rates)
        return self._rate_controls[node]

    def choose_scheme(self, now_us: int, nodes: Sequence[int], channel: int) -> int:
        """Choose the scheme of a window that all of these neighbours are to get."""
        for node in nodes if self.has_rate_control else ():
            control = self.rate_control(node)
            chosen: object = control.choose(self.peers[node].link.latest_db(now_us, channel))
            if not isinstance(chosen, Integral) or not 0 <= int(chosen) < len(self._ladder.schemes):
                most = len(self._ladder.schemes) - 1
                raise bad_result(control.choose, f"gave {chosen!r}, not a whole number from 0 to {most}.")
            self._schemes[node] = self._ladder.schemes[int(chosen)]
        return self.last_scheme(nodes)

    def last_scheme(self, nodes: Sequence[int]) -> int:
        """Give the slowest of the schemes that were last chosen for these neighbours."""
        return min([self._schemes.get(node, self._ladder.schemes[0]) for node in nodes])

    def note_window(self, node: int, scheme: int, frames: int, acknowledged: int) -> None:
        if self.has_rate_control:
            self.rate_control(node)._note_result(self._ladder.schemes.index(scheme), frames, acknowledged)

    def broadcast_power_dbm(self, channel: int) -> float:
        """Give the power that the weakest neighbour needs."""
        return max((self.power_dbm(peer.id, channel) for peer in self), default=self._settings.power_max_dbm)
