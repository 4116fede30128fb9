"""The figures that stand for a whole case, each declared once."""

from dataclasses import replace

from reports.metrics.figures import FlowCounts
from reports.stored import PluginFigure
from reports.summary.declaration import Better, Counts, Flatterer, Headline, Missing, Needs, Role, WorstOf

_OF_A_COST = (Flatterer.LESS_CARRIED,)
# A packet that never arrives has no delay, and one that is dropped fills no queue.
_OF_A_WAIT = (Flatterer.LESS_CARRIED, Flatterer.MORE_LOST)
# Shorter delays than this are much of them the hosts' clocks and scheduling.
_CLOCKS_S = 0.01


def of_plugin(figure: PluginFigure) -> Headline:
    """Declare a plugin's figure. No gain in another makes up for a change for the worse in it."""
    return Headline(
        key=f"plugin_{figure.name}",
        title=figure.title,
        unit=figure.unit,
        meaning="a plugin's figure",
        better=Better.MORE if figure.better == "more" else Better.LESS,
        role=Role.HARM if figure.better else Role.SHOWN,
        missing=Missing.FAILED,
        needs=Needs.PLUGIN,
        is_brief=True,
        aliases=(figure.name,),
    )


def flow_ends(flow: FlowCounts) -> str:
    ends = flow["destinations"]
    listed = ", ".join(map(str, ends)) if len(ends) <= 4 else f"{len(ends)} nodes"
    return f"{flow['source']} → {listed}"


def flow_with_ends(flow: FlowCounts) -> str:
    return f"{flow['id']} ({flow_ends(flow)})"


THROUGHPUT = Headline(
    key="steady.throughput_pps",
    title="Throughput",
    unit="packets/s",
    meaning="reached every destination intact; all flows",
    better=Better.MORE,
    role=Role.CARRIED,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
    flattered_by=(Flatterer.LESS_COMPLETED,),
    counts=Counts.PACKETS,
    per_flow=True,
    is_brief=True,
    leads=True,
)
GOODPUT = replace(
    THROUGHPUT,
    key="steady.goodput_kbps",
    title="Goodput",
    unit="kbit/s",
    meaning="the payload of the packets that were delivered",
    counts=Counts.BYTES,
    leads=False,
)
BOUND_SHARE = Headline(
    key="steady.bound_share",
    title="Share of bound",
    unit="%",
    factor=100,
    meaning="of the capacity bound; slowest flow",
    better=Better.MORE,
    role=Role.SHOWN,
    missing=Missing.DOES_NOT_APPLY,
    worst_of=WorstOf("flows", "steady.bound_share"),
    is_brief=True,
)
SLOWEST_FLOW = Headline(
    key="steady.slowest_flow_pps",
    title="Slowest flow",
    unit="packets/s",
    meaning="the flow with the lowest mean",
    better=Better.MORE,
    role=Role.COMPARED,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
    flattered_by=(Flatterer.LESS_COMPLETED,),
    worst_of=WorstOf("flows", "steady.throughput_pps"),
    counts=Counts.PACKETS,
    needs=Needs.FLOWS,
)
FAIRNESS = Headline(
    key="steady.jain_index",
    title="Fairness",
    unit="Jain's index",
    meaning="1 if all flows get the same throughput within a run",
    better=Better.MORE,
    role=Role.COMPARED,
    missing=Missing.FAILED,
    shows_outside=True,
    needs=Needs.FLOWS,
)
DELIVERY_RATIO = Headline(
    key="delivery_ratio",
    title="Delivery ratio",
    unit="%",
    factor=100,
    meaning="of all packets offered in the whole run, but for those just on their way at its end",
    better=Better.MORE,
    role=Role.HARM,
    missing=Missing.FAILED,
    shows_outside=True,
    is_brief=True,
    leads=True,
    aliases=("delivery",),
)
LOSS = Headline(
    key="loss_share",
    title="Lost for good",
    unit="%",
    factor=100,
    meaning="of the packets that are no longer in flight; whole run",
    better=Better.LESS,
    role=Role.HARM,
    missing=Missing.FAILED,
    shows_outside=True,
    margins=2,
    floor=0.1,
    aliases=("loss",),
)
IN_FLIGHT = Headline(
    key="in_flight_share",
    title="In flight",
    unit="%",
    factor=100,
    meaning="of the packets offered, at the end of the run",
    better=Better.LESS,
    role=Role.SHOWN,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
)
COMPLETED = Headline(
    key="completed_share",
    title="Completed",
    unit="%",
    factor=100,
    meaning="of all that the finite flows had to send, by the end of the run",
    better=Better.MORE,
    role=Role.CARRIED,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
    needs=Needs.FINITE_FLOW,
    per_flow=True,
    is_brief=True,
    aliases=("delivered",),
)
COMPLETION = Headline(
    key="completion_s",
    title="Completion time",
    unit="s",
    meaning="from the start of the first finite flow until all had arrived",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.FAILED,
    shows_outside=True,
    needs=Needs.FINITE_FLOW,
    is_brief=True,
)
DELAY = Headline(
    key="steady.delay_s",
    title="Delay",
    unit="s",
    meaning="mean from offer to arrival, of the packets that arrived",
    better=Better.LESS,
    role=Role.COST,
    missing=Missing.FAILED,
    shows_outside=True,
    flattered_by=_OF_A_WAIT,
    censored="steady.delay_censored",
    per_flow=True,
    is_brief=True,
    leads=True,
    margins=2,
    floor=_CLOCKS_S,
)
TAIL_DELAY = Headline(
    key="steady.delay_p95_s",
    title="95th percentile of delay",
    unit="s",
    meaning="a packet that is still queued counts as at least its age",
    better=Better.LESS,
    role=Role.COST,
    missing=Missing.FAILED,
    shows_outside=True,
    flattered_by=_OF_A_WAIT,
    censored="steady.delay_censored",
    margins=4,
    floor=_CLOCKS_S,
    aliases=("delay_p95",),
)
NETWORK_DELAY = Headline(
    key="steady.network_delay_s",
    title="Delay past the source",
    unit="s",
    meaning="without the source's own queue",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.FAILED,
    flattered_by=_OF_A_WAIT,
)
JITTER = Headline(
    key="steady.jitter_s",
    title="Jitter",
    unit="ms",
    factor=1000,
    meaning="mean change in delay from one packet to the next",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.FAILED,
    shows_outside=True,
    flattered_by=_OF_A_WAIT,
)
RECOVERY = Headline(
    key="least_recovery_s",
    title="Recovery time",
    unit="s",
    meaning="of the slowest change and flow; one that never recovers counts until the end",
    better=Better.LESS,
    role=Role.HARM,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
    flattered_by=_OF_A_COST,
    worst_of=WorstOf("recoveries", "least_recovery_s"),
    censored="totals.recovery_censored",
    needs=Needs.CHANGE,
    margins=4,
    floor=1,
    aliases=("recovery",),
)
ON_TIME = Headline(
    key="on_time",
    title="On time",
    unit="%",
    factor=100,
    meaning="of all the packets offered arrived within their deadline; worst flow; whole run",
    better=Better.MORE,
    role=Role.HARM,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
    worst_of=WorstOf("flows", "on_time"),
    needs=Needs.DEADLINE,
    is_brief=True,
    leads=True,
)
OUTAGE = Headline(
    key="longest_outage_s",
    title="Longest outage",
    unit="s",
    meaning="in which a flow had packets to deliver and none arrived; worst flow; whole run",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.DOES_NOT_APPLY,
    shows_outside=True,
    worst_of=WorstOf("flows", "longest_outage_s"),
    censored="totals.outage_censored",
    aliases=("outage",),
)
PRIMARY_OVERLAP = Headline(
    key="primary_overlap_share",
    title="Overlap with primary users",
    unit="%",
    factor=100,
    meaning="of their time on the air; whole run",
    better=Better.LESS,
    role=Role.HARM,
    missing=Missing.DOES_NOT_APPLY,
    needs=Needs.PRIMARY_USER,
    margins=2,
    floor=0.05,
    aliases=("primary_overlap",),
)
PRIMARY_HARM = replace(
    PRIMARY_OVERLAP,
    key="harm_share",
    title="Harm to primary users",
    meaning="of the worst-hit one's time on the air had interference over its limit; whole run",
    worst_of=WorstOf("occupants", "harm_share"),
    is_brief=True,
    leads=True,
    aliases=("harm",),
)
POOLED_HARM = replace(
    PRIMARY_OVERLAP,
    key="steady.primary_harm_share",
    title="Pooled harm after the warm-up",
    meaning="of all primary users' time on the air together",
    role=Role.SHOWN,
    aliases=(),
)
LEAVING = Headline(
    key="leave_s",
    title="Time to leave",
    unit="ms",
    factor=1000,
    meaning="from a primary user's return to the last frame in its burst; mean",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.DOES_NOT_APPLY,
    censored="totals.leave_censored",
    needs=Needs.PRIMARY_USER,
)
LONGEST_LEAVING = replace(
    LEAVING, key="longest_leave_s", title="Longest time to leave", meaning="the worst return of a run"
)
DETECTION = Headline(
    key="detection_rate",
    title="Detection rate",
    unit="%",
    factor=100,
    meaning="of the looks at a primary user alone found it; all users together",
    better=Better.MORE,
    role=Role.SHOWN,
    missing=Missing.DOES_NOT_APPLY,
    needs=Needs.PRIMARY_USER,
)
FALSE_ALARMS = replace(
    DETECTION,
    key="false_alarm_rate",
    title="False alarm rate",
    meaning="of the looks at an empty channel found it busy",
    better=Better.LESS,
    needs=Needs.SENSING,
)
OVERHEAD = Headline(
    key="steady.control_frames_per_packet",
    title="Overhead per packet",
    unit="frames",
    meaning="control frames for each packet delivered",
    better=Better.LESS,
    role=Role.COST,
    missing=Missing.FAILED,
    flattered_by=_OF_A_COST,
    counts=Counts.PACKETS,
    is_brief=True,
    leads=True,
    margins=2,
    aliases=("overhead",),
)
ENERGY = Headline(
    key="steady.energy_per_packet_mj",
    title="Radiated energy per packet",
    unit="µJ",
    factor=1000,
    meaning="transmit power times airtime, for each packet delivered; quote it to compare protocols",
    better=Better.LESS,
    role=Role.COST,
    missing=Missing.FAILED,
    flattered_by=_OF_A_COST,
    counts=Counts.PACKETS,
    is_brief=True,
    leads=True,
    margins=2,
    aliases=("energy", "energy_per_packet"),
)
DRAWN_ENERGY = Headline(
    key="steady.drawn_energy_per_packet_mj",
    title="Drawn energy per packet",
    unit="mJ",
    meaning="what all radios draw to send, receive and listen; quote it for battery life",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.FAILED,
    flattered_by=_OF_A_COST,
    counts=Counts.PACKETS,
    aliases=("drawn_energy",),
)
BACKLOG = Headline(
    key="steady.backlog_mean",
    title="Backlog",
    unit="packets",
    meaning="time-weighted mean; all nodes",
    better=Better.LESS,
    role=Role.COMPARED,
    missing=Missing.DOES_NOT_APPLY,
    flattered_by=_OF_A_WAIT,
    counts=Counts.PACKETS,
    leads=True,
)


def _per_byte(cost: Headline, unit: str, factor: float) -> Headline:
    """Declare the twin of a cost per packet, for cases whose packets differ in size."""
    return replace(
        cost,
        key=cost.key.replace("packet", "byte"),
        title=cost.title.replace("packet", "byte"),
        unit=unit,
        factor=factor,
        meaning=cost.meaning.replace("packet", "byte"),
        counts=Counts.BYTES,
        needs=Needs.PACKET_SIZES,
        aliases=(),
    )


# In the order of every table, with those that lead first.
HEADLINES = (
    *(THROUGHPUT, DELIVERY_RATIO, ON_TIME, DELAY),
    *(OVERHEAD, _per_byte(OVERHEAD, "frames/kB", 1000), ENERGY, _per_byte(ENERGY, "nJ", 1e6)),
    *(BACKLOG, PRIMARY_HARM),
    *(GOODPUT, BOUND_SHARE, SLOWEST_FLOW, FAIRNESS, COMPLETED, COMPLETION),
    *(TAIL_DELAY, NETWORK_DELAY, JITTER, OUTAGE, RECOVERY),
    *(DRAWN_ENERGY, _per_byte(DRAWN_ENERGY, "µJ", 1000)),
    *(LEAVING, LONGEST_LEAVING, DETECTION, FALSE_ALARMS),
)
# Each of these leaves some packets or users out, so a report shows none. The files have them, and the gate judges some.
PARTIAL = (LOSS, IN_FLIGHT, PRIMARY_OVERLAP, POOLED_HARM)


def harm_to(user: int) -> Headline:
    """Declare the harm to one primary user, which that to a worse-hit one would hide."""
    return replace(
        PRIMARY_HARM, key=f"occupants.{user}.harm_share", title=f"Harm to primary user {user}", worst_of=None
    )


def _whole_run(steady: Headline, role: Role) -> Headline:
    """Declare the twin of a steady figure that takes in the warm-up."""
    return replace(
        steady,
        key=steady.key.removeprefix("steady."),
        title=f"Whole-run {steady.title.lower()}",
        role=role,
        per_flow=False,
    )


def _total(key: str, title: str, unit: str) -> Headline:
    """Declare a sum over the whole run. It rises and falls with what is carried, so the gate leaves it out."""
    return Headline(
        key=key,
        title=title,
        unit=unit,
        better=Better.LESS,
        role=Role.COMPARED,
        missing=Missing.DOES_NOT_APPLY,
        flattered_by=_OF_A_COST,
    )


WHOLE_THROUGHPUT = _whole_run(THROUGHPUT, Role.CARRIED)
WHOLE_GOODPUT = _whole_run(GOODPUT, Role.CARRIED)
WHOLE_BOUND_SHARE = replace(_whole_run(BOUND_SHARE, Role.SHOWN), worst_of=WorstOf("flows", "bound_share"))
WHOLE_RUN = (
    WHOLE_THROUGHPUT,
    WHOLE_GOODPUT,
    _whole_run(DELAY, Role.COMPARED),
    _total("control_frames", "Overhead", "frames"),
    _total("energy_mj", "Radiated energy", "mJ"),
    _total("drawn_energy_mj", "Drawn energy", "mJ"),
    _whole_run(BACKLOG, Role.COMPARED),
)
FIGURES = (*HEADLINES, *PARTIAL, *WHOLE_RUN)
# What is carried, after the warm-up and with it. One of each two is judged, by whether packets are of one size.
RATES = (THROUGHPUT, GOODPUT)
WHOLE_RATES = (WHOLE_THROUGHPUT, WHOLE_GOODPUT)
# The figures by the names that a user may give.
NAMED = {
    name: metric
    for metric in (*HEADLINES, *PARTIAL)
    for name in (metric.title.lower().replace(" ", "_"), *metric.aliases)
}


def is_built_in(name: str) -> bool:
    return name in NAMED or any(name == metric.key for metric in FIGURES)
