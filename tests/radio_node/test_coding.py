"""Fields, elimination and decoders, held to galois and to brute force."""

import itertools
from functools import cache
from random import Random

import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radio_node.network.coding import rank_deficient
from radio_node.network.coding.decoder import Decoder
from radio_node.network.coding.echelon import Echelon
from radio_node.network.coding.field import field
from radio_node.network.coding.layout import Layout, nearest
from radio_node.network.coding.padding import pad, unpad
from radio_node.network.coding.recoder import Recoder

BITS = st.integers(1, 8)


@cache
def reference(bits):
    return galois.GF(2**bits, compile="python-calculate")


@st.composite
def systems(draw, most_bits=8, most_size=6):
    """A field, and random equations in it: the coefficients, the unknown symbols and the rows in memory."""
    bits, size, rng = (
        draw(st.integers(1, most_bits)),
        draw(st.integers(1, most_size)),
        Random(draw(st.integers())),
    )
    gf, density = reference(bits), draw(st.sampled_from([0.4, 1]))

    def matrix(rows, columns):
        return gf(
            [[rng.getrandbits(bits) * (rng.random() < density) for _ in range(columns)] for _ in range(rows)]
        )

    weights, symbols = matrix(draw(st.integers(1, size + 1)), size), matrix(size, 8)
    ours = field(bits)
    payloads = [ours.from_air(ours.join(np.array(row, np.uint8))) for row in weights @ symbols]
    return (
        ours,
        weights,
        symbols,
        [bytes(w.tolist()) + payload for w, payload in zip(weights, payloads, strict=True)],
    )


@given(BITS, st.integers(0, 255), st.binary(min_size=1, max_size=3))
def test_scaling_a_row_agrees_with_galois(bits, factor, raw):
    ours, gf, factor, raw = field(bits), reference(bits), factor % 2**bits, raw * bits
    scaled = ours.to_air(ours.from_air(raw).translate(ours.times[factor]))
    assert ours.split(scaled).tolist() == (gf(ours.split(raw)) * gf(factor)).tolist()
    assert ours.join(ours.split(raw)) == raw


@pytest.mark.parametrize("bits", range(1, 9))
def test_every_inverse_agrees_with_galois(bits):
    assert field(bits).inverse[1:] == (reference(bits).Range(1, 2**bits) ** -1).tolist()


@given(systems())
def test_elimination_agrees_with_galois(system):
    ours, weights, symbols, rows = system
    size = len(symbols)
    echelon = Echelon(ours, size)
    ranks = np.cumsum([echelon.add(row) for row in rows]).tolist()
    assert ranks == [np.linalg.matrix_rank(weights[: count + 1]) for count in range(len(rows))]
    expected = np.hstack([weights, weights @ symbols]).row_reduce(size)[: ranks[-1]].tolist()
    assert [[*row[:size], *ours.symbols(row[size:])] for _, row in sorted(echelon.rows.items())] == expected
    for position, payload in echelon.solved().items():
        assert ours.symbols(payload).tolist() == symbols[position].tolist()


@given(systems(most_bits=3, most_size=4))
def test_a_guess_is_as_light_as_brute_force_finds(system):
    ours, weights, symbols, rows = system
    size, gf = len(symbols), type(weights)
    echelon = Echelon(ours, size)
    if not any([echelon.add(row) for row in rows]):  # noqa: C419
        return
    estimate = rank_deficient.guess(echelon) | {at: ours.to_air(row) for at, row in echelon.solved().items()}
    guessed = gf(np.array([ours.split(estimate[at]) for at in range(size)]))
    assert np.array_equal(weights @ guessed, weights @ symbols)
    candidates = np.array(list(itertools.product(range(gf.order), repeat=size)))
    products = np.array(np.multiply.outer(gf.elements, gf.elements))
    images = np.bitwise_xor.reduce(products[np.array(weights)[None], candidates[:, None]], axis=2)
    for column, received in zip(np.array(guessed).T, np.array(weights @ symbols).T, strict=True):
        solutions = candidates[(images == received).all(axis=1)]
        assert np.count_nonzero(column) == np.count_nonzero(solutions, axis=1).min()


@given(st.binary(max_size=8), st.sampled_from([b"", b"\x80", b"\x00", b"\x80\x00"]), st.integers(1, 4))
def test_padding_is_reversible_whatever_the_data_ends_in(data, ending, spare):
    data += ending
    assert pad(data, len(data) + spare) == data + b"\x80" + bytes(spare - 1)
    assert unpad(pad(data, len(data) + spare)) == data


@given(BITS, st.sampled_from([1, 2, 5, 64]), st.booleans(), st.integers())
def test_a_block_crosses_a_recoding_relay_with_no_frame_wasted(bits, size, triangular, seed):
    rng, layout = Random(seed), Layout(bits, 9)
    packets = [rng.randbytes(rng.randint(0, 9)) for _ in range(size)]
    source, relay = (Recoder(layout.field, size, triangular) for _ in range(2))
    decoder = Decoder(layout.field, size, "earliest")
    for row in layout.source_rows(packets):
        source.add(row)
    for _ in range(size):
        assert relay.add(layout.decode(layout.encode(7, size, source.make([9], rng))).row)
    counts = [len(decoder.add(relay.make([9], rng))) for _ in range(size)]
    assert [unpad(decoder.decoded[at]) for at in range(size)] == packets
    assert not triangular or counts == [1] * size


@pytest.mark.parametrize(
    ("kind", "early", "guesses"), [("full_rank", 0, 0), ("earliest", 1, 0), ("rank_deficient", 1, 1)]
)
def test_when_each_decoder_delivers(kind, early, guesses):
    decoder = Decoder(field(8), 2, kind)
    assert decoder.add(b"\x01\x00A") == [b"A"] * early
    assert len(decoder.guesses()) == guesses
    assert decoder.add(b"\x01\x01\x03") == [b"A", b"B"][early:]


@pytest.mark.parametrize(
    ("number", "near", "expected"), [(2, 65_530, 65_538), (65_535, 65_540, 65_535), (5, 0, 5)]
)
def test_a_generation_number_is_read_across_the_wrap(number, near, expected):
    assert nearest(number, near) == expected
