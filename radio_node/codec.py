"""The bytes of each frame: a kind, a fixed header, its lists and a CRC-32. docs/reference/frames.md has them."""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any
from zlib import crc32

from radio_node.frames import (
    ACK,
    CTS,
    DATA,
    DIS,
    MOST_PROGRESS_IN_CTS,
    ROUTING,
    RTS,
    SYN,
    WINDOW_END,
    Ack,
    Cts,
    Data,
    Dis,
    Frame,
    LinkReport,
    Message,
    Routing,
    Rts,
    Syn,
)
from radio_node.messages import (
    MOST_GAPS,
    MOST_ROWS,
    PROGRESS_SPAN,
    Gap,
    Grant,
    Offer,
    Progress,
    QueueReport,
    Rival,
    RoutingMessage,
)

# Levels in dB and dBm travel as signed bytes, in half decibels.
_STEPS_PER_DB = 2


class DamagedFrame(ValueError):
    """The checksum or the length is wrong."""


class UnknownFrame(ValueError):
    """The frame is intact, but of a kind that this node does not know."""


_HOME_MASK = 0x3F
_SLOT_MASK = 0x1F
# In a DATA frame's flow number, and in a message's kind.
_DIRECT = 0x8000
_CODED = 0x4000
_FLOW_MASK = 0x3FFF
_MESSAGE = 0x40
# A SYN then ends with the node that it invites, and a CTS with a rival. A routing frame is then a receipt.
_EXTENDED = 0x08
KIND_MASK = 0x07

_DIS = struct.Struct("!BHbBH")
_SYN = struct.Struct("!BHbBHBBBB")
_RTS = struct.Struct("!BHbBHBHfB")
_CTS = struct.Struct("!BHbBHBHbHB")
_DATA = struct.Struct("!BHHBBB")
_ACK = struct.Struct("!BHbHBBbHI")
_ROUTING = struct.Struct("!BHbHH")
_MESSAGE_HEAD = struct.Struct("!BHH")
_SHORT = struct.Struct("!H")
_LEVEL = struct.Struct("!b")
_SERVED_AND_SCHEME = struct.Struct("!HB")
_LINK = struct.Struct("!HBbB")
_TRIPLE = struct.Struct("!HHH")
_QUEUE = struct.Struct("!HHHB")
_HOP = struct.Struct("!HH")
_ONE_HOP = struct.Struct(_DATA.format + _HOP.format[1:])
# The last byte of a DATA frame's fixed header counts its hops.
_HOPS_AT = _DATA.size
_HOP_BYTES = _HOP.size
_PROGRESS = struct.Struct("!HHIIBB")
_GAP = struct.Struct("!BBB")
_RIVAL = struct.Struct("!HHB")
# Little-endian, as GNU Radio's own CRC block appends it.
_CRC = struct.Struct("<I")
_CRC_BYTES = _CRC.size
_CRC_RESIDUE = 0x2144DF1C  # the CRC-32 of any message followed by its own CRC-32


def data_bytes(body_bytes: int, destinations: int = 1) -> int:
    return _DATA.size + destinations * _HOP.size + body_bytes + _CRC_BYTES


def cts_bytes(destinations: int, coded: bool, generations: int = PROGRESS_SPAN) -> int:
    """Give the most bytes of a CTS with no rival, if a report speaks of no more than so many generations."""
    reports = min(destinations, MOST_PROGRESS_IN_CTS) if coded else 0
    progress_bytes = reports * (_PROGRESS.size + generations // 8 + MOST_GAPS * _GAP.size)
    return _CTS.size + destinations * _TRIPLE.size + progress_bytes + _CRC_BYTES


def rts_bytes(destinations: int) -> int:
    return _RTS.size + destinations * _TRIPLE.size + _CRC_BYTES


# With a backlog and the SNR of the frame that it answers.
MOST_ACK_BYTES = _ACK.size + _SHORT.size + _LEVEL.size + _CRC_BYTES
RIVAL_BYTES = _RIVAL.size
SCHEME_BYTES = _SERVED_AND_SCHEME.size
# With its three lists full, an invitation, and no progress report.
MOST_SYN_BYTES = _SYN.size + MOST_ROWS * (_LINK.size + _TRIPLE.size + _QUEUE.size) + _SHORT.size + _CRC_BYTES


def _steps(level_db: float) -> int:
    steps = round(level_db * _STEPS_PER_DB)
    return steps if -128 <= steps <= 127 else max(-128, min(127, steps))


def _rows(layout: struct.Struct, rows: Sequence[tuple[int, ...]]) -> bytes:
    return b"".join([layout.pack(*row) for row in rows])


def _links(links: Sequence[LinkReport]) -> bytes:
    return b"".join(
        [_LINK.pack(node, home | use, _steps(snr_db), seq) for node, home, snr_db, use, seq in links]
    )


def _progress(reports: Sequence[Progress]) -> bytes:
    raw = b""
    for flow, destination, version, base, done, gaps in reports:
        bitmap = done.to_bytes((done.bit_length() + 7) // 8, "big")
        raw += (
            _PROGRESS.pack(flow, destination, version, base, len(bitmap), len(gaps))
            + bitmap
            + _rows(_GAP, gaps)
        )
    return raw


def encode_data(
    sender: int,
    flow: int,
    window: int,
    slot: int,
    flags: int,
    hops: Sequence[tuple[int, int]],
    body: bytes,
    direct: bool,
    coded: bool,
) -> bytes:
    """Encode the fields of a `Data`, which spares a sender from making one for each frame."""
    if direct:
        flow |= _DIRECT | _CODED * coded
    if len(hops) == 1:  # as nearly all are
        raw = _ONE_HOP.pack(DATA, sender, flow, window, slot | flags, 1, hops[0][0], hops[0][1]) + body
    else:
        raw = _DATA.pack(DATA, sender, flow, window, slot | flags, len(hops)) + _rows(_HOP, hops) + body
    return raw + _CRC.pack(crc32(raw))


def encode(frame: Frame) -> bytes:
    if isinstance(frame, Data):
        return encode_data(*frame)
    if isinstance(frame, Message):
        raw = _MESSAGE_HEAD.pack(_MESSAGE | frame.kind, frame.sender, frame.receiver) + frame.payload
    else:
        raw = _encode_control(frame, frame.sender, _steps(frame.power_dbm))
    return raw + _CRC.pack(crc32(raw))


def _encode_control(f: Dis | Syn | Rts | Cts | Ack | Routing, sender: int, power: int) -> bytes:
    if isinstance(f, Ack):
        snr = _steps(f.snr_db)
        head = _ACK.pack(ACK, sender, power, f.receiver, f.window, f.flags, snr, f.nav_ms, f.slots)
        head += b"" if f.backlog is None else _SHORT.pack(f.backlog)
        return head if f.answered_db is None else head + _LEVEL.pack(_steps(f.answered_db))
    if isinstance(f, Syn):
        head = _SYN.pack(
            SYN | _EXTENDED * bool(f.receiver),
            sender,
            power,
            f.home,
            f.phase,
            f.seq,
            len(f.links),
            len(f.routes),
            len(f.queues),
        )
        return (
            head
            + _links(f.links)
            + _rows(_TRIPLE, f.routes)
            + _rows(_QUEUE, f.queues)
            + _progress(f.progress)
            + (_SHORT.pack(f.receiver) if f.receiver else b"")
        )
    if isinstance(f, Rts):
        role = f.is_crowded << 7 | f.coded << 6 | f.turn << 3 | f.later
        head = _RTS.pack(RTS, sender, power, f.home, f.receiver, f.channel, f.flow, f.utility, role)
        if f.scheme is not None:
            return head + _rows(_TRIPLE, f.offers) + _SERVED_AND_SCHEME.pack(f.served, f.scheme)
        return head + _rows(_TRIPLE, f.offers) + (_SHORT.pack(f.served) if f.served else b"")
    if isinstance(f, Cts):
        snr = _steps(f.snr_db)
        kind = CTS | _EXTENDED * bool(f.rival)
        head = _CTS.pack(
            kind, sender, power, f.home, f.receiver, f.channel, f.flow, snr, f.nav_ms, len(f.grants)
        )
        return (
            head
            + _rows(_TRIPLE, f.grants)
            + _progress(f.progress)
            + (_RIVAL.pack(*f.rival) if f.rival else b"")
        )
    if isinstance(f, Routing):
        receiver, number, payload, is_receipt = f.message
        return _ROUTING.pack(ROUTING | _EXTENDED * is_receipt, sender, power, receiver, number) + payload
    return _DIS.pack(DIS, sender, power, f.home, f.phase) + _links(f.links)


def _read(layout: struct.Struct, row: Any, raw: bytes) -> list[Any]:
    return list(map(row._make, layout.iter_unpack(raw)))


def _read_links(raw: bytes) -> list[LinkReport]:
    return [
        LinkReport(node, mixed & _HOME_MASK, snr / _STEPS_PER_DB, mixed & ~_HOME_MASK, seq)
        for node, mixed, snr, seq in _LINK.iter_unpack(raw)
    ]


def _decode_dis(raw: bytes) -> Dis:
    _, sender, power, home, phase = _DIS.unpack_from(raw)
    return Dis(sender, power / _STEPS_PER_DB, home, phase, _read_links(raw[_DIS.size :]))


def _split(raw: bytes, *lengths: int) -> list[bytes]:
    """Parts of these lengths, and then the rest."""
    parts = []
    at = 0
    for length in lengths:
        parts.append(raw[at : at + length])
        at += length
    if at > len(raw):
        raise DamagedFrame("shorter than its lists")
    return [*parts, raw[at:]]


def _read_progress(raw: bytes) -> tuple[Progress, ...]:
    reports = []
    while raw:
        flow, destination, version, base, bitmap_bytes, gap_count = _PROGRESS.unpack_from(raw)
        _, bitmap, gaps, raw = _split(raw, _PROGRESS.size, bitmap_bytes, gap_count * _GAP.size)
        reports.append(
            Progress(flow, destination, version, base, int.from_bytes(bitmap, "big"), _read(_GAP, Gap, gaps))
        )
    return tuple(reports)


def _decode_syn(raw: bytes) -> Syn:
    _, sender, power, home, phase, seq, link_count, route_count, queue_count = _SYN.unpack_from(raw)
    lengths = (link_count * _LINK.size, route_count * _TRIPLE.size, queue_count * _QUEUE.size)
    _, links, routes, queues, progress = _split(raw, _SYN.size, *lengths)
    lists = (_read_links(links), list(_TRIPLE.iter_unpack(routes)), _read(_QUEUE, QueueReport, queues))
    return Syn(sender, power / _STEPS_PER_DB, home, phase, *lists, _read_progress(progress), seq)


def _decode_invitation(raw: bytes) -> Syn:
    return _decode_syn(raw[: -_SHORT.size])._replace(receiver=_SHORT.unpack(raw[-_SHORT.size :])[0])


def _decode_rts(raw: bytes) -> Rts:
    _, sender, power, home, receiver, channel, flow, utility, role = _RTS.unpack_from(raw)
    end = len(raw) - (len(raw) - _RTS.size) % _TRIPLE.size
    offers = _read(_TRIPLE, Offer, raw[_RTS.size : end])
    if len(raw) - end == SCHEME_BYTES:
        served, scheme = _SERVED_AND_SCHEME.unpack(raw[end:])
    else:
        served, scheme = _SHORT.unpack(raw[end:] or bytes(2))[0], None
    roles = (bool(role >> 6 & 1), role >> 3 & 7, role & 7)
    addressing = (sender, power / _STEPS_PER_DB, home, receiver, channel)
    return Rts(*addressing, flow, utility, offers, *roles, served, bool(role >> 7), scheme)


def _decode_cts(raw: bytes) -> Cts:
    _, sender, power, home, receiver, channel, flow, snr, nav_ms, count = _CTS.unpack_from(raw)
    _, grants, progress = _split(raw, _CTS.size, count * _TRIPLE.size)
    power_dbm = power / _STEPS_PER_DB
    snr_db = snr / _STEPS_PER_DB
    lists = (_read(_TRIPLE, Grant, grants), _read_progress(progress))
    return Cts(sender, power_dbm, home, receiver, channel, flow, snr_db, nav_ms, *lists)


def _decode_cts_with_rival(raw: bytes) -> Cts:
    return _decode_cts(raw[: -_RIVAL.size])._replace(rival=Rival(*_RIVAL.unpack(raw[-_RIVAL.size :])))


def _decode_data(raw: bytes) -> Data:
    _, sender, flow, window, mixed, count = _DATA.unpack_from(raw)
    body_at = _DATA.size + count * _HOP.size
    if body_at > len(raw):
        raise DamagedFrame("shorter than its lists")
    hops = [*_HOP.iter_unpack(raw[_DATA.size : body_at])]
    return Data(
        sender,
        flow & _FLOW_MASK,
        window,
        mixed & _SLOT_MASK,
        mixed & ~_SLOT_MASK,
        hops,
        raw[body_at:],
        flow >= _DIRECT,
        flow & _CODED > 0,
    )


def _decode_ack(raw: bytes) -> Ack:
    _, sender, power, receiver, window, flags, snr, nav_ms, slots = _ACK.unpack_from(raw)
    end = len(raw) - (len(raw) - _ACK.size) % _SHORT.size
    backlog = _SHORT.unpack(raw[_ACK.size : end])[0] if end > _ACK.size else None
    answered_db = _LEVEL.unpack(raw[end:])[0] / _STEPS_PER_DB if end < len(raw) else None
    return Ack(
        sender,
        power / _STEPS_PER_DB,
        receiver,
        window,
        flags,
        snr / _STEPS_PER_DB,
        nav_ms,
        slots,
        backlog,
        answered_db,
    )


def _decode_routing(raw: bytes) -> Routing:
    kind, sender, power, receiver, number = _ROUTING.unpack_from(raw)
    message = RoutingMessage(receiver, number, raw[_ROUTING.size :], bool(kind & _EXTENDED))
    return Routing(sender, power / _STEPS_PER_DB, message)


def _decode_message(raw: bytes) -> Message:
    kind, sender, receiver = _MESSAGE_HEAD.unpack_from(raw)
    return Message(kind & KIND_MASK, sender, receiver, raw[_MESSAGE_HEAD.size :])


_DECODERS: dict[int, Callable[[bytes], Frame]] = {
    **dict(enumerate((_decode_dis, _decode_syn, _decode_rts, _decode_cts, _decode_data, _decode_ack))),
    ROUTING: _decode_routing,
    _EXTENDED | ROUTING: _decode_routing,
    _EXTENDED | SYN: _decode_invitation,
    _EXTENDED | CTS: _decode_cts_with_rival,
    **{_MESSAGE | kind: _decode_message for kind in (DIS, SYN, RTS, CTS, ACK)},
}


def is_intact(raw: bytes) -> bool:
    return len(raw) > _CRC_BYTES and crc32(raw) == _CRC_RESIDUE


def decode(raw: bytes) -> Frame:
    if not is_intact(raw):
        raise DamagedFrame("wrong checksum")
    if raw[0] not in _DECODERS:
        raise UnknownFrame(f"kind {raw[0]}")
    try:
        return _DECODERS[raw[0]](raw[:-_CRC_BYTES])
    except struct.error as error:
        raise DamagedFrame("wrong length") from error


@lru_cache(maxsize=4096)
def _header_within_window(header: bytes, sender: int, flow: int) -> Data | None:
    """A link's headers repeat from burst to burst, so few of them need decoding."""
    try:
        frame = _decode_data(header)
    except DamagedFrame:
        return None
    return frame if (frame.sender, frame.flow) == (sender, flow) and not frame.flags & WINDOW_END else None


def within_window(raw: bytes, sender: int, flow: int) -> tuple[Data, bytes] | None:
    """Give the header and the body of intact DATA of this sender and flow, if more of its window is to come."""
    if len(raw) > _HOPS_AT + _CRC_BYTES and raw[0] == DATA and crc32(raw) == _CRC_RESIDUE:
        body_at = _HOPS_AT + raw[_HOPS_AT - 1] * _HOP_BYTES
        if (body := raw[body_at:-_CRC_BYTES]) and (
            header := _header_within_window(raw[:body_at], sender, flow)
        ):
            return header, body
    return None
