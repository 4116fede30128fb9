"""Search for the sensing time and promise that carry the most with under 1% of harm. It needs `pip install optuna`."""

import sys
from statistics import fmean

import optuna

import tne

CHANNELS_GHZ = (2.41, 2.43, 2.46)
SCENARIO = {
    "links": [{"between": [1, 2]}, {"between": [2, 3]}],
    "flows": [{"source": 1, "destinations": [3]}],
    "primary_users": [
        {"channel_ghz": ghz, "busy_s": 1, "idle_s": 3, "received_dbm": -116} for ghz in CHANNELS_GHZ
    ],
    "settings": {"radio.detection_rate": 0.9, "radio.detection_snr_db": -10},
}


def measure(settings: dict[str, float], seeds: range) -> tuple[float, float]:
    runs = [tne.simulate(SCENARIO, settings=settings, seed=seed, duration=20) for seed in seeds]
    return fmean(run["steady.throughput_pps"] for run in runs), fmean(run["harm_share"] for run in runs)


def objective(trial: optuna.Trial) -> float:
    settings = {
        "radio.sensing_ms": trial.suggest_float("radio.sensing_ms", 0.64, 10, log=True),
        "mac.vacate_ms": trial.suggest_float("mac.vacate_ms", 40, 500, log=True),
    }
    throughput_pps, harm = measure(settings, range(1, 4))
    return throughput_pps if harm < 0.01 else -harm


study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=1))
study.optimize(objective, n_trials=int(sys.argv[1]) if sys.argv[1:] else 40)
# The best of many trials was partly lucky, so its figures are taken from seeds that the search never saw.
throughput_pps, harm = measure(study.best_params, range(101, 106))
print(f"{study.best_params}: {throughput_pps:.1f} packets/s, with {harm:.1%} of harm")
