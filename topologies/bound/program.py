"""A linear program whose rows and variables have names, for HiGHS."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from topologies.bound.network import Demand

RATE = "rate"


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
        """And each row's limit, which is 0 unless one is given."""
        rows, columns, factors = zip(*self._cells, strict=True)
        matrix = csr_array((factors, (rows, columns)), shape=(len(self.index), len(self._variables)))
        return matrix, [self.limits.get(row, 0) for row in self.index]


class Program:
    """It maximises `RATE`. No variable is negative."""

    def __init__(self) -> None:
        self._variables: dict[Hashable, int] = {RATE: 0}
        self.at_most, self._equal = Rows(self._variables), Rows(self._variables)

    def conserve(
        self, name: Hashable, demand: Demand, destination: int, moves: Iterable[tuple[Hashable, int, int]]
    ) -> None:
        """`moves` are the variables that carry one destination's flow, each with its sender and receiver."""
        self._equal.add((name, demand.source), RATE, -1)
        for variable, sender, receiver in moves:
            self._equal.add((name, sender), variable)
            if receiver != destination:
                self._equal.add((name, receiver), variable, -1)

    def solve(self) -> tuple[float, dict[Hashable, float]]:
        """The rate, and what more of each row's limit would add to it."""
        costs = np.zeros(len(self._variables))
        costs[0] = -1
        result: Any = linprog(costs, *self.at_most.matrix(), *self._equal.matrix(), method="highs")
        if not result.success:
            raise ArithmeticError(f"HiGHS could not solve the bound: {result.message}")
        return -result.fun, dict(zip(self.at_most.index, (-result.ineqlin.marginals).tolist(), strict=True))


def is_useful(demand: Demand, destination: int, sender: int, receiver: int) -> bool:
    return sender != destination and receiver != demand.source
