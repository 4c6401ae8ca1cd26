"""CSV as spreadsheets and people save it: any usual delimiter, title, header case or comment."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from gmacs.errors import Place
from gmacs.spec import limits
from gmacs.writing import FORMULA_STARTS

_DELIMITERS = (",", ";", "\t", "|")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "\N{EN DASH}", "\N{EM DASH}"}
# Not a spreadsheet's error, such as #REF! or #N/A.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|```")
_TITLE_LINES = 100
_MOST_COLUMNS = limits.SIZE_CLASSES + 500


@dataclass
class Sheet:
    name: str
    delimiter: str
    header_line: int
    columns: list[str]
    rows: list[tuple[int, list[str]]]  # with their lines


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def column_name(cell: str) -> str:
    cell = cell.strip().strip("#\"'").strip()
    return cell if re.fullmatch(r"[\d.,]+", cell) else re.sub(r"[\s.\-]+", "_", cell.casefold())


def read_sheet(name: str, text: str, known: Collection[str], is_name: Callable[[str, str], bool]) -> Sheet:
    """`is_name` tells, from its column, whether a cell that looks like a comment is one of the model's names."""
    if text.count("\n") > limits.ROWS:
        raise Place(name).error(f"has more than {limits.ROWS:,} rows, which is the limit")
    skipped, delimiter = _header(name, text, known)
    records = _records(name, "\n" * skipped + text.split("\n", skipped)[-1], delimiter)
    line, header = next(record for record in records if record[1])
    columns = [column_name(cell) for cell in header]
    # Excel can pad every row with thousands of empty columns.
    width = max((k for k, column in enumerate(columns, 1) if column), default=0)
    if not 0 < width <= _MOST_COLUMNS:
        raise Place(name, line).error(f"expected a header row with up to {_MOST_COLUMNS} columns")
    if width * text.count("\n") > limits.CELLS:
        raise Place(name).error(f"has more than {limits.CELLS:,} cells, which is the limit")
    del columns[width:]
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise Place(name, line).error(f'the column "{column}" appears twice')

    sheet = Sheet(name, delimiter, line, columns, [])
    unfinished = None if text.endswith("\n") else text.count("\n") + 1
    for line, raw in records:
        cells = [_cleaned(cell) for cell in raw]
        if all(map(is_missing, cells)) or (_COMMENT.match(cells[0]) and not is_name(columns[0], cells[0])):
            continue
        if cells[0].casefold() == columns[0] and list(map(column_name, raw[:width])) == columns:
            continue
        too_long = not all(map(is_missing, cells[width:]))
        if too_long or (len(cells) < width and line == unfinished):
            hint = "; a decimal comma needs quotes or another delimiter" if delimiter == "," and too_long else ""
            raise Place(name, line).error(f"found {len(cells)} values, but the header has {width} columns{hint}")
        sheet.rows.append((line, cells[:width] + [""] * (width - len(cells))))
    return sheet


def _header(name: str, text: str, known: Collection[str]) -> tuple[int, str]:
    """The number of lines above the one that names the most known columns, and its delimiter."""

    def named(cells: list[str]) -> int:
        return sum(column_name(cell[:100]) in known for cell in cells)

    score, _, start, delimiter = max(
        (named(line.split(each, _MOST_COLUMNS)), not line.startswith("#"), -k, each)
        for k, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES])
        for each in _DELIMITERS
    )
    if score < 2:
        raise Place(name, 1).error(f"expected a header row with columns among: {', '.join(known)}")
    return -start, delimiter


def _records(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the line that it starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line, width = 1, 0
    try:
        for cells in reader:
            width = width or len(cells)
            if reader.line_num > line and any(
                part.count(delimiter) >= max(width // 2, 2) for cell in cells for part in cell.split("\n")[1:]
            ):
                raise Place(name, line).error("a quotation mark is not closed, and takes in the rows below it")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise Place(name, line).error(f"cannot be read as CSV: {error}") from None


def _cleaned(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and cell.lstrip("' ").startswith(FORMULA_STARTS) else cell
