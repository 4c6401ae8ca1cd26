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
_LONG_LINE = 34  # ems; a longer cell takes more lines, and leaves other columns their room
_NUMBER = re.compile(r"(-?[\d,]+)(\.\d+(?:e[-+]\d+)?)?")
_SUBSCRIPT = re.compile(r"(?<=\b[BF])(msy|ofl)\b")
_IN_TIMES = 0.88  # of the width in Arial
_NARROW, _BROAD = set(" .,:;!|'()[]/-fijlrtI"), set("mwMW%@")


def run(text: str, look: str = "") -> str:
    """Text in one look, but for the subscripts of Bmsy, Fmsy and Fofl."""
    looks = (look, look + '<w:vertAlign w:val="subscript"/>')
    return "".join(
        f'<w:r><w:rPr>{looks[k % 2]}</w:rPr><w:t xml:space="preserve">{escape(piece)}</w:t></w:r>'
        for k, piece in enumerate(_SUBSCRIPT.split(printable(text)))
        if piece
    )


def _lines(name: str, most: float) -> list[str]:
    """Word would break a long parameter's name at any letter, so it is broken here before a dot or a bracket."""
    lines = [""]
    for piece in [name] if " " in name else re.split(r"(?=[.\[/])", name):
        if lines[-1] and _ems(lines[-1] + piece) > most:
            lines.append("")
        lines[-1] += piece
    return lines


def _ems(text: str) -> float:
    """Enough for the text in Times, Calibri or Arial, in units of the font's size."""
    return sum(0.32 if c in _NARROW else 0.95 if c in _BROAD else 0.76 if c.isupper() else 0.57 for c in text)


def _column_ems(listing: Listing, k: int) -> tuple[float, float, float]:
    """A column's least width without breaking words, its width without breaking lines, and that of its decimals."""
    cells = {row[k] for row in listing.rows}
    heading = 1.08 * max(map(_ems, listing.columns[k].split() or [""]))
    if k in listing.words:
        longest = max((_ems(word) for cell in cells for word in cell.split()), default=0)
        return (
            max(longest, heading),
            max(1.08 * _ems(listing.columns[k]), *(min(_ems(cell), max(longest, _LONG_LINE)) for cell in cells)),
            0,
        )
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


def table_xml(listing: Listing, room: int, table_style: str, text_style: str, font: str) -> str:
    """The heading row repeats on each page, no row is split, and numbers line up at the decimal point."""
    columns = [_column_ems(listing, k) for k in range(len(listing.columns))]
    padding = 2 * CELL_MARGIN + 20
    point = 20 * (_IN_TIMES if font.startswith("Times") else 1)
    crowded = sum(point * TABLE_POINTS * least + padding for least, _, _ in columns) > room
    em = point * (_SMALL_POINTS if crowded else TABLE_POINTS)
    least, wanted = ([em * column[part] + padding for column in columns] for part in (0, 1))
    widths = [int(width) for width in _widths(least, wanted, room)]
    size = f'<w:sz w:val="{2 * _SMALL_POINTS}"/>' * crowded

    def cell(k: int, text: str, *, keep: bool, bold: bool, heading: bool) -> str:
        alignment = '<w:jc w:val="right"/>' * (k not in listing.words)
        if alignment and columns[k][2] and not heading and (text == MISSING or _NUMBER.fullmatch(text)):
            stop = max(int(widths[k] - padding - em * columns[k][2]), 0)
            alignment = f'<w:tabs><w:tab w:val="decimal" w:pos="{stop}"/></w:tabs>'
        place = f'<w:tcW w:w="{widths[k]}" w:type="dxa"/>' + '<w:vAlign w:val="bottom"/>' * heading
        paragraph = f"<w:pStyle w:val={quoteattr(text_style)}/>{'<w:keepNext/>' * keep}{alignment}"
        lines = _lines(text, (widths[k] - 2 * CELL_MARGIN) / em) if k in listing.words else [text]
        words = "<w:r><w:br/></w:r>".join(run(line, "<w:b/>" * bold + size) for line in lines)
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
