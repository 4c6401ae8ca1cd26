"""The stock year by year beyond the assessment, under one strategy and one series of recruitments."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.outlook import AVERAGE, Outcome, Wanted
from gmacs.management.control_rule import ControlRule, Limit
from gmacs.management.recruitment import Recruitment
from gmacs.management.roots import falling_root
from gmacs.management.state_harvest import StateLimit
from gmacs.spec.management import Projection

Strategy = float | Literal["abc", "ofl"]
# After poor recruitment, catching a limit needs a higher F than the rule expected. This caps the ratio.
_MOST_EFFORT = 10


class ProjectedYear(NamedTuple):
    """One projected year. `ofl`, `abc` and `state_limit` are NaN unless they were needed or asked for."""

    outcome: Outcome
    recruits: float
    fishing_mortality: float
    ofl: float
    abc: float
    state_limit: float


class _Quota(NamedTuple):
    catch: Literal["dead", "retained"]
    amount: float


class Projector:
    """A strategy is a level of fishing from the plan, or the name of a limit to catch in full.

    With `as_admb`, as for ADMB's own -mceval, the first year's limit is found under the projection's conditions
    instead of being the assessment's.
    """

    def __init__(self, reference: ControlRule, plan: Projection, *, as_admb: bool = False) -> None:
        self.plan = plan
        self.rule = rule = reference.under("projection")
        self.recruitment = Recruitment(reference, rule, plan, as_admb=as_admb)
        self.state_limit = StateLimit(rule, plan.state_harvest) if plan.state_harvest else None
        self.b_msy = plan.bmsy or rule.targets.b_msy
        self._first = rule if as_admb else reference
        self._directed = np.isin(np.arange(len(rule.problem.layout.fleets)), rule.conditions.directed)
        self._past = list(rule.evaluation.spawning_biomass())
        first_year = rule.problem.layout.years[-1] + 1
        years = range(first_year, first_year + plan.years)
        self._futures = [rule.prospect.future_in(rule.problem.layout.era_of(year)) for year in years]
        self._quantities = [Wanted(() if as_admb else rule.problem.quantities.projected(year), year) for year in years]
        self._mean_recruits = {future: rule.outlook.mean_recruits(future) for future in self._futures}

    @property
    def strategies(self) -> list[Strategy]:
        return list(self.plan.fishing) or [0.0, "abc", "ofl"]

    def multipliers(self, level: float, future: int = AVERAGE) -> Array:
        """The multiplier of each fleet's pattern at one of the plan's levels of fishing, before any catch limit."""
        rule, ones = self.rule, np.ones(len(self._directed))
        if self.plan.of_fmsy:
            directed = rule.outlook.multipliers_at(level * rule.targets.f_msy, future)
        elif self.plan.relative:
            directed = level * ones
            directed[list(rule.prospect.pattern.idle)] = 0
        elif rule.rule.follows_admb and not rule.rule.allocation:
            own = rule.outlook.yearly_rates(ones, future).by_fleet
            directed = np.divide(level, own, out=0 * ones, where=own > 0)
        else:
            directed = rule.outlook.multipliers_at(level, future)
        return self._with_others(directed)

    def _with_others(self, directed: Array) -> Array:
        return np.where(self._directed, directed, float(self.plan.bycatch))

    def run(self, strategy: Strategy, luck: Array, *, with_limits: bool = False) -> list[ProjectedYear]:
        """Project one future. `luck` has the random multipliers of expected recruitment, by year and stream."""
        rule, outlook = self.rule, self.rule.outlook
        numbers, spawners, course = outlook.last_numbers(), list(self._past), []
        capped = self.plan.control_rule or isinstance(strategy, str)
        for t, future in enumerate(self._futures):
            expected = self.recruitment.expected(spawners)
            recruits, limit, allowed = expected * luck[t], None, math.nan
            if capped or with_limits:
                # The limit is set from the true numbers, but from expected and not actual recruitment.
                assumed = expected if self.recruitment.curve else self._mean_recruits[future]
                limit = rule.limit(numbers, future, assumed) if t else self._first.now
                allowed = self.state_limit(numbers) if self.state_limit else math.inf
            if isinstance(strategy, str):
                assert limit is not None
                wanted = self._with_others(outlook.multipliers_at(limit.rate, future))
            else:
                wanted = self.multipliers(strategy, future)
            year = self._year(numbers, t, wanted, recruits)
            effort = self._effort(year, strategy, limit, allowed) if limit and capped else 1.0
            numbers, ofl = year(effort).numbers, limit.ofl if limit else math.nan
            spawners.append(year(effort).spawners_by_area)
            rate = effort * outlook.yearly_rates(wanted, future).directed
            course.append(ProjectedYear(year(effort), recruits.sum(), rate, ofl, rule.rule.abc_share * ofl, allowed))
        return course

    def _year(self, numbers: Array, t: int, wanted: Array, recruits: Array) -> Callable[[float], Outcome]:
        """The year's outcome for any multiple of the directed fleets' fishing."""

        @cache
        def year(effort: float) -> Outcome:
            multipliers = np.where(self._directed, effort * wanted, wanted)
            return self.rule.outlook.next_year(self._futures[t], numbers, multipliers, recruits, self._quantities[t])

        return year

    def _quota(self, strategy: Strategy, limit: Limit, allowed: float) -> _Quota:
        # Fleets that do not fish leave their part of a limit uncaught. ADMB caps a level of fishing at the whole.
        whole = self.plan.bycatch or (self.rule.rule.follows_admb and not isinstance(strategy, str))
        ofl = limit.ofl if whole else float(limit.outcome.dead[self._directed].sum())
        share = self.rule.rule.abc_share
        if strategy == "ofl":
            return _Quota("dead", ofl)
        by_state = allowed <= share * limit.outcome.retained.sum()
        return _Quota("retained", allowed) if by_state else _Quota("dead", share * ofl)

    def _effort(self, year: Callable[[float], Outcome], strategy: Strategy, limit: Limit, allowed: float) -> float:
        """The multiple of the directed fleets' F that catches the quota. A fixed level of F is only ever cut back."""
        quota = self._quota(strategy, limit, allowed)
        if not quota.amount:
            return 0.0

        def left(effort: float) -> float:
            return float(1 - getattr(year(effort), quota.catch).sum() / quota.amount)

        most = _MOST_EFFORT if isinstance(strategy, str) and limit.rate else 1.0
        if abs(left(1.0)) < 1e-12:
            return 1.0
        if left(1.0) > 0 and left(most) >= 0:
            return most
        return falling_root(left, 1.0, most) or 0.0
