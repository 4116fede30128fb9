"""Phase 3 at the sender: ask for a transmission with RTS (section III-C)."""

from dataclasses import replace

from radio_node.actions import SetTimer
from radio_node.event_log import MacEvent, Phase
from radio_node.frames import Cts, Frame, Rts, Syn
from radio_node.mac.beacons import nothing
from radio_node.mac.conflicts import Claim
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.network.backpressure import Decision

# While it waits for a neighbour to come by, a node gives up a channel that is busy this many times in a row.
_BUSY_LIMIT = 4
_GROWTH = 1.6


def request(station: Station, decision: Decision) -> Steps[Frame | None]:
    """Ends with the neighbour's CTS, with an RTS that this node yields to, or with None."""
    radio, timing, predictable = station.radio, station.timing, station.hopping.predictable
    peer = station.neighbours.peers[decision.neighbour]
    channel, until_us = station.hopping.meeting_place(radio.now_us, peer, decision.channel)
    if (
        predictable
        and (free_us := station.spectrum[channel].free_us(radio.now_us)) + timing.call_us > until_us
    ):
        peer.away_until_us = until_us
        return None
    if predictable and free_us > radio.now_us:
        peer.away_until_us = free_us
        return None
    radio.enter(Phase.NEGOTIATION)
    outcome: Frame | bool = False
    if channel == decision.channel or (yield from _is_clear(station, decision.channel)):
        yield from radio.tune(channel)
        outcome = yield from _ask(station, decision)
    else:
        radio.note(MacEvent.CHANNEL_CHANGE, peer.id)
    if outcome is True:
        station.unanswered(peer)
        # A neighbour that is busy will say when it is free, so the gaps can grow.
        gap_us = int(timing.rts_interval_us * _GROWTH ** min(20, peer.unanswered - 1))
        pause_us = station.about(min(timing.longest_retry_us, gap_us))
    elif outcome is False:
        busy_us = station.spectrum[radio.channel].busy_for_us(radio.now_us)
        pause_us = min(timing.dwell_us, (timing.frame_us() + busy_us) // 2)
    elif isinstance(outcome, Cts) and not outcome.hold_ms:
        pause_us = station.about(timing.data_us // 4)  # it needs time to make room
    else:
        return outcome
    if predictable:
        peer.away_until_us = max(peer.away_until_us, radio.now_us + pause_us)
    return None if isinstance(outcome, bool) else outcome


def _is_clear(station: Station, channel: int) -> Steps[bool]:
    radio = station.radio
    yield from radio.tune(channel)
    yield from radio.wait(radio.now_us + station.timing.sensing_us, nothing, sense=True)
    if busy := station.channel_is_busy():
        station.shun(channel)
    return not busy


def _ask(station: Station, decision: Decision) -> Steps[Frame | bool]:
    """On the present channel. With no answer, it says whether the channel was clear enough to ask.

    A neighbour whose hopping is predictable is asked once: if it is not here now, it is busy elsewhere.
    """
    radio, timing, once = station.radio, station.timing, station.hopping.predictable
    ours = Claim(station.id, decision.neighbour, decision.channel, decision.utility)
    deadline_us = radio.now_us + timing.negotiation_us

    def soon_us(backoff_us: int = timing.contention_us) -> int:
        return max(radio.now_us, station.cts_due_us) + station.timing.sensing_us + station.up_to(backoff_us)

    try_us, busy = soon_us(timing.contention_us // 4), 0
    while radio.now_us < deadline_us:
        frame = yield SetTimer(min(try_us, deadline_us), sense=True)
        if frame is not None:
            if station.is_call(frame) and (isinstance(frame, Cts) or station.loses(ours)):
                return frame
            if frame.sender == decision.neighbour and isinstance(frame, (Syn, Rts)):
                try_us = soon_us()
        elif radio.now_us >= deadline_us:
            break
        elif station.channel_is_busy():
            busy += 1
            if once or busy == _BUSY_LIMIT:
                station.shun(radio.channel)
                radio.note(MacEvent.CHANNEL_CHANGE, decision.neighbour)
                return False
            try_us = soon_us()
        elif station.loses(ours):
            if once:
                return False
            try_us = soon_us() + timing.cts_us(len(decision.offers), False)
        else:
            yield from _send_rts(station, decision)
            busy, try_us = 0, station.cts_due_us + station.about(timing.rts_interval_us)
            deadline_us = min(deadline_us, station.cts_due_us) if once else deadline_us
    return True


def _send_rts(station: Station, decision: Decision, turn: int = 0) -> Steps[None]:
    radio, coded = station.radio, station.router.queues[decision.flow].coded
    power_dbm = station.neighbours.power_dbm(decision.neighbour, radio.channel)
    addressing = (station.id, power_dbm, station.hopping.home, decision.neighbour, decision.channel)
    rts = Rts(
        *addressing, decision.flow, decision.utility, decision.offers, coded, turn, len(decision.partners)
    )
    yield from radio.send(rts, power_dbm)
    station.asked = decision
    station.cts_due_us = radio.now_us + station.timing.cts_us(len(decision.offers), coded)


def recruit(station: Station, first: Cts) -> Steps[list[Cts]]:
    """Coded broadcast: while the first receiver waits on the data channel, ask the partners to join it there."""
    decision, granted = station.asked, [first]
    partners = list(decision.partners) if decision and first.hold_ms else []
    while decision and partners:
        node, offers = partners.pop(0)
        if node in station.neighbours.peers:
            asking = replace(
                decision, neighbour=node, channel=first.channel, offers=offers, partners=tuple(partners)
            )
            cts = yield from _ask_partner(station, asking, len(granted))
            granted += [cts] if cts and cts.hold_ms else []
            if cts is None and station.neighbours.peers[node].unanswered == 1:
                # What goes without it now is sent twice, so send little, and ask again.
                most = station.settings.mac_ack_window_frames
                granted[0] = first._replace(
                    grants=[g._replace(packets=min(g.packets, most)) for g in first.grants]
                )
    station.asked, station.cts_due_us = None, 0
    return granted


def _ask_partner(station: Station, decision: Decision, turn: int) -> Steps[Cts | None]:
    radio, timing, peer = station.radio, station.timing, station.neighbours.peers[decision.neighbour]
    radio.enter(Phase.NEGOTIATION)
    last_us = radio.now_us + timing.search_us
    while radio.now_us < last_us:
        channel, until_us = station.hopping.meeting_place(radio.now_us, peer, decision.channel)
        if until_us - radio.now_us >= timing.call_us and (yield from _is_clear(station, channel)):
            yield from _send_rts(station, decision, turn)
            cts = yield from radio.wait(
                station.cts_due_us, lambda f: isinstance(f, Cts) and station.is_call(f)
            )
            if isinstance(cts, Cts):
                return cts
            until_us = radio.now_us + station.up_to(timing.rts_interval_us)
        yield from radio.sleep(max(radio.now_us, min(until_us, last_us)))
    peer.away_until_us = radio.now_us
    station.unanswered(peer)
    return None
