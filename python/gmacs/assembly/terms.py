"""The named terms of the objective."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from gmacs.assembly.values import Values
from gmacs.core.records.priors import Prior
from gmacs.core.records.schedules import NONE, Arguments, named

COMPONENTS = ("catch", "index", "composition", "recruitment", "growth", "priors", "penalties")


@dataclass
class Term:
    """One term of the objective. For data, `rows` lists the rows of `table` that make up each observation."""

    name: str
    component: str
    weight: int
    table: str = ""
    rows: list[tuple[int, ...]] = field(default_factory=list)


class Terms:
    def __init__(self, values: Values) -> None:
        self.values = values
        self.all: list[Term] = []
        self.priors: list[Prior] = []

    def add(self, name: str, component: str, weight: float, table: str = "") -> int:
        self.all.append(Term(name, component, self.values.constant(weight), table))
        return len(self.all) - 1

    def prior(
        self,
        name: str,
        component: str,
        kind: str,
        values: Sequence[int] = (),
        arguments: Arguments = (),
        weight: float = 1,
        *,
        curve: int = NONE,
        of_log: bool = False,
        differences: int = 0,
    ) -> Term | None:
        if not weight:
            return None
        term = self.add(name, component, weight)
        self.priors.append(Prior(term, kind, tuple(values), curve, of_log, differences, arguments))
        return self.all[term]

    def smoothness(
        self,
        name: str,
        order: int,
        weight: float,
        values: Sequence[int] = (),
        *,
        curve: int = NONE,
        of_log: bool = False,
    ) -> None:
        """A standard normal density on differences."""
        standard = named(mean=self.values.zero, sd=self.values.one)
        self.prior(name, "penalties", "normal", values, standard, weight, differences=order, curve=curve, of_log=of_log)

    def constant(self, name: str, component: str, number: float, weight: float = 1) -> None:
        if number:
            self.prior(name, component, "value", [self.values.constant(number)], weight=weight)
