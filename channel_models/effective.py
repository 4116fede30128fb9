"""What echoes and fading leave of a signal, as the SINR of white noise that loses as many frames.

The constants are fitted to the mesh by `python -m benchmarks.links --fit`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel_models.echoes import Echoes
from channel_models.theory import Reals, effective_sinr
from radio_node.phy.schemes import SCHEMES
from radio_node.phy.waveform import FFT_LENGTH, PREFIX_LENGTH


class Costs(NamedTuple):
    """What the receiver loses to one that knows the channel."""

    # The share by which estimating each echo raises the noise.
    per_echo: float
    # Following a change raises it too, for each path. This is for BPSK, and grows with the bits of a carrier by `by_bits`.
    tracking: float
    by_bits: float
    # The times that a change counts as a disturbance, with no echo and more for each. It leaks between carriers once.
    leakage: float
    leakage_per_echo: float
    # The share of that which harms BPSK, whose points ignore what falls across their one axis.
    one_axis: float
    # The same for finding the frame and reading its header.
    header_leakage: float


FITTED = Costs(
    per_echo=0.031,
    tracking=0.015,
    by_bits=1.089,
    leakage=1.166,
    leakage_per_echo=0.013,
    one_axis=0.69,
    header_leakage=3.112,
)
# A receiver that knows the channel still meets what leaks between carriers.
IDEAL = Costs(
    per_echo=0, tracking=0, by_bits=0, leakage=1, leakage_per_echo=0, one_axis=0.5, header_leakage=0
)


class Sinrs(NamedTuple):
    """These are at each time. `gain` is that of the power over the whole band."""

    header: Reals
    payload: Reals
    gain: Reals


def _power(values: NDArray[Any]) -> Reals:
    return np.asarray(values.real**2 + values.imag**2)


def _within_prefix(echoes: Echoes) -> Reals:
    """Give the share of each path that stays in its own symbol, once the receiver has put its window where most does."""
    delays = echoes.delays
    starts = np.concatenate([delays, delays - PREFIX_LENGTH])[:, None]
    outside = np.maximum(0, np.maximum(starts - delays, delays - starts - PREFIX_LENGTH))
    return np.asarray(1 - outside[(outside @ _power(echoes.amplitudes)).argmin()] / FFT_LENGTH)


def sinrs(
    echoes: Echoes, t_us: Reals, snrs: Reals, scheme: int, sample_us: int, costs: Costs = FITTED
) -> Sinrs:
    """`snrs` are what the link's mean gain would give at those times, beside all other signals and the noise.

    The last axis has the times of one frame.
    """
    fields, slopes = echoes.fields(t_us)
    others = len(echoes.delays_us) - 1
    gains = _power(fields @ echoes.turns)
    gain = gains.mean(axis=-1)
    floor: Any = 1 / snrs
    if echoes.delays.max() > PREFIX_LENGTH:
        within = _within_prefix(echoes)
        gains = _power(fields * within @ echoes.turns)
        floor = floor + _power(fields) @ (1 - within**2)
    # What all paths turn together over a frame is a frequency offset, which the receiver takes out.
    turn = (slopes * fields.conj()).imag.sum(axis=(-2, -1)) / _power(fields).sum(axis=(-2, -1))
    slopes = slopes - 1j * turn[..., None, None] * fields
    # A gain that changes at a steady pace within a symbol leaks a twelfth of that change's power into other carriers.
    leak = _power(slopes).sum(axis=-1) * (FFT_LENGTH * sample_us) ** 2 / 12
    # The faster the change beside the noise, the fewer symbols an estimate can be averaged over.
    haste = np.minimum(1, leak.mean(axis=-1, keepdims=True) / floor) ** 0.25
    bits = SCHEMES[scheme].bits_per_carrier
    tracking = costs.tracking * bits**costs.by_bits * (1 + others) * haste
    disturbance = floor * (1 + costs.per_echo * others + tracking)
    harmful = costs.one_axis if bits == 1 else 1
    disturbance = disturbance + leak * harmful * (costs.leakage + costs.leakage_per_echo * others)
    by_carrier = gains / disturbance[..., None]
    payload = effective_sinr(scheme, by_carrier) if others else by_carrier[..., 0]
    return Sinrs(gain / (floor + costs.header_leakage * leak), payload, gain)
