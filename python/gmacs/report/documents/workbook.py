"""The report's tables, and the tidy tables behind them, as a workbook with a sheet for each."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xlsxwriter

from gmacs.report.blocks import Listing
from gmacs.report.outline import NOTHING_FOUND, Outline
from gmacs.report.view import NOT_CONVERGED, View
from gmacs.report.wording import MISSING, Rounded, joined, printable, shortened
from gmacs.results.analysis import Analysis
from gmacs.results.tables import Row, Table

# Excel's limits.
_MOST_ROWS, _NAME_LETTERS, _CELL_LETTERS = 1_048_576, 31, 32_767
_NUMBER = re.compile(r"-?\d[\d,]*(?:\.(\d+))?(e[-+]\d+)?")


class _Book:
    def __init__(self, file: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(file, {"in_memory": True})
        self.bold = self.book.add_format({"bold": True})
        self.alarm = self.book.add_format({"bold": True, "font_color": "#B3261E"})
        looks = {"bold": True, "bottom": 1, "text_wrap": True}
        self.headings = [self.book.add_format(looks | {"align": side}) for side in ("right", "left")]
        self.number_formats: dict[str, Any] = {}
        self.contents = self.book.add_worksheet("Contents")
        self.listed: list[tuple[str, str, str]] = []
        self.taken = {"contents", "history"}  # Excel keeps the second for itself

    def sheet(self, name: str, section: str, title: str) -> Any:
        stem = " ".join(re.sub(r"[\[\]:*?/\\'\"]|[^\0-\uffff]", " ", printable(name)).split()) or "Table"
        name, count = shortened(stem, _NAME_LETTERS), 1
        while name.casefold() in self.taken:
            count += 1
            name = f"{shortened(stem, _NAME_LETTERS - 5)} {count}"
        self.taken.add(name.casefold())
        self.listed.append((name, section, title))
        return self.book.add_worksheet(name)

    def text(self, sheet: Any, row: int, column: int, text: str, look: Any = None) -> None:
        """Always as text, never as a formula or a link."""
        text = printable(text)[:_CELL_LETTERS]
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [look]))
        else:
            sheet.write_string(row, column, text, look)

    def heading(self, sheet: Any, row: int, columns: Sequence[str], words: Iterable[int]) -> None:
        left = set(words)
        for k, column in enumerate(columns):
            self.text(sheet, row, k, column, self.headings[k in left])
        sheet.freeze_panes(row + 1, 0)

    def listing(self, listing: Listing, section: str) -> None:
        """Numbers keep all their digits, and show as many as the report does."""
        sheet = self.sheet(listing.title, section, listing.title)
        self.text(sheet, 0, 0, listing.title, self.bold)
        self.text(sheet, 1, 0, listing.warning, self.alarm)
        self.heading(sheet, 2, listing.columns, listing.words)
        for r, row in enumerate(listing.rows, 3):
            for k, cell in enumerate(row):
                if k not in listing.words and (shown := _NUMBER.fullmatch(cell)):
                    value = cell.value if isinstance(cell, Rounded) else float(cell.replace(",", ""))
                    sheet.write_number(r, k, value, self._like(shown))
                elif cell not in ("", MISSING):
                    self.text(sheet, r, k, cell)
        self.text(sheet, len(listing.rows) + 4, 0, listing.note)
        for k, column in enumerate(listing.columns):
            longest = max(min(len(column), 18), *(len(row[k]) for row in listing.rows))
            sheet.set_column(k, k, min(longest + 3, 100))

    def _like(self, shown: re.Match[str]) -> Any:
        code = "#,##0" if "," in shown[0] else "0"
        code += ("." + "0" * len(shown[1]) if shown[1] else "") + "E+00" * bool(shown[2])
        if code not in self.number_formats:
            self.number_formats[code] = self.book.add_format({"num_format": code})
        return self.number_formats[code]

    def tidy(self, name: str, table: Table, warning: str) -> None:
        """The heading is the first row, unless there is a warning. A table too long for a sheet takes several."""
        top, length = int(bool(warning)), _MOST_ROWS - 2
        for start in range(0, len(table.rows) or 1, length):
            sheet = self.sheet(name, "Tidy tables", name)
            if warning:
                self.text(sheet, 0, 0, warning, self.alarm)
            words = (k for k, cell in enumerate(table.rows[0] if table.rows else ()) if isinstance(cell, str))
            self.heading(sheet, top, table.columns, words)
            sheet.set_column(0, len(table.columns) - 1, 16)
            for r, row in enumerate(table.rows[start : start + length], top + 1):
                self._row(sheet, r, row)

    def _row(self, sheet: Any, r: int, row: Row) -> None:
        for k, cell in enumerate(row):
            if isinstance(cell, bool | np.bool_):
                sheet.write_boolean(r, k, bool(cell))
            elif isinstance(cell, float | int | Real) and math.isfinite(cell):
                sheet.write_number(r, k, cell)
            elif cell is not None and cell == cell and cell != "":
                self.text(sheet, r, k, str(cell))

    def close(self, report: Outline) -> None:
        self.text(self.contents, 0, 0, joined([report.title, report.subtitle], ". "), self.bold)
        self.text(self.contents, 1, 0, report.warning, self.alarm)
        self.heading(self.contents, 2, ["Sheet", "Section", "Table"], range(3))
        self.contents.set_column(0, 2, 36)
        for r, (name, *about) in enumerate(self.listed, 3):
            self.contents.write_url(r, 0, f"internal:'{name}'!A1")
            self.text(self.contents, r, 0, name, self.book.get_default_url_format())
            for k, text in enumerate(about, 1):
                self.text(self.contents, r, k, text)
        self.book.close()


def _tidy_tables(views: Sequence[View], analyses: Mapping[str, Analysis]) -> Iterator[tuple[str, Table, bool]]:
    """Each with whether it can be relied on. Those of several fits are stacked, with a column for the model."""
    makers = [view.fit._record.table_makers() for view in views]
    for name in dict.fromkeys(name for each in makers for name in each):
        tables = {view.key: each[name]() for view, each in zip(views, makers, strict=True) if name in each}
        first = next(iter(tables.values()))
        if len(views) == 1:
            yield name, first, views[0].fit.converged
        else:
            rows = [(model, *row) for model, table in tables.items() for row in table.rows]
            yield name, Table(("model", *first.columns), rows), True
    for kind, analysis in analyses.items():
        yield from ((f"{kind}.{name}", table, analysis.converged) for name, table in analysis._tables.items())


def workbook(report: Outline, views: Sequence[View], analyses: Mapping[str, Analysis]) -> bytes:
    book = _Book(file := io.BytesIO())
    book.listing(report.summary, "Summary")
    remarks = [[remark] for remark in report.remarks or [NOTHING_FOUND]]
    book.listing(Listing("Needs attention", ["Warning"], remarks, warning=report.warning), "Summary")
    for title, items in report.sections:
        for item in items:
            if isinstance(item, Listing):
                book.listing(item, title)
    for name, table, converged in _tidy_tables(views, analyses):
        book.tidy(name, table, "" if converged else NOT_CONVERGED)
    book.close(report)
    return file.getvalue()
