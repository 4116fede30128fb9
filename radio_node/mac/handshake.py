"""RTS and CTS: asking a neighbour to take a burst, and granting one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from radio_node.frames import MOST_PROGRESS_IN_CTS, Cts, Rts
from radio_node.mac.radio import Steps
from radio_node.mac.station import Station
from radio_node.messages import MOST_COUNT, Grant
from radio_node.network.backpressure import Decision

S = TypeVar("S", bound=Station)


def send_rts(station: Station, decision: Decision, turn: int = 0) -> Steps[None]:
    radio = station.radio
    coded = station.router.queues[decision.flow].coded
    power_dbm = station.neighbours.power_dbm(decision.neighbour, radio.channel)
    addressing = (station.id, power_dbm, station.bulletin.home, decision.neighbour, decision.channel)
    served = min(MOST_COUNT, round(station.router.service.recent(radio.now_us, decision.flow)))
    role = (coded, turn, len(decision.partners))
    offers = decision.offers
    rts = Rts(
        *addressing, decision.flow, decision.utility, offers, *role, served, station.spectrum.is_crowded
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


def send_cts(station: Station, rts: Rts, *, whole_burst: bool = False) -> Steps[Cts]:
    """It reserves the channel until the first ACK or, for those who will not hear the ACKs, for the `whole_burst`."""
    radio = station.radio
    timing = station.timing
    station.router.service.hear(radio.now_us, rts.flow, rts.served)
    grants = station.router.grant(
        rts.flow,
        rts.coded,
        rts.offers,
        timing.burst_frames(len(rts.offers), rts.coded),
        bool(rts.turn or rts.later),
    )
    if any(station.router.distances.is_cut_off(offer.destination) for offer in rts.offers):
        station.bulletin.note_news(radio.now_us)  # the sender has missed that
    progress = station.dice.some(
        station.router.queues[rts.flow].progress(), min(len(grants), MOST_PROGRESS_IN_CTS)
    )
    power_dbm = station.neighbours.power_dbm(rts.sender, radio.channel)
    snr_db = station.neighbours.peers[rts.sender].link.inbound_db(radio.channel)
    addressing = (station.id, power_dbm, station.bulletin.home, rts.sender, rts.channel)
    quiet_ms = nav_ms(station, rts, grants, lead_us(station, rts), whole_burst)
    rival = station.router.rivals.neediest(radio.now_us, rts.flow)
    cts = Cts(*addressing, rts.flow, snr_db, quiet_ms, grants, progress, rival)
    if (yield from radio.send(cts, power_dbm)):
        return cts
    station.router.queues[rts.flow].promised = {}
    return cts._replace(nav_ms=0)


def lead_us(station: Station, rts: Rts) -> int:
    """Give the longest time from a CTS until the first DATA frame."""
    return station.radio.retune_us + rts.later * station.timing.recruit_us


def nav_ms(
    station: Station, rts: Rts, grants: Sequence[Grant], first_us: int = 0, whole_burst: bool = False
) -> int:
    """Give the NAV, which lasts until the next ACK or, with none, to the burst's end. It is 0 for a refusal."""
    timing = station.timing
    settings = station.settings
    receivers = 1 + rts.turn + rts.later
    packets = sum(grant.packets for grant in grants)
    frames = timing.burst_frames(len(grants), rts.coded)
    if not packets:
        return 0
    if receivers == 1:  # else some frames may be for the others only
        frames = min(frames, packets)
    if settings.mac_acks and not whole_burst:
        frames = min(frames, timing.window_frames)
    windows = -(-frames // timing.window_frames) if settings.mac_acks else 1
    frame_us = timing.frame_us(len(grants) + receivers - 1, rts.coded)
    frames_us = frames * frame_us - settings.frame_gap_us + timing.gaps_us(frames, frame_us)
    total_us = first_us + timing.turnaround_us + frames_us + windows * receivers * timing.ack_us
    return min(MOST_COUNT, total_us // 1000 + 1)
