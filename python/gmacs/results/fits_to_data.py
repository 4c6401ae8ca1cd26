"""Each observation beside its prediction, residual and likelihood."""

from __future__ import annotations

import math

import numpy as np

from gmacs.observations.kinds import AnySeries
from gmacs.observations.series import Point
from gmacs.results.state import State
from gmacs.results.tables import Row, Table


def point_of(state: State, fit: Point | None = None) -> Point:
    """The state in the form that series of data use. With `fit`, analytic catchabilities and variances are its."""
    problem = state.problem
    return Point(state.core, lambda: problem.observations.unpooled(problem.description, state.x), fit)


def observed_series(state: State) -> list[AnySeries]:
    """The series that have observations to predict, which leaves out catches that are taken as known."""
    return [each for each in state.problem.observations.series if each.term.rows]


def fits(state: State, kind: type[AnySeries]) -> Table:
    point, chosen = point_of(state), [each for each in observed_series(state) if isinstance(each, kind)]
    with np.errstate(all="ignore"):
        rows: list[Row] = [(series.name, *row) for series in chosen for row in series.fits(point)]
    return Table(("series", *kind.kind.fits_columns), rows)


def pointwise(state: State) -> Table:
    """The negative log-likelihood of each observation, composition or group of tags."""
    rows: list[Row] = []
    for series in observed_series(state):
        result = state.terms[series.index]
        for number, (positions, nll) in enumerate(zip(series.term.rows, result.nll.tolist(), strict=True), 1):
            row = series.rows[positions[0]]
            label = (series.kind.table, series.name, number, row.year, getattr(row, "fleet", None))
            rows.append((*label, nll if math.isfinite(nll) else None, result.weight * nll if result.weight else 0.0))
    return Table(("table", "series", "observation", "year", "fleet", "nll", "weighted_nll"), rows)
