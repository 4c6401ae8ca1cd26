"""CSV as spreadsheets and people save it: any usual delimiter, decimal mark, title or header case."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from gmacs.errors import Place
from gmacs.formats.writing import FORMULA_STARTS
from gmacs.spec import limits

_DELIMITERS = (",", ";", "\t", "|")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "\N{EN DASH}", "\N{EM DASH}"}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")


@dataclass
class Sheet:
    name: str
    delimiter: str
    header_line: int
    columns: list[str]
    rows: list[tuple[int, list[str]]]  # with their lines; a missing value is ""


def column_name(cell: str) -> str:
    cell = cell.strip().strip("#\"'").strip()
    return cell if re.fullmatch(r"[\d.,]+", cell) else re.sub(r"[\s.\-]+", "_", cell.casefold())


def _records(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise Place(name, reader.line_num).error(f"cannot be read as CSV: {error}") from None


def read_sheet(name: str, text: str, known: Collection[str]) -> Sheet:
    """The header is the early line that names the most known columns."""
    if text.count("\n") > limits.ROWS:
        raise Place(name).error(f"has more than {limits.ROWS:,} rows, which is the limit")
    lines = text.split("\n", 100)[:100]
    score, start, delimiter = max(
        (sum(column_name(cell) in known for cell in line[:100_000].split(each)), -k, each)
        for k, line in enumerate(lines)
        for each in _DELIMITERS
    )
    if score < 2:
        raise Place(name, 1).error(f"expected a header row with columns among: {', '.join(known)}")
    records = _records(name, "\n" * -start + text.split("\n", -start)[-1], delimiter)
    line, header = next(record for record in records if record[1])
    columns = [column_name(cell) for cell in header]
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise Place(name, line).error(f'the column "{column}" appears twice')
    sheet = Sheet(name, delimiter, line, columns, [])
    width = max(k for k, column in enumerate(columns, 1) if column)
    for line, raw in records:
        cells = [_cleaned(cell) for cell in raw]
        if (
            not any(cells)
            or cells[0].startswith("#")
            or (cells[0].casefold() == columns[0] and list(map(column_name, raw)) == columns)
        ):
            continue
        if any(cells[width:]) or (len(cells) < width and not text.endswith("\n") and line == text.count("\n") + 1):
            hint = (
                "; a decimal comma needs quotes or another delimiter" if delimiter == "," and len(cells) > width else ""
            )
            raise Place(name, line).error(f"found {len(cells)} values, but the header has {width} columns{hint}")
        sheet.rows.append((line, cells + [""] * (len(columns) - len(cells))))
    return sheet


def _cleaned(cell: str) -> str:
    cell = cell.strip()
    if cell.startswith("'") and cell.lstrip("' ").startswith(FORMULA_STARTS):
        return cell[1:]
    return "" if cell.casefold() in _MISSING else cell


def _tidied(cell: str) -> str:
    return _SPACED.sub("", cell.replace("\N{MINUS SIGN}", "-"))


def _mark_shown(cell: str) -> str | None:
    """The decimal mark that a number shows beyond doubt, if it does."""
    marks = [mark for mark in ".," if mark in cell]
    if len(marks) == 2:
        return max(marks, key=cell.rfind)
    if not marks or not _PLAIN.fullmatch(cell.replace(marks[0], "")):
        return None
    if cell.count(marks[0]) > 1:
        return {".": ",", ",": "."}[marks[0]] if _GROUPED[marks[0]].fullmatch(cell) else None
    return None if _GROUPED[marks[0]].fullmatch(cell) else marks[0]


class Numbers:
    """Reads a sheet's numbers with the one decimal mark that they show between them."""

    def __init__(self, sheet: Sheet, cells: Iterable[tuple[int, str]]) -> None:
        self.name = sheet.name
        shown: dict[str, tuple[int, str]] = {}
        for line, cell in cells:
            if mark := _mark_shown(_tidied(cell)):
                shown.setdefault(mark, (line, cell))
        if len(shown) == 2:
            (line, cell), (later, other) = sorted(shown.values())
            raise Place(self.name, later).error(
                f'"{other}" has another decimal mark than "{cell}" on line {line}; use one throughout'
            )
        self.mark = next(iter(shown), None)
        self._points_are_usual = sheet.delimiter != ";"

    def __call__(self, cell: str, line: int, column: str) -> float:
        text = _tidied(cell)
        if self.mark is None and _GROUPED["," if "," in text or self._points_are_usual else "."].fullmatch(text):
            raise Place(self.name, line).error(
                f'{column}: "{cell}" could hold a decimal mark or a thousands separator; write it without the separator, or with more decimals'
            )
        mark, group = (",", ".") if self.mark == "," else (".", ",")
        whole, *fraction = text.split(mark)
        text = ".".join([whole.replace(group, "") if _GROUPED[group].fullmatch(whole) else whole, *fraction])
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)) or abs(float(text)) > 1e100:
            raise Place(self.name, line).error(f'{column}: expected a number, found "{cell[:40]}"')
        return float(text)
