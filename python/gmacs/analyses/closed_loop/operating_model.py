"""The true stock: made ready once for all replicates, then drawn for each, then fished under each strategy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gmacs.analyses.advice.processes import draw_future, last_year
from gmacs.analyses.closed_loop.deviations import GoingOn, Luck, fishing_multipliers, going_on, past_values
from gmacs.analyses.closed_loop.differences import differences
from gmacs.analyses.closed_loop.sampling import SampledYear
from gmacs.analyses.closed_loop.schedule import Schedule, Scheduled
from gmacs.assembly.future.conditions import Prospect, under_one_era
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.core.outlook import Outcome
from gmacs.core.records.model import Description
from gmacs.errors import SpecError
from gmacs.management.control_rule import ControlRule, Limit
from gmacs.management.knowledge import YearAhead
from gmacs.management.recruitment import Recruitment
from gmacs.observations.series import Point
from gmacs.results.fits_to_data import observed_series, point_of
from gmacs.results.record import start_at
from gmacs.results.state import State
from gmacs.spec.data import CatchRow
from gmacs.spec.management import Projection
from gmacs.spec.strategies import Mse

Rows = dict[str, list[Any]]


class _WithEachEra(Problem):
    """It also has the conditions for reference points with each future era's changes made for good."""

    by_era: list[Prospect]

    def _describe(self) -> Description:
        described = super()._describe()
        calendar, first = self.calendar, len(described.conditions)
        self.by_era = [under_one_era(calendar, era, first + era) for era in range(len(self.layout.eras))]
        return described._replace(
            values=tuple(self.terms.values.entries),
            curves=tuple(self.curves.table.entries),
            transitions=tuple(self.life_cycle.transitions.entries),
            mortalities=tuple(calendar.mortalities.entries),
            steps=tuple(calendar.steps.entries),
            conditions=(*described.conditions, *(each.conditions for each in self.by_era)),
        )


class OperatingModel:
    """`fitted` is the model that was fitted to the real data, and `problem` that with the future's differences."""

    def __init__(self, fitted: Problem, plan: Mse, name: str) -> None:
        self.fitted, self.node, key = fitted, plan.operating_models[name], ("mse", "operating_models", name)
        node, first = self.node, fitted.spec.years[1] + 1
        self.years = range(first, first + plan.years)
        # A survey at the start of the year after these informs the last assessment.
        self.sampled_years = range(first, first + plan.years + 1)
        self.groups = going_on(fitted, key) if node.process_error else GoingOn([], {})
        places = [fitted.tree.key(group.node) for group in self.groups.of_parameters]
        self.differences = differences(fitted, node, key, places, self.sampled_years)
        self.is_changed = bool(node.changes or places)
        try:
            self.problem = problem = (_WithEachEra if node.reference_points == "current" else Problem)(
                self.differences.spec
            )
        except SpecError as error:
            raise SpecError(key, f"its changes and random effects cannot go on into future years: {error}") from None
        prospect = problem.prospects.get("projection") or problem.prospects["reference"]
        recruitment = node.recruitment or prospect.rule.projection.recruitment
        if node.recruitment and node.recruitment.years:
            problem.layout.span(node.recruitment.years, (*key, "recruitment", "years"))
        self.projection = Projection(years=plan.years).model_copy(update={"recruitment": recruitment})
        self.schedule = Schedule(problem, plan)
        knows_truth = all(each.knows == "truth" for each in plan.strategies.values())
        eras = () if knows_truth else dict.fromkeys(map(problem.layout.era_of, self.sampled_years))
        self.sampled = {era: SampledYear(problem, prospect, era, self.schedule) for era in eras}

    def parameters(self, fitted: State, luck: Luck | None) -> Array:
        """Those of the fit, and its random effects in future years: drawn, or without `luck` at zero."""
        values = dict(zip(fitted.problem.names, fitted.x.tolist(), strict=True))
        for group in self.groups.of_parameters:
            own = zip(group.members, past_values(group, fitted.core).tolist(), strict=True)
            values |= {f"{group.path}[{each.label}]": value for each, value in own}
        for old, new in self.differences.renamed.items():
            inside = (f"{old}[", f"{old}.")
            values = {new + name[len(old) :] if name.startswith(inside) else name: x for name, x in values.items()}
        x, renamed = start_at(self.problem, values), self.differences.renamed
        # The random numbers go by the fit's own names, so that they are the same in every operating model.
        fitted_as = {renamed.get(group.path, group.path): group for group in self.groups.of_parameters}
        if luck and fitted_as:
            lasts = {path: last_year(group) for path, group in fitted_as.items()}
            draw_future(self.problem, x, lasts, lambda path, t, n: luck.of(fitted_as[path].path, t).standard_normal(n))
        return x


class Future:
    """One replicate's true parameters and luck, which are the same under every strategy."""

    def __init__(self, model: OperatingModel, x: Array, luck: Luck, for_recruits: np.random.Generator) -> None:
        self.model, self.luck = model, luck
        node, problem, layout, count = model.node, model.problem, model.problem.layout, len(model.years)
        self.fitted = fitted = State(model.fitted, x)
        self.x = model.parameters(fitted, luck)
        self.core = Evaluation(problem.core, self.x)
        self.reference = ControlRule(problem, self.core)
        self.rule = rule = self.reference.under("projection")
        self.recruitment = Recruitment(self.reference, rule, model.projection)
        self.recruit_luck = self.recruitment.draw(for_recruits) if node.process_error else np.ones((count, 1))
        self.implementation = node.implementation_mean * luck.lognormal("implementation", count, node.implementation_cv)
        # The luck in each fleet's F. A lasting change is no luck, so it is in the year's rule.
        self.bycatch = np.ones((count, len(layout.fleets)))
        averaged = layout.years[rule.prospect.years.fishing.start : rule.prospect.years.fishing.stop]
        for f, name in enumerate(layout.fleets):
            if f not in rule.conditions.directed:
                self.bycatch[:, f] *= luck.lognormal(f"bycatch.{name}", count, node.bycatch_cv)
        for f, own in fishing_multipliers(
            model.groups.of_fleets, model.fitted, fitted.core, luck, averaged, model.years
        ):
            self.bycatch[:, f] *= own
        references = (
            self._current_references(problem) if isinstance(problem, _WithEachEra) else [self.reference] * count
        )
        self.rules = [
            rule if each is self.reference and (fishing == 1).all() else each.guiding(self.core, rule.prospect, fishing)
            for each, fishing in zip(references, model.differences.fishing, strict=False)
        ]
        point = point_of(fitted)
        series = observed_series(fitted) if model.sampled else []
        self.scales = {f"{each.kind.table}.{each.name}": each.analytic_scales(point) for each in series}

    def _current_references(self, problem: _WithEachEra) -> list[ControlRule]:
        """With the F_MSY and B_MSY that each year's changes would give if they lasted. Random effects play no part."""
        steady, rule = Evaluation(problem.core, self.model.parameters(self.fitted, None)), self.rule
        found: dict[tuple[float | None, ...], ControlRule] = {}
        rules, changes = [], self.model.differences
        for year, factor, fishing in zip(self.model.years, changes.recruits.tolist(), changes.fishing, strict=False):
            era = problem.layout.era_of(year)
            if (key := (era, factor, *fishing.tolist())) not in found:
                lasting = ControlRule(
                    problem, steady, "reference" if era is None else problem.by_era[era], bycatch=fishing
                )
                outlook, changed = rule.outlook, rule.outlook.mean_recruits(rule.prospect.future_in(era))
                usual = outlook.mean_recruits()
                lasting.recruits = factor * lasting.recruits * np.divide(changed, usual, out=0 * usual, where=usual > 0)
                found[key] = lasting
            rules.append(found[key])
        return rules

    def effort(self, row: CatchRow, point: Point) -> float | None:
        """For a fleet whose F follows its effort: the effort that gives this F, at the latest catchability."""
        layout, fleets = self.model.fitted.layout, self.model.fitted.fleets
        f, s = layout.fleet(row.fleet, ()), layout.season(row.season, ())
        if not (fishing := fleets.all[f].fishing) or fishing.method != "effort":
            return None
        (t, season), positions = max(fleets.rows[f].items(), key=lambda each: (each[0][1] == s, each[0]))
        then, now = self.fitted.fishing_rates[t, season, :, f], point.core.fishing_rates()[0, s, :, f]
        return float((fleets.spec.data.catch[positions[0]].effort or 0) * now.sum() / then.sum())


class Fished(NamedTuple):
    """A year as it came to be. `ahead` has its true recruits."""

    ahead: YearAhead
    multipliers: Array
    outcome: Outcome
    rate: float
    fell_short: bool


class Stock:
    """The true stock of one replicate under one strategy, at the start of its year `t`."""

    def __init__(self, future: Future) -> None:
        self.future, self.t = future, 0
        self.numbers = future.rule.outlook.last_numbers()
        self._spawners = list(future.core.spawning_biomass())

    @property
    def year(self) -> int:
        return self.future.model.years[0] + self.t

    def _expected_recruits(self) -> Array:
        return np.asarray(
            self.future.recruitment.expected(self._spawners) * self.future.model.differences.recruits[self.t]
        )

    def outlook(self) -> tuple[YearAhead, Limit]:
        """The year with its expected recruits and usual bycatch, and its true OFL."""
        future = self.future
        ahead = YearAhead(future.rules[self.t], self.year, self.numbers, self._expected_recruits())
        if not future.recruitment.curve:
            mean = future.rule.outlook.mean_recruits(ahead.future)
            ahead = ahead._replace(recruits=mean * future.model.differences.recruits[self.t])
        return ahead, ahead.rule.limit(self.numbers, ahead.future, ahead.recruits)

    def fish(self, tac: float, fleets: list[int]) -> Fished:
        """The directed fleets fish until `fleets` have landed the TAC, with its error, or as hard as they can."""
        future, t = self.future, self.t
        rule, recruits = future.rules[t], self._expected_recruits() * future.recruit_luck[t]
        ahead = YearAhead(rule, self.year, self.numbers, recruits, future.bycatch[t])
        most = future.model.node.max_effort * rule.targets.f_msy
        found = ahead.rate_landing(tac * future.implementation[t], fleets, most)
        multipliers = ahead.multipliers(rate := most if found is None else found)
        outcome = ahead.outcome(multipliers, list(rule.problem.quantities.projected(self.year)))
        self.t, self.numbers = t + 1, outcome.numbers
        self._spawners.append(outcome.spawners_by_area)
        return Fished(ahead, multipliers, outcome, rate, found is None)

    def new_data(self, fished: Fished) -> Rows:
        """What is learnt between two TACs: the data of the year just `fished`, and the early surveys of the next."""
        ahead, rows = fished.ahead, Rows()
        self._sample(rows, ahead, fished.multipliers, lambda entry: not entry.early or self.t == 1)
        if any(entry.early for entry in self.future.model.schedule.entries):
            coming = ahead._replace(year=self.year, numbers=self.numbers)
            self._sample(rows, coming, 0 * fished.multipliers, lambda entry: entry.early)
        return rows

    def _sample(self, rows: Rows, ahead: YearAhead, multipliers: Array, chosen: Callable[[Scheduled], bool]) -> None:
        future, year = self.future, ahead.year
        sampled = future.model.sampled[future.model.problem.layout.era_of(year)]

        def wanted(entry: Scheduled) -> np.random.Generator | None:
            source = entry.name + ", early" * entry.early
            return (
                future.luck.of(source, year - future.model.years[0]) if chosen(entry) and entry.is_due(year) else None
            )

        point = sampled.point(future.core, future.x, ahead.numbers, multipliers, ahead.recruits)
        for entry, drawn in sampled.draw(point, wanted, future.scales):
            for row in drawn:
                effort = {"effort": future.effort(row, point)} if entry.table == "catch" else {}
                rows.setdefault(entry.table, []).append(row.changed(year=year, **effort))
