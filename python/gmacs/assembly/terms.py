"""The named terms of the objective."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from gmacs.assembly.values import Entry, Values

COMPONENTS = ("catch", "index", "composition", "recruitment", "growth", "priors", "penalties")


@dataclass
class Term:
    """`rows` has, for each of its observations, the positions of their rows in the data `table`."""

    name: str
    component: str
    weight: int
    table: str = ""
    rows: list[tuple[int, ...]] = field(default_factory=list)
    details: list[Any] = field(default_factory=list)


class Terms:
    def __init__(self, values: Values) -> None:
        self.values = values
        self.all: list[Term] = []
        self.priors: list[Entry] = []

    def add(self, name: str, component: str, weight: float, table: str = "") -> int:
        self.all.append(Term(name, component, self.values.constant(weight), table))
        return len(self.all) - 1

    def prior(
        self,
        name: str,
        component: str,
        kind: str,
        values: Sequence[int] = (),
        arguments: Sequence[int] = (),
        weight: float = 1,
        **options: Any,
    ) -> Term | None:
        if not weight:
            return None
        term = self.add(name, component, weight)
        self.priors.append({"term": term, "kind": kind, "values": values, "arguments": arguments, **options})
        return self.all[term]

    def smoothness(self, name: str, order: int, weight: float, values: Sequence[int] = (), **options: Any) -> None:
        """A standard normal density on differences."""
        standard = (self.values.zero, self.values.one)
        self.prior(name, "penalties", "normal", values, standard, weight, differences=order, **options)

    def constant(self, name: str, component: str, number: float, weight: float = 1) -> None:
        if number:
            self.prior(name, component, "value", [self.values.constant(number)], weight=weight)
