"""Data from one future year of the true stock.

The core runs that year as a model of its own, whose parameters include the numbers at its start, its fishing and its
recruits. So the series of the fit predict and simulate it just as they do a past year.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, get_args

import numpy as np

from gmacs.analyses.closed_loop.schedule import Schedule, Scheduled
from gmacs.assembly.fishing import Fleets
from gmacs.assembly.future.conditions import Prospect
from gmacs.assembly.problem import Problem
from gmacs.assembly.sampling import Sampling
from gmacs.core.evaluation import CompiledModel, Evaluation
from gmacs.core.inputs import Array
from gmacs.core.records.calendar import Initial, StockRecruitment, Year
from gmacs.core.records.model import Description
from gmacs.core.records.quantities import Quantities
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key, SpecError
from gmacs.observations.amounts import Amounts
from gmacs.observations.compositions import Compositions
from gmacs.observations.kinds import KINDS, AnySeries
from gmacs.observations.series import Point
from gmacs.spec.data import AmountSeries
from gmacs.spec.management import Changing
from gmacs.spec.model import Spec

# A fleet with less F than this did not fish. ADMB's conventions leave a trace of 1e-10 in a closed fishery.
_TRACE = 1e-9
# The analytic catchability and variance of each series in the fit to the real data, by its name.
Scales = Mapping[str, Sequence[float]]


class _FutureFleets(Fleets):
    """A fishery has the gear of a projected year, at the places `geared`. A survey's is that of the last year."""

    def __init__(
        self, past: Fleets, place: int, geared: list[int], seasons: list[set[int]], prospect: Prospect
    ) -> None:
        vars(self).update(vars(past))
        self.rows = [{(place, s): [] for s in own} for own in seasons]
        self._geared, self._as_admb = geared, prospect.rule.follows_admb

    def sampled(self, f: int, category: int, t: int, season: int, kind: str) -> int:
        as_fitted = super().sampled
        if not self.rows[f] or category not in self.categories[f]:
            return as_fitted(f, category, t, season, kind)
        if (released := self.all[f].released) and category in self.layout.pick(released, ()):
            return self.table.mean([as_fitted(f, category, each, season, kind) for each in self._geared])
        gear = self.effects(f, category, self._geared, season, mean_retention=self._as_admb, future=True)
        return {"total": gear.encountered, "retained": gear.retained, "discarded": gear.discarded}[kind]


class _FutureSampling(Sampling):
    """Every row is of one future year, which has the last year's parameters with the changes of its era."""

    def __init__(self, problem: Problem, prospect: Prospect, era: int | None, seasons: list[set[int]]) -> None:
        past, layout, rule = problem.sampling, problem.layout, prospect.rule
        vars(self).update(vars(past))
        changing = rule.projection.changing if rule.follows_admb else get_args(Changing)
        geared = [layout.in_era(era if "selectivity" in changing else None, t) for t in prospect.years.selectivity]
        grown = layout.in_era(era if "growth" in changing else None, prospect.years.growth[0])
        self._place = layout.in_era(era, len(layout.years) - 1)
        self.fleets = _FutureFleets(past.fleets, self._place, geared, seasons, prospect)
        self.weights = [[each[grown]] * layout.length for each in past.weights]
        self.ogives = [[each[grown]] * layout.length for each in past.ogives]
        self.spec = _with_every_catch_predicted(past.spec)

    def when(self, year: int, season: str, key: Key, *, at_start: bool) -> tuple[int, int]:
        return self._place, self.layout.season(season, key)


def _with_every_catch_predicted(spec: Spec) -> Spec:
    """Known catches are predicted too. Nothing is integrated out, which one year's data could not bear."""
    fleets = {
        name: fleet.model_copy(update={"fishing": fleet.fishing.model_copy(update={"method": "estimated"})})
        for name, fleet in spec.fleets.items()
        if fleet.fishing
    }
    tables: dict[str, dict[str, AmountSeries]] = {}
    for table in ("catch", "indices", "mortality"):
        tables[table] = {
            name: each.model_copy(update={"integrate_analytic": False}) if each.integrate_analytic else each
            for name, each in getattr(spec, table).items()
        }
    return spec.model_copy(update={"fleets": spec.fleets | fleets, **tables})


def _in_first_year(record: Any) -> Any:
    """A series' record, with every sample taken from the model's only year."""

    def moved(holder: Any) -> Any:
        return holder._replace(sample=holder.sample._replace(year=0))

    rows = (
        row._replace(parts=tuple(map(moved, row.parts))) if hasattr(row, "parts") else moved(row) for row in record.rows
    )
    return record._replace(rows=tuple(rows))


class SampledYear:
    """Any year of one era. Making it adds to the tables of the `problem`, but leaves its description as it is."""

    def __init__(self, problem: Problem, prospect: Prospect, era: int | None, schedule: Schedule) -> None:
        self._problem, self._conditions, self._seasons = problem, prospect.conditions, schedule.seasons
        self._future = prospect.conditions.futures[prospect.future_in(era)]
        sampling = _FutureSampling(problem, prospect, era, schedule.seasons)
        self._series = [(each, self._assembled(each, sampling)) for each in schedule.entries]
        self._description = self._described()

    def _assembled(self, entry: Scheduled, sampling: Sampling) -> AnySeries:
        rows = {k: row.changed(year=sampling.spec.years[1]) for k, row in enumerate(entry.rows)}
        try:
            series = KINDS[entry.table](entry.series, rows, sampling, self._problem.life_cycle)
            if not series.likelihood.has_distribution:
                raise SpecError((), "its formula is not one known density")
        except SpecError as error:
            reason = f"has no future values, as {error.message}; every = 0 leaves it out"
            raise SpecError(("mse", entry.table, entry.series), reason) from None
        return series

    def _described(self) -> Description:
        problem, layout = self._problem, self._problem.layout
        values, table, calendar = problem.terms.values, problem.curves.table, problem.calendar
        count = len(self._conditions.pattern) + len(problem.recruits.streams) + len(layout.categories) * layout.classes
        inputs = iter([values.parameter(len(problem.names) + k) for k in range(count)])
        rates, recruits = (
            [next(inputs) for _ in each] for each in (self._conditions.pattern, problem.recruits.streams)
        )
        numbers = tuple(table.free([next(inputs) for _ in range(layout.classes)]) for _ in layout.categories)
        year = self._with_inputs(self._future.year, rates, recruits)
        plain = {"analytic_catchability": False, "analytic_variance": False}
        records = [(series, _in_first_year(series.records[0])) for _, series in self._series]
        return problem.description._replace(
            values=tuple(values.entries),
            curves=tuple(table.entries),
            mortalities=tuple(calendar.mortalities.entries),
            steps=tuple(calendar.steps.entries),
            weights=tuple(term.weight for term in problem.terms.all),
            years=(year,),
            initial=Initial(numbers=numbers),
            amounts=tuple(record._replace(**plain) for series, record in records if isinstance(series, Amounts)),
            compositions=tuple(record for series, record in records if not isinstance(series, Amounts)),
            stock_recruitment=StockRecruitment(),
            shortfall_term=NONE,
            quantities=Quantities((), (), ()),
            conditions=(),
            increments=(),
            size_tags=(),
            area_tags=(),
            recruitment_penalties=(),
            priors=(),
        )

    def _with_inputs(self, year: Year, rates: list[int], recruits: list[int]) -> Year:
        """A projected year has its F and recruits at one, for a projection to scale. Here parameters scale them."""
        calendar, product = self._problem.calendar, self._problem.terms.values.product

        def mortality(index: int) -> int:
            old = calendar.mortalities.entries[index]
            gears = (
                each._replace(rate=product(each.rate, rates[each.multiplier]), multiplier=each.fleet)
                for each in old.gears
            )
            return calendar.mortalities.add(old._replace(gears=tuple(gears)))

        def step(index: int) -> int:
            old = calendar.steps.entries[index]
            deaths = tuple(each if each == NONE else mortality(each) for each in old.mortality)
            arrivals = tuple(each._replace(amount=product(each.amount, recruits[each.stream])) for each in old.recruits)
            return calendar.steps.add(old._replace(mortality=deaths, recruits=arrivals))

        return year._replace(seasons=tuple(tuple(map(step, season)) for season in year.seasons))

    @cached_property
    def _model(self) -> CompiledModel:
        return CompiledModel(self._description)

    @cached_property
    def _unpooled(self) -> CompiledModel:
        own = (series.unpooled_record() for _, series in self._series if isinstance(series, Compositions))
        return CompiledModel(self._description._replace(compositions=tuple(map(_in_first_year, own))))

    def point(self, past: Evaluation, x: Array, numbers: Array, multipliers: Array, recruits: Array) -> Point:
        """The year that starts with these numbers, with these multipliers of the fleets' patterns."""
        fished, pattern = past.fishing_rates(), self._conditions.pattern
        rates = past.values([each.added for each in pattern])
        rates += [
            sum(e.weight * fished[e.year, e.season, e.category, each.fleet] for e in each.past) for each in pattern
        ]
        rates *= multipliers[[each.fleet for each in pattern]]
        if self._future.rate_factors:
            rates *= past.values(self._future.rate_factors)
        inputs = np.concatenate([x, rates, recruits, numbers.ravel()])
        return Point(Evaluation(self._model, inputs), lambda: Evaluation(self._unpooled, inputs))

    def draw(
        self, point: Point, wanted: Callable[[Scheduled], np.random.Generator | None], scales: Scales
    ) -> Iterator[tuple[Scheduled, list[Any]]]:
        """The rows of each series for which `wanted` gives random numbers. A fishery that was closed gives none."""
        fished = point.core.fishing_rates()[0].max(axis=(0, 1)) > _TRACE
        closed = {name for f, name in enumerate(self._problem.layout.fleets) if self._seasons[f] and not fished[f]}
        for entry, series in self._series:
            if (rng := wanted(entry)) is None:
                continue
            if not entry.early and all(getattr(row, "fleet", None) in closed for row in entry.rows):
                continue
            with np.errstate(all="ignore"):
                drawn = series.simulate_anew(point, rng, scales.get(entry.name, ()))
            rows = [row for own in drawn.values() for row in own]
            if entry.exact:
                predicted = point.core.term(series.index).predicted.tolist()
                rows = [row.changed(value=value) for row, value in zip(rows, predicted, strict=True)]
            rows = [row for row in rows if entry.early or getattr(row, "fleet", None) not in closed]
            yield entry, [row for row in rows if entry.table != "catch" or row.value > 0]
