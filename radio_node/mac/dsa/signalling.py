"""The timers of the four phases (Table I), and the steps that send a beacon or an RTS after a back-off."""

from collections.abc import Callable

from radio_node.actions import Hop, SetTimer
from radio_node.event_log import MacEvent
from radio_node.frames import Cts, Dis, Frame, Routing, Rts, Syn
from radio_node.mac import announcements, handshake
from radio_node.mac.dsa.conflicts import Claim, conflict
from radio_node.mac.radio import Steps, nothing
from radio_node.mac.station import Station
from radio_node.mac.timing import Timing
from radio_node.messages import MOST_ROWS
from radio_node.network.backpressure import Decision
from radio_node.phy.waveform import SYMBOL_US
from radio_node.settings import NodeSettings, microseconds

# A beacon has two bytes for how far round its sender's hopping is.
HOP_PHASES = 1 << 16
# A first try meets few others, and so backs off for no more than this share of the contention time.
_FIRST_TRY_SHARE = 0.25
# With room for so many calls, most of a dwell is of use to a caller.
_CALLS_IN_A_DWELL = 4
# A neighbour must have come by a few times before its silence says anything.
_DWELLS_TO_FIND = 8
# The search for a partner in a coded broadcast takes no more than one in so many parts of a burst.
_SEARCHES_IN_A_BURST = 3
# So many back-offs outlast a neighbour's control frame, but not its burst.
_MESSAGE_TRIES = 4


class Timers(Timing):
    def __init__(self, settings: NodeSettings, looks_first: bool) -> None:
        self.rivals_us = microseconds(settings.mac_decision_ms / 1000)
        super().__init__(settings, looks_first, self.rivals_us)
        self.settings = settings
        self.discovery_us = microseconds(settings.mac_discovery_s)
        self.discovery_period_us = microseconds(settings.mac_discovery_period_s)
        self.joining_us = microseconds(settings.mac_joining_s)
        self.syn_us = microseconds(settings.mac_syn_s)
        self.syn_interval_us = microseconds(settings.mac_syn_interval_s)
        self.negotiation_us = microseconds(settings.mac_negotiation_s)
        self.rts_interval_us = microseconds(settings.mac_rts_interval_s)
        self.contention_us = microseconds(settings.mac_contention_ms / 1000)
        self.first_try_us = int(_FIRST_TRY_SHARE * self.contention_us)
        self.avoid_us += self.syn_us
        # The time to get to a channel and finish an RTS there.
        longer_looks_us = 2 * (self.sensing_us - SYMBOL_US * settings.sample_us)
        self.call_us = settings.retune_us + 2 * self.ack_us + longer_looks_us
        self.dwell_us = max(microseconds(settings.mac_dwell_s), _CALLS_IN_A_DWELL * self.call_us)
        self.link_timeout_us = max(self.link_timeout_us, _DWELLS_TO_FIND * self.dwell_us)
        # A partner in a coded broadcast is looked for this long, and the others are asked to wait that long.
        self.search_us = min(_DWELLS_TO_FIND * self.dwell_us, self.burst_us // _SEARCHES_IN_A_BURST)
        self.recruit_us = self.search_us + self.call_us + self.cts_us(1, coded=True) + settings.retune_us


class Signalling:
    def __init__(self, station: Station, timing: Timers) -> None:
        self._station = station
        self._radio = station.radio
        self._timing = timing
        self.is_call = station.is_call
        # The cycle that this node's beacons announce, if it hops in one.
        self.hop: Hop | None = None
        # Overheard RTSs by sender, and until when each is open.
        self._claims: dict[int, tuple[Claim, int]] = {}

    def _hop_phase(self) -> int:
        if self.hop is None:
            return 0
        cycle_us = self.hop.channels * self.hop.dwell_us
        return (self._radio.now_us - self.hop.origin_us) % cycle_us * HOP_PHASES // cycle_us

    def dis(self) -> Dis:
        """Make a DIS at full power, to reach neighbours that are not known yet."""
        station = self._station
        links = station.dice.some(
            station.neighbours.reports(self._radio.now_us, self._radio.channel), MOST_ROWS
        )
        return Dis(
            station.id, station.settings.power_max_dbm, station.bulletin.home, self._hop_phase(), links
        )

    def syn(self) -> Syn:
        power_dbm = self._station.neighbours.broadcast_power_dbm(self._radio.channel)
        return announcements.syn(self._station, power_dbm, self._hop_phase())

    def broadcast(
        self, make: Callable[[], Dis | Syn], backoff_us: int, wanted: Callable[[Frame], bool]
    ) -> Steps[Frame | None]:
        """Back off, sense, and send if the channel is clear. A wanted frame ends it early, and is returned."""
        try_us = self._radio.now_us + self._timing.sensing_us + self._station.dice.up_to(backoff_us)
        heard = yield from self._radio.wait(try_us, wanted, sense=True)
        if heard is None and not self._station.spectrum.is_busy():
            beacon = make()
            yield from self._radio.send(beacon, beacon.power_dbm)
        return heard

    def send_when_clear(self, frame: Routing) -> Steps[None]:
        """Back off, sense and send. A channel that is busy a few times in a row is left out."""
        for _ in range(_MESSAGE_TRIES):
            yield from self._radio.wait(self.backoff_end_us(self._timing.first_try_us), nothing, sense=True)
            if not self._station.spectrum.is_busy():
                yield from self._radio.send(frame, frame.power_dbm)
                return

    def heard_rts(self, rts: Rts) -> None:
        open_until_us = self._radio.now_us + self._timing.cts_us(len(rts.offers), rts.coded)
        self._claims[rts.sender] = Claim.of(rts), open_until_us

    def loses(self, ours: Decision | Rts) -> bool:
        """Say whether a conflicting claim of higher utility is still open, and log the defeat."""
        node = self._station.id
        claim = (
            Claim.of(ours)
            if isinstance(ours, Rts)
            else Claim(node, ours.neighbour, ours.channel, ours.utility)
        )
        for other, open_until_us in self._claims.values():
            if open_until_us >= self._radio.now_us and other.beats(claim):
                kind = conflict(claim, other, node, self._station.neighbours.peers)
                if kind is not None:
                    self._radio.note(kind, other.sender)
                    return True
        return False

    def backoff_end_us(self, window_us: int) -> int:
        from_us = max(self._radio.now_us, self._station.cts_due_us)
        return from_us + self._timing.sensing_us + self._station.dice.up_to(window_us)

    def send_rts(self, decision: Decision) -> Steps[tuple[int, int]]:
        """Send an RTS, and give the time by which its CTS is due and that at which to repeat it."""
        yield from handshake.send_rts(self._station, decision)
        due_us = self._station.cts_due_us
        return due_us, due_us + self._station.dice.about(self._timing.rts_interval_us)

    def contend(self, decision: Decision, try_us: int, deadline_us: int) -> Steps[Frame | None]:
        """Listen and sense until the next try, which comes sooner if the neighbour is heard to be here.

        Its CTS ends the wait, and so does an RTS that this node yields to.
        """
        while self._radio.now_us < deadline_us and (
            frame := (yield SetTimer(min(try_us, deadline_us), sense=True))
        ):
            if self.is_call(frame) and (isinstance(frame, Cts) or self.loses(decision)):
                return frame
            if frame.sender == decision.neighbour and isinstance(frame, (Syn, Rts)):
                try_us = self.backoff_end_us(self._timing.contention_us)
        return None

    def give_up_channel(self, decision: Decision) -> None:
        self._station.spectrum.avoid(self._radio.channel)
        self._radio.note(MacEvent.CHANNEL_CHANGE, decision.neighbour)
