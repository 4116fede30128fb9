"""The local topology database: neighbours, and an estimate of the link to each on every channel."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from radio_node.event_log import EventLog, MacEvent
from radio_node.frames import RECEIVING, SENDING, Ack, Cts, Dis, LinkReport, Rts, Syn
from radio_node.mac.estimate import Estimate
from radio_node.mac.power_control import Link, PowerPolicy, by_policy, next_power_dbm
from radio_node.network.neighbour import Neighbour
from radio_node.phy.error_model import ErrorModel
from radio_node.settings import NodeSettings, microseconds

# A link is not lost on fewer RTSs than this. Among busy nodes, half as many often go unanswered.
_LEAST_IGNORED = 12
# Of RTSs that are ignored, one in so many goes at full power, so one does before the link is lost.
_LOUD_EVERY = 5
# A link counts as in use for this long after a burst: the time in which several neighbours have each had a turn.
_IN_USE_US = 8_000_000
# A channel that failed on a link is first avoided for about the time of one window of frames.
_AVOID_US = 250_000
# In a data phase shorter than this, a node misses too little of a neighbour's burst to excuse its silence.
_SHORT_ABSENCE_US = 400_000
# Of the wait before a lost link is believed again. It keeps that wait to about a minute.
_MOST_DOUBLINGS = 4


@dataclass(eq=False)
class Peer(Neighbour):
    home: int = 0
    heard_us: int = 0
    # The sequence number of the last SYN heard from it.
    seq: int = 0
    # When its hopping cycle began, if it has one.
    hop_origin_us: int = 0
    inbound: Estimate = field(default_factory=Estimate)
    outbound: Estimate = field(default_factory=Estimate)
    # Its other neighbours, and whether one of them sends it DATA.
    around: list[LinkReport] = field(default_factory=list)
    receives_from_others: bool = False
    # Until when DATA counts as flowing to it, and from it.
    sending_until_us: int = 0
    receiving_until_us: int = 0
    # Until when it is thought to be in a data phase with someone else.
    away_until_us: int = 0
    # RTSs that it has ignored with no sign of being busy, and when the first was.
    ignored: int = 0
    ignored_us: int = 0
    # Times in a row that its link was lost, and when it may be believed again.
    losses: int = 0
    doubted_until_us: int = 0
    # By channel: bursts in a row that it did not acknowledge, and until when others are preferred.
    failures: dict[int, tuple[int, int]] = field(default_factory=dict)

    def note_window(self, now_us: int, channel: int, arrived: bool) -> None:
        """A channel may be bad for this one link, and then no frame comes to say so."""
        failures = self.failures.pop(channel, (0, 0))[0]
        if not arrived:
            self.failures[channel] = failures + 1, now_us + (_AVOID_US << min(failures, 2 * _MOST_DOUBLINGS))

    def may_be_receiving(self, now_us: int) -> bool:
        """It says so, or it looks like a relay."""
        return bool(self.around) and (self.receiving_until_us > now_us or self.receives_from_others)

    def turns(self) -> float:
        """How much longer it may be busy with others than a relay is, which has two links in use."""
        return max(1, (1 + sum(bool(link.use) for link in self.around)) / 2)

    def use(self, now_us: int) -> int:
        return SENDING * (self.sending_until_us > now_us) | RECEIVING * (self.receiving_until_us > now_us)

    def snr_db(self, channel: int) -> float:
        """What our frames reach there: as it reports, or else as we hear it."""
        reported = self.outbound.by_channel
        return reported[channel] if channel in reported else self.inbound.on(channel)


class Neighbours:
    def __init__(
        self, node: int, settings: NodeSettings, data_bytes: int, log: EventLog, policy: PowerPolicy | None
    ) -> None:
        self._power_policy = policy
        self._node, self._settings, self._data_bytes, self._log = node, settings, data_bytes, log
        self._errors = ErrorModel(settings.radio_modulation)
        self._timeout_us = microseconds(settings.mac_neighbour_timeout_s)
        self._channels = range(len(settings.radio_channels_ghz))
        self._expiry_us = 0  # none is silent for long enough before this
        self.peers: dict[int, Peer] = {}

    def __iter__(self) -> Iterator[Peer]:
        return iter(self.peers.values())

    def hear(self, now_us: int, frame: Dis | Syn | Rts | Cts | Ack, channel: int, snr_db: float) -> bool:
        """Say whether the routes may have changed with it."""
        peer = self.peers.get(frame.sender)
        was_lost = peer is None or peer.is_lost
        peer = peer or self._add(now_us, frame.sender, channel)
        peer.heard_us = now_us
        headroom_db = self._settings.power_max_dbm - frame.power_dbm
        peer.inbound.add(now_us, channel, snr_db + headroom_db)
        if not isinstance(frame, Ack):
            peer.home = frame.home
        if isinstance(frame, (Dis, Syn)):
            self._hear_links(now_us, peer, frame, channel)
        elif frame.receiver != self._node:
            peer.ignored = 0
        elif isinstance(frame, Rts):
            peer.ignored, peer.is_lost = 0, False
            peer.receiving_until_us = now_us + _IN_USE_US
        else:
            peer.outbound.set(channel, frame.snr_db)
            peer.ignored, peer.losses, peer.is_lost = 0, 0, False
            if isinstance(frame, Cts):
                peer.sending_until_us = now_us + _IN_USE_US
        if isinstance(frame, Syn):
            peer.backlogs = {(queue.flow, queue.destination): queue.backlog for queue in frame.queues}
            peer.returns = {queue.flow: queue.returns for queue in frame.queues}
            peer.routes.update((route.destination, route) for route in frame.routes)
            peer.backlogs_us, peer.unanswered, peer.seq = now_us, 0, frame.seq
        elif isinstance(frame, (Rts, Cts)):
            for destination, backlog, _ in frame.offers if isinstance(frame, Rts) else frame.grants:
                peer.backlogs[frame.flow, destination] = backlog
            peer.backlogs_us = now_us
            peer.unanswered = 0 if frame.receiver == self._node else peer.unanswered
        if isinstance(frame, (Cts, Ack)):
            peer.away_until_us = now_us + 1000 * frame.hold_ms
        elif isinstance(frame, Syn) or (isinstance(frame, Rts) and frame.receiver == self._node):
            peer.away_until_us = now_us
        self._rate(peer)
        return isinstance(frame, (Dis, Syn)) or was_lost != peer.is_lost

    def meet(self, now_us: int, node: int, channel: int, snr_db: float) -> None:
        """A stranger that sent DATA, which does not state its power. It is taken to have been full power."""
        peer = self._add(now_us, node, channel)
        peer.inbound.add(now_us, channel, snr_db)
        self._rate(peer)

    def _add(self, now_us: int, node: int, channel: int) -> Peer:
        self.peers[node] = Peer(node, [], home=channel, heard_us=now_us)
        self._log.mac(now_us, MacEvent.NEIGHBOUR_FOUND, node, channel)
        return self.peers[node]

    def _rate(self, peer: Peer) -> None:
        peer.success = [self._errors.frame(peer.snr_db(c), self._data_bytes) for c in self._channels]

    def unanswered(self, now_us: int, peer: Peer, timeout_us: int) -> bool:
        """Count an RTS with no answer, and say whether the link is lost with that."""
        peer.ignored_us = peer.ignored_us if peer.ignored else now_us
        peer.unanswered += 1
        peer.ignored += 1
        if peer.ignored < _LEAST_IGNORED or now_us - peer.ignored_us < timeout_us * peer.turns():
            return False
        # One that has gone deaf still lists this node for a while.
        peer.doubted_until_us = now_us + timeout_us * (2 ** min(peer.losses, _MOST_DOUBLINGS) - 1) * 2
        peer.is_lost, peer.ignored, peer.losses = True, 0, peer.losses + 1
        return True

    def _hear_links(self, now_us: int, peer: Peer, frame: Dis | Syn, channel: int) -> None:
        peer.around = [link for link in frame.links if link.node != self._node]
        peer.receives_from_others = any(link.use & RECEIVING for link in peer.around)
        for link in frame.links:
            if link.node == self._node:
                peer.outbound.set(channel, link.snr_db)
                peer.is_lost &= now_us < peer.doubted_until_us

    def excuse(self, from_us: int, to_us: int) -> None:
        """Silence counts only while this node could have heard."""
        for peer in self:
            peer.heard_us = min(to_us, peer.heard_us + to_us - from_us)
            peer.ignored_us += to_us - from_us if to_us - from_us > _SHORT_ABSENCE_US else 0

    def expire(self, now_us: int, channel: int) -> bool:
        if now_us <= self._expiry_us:
            return False
        silent = [peer.id for peer in self if now_us - peer.heard_us > self._timeout_us]
        for node in silent:
            del self.peers[node]
            self._log.mac(now_us, MacEvent.NEIGHBOUR_LOST, node, channel)
        self._expiry_us = min([peer.heard_us for peer in self], default=now_us) + self._timeout_us
        return bool(silent)

    def reports(self, now_us: int, channel: int) -> list[LinkReport]:
        return [
            LinkReport(peer.id, peer.home, peer.inbound.on(channel), peer.use(now_us), peer.seq)
            for peer in self
        ]

    def power_dbm(self, node: int, channel: int) -> float:
        """A link that has just weakened shows in the last frame from it, or in silence, before any report."""
        full_dbm, peer = self._settings.power_max_dbm, self.peers.get(node)
        if peer is not None and self._power_policy is not None:
            link = Link(
                node, channel, peer.snr_db(channel), peer.unanswered, self._settings.power_min_dbm, full_dbm
            )
            return by_policy(self._power_policy, link, self._settings)
        if peer is None or peer.is_lost or peer.ignored % _LOUD_EVERY == _LOUD_EVERY - 1:
            return full_dbm
        return next_power_dbm(full_dbm, peer.snr_db(channel) - peer.inbound.drop_db, self._settings)

    def broadcast_power_dbm(self, channel: int) -> float:
        """Enough for the weakest neighbour."""
        return max((self.power_dbm(peer.id, channel) for peer in self), default=self._settings.power_max_dbm)
