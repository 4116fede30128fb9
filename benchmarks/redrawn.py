"""How often an interval over a few redrawn networks covers the mean of 200."""

from random import Random
from statistics import fmean

import tne
from reports.statistics import interval

_SETTINGS = {"run.redraw": True, "traffic.random_flows": 2}
_TRIALS = 4000


def main() -> None:
    runs = [tne.simulate("random:10", settings=_SETTINGS, seed=seed, duration=20) for seed in range(1, 201)]
    rng = Random(1)
    for key in ("throughput_pps", "delay_s"):
        pool = [run[key] for run in runs]
        for repeats in (5, 10, 20):
            found = (interval(rng.choices(pool, k=repeats)) for _ in range(_TRIALS))
            covered = sum(abs((each.mean or 0) - fmean(pool)) <= (each.half_width or 0) for each in found)
            print(f"{key}, {repeats} repeats: {covered / _TRIALS:.1%}")


if __name__ == "__main__":
    main()
