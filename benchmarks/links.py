"""The packet channel beside the mesh, on random links: any scheme and SNR, up to three echoes, and fading up to 250 Hz.

The constants of `channel_models/effective.py` are fitted on links from 1,001 on. Links 51 to 100 are reported.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from random import Random
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from channel_models.air import Air
from channel_models.effective import FITTED, Costs, sinrs
from channel_models.mesh import Mesh
from channel_models.packet import PacketChannel
from channel_models.propagation import Path
from radio_node.phy.error_model import USUAL_FRAME_BYTES, errors_of
from radio_node.phy.schemes import NAMES
from radio_node.phy.waveform import LEAD_US, PREAMBLE_SYMBOLS, PREFIX_LENGTH, SYMBOL_US, TAIL_US, airtime_us
from radio_node.settings import NodeSettings
from tne.hosts.subprocesses import gnuradio_python
from tne.planning.settings import resolve
from tne.studies.modem import demodulate, modem, modulate, random_frame
from topologies.dynamics.world import World
from topologies.model.scenario import Scenario

_FIRST_FITTED = 1001
# Frames are this far apart, so that each meets another fade.
_EVERY_US = 333_333
_POWER_DBM = 0
_NOISE_DBM = -110
_MOST_HZ = 250
_NEAR_DB = 1
_NEAR_SHARE = 0.1


class Case(NamedTuple):
    number: int
    scheme: int
    snr_db: float
    details: dict[str, Any]

    def world(self, more_db: float = 0) -> World:
        link = {"between": (1, 2), "loss_db": _POWER_DBM - _NOISE_DBM - self.snr_db - more_db, **self.details}
        data = {
            "links": [link],
            "flows": [{"source": 1, "destinations": [2]}],
            "settings": resolve("fast", []),
        }
        return World(Scenario.model_validate(data), self.number)


def draw(number: int) -> Case:
    """Draw a link whose SNR lies where its scheme is neither safe nor hopeless. Anywhere else the two agree at once."""
    rng = Random(f"links/{number}")
    scheme = rng.randrange(len(NAMES))
    most_us = rng.choice([16, PREFIX_LENGTH])
    delays_us = rng.sample(range(1, most_us + 1), rng.randint(0, 3))
    details: dict[str, Any] = {
        "multipath": [{"delay_us": us, "gain_db": round(rng.uniform(-15, 0), 1)} for us in delays_us],
        "fading": rng.choice(["none", "rayleigh", "rayleigh", "rician"]),
        "offset_hz": round(rng.uniform(-10_000, 10_000)),
    }
    above_db = rng.uniform(-1, 1 + 2 * len(delays_us))
    if details["fading"] != "none":
        details["doppler_hz"] = round(_MOST_HZ * rng.random() ** 2, 1)
        above_db = rng.uniform(0, 20)
    return Case(
        number, scheme, round(errors_of(scheme).snr_db(0.9, USUAL_FRAME_BYTES) + above_db, 1), details
    )


def _receptions(air: Air, content: bytes, scheme: int, frames: int) -> Iterator[bytes]:
    for node in (1, 2):
        air.tune(0, node, 0)
    for index in range(1, frames + 1):
        heard = air.finish(air.transmit(index * _EVERY_US, 1, content, _POWER_DBM, scheme))
        yield heard[0].content if heard else b""


def on_mesh(python: str, case: Case, frames: int) -> list[bool]:
    frame = random_frame(np.random.default_rng(case.number), USUAL_FRAME_BYTES)
    with modem(python) as link:
        burst = modulate(link, frame, case.scheme)[LEAD_US:-TAIL_US].tobytes()
        heard = _receptions(Mesh(case.world(), NodeSettings()), burst, case.scheme, frames)
        return [demodulate(link, np.frombuffer(samples, np.complex64)) == frame for samples in heard]


def lost_on_packet_channel(case: Case, frames: int, more_db: float = 0) -> float:
    frame = bytes(USUAL_FRAME_BYTES)
    heard = _receptions(PacketChannel(case.world(more_db), NodeSettings()), frame, case.scheme, frames)
    return sum(content != frame for content in heard) / frames


def agrees(case: Case, arrived: Sequence[bool]) -> bool:
    """Print how the two compare, and say whether they are within 1 dB or 10 points."""
    lost = 1 - sum(arrived) / len(arrived)
    least, modelled, most = (
        lost_on_packet_channel(case, len(arrived), db) for db in (_NEAR_DB, 0, -_NEAR_DB)
    )
    is_near = abs(modelled - lost) <= _NEAR_SHARE or least <= lost <= most
    details = case.details
    print(
        f"{case.number:4} {NAMES[case.scheme]:10} {case.snr_db:5.1f} dB, {len(details['multipath'])} echoes, "
        f"{details['fading']:8} {details.get('doppler_hz', 0):5.1f} Hz: the mesh loses {lost:4.0%}, "
        f"the packet channel {modelled:4.0%}{'' if is_near else '  OUTSIDE'}"
    )
    return is_near


def _surprise(case: Case, arrived: Sequence[bool], costs: Costs) -> float:
    """Give the negative log-likelihood of the mesh's frames, each under the fades that it met."""
    if (echoes := Path(case.world(), 1, 2, 0).echoes) is None:
        return 0.0
    symbols = airtime_us(USUAL_FRAME_BYTES, case.scheme) // SYMBOL_US
    starts_us = _EVERY_US * np.arange(1.0, len(arrived) + 1) + NodeSettings().turnaround_us
    t_us = starts_us[:, None] + SYMBOL_US * (np.arange(symbols) + 0.5)
    found = sinrs(echoes, t_us, np.full(t_us.shape, 10 ** (case.snr_db / 10)), case.scheme, 1, costs)
    errors = errors_of(case.scheme)
    header = np.vectorize(errors.header)(found.header[:, :PREAMBLE_SYMBOLS], 1 / PREAMBLE_SYMBOLS)
    share = 1 / (symbols - PREAMBLE_SYMBOLS)
    payload = np.vectorize(errors.payload)(found.payload[:, PREAMBLE_SYMBOLS:], USUAL_FRAME_BYTES, share)
    chances = np.clip(header.prod(axis=1) * payload.prod(axis=1), 0.01, 0.99)
    return float(-np.log(np.where(arrived, chances, 1 - chances)).sum())


def fit(cases: Sequence[Case], outcomes: Sequence[Sequence[bool]]) -> Costs:
    def surprise(numbers: Any) -> float:
        return math.fsum(_surprise(*pair, Costs(*numbers)) for pair in zip(cases, outcomes, strict=True))

    found = minimize(
        surprise, FITTED, method="L-BFGS-B", bounds=[(0, 30)] * len(FITTED), options={"maxfun": 100}
    )
    return Costs(*(round(float(number), 3) for number in found.x))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", action="store_true", help="Print new constants, from other links.")
    options = parser.parse_args()
    numbers, frames = (
        (range(_FIRST_FITTED, _FIRST_FITTED + 150), 60) if options.fit else (range(51, 101), 300)
    )
    cases = [draw(number) for number in numbers]
    python = gnuradio_python(None)
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda case: on_mesh(python, case, frames), cases))
    if options.fit:
        print(fit(cases, outcomes))
    else:
        print(
            f"{sum(map(agrees, cases, outcomes))} of {len(cases)} are within 1 dB or 10 points (target: 45)."
        )


if __name__ == "__main__":
    main()
