"""What a case's recordings give to those who play them, and what its user should know of them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tne.planning.plan import Case
from topologies.dynamics.playback import playback_of
from topologies.model.scenario import Occupant


def recorded_samples(case: Case, occupant: Occupant, sample_rate: int) -> NDArray[np.complex64] | None:
    """Give the samples that an occupant repeats, or None if it sends noise. A squared magnitude of 1 is its power.

    The sample at `t` seconds of a run is `samples[round(t * sample_rate) % len(samples)]`.
    """
    playback = playback_of(case.scenario, occupant)
    return playback.samples(sample_rate) if playback else None


def about_recordings(case: Case) -> Iterator[str]:
    """Say what was made of each recording, as its figures depend on that."""
    for occupant in case.scenario.occupants:
        if playback := playback_of(case.scenario, occupant):
            yield (
                f"The recording {occupant.recording_name} lasts {playback.length_s:.4g} s, and is on for "
                f"{100 * playback.on_share:.3g}% of that. The channel's {playback.band_hz / 1000:.0f} kHz hold "
                f"{100 * playback.share_in_band:.3g}% of its power, and that part has the scenario's power while it is on."
            )
            if case.channel == "packet":
                yield (
                    "The packet channel used only each recording's power over time, as if it were noise. "
                    "--channel mesh plays its samples."
                )
