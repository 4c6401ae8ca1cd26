"""One sheet of a workbook, as text. Formulas are never run: a cell has the value that was saved with it."""

from __future__ import annotations

import contextlib
import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

from gmacs.errors import InputError, Place, not_one_of
from gmacs.formats.native.names import folded
from gmacs.formats.native.sheets import TITLE_LINES, header_row
from gmacs.spec import limits

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

    from python_calamine import CalamineWorkbook

Cells = dict[tuple[int, int], str]  # by row and column, from 0
Merged = list[tuple[int, int, int]]  # the first row, the last, and the first column
_NOT_CALCULATED = "a formula with no saved value"
_LARGEST_UNPACKED = 10 * limits.FILE_BYTES


@contextlib.contextmanager
def _opened(name: str, raw: bytes) -> Iterator[tuple[CalamineWorkbook, zipfile.ZipFile | None]]:
    from python_calamine import CalamineWorkbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(raw)) if raw.startswith(b"PK") else None
        if archive and sum(member.file_size for member in archive.infolist()) > _LARGEST_UNPACKED:
            raise Place(name).error(f"unpacks to more than the limit, {_LARGEST_UNPACKED:,} bytes")
        yield CalamineWorkbook.from_filelike(io.BytesIO(raw)), archive
    except (InputError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException as error:  # the library's own failures are not all Exceptions
        raise Place(name).error(f"cannot be read as a workbook (.xlsx, .ods or .xls): {str(error)[:100]}") from None


def filled_sheets(name: str, raw: bytes) -> list[str]:
    """The names of the sheets that are not hidden or empty."""
    from python_calamine import SheetVisibleEnum

    with _opened(name, raw) as (book, _):
        visible = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        return [each for each in visible if book.get_sheet_by_name(each).start is not None]


def read_workbook(
    name: str, raw: bytes, wanted: str | None, table: str, known: Collection[str]
) -> tuple[str, list[list[str]]]:
    """The sheet's name and its rows.

    Unless one is `wanted`, it is the one named as the table is, or the only one that has `known` headings.
    """
    with _opened(name, raw) as (book, archive):
        return _read(name, raw, book, archive, wanted, table, known)


def _read(
    name: str,
    raw: bytes,
    book: CalamineWorkbook,
    archive: zipfile.ZipFile | None,
    wanted: str | None,
    table: str,
    known: Collection[str],
) -> tuple[str, list[list[str]]]:
    from python_calamine import SheetVisibleEnum

    def unread(sheet: str) -> tuple[Cells, Merged]:
        """The library gives an error such as #DIV/0! as an empty cell, which could pass for no animals."""
        if archive is None:
            return _errors_in_xls(raw, sheet), []
        if "content.xml" in archive.namelist():
            return _errors_in_ods(archive, sheet)
        return _errors_in_xlsx(archive, sheet, Place(name)), []

    names = [each for each in book.sheet_names if each == wanted]
    names = names or [each for each in book.sheet_names if _plain(each) == _plain(wanted or table)]
    if wanted and not names:
        raise Place(name).error(not_one_of(wanted, book.sheet_names, "sheet"))
    visible = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    found = {each: unread(each) for each in names or visible}
    filled = [each for each in found if book.get_sheet_by_name(each).start is not None] or list(found)[:1]
    if len(filled) > 1:
        tops = {each: book.get_sheet_by_name(each).to_python(nrows=TITLE_LINES) for each in filled}
        filled = [each for each, top in tops.items() if header_row(top, known) is not None] or filled
    if len(filled) != 1:
        raise Place(name).error(f'has the sheets {", ".join(filled)}; name one, as in "{name}#{filled[0]}"')
    sheet, (errors, merged) = book.get_sheet_by_name(filled[0]), found[filled[0]]
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    for (i, k), text in errors.items():
        rows += [[] for _ in range(i + 1 - len(rows))]
        rows[i] += [""] * (k + 1 - len(rows[i]))
        rows[i][k] = text
    # A cell that is merged down several rows stands for each of them.
    for first, last, k in merged or [(a[0], b[0], a[1]) for a, b in sheet.merged_cell_ranges or ()]:
        for row in rows[first + 1 : last + 1]:
            if k < min(len(row), len(rows[first])):
                row[k] = rows[first][k]
    return filled[0], rows


def _plain(name: str) -> str:
    return folded(name.replace("_", " "))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # With a fourth decimal, its point cannot be taken for a separator of thousands.
    return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> Iterator[Element]:
    from xml.etree import ElementTree

    with archive.open(member) as file:
        for _, element in ElementTree.iterparse(file):
            if _tag(element) == tag:
                yield element
                element.clear()


def _errors_in_xlsx(archive: zipfile.ZipFile, sheet: str, place: Place) -> Cells:
    link = next(_attributes(e)["id"] for e in _elements(archive, "xl/workbook.xml", "sheet") if e.get("name") == sheet)
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    member = posixpath.join("/xl", next(each.attrib["Target"] for each in links if each.get("Id") == link))[1:]
    errors: Cells = {}
    formulas: Cells = {}
    i = height = width = 0
    for row in _elements(archive, member, "row"):
        i, k = int(row.get("r", i + 1)), 0
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            k = sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters))) or k + 1
            if not (parts := {_tag(part): part.text or "" for part in cell}):
                continue
            height, width = max(height, i), max(width, k)
            if cell.get("t") == "e":
                errors[i - 1, k - 1] = parts.get("v") or "#VALUE!"
            if "f" in parts and cell.get("t") != "str":
                formulas[i - 1, k - 1] = parts.get("v", "")
    if height * width > limits.CELLS:
        raise place.error(f'the sheet "{sheet}" has more than {limits.CELLS:,} cells, which is the limit')
    # A program that writes formulas without computing them saves nothing for each, or else zero for all.
    left_for_later = any(each.get("fullCalcOnLoad") for each in _elements(archive, "xl/workbook.xml", "calcPr"))
    unknown = ("", "0") if left_for_later and set(formulas.values()) <= {"", "0"} else ("",)
    return {at: _NOT_CALCULATED for at, value in formulas.items() if value in unknown} | errors


def _errors_in_ods(archive: zipfile.ZipFile, sheet: str) -> tuple[Cells, Merged]:
    table = next(each for each in _elements(archive, "content.xml", "table") if _attributes(each).get("name") == sheet)
    errors: Cells = {}
    merged: Merged = []
    i = 0
    for row in (each for each in table.iter() if _tag(each) == "table-row"):
        k, rows = 0, int(_attributes(row).get("number-rows-repeated", 1))
        for cell in row:
            own, shown = _attributes(cell), "".join(cell.itertext()).strip()
            columns = int(own.get("number-columns-repeated", 1))
            failed = own.get("value-type") == "error" or ("formula" in own and shown.startswith(("#", "Err:")))
            if failed or ("formula" in own and "value-type" not in own and not len(cell)):
                errors[i, k] = shown or _NOT_CALCULATED
            if (span := int(own.get("number-rows-spanned", 1))) > 1:
                merged.append((i, i + span - 1, k))
            k += columns
        i += rows
    return errors, merged


def _errors_in_xls(raw: bytes, sheet: str) -> Cells:
    import xlrd

    found = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO(), on_demand=True).sheet_by_name(sheet)
    return {
        (i, k): xlrd.error_text_from_code[found.cell_value(i, k)]
        for i in range(found.nrows)
        for k, kind in enumerate(found.row_types(i))
        if kind == xlrd.XL_CELL_ERROR
    }
