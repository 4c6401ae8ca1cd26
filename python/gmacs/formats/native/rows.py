"""A sheet's cells as the rows of one of the model's tables."""

from __future__ import annotations

from gmacs.errors import InputError
from gmacs.formats.faults import Faults, Level
from gmacs.formats.native.columns import Columns, headings_of
from gmacs.formats.native.names import Spellings, stray_series
from gmacs.formats.native.numbers import Numbers
from gmacs.formats.native.samples import BINS, Row, Rows, Samples
from gmacs.formats.native.sheets import Sheet, is_missing, read_sheet
from gmacs.formats.native.size_labels import Label, label_of, settled
from gmacs.formats.native.years import fishing_year, is_date
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import ROW_TYPES

# Tables in which a row without a value stands for an observation that was not made.
_WITH_GAPS = ("indices", "mortality", "readings", "covariates")
_YEARS = ("year", "release_year", "growth_year")
# Columns in which a blank has a meaning of its own, though people also leave one for "as above".
_WITH_DEFAULTS = (*PARTITIONS, "kind", "units", "timing", "years_at_liberty")


class TableReader:
    """Gives `rows`, the `places` that they came from, and `warnings`.

    It raises one error for all its faults; or, if it is given `faults`, adds to them and keeps the rows that are sound.
    """

    def __init__(
        self, table: str, name: str, text: str | Sheet, spellings: Spellings, faults: Faults | None = None
    ) -> None:
        self.table = table
        self.spellings = spellings
        self.warnings: list[str] = []
        self.faults = Faults()
        self.sheet = sheet = (
            read_sheet(name, text, headings_of(table), spellings.knows) if isinstance(text, str) else text
        )
        self.columns = columns = Columns(table, sheet, spellings)
        self.unread = [(sheet.place(sheet.header_line), note) for note in columns.unread]
        self.warnings += [place.say(note) for place, note in self.unread]
        self._labels: dict[str, Label] = dict(columns.labels)
        self._dates: list[tuple[int, str]] = []
        for message in columns.faults:
            self._fault(sheet.header_line, message)
        for line, message in sheet.faults:
            self._fault(line, message)
        rows = self._rows()
        self._look_for_slips(rows)
        if faults is not None:
            faults.extend(self.faults)
        elif self.faults:
            raise self.faults.error()
        self.rows = [{column: value for column, value in row.items() if column != BINS} for _, row in rows]
        self.places = [sheet.place(line) for line, _ in rows]

    def _fault(self, line: int, message: str) -> None:
        self.faults.add(Level.TABLE if line == self.sheet.header_line else Level.ROW, self.sheet.place(line), message)

    def _warn(self, line: int, message: str) -> None:
        if (warning := self.sheet.place(line).say(message)) not in self.warnings[-4:]:
            self.warnings.append(warning)

    def _rows(self) -> Rows:
        sheet, columns = self.sheet, self.columns
        numeric = [*(k for k, name in columns.used.items() if name not in self.spellings.declared), *columns.sizes]
        try:
            self.number = Numbers(sheet, ((line, cells[k]) for line, cells in sheet.rows for k in numeric))
        except InputError as error:
            self.faults.caught(Level.TABLE, sheet.place(None), error)
            return []
        read = [(line, row) for line, cells in sheet.rows if (row := self._row(line, cells)) is not None]
        # With a column misnamed, what the rows say together cannot be judged.
        if not self._fill_in(read) or columns.faults:
            return []
        if self.table != "compositions":
            return read
        labels = self._labels if columns.sizes else settled(self._labels)
        samples = Samples(labels, self.spellings, self._fault, self._warn, sheet.unit)
        return (
            samples.from_columns(read, sheet.header_line)
            if columns.sizes
            else samples.from_rows(read, whole=not self.faults)
        )

    def _row(self, line: int, cells: list[str]) -> Row | None:
        """None for one that is faulty, or has no observation."""
        row: Row = {}
        values: dict[str, float | None] = {}
        sound = True
        for k, column in (self.columns.used | self.columns.sizes).items():
            blank = is_missing(cell := cells[k]) and not self.spellings.knows(column, cell)
            try:
                if k in self.columns.sizes:
                    values[column] = None if blank else self.number(cell, line, column)
                elif not blank:
                    row[column] = self._cell(cell, line, column)
            except InputError as error:
                self.faults.caught(Level.ROW, self.sheet.place(line), error)
                row[column], sound = None, False
        present = self.columns.used.values()
        if "value" not in row and "value" in present:
            if self.table in _WITH_GAPS:
                self._warn(line, "has no value, so it is left out")
                return None
            if self.table == "compositions":
                row["value"] = 0.0
        if lacking := [column for column in self.columns.required if column not in row and column in present]:
            start = next(filter(None, cells))
            self._fault(line, f'{lacking[0]}: is missing from the row that starts with "{start[:40]}"')
        elif sound and values and set(values.values()) == {None}:
            self._fault(line, "has no value at any size")
        elif sound:
            return row | {"values": values} if values else row
        return None

    def _cell(self, cell: str, line: int, column: str) -> object:
        if column in self.spellings.declared:
            return self.spellings(column, cell)
        if column == "size" and self.table == "compositions":
            return self._size(cell, line)
        if column == "cv" and cell.endswith("%"):
            return self.number(cell[:-1].strip(), line, column) / 100
        try:
            year = fishing_year(cell) if column in _YEARS and not cell.isdecimal() else None
        except ValueError as error:
            raise self.sheet.place(line).error(f"{column}: {error}") from None
        if year and is_date(cell):
            self._dates.append((line, f'{column}: the date "{cell}" is read as {year}/{(year + 1) % 100:02}'))
        return year or self.number(cell, line, column)

    def _size(self, cell: str, line: int) -> str:
        """The name of its label."""
        label = self._labels.get(cell) or label_of(cell)
        if label is None or (label.shape == "edge" and not label.as_range and cell[0].isdecimal()):
            label = Label(
                "edge", self.number(cell, line, "size") if label is None or cell[-1].isdecimal() else label.size
            )
            cell = repr(label.size).removesuffix(".0")
        self._labels[cell] = label._replace(shape="midpoint") if self.columns.of_midpoints else label
        return cell

    def _fill_in(self, rows: Rows) -> bool:
        """Give each row the series, fleet and season that are left out. False if there is not just one."""
        found = True
        for column in sorted(self.columns.implied, key=["series", "fleet", "season", "release_season"].index):
            if column == "series" and len({tuple(map(row.get, ("fleet", "kind", "units"))) for _, row in rows}) > 1:
                reason = "the rows are of several fleets, kinds or units"
            else:
                choices = [self.spellings.only(column, row) for _, row in rows]
                for (_, row), names in zip(rows, choices, strict=True):
                    row[column] = names[0] if names else None
                if (several := next((names for names in choices if len(names) != 1), None)) is None:
                    continue
                reason = f"the model has {', '.join(several[:10]) or 'none'}"
            self._fault(self.sheet.header_line, f'the column "{column}" is missing, and {reason}')
            found = False
        return found

    def _look_for_slips(self, rows: Rows) -> None:
        if not rows and not self.faults:
            self._warn(self.sheet.header_line, "has no rows of data")
        for line, note in self._dates[:1]:
            more = f", as are {len(self._dates) - 1} more" if self._dates[1:] else ""
            self._warn(line, f"{note}, which a spreadsheet turns into that date{more}")
        if "series" in self.columns.required and "series" not in self.columns.implied:
            for line, message in stray_series(rows, self.spellings.declared["series"], self.table):
                self._warn(line, message)
        self._look_for_blanks(rows)
        if self.table == "catch":
            self._look_for_gaps(rows)
        if self.table not in ("catch", "compositions", *_WITH_GAPS):
            return
        seen: dict[object, int] = {}
        for line, row in rows:
            measured = ("value", "cv", "sd", "effort", "sizes", "values", "sample_size")
            first = seen.setdefault(tuple(item for item in row.items() if item[0] not in measured), line)
            if first != line and self.table == "covariates":
                self._fault(line, f"this year already has a value, on {self.sheet.unit} {first}")
            elif first != line:
                self._warn(line, f"repeats the observation on {self.sheet.unit} {first}; both are fitted")

    def _look_for_blanks(self, rows: Rows) -> None:
        """Blank cells in a series whose other rows say something that a blank does not."""
        fields = ROW_TYPES[self.table].model_fields
        for column in _WITH_DEFAULTS:
            # Where there is one sex, shell or area, its name and "all" are the same.
            same = column in PARTITIONS and len(self.spellings.declared[column]) <= 2
            if column not in fields or fields[column].is_required() or same:
                continue
            default = fields[column].default
            said = {row["series"]: row[column] for _, row in rows if row.get(column, default) != default}
            blanks: dict[str, list[int]] = {}
            for line, row in rows:
                if column not in row and row["series"] in said:
                    blanks.setdefault(row["series"], []).append(line)
            for series, (first, *others) in blanks.items():
                more = f" and in {len(others)} more" if others else ""
                self._warn(
                    first,
                    f'{column}: is blank here{more}, which is read as "{default}", though "{series}" has '
                    f'"{said[series]}" in other rows; fill in each, with "{default}" where that is meant',
                )

    def _look_for_gaps(self, rows: Rows) -> None:
        def event(row: Row) -> object:
            return row["fleet"], row["year"], row["season"]

        informed = {event(row) for _, row in rows if "value" in row or "effort" in row}
        for line, row in rows:
            if event(row) not in informed:
                self._warn(line, "has no value or effort, so the fleet fishes with no catch to fit; 0 means no fishing")
