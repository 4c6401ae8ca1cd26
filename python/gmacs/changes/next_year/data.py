"""New rows of data joined to the old, and the rows that are still lacking."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gmacs.changes.next_year.notes import Notes
from gmacs.changes.rows import by_observation, by_series, dated, revision, series_of, when
from gmacs.changes.wording import counted, value_text
from gmacs.errors import InputError, not_one_of
from gmacs.spec.base import Node
from gmacs.spec.data import OBSERVED, ROW_TYPES, CovariateRow, IncrementRow
from gmacs.spec.formulas import WithFormula
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Covariate
from gmacs.spec.tree import Tree

NewRows = Mapping[str, Sequence[Node]]


def with_rows(spec: Spec, new: NewRows, notes: Notes) -> Spec:
    """A new row for an observation that the model has takes the old one's place. Others follow their series' last."""
    for table in new:
        if table not in ROW_TYPES:
            raise InputError(not_one_of(table, ROW_TYPES, "table"))
    tables = {table: _joined(table, spec, rows, notes) for table, rows in new.items() if rows}
    return spec.model_copy(update={"data": spec.data.model_copy(update=tables)})


def _joined(table: str, spec: Spec, new: Sequence[Any], notes: Notes) -> tuple[Any, ...]:
    old = getattr(spec.data, table)
    old_series = by_series(old)
    # By the identity of an old row: what stands in its place, and what follows it.
    instead: dict[int, list[Any]] = {}
    after: dict[int, list[Any]] = {}
    at_the_end = []
    for series, rows in by_series(new).items():
        years, subject = {row.year for row in rows}, f"{table}.{series}"
        known = by_observation((row for row in old_series.get(series, ()) if row.year in years), spec)
        added, repeated = [], []
        for observation, given in by_observation(rows, spec).items():
            had = known.get(observation, [])
            if len(given) > max(len(had), 1) and table not in ("increments", "size_tags", "area_tags"):
                notes.needs.append(f"{subject} is given {len(given)} times for {dated(given[0])}: keep one of the rows")
            if not had or isinstance(given[0], IncrementRow):
                repeated += given[: len(had)]
                added += given[len(had) :]
            elif how := revision(had, given):
                instead |= {id(row): [] for row in had} | {id(had[0]): given}
                notes.changes.append(f"{subject}: revised {dated(given[0])}: {how}")
            else:
                repeated += given
        if added:
            notes.changes.append(f"{subject}: added {counted(len(added), 'row')}{when(added)}")
        if repeated:
            notes.changes.append(f"{subject}: already had {counted(len(repeated), 'row')}{when(repeated)}")
        if series in old_series:
            after[id(old_series[series][-1])] = added
        else:
            at_the_end += added
            if table in OBSERVED and series not in getattr(spec, table):
                notes.needs.append(f"{subject} is a new series, with the default options: check its name, and give any")
    joined = [each for row in old for each in (*instead.get(id(row), [row]), *after.get(id(row), ()))]
    return (*joined, *at_the_end)


def lacking_rows(before: Spec, after: Spec) -> Iterator[str]:
    """A series that reached the end should have another year. That may be a survey after the last year."""
    last = before.years[1]
    for table in OBSERVED:
        if table in ("increments", "size_tags"):
            continue
        ends = {(row.series, row.selectors()): row for row in _recent(before, table, last)}
        present = {(row.series, row.selectors(), row.year) for row in _recent(after, table, last)}
        lacking = [row.changed(year=row.year + 1) for part, row in ends.items() if (*part, row.year + 1) not in present]
        for series, rows in by_series(lacking).items():
            unless = "; without a row of catch, the fleet does not fish" * (table == "catch")
            yield f"{table}.{series} has no row for {', '.join(map(dated, rows))}{unless}"


def _recent(spec: Spec, table: str, since: int) -> list[Any]:
    return sorted((row for row in getattr(spec.data, table) if (row.year or 0) >= since), key=lambda row: row.year)


def with_covariates_carried(before: Spec, after: Spec, notes: Notes) -> Spec:
    """A covariate that reached the end, allowing for its lag, keeps its last value unless a new one was given."""
    if not before.data.covariates:
        return after
    tree, last = Tree(after), before.years[1]
    formulas = (node.parsed_formula for node in tree.of_type(WithFormula))
    used = {node.name for node in tree.of_type(Covariate)} | {name for each in formulas if each for name in each.names}
    lags = {node.name: node.lag for node in sorted(tree.of_type(Covariate), key=lambda node: node.lag)}
    since = last - max(lags.values(), default=0)
    ends = {
        (row.name, row.season): row.year
        for row in _recent(before, "covariates", since)
        if row.name in used and row.year + lags.get(row.name, 0) >= last
    }
    latest = {(row.name, row.season): row for row in _recent(after, "covariates", since)}
    carried: list[CovariateRow] = [
        row.model_copy(update={"year": row.year + 1})
        for part, end in ends.items()
        if (row := latest[part]).year == end <= last + 1
    ]
    for row in carried:
        name = series_of(row) + (f" in {row.season}" if row.season else "")
        notes.needs.append(f"covariates.{name} has no value for {row.year}, so it stays at {value_text(row.value)}")
    return with_rows(after, {"covariates": carried}, Notes())
