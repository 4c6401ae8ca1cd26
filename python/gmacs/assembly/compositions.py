"""Size compositions: their bins, their tails, and the parts that are joined into one sample."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmacs.assembly.amounts import catchability
from gmacs.assembly.sampling import Sampling
from gmacs.assembly.series import each_series
from gmacs.core.records import observations as records
from gmacs.core.records.observations import Composition, CompositionPart, Pooling, Sample
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key, SpecError
from gmacs.spec.data import CompositionRow, CompositionSeries

_FLOORS = {"fournier": 0.01, "fournier_predicted": 0.01, "punt_kennedy": 1e-4, "multivariate_logistic": 1e-4}


@dataclass(frozen=True)
class Fitted:
    """A sample as the likelihood sees it. `bins` has each part's bins, by position among its sizes."""

    observed: list[float]
    bins: list[range]
    sample_size: float


def composition_series(sampling: Sampling) -> tuple[records.CompositionSeries, ...]:
    rows = sampling.spec.data.compositions
    builder = _Builder(sampling)
    described = []
    for options, positions, index, term in each_series(sampling, "compositions"):
        samples: dict[object, list[int]] = {}
        for i in positions:
            samples.setdefault((rows[i].year, rows[i].sample or rows[i].season), []).append(i)
        entries = []
        for parts in samples.values():
            entry, fitted = builder.sample(options, parts)
            entries.append(entry)
            term.rows.append(tuple(parts))
            term.details.append(fitted)
        described.append(
            records.CompositionSeries(index, options.likelihood, options.analytic_variance, tuple(entries))
        )
    return tuple(described)


def kept_bins(values: Sequence[float], tail: float | None) -> range:
    """The bins from the first to the last at which more than `tail` of the sample has been passed."""
    total = sum(values)
    if tail is None or not total:
        return range(len(values))
    first = next((k for k, passed in enumerate(itertools.accumulate(values)) if passed / total > tail), 0)
    from_top = next((k for k, passed in enumerate(itertools.accumulate(reversed(values))) if passed / total > tail), 0)
    return range(first, max(len(values) - from_top, first + 1))


class _Builder:
    def __init__(self, sampling: Sampling) -> None:
        self.sampling = sampling
        self.layout = sampling.layout
        self.parameters = sampling.curves.parameters
        self._poolings: dict[tuple[object, ...], Pooling] = {}

    def sample(self, options: CompositionSeries, positions: list[int]) -> tuple[Composition, Fitted]:
        rows = self.sampling.spec.data.compositions
        observed: list[float] = []
        parts: list[CompositionPart] = []
        bins = []
        for i in positions:
            row = rows[i]
            kept = kept_bins(row.values, options.tail if row.tail is None else row.tail)
            # These two likelihoods count the emptied bins too; the others are undefined for them.
            listed = (
                range(len(row.values))
                if "multinomial" in options.likelihood and "dirichlet" not in options.likelihood
                else kept
            )
            key, offset = ("data", "compositions", i), len(observed) - listed[0]
            own = self._parts(options, row, key, kept, offset)
            reached = {to for part in own for to in part.bins.targets}
            if empty := [k for k in kept if offset + k not in reached]:
                raise SpecError((*key, "size"), f"bin {empty[0] + 1} lies outside the model's size classes")
            parts += own
            observed += self._observed(options, row, kept)[listed.start : listed.stop]
            bins.append(listed)
        if options.timing and not any(part.sample.prediction == "survey" for part in parts):
            message = 'timing belongs to samples of a survey; a fishery\'s can have prediction = "survey"'
            raise SpecError(("compositions", rows[positions[0]].series, "timing"), message)
        total = sum(observed)
        size = sum(rows[i].sample_size for i in positions)
        if not total and size:
            raise SpecError(("data", "compositions", positions[0]), "every value of this sample is zero")
        observed = [value / (total or 1) for value in observed]
        whole = tuple(range(self.layout.classes))
        if (
            len(parts) == 1
            and len(observed) == len(whole)
            and parts[0].bins == Pooling(whole, whole, (1,) * len(whole))
        ):
            parts[0] = parts[0]._replace(bins=Pooling())
        t = parts[0].sample.year
        floor = _FLOORS.get(options.likelihood, 0) / (len(observed) if options.likelihood.startswith("fournier") else 1)
        entry = Composition(
            parts=tuple(parts),
            observed=tuple(observed),
            sample_size=size * options.sample_size_weight,
            multiplier=self.parameters.schedule(options.multiplier, 1)[t],
            floor=self.parameters.schedule(options.floor, floor)[t],
            sharpness=self.parameters.values.sharpness,
        )
        return entry, Fitted(observed, bins, size)

    @staticmethod
    def _observed(options: CompositionSeries, row: CompositionRow, kept: range) -> list[float]:
        values = list(row.values)
        if len(kept) < len(values):
            below, above = sum(values[: kept.start]), sum(values[kept.stop :])
            values = [value if k in kept else 0.0 for k, value in enumerate(values)]
            values[kept[0]] += below
            values[kept[-1]] += above
        return [value * row.sample_size for value in values] if options.join == "by_sample_size" else values

    def _parts(
        self, options: CompositionSeries, row: CompositionRow, key: Key, kept: range, offset: int
    ) -> list[CompositionPart]:
        sampling, layout = self.sampling, self.layout
        f = layout.fleet(row.fleet, (*key, "fleet"))
        prediction = row.prediction or options.prediction or ("catch" if sampling.fleets.rows[f] else "survey")
        t, s = sampling.when(row.year, row.season, key, at_start=prediction == "survey" and not options.timing)
        if prediction == "catch" and (t, s) not in sampling.fleets.rows[f]:
            prediction = "exposure"
        animals = [
            (c, sampling.product(sampling.fleets.sampled(f, c, t, s, row.kind), share))
            for c, share in sampling.animals(row, t, key)
        ]
        shares = sampling.shares(animals, key, mortality_of_mature=options.mortality_of_mature)
        scale = NONE
        if row.catchability_of:
            indices = sampling.spec.indices
            layout.position(row.catchability_of, list(indices), "index", (*key, "catchability_of"))
            if indices[row.catchability_of].analytic_catchability or not indices[row.catchability_of].catchability:
                raise SpecError((*key, "catchability_of"), "that index has no catchability parameter to lend")
            scale = catchability(sampling, indices[row.catchability_of], t)
        sample = Sample(prediction, t, s, f, options.timing)
        edges = (*row.sizes, options.upper_edge or math.inf)
        if edges[-1] <= edges[-2]:
            raise SpecError((*key, "size"), f"the last bin starts above the series' upper_edge, {edges[-1]:g}")
        if options.measure == "size":
            return [CompositionPart(sample._replace(shares=shares), scale, self._pooling(edges, kept, offset))]
        return [
            CompositionPart(
                sample._replace(shares=(share,)),
                scale,
                self._pooling(self._sizes_at(edges, share.category, t, key), kept, offset),
            )
            for share in shares
        ]

    def _pooling(self, edges: tuple[float, ...], kept: range, offset: int) -> Pooling:
        if (edges, kept, offset) not in self._poolings:
            moves = [
                (size_class, offset + min(max(k, kept[0]), kept[-1]), share)
                for k, (lower, upper) in enumerate(itertools.pairwise(edges))
                for size_class, share in enumerate(self.layout.overlap(lower, upper))
                if share > 0
            ]
            self._poolings[edges, kept, offset] = Pooling(*zip(*moves, strict=True))
        return self._poolings[edges, kept, offset]

    def _sizes_at(self, weights: Sequence[float], category: int, t: int, key: Key) -> tuple[float, ...]:
        """The sizes at which animals reach these weights, by a power law between the classes' midpoints."""
        table = self.sampling.table
        entry = table.entries[self.sampling.weights[category][t]]
        sizes = np.log(self.layout.population.midpoints)
        constants = {name: table.values.constants.get(value, math.nan) for name, value in entry.arguments}
        with np.errstate(all="ignore"):
            known = (
                np.log(constants["coefficient"]) + constants["exponent"] * sizes
                if entry.kind == "allometric"
                else np.log(entry.data)
            )
            if entry.kind not in ("given", "allometric") or len(known) < 2 or not (np.diff(known) > 0).all():
                raise SpecError(key, "weight categories need a fixed weight that rises with size: given or allometric")
            wanted = np.log(weights)
            k = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
            return tuple(np.exp(sizes[k] + (wanted - known[k]) * np.diff(sizes)[k] / np.diff(known)[k]).tolist())
