"""Scalar functions of the parameters. Equal ones share an index, and constants are folded."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

NONE = -1
# Before the parameters come two inputs that are one at the end of a fit, so that one tape serves
# all of it: whether this is the last phase, and how readily a robust likelihood sees an outlier.
STAGE_INPUTS = 2

Entry = dict[str, Any]


class Table:
    """A list in which each distinct entry appears once."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._indices: dict[Hashable, int] = {}

    def add(self, **entry: Any) -> int:
        return self.keyed(tuple(entry.items()), entry)

    def keyed(self, key: Hashable, entry: Entry) -> int:
        index = self._indices.setdefault(key, len(self.entries))
        if index == len(self.entries):
            self.entries.append(entry)
        return index


def _exp(x: float) -> float:
    return math.exp(min(x, 700))


class Values(Table):
    def __init__(self) -> None:
        super().__init__()
        self.constants: dict[int, float] = {}
        self.zero = self.constant(0)
        self.one = self.constant(1)
        self.last_phase, self.sharpness = (self.add(kind="parameter", inputs=(k,)) for k in range(STAGE_INPUTS))

    def constant(self, number: float) -> int:
        index = self.add(kind="sum", constant=float(number))
        self.constants[index] = number
        return index

    def parameter(self, position: int) -> int:
        return self.add(kind="parameter", inputs=(position + STAGE_INPUTS,))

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
        return self.add(kind="sum", inputs=tuple(weights), weights=tuple(weights.values()), constant=constant)

    def sum(self, *values: int) -> int:
        return self.linear((1, value) for value in values)

    def mean(self, values: list[int]) -> int:
        return self.linear((1 / len(values), value) for value in values)

    def complement(self, value: int) -> int:
        return self.linear([(-1, value)], 1)

    def product(self, first: int, *others: int) -> int:
        for other in others:
            a, b = (other, first) if other in self.constants else (first, other)
            first = (
                self.linear([(self.constants[a], b)])
                if a in self.constants
                else self.add(kind="product", inputs=(a, b))
            )
        return first

    def exp(self, value: int) -> int:
        if value in self.constants:
            return self.constant(_exp(self.constants[value]))
        return self.add(kind="exp", inputs=(value,))

    def log(self, value: int) -> int:
        if value in self.constants:
            return self.constant(math.log(self.constants[value]) if self.constants[value] > 0 else -math.inf)
        entry = self.entries[value]
        return int(entry["inputs"][0]) if entry["kind"] == "exp" else self.add(kind="log", inputs=(value,))

    def logistic(self, value: int) -> int:
        if value in self.constants:
            return self.constant(1 / (1 + _exp(-self.constants[value])))
        return self.add(kind="logistic", inputs=(value,))

    def ratio(self, above: int, below: int) -> int:
        return self.product(above, self.exp(self.linear([(-1, self.log(below))])))

    def by_phase(self, early: float, last: float) -> int:
        return self.linear([(last - early, self.last_phase)], early)
