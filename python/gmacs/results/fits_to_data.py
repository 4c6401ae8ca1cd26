"""Each observation beside its prediction, residual and likelihood."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmacs.assembly.series import options_of
from gmacs.core.inputs import Array
from gmacs.results.state import State, TermResult
from gmacs.results.tables import Row, Table
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import CompositionRow

_DESCRIBED = {
    "catch": ("year", "season", "fleet", *PARTITIONS, "kind", "units"),
    "indices": ("year", "season", "fleet", *PARTITIONS, "kind", "units"),
    "mortality": ("year", *PARTITIONS, "kind"),
}


def amounts(state: State, table: str) -> Table:
    """`sd` is of the logarithm, unless the likelihood is normal. `residual` is in units of it."""
    rows: list[Row] = []
    for name, result in state.series(table).items():
        likelihood = options_of(state.spec, table, name).likelihood
        with np.errstate(all="ignore"):
            miss = (
                result.observed - result.predicted
                if likelihood == "normal"
                else np.log(result.observed / result.predicted)
            )
        columns = (
            result.observed,
            result.predicted,
            result.sd,
            miss / result.sd,
            result.nll,
            result.catchability,
        )
        for (i,), *numbers in zip(result.term.rows, *(column.tolist() for column in columns), strict=True):
            row = getattr(state.spec.data, table)[i]
            rows.append(
                (name, *(getattr(row, field) for field in _DESCRIBED[table]), likelihood, row.value is None, *numbers)
            )
    numbers_named = ("observed", "predicted", "sd", "residual", "nll", "catchability")
    return Table(("series", *_DESCRIBED[table], "likelihood", "from_effort", *numbers_named), rows)


@dataclass(frozen=True)
class FittedSample:
    """One composition: `parts` are its rows of data, each with the bins that were fitted."""

    positions: tuple[int, ...]
    parts: list[tuple[CompositionRow, range]]
    observed: Array
    predicted: Array
    input_size: float
    size: float  # as the likelihood weighs it
    prior_size: float  # of a Dirichlet-multinomial
    nll: float

    @property
    def pearson(self) -> Array:
        p = self.predicted
        return (self.observed - p) * np.sqrt(self.size / np.maximum(p * (1 - p), 1e-12))

    def sizes(self, state: State, measure: str) -> list[float]:
        """The middle of each bin; an open last bin ends with the size classes."""
        middles: list[float] = []
        for row, bins in self.parts:
            breaks = state.spec.population.size_breaks
            edges = [
                *row.sizes,
                next((size for size in breaks if size > row.sizes[-1] and measure == "size"), row.sizes[-1]),
            ]
            middles += [(edges[k] + edges[k + 1]) / 2 for k in bins]
        return middles


def samples(state: State, name: str, result: TermResult) -> Iterator[FittedSample]:
    options, start = options_of(state.spec, "compositions", name), 0
    for positions, fitted, size, nll in zip(
        result.term.rows, result.term.details, result.sample_size.tolist(), result.nll.tolist(), strict=True
    ):
        parts = [(state.spec.data.compositions[i], bins) for i, bins in zip(positions, fitted.bins, strict=True)]
        given = fitted.sample_size * options.sample_size_weight
        effective = (1 + size) / (1 + size / given) if options.likelihood == "dirichlet_multinomial" and given else size
        predicted, start = result.predicted[start : start + len(fitted.observed)], start + len(fitted.observed)
        yield FittedSample(
            positions, parts, np.array(fitted.observed), predicted, fitted.sample_size, effective, size, nll
        )


def compositions(state: State) -> Table:
    """Proportions sum to one over each sample. `residual` is Pearson's, at the effective sample size."""
    rows: list[Row] = []
    for name, result in state.series("compositions").items():
        measure = options_of(state.spec, "compositions", name).measure
        for number, sample in enumerate(samples(state, name, result), 1):
            p, pearson = sample.predicted, sample.pearson
            labels = [
                (name, number, row.year, row.fleet, *row.selectors(), row.kind)
                for row, bins in sample.parts
                for _ in bins
            ]
            numbers = zip(
                sample.sizes(state, measure), sample.observed.tolist(), p.tolist(), pearson.tolist(), strict=True
            )
            rows += [(*label, sample.size, *each) for label, each in zip(labels, numbers, strict=True)]
    return Table(
        (
            "series",
            "sample",
            "year",
            "fleet",
            *PARTITIONS,
            "kind",
            "sample_size",
            "size",
            "observed",
            "predicted",
            "residual",
        ),
        rows,
    )


def increments(state: State) -> Table:
    rows: list[Row] = []
    for name, result in state.series("increments").items():
        for (i,), predicted, nll in zip(result.term.rows, result.predicted.tolist(), result.nll.tolist(), strict=True):
            row = state.spec.data.increments[i]
            rows.append((name, row.sex, row.size, row.years_at_liberty, row.increment, predicted, nll))
    return Table(("series", "sex", "size", "years_at_liberty", "observed", "predicted", "nll"), rows)


def recapture_groups(result: TermResult) -> Iterator[tuple[tuple[int, ...], list[float], Array]]:
    """Each group's rows of data, its counts, and the predicted shares of them."""
    start = 0
    for positions, counts in zip(result.term.rows, result.term.details, strict=True):
        yield positions, counts, result.predicted[start : (start := start + len(counts))]


def recaptures(state: State, table: str) -> Table:
    by_size = table == "size_tags"
    fields = (
        ("sex", "release_size", "years_at_liberty") if by_size else ("release_year", "release_area", "year", "season")
    )
    places: Any = state.spec.population.midpoints if by_size else state.spec.population.areas
    rows: list[Row] = []
    for name, result in state.series(table).items():
        for positions, counts, shares in recapture_groups(result):
            row = getattr(state.spec.data, table)[positions[0]]
            label = (name, *(getattr(row, field) for field in fields))
            rows += [(*label, *each) for each in zip(places, counts, (shares * sum(counts)).tolist(), strict=True)]
    return Table(("series", *fields, "recapture_size" if by_size else "area", "observed", "predicted"), rows)


def pointwise(state: State) -> Table:
    """The negative log-likelihood of each observation, composition or group of tags."""
    rows: list[Row] = []
    for result in state.terms:
        table = result.term.table
        for number, (positions, nll) in enumerate(zip(result.term.rows, result.nll.tolist(), strict=False), 1):
            row = getattr(state.spec.data, table)[positions[0]]
            weighted = result.weight * nll if result.weight else 0.0
            rows.append(
                (
                    table,
                    row.series,
                    number,
                    row.year,
                    getattr(row, "fleet", None),
                    nll if math.isfinite(nll) else None,
                    weighted,
                )
            )
    return Table(("table", "series", "observation", "year", "fleet", "nll", "weighted_nll"), rows)
