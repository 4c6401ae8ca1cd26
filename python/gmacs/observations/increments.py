"""The measured growth of individuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmacs.assembly.life_cycle import LifeCycle
from gmacs.core.inputs import Array
from gmacs.core.records import observations as records
from gmacs.core.records.schedules import NONE, named
from gmacs.errors import Key, SpecError
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.likelihoods.increments import LIKELIHOODS, ExpectedIncrements, IncrementLikelihood
from gmacs.observations.series import Kind, Point, Residuals, Series, one_by_one
from gmacs.spec.data import IncrementRow, IncrementSeries, Row


def grower(life_cycle: LifeCycle, row: Row, key: Key) -> tuple[int, int]:
    """The first category that molts among those that a row selects, and the first season of growth."""
    who = [c for c in life_cycle.layout.pick(row, key) if c not in life_cycle.terminal]
    if not (who and life_cycle.growth_seasons):
        raise SpecError(key, "selects no category that molts")
    return who[0], life_cycle.growth_seasons[0]


def molts_in_a_year(life_cycle: LifeCycle, category: int, key: Key) -> int:
    first, *others = (life_cycle.molt(category, season) for season in life_cycle.growth_seasons)
    if any(other != first for other in others):
        raise SpecError(key, "growth over years at liberty needs the same growth at every molt of the year")
    return sum(season.processes.count("growth") for season in life_cycle.spec.seasons)


class Increments(Series[IncrementSeries, IncrementRow, records.IncrementSeries]):
    kind = Kind(
        "increments",
        "Growth",
        "growth",
        "increment_fits",
        ("sex", "size", "years_at_liberty", "observed", "predicted", "nll"),
        IncrementSeries,
        LIKELIHOODS,
    )

    @property
    def likelihood(self) -> IncrementLikelihood:
        return LIKELIHOODS[self.options.likelihood]

    def assemble(self) -> Iterator[records.IncrementSeries]:
        """One record for each category and year, since the animals in it have the same growth curve."""
        groups: dict[tuple[int, int, int], list[int]] = {}
        for i, row in self.rows.items():
            key = self.key(i)
            self._check(row, key)
            t = 0 if row.year is None else self.layout.year(row.year, (*key, "year"))
            groups.setdefault((*grower(self.life_cycle, row, key), t), []).append(i)
        floor_term = self.parameters.terms.add(f"{self.term.name} (increments below zero)", "penalties", 1)
        for (category, season, t), members in groups.items():
            self.term.rows += [(i,) for i in members]
            yield self._record(members, category, season, t, floor_term)

    def _check(self, row: IncrementRow, key: Key) -> None:
        name = self.likelihood.name
        if self.likelihood.for_one_molt and row.increment <= 0:
            raise SpecError((*key, "increment"), f"expected an increment above zero for the {name} likelihood")
        if self.likelihood.for_one_molt and row.years_at_liberty != 1:
            raise SpecError((*key, "years_at_liberty"), f"the {name} likelihood is for one molt; use robust_normal")
        if self.likelihood.uses_cv and not row.cv:
            raise SpecError((*key, "cv"), f"the {name} likelihood needs a cv")

    def _record(
        self, members: list[int], category: int, season: int, t: int, floor_term: int
    ) -> records.IncrementSeries:
        curves, options, key = self.sampling.curves, self.options, self.key(members[0])
        rows = [self.rows[i] for i in members]
        growth = self.life_cycle.growth_of(category, season)
        dispersion = growth.sd or growth.gamma_scale
        if growth.increment is None or (dispersion is None and not self.likelihood.uses_cv):
            raise SpecError(key, "growth increments need growth with a mean increment, and an sd or gamma_scale")
        sizes = tuple(row.size for row in rows)
        molts = 1 if self.likelihood.for_one_molt else molts_in_a_year(self.life_cycle, category, key)
        elapsed = tuple(row.years_at_liberty * molts for row in rows)
        if options.time_power and growth.gamma_scale:
            raise SpecError((self.kind.table, self.name, "time_power"), "needs growth with an sd, not a gamma_scale")
        smallest = self.spec.population.size_breaks[0]
        classes = [self.layout.size_class(max(size, smallest), key) for size in sizes]
        try:
            increment = curves.table.at_sizes(curves.schedule(growth.increment)[t], sizes, classes, elapsed)
            width = curves.table.at_sizes(curves.schedule(dispersion)[t], sizes, classes) if dispersion else NONE
        except ValueError as error:
            raise SpecError(key, str(error)) from None
        steady, seen = self.parameters.steady, [row.increment for row in self.rows.values()]
        return records.IncrementSeries(
            term=self.index,
            floor_term=floor_term,
            likelihood=options.likelihood,
            observed=tuple(row.increment for row in rows),
            cv=tuple(row.cv or 0.0 for row in rows),
            elapsed=elapsed,
            origins=sizes if growth.of == "size" else (0.0,) * len(sizes),
            range=max(max(seen) - min(seen), 1),
            increment=increment,
            dispersion=width,
            dispersion_is_scale=growth.gamma_scale is not None,
            arguments=named(
                variance_multiplier=steady(options.variance_multiplier, 1),
                extra_cv=steady(options.extra_cv),
                error_mean=steady(options.error_mean),
                error_sd=steady(options.error_sd),
                outlier_share=steady(options.outlier_share),
                time_power=steady(options.time_power, 0.5),
            ),
        )

    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        result = point.core.term(self.index)
        for (i,), predicted, nll in zip(self.term.rows, result.predicted.tolist(), result.nll.tolist(), strict=True):
            row = self.rows[i]
            yield row.sex, row.size, row.years_at_liberty, row.increment, predicted, nll

    def simulate(self, point: Point, rng: Random) -> dict[int, list[IncrementRow]]:
        drawn = self.likelihood.draw(self._expected(point), rng).tolist()
        return {i: [self.rows[i].changed(increment=value)] for (i,), value in zip(self.term.rows, drawn, strict=True)}

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        expected = self._expected(point)
        return one_by_one(self.likelihood.pearson(expected), self.likelihood.quantiles(expected))

    def pearson(self, point: Point) -> Array:
        return self.likelihood.pearson(self._expected(point))

    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        return []

    def _expected(self, point: Point) -> ExpectedIncrements:
        result = point.core.term(self.index)
        observed = np.array([self.rows[i].increment for (i,) in self.term.rows])
        outliers = point.core.value(dict(self.records[0].arguments)["outlier_share"])
        return ExpectedIncrements(observed, result.predicted, result.sd, outliers)
