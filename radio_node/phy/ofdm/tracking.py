"""Following a channel that changes within a frame, with a Kalman smoother on the gains of its paths.

The pilots bring the prediction for each symbol near enough to guess its data, and those guesses then count as more pilots.
"""

from typing import NamedTuple

import numpy as np

from radio_node.phy.ofdm.constellation import Constellation, Reals
from radio_node.phy.ofdm.estimation import Paths, power
from radio_node.phy.ofdm.framing import DATA, PILOT, PILOT_VALUES, Grid
from radio_node.phy.waveform import PREAMBLE_SYMBOLS

# A change of less than this share of the noise over a frame costs nothing.
_NOTABLE = 0.05
# A guess among points that the noise has merged still counts as this share of a pilot.
_LEAST_TRUST = 0.05


class _Belief(NamedTuple):
    """The paths' gains in one symbol and then in the one before, with the covariance of their errors."""

    gains: Grid
    covariance: Grid

    def updated(self, information: Grid, score: Grid) -> "_Belief":
        """Take measurements of the present gains, as the two sides of their normal equations."""
        count = len(score)
        across = self.covariance[:, :count]
        weights = across @ np.linalg.inv(np.eye(count) + information @ across[:count])
        gains = self.gains + weights @ (score - information @ self.gains[:count])
        covariance = self.covariance - weights @ information @ self.covariance[:count]
        return _Belief(gains, (covariance + covariance.conj().T) / 2)


def _pilots(heard: Grid) -> Grid:
    """Give the channel at the pilots, from the header on."""
    return np.asarray(heard[PREAMBLE_SYMBOLS - 1 :, PILOT] * PILOT_VALUES)


def mean_turn(heard: Grid) -> float:
    """Give the radians by which the channel turns from one symbol to the next, on average."""
    pilots = _pilots(heard)
    return float(np.angle(np.vdot(pilots[:-1], pilots[1:])))


def change(heard: Grid, noise: float) -> float:
    """Give the power of the channel's change from one symbol to the next, from the shortest gap over which it shows."""
    pilots = _pilots(heard)
    plain = min(2 * noise, float(power(pilots).mean()) / 2)
    gap = 1
    while True:
        moved = float(power(pilots[gap:] - pilots[:-gap]).mean()) - 2 * noise
        if moved > plain or 3 * gap > len(pilots):
            return moved / gap**2 if moved > _NOTABLE * noise else 0.0
        gap *= 2


class Tracker:
    def __init__(self, heard: Grid, paths: Paths, step: float) -> None:
        """`step` is the power of the channel's `change`."""
        self._heard = heard
        self._basis = paths.basis
        self._noise = paths.noise
        self._count, carriers = paths.basis.shape
        energy = max(carriers * (float(power(_pilots(heard)).mean()) - paths.noise), paths.energies.sum())
        # A path that is weak in the preamble may only be in a fade.
        spread = np.diag(energy * (paths.energies / paths.energies.sum() + 1 / self._count) / 2)
        # Each gain is a damped oscillation, as an autoregressive fit of second order to Clarke's spectrum gives.
        kept = 1 - min(1.0, step * carriers / energy) / 2
        self._moves = np.kron([[kept * (1 + kept), -kept], [1, 0]], np.eye(self._count))
        self._jolts = np.kron([[(1 - kept**2) ** 2, 0], [0, 0]], spread)
        self._start = _Belief(np.zeros(2 * self._count, complex), np.kron([[1, kept], [kept, 1]], spread))

    def _with_known(self, belief: _Belief, values: Grid, sent: Grid, carriers: slice) -> _Belief:
        basis = self._basis[:, carriers]
        weighted = basis.conj() / self._noise
        return belief.updated((weighted * power(sent)) @ basis.T, weighted @ (values[carriers] * sent))

    def _with_guesses(self, belief: _Belief, values: Grid, points: Constellation) -> _Belief:
        """Take one step of Fisher's scoring on the likelihood of data that is not known."""
        count = self._count
        basis = self._basis[:, DATA]
        conjugate = basis.conj()
        channel = belief.gains[:count] @ basis
        noise = self._noise + ((belief.covariance[:count, :count].T @ basis) * conjugate).real.sum(axis=0)
        means, variances = points.expected(values[DATA], channel, noise)
        weights = power(means) * np.maximum(_LEAST_TRUST, 1 - power(channel) * variances / noise) / noise
        slopes = ((values[DATA] - channel * means) * means.conj() - channel * variances) / noise
        return belief.updated((conjugate * weights) @ basis.T, conjugate @ (slopes + weights * channel))

    def channel(self, preamble: Grid, points: Constellation) -> tuple[Grid, Reals]:
        """Give the channel of each symbol, and the power of its error on a carrier."""
        moves = self._moves
        count = self._count
        predicted = []
        filtered = []
        belief = self._start
        for symbol, values in enumerate(self._heard):
            belief = _Belief(moves @ belief.gains, moves @ belief.covariance @ moves.T + self._jolts)
            predicted.append(belief)
            if symbol < PREAMBLE_SYMBOLS:
                belief = self._with_known(belief, values, preamble[symbol], slice(None))
            else:
                belief = self._with_known(belief, values, PILOT_VALUES.astype(complex), PILOT)
                belief = self._with_guesses(belief, values, points)
            filtered.append(belief)
        # The pass backwards is Rauch, Tung and Striebel's.
        smoothed = [belief.gains]
        for own, ahead in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
            surprise = np.linalg.solve(ahead.covariance, smoothed[-1] - ahead.gains)
            smoothed.append(own.gains + own.covariance @ moves.T @ surprise)
        errors = np.array([own.covariance[:count, :count].trace().real for own in filtered])
        return np.array(smoothed)[::-1, :count] @ self._basis, errors / self._basis.shape[1]
