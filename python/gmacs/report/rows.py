"""A table as a fit's own charts read it. pandas would do, but importing it takes as long as a small fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmacs.core.inputs import Array
from gmacs.report.panel import floats
from gmacs.report.wording import joined
from gmacs.results.tables import Table
from gmacs.spec.base import PARTITIONS

Column: TypeAlias = NDArray[Any]
Positions: TypeAlias = NDArray[np.intp]


class _Columns:
    """Each becomes an array when it is first read. A missing number is NaN, and missing text is None."""

    def __init__(self, cells: Mapping[str, Sequence[Any] | Column]) -> None:
        self.cells = cells
        self._arrays: dict[str, Column] = {}
        self._codes: dict[str, tuple[Positions, int]] = {}

    def array(self, name: str) -> Column:
        if name not in self._arrays:
            kinds = set(map(type, cells := self.cells[name]))
            is_text = any(issubclass(kind, str) for kind in kinds)
            self._arrays[name] = np.array(cells, object if is_text else float if type(None) in kinds else None)
        return self._arrays[name]

    def codes(self, name: str) -> tuple[Positions, int]:
        """A number for each cell, the same for equal cells; and how many different ones there are."""
        if name not in self._codes:
            if (array := self.array(name)).dtype == object:
                cells = array.tolist()
                numbers = {cell: k for k, cell in enumerate(dict.fromkeys(cells))}
                self._codes[name] = np.fromiter(map(numbers.__getitem__, cells), np.intp), len(numbers)
            else:
                distinct, codes = np.unique(array, return_inverse=True)
                self._codes[name] = codes, len(distinct)
        return self._codes[name]


class Rows:
    """Some of a table's rows. `rows["year"]` is a column."""

    def __init__(self, columns: _Columns, positions: Positions) -> None:
        self._columns, self._positions = columns, positions

    @staticmethod
    def of(table: Table) -> Rows:
        cells = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
        return Rows(_Columns(dict(zip(table.columns, cells, strict=True))), np.arange(len(table.rows)))

    def __len__(self) -> int:
        return len(self._positions)

    def __contains__(self, column: str) -> bool:
        return column in self._columns.cells

    def __getitem__(self, column: str) -> Column:
        return self._columns.array(column)[self._positions]

    def numbers(self, *columns: str) -> Array:
        """A row for each of these columns."""
        return floats([self[column] for column in columns])

    def has(self, column: str) -> bool:
        """Whether the column holds any number."""
        return not np.isnan(self[column]).all()

    def take(self, chosen: Column | slice) -> Rows:
        """By a mask, positions or a slice."""
        return Rows(self._columns, self._positions[chosen])

    def where(self, **wanted: object) -> Rows:
        rows = self
        for column, value in wanted.items():
            rows = rows.take(rows[column] == value) if len(rows) else rows
        return rows

    def sorted_by(self, *columns: str) -> Rows:
        """Rows that tie keep their order."""
        return self.take(np.lexsort([self[column] for column in reversed(columns)]))

    def grouping(self, columns: Sequence[str]) -> tuple[Positions, Positions]:
        """The first row of each group that is alike in these columns, in the table's order; and each row's group."""
        keys = np.zeros(len(self), np.int64)
        for codes, count in map(self._columns.codes, columns if len(self) else ()):
            keys = keys * count + codes[self._positions]
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return firsts[order], np.argsort(order)[groups]

    def groups(self, *columns: str) -> Iterator[tuple[tuple[Any, ...], Rows]]:
        """Each with its values in these columns."""
        firsts, groups = self.grouping(columns)
        ordered, ends = self._positions[np.argsort(groups, kind="stable")], np.bincount(groups).cumsum().tolist()
        values = [self.take(firsts)[column].tolist() for column in columns if len(self)]
        for k, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
            yield tuple(each[k] for each in values), Rows(self._columns, ordered[start:end])

    def firsts(self, *columns: str) -> Rows:
        """The first row of each group."""
        return self.take(self.grouping(columns)[0])

    def totals(self, by: Sequence[str], *summed: str) -> Rows:
        """A row for each group, with the sums of some columns and the `count` of its rows."""
        firsts, groups = self.grouping(by)
        cells = {column: self[column][firsts] for column in by} | {"count": np.bincount(groups)}
        cells |= {column: np.bincount(groups, self[column]) for column in summed}
        return Rows(_Columns(cells), np.arange(len(firsts)))

    def varying(self, columns: Sequence[str]) -> list[str]:
        """Those with more than one value."""
        present = (column for column in columns if column in self)
        return [name for name in present if sum(cell is not None and cell == cell for cell in set(self[name])) > 1]

    def parts(self, columns: Sequence[str]) -> Iterator[tuple[str, Rows]]:
        """Split by those of the columns that vary, each part with its name."""
        differing = self.varying(columns)
        for values, rows in self.groups(*differing):
            yield joined(map(_named, differing, values), " "), rows

    def alike(self, values: Array, within: Sequence[str]) -> bool:
        """Whether the values, one for each row, are the same throughout each group. Missing ones do not count."""
        known = ~np.isnan(values)
        firsts, groups = self.take(known).grouping(within)
        return bool((values[known] == values[known][firsts[groups]]).all())

    def telling(self, values: Array, along: Sequence[str]) -> list[str]:
        """The partitions on which the values depend: without shell, say, where old and new shells are alike."""
        kept, rounded = self.varying(PARTITIONS), values.round(10)
        for partition in reversed(kept.copy()):
            others = [each for each in kept if each != partition]
            if self.alike(rounded, [*others, *along]):
                kept = others
        return kept


def _named(column: str, value: str) -> str:
    if value == "all":
        return {"sex": "all sexes", "area": "all areas"}.get(column, f"any {column}")
    return {"shell": f"{value} shell", "season": f"season {value}"}.get(column, value)
