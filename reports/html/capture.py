"""The spectrogram and constellation of a run's SigMF capture."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from reports.html.figure import Chart, Trace, axis, figure
from reports.stored import read_json

_FFT = 512
_PREFIX = 128
_SYMBOL = _FFT + _PREFIX
_CARRIERS = [carrier for carrier in range(-100, 101) if carrier]
_BINS = 64
_COLUMNS = 240
_SHOWN_SAMPLES = 122_880
_POINTS = 3000


def charts(run_folder: Path) -> list[Chart]:
    if not (run_folder / "capture.sigmf-meta").exists():
        return []
    meta = read_json(run_folder / "capture.sigmf-meta")
    samples = np.memmap(run_folder / "capture.sigmf-data", "<c8", "r")
    longest = max(meta["annotations"], key=lambda frame: frame["core:sample_count"])
    start = longest["core:sample_start"]
    count = longest["core:sample_count"]
    first = max(0, min(start - _SHOWN_SAMPLES // 3, len(samples) - _SHOWN_SAMPLES))
    about = meta["global"]["core:description"].partition(".")[0]
    return [
        _spectrogram(samples[first : first + _SHOWN_SAMPLES], first, about),
        _constellation(samples[start : start + count]),
    ]


def _spectrogram(samples: NDArray[np.complex64], first: int, about: str) -> Chart:
    from scipy.signal import welch

    step = max(_BINS, len(samples) // _COLUMNS)
    columns = samples[: len(samples) // step * step].reshape(-1, step)
    hertz, density = welch(columns, 1e6, nperseg=_BINS, detrend=False, return_onesided=False)
    trace = {
        "type": "heatmap",
        "x0": first / 1e3,
        "dx": step / 1e3,
        "y": (np.fft.fftshift(hertz) / 1e3).tolist(),
        "z": np.round(10 * np.log10(np.fft.fftshift(density, axes=1).T + 1e-30)).astype(int).tolist(),
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": "dBm/Hz"}, "thickness": 12},
    }
    x = axis("Time in the recording (ms)")
    y = axis("From the channel's centre (kHz)")
    return Chart(
        "Spectrogram",
        f"{about}, with the silence between frames left out.",
        figure([trace], x, y, height=380),
    )


def _constellation(frame: NDArray[np.complex64]) -> Chart:
    """Each carrier against itself a symbol earlier, which needs no knowledge of the sync words or the channel."""
    symbols = frame.reshape(-1, _SYMBOL)
    fine = np.angle(np.vdot(symbols[:, :_PREFIX], symbols[:, _FFT:])) / _FFT
    symbols = (frame * np.exp(-1j * fine * np.arange(len(frame)))).reshape(-1, _SYMBOL)
    spectra = np.fft.fft(symbols[:, _PREFIX:])
    power = (abs(spectra) ** 2).sum(axis=0)
    shift = max(range(-8, 9), key=lambda carriers: power[np.add(_CARRIERS, carriers)].sum())
    carriers = spectra[1:, np.add(_CARRIERS, shift)]
    turned = carriers[1:] * carriers[:-1].conj() * np.exp(-2j * np.pi * shift * _SYMBOL / _FFT)
    points = (turned / (abs(carriers) ** 2).mean(axis=0)).ravel()[:_POINTS]
    trace: Trace = {"type": "scatter", "mode": "markers", "marker": {"size": 3, "opacity": 0.5}}
    trace |= {"x": points.real.round(3).tolist(), "y": points.imag.round(3).tolist()}
    x = axis("In phase (normalised)", range=[-2, 2])
    y = axis("Quadrature (normalised)", scaleanchor="x")
    caption = (
        "The longest frame. Each carrier is taken against the symbol before it, which doubles the noise, and gives "
        "QAM more points than it has."
    )
    return Chart("Constellation", caption, figure([trace], x, y, height=380))
