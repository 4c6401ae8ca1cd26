"""Tables of the effects by size and year, and of the animals that process error adds or removes."""

from __future__ import annotations

import numpy as np

from gmacs.estimation.covariance import Covariance
from gmacs.results.state import State
from gmacs.results.tables import Row, Table


def size_effects(state: State, covariance: Covariance | None) -> Table:
    layout, sizes = state.layout, state.layout.population.midpoints
    errors = None if covariance is None else np.sqrt(np.maximum(covariance.diagonal(), 0)).tolist()
    rows: list[Row] = [
        (
            group.path,
            group.name,
            "" if grid.category is None else layout.label(grid.category),
            each.year,
            sizes[k],
            float(state.x[each.position]),
            errors[each.position] if errors else None,
        )
        for group in state.problem.groups
        for grid in group.grids
        for row in grid.rows
        for k, each in zip(grid.classes, row, strict=True)
        if each.position is not None
    ]
    return Table(("set", "group", "category", "year", "size", "estimate", "se"), rows)


def process_error(state: State) -> Table:
    """At the end of each year. `added` is negative for animals removed; their weights are those of that year."""
    problem, layout, rows = state.problem, state.layout, list[Row]()
    for c, by_place in sorted(problem.calendar.process_error.items()):
        for t, year in enumerate(layout.years):
            if t in by_place:
                after = state.numbers[t + 1, 0, c]
                before = after / state.core.curve(by_place[t])
                columns = (before, after - before, (after - before) * state.core.curve(problem.sampling.weights[c][t]))
                at_size = zip(layout.population.midpoints, *(each.tolist() for each in columns), strict=True)
                rows += [(year, layout.label(c), *values) for values in at_size]
    return Table(("year", "category", "size", "before", "added", "weight_added"), rows)
