"""Those who set the TAC: from an assessment of all the data so far, from the data alone, or knowing the truth."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmacs.analyses.closed_loop.operating_model import Fished, Rows, Stock
from gmacs.assembly.problem import Problem
from gmacs.assembly.rules.series import ObservedSeries
from gmacs.changes.next_year.advancing import moved_on
from gmacs.changes.next_year.labels import labelled
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.warm import Warm, fit_again
from gmacs.management.control_rule import ControlRule, Limit, UnreachableError
from gmacs.management.harvest_rule import Knowledge, Rule
from gmacs.management.knowledge import YearAhead, after_fishing, before_fishing, from_assessment
from gmacs.spec.management import Management, Projection
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import open_ended
from gmacs.spec.strategies import Strategy


class NoAdviceError(Exception):
    """The strategy gives no TAC this year."""


class Assessed(NamedTuple):
    """An assessment's estimates for its last year, and its OFL for the next."""

    ssb: float = math.nan
    bmsy: float = math.nan
    catch: float = math.nan
    ofl: float = math.nan


class Manager(ABC):
    """`tacs` has those that were set, by year. `fleets` are those whose landings count against them."""

    def __init__(self, node: Strategy, problem: Problem) -> None:
        self.node = node
        self.tacs = {int(year): tac for year, tac in problem.prospects["reference"].rule.past_tacs.items()}
        self.inputs = problem.rules[node.rule] if node.rule else None
        self.fleets = self.inputs.fleets if self.inputs else list(problem.prospects["reference"].conditions.directed)
        self._rule = Rule(self.inputs.node) if self.inputs else None
        self.assessed = Assessed()
        # Why the latest assessment is of no use, if it is not.
        self.failure: str | None = None

    @abstractmethod
    def tac(self, ahead: YearAhead, limit: Limit) -> float:
        """For the year `ahead`. That and its `limit` are the true stock's, so only one kind of manager may look."""

    @abstractmethod
    def learn(self, stock: Stock, fished: Fished, *, assess: bool) -> None:
        """Take in what can be known once a year has been fished."""

    def _by_rule(self, known: Knowledge) -> float:
        assert self._rule is not None
        decision = self._rule.decide(replace(known, tacs=self.tacs))
        if decision.fault:
            raise NoAdviceError(decision.fault)
        return decision.tac

    def _without_a_rule(self, ahead: YearAhead, limit: Limit) -> float:
        """The landings that are expected when the limit is caught, or at the level of fishing."""
        node, rule = self.node, ahead.rule
        if node.fishing is None:
            return ahead.landings_within(limit, rule.rule.abc_share if node.limit == "abc" else 1, self.fleets)
        rate = node.fishing * (rule.targets.f_msy if node.of_fmsy else 1)
        return float(ahead.outcome(ahead.multipliers(rate)).retained[self.fleets].sum())


class KnowsTheTruth(Manager):
    """It sees what a projection does, in which the first year's limit is the fit's own."""

    def __init__(self, node: Strategy, stock: Stock) -> None:
        super().__init__(node, stock.future.model.problem)
        self._is_changed, self._first_year, self._fitted = (
            stock.future.model.is_changed,
            stock.year,
            stock.future.reference,
        )
        self._known = from_assessment(stock.future.reference, self.inputs) if self.inputs else Knowledge(stock.year)

    def tac(self, ahead: YearAhead, limit: Limit) -> float:
        if not (inputs := self.inputs):
            limit = limit if self._is_changed or ahead.year > self._first_year else self._fitted.now
            return self._without_a_rule(ahead, limit)
        if ahead.year > inputs.year:
            self._known = before_fishing(self._known, inputs, ahead, limit, inputs.projected(ahead.year))
        elif self._is_changed:
            # The first year's early surveys are real.
            quantities = {name: each for name, each in inputs.projected(ahead.year).items() if name in inputs.past}
            self._known = before_fishing(self._known, inputs, ahead, limit, quantities)
        return self._by_rule(self._known)

    def learn(self, stock: Stock, fished: Fished, *, assess: bool) -> None:
        if self.inputs:
            self._known = after_fishing(self._known, self.inputs, fished.ahead, fished.multipliers, math.nan)


class KnowsTheData(Manager):
    """For an empirical rule."""

    def __init__(self, node: Strategy, problem: Problem) -> None:
        super().__init__(node, problem)
        self.spec = problem.spec

    def _observed(self) -> Knowledge:
        names = self.inputs.needs.observations if self.inputs else ()
        try:
            values = {name: ObservedSeries(self.spec, name).values for name in names}
        except InputError as error:
            raise NoAdviceError(str(error)) from None
        return Knowledge(self.spec.years[1] + 1, observations=values)

    def tac(self, ahead: YearAhead, limit: Limit) -> float:
        return self._by_rule(self._observed())

    def learn(self, stock: Stock, fished: Fished, *, assess: bool) -> None:
        data = self.spec.data
        tables = {table: (*getattr(data, table), *rows) for table, rows in stock.new_data(fished).items()}
        years = self.spec.years[0], fished.ahead.year
        self.spec = self.spec.model_copy(update={"years": years, "data": data.model_copy(update=tables)})


class Assesses(KnowsTheData):
    """Each assessment is the last one advanced by a year, and is fitted from that one's estimates."""

    def __init__(self, node: Strategy, problem: Problem, x: Array, *, reml: bool) -> None:
        super().__init__(node, problem)
        self.spec, self._reml = labelled(open_ended(_only_for(node, problem.spec))), reml
        self._warm, self._first_year = Warm(problem.names, x), problem.spec.years[1] + 1
        self._take(problem, x)

    def _take(self, problem: Problem, x: Array) -> None:
        evaluation = Evaluation(problem.core, x)
        self.rule = rule = ControlRule(problem, evaluation)
        biomass, catch = (float(each[-1].sum()) for each in (evaluation.spawning_biomass(), evaluation.removals().dead))
        self.assessed = Assessed(biomass, rule.targets.b_msy, catch, rule.now.ofl)

    def tac(self, ahead: YearAhead, limit: Limit) -> float:
        if self.inputs and not self.inputs.needs.assessment:
            return super().tac(ahead, limit)
        if self.failure:
            raise NoAdviceError(f"the assessment failed: {self.failure}")
        if self.inputs:
            return self._by_rule(from_assessment(self.rule, self.rule.problem.rules[self.inputs.name]))
        return self._without_a_rule(YearAhead.first(self.rule), self.rule.now)

    def learn(self, stock: Stock, fished: Fished, *, assess: bool) -> None:
        self.refit(stock.new_data(fished), assess=assess)

    def refit(self, rows: Rows, *, assess: bool) -> None:
        self.spec, self.assessed, self.failure = moved_on(self.spec, rows), Assessed(), None
        if not assess:
            return
        try:
            problem = Problem(self.spec, size_limit_since=self._first_year)
            if warm := fit_again(problem, self._warm, reml=self._reml):
                self._warm = warm
                self._take(problem, warm.x)
                if not all(map(math.isfinite, self.assessed)):
                    self.assessed, self.failure = Assessed(), "its estimates are not finite"
            else:
                self.failure = "it did not converge"
        except (InputError, UnreachableError, np.linalg.LinAlgError) as error:
            self.failure = str(error)


def _only_for(node: Strategy, spec: Spec) -> Spec:
    """Without what a fit would assemble for its summary and for projections, but this strategy does not read."""
    management = spec.management or Management()
    rules = {node.rule: management.rules[node.rule]} if node.rule else {}
    needed = any(each.needs().reference_points for each in rules.values())
    own = {"rules": rules, "rule": node.rule, "projection": Projection(), "reference_points": needed}
    return spec.model_copy(update={"management": management.model_copy(update=own), "mse": None})
