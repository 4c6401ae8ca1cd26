"""The stock year by year beyond the assessment, under one strategy and one series of recruitments."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.outlook import AVERAGE, Outcome, Wanted
from gmacs.errors import InputError
from gmacs.management.control_rule import ControlRule, Limit
from gmacs.management.harvest_rule import Knowledge, Rule
from gmacs.management.knowledge import MOST_EFFORT, YearAhead, after_fishing, before_fishing, from_assessment
from gmacs.management.recruitment import Recruitment
from gmacs.management.roots import falling_root
from gmacs.management.state_harvest import StateCounts, as_rule
from gmacs.spec.management import Projection

Strategy = float | Literal["abc", "ofl", "tac"]


class NoTacError(InputError):
    """The harvest rule gives no TAC for a year that needs one."""


class ProjectedYear(NamedTuple):
    """One projected year. `ofl`, `abc` and `tac` may be NaN if they were neither needed nor asked for."""

    outcome: Outcome
    recruits: float
    fishing_mortality: float
    ofl: float
    abc: float
    tac: float  # infinite without a harvest rule


class _Quota(NamedTuple):
    catch: Literal["dead", "retained"]
    amount: float
    fleets: list[int] | slice = slice(None)


class Projector:
    """A strategy is a level of fishing from the plan, or the name of a limit to catch in full.

    With `as_admb`, as for ADMB's own -mceval, the first year's limit is found under the projection's conditions
    instead of being the assessment's.
    """

    def __init__(self, reference: ControlRule, plan: Projection, *, as_admb: bool = False) -> None:
        self.plan = plan
        self.rule = rule = reference.under("projection")
        self.recruitment = Recruitment(reference, rule, plan, as_admb=as_admb)
        self.harvest = harvest = rule.problem.rules.get(rule.rule.rule_in_force or "")
        if harvest and harvest.refusal:
            raise NoTacError(f'the rule "{harvest.name}" cannot be projected: {harvest.refusal}')
        self._known = from_assessment(reference, harvest) if harvest else None
        self._counts = StateCounts(rule, plan.state_harvest) if plan.state_harvest else None
        node = as_rule(plan.state_harvest) if plan.state_harvest else harvest and harvest.node
        self._harvest_rule = Rule(node) if node else None
        self.b_msy = plan.bmsy or rule.targets.b_msy
        self._first = rule if as_admb else reference
        self._directed = np.isin(np.arange(len(rule.problem.layout.fleets)), rule.conditions.directed)
        self._past = list(rule.evaluation.spawning_biomass())
        first_year = rule.problem.layout.years[-1] + 1
        self._years = years = range(first_year, first_year + plan.years)
        self._futures = [rule.prospect.future_in(rule.problem.layout.era_of(year)) for year in years]
        self._quantities = [Wanted(() if as_admb else rule.problem.quantities.projected(year), year) for year in years]
        self._mean_recruits = {future: rule.outlook.mean_recruits(future) for future in self._futures}

    @property
    def strategies(self) -> list[Strategy]:
        strategies: list[Strategy] = list(self.plan.fishing) or [0.0, "abc", "ofl"]
        return [*strategies, "tac"] if self.harvest else strategies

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
        rule, outlook, harvest, known = self.rule, self.rule.outlook, self.harvest, self._known
        numbers, spawners, course = outlook.last_numbers(), list(self._past), []
        by_limit = self.plan.control_rule or strategy in ("abc", "ofl")
        by_tac = strategy == "tac" or (self.plan.control_rule and not isinstance(strategy, str))
        needs_limit = by_limit or with_limits or bool(harvest and harvest.needs.reference_points)
        for t, future in enumerate(self._futures):
            expected = self.recruitment.expected(spawners)
            recruits, limit, tac = expected * luck[t], None, math.nan
            # Limits are set from the true numbers, but from expected and not actual recruitment.
            assumed = expected if self.recruitment.curve else self._mean_recruits[future]
            ahead = YearAhead(rule, self._years[t], numbers, assumed)
            if needs_limit:
                limit = rule.limit(numbers, future, assumed) if t else self._first.now
            if harvest and known:
                known = before_fishing(known, harvest, ahead, limit, harvest.projected(ahead.year)) if t else known
                tac = self._tac(known, needed=by_tac)
            elif limit:
                tac = self._tac(self._counts.known(ahead.year, numbers), needed=False) if self._counts else math.inf
            quotas = [self._quota(strategy, limit, tac)] if limit and by_limit else []
            quotas += [_Quota("retained", tac, harvest.fleets)] if harvest and by_tac else []
            wanted, most = self._intended(strategy, limit, future)
            year = self._year(numbers, t, wanted, recruits)
            effort = min((_effort(year, quota, most) for quota in quotas), default=1.0)
            if harvest and known:
                fished = np.where(self._directed, effort * wanted, wanted)
                known = after_fishing(known, harvest, ahead._replace(recruits=recruits), fished, tac)
            numbers, ofl = year(effort).numbers, limit.ofl if limit else math.nan
            spawners.append(year(effort).spawners_by_area)
            rate = effort * outlook.yearly_rates(wanted, future).directed
            course.append(ProjectedYear(year(effort), recruits.sum(), rate, ofl, rule.rule.abc_share * ofl, tac))
        return course

    def falls_short(self, year: ProjectedYear) -> bool:
        """Whether the strategy of landing the TAC fished as hard as it may in this year."""
        return year.fishing_mortality > (1 - 1e-9) * MOST_EFFORT * self.rule.targets.f_msy

    def _tac(self, known: Knowledge, *, needed: bool) -> float:
        assert self._harvest_rule is not None
        decision = self._harvest_rule.decide(known)
        if decision.fault and needed:
            raise NoTacError(
                f'the rule "{self.rule.rule.rule_in_force}" gives no TAC for {known.year}: {decision.fault}'
            )
        return decision.tac

    def _intended(self, strategy: Strategy, limit: Limit | None, future: int) -> tuple[Array, float]:
        """The fleets' multipliers before any quota, and how many times that the directed fleets may fish to catch one.

        A fixed level of F is only ever cut back.
        """
        if not isinstance(strategy, str):
            return self.multipliers(strategy, future), 1.0
        rate = limit.rate if limit and strategy != "tac" else self.rule.targets.f_msy
        return self._with_others(self.rule.outlook.multipliers_at(rate, future)), MOST_EFFORT if rate else 1.0

    def _year(self, numbers: Array, t: int, wanted: Array, recruits: Array) -> Callable[[float], Outcome]:
        """The year's outcome for any multiple of the directed fleets' fishing."""

        @cache
        def year(effort: float) -> Outcome:
            multipliers = np.where(self._directed, effort * wanted, wanted)
            return self.rule.outlook.next_year(self._futures[t], numbers, multipliers, recruits, self._quantities[t])

        return year

    def _quota(self, strategy: Strategy, limit: Limit, tac: float) -> _Quota:
        """The OFL or the ABC. As in ADMB, the TAC of `state_harvest` replaces an ABC whose landings are above it."""
        # Fleets that do not fish leave their part of a limit uncaught. ADMB caps a level of fishing at the whole.
        whole = self.plan.bycatch or (self.rule.rule.follows_admb and not isinstance(strategy, str))
        ofl = limit.ofl if whole else float(limit.outcome.dead[self._directed].sum())
        share = self.rule.rule.abc_share
        if strategy == "ofl":
            return _Quota("dead", ofl)
        by_state = self._counts and tac <= share * limit.outcome.retained.sum()
        return _Quota("retained", tac) if by_state else _Quota("dead", share * ofl)


def _effort(year: Callable[[float], Outcome], quota: _Quota, most: float) -> float:
    """The multiple of the directed fleets' F that catches the quota, but no more than `most`."""
    if not quota.amount:
        return 0.0

    def left(effort: float) -> float:
        return float(1 - getattr(year(effort), quota.catch)[quota.fleets].sum() / quota.amount)

    if abs(left(1.0)) < 1e-12:
        return 1.0
    if left(1.0) > 0 and left(most) >= 0:
        return most
    return falling_root(left, 1.0, most) or 0.0
