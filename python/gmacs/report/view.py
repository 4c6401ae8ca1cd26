"""A fit as the charts and tables read it."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacs.errors import InputError, not_one_of
from gmacs.management.determinations import counts_mature_males, crab_year
from gmacs.report.rows import Rows
from gmacs.report.wording import readable, with_units
from gmacs.results.fit import Fit, frame
from gmacs.results.tables import Table

if TYPE_CHECKING:
    import pandas as pd

NOT_CONVERGED = "NOT CONVERGED"


class View:
    """Makes each table once, unless it is among those `made` already."""

    def __init__(self, fit: Fit, label: str | None = None, made: Mapping[str, Table] | None = None) -> None:
        self.fit = fit
        self.summary = fit.summary
        self.points = fit.reference_points
        self.spec = fit._record.spec
        self.state = fit._record.state
        self.units = self.spec.units.model_copy(update={name: readable(unit) for name, unit in self.spec.units})
        self.label = readable(self.spec.name) if label is None else label
        self.split_years = False
        self._makers = fit._record.table_makers()
        self._tables = dict(made or {})
        self._rows: dict[str, Rows] = {}

    def _made(self, name: str) -> Table:
        if name not in self._tables:
            self._tables[name] = self._makers[name]() if name in self._makers else Table((), ())
        return self._tables[name]

    def rows(self, name: str, **wanted: object) -> Rows:
        """Empty where the model has no such data."""
        if name not in self._rows:
            self._rows[name] = Rows.of(self._made(name))
        return self._rows[name].where(**wanted)

    @cached_property
    def parameters(self) -> Rows:
        """Without the random effects by size, which are shown as maps."""
        rows, problem = self.rows("parameters"), self.state.problem
        mapped = set(itertools.compress(problem.names, problem.by_size))
        return rows.take(np.array([name not in mapped for name in rows["name"]], bool)) if mapped else rows

    def table(self, name: str) -> pd.DataFrame:
        """The same in pandas, for what is not in the report of a plain fit."""
        return frame(self._made(name))

    def series(self, name: str, only: str | None) -> Iterator[tuple[str, Rows]]:
        """Each series of a table of fits to data, or only one."""
        found = {series: rows for (series,), rows in self.rows(name).groups("series")}
        if only is not None and only not in found:
            raise InputError(not_one_of(only, found, "series"))
        return ((series, rows) for series, rows in found.items() if only in (None, series))

    def year(self, ahead: int = 0) -> str:
        """The last year, or a later one, as the management tables write it."""
        return crab_year(self.spec.years[1] + ahead, split=self.split_years)

    def standard_error(self, point: str) -> float | None:
        error: float | None = self.summary.get("standard_errors", {}).get("reference_points", {}).get(point)
        return error

    @property
    def key(self) -> str:
        return self.label if self.fit.converged else f"{self.label} ({NOT_CONVERGED})"

    @property
    def yearly_quantities(self) -> list[str]:
        return self.state.problem.quantities.yearly

    def quantity_label(self, name: str) -> str:
        named = self.state.problem.quantities.all[name]
        return with_units(named.label, named.units)

    @property
    def biomass_name(self) -> str:
        if name := self.spec.spawning.quantity:
            return self.state.problem.quantities.all[name].label
        return "Mature male biomass" if counts_mature_males(self.spec) else "Spawning biomass"

    @property
    def biomass_label(self) -> str:
        return with_units(self.biomass_name, self.units.weight)

    @property
    def weight_each(self) -> str:
        """The units of an animal's weight: tonnes to a thousand animals are kilograms each."""
        return f"{self.units.weight} / {self.units.numbers}"

    @property
    def size_label(self) -> str:
        return with_units("Size", self.units.size)


def views_of(fits: Fit | Sequence[Fit], labels: Sequence[str] | None = None) -> list[View]:
    """Fits that would share a label are numbered."""
    listed = list(fits) if isinstance(fits, Sequence) else [fits]
    if not listed or not all(isinstance(fit, Fit) for fit in listed):
        raise InputError("expected a fit, or a list of fits")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(listed)):
        raise InputError(f"expected a list with one label for each of the {len(listed)} fits")
    names = [str(name) for name in labels or (readable(fit.summary["name"]) for fit in listed)]
    if max(Counter(names).values()) > 1:
        names = [f"{k}: {name}" for k, name in enumerate(names, 1)]
    return [View(fit, name) for fit, name in zip(listed, names, strict=True)]


def warning_of(views: Sequence[View]) -> str:
    """Where there are several fits, their keys say which did not converge."""
    return NOT_CONVERGED if len(views) == 1 and not views[0].fit.converged else ""


def groups(table: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
    """Of an analysis's table, in its own order."""
    if len(table) and columns:
        yield from table.groupby(list(columns), sort=False, dropna=False)
    elif len(table):
        yield (), table
