"""A model at given parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.assembly.terms import COMPONENTS, Term
from gmacs.core.evaluation import Evaluation, Removals, TermValues
from gmacs.core.inputs import Array
from gmacs.management.control_rule import ControlRule, UnreachableError


@dataclass(frozen=True)
class TermResult(TermValues):
    term: Term

    @property
    def value(self) -> float:
        return self.weight * float(self.nll.sum()) if self.weight else 0.0


class State:
    def __init__(self, problem: Problem, x: Array) -> None:
        self.problem = problem
        self.spec = problem.spec
        self.layout = problem.layout
        self.x = x
        self.core = Evaluation(problem.core, x)
        self.objective = self.core.objective()
        self.notes: list[str] = []

    @cached_property
    def terms(self) -> list[TermResult]:
        return [TermResult(**vars(self.core.term(k)), term=term) for k, term in enumerate(self.problem.terms.all)]

    def series(self, table: str) -> dict[str, TermResult]:
        return {each.term.name.removeprefix(f"{table}."): each for each in self.terms if each.term.table == table}

    @cached_property
    def components(self) -> dict[str, float]:
        sums = dict.fromkeys(COMPONENTS, 0.0)
        for each in self.terms:
            sums[each.term.component] = sums.get(each.term.component, 0) + each.value
        return sums

    @cached_property
    def numbers(self) -> Array:
        """By year (with the start of the one after the last), season, category and size."""
        return self.core.numbers()

    @cached_property
    def fishing_rates(self) -> Array:
        """By year, season, category and fleet."""
        return self.core.fishing_rates()

    @cached_property
    def ssb(self) -> Array:
        return np.asarray(self.core.spawning_biomass().sum(axis=1))

    @cached_property
    def removals(self) -> Removals:
        return self.core.removals()

    def curves(self, schedule: Sequence[int], years: int | None = None) -> Array:
        """A schedule of curves as a table by year and size."""
        wanted = schedule[: years or len(self.layout.years)]
        distinct = {index: self.core.curve(index) for index in set(wanted)}
        return np.array([distinct[index] for index in wanted])

    def transition(self, index: int) -> Array:
        return self.core.transition(index).reshape(self.layout.classes, -1)

    @cached_property
    def control_rule(self) -> ControlRule | None:
        """None where reference points are not asked for, or do not exist."""
        if not (self.spec.management and self.spec.management.reference_points and math.isfinite(self.objective)):
            return None
        try:
            rule = ControlRule(self.problem, self.core)
            if math.isfinite(rule.now.outcome.spawning_biomass):
                return rule
        except UnreachableError as error:
            self.notes.append(f"there are no reference points: {error}")
        return None

    def not_finite(self) -> list[str]:
        """The terms that make the objective meaningless here."""
        return [each.term.name for each in self.terms if not math.isfinite(each.value)]
