from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st

from radio_node import codec
from radio_node import frames as f
from radio_node.messages import Gap
from radio_node.phy.waveform import airtime_us
from tests.radio_node.bench import Bench, rts

PROGRESS = (f.Progress(1, 6, 99, 70_000, 1 << 255, [Gap(0, 3, 4)]), f.Progress(1, 7, 0, 0, 0, []))
EXAMPLES = [
    f.Dis(1, -5.0, 2, 65_535, [f.LinkReport(65_534, 1, 20.5)]),
    f.Syn(
        2,
        -15.0,
        0,
        9,
        [f.LinkReport(3, 1, -2.0)],
        [(7, 48, 3)],
        [f.QueueReport(1, 7, 2000, 3)],
        PROGRESS,
    ),
    f.Rts(3, -7.5, 1, 4, 2, 1, 1234.5, [f.Offer(6, 10, 58), f.Offer(7, 1, 2)], True, 1, 2),
    f.Cts(4, -5.0, 2, 3, 2, 1, 30.0, 30_000, [f.Grant(6, 0, 10)], PROGRESS),
    f.Data(3, 1, 255, 31, f.WINDOW_END | f.RETRY, [(4, 6), (4, 7)], b"\x00payload"),
    f.Ack(4, -5.0, 3, 255, 0, 9.5, 100, 0x80000001),
    f.Routing(
        4, -5.0, f.RoutingMessage(3, 65_534, bytes.fromhex("01 05 00 00000001 0009 00000000 0007 00000002"))
    ),
]
VARIANTS = [
    EXAMPLES[1]._replace(receiver=9),
    EXAMPLES[2]._replace(served=900, is_crowded=True),
    EXAMPLES[3]._replace(rival=f.Rival(2, 40, 7)),
    EXAMPLES[5]._replace(backlog=0),
    EXAMPLES[2]._replace(scheme=8),
    EXAMPLES[5]._replace(answered_db=-1.5),
    EXAMPLES[5]._replace(backlog=3, answered_db=26.0),
]
VARIANTS += [
    f.Routing(4, -5.0, f.RoutingMessage(3, 1, b"", True)),
    EXAMPLES[4]._replace(direct=True, coded=True),
    f.Message(f.CTS, 3, 0, b"mine"),
]


def sealed(raw):
    return raw + crc32(raw).to_bytes(4, "little")


@pytest.mark.parametrize("frame", EXAMPLES + VARIANTS, ids=lambda frame: type(frame).__name__)
def test_a_frame_survives_encoding_and_no_flipped_bit_goes_unseen(frame):
    raw = codec.encode(frame)
    assert codec.decode(raw) == frame
    for bit in range(8 * len(raw)):
        with pytest.raises(codec.DamagedFrame):
            codec.decode((int.from_bytes(raw, "big") ^ 1 << bit).to_bytes(len(raw), "big"))


def test_the_bytes_of_a_dis_are_as_documented():
    assert codec.encode(f.Dis(258, -5, 2, 3, [f.LinkReport(7, 1, 20, f.SENDING, 9)])) == sealed(
        bytes.fromhex("00 0102 f6 02 0003 0007 41 28 09")
    )


def test_a_500_byte_packet_takes_16_ms():
    assert airtime_us(len(codec.encode(f.Data(1, 1, 0, 0, 0, [(2, 7)], bytes(506)))), 0) == 16_000


def test_damaged_and_unknown_frames_are_counted_and_dropped():
    bench = Bench()
    bench.run(0.1)
    for raw in (b"", codec.encode(EXAMPLES[0])[:-1], sealed(b"\x02\x00"), sealed(b"\x63abc")):
        bench.hear(raw)
    bench.hear(rts(2, 1, 5.0, channel=9))
    assert bench.logged("heard", "kind") == ["damaged"] * 3 + ["unknown"] * 2
    assert "neighbour_found" not in bench.logged("mac", "event")


@given(
    st.lists(st.tuples(st.sampled_from(EXAMPLES), st.integers(0, 30), st.binary(max_size=3)), max_size=8),
    st.sampled_from(["distance_vector", "aodv", "olsr"]),
)
def test_no_frame_with_a_good_checksum_stops_a_node(changes, routing):
    bench = Bench(
        node=3, routing_protocol=routing, routing_policy="min_resource", radio_channels_ghz=(2.41, 2.43, 2.46)
    )
    bench.run(0.1)
    for frame, at, patch in changes:
        raw = codec.encode(frame)[:-4]
        bench.hear(sealed(raw[:at] + patch + raw[at + len(patch) :]))
        bench.run(0.01)
    assert len(bench.logged("heard", "kind")) == len(changes)
    bench.until(f.Dis, within_s=100)
