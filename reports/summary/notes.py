"""What a reader must know of a case before trusting its figures."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from statistics import fmean

from reports.metrics.figures import FlowFigures
from reports.metrics.ledger import CAUSE_NAMES
from reports.metrics.recovery import is_changing
from reports.metrics.warmup import CHANGING, FINITE, FOUND, SET, TOO_SHORT
from reports.metrics.window import period_us
from reports.statistics import interval, present
from reports.stored import RunLogs
from reports.summary.entries import Entry, Runs
from reports.summary.group import Group
from reports.summary.headlines import BOUND_SHARE, DELAY, FAIRNESS, LONGEST_LEAVING, SLOWEST_FLOW, THROUGHPUT
from reports.summary.note_codes import Code, Note, ranked

_ABOVE_BOUND = "Throughput is above the bound, which holds in the long run. A short time can have luck, or an extra burst."
_CENTRAL = (
    "tdma is central: it is told the topology and the flows, and has a shared clock. No other protocol is, and the "
    "cost of that is in no figure."
)
_UNMIXED = (
    "tdma's multicast can fall well short of its schedule: coded, where links lose frames or coding.block_size does "
    "not divide into the schedule's shares; uncoded, where the group is too large for a schedule without mixing to be found."
)
_ONE_RATE = (
    "tdma's schedule gives all flows one rate for the whole run. These flows differ in their rates or times, so some of "
    "its slots go unused while other flows wait."
)
_APART = (
    "The flows do not all start and stop together, or only some are transfers. So there is no figure of fairness or of "
    "the slowest flow, the throughput leaves out any time in which none runs, and a completion time depends on when they "
    "start. Each flow's own figures cover its own time, some of which it may have had to itself."
)
_UNLIKE_RATES = (
    "The flows' rates are far apart. The bound gives them all one rate, and the run's share of it is the slowest "
    "flow's, so it does not show how full the network is."
)
_UNLIKE_DEMANDS = (
    "The flows ask for different rates. The slowest flow and the fairness take no account of that, so they can be low "
    "where each flow gets all that it asks for."
)
_ENDED_SHORT = (
    "A transfer ended with packets lost. Its throughput covers only the time until then, so it can look faster than "
    "one that waits to recover them."
)
# The slowest flow is said to change with the seed if each run's own gets less than this share of the headline figure.
_MUCH_SLOWER = 2 / 3
# Delay is said to be partial if fewer than this share of a flow's packets got through.
_MOST = 0.95
# OLSR's first TC message has no relays to tell of, and the second may miss some.
_TC_INTERVALS = 3
_CURES = {
    "source_full": " Lower its rate, or raise routing.queue_packets.",
    "on_air": " Set mac.acks=true.",
    "not_innovative": " Set coding.repair=true.",
    "out_of_window": " Set coding.repair=true.",
}


def coverage(group: Group) -> str:
    """Give the time that the headline figures cover, and why."""
    from_s, rule = group.warmup
    flows = group.first.scenario.flows if group.first else ()
    is_cut = any(map(period_us, flows)) and group.first is not None and not is_changing(group.first.world)
    periods = " A flow that goes on and off is measured over whole periods." * is_cut
    after = (
        f"Rates, delays, costs and backlog leave out a warm-up of {from_s:.4g} s"
        if from_s
        else "Figures cover the whole run"
    )
    return {
        FOUND: f"{after}, found by MSER." if from_s else f"{after}, as MSER found no warm-up.",
        SET: f"{after}, as run.warmup_s says.",
        TOO_SHORT: f"{after}, as it has not settled.",
        CHANGING: f"{after}, as the network or its traffic changes within it.",
        FINITE: "Figures cover each flow from its start until it ended.",
    }[rule] + periods


def warmup_of(group: Group) -> str:
    """Describe a case's warm-up for a cell of a table."""
    if group.warmup.rule not in (FOUND, SET):
        return "not settled" if group.settled is False else "–"
    return f"{group.warmup.from_s:.4g} s" + (", not settled" if group.settled is False else "")


def about_bound(group: Group) -> str:
    bounds = [run["bound"] for run in group.complete if run["bound"]]
    text = f"The bound is of {bounds[0]['of']}."
    if not all(bound["exact"] for bound in bounds):
        text += " It is a relaxation, so the true capacity may be lower."
    if len(group.complete[0]["flows"]) > 1:
        text += " It gives all flows one rate, so one flow can exceed it at another's cost."
    return text


def notes(group: Group) -> list[Note]:
    """Give the notes on a case, with the gravest first."""
    if group.first is None:
        return []
    found = [*_counted(group.complete, _of_run), *what_sets_apart(group), *about_flows(group, group.complete)]
    found += [Note(Code.NOT_SETTLED, text) for text in unsettled(group)]
    found += [Note(Code.SCENARIO, text) for text in _about_scenario(group, group.first)]
    found += [*_overloads(group), *_broken_promise(group), *_missing_figures(group)]
    for row, flow in enumerate(group.first.scenario.flows):
        runs = group.flow_in_runs(row)
        is_saturated = not (group.rate_pps(flow) or flow.is_real)
        if size := runs[0]["packets"]:
            code, text = Code.UNFINISHED_TRANSFER, _unfinished(runs, size)
        else:
            code, text = Code.PARTIAL_DELAY, _partial_delay(runs, is_saturated)
        found += [Note(code, f"Flow {row + 1}: {text}")] if text else []
    return ranked(found)


def _counted(runs: Runs, of_run: Callable[[Entry], Iterator[Note]]) -> Iterator[Note]:
    """Give the notes of single runs, each with the number of runs that have it if some do not."""
    counts = Counter(note for run in runs for note in dict.fromkeys(of_run(run)))
    for note, count in counts.items():
        yield note if count == len(runs) else Note(note.code, f"{note} (In {count} of {len(runs)} runs.)")


def _overloads(group: Group) -> Iterator[Note]:
    if overloads := sum(run["totals"]["overloads"] or 0 for run in group.complete):
        frames = sum(run["frames"] or 0 for run in group.complete)
        yield Note(
            Code.OVERLOAD,
            f"Host overload: hosts fell behind their radios {overloads:,} times, while {frames:,} frames were sent. So not "
            "every loss may be the air's. Free the hosts of other work, or raise radio.turnaround_ms.",
        )


def _broken_promise(group: Group) -> Iterator[Note]:
    promised_ms = group.case.settings.get("mac.vacate_ms")
    longest_ms = 1000 * max((LONGEST_LEAVING.of(run) or 0 for run in group.complete), default=0)
    if promised_ms and longest_ms > promised_ms:
        yield Note(
            Code.PRIMARY_USER,
            f"mac.vacate_ms promises to leave within {promised_ms:g} ms, but a node still sent {longest_ms:,.0f} ms after "
            "a primary user came. A look can miss a faint or pulsed signal.",
        )


def _about_scenario(group: Group, first: RunLogs) -> Iterator[str]:
    for number, occupant in enumerate(first.scenario.occupants, 1):
        if (occupant.repeat_s or 0) > group.duration_s:
            yield (
                f"The runs cover only the first {group.duration_s:g} s of the {occupant.repeat_s:g} s that were recorded "
                "of the spectrum, which need not be like the rest."
            )
        if not group.is_from_outside and not any(
            run["occupants"][number - 1]["busy_s"] for run in group.complete
        ):
            yield f"{'Jammer' if number > len(first.scenario.primary_users) else 'Primary user'} {number} was never on."
    if (false_alarms := group.over_runs(lambda run: run["totals"]["false_alarm_rate"]).mean or 0) > 0.5:
        yield f"{false_alarms:.0%} of the looks at an empty channel were false alarms, which keep the nodes from sending."
    if late := len(first.scenario.events) - len(first.world.events):
        yield f"{late:,} of the scenario's events lie past the end of the run."


def about_radios(group: Group) -> list[Note]:
    is_software = any(host.get("is_software") for run in group.measured for host in run.figures["hosts"])
    return [
        Note(Code.SOFTWARE_RADIOS, "The radios were software, and no hardware was measured.")
    ] * is_software


def what_sets_apart(group: Group) -> list[Note]:
    """Say what sets a case apart from the others that it may stand beside."""
    return [
        *about_radios(group),
        *(Note(Code.PROTOCOL, text) for text in (*_about_routing(group), *_about_protocol(group))),
    ]


def _about_routing(group: Group) -> list[str]:
    settings = group.case.settings
    if settings.get("routing.protocol") != "olsr" or not group.first:
        return []
    learning_s = _TC_INTERVALS * settings["olsr.tc_interval_s"]
    if all(flow.start_s >= learning_s for flow in group.first.scenario.flows):
        return []
    return [
        f"OLSR may take {learning_s:g} s to learn the network, and what it drops until then counts against its delivery. "
        f"To leave that out, set flows.*.start_s to {learning_s:g}."
    ]


def _about_protocol(group: Group) -> list[str]:
    protocol = group.case.settings.get("mac.protocol")
    channels = len(group.case.settings["radio.channels_ghz"])
    if protocol == "csma" and channels > 1:
        return [f"csma uses only the first of the {channels} channels, while the bound is for them all."]
    if protocol != "tdma":
        return []
    flows = group.first.scenario.flows if group.first else ()
    found = [_CENTRAL]
    if len({(group.rate_pps(f), f.start_s, f.stop_s, f.packets, f.file, f.on_s, f.off_s) for f in flows}) > 1:
        found.append(_ONE_RATE)
    if any(len(flow.destinations) > 1 for flow in flows):
        found.append(_UNMIXED)
    return found


def about_flows(group: Group, runs: Runs) -> Iterator[Note]:
    """Say what the headline figures of these runs hide about their flows."""
    yield from _counted(runs, _of_flows)
    if any(flow["packets"] and flow["ended_s"] and flow["lost"] for run in runs for flow in run["flows"]):
        yield Note(Code.UNFINISHED_TRANSFER, _ENDED_SHORT)
    yield from (Note(Code.SCENARIO, text) for text in _lost_destinations(group, runs))
    yield from (Note(Code.UNLIKE_FLOWS, text) for text in _unlike_flows(group, runs))


def _of_flows(run: Entry) -> Iterator[Note]:
    for flow in run["flows"]:
        code = Code.GOT_NOTHING if 0 in flow["delivered_by_destination"] else Code.PROTOCOL
        yield from (Note(code, f"Flow {flow['id']}: {text}") for text in flow["notes"])


def _unlike_flows(group: Group, runs: Runs) -> Iterator[str]:
    flows = group.first.scenario.flows if group.first else ()
    if len({group.rate_pps(flow) for flow in flows}) > 1:
        yield _UNLIKE_DEMANDS
    if any(FAIRNESS.of(run) is None and THROUGHPUT.of(run) for run in runs):
        yield _APART
    within = interval(map(SLOWEST_FLOW.of, runs))
    headline = SLOWEST_FLOW.stored(runs)
    if within.mean is not None and headline.mean and within.mean < _MUCH_SLOWER * headline.mean:
        yield (
            f"Which flow is slowest changes with the seed. The slowest of each run gets {within} packets/s, which is far "
            f"below the {headline} of the flow that is slowest on average. The slowest flow and the share of the bound "
            "give the latter, so judge starvation by the fairness."
        )


def _lost_destinations(group: Group, runs: Runs) -> Iterator[str]:
    if group.first is None or group.is_redrawn or not group.first.scenario.events:
        return
    for row, flow in enumerate(group.first.scenario.flows):
        gone = [node for node in flow.destinations if group.first.world.gone_s(node) is not None]
        if gone and any(own["pending"] and not own["blocked"] for own in (run["flows"][row] for run in runs)):
            yield (
                f"Flow {row + 1}: its destination {gone[0]} goes down for good. A packet is delivered only when every "
                "destination has it."
            )


def unsettled(group: Group) -> list[str]:
    if group.is_too_short:
        return [
            "The figures are not settled: the run is too short for a steady state, so they depend on its length. "
            "Use a longer --duration."
        ]
    texts = []
    if error := group.cut_bursts:
        texts.append(
            f"The figures are not settled: packets arrive in so few bursts that the throughput is about "
            f"{abs(error):.0%} too {'high' if error > 0 else 'low'}, which its interval does not show. "
            "Use a longer --duration."
        )
    if rows := group.backlogged:
        named = ", ".join(str(row + 1) for row in rows[:8])
        more = f" and {len(rows) - 8} more" * (len(rows) > 8)
        texts.append(
            f"Delivery, delay and backlog are not settled: the backlog of flow {named}{more} still grows, or holds over 5% "
            "of its packets at the end. Lower the load, or use a longer --duration."
        )
    return texts


def _of_run(run: Entry) -> Iterator[Note]:
    for flow in (flow for flow in run["flows"] if flow["corrupt"]):
        yield Note(Code.CORRUPT, f"Flow {flow['id']}: Packets arrived with the wrong bytes.")
    yield from (Note(Code.OF_THE_RUN, text) for text in run["notes"])
    for user in (row for row in run["occupants"] if row["hidden_from"]):
        nodes = ", ".join(map(str, user["hidden_from"][:8])) + " and more" * (len(user["hidden_from"]) > 8)
        yield Note(
            Code.PRIMARY_USER,
            f"Primary user {user['id']} is hidden from node {nodes}: its signal is too faint there to be detected in "
            "most looks, and yet frames from there harm it. Vacating cannot protect it; sensing for longer at a lower "
            "threshold, or less power, may.",
        )
    rates_pps = present(flow["steady"]["throughput_pps"] for flow in run["flows"] if flow["bound_pps"])
    if run["steady"]["bound_share"] is not None and max(rates_pps) > 2 * min(rates_pps):
        yield Note(Code.UNLIKE_FLOWS, _UNLIKE_RATES)
    if max(run["totals"]["bound_share"] or 0, run["steady"]["bound_share"] or 0) > 1:
        yield Note(Code.ABOVE_BOUND, _ABOVE_BOUND)


def _unfinished(runs: list[FlowFigures], size: int) -> str | None:
    """Say how much of a finite flow arrived, if it was not complete in every run."""
    short = [flow for flow in runs if flow["completion_s"] is None]
    if not short:
        return None
    delivered = fmean(flow["delivered"] for flow in short)
    some = "" if len(short) == len(runs) else f", in {len(short)} of {len(runs)} runs"
    # Rounded down, so that it never reads as all.
    share = math.floor(1000 * delivered / size) / 10
    text = f"Only {share:g}% of it arrived ({math.floor(delivered):,} of {size:,} packets){some}."
    lost = sum((Counter(flow["lost_by_cause"]) for flow in short), Counter())
    for cause, count in lost.most_common(1):
        text += f" {math.ceil(count / len(short)):,} were lost ({CAUSE_NAMES[cause]}).{_CURES.get(cause, '')}"
    # The steady rate of a short run may be that of a few bursts, and it leaves out the time to fill the way.
    rates_pps = [
        min(flow["throughput_pps"], flow["steady"]["throughput_pps"] or 0)
        for flow in short
        if flow["delivered"] and flow["ended_s"] is None
    ]
    if rates_pps and all(rates_pps):
        needed_s = short[0]["start_s"] + 1.1 * (size - lost.total() / len(short)) / min(rates_pps)
        step_s = 10 ** max(0, math.floor(math.log10(needed_s)) - 1)
        text += f" To finish it, try --duration {math.ceil(needed_s / step_s) * step_s}."
    return text


def _partial_delay(runs: list[FlowFigures], is_saturated: bool) -> str | None:
    """A saturated source always has packets waiting, so its queue alone is no cause for the note."""
    delivered, lost, pending, offered = (
        sum(flow[key] for flow in runs) for key in ("delivered", "lost", "pending", "offered")
    )
    due = delivered + lost if is_saturated and pending < delivered else offered
    if not delivered or delivered >= _MOST * due:
        return None
    rest = [
        f"{count / offered:.0%} {fate}"
        for count, fate in ((pending, "were still queued"), (lost, "were lost"))
        if count
    ]
    return f"Delay covers only the packets that got through. Of all that were offered, {' and '.join(rest)}."


def _flows_ran_apart(run: Entry) -> bool:
    return BOUND_SHARE.of(run) is None and any(BOUND_SHARE.of(flow) is not None for flow in run["flows"])


def _missing_figures(group: Group) -> Iterator[Note]:
    """A mean that leaves out the runs which did worst, or counts them short, must say so."""
    total = len(group.complete)
    if 0 < (known := DELAY.stored(group.complete).n) < total:
        yield Note(
            Code.MISSING_RUNS,
            f"Delays and costs per packet are of only the {known} of {total} runs in which something arrived.",
        )
    if apart := sum(_flows_ran_apart(run) for run in group.complete):
        rest = " The mean is of the other runs, which need not be typical." * (apart < total)
        yield Note(
            Code.MISSING_RUNS,
            f"In {apart} of {total} runs there is no share of the bound, since the bound is for flows that run side by "
            f"side, and these started or ended apart.{rest}",
        )
    if censored := sum(DELAY.is_lower_limit([run]) for run in group.complete):
        some = "" if censored == total else f" (In {censored} of {total} runs.)"
        yield Note(
            Code.LOWER_LIMIT,
            "Some packets were still waiting at the end, for longer than any that arrived in the window. So the delays are "
            f"lower limits.{some}",
        )
    stalled = sum(
        any(row["recovery_s"] is None and row["pause_s"] is not None for row in run["recoveries"])
        for run in group.complete
    )
    if stalled:
        yield Note(
            Code.LOWER_LIMIT,
            f"In {stalled} of {total} runs a flow had not recovered by the end, so its recovery time is only the "
            "least that it can be.",
        )
