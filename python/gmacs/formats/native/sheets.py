"""Tables as spreadsheets, R and people save them: any usual delimiter, title, header case or comment."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

from gmacs.errors import Place
from gmacs.spec import limits
from gmacs.writing import FORMULA_STARTS

_DELIMITERS = (",", ";", "\t", "|")
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "<na>", "none", "-", "--", ".", "\N{EN DASH}", "\N{EM DASH}"}
# Not a spreadsheet's error, such as #REF! or #N/A.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|```")
TITLE_LINES = 100
_MOST_COLUMNS = limits.SIZE_CLASSES + 500
Record = tuple[int, list[str]]  # cells, with their line


@dataclass
class Sheet:
    name: str
    delimiter: str
    header_line: int
    columns: list[str]
    headings: list[str]  # as they were written
    rows: list[Record] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)  # of the rows that are left out

    @property
    def unit(self) -> str:
        """Text has lines, where a workbook or a data frame has rows."""
        return "line" if self.delimiter else "row"

    def place(self, line: int | None) -> Place:
        return Place(self.name, line or None, self.unit)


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
    found = _records(name, "\n" * skipped + text.split("\n", skipped)[-1], delimiter)
    records = [next(record for record in found if record[1])]
    width = _width(records[0][1])
    _check_size(Place(name, records[0][0]), width, text.count("\n"))
    records += [(line, cells if any(cells[width + 2 :]) else cells[: width + 2]) for line, cells in found]
    return _sheet(name, delimiter, records, is_name, None if text.endswith("\n") else text.count("\n") + 1)


def sheet_of_cells(
    name: str, rows: Sequence[list[str]], known: Collection[str], is_name: Callable[[str, str], bool], first: int = 1
) -> Sheet:
    """From a workbook or a data frame, whose rows are numbered from `first`."""
    if len(rows) > limits.ROWS:
        raise Place(name).error(f"has more than {limits.ROWS:,} rows, which is the limit")
    if (start := header_row(rows, known)) is None:
        raise Place(name).error(f"expected a header row with columns among: {', '.join(known)}")
    return _sheet(name, "", list(enumerate(rows, first))[start:], is_name, None)


def header_row(rows: Sequence[Sequence[object]], known: Collection[str]) -> int | None:
    """The position of the row that names the most known columns, if any names two."""
    scores = [len({column_name(str(cell)[:100]) for cell in row} & set(known)) for row in rows[:TITLE_LINES]]
    return scores.index(max(scores)) if max(scores, default=0) > 1 else None


def _width(header: list[str]) -> int:
    """Excel can pad every row with thousands of empty columns."""
    return max((k for k, cell in enumerate(header, 1) if column_name(cell)), default=0)


def _check_size(header: Place, width: int, rows: int) -> None:
    if not 0 < width <= _MOST_COLUMNS:
        raise header.error(f"expected a header row with up to {_MOST_COLUMNS} columns")
    if width * rows > limits.CELLS:
        raise Place(header.file).error(f"has more than {limits.CELLS:,} cells, which is the limit")


def _sheet(
    name: str, delimiter: str, records: list[Record], is_name: Callable[[str, str], bool], unfinished: int | None
) -> Sheet:
    """The first record is the header. `unfinished` is the last line, if the text stops in it."""
    (line, header), *records = (record for record in records if record[1])
    if delimiter and _has_row_names(header, records):
        header = ["", *header]
    width = _width(header)
    if not delimiter:
        # A cell of a workbook belongs to its column, whether or not that has a heading.
        width = max([width, *(k for _, cells in records for k, cell in enumerate(cells[width:], width + 1) if cell)])
        _check_size(Place(name, line or None, "row"), width, len(records))
    header = [*header, *[""] * width][:width]
    columns = [column_name(cell) for cell in header]
    sheet = Sheet(name, delimiter, line, columns, [_cleaned(cell) for cell in header])
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise sheet.place(line).error(f'the column "{column}" appears twice')
    first = next(k for k, column in enumerate(columns) if column)
    for line, raw in records:
        cells = [_cleaned(cell) for cell in raw]
        if all(map(is_missing, cells[first:])) or (_COMMENT.match(cells[0]) and not is_name(columns[0], cells[0])):
            continue
        if cells[first].casefold() == columns[first] and list(map(column_name, raw[:width])) == columns:
            continue
        too_long = not all(map(is_missing, cells[width:]))
        if too_long or (len(cells) < width and line == unfinished):
            hint = "; a decimal comma needs quotes or another delimiter" if delimiter == "," and too_long else ""
            sheet.faults.append((line, f"found {len(cells)} values, but the header has {width} columns{hint}"))
        else:
            sheet.rows.append((line, cells[:width] + [""] * (width - len(cells))))
    return sheet


def _has_row_names(header: list[str], records: list[Record]) -> bool:
    """R's write.table starts each row with a name of its own, and gives that column no heading."""
    rows = [cells for _, cells in records if any(cells) and not _COMMENT.match(cells[0])]
    if not (rows and header[-1].strip() and all(len(cells) == len(header) + 1 for cells in rows)):
        return False
    if len({cells[0] for cells in rows}) < len(rows):
        return False
    if [cells[0] for cells in rows] == [str(k) for k in range(1, len(rows) + 1)]:
        return True
    # Years differ from row to row too, and a stray delimiter makes each row longer.
    starts_with_years = column_name(header[0]) == "year" and not re.match(r"\d{4}\b", rows[0][1])
    return len(rows) > 1 and not starts_with_years and any(cells[-1].strip() for cells in rows)


def _header(name: str, text: str, known: Collection[str]) -> tuple[int, str]:
    """The number of lines above the one that names the most known columns, and its delimiter."""

    def named(cells: list[str]) -> int:
        return sum(column_name(cell[:100]) in known for cell in cells)

    lines = text.split("\n", TITLE_LINES)[:TITLE_LINES]
    # Spaces, which R's write.table puts between values, are tried last: a title has them too.
    for delimiters in (_DELIMITERS, " "):
        score, _, start, delimiter = max(
            (named(line.split(each, _MOST_COLUMNS)), not line.startswith("#"), -k, each)
            for k, line in enumerate(lines)
            for each in delimiters
        )
        if score >= 2:
            return -start, delimiter
    raise Place(name, 1).error(f"expected a header row with columns among: {', '.join(known)}")


def _records(name: str, text: str, delimiter: str) -> Iterator[Record]:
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
