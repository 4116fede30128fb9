"""Square constellations with Gray's labels and a mean power of 1, and what a received value says of their points."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from radio_node.phy.ofdm.framing import Bits, Grid

Reals = NDArray[np.float64]


class Constellation:
    """Each of its axes carries the same number of bits by itself. BPSK has one axis."""

    def __init__(self, bits_per_point: int) -> None:
        self._axes = min(2, bits_per_point)
        self._bits = bits_per_point // self._axes
        steps = np.arange(1 << self._bits)
        levels = np.empty(len(steps))
        levels[steps ^ steps >> 1] = 2 * steps - steps[-1]
        # By label.
        self._levels = levels / np.sqrt(self._axes * np.mean(levels**2))
        self._ones = [steps >> bit & 1 == 1 for bit in reversed(range(self._bits))]

    def points(self, bits: Bits) -> Grid:
        labels = bits[:: self._bits]
        for bit in range(1, self._bits):
            labels = 2 * labels + bits[bit :: self._bits]
        levels = self._levels[labels]
        return np.asarray(levels.view(complex) if self._axes == 2 else levels, complex)

    def _likelihoods(self, heard: Grid, channel: Grid, noise: Reals | float) -> Reals:
        """Give the log-likelihood of each label, for each axis of each value in turn."""
        weighted = channel.conj() / noise
        matched = (heard * weighted).ravel()
        snr = np.broadcast_to((channel * weighted).real, heard.shape).ravel()
        along = matched.view(float) if self._axes == 2 else matched.real
        levels = self._levels[:, None]
        return np.asarray(2 * levels * along - levels**2 * snr.repeat(self._axes))

    def ratios(self, heard: Grid, channel: Grid, noise: Reals | float) -> Reals:
        """Give each bit's log-likelihood ratio for a one, from the likeliest point of either kind."""
        likelihoods = self._likelihoods(heard, channel, noise)
        by_bit = [likelihoods[ones].max(axis=0) - likelihoods[~ones].max(axis=0) for ones in self._ones]
        return np.array(by_bit).T.ravel()

    def expected(self, heard: Grid, channel: Grid, noise: Reals | float) -> tuple[Grid, Reals]:
        """Give the mean and the variance of the point that was sent, for each value in turn."""
        likelihoods = self._likelihoods(heard, channel, noise)
        chances = np.exp(likelihoods - likelihoods.max(axis=0))
        chances /= chances.sum(axis=0)
        means = self._levels @ chances
        variances = self._levels**2 @ chances - means**2
        if self._axes == 1:
            return means.astype(complex), variances
        return means.view(complex), variances[::2] + variances[1::2]


constellation = cache(Constellation)
