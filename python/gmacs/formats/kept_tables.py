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
from gmacs.formats.text import Inputs

if TYPE_CHECKING:
    import pandas as pd

Kept: TypeAlias = "str | PathLike[str] | pd.DataFrame"
_YEAR = re.compile(r"(\d{4})(?:\.0+|\s*[/\-\N{EN DASH}]\s*(\d\d|\d{4}))?")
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
        place, written = sheet.place(line), _YEAR.fullmatch(row.get("year", ""))
        if not written or (written[2] and not str(int(written[1]) + 1).endswith(written[2])):
            raise place.error(f'year: expected a year such as 2019 or 2019/20, found "{row.get("year", "")[:40]}"')
        values = {each: number(row[each], line, each) for each in numbers if each in row}
        if negative := [each for each, value in values.items() if value < 0]:
            raise place.error(f"{negative[0]}: expected a number that is not negative, found {row[negative[0]]}")
        lines.append(Line(place, int(written[1]), values, {each: row[each] for each in words if each in row}))
        split |= bool(written[2])
    return YearlyTable(sheet.name, lines, split, warnings)
