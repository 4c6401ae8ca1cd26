"""The share of animals that are mature, among those of some sizes that a fleet sampled."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gmacs.core.records import observations as records
from gmacs.core.records.observations import Composition, CompositionPart, Pooling, Sample
from gmacs.errors import Key, SpecError
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.likelihoods.maturity import LIKELIHOODS, MaturityLikelihood, Staged
from gmacs.observations.series import Kind, Point, Residuals, Series
from gmacs.spec.data import MaturityRow, MaturitySeries

_DESCRIBED_BY = ("year", "season", "fleet", "sex", "shell", "area", "min_size", "max_size", "sample_size")
# Keeps the logarithm finite where the model has no mature animals, or no immature.
_FLOOR = 1e-10


class MaturityAtSize(Series[MaturitySeries, MaturityRow, records.CompositionSeries]):
    """To the core each row is a composition with two bins: the mature and the immature."""

    kind = Kind(
        "maturity_at_size",
        "Maturity",
        "maturity",
        "maturity_fits",
        (*_DESCRIBED_BY, "size", "observed", "predicted", "residual", "nll"),
        MaturitySeries,
        LIKELIHOODS,
    )

    @property
    def likelihood(self) -> MaturityLikelihood:
        return LIKELIHOODS[self.options.likelihood]

    def assemble(self) -> Iterator[records.CompositionSeries]:
        values, entries = self.parameters.values, []
        for i, row in self.rows.items():
            self.term.rows.append((i,))
            entries.append(
                Composition(
                    parts=(self._part(row, "mature", 0, self.key(i)), self._part(row, "immature", 1, self.key(i))),
                    observed=(row.value, 1 - row.value),
                    sample_size=row.sample_size,
                    multiplier=values.one,
                    floor=values.constant(_FLOOR),
                    sharpness=values.one,
                )
            )
        yield records.CompositionSeries(
            term=self.index,
            likelihood=self.likelihood.in_core,
            analytic_variance=False,
            bias_correction=False,
            rows=tuple(entries),
        )

    def _part(self, row: MaturityRow, maturity: str, position: int, key: Key) -> CompositionPart:
        sampling = self.sampling
        f = self.layout.fleet(row.fleet, (*key, "fleet"))
        t, s = sampling.when(row.year, row.season, key, at_start=not row.timing)
        chosen = (row.sex, maturity, row.shell, row.area)
        if self.spec.population.maturity and not self.layout.picked(chosen, key):
            raise SpecError(key, f"selects no category that is {maturity}, so the share that is mature cannot vary")
        animals = [
            (c, sampling.product(sampling.fleets.sampled(f, c, t, s, row.kind), share))
            for c, share in sampling.animals(row.changed(maturity=maturity), t, key)
        ]
        shares = self._shares(row)
        if not shares:
            raise SpecError((*key, "min_size"), "no size class lies between min_size and max_size")
        bins = Pooling(tuple(shares), (position,) * len(shares), tuple(shares.values()))
        return CompositionPart(Sample("survey", t, s, f, row.timing, sampling.shares(animals, key)), bins=bins)

    def _shares(self, row: MaturityRow) -> dict[int, float]:
        """Of each size class that has some of the row's sizes."""
        shares = self.layout.overlap(row.min_size or 0, row.max_size or math.inf)
        return {k: share for k, share in enumerate(shares) if share}

    def _size(self, row: MaturityRow) -> float:
        """The middle of the row's sizes, as far as the model has them."""
        breaks = self.spec.population.size_breaks
        return (max(row.min_size or 0, breaks[0]) + min(row.max_size or math.inf, breaks[-1])) / 2

    def _samples(self, point: Point) -> list[Staged]:
        predicted = point.core.term(self.index).predicted[::2].tolist()
        return [Staged(row.sample_size, row.value, p) for row, p in zip(self.rows.values(), predicted, strict=True)]

    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        """`residual` is Pearson's."""
        losses = point.core.term(self.index).nll.tolist()
        for row, sample, nll in zip(self.rows.values(), self._samples(point), losses, strict=True):
            described = (getattr(row, field) for field in _DESCRIBED_BY)
            yield *described, self._size(row), row.value, sample.predicted, self.likelihood.pearson(sample), nll

    def simulate(self, point: Point, rng: Random) -> dict[int, list[MaturityRow]]:
        return {
            i: [row.changed(value=self.likelihood.draw(sample, rng))]
            for (i, row), sample in zip(self.rows.items(), self._samples(point), strict=True)
            if sample.size
        }

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        likelihood = self.likelihood
        for row, sample in zip(self.rows.values(), self._samples(point), strict=True):
            found = (likelihood.pearson(sample), likelihood.quantile(sample, rng)) if sample.size else (math.nan,) * 2
            yield Residuals([self._size(row)], np.array(found[:1]), np.array(found[1:]))

    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        """For each year, the observed less the expected number that are mature, over its sd."""
        years: dict[int, list[Staged]] = {}
        for row, sample in zip(self.rows.values(), self._samples(point), strict=True):
            years.setdefault(row.year, []).append(sample)
        sums = [
            (sum(each.size * (each.observed - each.predicted) for each in own), sum(map(self.likelihood.variance, own)))
            for _, own in sorted(years.items())
        ]
        return [excess / math.sqrt(variance) for excess, variance in sums if variance > 0]
