"""Readings of a covariate that is observed with error."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.core.records.priors import Prior
from gmacs.core.records.schedules import named
from gmacs.errors import ChoiceWarning, Key, SpecError
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.likelihoods.readings import LIKELIHOODS, NormalReadings
from gmacs.observations.series import Kind, Point, Residuals, Series, one_by_one
from gmacs.spec.data import ReadingRow, ReadingSeries


class Readings(Series[ReadingSeries, ReadingRow, Prior]):
    """They depend on the parameters alone, so to the core each is a normal density about its year's latent value."""

    kind = Kind(
        "readings",
        "Covariate",
        "readings",
        "reading_fits",
        ("year", "observed", "predicted", "sd", "residual", "nll"),
        ReadingSeries,
        LIKELIHOODS,
    )
    # Indices in the table of values: the latent value of every year, and the sd of each row.
    path: dict[int, int]
    _sds: list[int]

    @property
    def likelihood(self) -> NormalReadings:
        return LIKELIHOODS[self.options.likelihood]

    def assemble(self) -> Iterator[Prior]:
        self.path, self._sds = self.parameters.covariates.latent.path(self.name), []
        if (node := self.options.deviations) and node.phase and not node.random:
            message = "are penalised, which biases their sd and the covariate's effects; give them random = true"
            self.warn(ChoiceWarning((self.kind.table, self.name, "deviations"), message))
        for i, row in self.rows.items():
            self.term.rows.append((i,))
            self._sds.append(self._sd(row, self.key(i)))
            observed = self.parameters.values.constant(row.value)
            about = named(mean=self.path[row.year], sd=self._sds[-1])
            yield Prior(self.index, self.likelihood.name, (observed,), arguments=about)
        blank = [i for i, row in self.rows.items() if row.sd is None]
        if 0 < len(blank) < len(self.rows):
            message = f'is blank in {len(blank)} of the rows of "{self.name}", so those count as its most precise'
            self.warn(SpecError((*self.key(blank[0]), "sd"), message))

    def _sd(self, row: ReadingRow, key: Key) -> int:
        """The root of the sum of the squares of the row's sd and the series' extra sd."""
        values, extra = self.parameters.values, self.parameters.steady(self.options.extra_sd)
        variance = values.linear([(1, values.product(extra, extra))], (row.sd or 0) * (row.sd or 0))
        if values.constants.get(variance) == 0:
            raise SpecError(
                (*key, "sd"),
                "expected an sd above zero, or an extra_sd for the series; "
                "a covariate that is known exactly belongs in the table of covariates",
            )
        return values.exp(values.linear([(0.5, values.log(variance))]))

    def predicted(self, core: Evaluation) -> Array:
        """The latent value behind each reading."""
        return core.values([self.path[row.year] for row in self.rows.values()])

    def _latent_and_sd(self, point: Point) -> tuple[Array, Array]:
        return self.predicted(point.core), point.core.values(self._sds)

    def pearson(self, point: Point) -> Array:
        observed = np.array([row.value for row in self.rows.values()])
        return self.likelihood.residuals(observed, *self._latent_and_sd(point))

    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        """In order of year. A year without a reading has a row too, for its latent value."""
        columns = (*self._latent_and_sd(point), self.pearson(point), point.core.term(self.index).nll)
        rows: list[tuple[Any, ...]] = [
            (row.year, row.value, *numbers)
            for row, *numbers in zip(self.rows.values(), *(column.tolist() for column in columns), strict=True)
        ]
        gaps = self.path.keys() - {row.year for row in self.rows.values()}
        rows += [(year, None, point.core.value(self.path[year]), None, None, None) for year in gaps]
        yield from sorted(rows, key=lambda row: row[0])

    def simulate(self, point: Point, rng: Random) -> dict[int, list[ReadingRow]]:
        drawn = self.likelihood.draw(*self._latent_and_sd(point), rng).tolist()
        return {i: [row.changed(value=value)] for (i, row), value in zip(self.rows.items(), drawn, strict=True)}

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        residuals = self.pearson(point)
        return one_by_one(residuals, residuals)

    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        return residuals
