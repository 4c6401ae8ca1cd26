"""A table as Word's XML. python-docx's own cells take a minute over a long table of parameters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from xml.sax.saxutils import escape, quoteattr

from gmacs.report.blocks import Listing
from gmacs.report.documents.word_styles import CELL_MARGIN, TABLE_POINTS, W
from gmacs.report.wording import MISSING, printable

_SHORT = 25  # rows; a table with no more is kept on one page
_SMALL_POINTS = 8
_NUMBER = re.compile(r"(-?[\d,]+)(\.\d+(?:e[-+]\d+)?)?")
_NARROW, _BROAD = set(" .,:;!|'()[]/-fijlrtI"), set("mwMW%@")


def run(text: str, look: str = "") -> str:
    return f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'


def _ems(text: str) -> float:
    """Enough for the text in Times, Calibri or Arial, in units of the font's size."""
    return sum(0.32 if c in _NARROW else 0.9 if c in _BROAD else 0.72 if c.isupper() else 0.56 for c in text)


def _column_ems(listing: Listing, k: int) -> tuple[float, float, float]:
    """A column's least width without breaking words, its width without breaking lines, and that of its decimals."""
    cells = {row[k] for row in listing.rows}
    heading = 1.08 * max(map(_ems, listing.columns[k].split() or [""]))
    if k in listing.words:
        longest = max((_ems(word) for cell in cells for word in cell.split()), default=0)
        return max(longest, heading), max(1.08 * _ems(listing.columns[k]), *map(_ems, cells)), 0
    numbers = [found for cell in cells if (found := _NUMBER.fullmatch(cell))]
    before, after = (max((_ems(each[part] or "") for each in numbers), default=0) for part in (1, 2))
    least = max(before + after, heading, *map(_ems, cells))
    return least, max(least, min(1.08 * _ems(listing.columns[k]), 9)), after


def _widths(least: Sequence[float], wanted: Sequence[float], room: float) -> list[float]:
    """Where not every word can be whole, the widest columns give way first."""
    if sum(wanted) <= room:
        return [each * min(room / sum(wanted), 1.25) for each in wanted]
    if sum(least) <= room:
        share = (room - sum(least)) / (sum(wanted) - sum(least))
        return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    cap = max((room - sum(sorted(least)[:k])) / (len(least) - k) for k in range(len(least)))
    return [min(each, cap) for each in least]


def table_xml(listing: Listing, room: int, table_style: str, text_style: str) -> str:
    """The heading row repeats on each page, no row is split, and numbers line up at the decimal point."""
    columns = [_column_ems(listing, k) for k in range(len(listing.columns))]
    padding = 2 * CELL_MARGIN + 20
    crowded = sum(20 * TABLE_POINTS * least + padding for least, _, _ in columns) > room
    em = 20 * (_SMALL_POINTS if crowded else TABLE_POINTS)
    least, wanted = ([em * column[part] + padding for column in columns] for part in (0, 1))
    widths = [int(width) for width in _widths(least, wanted, room)]
    size = f'<w:sz w:val="{2 * _SMALL_POINTS}"/>' * crowded

    def cell(k: int, text: str, *, keep: bool, bold: bool, heading: bool) -> str:
        alignment = '<w:jc w:val="right"/>' * (k not in listing.words)
        if alignment and columns[k][2] and not heading and (text == MISSING or _NUMBER.fullmatch(text)):
            point = max(int(widths[k] - padding - 0.9 * em * columns[k][2]), 0)
            alignment = f'<w:tabs><w:tab w:val="decimal" w:pos="{point}"/></w:tabs>'
        place = f'<w:tcW w:w="{widths[k]}" w:type="dxa"/>' + '<w:vAlign w:val="bottom"/>' * heading
        paragraph = f"<w:pStyle w:val={quoteattr(text_style)}/>{'<w:keepNext/>' * keep}{alignment}"
        words = run(text, "<w:b/>" * bold + size)
        return f"<w:tc><w:tcPr>{place}</w:tcPr><w:p><w:pPr>{paragraph}</w:pPr>{words}</w:p></w:tc>"

    rows, count = [], len(listing.rows)
    for r, row in enumerate([listing.columns, *listing.rows]):
        # A long table starts and ends with a few rows together, and its note stays with its last row.
        keep = bool(listing.note) if r == count else count <= _SHORT or r < 4 or r > count - 3
        bold = r == 0 or r - 1 in listing.marked
        cells = "".join(cell(k, text, keep=keep, bold=bold, heading=r == 0) for k, text in enumerate(row))
        rows.append(f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (r == 0)}</w:trPr>{cells}</w:tr>")
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {W}><w:tblPr><w:tblStyle w:val={quoteattr(table_style)}/><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        '<w:tblLayout w:type="fixed"/><w:tblLook w:val="0620" w:firstRow="1" w:noHBand="1" w:noVBand="1"/></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )
