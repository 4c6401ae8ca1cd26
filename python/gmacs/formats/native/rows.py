"""A sheet's cells as the rows of one of the model's tables."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from typing import Any

from gmacs.errors import Place, not_one_of
from gmacs.formats.native.sheets import Numbers, Sheet, read_sheet
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import ROW_TYPES

Row = dict[str, Any]
_WORDS = ("kind", "units", "prediction")
_NAMES = (
    "series",
    "name",
    "season",
    "release_season",
    "release_area",
    "fleet",
    "sample",
    "catchability_of",
    "extra_cv_from",
    *PARTITIONS,
)
_BIN = re.compile(r"\d+([.,]\d+)?")


def columns_of(table: str) -> list[str]:
    """In a file, a composition has a row for each size."""
    names = [{"sizes": "size", "values": "value"}.get(name, name) for name in ROW_TYPES[table].model_fields]
    order = ("series", "name", "release_year", "release_season", "release_area", "year", "season", "fleet")
    return [name for name in order if name in names] + [name for name in names if name not in order]


class TableReader:
    """`spellings` gives the model's own spelling of each name, by its lower case."""

    def __init__(self, table: str, name: str, text: str, spellings: Mapping[str, str]) -> None:
        self.table = table
        self.spellings = spellings
        self.warnings: list[str] = []
        self.sheet = sheet = read_sheet(name, text, columns_of(table))
        self.bins = [k for k, column in enumerate(sheet.columns) if table == "compositions" and _BIN.fullmatch(column)]
        self.used = self._check_columns(sheet)
        numeric = [k for k, column in self.used if column not in _WORDS + _NAMES] + self.bins
        self.number = Numbers(sheet, ((line, cells[k]) for line, cells in sheet.rows for k in numeric))
        found = [(line, self._row(line, cells)) for line, cells in sheet.rows]
        if table == "compositions":
            found = self._samples(found)
        elif table in ("catch", "indices", "mortality", "covariates"):
            found = self._observed(found)
        self.rows = [row for _, row in found]
        self.places = [Place(name, line) for line, _ in found]

    def _check_columns(self, sheet: Sheet) -> list[tuple[int, str]]:
        known, place = columns_of(self.table), Place(sheet.name, sheet.header_line)
        absent = [column for column in known if column not in sheet.columns]
        for k, column in enumerate(sheet.columns):
            if column and column not in known and k not in self.bins:
                if difflib.get_close_matches(column, absent, cutoff=0.7):
                    raise place.error(not_one_of(column, absent, "column"))
                self.warnings.append(place.say(f'the column "{column}" is not one of this table\'s, and is not read'))
        fields = ROW_TYPES[self.table].model_fields
        required = [name for name in absent if (fields[name].is_required() if name in fields else not self.bins)]
        if required:
            raise place.error(f'the column "{required[0]}" is missing')
        return [(k, column) for k, column in enumerate(sheet.columns) if column in known]

    def _row(self, line: int, cells: list[str]) -> Row:
        row: Row = {}
        for k, column in self.used:
            if not (cell := cells[k]):
                continue
            if column in _WORDS:
                row[column] = cell.casefold()
            elif column in _NAMES:
                # A spreadsheet writes season 2 as 2.0.
                row[column] = re.sub(r"^(\d+)[.,]0+$", r"\1", cell) if "season" in column else cell
                row[column] = self.spellings.get(row[column].casefold(), row[column])
            else:
                row[column] = self.number(cell, line, column)
        if self.bins:
            filled = [k for k in self.bins if cells[k]]
            row["sizes"] = [float(self.sheet.columns[k].replace(",", ".")) for k in filled]
            row["values"] = [self.number(cells[k], line, self.sheet.columns[k]) for k in filled]
        return row

    def _observed(self, found: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
        """A survey without a value did not happen; a catch without one did."""
        seen: dict[object, int] = {}
        for line, row in found:
            first = seen.setdefault(
                tuple(item for item in row.items() if item[0] not in ("value", "cv", "effort")), line
            )
            if first != line and self.table == "covariates":
                raise Place(self.sheet.name, line).error(f"this year already has a value, on line {first}")
            if first != line:
                self.warnings.append(
                    Place(self.sheet.name, line).say(f"repeats the observation on line {first}; both are fitted")
                )
            if "value" not in row and self.table != "catch":
                self.warnings.append(Place(self.sheet.name, line).say("has no value, so it is left out"))
        return [(line, row) for line, row in found if "value" in row or self.table == "catch"]

    def _samples(self, found: list[tuple[int, Row]]) -> list[tuple[int, Row]]:
        if self.bins:
            return found
        parts: dict[object, tuple[int, Row, dict[float, float]]] = {}
        for line, row in found:
            place = Place(self.sheet.name, line)
            for column in ("size", "value"):
                if column not in row:
                    raise place.error(f"{column}: is missing")
            size, value = row.pop("size"), row.pop("value")
            first, described, values = parts.setdefault(
                tuple(item for item in row.items() if item[0] != "sample_size"), (line, row, {})
            )
            if size in values:
                raise place.error(
                    f'size: {size:g} appears twice in the sample of line {first}; tell samples apart with a "sample" column'
                )
            if row.get("sample_size") != described.get("sample_size"):
                raise place.error(f"sample_size: differs from line {first}, which is of the same sample")
            values[size] = value
        self._check_bins(list(parts.values()))
        return [
            (line, row | {"sizes": sorted(values), "values": [values[size] for size in sorted(values)]})
            for line, row, values in parts.values()
        ]

    def _check_bins(self, parts: list[tuple[int, Row, dict[float, float]]]) -> None:
        """A size left out for being empty would silently widen the bin below it."""

        def kind(row: Row) -> object:
            return tuple(row.get(column) for column in ("series", *PARTITIONS))

        widest = {kind(row): values for _, row, values in sorted(parts, key=lambda part: len(part[2]))}
        for line, row, values in parts:
            if set(values) < set(widest[kind(row)]):
                lacking = min(set(widest[kind(row)]) - set(values))
                raise Place(self.sheet.name, line).error(
                    f"size: this sample lacks {lacking:g}, which others of its series have; list it with a zero, or give other bins a series of their own"
                )
