"""Named quantities in the tables and the summary."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.results.derived import Quantity
from gmacs.results.summary import Json
from gmacs.results.tables import Z_95, Row, Table


def years_of(problem: Problem, name: str) -> Sequence[int | None]:
    """A quantity that is one number has no year."""
    return problem.layout.years if problem.quantities.all[name].yearly else [None]


def quantity_table(problem: Problem, quantities: Mapping[str, Quantity]) -> Table:
    """Intervals are 95%: lognormal for what cannot be negative and is never zero, and otherwise normal."""
    rows: list[Row] = []
    for name, each in quantities.items():
        estimate, blank = each.estimate, np.full(len(each.estimate), np.nan)
        se, corrected = (blank if part is None else part for part in (each.se, each.corrected))
        positive = not (problem.quantities.all[name].signed or (estimate <= 0).any())
        with np.errstate(all="ignore"):
            ends = [estimate * np.exp(z * se / estimate) if positive else estimate + z * se for z in (-Z_95, Z_95)]
        rows += zip(
            itertools.repeat(name),
            years_of(problem, name),
            *(column.tolist() for column in (estimate, se, *ends, corrected)),
            itertools.repeat("" if each.se is None else "lognormal" if positive else "normal"),
        )
    return Table(("quantity", "year", "estimate", "se", "lower", "upper", "bias_corrected", "interval"), rows)


def with_quantities(summary: Json, problem: Problem, quantities: Mapping[str, Quantity]) -> Json:
    """Each part of a quantity is by year, or one number."""

    def described(name: str, values: Array) -> dict[str, float] | float:
        yearly = problem.quantities.all[name].yearly
        return dict(zip(map(str, problem.layout.years), values.tolist(), strict=True)) if yearly else float(values[0])

    found, notes = {}, []
    for name, each in quantities.items():
        parts = {"estimate": each.estimate, "se": each.se, "bias_corrected": each.corrected}
        found[name] = {part: described(name, values) for part, values in parts.items() if values is not None}
        if name in problem.spec.quantities and (count := int((~np.isfinite(each.estimate)).sum())):
            when = f" in {count} of the years" if problem.quantities.all[name].yearly else ""
            notes.append(f"quantities.{name} is not a finite number{when}")
    return summary | {"quantities": found, "warnings": [*summary["warnings"], *notes]}
