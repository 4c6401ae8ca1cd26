"""The stock year by year beyond the assessment, under one strategy and one series of recruitments."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gmacs.assembly.beyond import averaged_years
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.management.control_rule import PROJECTION, ControlRule, UnreachableError
from gmacs.management.roots import falling_root
from gmacs.management.stock_recruitment import Relation, peaking_at_f_msy
from gmacs.spec.management import Projection, StateHarvest

_KEY = ("management", "projection")
# Recruits by stream in a year of the projection, given every spawning biomass before it.
Future = Callable[[int, list[float]], Array]
Strategy = float | Literal["abc", "ofl"]


@dataclass
class Course:
    """By year of the projection. The limits are not numbers unless they were needed or asked for."""

    ssb: Array
    recruits: Array
    rates: Array  # by fleet
    dead: Array  # by fleet
    retained: Array
    ofl: Array
    abc: Array
    state_limit: Array


class Recruitment:
    def __init__(self, rule: ControlRule, plan: Projection) -> None:
        self.node = node = plan.recruitment
        self.count = plan.years
        layout = rule.problem.layout
        years = averaged_years(layout, plan.averages or rule.rule.averages, (*_KEY, "averages"))
        past = rule.evaluation.recruits()
        self.pool = past[
            layout.span(node.years, (*_KEY, "recruitment", "years")) if node.years else years["recruitment"]
        ]
        self.shares = (past / past.sum(axis=1, keepdims=True))[years["sex_ratio"]].mean(axis=0)
        self.level = node.mean or float(self.pool.sum(axis=1).mean())
        self.relation: Relation | None = None
        if node.method in ("beverton_holt", "ricker"):
            if node.lag > len(past):
                raise InputError(f"the lag of future recruitment, {node.lag}, is longer than the model's years")
            self.relation = (
                Relation(node.method, node.steepness) if node.steepness else peaking_at_f_msy(rule, node.method)
            )
            unfished, fished = (
                rule.evaluation.equilibrium(PROJECTION, rates, self.shares)["spawning_biomass"]
                for rates in (0 * rule.baseline["rates"], rule.evaluation.rates_at(rule.f_msy))
            )
            if not (node.steepness or node.mean):
                # So that fishing at F_MSY leads to B_MSY.
                sustained = fished * self.relation.in_equilibrium(fished / unfished)
                if not sustained > 0:
                    raise UnreachableError("under the projection's conditions the stock cannot sustain F_MSY")
                self.level = rule.b_msy / sustained
            self.unfished = self.level * unfished

    @property
    def is_certain(self) -> bool:
        return len(self.pool) == 1 if self.node.method == "resample" else not self.node.sd

    def draw(self, rng: np.random.Generator) -> Future:
        node = self.node
        if node.method == "resample":
            chosen = self.pool[rng.integers(len(self.pool), size=self.count)]
            return lambda t, _: chosen[t]
        noise = rng.standard_normal(self.count)
        if node.first_deviation is not None:
            noise[:1] = node.first_deviation
        for t in range(1, self.count):
            noise[t] = node.correlation * noise[t - 1] + math.sqrt(1 - node.correlation**2) * noise[t]
        luck = np.exp(node.sd * noise - node.sd**2 / 2)

        def recruits(t: int, biomass: list[float]) -> Array:
            effect = self.relation.recruits(biomass[-node.lag] / self.unfished) if self.relation else 1
            return np.asarray(self.level * effect * luck[t] * self.shares)

        return recruits


class StateLimit:
    """The retained catch that a state harvest strategy allows, from numbers at the start of the year."""

    def __init__(self, rule: ControlRule, node: StateHarvest) -> None:
        problem, curve = rule.problem, rule.evaluation.curve
        everyone, last = problem.layout.everyone, len(problem.layout.years) - 1
        self.node = node
        counted = np.array(problem.calendar.spawner_weights, dtype=float)[:, None]
        self.mature = counted * [curve(problem.sampling.ogives[c][last]) for c in everyone]
        entries = [problem.curves.covering(node.legal, c) for c in everyone]
        # Immature animals of legal size count as legal, in the proportions in which their sex counts.
        by_sex = {
            category.sex: weight
            for category, weight in zip(problem.layout.categories, counted[:, 0], strict=True)
            if weight
        }
        self.legal = np.array(
            [
                by_sex.get(problem.layout.categories[c].sex, 0)
                * bool(entries[c])
                * np.prod(
                    [
                        np.ones(problem.layout.classes),
                        *(curve(problem.curves.schedule(each)[last]) for each in entries[c]),
                    ],
                    axis=0,
                )
                for c in everyone
            ]
        )
        years = problem.layout.span(node.reference_years, (*_KEY, "state_harvest", "reference_years"))
        self.reference = float((rule.evaluation.numbers()[years, 0].mean(axis=0) * self.mature).sum())

    def __call__(self, numbers: Array) -> float:
        node, mature = self.node, float((numbers * self.mature).sum())
        if not mature or mature < node.threshold * self.reference:
            return 0.0
        by_mature = node.rate * mature / max(self.reference, mature) * mature * node.mature_weight
        return min(by_mature, node.legal_rate * float((numbers * self.legal).sum()) * node.legal_weight)


class Projector:
    """A strategy is a level of fishing from the plan, or the name of a limit to catch in full."""

    def __init__(self, rule: ControlRule, plan: Projection) -> None:
        self.rule, self.plan = rule, plan
        self.directed = list(rule.conditions.directed)
        self.recruitment = Recruitment(rule, plan)
        self.state_limit = StateLimit(rule, plan.state_harvest) if plan.state_harvest else None
        self.b_msy = plan.bmsy or rule.b_msy
        self._past = rule.evaluation.spawning_biomass().sum(axis=1).tolist()

    @property
    def strategies(self) -> list[Strategy]:
        return list(self.plan.fishing) or [0.0, "abc", "ofl"]

    def rates(self, strategy: Strategy) -> Array:
        """By fleet, before any limit cuts them."""
        rule, plan = self.rule, self.plan
        rates: Array = rule.baseline["rates"] * plan.bycatch
        if isinstance(strategy, str) or (rule.rule.allocation and not plan.relative):
            rates[self.directed] = rule.evaluation.rates_at(rule.f_msy if isinstance(strategy, str) else strategy)[
                self.directed
            ]
        else:
            rates[self.directed] = strategy * (rule.baseline["rates"][self.directed] if plan.relative else 1)
        return rates

    def run(self, strategy: Strategy, future: Future, *, with_limits: bool = False) -> Course:
        rule = self.rule
        numbers, biomass, wanted, rows = rule.baseline["numbers"], list(self._past), self.rates(strategy), []
        capped = self.plan.control_rule or isinstance(strategy, str)
        for t in range(self.plan.years):
            recruits, ofl, abc, allowed, cap = future(t, biomass), math.nan, math.nan, math.nan, ("dead", math.inf)
            if capped or with_limits:
                outcome = rule.limit(numbers, PROJECTION).outcome
                ofl, allowed = float(outcome["dead"].sum()), self.state_limit(numbers) if self.state_limit else math.inf
                abc = rule.rule.abc_share * ofl
                by_state = allowed <= rule.rule.abc_share * outcome["retained"].sum()
                if capped:
                    cap = ("dead", ofl) if strategy == "ofl" else ("retained", allowed) if by_state else ("dead", abc)
            rates, year = self._within(numbers, wanted, recruits, *cap)
            numbers = year["numbers"]
            biomass.append(year["spawning_biomass"])
            rows.append((biomass[-1], recruits.sum(), rates, year["dead"], year["retained"].sum(), ofl, abc, allowed))
        return Course(*(np.array([row[k] for row in rows]) for k in range(8)))

    def _within(self, numbers: Array, wanted: Array, recruits: Array, catch: str, most: float) -> tuple[Array, Any]:
        """The directed fleets are cut back until the catch is no more than the limit."""

        def year(share: float) -> tuple[Array, Any]:
            rates = wanted.copy()
            rates[self.directed] *= share
            return rates, self.rule.evaluation.next_year(PROJECTION, numbers, rates, recruits)

        whole = year(1)
        if whole[1][catch].sum() <= most * (1 + 1e-12):
            return whole
        return year(falling_root(lambda share: 1 - year(share)[1][catch].sum() / most, 1, 1) or 0) if most else year(0)
