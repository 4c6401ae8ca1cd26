"""Numbers as spreadsheets write them: with either decimal mark, and separators between thousands."""

from __future__ import annotations

import re
from collections.abc import Iterable

from gmacs.formats.native.sheets import Sheet

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(?!\d))")
_WIDE = {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {ord("\N{MINUS SIGN}"): ord("-")}


def _tidied(cell: str) -> str:
    return _SPACED.sub("", cell.translate(_WIDE))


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
        self.place = sheet.place
        shown: dict[str, tuple[int, str]] = {}
        for line, cell in cells:
            if mark := _mark_shown(_tidied(cell)):
                shown.setdefault(mark, (line, cell))
        if len(shown) == 2:
            (line, cell), (later, other) = sorted(shown.values())
            raise self.place(later).error(
                f'"{other}" has another decimal mark than "{cell}" on {sheet.unit} {line}; use one throughout'
            )
        self.mark = next(iter(shown), None)
        self._points_are_usual = sheet.delimiter != ";"

    def __call__(self, cell: str, line: int, column: str) -> float:
        text = _tidied(cell)
        if self.mark is None and _GROUPED["," if "," in text or self._points_are_usual else "."].fullmatch(text):
            raise self.place(line).error(
                f'{column}: "{cell}" could hold a decimal mark or a thousands separator; '
                "write it without the separator, or with more decimals"
            )
        mark, group = (",", ".") if self.mark == "," else (".", ",")
        whole, *fraction = text.split(mark)
        text = ".".join([whole.replace(group, "") if _GROUPED[group].fullmatch(whole) else whole, *fraction])
        if not _PLAIN.fullmatch(text) or abs(float(text)) > 1e100:
            raise self.place(line).error(f'{column}: expected a number, found "{cell[:40]}"')
        return float(text)
