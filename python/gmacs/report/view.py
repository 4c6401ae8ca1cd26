"""A fit as the charts and tables read it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from gmacs.errors import InputError, not_one_of
from gmacs.management.determinations import counts_mature_males, crab_year
from gmacs.report.wording import joined, readable, with_units
from gmacs.results.fit import Fit
from gmacs.spec.base import PARTITIONS

NOT_CONVERGED = "NOT CONVERGED"


class View:
    """Makes each table once."""

    def __init__(self, fit: Fit, label: str | None = None) -> None:
        self.fit = fit
        self.summary = fit.summary
        self.points = fit.reference_points
        self.spec = fit._record.spec
        self.state = fit._record.state
        self.units = self.spec.units.model_copy(update={name: readable(unit) for name, unit in self.spec.units})
        self.label = readable(self.spec.name) if label is None else label
        self.split_years = False
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        """Empty where the model has no such data."""
        if name not in self._tables:
            self._tables[name] = self.fit.table(name) if name in self.fit.table_names else pd.DataFrame()
        return self._tables[name]

    def rows(self, name: str, **wanted: object) -> pd.DataFrame:
        table = self.table(name)
        for column, value in wanted.items():
            table = table[table[column] == value] if len(table) else table
        return table

    def series(self, name: str, only: str | None) -> Iterator[tuple[str, pd.DataFrame]]:
        """Each series of a table of fits to data, or only one."""
        found = {series: rows for (series,), rows in groups(self.table(name), ["series"])}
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
    """In the table's own order."""
    if len(table) and columns:
        yield from table.groupby(list(columns), sort=False, dropna=False)
    elif len(table):
        yield (), table


def varying(table: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    return [column for column in columns if column in table and table[column].nunique() > 1]


def parts(table: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """The table split by those of the columns that differ within it, each part with its name."""
    differing = varying(table, columns)
    for values, rows in groups(table, differing):
        yield joined(map(_named, differing, values), " "), rows


def _named(column: str, value: str) -> str:
    if value == "all":
        return {"sex": "all sexes", "area": "all areas"}.get(column, f"any {column}")
    return {"shell": f"{value} shell", "season": f"season {value}"}.get(column, value)


def telling(table: pd.DataFrame, value: str, along: Sequence[str]) -> list[str]:
    """The partitions on which a value depends: without shell, say, where old and new shells are alike."""
    kept = varying(table, PARTITIONS)
    table = table.assign(**{value: table[value].round(10)}) if kept else table
    for partition in reversed(kept.copy()):
        others = [each for each in kept if each != partition]
        if table.groupby([*others, *along], sort=False)[value].nunique().max() <= 1:
            kept = others
    return kept
