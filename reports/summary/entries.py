"""The types of a run's entry in summary.json."""

from collections.abc import Sequence
from typing import Any, Literal, Never, TypedDict

from reports.metrics.figures import FlowFigures, Steady, SteadyFlow, SteadyRun, WholeRun


class RunFacts(TypedDict):
    """What is known of any run, whether or not it is complete."""

    name: str
    topology: str
    swept: dict[str, Any]
    channel: str
    profile: str
    seed: int
    settings: dict[str, Any]
    status: Literal["complete", "failed", "interrupted", "missing"]
    error: str | None
    digest: str | None
    duration_s: float
    wall_s: float | None
    notes: list[str]
    hosts: list[dict[str, Any]]


class BareEntry(RunFacts):
    """A run that has no figures, because it is unfinished or not yet measured."""

    frames: None
    totals: None
    steady: None
    bound: None
    flows: list[Never]
    nodes: list[Never]
    links: list[Never]
    channels: list[Never]
    recoveries: list[Never]
    occupants: list[Never]


class WholeEntry(RunFacts, WholeRun):
    """A complete run whose warm-up has not been chosen."""

    steady: None


class Entry(RunFacts, SteadyRun):
    """A complete run."""


class StoredSteady(Steady):
    """A run's steady figures after its case's own warm-up, which are those that summary.json has."""

    rule: str
    settled: bool | None


class StoredSteadyFlow(SteadyFlow):
    """A flow's steady figures after its case's own warm-up."""

    settled: bool | None


class SeededFlow(FlowFigures):
    """A flow's row with the seed of its run, so that it can be judged as a run is."""

    seed: int


Runs = Sequence[Entry]
RunsOrFlows = Sequence[Entry | SeededFlow]


def seeded_flows(runs: Runs, row: int) -> list[SeededFlow]:
    """Give one flow's row in each of some runs."""
    return [{**run["flows"][row], "seed": run["seed"]} for run in runs]
