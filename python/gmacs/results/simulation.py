"""Data drawn from a model: each series simulates its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.errors import InputError
from gmacs.results.fits_to_data import observed_series, point_of
from gmacs.results.process_error import redrawn
from gmacs.results.state import State
from gmacs.spec.data import OBSERVED, Row
from gmacs.spec.model import Spec


def require_distributions(problem: Problem) -> None:
    for series in problem.observations.series:
        if not series.likelihood.has_distribution:
            raise InputError(f"{series.term.name}: its formula is not one known density, so it cannot be simulated")


def simulated(state: State, rng: np.random.Generator, *, process_error: bool = False) -> tuple[Spec, State]:
    """The model with new data, and the truth behind them.

    Random effects are drawn anew; with `process_error`, so are penalised deviations that have a density.
    """
    require_distributions(state.problem)
    truth = redrawn(state, rng, penalised=process_error)
    point = point_of(truth, None if truth is state else point_of(state))
    drawn: dict[str, dict[int, Sequence[Row]]] = {table: {} for table in OBSERVED}
    for series in observed_series(truth):
        drawn[series.kind.table].update(series.simulate(point, rng))
    tables = {
        table: tuple(new for i, old in enumerate(getattr(state.spec.data, table)) for new in rows.get(i, [old]))
        for table, rows in drawn.items()
    }
    return with_simulated_data(state.spec, tables), truth


def with_simulated_data(spec: Spec, tables: dict[str, tuple[Row, ...]]) -> Spec:
    options = {
        table: {name: each.for_simulated_data() for name, each in getattr(spec, table).items()} for table in tables
    }
    return spec.model_copy(update=options | {"data": spec.data.model_copy(update=tables)})
