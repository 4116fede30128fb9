"""A linear program whose rows and variables have names, for HiGHS."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from topologies.bound.network import Arc, Demand, Network

RATE = "rate"
# On each variable. It is too small to be worth any of the rate.
_TOLL = 1e-5


class Rows:
    def __init__(self, variables: dict[Hashable, int]) -> None:
        self._variables = variables
        self.index: dict[Hashable, int] = {}
        self.limits: dict[Hashable, float] = {}
        self._cells: list[tuple[int, int, float]] = []

    def add(self, row: Hashable, variable: Hashable, factor: float = 1) -> None:
        column = self._variables.setdefault(variable, len(self._variables))
        self._cells.append((self.index.setdefault(row, len(self.index)), column, factor))

    def matrix(self) -> tuple[Any, list[float]]:
        """Give the matrix and each row's limit, which is 0 unless one is given."""
        rows, columns, factors = zip(*self._cells, strict=True)
        matrix = csr_array((factors, (rows, columns)), shape=(len(self.index), len(self._variables)))
        return matrix, [self.limits.get(row, 0) for row in self.index]


class Program:
    """The program maximises `RATE`, in link rates. The other variables are shares of the time, and none is negative."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._unreachable: list[Hashable] = []
        # Whether the last solution keeps to links whose success a sender can count on.
        self.is_reachable = True
        # The solver's iterations so far, each times the entries of its matrix.
        self.effort = 0
        self._variables: dict[Hashable, int] = {RATE: 0}
        self.at_most, self.equal = Rows(self._variables), Rows(self._variables)

    def conserve(self, flow: int, destination: int, moves: Iterable[tuple[Hashable, int, int]]) -> None:
        """`moves` are the times spent on one destination's packets, each with its sender and receiver."""
        self.equal.add((flow, destination, self._network.demands[flow].source), RATE, -1)
        for variable, sender, receiver in moves:
            delivery = self._network.delivery((sender, receiver))
            self.equal.add((flow, destination, sender), variable, delivery.success)
            if receiver != destination:
                self.equal.add((flow, destination, receiver), variable, -delivery.success)
            if not delivery.reachable:
                self._unreachable.append(variable)
            if delivery.limits:
                self.at_most.add(
                    self._carried(flow, destination, (sender, receiver)), variable, delivery.success
                )

    def _carried(self, flow: int, destination: int, arc: Arc) -> Hashable:
        """The row that holds a destination's packets on a fading link to the frames that its flow gets across."""
        row = ("carried", flow, destination, arc)
        frames = ("frames", flow, arc)
        if frames not in self._variables:
            for slope, offset in self._network.delivery(arc).limits:
                self.at_most.add(("fading", slope, arc), frames)
                self.at_most.limits["fading", slope, arc] = offset
        if row not in self.at_most.index:
            self.at_most.add(row, frames, -1)
        return row

    def allot(self, arc: Arc, time: Hashable) -> None:
        """Name a variable that is part of the time in which an arc is used."""
        for slope, _ in self._network.delivery(arc).limits:
            self.at_most.add(("fading", slope, arc), time, -slope)

    def shortest(self) -> dict[Hashable, float]:
        """Each variable at the highest rate, with no more transmitting than that needs, and so with no loop."""
        costs = np.full(len(self._variables), _TOLL)
        costs[0] = -1
        result: Any = linprog(costs, *self.at_most.matrix(), *self.equal.matrix(), method="highs")
        return dict(zip(self._variables, result.x.tolist(), strict=True))

    def solve(self) -> tuple[float, dict[Hashable, float]]:
        """The rate, and what more of each row's limit would add to it."""
        costs = np.zeros(len(self._variables))
        costs[0] = -1
        at_most = self.at_most.matrix()
        result: Any = linprog(costs, *at_most, *self.equal.matrix(), method="highs")
        self.effort += result.nit * at_most[0].nnz
        if not result.success:
            raise ArithmeticError(f"HiGHS could not solve the bound: {result.message}")
        self.is_reachable = not any(result.x[self._variables[name]] > 1e-9 for name in self._unreachable)
        return -result.fun, dict(zip(self.at_most.index, (-result.ineqlin.marginals).tolist(), strict=True))


def is_useful(demand: Demand, destination: int, sender: int, receiver: int) -> bool:
    return sender != destination and receiver != demand.source
