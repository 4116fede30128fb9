"""The exact bound, by column generation: schedules are added for as long as one would raise the rate."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import combinations, product
from math import comb
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from topologies.bound.network import Network, Transmission
from topologies.bound.program import Program, Rows, is_useful
from topologies.bound.trees import add_trees

_TOLERANCE = 1e-7
# Effort is counted, not timed, so that every machine gives the same answer.
_MOST_ROUNDS = 150
_MOST_SEARCHES = 25
_MOST_BRANCHES = 200
# In the units of `Program.effort`, a search costs about so much for each entry of its matrix and ten of its branches.
_SEARCH_EFFORT = 2000

# It is told the effort so far and the two rates that the bound lies between, and says whether to go on.
Patience = Callable[[float, float, float], bool]


def briefly(effort: float, least: float, most: float) -> bool:
    """Go on for what takes a few seconds on a laptop."""
    return effort < 3.2e8


def to_the_end(effort: float, least: float, most: float) -> bool:
    return True


Prices = dict[Transmission, float]
# Transmissions that go at once, with their channels.
Schedule = dict[Transmission, int]


class Generated(NamedTuple):
    link_rates: float
    # Whether a schedule reaches that rate.
    exact: bool
    program: Program
    # By the name of each one's variable in the program.
    schedules: dict[frozenset[Transmission], Schedule]


def _ends(network: Network, sent: Transmission) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Give the nodes that send in a transmission, and those that listen."""
    everyone = (sent.sender, *sent.receivers)
    return (everyone, everyone) if network.is_two_way else ((sent.sender,), sent.receivers)


def _reach(network: Network) -> tuple[dict[int, list[int]], int]:
    """Give each sender's receivers, and the most that it pays to address at once: one for each destination."""
    reach = defaultdict(list)
    for sender, receiver in network.arcs:
        reach[sender].append(receiver)
    return reach, max(len(demand.destinations) if demand.broadcast else 1 for demand in network.demands)


def count_transmissions(network: Network) -> int:
    reach, most = _reach(network)
    return sum(
        comb(len(near), size) for near in reach.values() for size in range(1, min(most, len(near)) + 1)
    )


def _transmissions(network: Network) -> list[Transmission]:
    (reach, most) = _reach(network)
    found = []
    for sender, near in reach.items():
        for receivers in (some for size in range(1, most + 1) for some in combinations(near, size)):
            if channels := set.intersection(*(set(network.arcs[sender, node]) for node in receivers)):
                found.append(Transmission(sender, receivers, tuple(sorted(channels))))
    return found


def _routing(network: Network, transmissions: list[Transmission]) -> Program:
    """Each destination's flow may use the whole of the time that a transmission gives to its flow."""
    program = Program(network)
    for flow, demand in enumerate(network.demands):
        if not demand.mixes:
            add_trees(program, network, flow, transmissions)
            continue
        usable = [
            t
            for t in transmissions
            if len(t.receivers) <= (len(demand.destinations) if demand.broadcast else 1)
        ]
        for sent in usable:
            program.at_most.add(sent, (flow, sent))
            for receiver in sent.receivers:
                program.allot((sent.sender, receiver), (flow, sent))
        for destination in demand.destinations:
            moves: list[tuple[Hashable, int, int]] = []
            for sent in usable:
                program.at_most.add((flow, destination, sent), (flow, sent), -1)
                for receiver in sent.receivers:
                    if is_useful(demand, destination, sent.sender, receiver):
                        moves.append(((flow, destination, sent, receiver), sent.sender, receiver))
                        program.at_most.add((flow, destination, sent), moves[-1][0])
            program.conserve(flow, destination, moves)
    program.at_most.limits["time"] = network.open_share
    return program


def _greedy(network: Network, order: list[Transmission]) -> Schedule:
    busy: set[int] = set()
    chosen: Schedule = {}

    def disturbs(one: Transmission, other: Transmission, channel: int) -> bool:
        return any(
            channel in network.heard.get(arc, ())
            for arc in product(_ends(network, one)[0], _ends(network, other)[1])
        )

    for sent in order:
        if sent.sender not in busy and busy.isdisjoint(sent.receivers):
            taken = {c for other, c in chosen.items() if disturbs(sent, other, c) or disturbs(other, sent, c)}
            if free := [channel for channel in sent.channels if channel not in taken]:
                chosen[sent] = free[0]
                busy.update((sent.sender, *sent.receivers))
    return chosen


def _dearest(network: Network, prices: Prices) -> tuple[Schedule, float, float]:
    """Give the best schedule that HiGHS finds, a price that none exceeds, and the effort that it took."""
    variables: dict[Any, int] = {}
    rows = Rows(variables)
    senders = {node for sent in prices for node in _ends(network, sent)[0]}
    for sent, channel in [(priced, channel) for priced in prices for channel in priced.channels]:
        for node in (sent.sender, *sent.receivers):
            rows.add(node, (sent, channel))
        sending, listening = _ends(network, sent)
        for (sender, receiver), channels in network.heard.items():
            if channel in channels and sender in senders and (sender in sending or receiver in listening):
                rows.add((sender, receiver, channel), (sent, channel))
    matrix = rows.matrix()[0]
    result: Any = milp(
        [-prices[sent] for sent, _ in variables],
        integrality=np.ones(len(variables), dtype=int),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, ub=1),
        options={"node_limit": _MOST_BRANCHES, "mip_rel_gap": 0},
    )
    effort = _SEARCH_EFFORT * matrix.nnz * (1 + (result.mip_node_count or 0) / 10)
    if result.x is None:
        return {}, np.inf, effort
    best = {sent: channel for (sent, channel), at in variables.items() if result.x[at] > 0.5}
    return best, -result.mip_dual_bound, effort


def by_schedules(network: Network, known: float, patience: Patience = to_the_end) -> Generated:
    """Lower a `known` bound."""
    transmissions = _transmissions(network)
    program = _routing(network, transmissions)
    searches = 0
    searched = 0.0
    added: dict[frozenset[Transmission], Schedule] = {}
    fresh = [_greedy(network, transmissions[at:] + transmissions[:at]) for at in range(len(transmissions))]
    for _ in range(_MOST_ROUNDS):
        for schedule in (schedule for schedule in fresh if frozenset(schedule) not in added):
            added[name := frozenset(schedule)] = schedule
            program.at_most.add("time", name)
            for sent in sorted(schedule):
                program.at_most.add(sent, name, -1)
        rate, duals = program.solve()
        if rate >= known - _TOLERANCE:
            return Generated(known, program.is_reachable, program, added)
        if not patience(program.effort + searched, rate, known):
            break
        order = sorted(transmissions, key=lambda sent: -duals[sent])
        prices = {sent: duals[sent] for sent in order if duals[sent] > _TOLERANCE / 100}
        fresh = [_greedy(network, [first, *order]) for first in list(prices)[:24]]
        paid = duals["time"]
        fresh = [schedule for schedule in fresh if sum(duals[sent] for sent in schedule) > paid + _TOLERANCE]
        if not fresh:
            # By duality, the rate can rise by no more than the dearest schedule is worth above the price of time.
            best, price, effort = _dearest(network, prices)
            searched += effort
            if price <= paid + 100 * _TOLERANCE:
                return Generated(rate, program.is_reachable, program, added)
            known = min(known, rate + price - paid)
            fresh = [best]
            searches = searches + 1
            if searches == _MOST_SEARCHES:
                break
    return Generated(known, False, program, added)
