"""A case in two campaigns: matching it and its flows, and listing its differences."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from reports.metrics.warmup import FOUND, SET
from reports.summary.campaign import Campaign
from reports.summary.declaration import Counts, Headline, Needs, Role, is_redrawn
from reports.summary.edges import edge_error
from reports.summary.entries import Runs, RunsOrFlows, SeededFlow, seeded_flows
from reports.summary.group import Group, have_unlike_packets, headlines_of
from reports.summary.headlines import FIGURES, GOODPUT, RATES, flow_with_ends, harm_to
from reports.summary.note_codes import Code, Note, once_each
from reports.summary.notes import about_flows, what_sets_apart
from reports.verdicts.difference import (
    INCOMPARABLE,
    LACKING,
    TOO_FEW,
    Difference,
    Pairing,
    Tally,
    across_cases,
    differ,
    equal_seeds,
    shared_seeds,
)
from reports.verdicts.estimate import LEAST_RUNS
from topologies.model.values import written

# A shared warm-up may take no more than this share of the shorter run.
_MOST_CUT = 0.75
# A flow that had empty runs before has not starved if as many in a row are this likely.
_BY_CHANCE = 0.05
_UNLIKE_LINKS = (
    "The links of the two sides differ. One is tne's own node, and the other is a device with its own rate, range and "
    "retries on the same losses. So no difference is shown to be the protocols' doing, and only the figures that can be "
    "seen from outside are compared."
)
# Each flow's row in every run, by its ends and its place among the flows that have those.
_Flows = dict[tuple[tuple[int, ...], int], list[SeededFlow]]


def common_start(groups: Sequence[Group]) -> float | None:
    """Give a time from which all these can be measured, or None if their lengths are too unlike for one."""
    warmups = [group.warmup for group in groups if group.measured]
    if chosen := [warmup.from_s for warmup in warmups if warmup.rule == SET]:
        from_s = max(chosen)
    elif all(warmup.rule == FOUND for warmup in warmups):
        from_s = max((warmup.from_s for warmup in warmups), default=0.0)
    else:
        return 0.0
    fits = all(from_s == group.warmup.from_s or from_s <= _MOST_CUT * group.duration_s for group in groups)
    return from_s if fits else None


def _flows(runs: Runs) -> _Flows:
    """Flows are matched by their ends, so their order does not matter. Those that are drawn anew have no match."""
    seen: Counter[tuple[int, ...]] = Counter()
    found = {}
    for row, flow in enumerate(runs[0]["flows"] if runs and not is_redrawn(runs) else ()):
        seen[ends := (flow["source"], *sorted(flow["destinations"]))] += 1
        found[ends, seen[ends]] = seeded_flows(runs, row)
    return found


@dataclass(frozen=True)
class Pair:
    before: Group
    after: Group
    # With None, each side keeps its own warm-up.
    from_s: float | None = None
    pairing: Pairing = equal_seeds

    @property
    def label(self) -> str:
        return " → ".join(dict.fromkeys([self.before.case.label, self.after.case.label]))

    @property
    def _starts_s(self) -> list[float]:
        groups = (self.before, self.after)
        return [group.warmup.from_s if self.from_s is None else self.from_s for group in groups]

    @cached_property
    def runs(self) -> tuple[Runs, Runs]:
        return self.before.from_time(self._starts_s[0]), self.after.from_time(self._starts_s[1])

    @cached_property
    def is_identical(self) -> bool:
        """Whether the paired runs logged the very same events."""
        old, new = ({run["seed"]: run["digest"] for run in runs} for runs in self.runs)
        seeds = shared_seeds(old, new)
        return bool(seeds) and all(old[seed] == new[seed] for seed in seeds)

    @property
    def is_by_bytes(self) -> bool:
        return have_unlike_packets(self.before, self.after) and all(map(GOODPUT.samples, self.runs))

    def missing_flows(self) -> list[str]:
        old, new = map(_flows, self.runs)
        return [flow_with_ends(flow[0]) for key, flow in old.items() if new and key not in new]

    def notes(self) -> Iterator[Note]:
        for group, runs in zip((self.before, self.after), self.runs, strict=True):
            yield from (*what_sets_apart(group), *about_flows(group, runs))
        if self.before.is_from_outside != self.after.is_from_outside:
            yield Note(Code.UNLIKE_SIDES, _UNLIKE_LINKS)
        if have_unlike_packets(self.before, self.after):
            yield Note(
                Code.UNLIKE_SIDES,
                "The packets differ in size, so the verdicts are by goodput and by costs per byte."
                if self.is_by_bytes
                else "The packets differ in size and their payload is not known, so figures in packets mislead.",
            )
        for key in sorted(self.before.declared.keys() ^ self.after.declared.keys()):
            text = f"Only one side has the figure {key}, so it is not judged. Run both with its plugin."
            yield Note(Code.UNLIKE_SIDES, text)
        if self.before.settled is False or self.after.settled is False:
            text = "The figures are not settled, so they depend on the runs' length. Use a longer --duration."
            yield Note(Code.NOT_SETTLED, text)

    def _scope(self, row: Difference) -> str:
        """Say what a row's values cover, where that is not what the cases' own reports do."""
        is_recut = self._starts_s != [self.before.warmup.from_s, self.after.warmup.from_s]
        parts = [f"from {self.from_s:.4g} s"] if row.metric.is_steady and is_recut else []
        if (row.before.n, row.after.n) != tuple(tally.known for tally in row.tallies):
            parts.append("on the shared seeds")
        return " ".join(parts)

    def _differ(self, metric: Headline, before: RunsOrFlows, after: RunsOrFlows) -> Difference:
        old = metric.samples(before)
        new = metric.samples(after)
        row = replace(
            differ(self.label, metric, old, new, self.pairing),
            tallies=(Tally(len(old), len(before)), Tally(len(new), len(after))),
            censored=(metric.is_lower_limit(before), metric.is_lower_limit(after)),
            from_s=(self._starts_s[0] if len(set(self._starts_s)) == 1 else None)
            if metric.is_steady
            else 0.0,
        )
        if metric.counts == Counts.PACKETS and self.is_by_bytes:
            row = replace(row, verdict=INCOMPARABLE)
        elif row.verdict == TOO_FEW and min(len(before), len(after)) >= LEAST_RUNS and row.lacks_runs:
            row = replace(row, verdict=LACKING)
        # A cost per packet has the throughput in its denominator, and so shares its error.
        if metric.is_steady and metric.counts != Counts.NEITHER:
            row = _biased(row, row.midpoint * abs(edge_error(after) - edge_error(before)))
        return replace(row, scope=self._scope(row))

    def own(self, metrics: Sequence[Headline]) -> list[Headline]:
        """Keep the figures that say something of this case."""
        is_from_outside = self.before.is_from_outside or self.after.is_from_outside
        seen = [metric for metric in FIGURES if metric.shows_outside or not is_from_outside]
        applying = headlines_of(self.before, self.after, among=seen)
        declared = self.before.declared.keys() & self.after.declared.keys()
        return [
            metric
            for metric in metrics
            if (metric.key in declared if metric.needs == Needs.PLUGIN else metric in applying)
            or (metric.needs == Needs.PACKET_SIZES and not is_from_outside)
        ]

    def differences(self, metrics: Sequence[Headline]) -> list[Difference]:
        """List the differences of the case, and then those of its flows.

        If the sides' warm-ups differ, each interval widens by what that does to the change.
        """
        metrics = self.own(metrics)
        rows = [self._differ(metric, *self.runs) for metric in metrics]
        rows += self._of_flows([metric for metric in metrics if metric.per_flow])
        alike = replace(self, from_s=common_start([self.before, self.after]) or 0.0)
        if len(set(self._starts_s)) == 1:
            return rows
        changes = {(row.flow, row.metric): row.change.mean for row in alike.differences(metrics)}
        return [
            _biased(row, abs((row.change.mean or 0) - (changes.get((row.flow, row.metric)) or 0)))
            for row in rows
        ]

    def of_primary_users(self) -> list[Difference]:
        """List the differences in the harm to each primary user, where there are several that both sides have."""
        groups = (self.before, self.after)
        users = min(
            len(g.first.scenario.primary_users) if g.first and not (g.is_redrawn or g.is_from_outside) else 0
            for g in groups
        )
        return [self._differ(harm_to(user), *self.runs) for user in range(1, users + 1) if users > 1]

    def _of_flows(self, metrics: Sequence[Headline]) -> Iterator[Difference]:
        old, new = map(_flows, self.runs)
        for before, after in ((old[key], flow) for key, flow in new.items() if key in old):
            is_starved = _is_starved(before, after)
            if len(old) == len(new) == 1 and not is_starved:
                continue
            is_finite = before[0]["packets"] and after[0]["packets"]
            for metric in (metric for metric in metrics if is_finite or metric.needs != Needs.FINITE_FLOW):
                row = self._differ(metric, before, after)
                is_its_rate = metric in RATES and row.verdict != INCOMPARABLE
                yield replace(row, flow=flow_with_ends(after[0]), is_starved=is_starved and is_its_rate)


def _biased(row: Difference, bias: float) -> Difference:
    return (
        replace(row, estimate=replace(row.estimate, bias=row.estimate.bias + bias)) if row.estimate else row
    )


def _is_starved(before: Sequence[SeededFlow], after: Sequence[SeededFlow]) -> bool:
    empty = sum(not flow["steady"]["delivered"] for flow in before) / len(before)
    return not any(flow["steady"]["delivered"] for flow in after) and empty ** len(after) <= _BY_CHANCE


def matched(before: Campaign, after: Campaign) -> list[tuple[Group, Group]]:
    """Match the cases of two campaigns by topology and swept values."""
    by_key = {group.case.key: group for group in before.groups}
    return [(by_key[group.case.key], group) for group in after.groups if group.case.key in by_key]


def apart_from(key: str, group: Group) -> Group:
    """Give a case as if it did not sweep a setting, so that it matches those with the setting's other values."""
    others = {name: value for name, value in group.case.swept.items() if name != key}
    label = ", ".join([group.case.topology, *(f"{name}={written(value)}" for name, value in others.items())])
    return replace(group, case=group.case.model_copy(update={"label": label, "swept": others}))


def judged_in(pairs: Sequence[Pair]) -> list[Headline]:
    """Give the figures to set side by side. Those in bytes join them only where some packets differ in size."""
    groups = [group for pair in pairs for group in (pair.before, pair.after)]
    by_bytes = any(pair.is_by_bytes for pair in pairs)
    return [
        metric
        for metric in headlines_of(*groups, among=FIGURES)
        if metric.role != Role.SHOWN and (by_bytes or metric.counts != Counts.BYTES)
    ]


def differences(pairs: Sequence[Pair], metrics: Sequence[Headline]) -> list[Difference]:
    """List the differences of each case and its flows, and then those of the suite."""
    found = [row for pair in pairs for row in pair.differences(metrics)]
    name = f"all {len(pairs)} cases"
    suite = [across_cases([row for row in found if row.metric == m and not row.flow], name) for m in metrics]
    return found + [row for row in suite if row]


def worth_showing(rows: Sequence[Difference]) -> list[Difference]:
    """Leave out the figures that neither side has, or that do not apply to one."""
    return [
        row for row in rows if row.change.mean is not None or (row.lacks_runs and row.before.n + row.after.n)
    ]


def notes_of(pairs: Sequence[Pair]) -> list[str]:
    found = once_each((pair.label, note) for pair in pairs for note in pair.notes())
    fixed = {pair.after.case.topology for pair in pairs if not pair.after.is_redrawn}
    if sum(name.startswith("random:") for name in fixed) > 1:
        found.append(
            "The interval over all cases holds for these very networks, and is too narrow for random networks in general. "
            "For that, run one random:N with --redraw."
        )
    return found
