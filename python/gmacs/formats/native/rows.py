"""A sheet's cells as the rows of one of the model's tables."""

from __future__ import annotations

import difflib
import re

from gmacs.errors import InputError, Place, not_one_of
from gmacs.formats.native.names import Spellings, stray_series
from gmacs.formats.native.numbers import Numbers
from gmacs.formats.native.samples import BINS, Row, Rows, check_sizes, gathered, with_values
from gmacs.formats.native.sheets import is_missing, read_sheet
from gmacs.spec.data import ROW_TYPES

_SIZE = re.compile(r"\d+([.,]\d+)?")
_IN_FILES = {"sizes": "size", "values": "value"}
# Tables in which a row without a value stands for an observation that was not made.
_WITH_GAPS = ("indices", "mortality", "covariates")


def columns_of(table: str) -> list[str]:
    names = [_IN_FILES.get(name, name) for name in ROW_TYPES[table].model_fields] + [BINS] * (table == "compositions")
    order = ("series", "name", "release_year", "release_season", "release_area", "year", "season", "fleet")
    return [name for name in order if name in names] + [name for name in names if name not in order]


class TableReader:
    """Gives `rows`, the `places` that they came from, and `warnings`."""

    def __init__(self, table: str, name: str, text: str, spellings: Spellings) -> None:
        self.table = table
        self.spellings = spellings
        self.warnings: list[str] = []
        self.sheet = sheet = read_sheet(name, text, columns_of(table), spellings.knows)
        self.sizes = {
            k: float(column.replace(",", "."))
            for k, column in enumerate(sheet.columns)
            if table == "compositions" and _SIZE.fullmatch(column)
        }
        self.required = [
            _IN_FILES.get(column, column)
            for column, field in ROW_TYPES[table].model_fields.items()
            if field.is_required() and not (self.sizes and column in _IN_FILES)
        ]
        self.used = self._columns()
        numeric = [*(k for k, column in self.used if column not in spellings.declared), *self.sizes]
        self.number = Numbers(sheet, ((line, cells[k]) for line, cells in sheet.rows for k in numeric))

        rows = [(line, row) for line, cells in sheet.rows if (row := self._row(line, cells))]
        if table == "compositions":
            rows = rows if self.sizes else gathered(name, rows)
            check_sizes(name, rows)
        self._look_for_slips(rows)
        self.rows = [{column: value for column, value in row.items() if column != BINS} for _, row in rows]
        self.places = [Place(name, line) for line, _ in rows]

    def _error(self, line: int, message: str) -> InputError:
        return Place(self.sheet.name, line).error(message)

    def _warn(self, line: int, message: str) -> None:
        self.warnings.append(Place(self.sheet.name, line).say(message))

    def _columns(self) -> list[tuple[int, str]]:
        known, columns, line = columns_of(self.table), self.sheet.columns, self.sheet.header_line
        absent = [column for column in known if column not in columns]
        for k, column in enumerate(columns):
            if column and column not in known and k not in self.sizes:
                if difflib.get_close_matches(column, absent, cutoff=0.7):
                    raise self._error(line, not_one_of(column, absent, "column"))
                self._warn(line, f'the column "{column}" is not one of this table\'s, and is not read')
        needed = self.required + ["value"] * (self.table == "catch" and "effort" in absent)
        if lacking := [column for column in needed if column in absent]:
            raise self._error(line, f'the column "{lacking[0]}" is missing')
        if self.sizes and ("size" in columns or "value" in columns):
            raise self._error(line, "expected either size and value columns, or a column for each size")
        if len(set(self.sizes.values())) < len(self.sizes):
            raise self._error(line, "two columns are for the same size")
        return [(k, column) for k, column in enumerate(columns) if column in known]

    def _row(self, line: int, cells: list[str]) -> Row | None:
        row: Row = {}
        for k, column in self.used:
            if is_missing(cell := cells[k]) and not self.spellings.knows(column, cell):
                continue
            named = column in self.spellings.declared
            row[column] = self.spellings(column, cell) if named else self.number(cell, line, column)
        if "value" not in row and self.table in _WITH_GAPS:
            self._warn(line, "has no value, so it is left out")
            return None
        if lacking := [column for column in self.required if column not in row]:
            start = next(filter(None, cells))
            raise self._error(line, f'{lacking[0]}: is missing from the row that starts with "{start[:40]}"')
        if not self.sizes:
            return row
        filled = [k for k in self.sizes if not is_missing(cells[k])]
        if not filled:
            raise self._error(line, "has no value at any size")
        return with_values(row, {self.sizes[k]: self.number(cells[k], line, self.sheet.columns[k]) for k in filled})

    def _look_for_slips(self, rows: Rows) -> None:
        if not rows:
            self._warn(self.sheet.header_line, "has no rows of data")
        if "series" in self.required:
            for line, message in stray_series(rows, self.spellings.declared["series"], self.table):
                self._warn(line, message)
        if self.table == "catch":
            self._look_for_gaps(rows)
        if self.table not in ("catch", "compositions", *_WITH_GAPS):
            return
        seen: dict[object, int] = {}
        for line, row in rows:
            measured = ("value", "cv", "effort", "sizes", "values", "sample_size")
            first = seen.setdefault(tuple(item for item in row.items() if item[0] not in measured), line)
            if first != line and self.table == "covariates":
                raise self._error(line, f"this year already has a value, on line {first}")
            if first != line:
                self._warn(line, f"repeats the observation on line {first}; both are fitted")

    def _look_for_gaps(self, rows: Rows) -> None:
        def event(row: Row) -> object:
            return row["fleet"], row["year"], row["season"]

        informed = {event(row) for _, row in rows if "value" in row or "effort" in row}
        for line, row in rows:
            if event(row) not in informed:
                self._warn(line, "has no value or effort, so the fleet fishes with no catch to fit; 0 means no fishing")
