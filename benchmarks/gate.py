"""The gate's own error rates. Each trial draws five and five other seeds from a pool of real runs."""

from random import Random
from statistics import fmean
from typing import Any

from benchmarks.measuring import tne_run
from reports.difference import METRICS, REGRESSED, Difference, differ, judge
from reports.gate import TOLERANCE_PERCENT
from topologies.catalogue import BUILT_IN

_POOL, _TRIALS, _REPEATS = 30, 200, 5
# A real fault that costs about a tenth of the throughput.
_FAULT = "radio.turnaround_ms=1.85"

Pool = dict[tuple[str, int], dict[str, float]]


def pool(*arguments: Any) -> Pool:
    suite = [word for name in BUILT_IN for word in ("--topology", name)]
    return {
        (run["topology"], run["seed"]): run["totals"]
        for run in tne_run(*suite, "--repeat", _POOL, *arguments).runs
    }


def regressions(before: Pool, after: Pool, topologies: tuple[str, ...], rng: Random) -> list[Difference]:
    seeds = rng.sample(range(1, _POOL + 1), 2 * _REPEATS)
    sides = ((before, seeds[:_REPEATS]), (after, seeds[_REPEATS:]))
    found = [
        differ(name, metric, *({seed: runs[name, seed][metric.key] for seed in some} for runs, some in sides))
        for name in topologies
        for metric in METRICS
    ]
    judge(found, TOLERANCE_PERCENT)
    return [difference for difference in found if difference.verdict == REGRESSED]


def main() -> None:
    clean, faulty, rng = pool(), pool("--set", _FAULT), Random(1)
    for topologies in [BUILT_IN, *((name,) for name in BUILT_IN)]:
        loss = 1 - fmean(
            fmean(faulty[name, s]["throughput_pps"] for s in range(1, _POOL + 1))
            / fmean(clean[name, s]["throughput_pps"] for s in range(1, _POOL + 1))
            for name in topologies
        )
        alarms = sum(bool(regressions(clean, clean, topologies, rng)) for _ in range(_TRIALS))
        caught = sum(
            any(d.metric == METRICS[0] for d in regressions(clean, faulty, topologies, rng))
            for _ in range(_TRIALS)
        )
        print(f"{', '.join(topologies)}: false alarms in {alarms / _TRIALS:.1%};", end=" ")
        print(f"a loss of {loss:.1%} caught in {caught / _TRIALS:.1%}")


if __name__ == "__main__":
    main()
