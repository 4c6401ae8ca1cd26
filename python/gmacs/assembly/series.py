"""Rows of data, gathered by series."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from gmacs.assembly.sampling import Sampling
from gmacs.assembly.terms import Term
from gmacs.errors import SpecError
from gmacs.spec.data import (
    AmountSeries,
    CompositionSeries,
    IncrementSeries,
    IndexSeries,
    Series,
    SizeTagSeries,
)
from gmacs.spec.model import Spec

# Each table's options, and the component of the objective that it belongs to.
KINDS: dict[str, tuple[type[Series], str]] = {
    "catch": (AmountSeries, "catch"),
    "indices": (IndexSeries, "index"),
    "compositions": (CompositionSeries, "composition"),
    "mortality": (AmountSeries, "mortality"),
    "increments": (IncrementSeries, "growth"),
    "size_tags": (SizeTagSeries, "growth"),
    "area_tags": (Series, "movement"),
}


def options_of(spec: Spec, table: str, name: str) -> Any:
    return getattr(spec, table).get(name) or KINDS[table][0]()


def each_series(sampling: Sampling, table: str) -> Iterator[tuple[Any, list[int], int, Term]]:
    """Each series' options, the positions of its rows, and its new term of the objective."""
    spec, parameters = sampling.spec, sampling.curves.parameters
    rows: dict[str, list[int]] = {name: [] for name in getattr(spec, table)}
    for i, row in enumerate(getattr(spec.data, table)):
        rows.setdefault(row.series, []).append(i)
    for name, positions in rows.items():
        options = options_of(spec, table, name)
        if not positions:
            parameters.estimates.warnings.append(SpecError((table, name), "no row of data belongs to this series"))
        index = parameters.terms.add(f"{table}.{name}", KINDS[table][1], options.weight, table)
        yield options, positions, index, parameters.terms.all[index]
