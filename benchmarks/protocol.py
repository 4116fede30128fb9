"""The `fast` profile against the capacity bound, and in a changing world: five seeds of 60 s each."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tne
from reports.statistics import interval
from topologies.catalogue import find
from topologies.names import BUILT_IN

_RANDOM = [f"random:{size}" for size in range(8, 16)] + ["random:12:2", "random:15:2"]


def run(folder: Path, name: str, rate_pps: float | None = None, **changes: Any) -> tne.Results:
    """A topology, with some keys of its scenario replaced."""
    path = folder / f"{len(list(folder.iterdir()))}.json"
    path.write_text(json.dumps(find(name).scenario.as_data() | changes))
    return tne.run(path, repeat=5, settings={"traffic.rate_pps": rate_pps}, out=path.with_suffix(""))


def say(what: str, values: Any, unit: str, target: str) -> None:
    values = list(values)
    spread = f"{min(values):.3g} to {max(values):.3g}"
    print(f"{what}: {interval(values)} {unit}, single runs {spread} (target: {target})", flush=True)


def saturated(folder: Path, name: str) -> tne.Results:
    results = run(folder, name)
    least = {"butterfly": 50}.get(name, 45 if name in _RANDOM else 60)
    say(f"{name}, share of the bound", 100 * results.runs["steady.bound_share"], "%", f"at least {least}")
    say("  the same over the whole run", 100 * results.runs.bound_share, "%", "none")
    say("  control's share of the airtime", 100 * results.runs.control_airtime_share, "%", "at most 15")
    return results


def dead_relay(folder: Path, relay: int, rate_pps: float | None) -> None:
    events = [{"at_s": at_s, "node": relay, "state": state} for at_s, state in ((20, "down"), (40, "up"))]
    results = run(folder, "ring", rate_pps, events=events)
    title = f"ring at {f'{rate_pps:.3g} packets/s' if rate_pps else 'saturation'}, node {relay} down"
    failure = results.recoveries.query("at_s == 20")
    say(f"{title}, time to recover", failure.recovery_s, "s", "at most 5")
    say("  longest pause in deliveries", failure.pause_s, "s", "at most 5")
    sent = (results.events("sent", name) for name in results.runs.run)
    again_us = [log.query(f"node == {relay} and kind == 'DATA' and t_us > 40e6").t_us.min() for log in sent]
    say("  from its return until it relays", (t_us / 1e6 - 40 for t_us in again_us), "s", "it does")


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        full = {topology: saturated(folder, topology) for topology in (*BUILT_IN, *_RANDOM)}
        long = tne.run("line", repeat=5, duration=600, out=folder / "long").runs["steady.throughput_pps"]
        say("line, steady throughput at 600 s", long, "packets/s", "none")
        say(
            "  at 60 s, over that",
            full["line"].runs["steady.throughput_pps"] / long.mean(),
            "",
            "0.95 to 1.05",
        )
        for topology in ("line", "grid"):
            light = run(folder, topology, full[topology].flows.bound_pps[0] / 5).runs
            say(
                f"{topology} at a fifth of its bound, delivered",
                100 * light.delivered_share,
                "%",
                "at least 99",
            )
            say("  delay", light.delay_s, "s", "under 2")
        for relay in (2, 5):
            for rate_pps in (None, full["ring"].flows.bound_pps[0] / 5):
                dead_relay(folder, relay, rate_pps)
        jammed = run(folder, "line", jammers=[{"channel_ghz": 2.43}])
        frames = jammed.channels.pivot_table(index="seed", columns="ghz", values="data_frames")
        say(
            "line with one channel jammed, DATA there",
            100 * frames[2.43] / frames.sum(axis=1),
            "%",
            "under 2",
        )
        say(
            "  throughput kept",
            100 * jammed.runs.throughput_pps / full["line"].runs.throughput_pps,
            "%",
            "at least 80",
        )
        for source, destination in ((3, 4), (4, 3)):
            flows = [{"source": 1, "destinations": [6]}, {"source": source, "destinations": [destination]}]
            rates = run(folder, "grid", flows=flows).flows.pivot_table(
                index="seed", columns="id", values="throughput_pps"
            )
            jain = rates.sum(axis=1) ** 2 / (2 * (rates**2).sum(axis=1))
            say(f"grid, 1 → 6 across {source} → {destination}, Jain's index", jain, "", "at least 0.9")


if __name__ == "__main__":
    main()
