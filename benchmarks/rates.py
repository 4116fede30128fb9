"""Rate control on the packet channel: in networks, beside the best fixed scheme on one link, and after a sudden drop."""

from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import tne
from radio_node.phy.schemes import NAMES
from reports.statistics import interval

_CONTROLS = ("snr", "thompson")
_SNRS_DB = range(2, 31, 4)
_SEEDS = (1, 2, 3)
# The SNR at full power of a link with no loss.
_LOSSLESS_DB = 105
_DROP_S = 10
_DROP_DB = 10
_ENOUGH = 0.85

Data = dict[str, Any]


def one_link(snr_db: float, **more: Any) -> Data:
    link = {"between": [1, 2], "loss_db": _LOSSLESS_DB - snr_db, **more}
    return {"links": [link], "flows": [{"source": 1, "destinations": [2]}]}


def carried_pps(scenario: Data, settings: Data, seeds: tuple[int, ...] = _SEEDS) -> float:
    settings = {"run.warmup_s": 3} | settings
    runs = (
        tne.simulate(scenario, profile="adaptive", settings=settings, duration=23, seed=seed)
        for seed in seeds
    )
    return fmean(run["steady.throughput_pps"] for run in runs)


def best_fixed_pps(scenario: Data) -> float:
    """Give what the best fixed scheme carries at full power. Only the two best of one seed run on the other seeds."""
    fixed = [{"rate.control": "fixed", "rate.scheme": name, "power.policy": "full"} for name in NAMES]
    fixed.sort(key=lambda settings: carried_pps(scenario, settings, _SEEDS[:1]))
    return max(carried_pps(scenario, settings) for settings in fixed[-2:])


def show_networks() -> None:
    for topology in ("line", "ring", "grid"):
        fast, *adaptive = (
            interval(
                tne.simulate(
                    topology, profile=profile, settings={"run.warmup_s": 30} | own, duration=120, seed=seed
                )["steady.goodput_kbps"]
                for seed in range(1, 6)
            )
            for profile, own in [("fast", {}), *(("adaptive", {"rate.control": name}) for name in _CONTROLS)]
        )
        gains = [
            f"{name} {own} ({(own.mean or 0) / (fast.mean or 1):.2f} times)"
            for name, own in zip(_CONTROLS, adaptive, strict=True)
        ]
        print(f"{topology}, in kbit/s: fast {fast}, {', '.join(gains)}", flush=True)


def show_one_link(title: str, **more: Any) -> None:
    print(f"{title}: percent of the best fixed scheme, by SNR in dB")
    for snr_db in _SNRS_DB:
        scenario = one_link(snr_db, **more)
        best_pps = best_fixed_pps(scenario)
        shares = [
            f"{name} {100 * carried_pps(scenario, {'rate.control': name}) / best_pps:.0f}"
            for name in _CONTROLS
        ]
        print(f"  {snr_db}: {', '.join(shares)} of {best_pps:.1f} packets/s", flush=True)


def show_drop(folder: Path, snr_db: float) -> None:
    """Give the start of the first second, after the drop, that carries enough of what the best fixed scheme would."""
    best_pps = best_fixed_pps(one_link(snr_db - _DROP_DB))
    drop = {"at_s": _DROP_S, "link": [1, 2], "loss_db": _LOSSLESS_DB - snr_db + _DROP_DB}
    for name in _CONTROLS:
        results = tne.run(
            one_link(snr_db) | {"events": [drop]},
            profile="adaptive",
            settings={"rate.control": name},
            duration=2 * _DROP_S,
            repeat=5,
            out=folder / f"{name}{snr_db}",
        )
        waits_s = []
        for run in results.runs.run:
            after_s = (
                results.events("packets", run).query("event == 'delivered'").t_us.to_numpy() / 1e6 - _DROP_S
            )
            starts_s = np.arange(0, _DROP_S - 1, 0.1)
            is_back = [
                ((at_s <= after_s) & (after_s < at_s + 1)).sum() >= _ENOUGH * best_pps for at_s in starts_s
            ]
            waits_s.append(min(starts_s[is_back], default=np.inf))
        print(
            f"From {snr_db} dB, {name} is back after {fmean(waits_s):.1f} s, and at worst {max(waits_s):.1f} s"
        )


def main() -> None:
    show_networks()
    show_one_link("Steady")
    show_one_link("Rayleigh fading at 1 Hz", fading="rayleigh", doppler_hz=1)
    show_one_link("Three paths", multipath=[{"delay_us": 5, "gain_db": -3}, {"delay_us": 12, "gain_db": -6}])
    with TemporaryDirectory() as folder:
        for snr_db in (14, 20, 25):
            show_drop(Path(folder), snr_db)


if __name__ == "__main__":
    main()
