"""Size compositions. Each row of data is a part, and the parts of one sample are scaled to sum to one together."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.records import observations as records
from gmacs.core.records.observations import Composition, CompositionPart, Pooling, Sample
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key, SpecError
from gmacs.observations.amounts import catchability
from gmacs.observations.bins import Binning, Bins, kept_bins, with_tails_pooled
from gmacs.observations.likelihoods.compositions import (
    LIKELIHOODS,
    CompositionLikelihood,
    NotFitted,
    Proportions,
    ScalableVariance,
)
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.series import Kind, Point, Residuals, Series
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import CompositionRow, CompositionSeries


@dataclass(frozen=True)
class Part:
    """One row of a sample."""

    position: int
    row: CompositionRow
    values: Sequence[float]  # in proportion to the other parts'
    tail: float | None
    kept: range  # the bins that are left once the tails are pooled
    bins: range  # those that the likelihood sees
    sources: list[tuple[CompositionPart, Bins]]  # the animals that it is of, and how they fall in its bins


@dataclass(frozen=True)
class JoinedSample:
    parts: list[Part]
    observed: list[float]  # in the bins that the likelihood sees
    sample_size: float  # as it was given

    @property
    def year(self) -> int:
        return self.parts[0].row.year

    @property
    def part_starts(self) -> tuple[int, ...]:
        """The first of each part's bins, among those that the likelihood sees."""
        return _starts(len(part.bins) for part in self.parts)

    def neighbours(self) -> Pooling:
        """Moves each bin to the next one of its own part."""
        following = tuple(sorted(set(range(len(self.observed))) - set(self.part_starts)))
        return Pooling(tuple(k - 1 for k in following), following, (1,) * len(following))


class _Unpooled(NamedTuple):
    """A sample in all its bins, and where its tails are pooled for drawing it and for its residuals."""

    proportions: Proportions
    starts: list[int]  # of the wider bins, among all the bins
    kept: list[range]  # of each part


class Compositions(Series[CompositionSeries, CompositionRow, records.CompositionSeries]):
    kind = Kind(
        "compositions",
        "Composition",
        "composition",
        "composition_fits",
        ("sample", "year", "fleet", *PARTITIONS, "kind", "sample_size", "size", "observed", "predicted", "residual"),
        CompositionSeries,
        LIKELIHOODS,
    )
    samples: list[JoinedSample]

    @property
    def likelihood(self) -> CompositionLikelihood:
        return self.written.of_proportions if self.written else LIKELIHOODS[self.options.likelihood]

    def assemble(self) -> Iterator[records.CompositionSeries]:
        members: dict[object, list[int]] = {}
        for i, row in self.rows.items():
            members.setdefault((row.year, row.sample or row.season), []).append(i)
        binning, entries, self.samples = Binning(self.sampling), [], []
        for positions in members.values():
            self.term.rows.append(tuple(positions))
            self.samples.append(self._joined([self._part(i, binning) for i in positions]))
            entries.append(self._record(self.samples[-1]))
        options, formula = self.options, self.written.steps if self.written else ()
        yield records.CompositionSeries(
            self.index, options.likelihood, options.analytic_variance, options.bias_correction, tuple(entries), formula
        )

    def caution(self) -> str | None:
        empty_bins = any(0 in sample.observed for sample in self.samples if sample.sample_size)
        return self.likelihood.caution(self.options, empty_bins=empty_bins) if self.weight and self.rows else None

    def _part(self, position: int, binning: Binning) -> Part:
        options, row, key = self.options, self.rows[position], self.key(position)
        tail = options.tail if row.tail is None else row.tail
        kept = kept_bins(row.values, tail)
        sources = self._sources(row, binning, key)
        filled = {k for _, bins in sources for k in bins.pooling(kept, 0).targets}
        if empty := [k for k in kept if k not in filled]:
            raise SpecError((*key, "size"), f"bin {empty[0] + 1} lies outside the model's size classes")
        values = [value * row.sample_size for value in row.values] if options.join == "by_sample_size" else row.values
        bins = range(len(values)) if self.likelihood.has_emptied_bins(options) else kept
        return Part(position, row, values, tail, kept, bins, sources)

    def _sources(self, row: CompositionRow, binning: Binning, key: Key) -> list[tuple[CompositionPart, Bins]]:
        sampling, options = self.sampling, self.options
        f = self.layout.fleet(row.fleet, (*key, "fleet"))
        prediction = row.prediction or options.prediction or ("catch" if sampling.fleets.rows[f] else "survey")
        t, s = sampling.when(row.year, row.season, key, at_start=prediction == "survey" and not options.timing)
        if prediction == "catch" and (t, s) not in sampling.fleets.rows[f]:
            prediction = "exposure"
        animals = [
            (c, sampling.product(sampling.fleets.sampled(f, c, t, s, row.kind), share))
            for c, share in sampling.animals(row, t, key)
        ]
        shares = sampling.shares(animals, key, mortality_of_mature=options.mortality_of_mature)
        sample, scale = Sample(prediction, t, s, f, options.timing, shares), self._lent_catchability(row, t, key)
        edges = (*row.sizes, options.upper_edge or math.inf)
        if edges[-1] <= edges[-2]:
            raise SpecError((*key, "size"), f"the last bin starts above the series' upper_edge, {edges[-1]:g}")
        if options.measure == "size":
            return [(CompositionPart(sample, scale), binning.by_size(edges))]
        return [
            (
                CompositionPart(sample._replace(shares=(share,)), scale),
                binning.by_weight(edges, sampling.weights[share.category][t], options.weight_cv, key),
            )
            for share in shares
        ]

    def _lent_catchability(self, row: CompositionRow, t: int, key: Key) -> int:
        if not row.catchability_of:
            return NONE
        self.layout.position(row.catchability_of, list(self.spec.indices), "index", (*key, "catchability_of"))
        lender = self.spec.indices[row.catchability_of]
        if lender.analytic_catchability or not lender.catchability:
            raise SpecError((*key, "catchability_of"), "that index has no catchability parameter to lend")
        return catchability(self.parameters, lender, t)

    def _joined(self, parts: list[Part]) -> JoinedSample:
        predictions = {source.sample.prediction for part in parts for source, _ in part.sources}
        if self.options.timing and "survey" not in predictions:
            message = 'timing belongs to samples of a survey; a fishery\'s can have prediction = "survey"'
            raise SpecError((self.kind.table, self.name, "timing"), message)
        observed: list[float] = []
        for part in parts:
            observed += with_tails_pooled(part.values, part.kept)[part.bins.start : part.bins.stop]
        total, size = sum(observed), sum(part.row.sample_size for part in parts)
        if not total and size:
            raise SpecError(self.key(parts[0].position), "every value of this sample is zero")
        return JoinedSample(parts, [value / (total or 1) for value in observed], size)

    def _record(self, sample: JoinedSample) -> Composition:
        sources, start = [], 0
        for part in sample.parts:
            offset, start = start - part.bins.start, start + len(part.bins)
            sources += [source._replace(bins=bins.pooling(part.kept, offset)) for source, bins in part.sources]
        classes = tuple(range(self.layout.classes))
        as_they_are = Pooling(classes, classes, (1,) * len(classes))
        if len(sources) == 1 and start == len(classes) and sources[0].bins == as_they_are:
            sources[0] = sources[0]._replace(bins=Pooling())
        options, t = self.options, sources[0].sample.year
        return Composition(
            parts=tuple(sources),
            observed=tuple(sample.observed),
            sample_size=sample.sample_size * options.sample_size_weight,
            multiplier=self.parameters.schedule(options.multiplier, 1)[t],
            floor=self.parameters.schedule(options.floor, self.likelihood.default_floor(start))[t],
            sharpness=self.parameters.values.sharpness,
            inputs=self.written.inputs(t, bins=start) if self.written else (),
            correlation=self.parameters.schedule(options.correlation)[t] if options.correlation else NONE,
            neighbours=sample.neighbours() if options.correlation else Pooling(),
        )

    def unpooled_record(self) -> records.CompositionSeries:
        """A record that predicts every bin, with no tails pooled, and adds nothing to the objective."""
        entries = []
        for sample, entry in zip(self.samples, self.records[0].rows, strict=True):
            sources, start = [], 0
            for part in sample.parts:
                every = range(len(part.values))
                sources += [source._replace(bins=bins.pooling(every, start)) for source, bins in part.sources]
                start += len(every)
            entries.append(entry._replace(parts=tuple(sources), observed=(0.0,) * start))
        return self.records[0]._replace(
            likelihood=NotFitted.name, analytic_variance=False, bias_correction=False, rows=tuple(entries), formula=()
        )

    def proportions(self, point: Point) -> list[Proportions]:
        """Each sample in the bins, and with the multiplier, that the likelihood used."""
        result, entries = point.core.term(self.index), self.records[0].rows
        predictions = _split(result.predicted, [len(entry.observed) for entry in entries])
        floors = point.core.values([entry.floor for entry in entries]).tolist()
        correlations = point.core.values([entry.correlation for entry in entries]).tolist()
        return [
            Proportions(
                self.options,
                observed=np.array(entry.observed),
                predicted=predictions[k],
                count=entry.sample_size,
                multiplier=size / entry.sample_size if entry.sample_size else 1,
                floor=floors[k],
                correlation=correlations[k],
                part_starts=self.samples[k].part_starts,
            )
            for k, (entry, size) in enumerate(zip(entries, result.sample_size.tolist(), strict=True))
        ]

    def _in_every_bin(self, point: Point) -> list[Proportions]:
        fitted = self.proportions(point)
        if all(len(part.kept) == len(part.values) for sample in self.samples for part in sample.parts):
            return fitted
        values = [np.concatenate([part.values for part in sample.parts]) for sample in self.samples]
        predictions = _split(point.unpooled.term(self.index).predicted, [len(each) for each in values])
        starts = [_starts(len(part.values) for part in sample.parts) for sample in self.samples]
        return [
            replace(each, observed=observed / (observed.sum() or 1), predicted=predicted, part_starts=own)
            for each, observed, predicted, own in zip(fitted, values, predictions, starts, strict=True)
        ]

    def _unpooled(self, point: Point) -> list[_Unpooled]:
        """The samples as they are used for simulation and residuals.

        Their tails are pooled by the predicted proportions. Pooling by the observed ones, as the fit does, stops when
        the end bin happens to be full enough, which would bias its residual upwards.
        """
        found = []
        at_fit = self._in_every_bin(point.fit)
        for sample, proportions in zip(self.samples, at_fit, strict=True):
            starts, start, kept = [], 0, []
            for part in sample.parts:
                kept.append(kept_bins(proportions.predicted[start : start + len(part.values)].tolist(), part.tail))
                starts += [start, *(start + k for k in kept[-1][1:])]
                start += len(part.values)
            found.append(_Unpooled(proportions, starts, kept))
        here = at_fit if point.fit is point else self._in_every_bin(point)
        if self.options.analytic_variance:
            multiplier = self._matching_multiplier([each.proportions.pooled(each.starts) for each in found])
            here = [replace(each, multiplier=multiplier) for each in here]
        return [each._replace(proportions=own) for each, own in zip(found, here, strict=True)]

    def _matching_multiplier(self, samples: list[Proportions]) -> float:
        """The multiplier at which simulated samples scatter as much as these do.

        The likelihood's analytic one is higher, as it allows neither for the floor nor for a sum of one.
        """
        likelihood, samples = self.likelihood, [each for each in samples if each.count]
        assert isinstance(likelihood, ScalableVariance)
        multiplier = samples[0].multiplier if samples else 1.0
        for _ in range(20 if samples else 0):
            squares = [likelihood.squares(replace(each, multiplier=multiplier)) for each in samples]
            found, expected = np.sum(squares, axis=0).tolist()
            if not (found > 0 and expected > 0) or math.isclose(found, expected, rel_tol=1e-3):
                break
            multiplier *= expected / found
        return multiplier

    def sizes(self, sample: JoinedSample, bins: Sequence[range] | None = None) -> list[float]:
        """The middle of each fitted bin, or of each part's `bins`. An open last bin ends with its size class."""
        middles: list[float] = []
        breaks = self.spec.population.size_breaks if self.options.measure == "size" else ()
        for part, own in zip(sample.parts, bins or [part.bins for part in sample.parts], strict=True):
            sizes = part.row.sizes
            edges = [*sizes, next((size for size in breaks if size > sizes[-1]), sizes[-1])]
            middles += [(edges[k] + edges[k + 1]) / 2 for k in own]
        return middles

    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        """`residual` is Pearson's, under the distribution that the likelihood stands for."""
        fitted = self.proportions(point)
        judged = fitted
        if self.options.analytic_variance:
            multiplier = self._unpooled(point)[0].proportions.multiplier
            judged = [replace(each, multiplier=multiplier) for each in fitted]
        for number, (sample, own, scaled) in enumerate(zip(self.samples, fitted, judged, strict=True), 1):
            size = self.likelihood.reported_size(own)
            labels = [
                (number, part.row.year, part.row.fleet, *part.row.selectors(), part.row.kind, size)
                for part in sample.parts
                for _ in part.bins
            ]
            pearson = self.likelihood.pearson(scaled) if own.size else np.zeros(len(labels))
            columns = (self.sizes(sample), sample.observed, own.predicted.tolist(), pearson.tolist())
            yield from ((*label, *numbers) for label, *numbers in zip(labels, *columns, strict=True))

    def simulate(self, point: Point, rng: Random) -> dict[int, list[CompositionRow]]:
        return self._drawn(self._unpooled(point), rng)

    def analytic_scales(self, point: Point) -> Sequence[float]:
        return [self._unpooled(point)[0].proportions.multiplier] if self.options.analytic_variance else []

    def simulate_anew(self, point: Point, rng: Random, scales: Sequence[float]) -> dict[int, list[CompositionRow]]:
        samples = self._unpooled(point)
        if scales:
            samples = [each._replace(proportions=replace(each.proportions, multiplier=scales[0])) for each in samples]
        drawn = self._drawn(samples, rng)
        if self.options.join == "as_given":
            return drawn
        # The parts are in proportion already, so this undoes the join's weighting.
        return {
            i: [row.changed(values=tuple(value / (row.sample_size or 1) for value in row.values))]
            for i, (row,) in drawn.items()
        }

    def _drawn(self, unpooled: list[_Unpooled], rng: Random) -> dict[int, list[CompositionRow]]:
        rows = {}
        for sample, (proportions, starts, _) in zip(self.samples, unpooled, strict=True):
            if proportions.size:
                drawn = self.likelihood.draw_unpooled(proportions, starts, rng)
                values = _split(drawn, [len(part.values) for part in sample.parts])
                for part, own in zip(sample.parts, values, strict=True):
                    rows[part.position] = [part.row.changed(values=tuple(own.tolist()))]
        return rows

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        for sample, (proportions, starts, kept) in zip(self.samples, self._unpooled(point), strict=True):
            pooled, sizes = proportions.pooled(starts), self.sizes(sample, kept)
            if pooled.size:
                yield Residuals(sizes, self.likelihood.pearson(pooled), self.likelihood.quantiles(pooled, rng))
            else:
                yield Residuals(sizes, *np.full((2, len(sizes)), np.nan))

    def mean_size_residuals(self, point: Point) -> list[float]:
        """Observed less predicted mean size, over its sd, in order of year. Samples of no animals are left out."""
        residuals = []
        for sample, own in sorted(zip(self.samples, self.proportions(point), strict=True), key=lambda x: x[0].year):
            if own.size:
                sizes = np.array(self.sizes(sample))
                sizes -= own.predicted @ sizes
                variance = sizes @ self.likelihood.covariance(own) @ sizes
                residuals.append(float(own.observed @ sizes / math.sqrt(variance)) if variance > 0 else 0.0)
        return residuals

    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        return self.mean_size_residuals(point)


def _starts(lengths: Iterable[int]) -> tuple[int, ...]:
    return tuple(itertools.accumulate(lengths, initial=0))[:-1]


def _split(values: Array, lengths: Sequence[int]) -> list[Array]:
    return np.split(values, np.cumsum(lengths))[:-1]
