"""What a model's [data] names: a text file, a sheet of a workbook, or a data frame."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from gmacs.errors import Place
from gmacs.formats.native.sheets import Sheet, column_name, read_sheet, sheet_of_cells
from gmacs.formats.native.workbooks import filled_sheets, read_workbook
from gmacs.formats.text import Inputs, decode

IsName = Callable[[str, str], bool]
_WITH_SHEET = re.compile(r"(.+?\.(?:xlsx|xlsm|xls|ods))(?:[#:!](.+)|\[(.+)\])", re.IGNORECASE)
# How a zip archive starts, as .xlsx and .ods are, and how an .xls file does.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _is_no_name(_column: str, _cell: str) -> bool:
    return False


def is_a_table(content: object) -> bool:
    """As against rows that are given one by one."""
    return isinstance(content, str) or hasattr(content, "to_csv") or (isinstance(content, dict) and "file" in content)


def opened(
    content: Any, table: str, known: Collection[str], inputs: Inputs, asked: Place, is_name: IsName = _is_no_name
) -> Sheet:
    """`known` are the headings that it may have. Its `faults` are of the rows that could not be split into cells."""
    if hasattr(content, "to_csv"):
        return sheet_of_cells(table, _cells_of(content, known), known, is_name, first=0)
    file, wanted = _file_and_sheet(content, table, asked)
    path = inputs.found(file, f"data.{table}", asked)
    return sheet_in(path, wanted, table, known, inputs, is_name)


def sheet_in(
    path: Path, wanted: str | None, table: str, known: Collection[str], inputs: Inputs, is_name: IsName = _is_no_name
) -> Sheet:
    raw = inputs.read_bytes(path)
    if raw.startswith(_WORKBOOKS):
        sheet, cells = read_workbook(path.name, raw, wanted, table, known)
        return sheet_of_cells(f'{path.name}, sheet "{sheet}"', cells, known, is_name)
    if wanted:
        raise Place(path.name).error("is not a workbook, so it has no sheets")
    return read_sheet(path.name, decode(raw, path.name), known, is_name)


def path_and_sheet(name: str) -> tuple[str, str | None]:
    """From a name such as data.xlsx#survey."""
    found = _WITH_SHEET.fullmatch(name)
    return (found[1], found[2] or found[3]) if found else (name, None)


def sheets_in(path: Path, inputs: Inputs) -> list[str]:
    """None, unless it is a workbook."""
    raw = inputs.read_bytes(path)
    return filled_sheets(path.name, raw) if raw.startswith(_WORKBOOKS) else []


def _file_and_sheet(content: str | dict[str, Any], table: str, asked: Place) -> tuple[str, str | None]:
    if isinstance(content, str):
        return path_and_sheet(content)
    if content.keys() - {"file", "sheet"} or not isinstance(content["file"], str):
        raise asked.error(f'data.{table}: expected a file\'s name, or {{ file = "data.xlsx", sheet = "{table}" }}')
    return content["file"], str(content["sheet"]) if "sheet" in content else None


def _cells_of(frame: Any, known: Collection[str]) -> list[list[str]]:
    """An index that is named as a column is one, as after a pivot. Any other only labels the rows."""
    frame = frame.to_frame() if hasattr(frame, "to_frame") else frame
    levels = [name for name in frame.index.names if column_name(str(name)) in known and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    labels = [each if isinstance(each, tuple) else (each,) for each in frame.columns]
    header = [next((str(part) for part in reversed(label) if part != ""), "") for label in labels]
    try:
        return [header, *csv.reader(io.StringIO(frame.to_csv(index=False, header=False, lineterminator="\n")))]
    except csv.Error as error:
        raise Place("data frame").error(f"cannot be read: {error}") from None
