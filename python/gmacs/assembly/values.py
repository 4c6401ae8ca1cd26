"""The table of values: numbers that depend on the parameters, which the core computes.

The methods take and return indices in the table, not numbers. Equal expressions share an index, and arithmetic on
constants is done here, once.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, TypeVar

from gmacs.core.formula import evaluate_steps
from gmacs.core.inputs import parameter_input, stage_input
from gmacs.core.records.schedules import FormulaSteps, Value

Record = TypeVar("Record", bound=Hashable)


class Table(Generic[Record]):
    """A list in which each distinct entry appears once."""

    def __init__(self) -> None:
        self.entries: list[Record] = []
        self._indices: dict[Record, int] = {}

    def add(self, entry: Record) -> int:
        index = self._indices.setdefault(entry, len(self.entries))
        if index == len(self.entries):
            self.entries.append(entry)
        return index


def _exp(x: float) -> float:
    # exp overflows above about 709.
    return math.exp(min(x, 700))


class Values(Table[Value]):
    def __init__(self) -> None:
        super().__init__()
        self.constants: dict[int, float] = {}
        self.zero = self.constant(0)
        self.one = self.constant(1)
        self.last_phase = self.add(Value("parameter", (stage_input("last_phase"),)))
        self.sharpness = self.add(Value("parameter", (stage_input("sharpness"),)))

    def constant(self, number: float) -> int:
        index = self.add(Value("sum", constant=float(number)))
        self.constants[index] = number
        return index

    def parameter(self, position: int) -> int:
        return self.add(Value("parameter", (parameter_input(position),)))

    def linear(self, terms: Iterable[tuple[float, int]], constant: float = 0) -> int:
        weights: dict[int, float] = {}
        for weight, value in terms:
            if value in self.constants:
                constant += weight * self.constants[value]
            elif weight:
                weights[value] = weights.get(value, 0) + weight
        if not weights:
            return self.constant(constant)
        if not constant and list(weights.values()) == [1]:
            return next(iter(weights))
        return self.add(Value("sum", tuple(weights), tuple(weights.values()), constant))

    def sum(self, *values: int) -> int:
        return self.linear((1, value) for value in values)

    def mean(self, values: list[int]) -> int:
        return self.linear((1 / len(values), value) for value in values)

    def complement(self, value: int) -> int:
        return self.linear([(-1, value)], 1)

    def product(self, first: int, *others: int) -> int:
        for other in others:
            a, b = (other, first) if other in self.constants else (first, other)
            first = self.linear([(self.constants[a], b)]) if a in self.constants else self.add(Value("product", (a, b)))
        return first

    def exp(self, value: int) -> int:
        if value in self.constants:
            return self.constant(_exp(self.constants[value]))
        return self.add(Value("exp", (value,)))

    def log(self, value: int) -> int:
        if value in self.constants:
            return self.constant(math.log(self.constants[value]) if self.constants[value] > 0 else -math.inf)
        entry = self.entries[value]
        return entry.inputs[0] if entry.kind == "exp" else self.add(Value("log", (value,)))

    def logistic(self, value: int) -> int:
        if value in self.constants:
            return self.constant(1 / (1 + _exp(-self.constants[value])))
        return self.add(Value("logistic", (value,)))

    def formula(self, steps: FormulaSteps, inputs: Sequence[int]) -> int:
        if all(value in self.constants for value in inputs):
            return self.constant(float(evaluate_steps(steps, [[self.constants[value]] for value in inputs])[0]))
        return self.add(Value("formula", tuple(inputs), formula=steps))

    def is_finite(self, value: int) -> bool:
        """False only for a constant that is not finite: other values are not known until the fit."""
        return math.isfinite(self.constants.get(value, 0))

    def ratio(self, above: int, below: int) -> int:
        return self.product(above, self.exp(self.linear([(-1, self.log(below))])))

    def root_of_rest(self, correlation: int) -> int:
        """sqrt(1 - correlation^2): the sd of an AR(1) process's innovations, for each unit of its own."""
        return self.exp(self.linear([(0.5, self.log(self.complement(self.product(correlation, correlation))))]))

    def by_phase(self, early: float, last: float) -> int:
        """A value that is `early` before the last phase of a fit, and `last` in it."""
        return self.linear([(last - early, self.last_phase)], early)
