"""The small yearly tables that a user keeps beside a model: past specifications, past biomass, a survey, catches."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from gmacs.errors import InputError, Place, not_one_of
from gmacs.formats.native.numbers import Numbers
from gmacs.formats.native.sheets import Sheet, is_missing
from gmacs.formats.native.tables import opened, path_and_sheet, sheet_in
from gmacs.formats.native.years import fishing_year
from gmacs.formats.text import Inputs

if TYPE_CHECKING:
    import pandas as pd

Kept: TypeAlias = "str | PathLike[str] | pd.DataFrame"
_REMARKS = ("note", "notes", "comment", "comments", "source", "model")


class Line(NamedTuple):
    """A row's year, and those of its other cells that are not blank."""

    place: Place
    year: int
    numbers: dict[str, float]
    words: dict[str, str]


class YearlyTable(NamedTuple):
    name: str
    lines: list[Line]
    split_years: bool  # they are written as 2019/20
    warnings: list[str]

    def by_year(self) -> dict[int, Line]:
        found: dict[int, Line] = {}
        for line in self.lines:
            if (first := found.setdefault(line.year, line)) is not line:
                raise line.place.error(
                    f"the year {line.year} is also on {first.place.unit} {first.place.line}; expected one row a year"
                )
        return dict(sorted(found.items()))


def _sheet(source: Kept, what: str, known: Collection[str], inputs: Inputs) -> Sheet:
    if isinstance(source, str | PathLike):
        file, wanted = path_and_sheet(str(source))
        sheet = sheet_in(Path(file), wanted, what, known, inputs)
    elif hasattr(source, "to_csv"):
        sheet = opened(source, what, known, inputs, Place(what))
    else:
        raise InputError(f"{what}: expected a file or a data frame, found {type(source).__name__}")
    for line, fault in sheet.faults:
        raise sheet.place(line).error(fault)
    return sheet


def _year(cell: str, place: Place) -> tuple[int, bool]:
    """With whether it was written as two years."""
    if re.fullmatch(r"\d{4}(\.0+)?", cell):
        return int(cell[:4]), False
    try:
        year = fishing_year(cell)
    except ValueError as error:
        raise place.error(f"year: {error}") from None
    if year is None:
        raise place.error(f'year: expected a year such as 2019 or 2019/20, found "{cell[:40]}"')
    return year, True


def read_yearly(
    source: Kept,
    what: str,
    inputs: Inputs,
    numbers: Collection[str],
    words: Collection[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> YearlyTable:
    """Every table has a year, and no number in it is negative. `aliases` are other names for columns."""
    aliases = {"crab_year": "year", "season": "year", "unit": "units", **(aliases or {})}
    known = ["year", *numbers, *words]
    sheet = _sheet(source, what, [*known, *aliases], inputs)
    header = sheet.place(sheet.header_line)
    # A column's own name comes before an alias of it.
    columns = [each if aliases.get(each) in sheet.columns else aliases.get(each, each) for each in sheet.columns]
    if twice := [each for each in known if columns.count(each) > 1]:
        raise header.error(f"two columns stand for {twice[0]}")
    if "year" not in columns or not sheet.rows:
        raise header.error('expected a column "year", and a row for each year')
    unread = [each for each in columns if each and each not in (*known, *_REMARKS)]
    warnings = [header.say(f"not read: {not_one_of(each, known, 'column')}") for each in unread]
    rows = [
        (line, {column: cell for column, cell in zip(columns, cells, strict=True) if not is_missing(cell)})
        for line, cells in sheet.rows
    ]
    number = Numbers(sheet, ((line, row[each]) for line, row in rows for each in numbers if each in row))
    lines, split = [], False
    for line, row in rows:
        place = sheet.place(line)
        year, is_split = _year(row.get("year", ""), place)
        values = {each: number(row[each], line, each) for each in numbers if each in row}
        if negative := [each for each, value in values.items() if value < 0]:
            raise place.error(f"{negative[0]}: expected a number that is not negative, found {row[negative[0]]}")
        lines.append(Line(place, year, values, {each: row[each] for each in words if each in row}))
        split |= is_split
    return YearlyTable(sheet.name, lines, split, warnings)
