"""RTS and CTS: asking a neighbour to take a burst, and granting one."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

from radio_node.frames import MOST_PROGRESS_IN_CTS, Cts, Rts
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.messages import MOST_COUNT
from radio_node.network.backpressure import Decision
from radio_node.network.bursts import Inbound, Request

S = TypeVar("S", bound=Station)


class Agreement(NamedTuple):
    """A burst that this node is to receive. In a broadcast, `turn` receivers acknowledge before it, and `later` after."""

    burst: Inbound
    channel: int
    # The burst's time is reckoned by this scheme. Each window may use another, and then has more frames or fewer.
    scheme: int
    turn: int = 0
    later: int = 0


def send_rts(station: Station, decision: Decision, turn: int = 0) -> Steps[None]:
    radio = station.radio
    if not turn:
        station.asked_scheme = station.neighbours.last_scheme([decision.neighbour, *dict(decision.partners)])
    scheme = station.asked_scheme if station.neighbours.has_rate_control else None
    coded = station.router.is_coded(decision.flow)
    power_dbm = station.neighbours.power_dbm(decision.neighbour, radio.channel)
    addressing = (station.id, power_dbm, station.bulletin.home, decision.neighbour, decision.channel)
    served = station.router.served(radio.now_us, decision.flow)
    role = (coded, turn, len(decision.partners))
    offers = decision.offers
    rts = Rts(
        *addressing,
        decision.flow,
        decision.utility,
        offers,
        *role,
        served,
        station.spectrum.is_crowded,
        scheme,
    )
    yield from radio.send(rts, power_dbm)
    station.asked = decision
    station.cts_due_us = radio.now_us + station.timing.cts_us(len(offers), coded)


def ask_once(station: Station, decision: Decision, turn: int = 0) -> Steps[Cts | None]:
    yield from send_rts(station, decision, turn)
    cts = yield from station.radio.wait(
        station.cts_due_us, lambda f: isinstance(f, Cts) and station.is_call(f)
    )
    return cts if isinstance(cts, Cts) else None


def recruit(
    station: S, first: Cts, ask: Callable[[S, Decision, int], Steps[Cts | None]] = ask_once
) -> Steps[list[Cts]]:
    """Ask the partners of a broadcast to join the first receiver, while that waits on the data channel."""
    decision = station.asked
    granted = [first]
    peers = station.neighbours.peers
    partners = list(decision.partners) if decision and not first.is_refusal else []
    while decision and partners:
        node, offers = partners.pop(0)
        if node in peers:
            asking = replace(
                decision,
                neighbour=node,
                channel=first.channel,
                offers=offers,
                partners=tuple(partners),
            )
            if (cts := (yield from ask(station, asking, len(granted)))) is None:
                peers[node].availability.heard_free(station.radio.now_us)
                peers[node].link.missed_broadcast(station.radio.now_us, first.channel)
                station.no_answer(peers[node])
            granted += [cts] if cts and not cts.is_refusal else []
    station.asked = None
    station.cts_due_us = 0
    return granted


def send_cts(
    station: Station, rts: Rts, *, whole_burst: bool = False, is_planned: bool = False
) -> Steps[Agreement | None]:
    """Answer an RTS, and give None if that was a refusal or did not go.

    The CTS reserves the channel until the first ACK or, for those who will not hear the ACKs, for the `whole_burst`.
    """
    radio = station.radio
    scheme = station.timing.fastest if rts.scheme is None else rts.scheme
    most_packets = station.timing.burst_frames(scheme, len(rts.offers), rts.coded)
    request = Request(rts.sender, rts.flow, rts.coded, rts.offers, most_packets, rts.served, is_planned)
    burst, rival = station.router.answer(radio.now_us, request)
    if any(station.router.is_cut_off(offer.destination) for offer in rts.offers):
        station.note_news()  # the sender has missed that
    agreement = Agreement(burst, rts.channel, scheme, rts.turn, rts.later)
    progress = station.dice.some(burst.progress(), min(len(burst.grants), MOST_PROGRESS_IN_CTS))
    power_dbm = station.neighbours.power_dbm(rts.sender, radio.channel)
    snr_db = station.neighbours.peers[rts.sender].link.inbound_db(radio.channel)
    addressing = (station.id, power_dbm, station.bulletin.home, rts.sender, rts.channel)
    quiet_ms = nav_ms(station, agreement, lead_us(station, agreement), whole_burst)
    cts = Cts(*addressing, rts.flow, snr_db, quiet_ms, burst.grants, progress, rival)
    if (yield from radio.send(cts, power_dbm)) and not cts.is_refusal:
        return agreement
    burst.close(radio.now_us)
    return None


def lead_us(station: Station, agreement: Agreement) -> int:
    """Give the longest time from a CTS until the first DATA frame."""
    return station.radio.retune_us + agreement.later * station.timing.recruit_us


def nav_ms(station: Station, agreement: Agreement, first_us: int = 0, whole_burst: bool = False) -> int:
    """Give the NAV, which lasts until the next ACK or, with none, to the burst's end. It is 0 for a refusal."""
    timing = station.timing
    settings = station.settings
    grants = agreement.burst.grants
    coded = agreement.burst.coded
    receivers = 1 + agreement.turn + agreement.later
    packets = sum(grant.packets for grant in grants)
    frames = timing.burst_frames(agreement.scheme, len(grants), coded)
    window_frames = timing.window_frames[agreement.scheme]
    if not packets:
        return 0
    if receivers == 1:  # else some frames may be for the others only
        frames = min(frames, packets)
    if settings.mac_acks and not whole_burst:
        frames = min(frames, window_frames)
    windows = -(-frames // window_frames) if settings.mac_acks else 1
    frame_us = timing.frame_us(agreement.scheme, len(grants) + receivers - 1, coded)
    slowest_us = timing.frame_us(timing.slowest, len(grants) + receivers - 1, coded)
    # The sender may fall back to any scheme, so there is always room for one frame of the slowest.
    frames_us = max(frames * frame_us, slowest_us) - settings.frame_gap_us + timing.gaps_us(frames, frame_us)
    total_us = first_us + timing.turnaround_us + frames_us + windows * receivers * timing.ack_us
    return min(MOST_COUNT, total_us // 1000 + 1)
