"""How often a requirement's verdict is wrong, on real runs whose true mean is known.

Each scenario has many runs, whose mean is taken as the truth. Campaigns of five are then drawn from them, with replacement.
"""

from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from random import Random
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import tne
from reports.summary import campaign
from reports.summary.declaration import Better
from reports.summary.group import Group
from reports.summary.names import figure_named
from reports.verdicts.requirements import confidence_limits
from tne.store.metrics import measured_before

_POOL = 200
_DRAWS = 2000
_VOICE = {"source": 1, "destinations": [3], "rate_pps": 10, "deadline_s": 0.3, "start_s": 2}
_LINE = [{"between": (1, 2)}, {"between": (2, 3)}]
_FADING = {"between": (1, 2), "loss_db": 88, "fading": "rayleigh", "doppler_hz": 1}
# By name: a scenario, and the figures that are required of it.
_CASES: dict[str, tuple[Any, list[str]]] = {
    "weak link, no ACKs": (
        {
            "links": [{"between": (1, 3), "quality": "weak"}],
            "flows": [_VOICE],
            "settings": {"mac.acks": False},
        },
        ["on_time", "delivery_ratio", "throughput"],
    ),
    "fading": (
        {"links": [_FADING, _LINE[1]], "flows": [_VOICE]},
        ["on_time", "delay", "outage", "delay_p95"],
    ),
    "relay dies": (
        {
            "links": [*_LINE, *({"between": pair} for pair in ((1, 4), (4, 5), (5, 3)))],
            "flows": [_VOICE],
            "events": [{"at_s": 8, "node": 2, "state": "down"}],
        },
        ["on_time", "outage", "recovery", "overhead"],
    ),
    "primary user": (
        {
            "links": _LINE,
            "flows": [{"source": 1, "destinations": [3]}],
            "primary_users": [{"channel_ghz": 2.41, "busy_s": 1, "idle_s": 2}],
        },
        ["harm", "throughput"],
    ),
}


def rates(group: Group, name: str, runs: int) -> dict[str, float]:
    """Give how often, in percent, each verdict is given where the limit is the truth itself."""
    metric = figure_named(name, [group])
    pool = [run for run in group.complete if metric.of(run) is not None]
    metric = replace(metric, worst_of=None)
    truth = metric.factor * fmean(metric.samples(pool).values())
    rng = Random(name)
    limits = [
        confidence_limits(
            metric, [run | {"seed": seed} for seed, run in enumerate(rng.choices(pool, k=runs))]
        )
        for _ in range(_DRAWS)
    ]
    too_high = 100 * fmean(lower > truth for lower, _ in limits)
    too_low = 100 * fmean(upper < truth for _, upper in limits)
    return {
        "truth": truth,
        "wrongly met": too_high if metric.better == Better.MORE else too_low,
        "wrongly not met": too_low if metric.better == Better.MORE else too_high,
        "median width": float(pd.Series([upper - lower for lower, upper in limits]).median()),
    }


def main() -> None:
    parser = ArgumentParser("python -m benchmarks.requirements", description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the runs here, for the next time")
    parser.add_argument("--runs", type=int, default=5, help="the runs of each campaign")
    options = parser.parse_args()
    rows: dict[tuple[str, str], dict[str, float]] = {}
    with TemporaryDirectory() as scratch:
        for number, (label, (scenario, figures)) in enumerate(_CASES.items()):
            out = Path(options.keep or scratch, str(number))
            if not out.exists():
                tne.run(scenario, repeat=_POOL, duration=20, settings={"run.warmup_s": 0}, out=out)
            (group,) = campaign.read(out, measured_before).groups
            rows |= {(label, name): rates(group, name, options.runs) for name in figures}
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
