"""What `tne.simulate` costs beyond the simulation itself."""

import time
from statistics import median

import tne


def main() -> None:
    tne.simulate("line:3", duration=20)
    ratios = []
    for seed in range(1, 41):
        started = time.perf_counter()
        figures = tne.simulate("line:3", duration=20, seed=seed)
        ratios.append((time.perf_counter() - started) / figures["wall_s"])
    print(f"A call for 20 s of line:3, over its simulation: {median(ratios):.2f}")


if __name__ == "__main__":
    main()
